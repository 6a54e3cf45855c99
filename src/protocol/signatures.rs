//! All signature policy: which signatures a message needs, and what may then be read of it.
//!
//! Every signature that is present must hold. One must cover the assertion of a login, or the whole of a logout message.
//! Nothing here asks the rule table whether a signature is needed.

use crate::base::legacy::Legacy;
use crate::base::limits::Limits;
use crate::base::refusal::{Checked, Code, NotedFailure, Observer, Refusal, Step};
use crate::binding::Incoming;
use crate::dsig::{self, Signed, Trust, layout};
use crate::enc::Plaintext;
use crate::protocol::rules::login::Login;
use crate::protocol::rules::logout::Logout;
use crate::protocol::rules::{Claims, Context, Header};
use crate::schema::{ds, saml};
use crate::store::ReplayEntry;
use crate::xml::{Content, Element, Reader, Tag};

pub(super) fn wants_signed_message(cx: &Context<'_>) -> bool {
    cx.security.want_messages_signed
}

pub(super) fn wants_signed_assertion(cx: &Context<'_>) -> bool {
    cx.security.want_assertions_signed
}

pub(super) fn wants_encrypted_assertion(cx: &Context<'_>) -> bool {
    cx.security.want_assertions_encrypted
}

pub(super) fn wants_signed_logout(cx: &Context<'_>) -> bool {
    !cx.parties.idp.fields.legacy.contains(&Legacy::UnsignedLogout)
}

/// An element whose own signatures, if it has any, have been verified.
#[derive(Clone, Copy)]
pub(crate) enum Examined<'d> {
    Signed(Signed<'d>),
    Unsigned(Element<'d>),
    /// It has a signature that does not hold. Only an observer gets this far.
    Broken(Element<'d>, NotedFailure),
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
    let by_xml = |element| Examined::of(element, dsig::verify(element, trust, limits), Step::XmlSignature, observer);

    let of_carrier = incoming.artifact_response().map(by_xml).transpose()?.map(|carrier| carrier.inherited_by(root));
    let of_query = incoming
        .query_signature
        .as_ref()
        .map(|query| dsig::verify_query(root, trust, &query.algorithm, &query.octets, &query.value));
    let of_query = Examined::of(root, of_query.transpose(), Step::QuerySignature, observer)?;
    let own = by_xml(root)?;
    Ok([of_query, own].into_iter().chain(of_carrier).find(|each| each.is_signed()).unwrap_or(own))
}

impl<'d> Examined<'d> {
    /// `outcome` is what the verifier of this `step` found. It is `Ok(None)` if there is no signature.
    fn of(
        element: Element<'d>,
        outcome: Result<Option<Signed<'d>>, Refusal>,
        step: Step,
        observer: Observer<'_>,
    ) -> Result<Self, Refusal> {
        match outcome {
            Ok(Some(signed)) => observer.step(step, Ok(Self::Signed(signed))),
            Ok(None) => Ok(Self::Unsigned(element)),
            Err(refusal) => Ok(Self::Broken(element, observer.go_past(Checked::Step(step), refusal)?)),
        }
    }

    fn element(self) -> Element<'d> {
        match self {
            Self::Signed(signed) => signed.element(),
            Self::Unsigned(element) | Self::Broken(element, _) => element,
        }
    }

    /// `inner`, which is signed only if this element's signature covers it.
    fn inherited_by(self, inner: Element<'d>) -> Self {
        match self {
            Self::Signed(signed) => signed.inside(inner).map_or(Self::Unsigned(inner), Self::Signed),
            Self::Unsigned(_) => Self::Unsigned(inner),
            Self::Broken(_, noted) => Self::Broken(inner, noted),
        }
    }

    /// The plaintext of a ciphertext within this element, which is as signed as that.
    fn plaintext<'p>(self, plaintext: &'p mut Plaintext<'d>, cx: &Context<'_>) -> Result<Examined<'p>, Refusal> {
        Ok(match self {
            Self::Signed(signed) => Examined::Signed(signed.plaintext(plaintext, cx.parties.settings().limits())?),
            Self::Unsigned(_) => Examined::Unsigned(plaintext.root()),
            Self::Broken(_, noted) => Examined::Broken(plaintext.root(), noted),
        })
    }

    /// A broken signature counts, so that an observer learns what the rules will say once it is mended.
    pub(crate) fn is_signed(self) -> bool {
        !matches!(self, Self::Unsigned(_))
    }

    /// Refuses with `missing` unless a signature covers the element.
    fn require_signature(
        self,
        code: Code,
        missing: impl FnOnce() -> Refusal,
        cx: &Context<'_>,
    ) -> Result<Covered<'d>, Refusal> {
        let rule = Checked::Rule(code);
        match self {
            Self::Signed(signed) => cx.observer.note(rule, Ok(Covered(Basis::Signed(signed)))),
            Self::Broken(element, noted) => cx.observer.note(rule, Ok(Covered(Basis::Observed(element, noted)))),
            Self::Unsigned(element) => Ok(Covered(Basis::Observed(element, cx.observer.go_past(rule, missing())?))),
        }
    }

    /// A logout message is signed, unless its IdP is allowed otherwise.
    pub(crate) fn logout(self, cx: &Context<'_>) -> Result<Covered<'d>, Refusal> {
        let missing = || Refusal::new(Code::LogoutNotSigned, "a signature in the query or in the XML", "none");
        let covered = match self {
            Self::Unsigned(element) if !cx.is_login() && !wants_signed_logout(cx) => {
                Covered(Basis::AllowedUnsignedLogout(element))
            }
            _ => self.require_signature(Code::LogoutNotSigned, missing, cx)?,
        };
        if wants_signed_message(cx) {
            require(cx, Code::ResponseNotSigned, self.is_signed(), "a signature", "none")?;
        }
        Ok(covered)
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
        if wants_signed_message(cx) {
            require(cx, Code::ResponseNotSigned, self.is_signed(), "a signature on the Response", "none")?;
        }
        if wants_encrypted_assertion(cx) {
            require(cx, Code::AssertionNotEncrypted, encrypted.is_some(), "an EncryptedAssertion", "an Assertion")?;
        }
        let Some(encrypted) = encrypted else {
            return signed_assertion(self.inherited_by(element), |refusal| refusal, cx);
        };
        let opened = cx.decryption.open(encrypted, self.element(), saml::ASSERTION.name);
        let plaintext = plaintext.insert(cx.observer.step(Step::Decrypt, opened)?);
        // Whoever can change a ciphertext unnoticed learns its plaintext from how we refuse it.
        let is_malleable = !plaintext.tamper_proof && !self.is_signed();
        let hide = |refusal| if is_malleable { Refusal::decryption_failed(refusal) } else { refusal };
        let has_signature = plaintext.root().children().any(|child| child.is(ds::SIGNATURE));
        let inherited =
            if has_signature { Examined::Unsigned(plaintext.root()) } else { self.plaintext(plaintext, cx)? };
        cx.observer.step(Step::Layout, layout::check_decrypted(inherited.element(), self.element()).map_err(hide))?;
        signed_assertion(inherited, hide, cx)
    }
}

/// An assertion under its own signature, or else under the one that it has `inherited` from the Response.
fn signed_assertion<'d>(
    inherited: Examined<'d>,
    hide: impl Fn(Refusal) -> Refusal,
    cx: &Context<'_>,
) -> Result<Covered<'d>, Refusal> {
    let element = inherited.element();
    let outcome = dsig::verify(element, cx.parties.idp.trust(), cx.parties.settings().limits()).map_err(&hide);
    let own = Examined::of(element, outcome, Step::XmlSignature, cx.observer)?;
    let assertion = if own.is_signed() { own } else { inherited };
    let missing = || hide(Refusal::new(Code::SignatureMissing, "a signature on the Response or its assertion", "none"));
    let covered = assertion.require_signature(Code::SignatureMissing, missing, cx)?;
    if wants_signed_assertion(cx) {
        require(cx, Code::AssertionNotSigned, own.is_signed(), "a signature on the assertion", "none of its own")?;
    }
    Ok(covered)
}

fn require(cx: &Context<'_>, code: Code, holds: bool, expected: &str, received: &str) -> Result<(), Refusal> {
    cx.judge(code, if holds { Ok(()) } else { Err(Refusal::new(code, expected, received)) })
}

/// Proof that an element has the signatures that it needs. Values are read through this alone.
#[derive(Clone, Copy)]
pub(crate) struct Covered<'d>(Basis<'d>);

/// Why an element may be read.
#[derive(Clone, Copy)]
enum Basis<'d> {
    /// A signature of the IdP covers it.
    Signed(Signed<'d>),
    /// It is, or is within, a logout message from an IdP with `unsigned-logout` in `idp.allowLegacy`.
    AllowedUnsignedLogout(Element<'d>),
    /// `samlproof explain` reads on after a failure, and the message can no longer pass.
    Observed(Element<'d>, NotedFailure),
}

impl<'d> Covered<'d> {
    pub(crate) fn element(self) -> Element<'d> {
        match self.0 {
            Basis::Signed(signed) => signed.element(),
            Basis::AllowedUnsignedLogout(element) | Basis::Observed(element, _) => element,
        }
    }

    /// Reads the element, without its Signature, which the digest leaves out.
    pub(crate) fn read<T: Content>(self, tag: Tag<T>, cx: &Context<'_>) -> Result<T, Refusal> {
        Reader::without(cx.security.strictness(), &|child| child.is(ds::SIGNATURE)).read(tag, self.element())
    }

    /// The plaintext of a ciphertext within this element.
    pub(crate) fn plaintext<'p>(
        self,
        plaintext: &'p mut Plaintext<'d>,
        cx: &Context<'_>,
    ) -> Result<Covered<'p>, Refusal> {
        Ok(Covered(match self.0 {
            Basis::Signed(signed) => Basis::Signed(signed.plaintext(plaintext, cx.parties.settings().limits())?),
            Basis::AllowedUnsignedLogout(_) => Basis::AllowedUnsignedLogout(plaintext.root()),
            Basis::Observed(_, noted) => Basis::Observed(plaintext.root(), noted),
        }))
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
