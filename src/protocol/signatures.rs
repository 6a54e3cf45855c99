//! All signature policy: which signatures a message needs, and what may then be read of it.
//!
//! Every signature that is present must hold. One must cover the assertion of a login, or the whole of a logout message.

use crate::base::limits::Limits;
use crate::base::refusal::{Code, Observer, Refusal, Step};
use crate::binding::Incoming;
use crate::dsig::{self, Signed, Trust, layout};
use crate::enc::Plaintext;
use crate::protocol::rules::login::Login;
use crate::protocol::rules::logout::Logout;
use crate::protocol::rules::{Claims, Context, Header};
use crate::schema::{ds, saml};
use crate::store::ReplayEntry;
use crate::xml::{Content, Element, Reader, Tag};

/// An element whose own signatures, if it has any, have been verified.
#[derive(Clone, Copy)]
pub(crate) struct Examined<'d> {
    element: Element<'d>,
    signed: Option<Signed<'d>>,
    /// It has a signature that does not hold. Only an observer gets this far.
    broken: bool,
}

/// Verifies the signatures over the whole message: the query's, that of an ArtifactResponse around it, and its own.
pub(crate) fn of_message<'d>(
    incoming: &'d Incoming,
    trust: Trust<'_>,
    limits: &Limits,
    observer: Observer<'_>,
) -> Result<Examined<'d>, Refusal> {
    let root = incoming.root();
    incoming.check_limits(limits)?;
    observer.step(Step::Layout, layout::check(incoming.artifact_response().unwrap_or(root)))?;
    let of_carrier = incoming.artifact_response().map(|carrier| Examined::verify(carrier, trust, limits, observer));
    let of_carrier = of_carrier.transpose()?.map(|carrier| carrier.inherited_by(root));
    let of_query = incoming.query_signature.as_ref().map(|query| {
        let outcome = dsig::verify_query(root, trust, &query.algorithm, &query.octets, &query.value);
        observer.step(Step::QuerySignature, outcome)
    });
    let of_query = Examined::of(root, of_query, observer)?;
    let own = Examined::verify(root, trust, limits, observer)?;
    Ok([of_query, own].into_iter().chain(of_carrier).find(|each| each.is_signed()).unwrap_or(own))
}

impl<'d> Examined<'d> {
    fn verify(
        element: Element<'d>,
        trust: Trust<'_>,
        limits: &Limits,
        observer: Observer<'_>,
    ) -> Result<Self, Refusal> {
        let outcome = dsig::verify(element, trust, limits).transpose();
        Self::of(element, outcome.map(|outcome| observer.step(Step::XmlSignature, outcome)), observer)
    }

    /// `element`, which is signed only if this element's signature covers it.
    fn inherited_by(self, element: Element<'d>) -> Self {
        Self { element, signed: self.signed.and_then(|signed| signed.inside(element)), ..self }
    }

    fn of(
        element: Element<'d>,
        outcome: Option<Result<Signed<'d>, Refusal>>,
        observer: Observer<'_>,
    ) -> Result<Self, Refusal> {
        let outcome = observer.go_on(outcome.transpose())?;
        Ok(Self { element, signed: outcome.flatten(), broken: outcome.is_none() })
    }

    /// A broken signature counts, so that an observer learns what the rules will say once it is mended.
    pub(crate) fn is_signed(self) -> bool {
        self.signed.is_some() || self.broken
    }

    /// A logout message is signed, unless its IdP is allowed otherwise.
    pub(crate) fn logout(self, cx: &Context<'_>) -> Result<Covered<'d>, Refusal> {
        cx.require(Code::LogoutNotSigned, self.is_signed(), "a signature in the query or in the XML", "none")?;
        cx.require(Code::ResponseNotSigned, self.is_signed(), "a signature", "none")?;
        Ok(Covered(self))
    }

    /// The assertion of this Response: its child `element`, or else what `encrypted` decrypts to, which goes into `plaintext`.
    pub(crate) fn assertion<'p>(
        self,
        element: Element<'d>,
        encrypted: Option<&saml::EncryptedElement>,
        plaintext: &'p mut Option<Plaintext<'d>>,
        cx: &Context<'_>,
    ) -> Result<Covered<'p>, Refusal> {
        // This comes ahead of decryption, so that it keeps strangers from the SP's private key.
        cx.require(Code::ResponseNotSigned, self.is_signed(), "a signature on the Response", "none")?;
        cx.require(Code::AssertionNotEncrypted, encrypted.is_some(), "an EncryptedAssertion", "an Assertion")?;
        let Some(encrypted) = encrypted else {
            return signed_assertion(self.inherited_by(element), |refusal| refusal, cx);
        };
        let opened = cx.decryption.open(encrypted, self.element, saml::ASSERTION.name);
        let plaintext = plaintext.insert(cx.observer.step(Step::Decrypt, opened)?);
        // Whoever can change a ciphertext unnoticed learns its plaintext from how we refuse it.
        let is_malleable = !plaintext.tamper_proof && !self.is_signed();
        let hide = |refusal| if is_malleable { Refusal::decryption_failed(refusal) } else { refusal };
        let has_signature = plaintext.root().children().any(|child| child.is(ds::SIGNATURE));
        let inherited = match has_signature {
            true => Examined { element: plaintext.root(), signed: None, broken: false },
            false => Covered(self).plaintext(plaintext, cx)?.0,
        };
        cx.observer.step(Step::Layout, layout::check_decrypted(inherited.element, self.element).map_err(hide))?;
        signed_assertion(inherited, hide, cx)
    }
}

/// An assertion under its own signature, or else under the one that it has `inherited` from the Response.
fn signed_assertion<'d>(
    inherited: Examined<'d>,
    hide: impl Fn(Refusal) -> Refusal,
    cx: &Context<'_>,
) -> Result<Covered<'d>, Refusal> {
    let own = dsig::verify(inherited.element, cx.parties.idp.trust(), &cx.parties.settings().limits).map_err(&hide);
    let own = own.transpose().map(|outcome| cx.observer.step(Step::XmlSignature, outcome));
    let own = Examined::of(inherited.element, own, cx.observer)?;
    let assertion = if own.is_signed() { own } else { inherited };
    let missing = || hide(Refusal::new(Code::SignatureMissing, "a signature on the Response or its assertion", "none"));
    cx.enforce(Code::SignatureMissing, || assertion.is_signed().then_some(()).ok_or_else(missing))?;
    cx.require(Code::AssertionNotSigned, own.is_signed(), "a signature on the assertion", "none of its own")?;
    Ok(Covered(assertion))
}

/// Proof that an element has the signatures that it needs. Values are read through this alone.
#[derive(Clone, Copy)]
pub(crate) struct Covered<'d>(Examined<'d>);

impl<'d> Covered<'d> {
    pub(crate) fn element(self) -> Element<'d> {
        self.0.element
    }

    /// Reads the element, without its Signature, which the digest leaves out.
    pub(crate) fn read<T: Content>(self, tag: Tag<T>, cx: &Context<'_>) -> Result<T, Refusal> {
        Reader::without(cx.security.strictness(), &|child| child.is(ds::SIGNATURE)).read(tag, self.0.element)
    }

    /// The plaintext of a ciphertext within this element.
    pub(crate) fn plaintext<'p>(
        self,
        plaintext: &'p mut Plaintext<'d>,
        cx: &Context<'_>,
    ) -> Result<Covered<'p>, Refusal> {
        let Some(signed) = self.0.signed else {
            return Ok(Covered(Examined { element: plaintext.root(), signed: None, broken: self.0.broken }));
        };
        let signed = signed.plaintext(plaintext, &cx.parties.settings().limits)?;
        Ok(Covered(Examined { element: signed.element(), signed: Some(signed), broken: false }))
    }

    /// Carries the proof over to the claims that `read` takes from the element, so that the tree can go.
    pub(crate) fn claims<C>(self, read: impl FnOnce(Self) -> Result<C, Refusal>) -> Result<Trusted<C>, Refusal> {
        read(self).map(Trusted)
    }
}

/// Proof that the claims which it holds were read from a [`Covered`] element.
pub(crate) struct Trusted<C>(C);

impl<C> Trusted<C> {
    pub(crate) fn into_inner(self) -> C {
        self.0
    }
}

impl<C: Claims> Claims for Trusted<C> {
    fn parts(&self) -> (&Header, Option<&Login>, Option<&Logout>) {
        self.0.parts()
    }

    fn replay_entry(&self, cx: &Context<'_>) -> Option<ReplayEntry> {
        self.0.replay_entry(cx)
    }
}
