//! The three states of a received message. Each step consumes the one before.
//!
//! Their fields are private to the crate, and none has `Default`, `Clone` or `Deserialize`, so the
//! only way to a state is through its checks.

use std::fmt;
use std::marker::PhantomData;

use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::{Untrusted, quoted};
use crate::binding::{Encoded, Field, Incoming};
use crate::protocol::provider::Parties;
use crate::protocol::rules::{Context, Passed};
use crate::schema::{saml, samlp};
use crate::store::{AsyncReplayStore, FirstUse, Insertion, ReplayStore};
use crate::xml::{self, Name};

/// A kind of message that an SP receives: [`Response`](crate::Response),
/// [`LogoutRequest`](crate::LogoutRequest) or [`LogoutResponse`](crate::LogoutResponse).
#[expect(private_bounds, reason = "no other crate may add a kind, or call its steps")]
pub trait Message: Protocol {}

/// What differs between the kinds.
pub(crate) trait Protocol: Sized {
    const ROOT: Name<'static>;
    const FIELD: Field;
    /// Whether HTTP-Redirect may carry it.
    const FITS_URL: bool;
    /// What its signatures cover.
    type Facts: Send + Sync;
    /// What the application gets.
    type Outcome: Send + Sync;

    fn check(facts: &Self::Facts, cx: &Context<'_>) -> Result<Passed, Refusal>;
    fn finish(facts: Self::Facts, parties: Parties, proofs: (Passed, FirstUse)) -> Self::Outcome;
}

/// A message that is decoded and parsed, within the limits. Anyone may have written it.
///
/// It shows only what is needed to find its pending request and its IdP.
#[must_use = "nothing has been checked yet"]
pub struct Unvalidated<M: Message> {
    pub(crate) incoming: Incoming,
    claimed_issuer: Option<String>,
    kind: PhantomData<fn() -> M>,
}

impl<M: Message> Unvalidated<M> {
    /// Decodes the untouched body of a POST, within the default [`Limits`].
    pub fn from_post(body: impl AsRef<[u8]>) -> Result<Self, Refusal> {
        Self::decode(Encoded::Form(body.as_ref()), &Limits::default())
    }

    /// Decodes a message in any form. Pass the limits of the settings, if they are not the default.
    pub fn decode(encoded: Encoded<'_>, limits: &Limits) -> Result<Self, Refusal> {
        Self::of(Incoming::decode(encoded, limits)?)
    }

    pub(crate) fn of(incoming: Incoming) -> Result<Self, Refusal> {
        let root = incoming.document.root();
        if root.name() != M::ROOT {
            return Err(wrong_kind(&format!("a {}", M::ROOT.local), root.name()));
        }
        if let Some(field) = incoming.field.filter(|field| *field != M::FIELD) {
            let refusal =
                Refusal::new(Code::WrongMessageType, format!("the parameter {}", M::FIELD.name()), field.name());
            return Err(refusal.with_hint("The sender put the message into the wrong parameter."));
        }
        if incoming.in_query && !M::FITS_URL {
            let refusal = Refusal::new(Code::WrongMessageType, "a Response in a form", "one in a URL");
            return Err(
                refusal.with_hint("A login response must not travel by HTTP-Redirect. Set the IdP to HTTP-POST.")
            );
        }
        // An unsigned Response may leave its Issuer to the assertion.
        let issuer = [root].into_iter().chain(root.children().find(|child| child.is(saml::ASSERTION)));
        let issuer = issuer.flat_map(|parent| parent.children()).filter(|child| child.is(saml::ISSUER));
        let claimed_issuer = issuer.map(|issuer| xml::trim(&issuer.text()).to_owned()).find(|name| !name.is_empty());
        Ok(Self { incoming, claimed_issuer, kind: PhantomData })
    }

    /// Who it says it is from. This can pick the IdP whose keys to try, and no more.
    pub fn claimed_issuer(&self) -> Option<Untrusted<'_>> {
        self.claimed_issuer.as_deref().map(Untrusted)
    }

    /// The request that it says it answers. This can pick among a browser's pending requests.
    pub fn claimed_in_response_to(&self) -> Option<Untrusted<'_>> {
        let claimed = self.incoming.document.root().attribute("InResponseTo");
        claimed.map(xml::trim).filter(|id| !id.is_empty()).map(Untrusted)
    }

    /// The RelayState that came with it.
    pub fn relay_state(&self) -> Option<Untrusted<'_>> {
        self.incoming.relay_state.as_deref().map(Untrusted)
    }
}

/// The refusal for a document whose root is `found`.
pub(crate) fn wrong_kind(expected: &str, found: Name<'_>) -> Refusal {
    let hint = match (found.namespace, found.local) {
        (samlp::NAMESPACE, "AuthnRequest") => {
            "This is the SP's request. The answer is what the IdP posts back afterwards, as SAMLResponse."
        }
        (samlp::NAMESPACE, _) => Code::WrongMessageType.hint(),
        (saml::NAMESPACE, _) => "This is a part of a message. Pass the whole Response, as the IdP sent it.",
        (_, "EntityDescriptor" | "EntitiesDescriptor") => {
            "This is metadata, not a message. It belongs in idp.metadataFile."
        }
        (_, "RequestSecurityTokenResponse" | "RequestSecurityTokenResponseCollection") => {
            "This is WS-Federation. Set the IdP to SAML 2.0 for this application."
        }
        ("urn:oasis:names:tc:SAML:1.0:protocol", _) => "This is SAML 1. Set the IdP to SAML 2.0 for this application.",
        _ => "This is not a SAML 2.0 message.",
    };
    let received = match found.namespace {
        samlp::NAMESPACE => quoted(found.local),
        other => format!("{} of the namespace {}", quoted(found.local), quoted(other)),
    };
    Refusal::new(Code::WrongMessageType, expected, received).with_hint(hint)
}

/// A message that the IdP has signed. It may still be expired, replayed, or meant for another SP.
///
/// It shows nothing, and remembers the SP, the IdP and the request that it was verified for.
#[must_use = "only its signatures have been checked"]
pub struct Verified<M: Message> {
    facts: M::Facts,
    parties: Parties,
}

impl<M: Message> Verified<M> {
    pub(crate) fn new(facts: Result<M::Facts, Refusal>, parties: Parties) -> Result<Self, Refusal> {
        Ok(Self { facts: facts.inspect_err(|refusal| refused::<M>(&parties, refusal))?, parties })
    }

    /// Checks every rule, and then records the message in `store`, so that it works only once.
    pub fn authenticate(self, store: &(impl ReplayStore + ?Sized)) -> Result<Authenticated<M>, Refusal> {
        let passed = self.check()?;
        let first_use = FirstUse::of(passed.entry().map_or(Ok(Insertion::First), |entry| store.insert(entry)));
        self.finish(passed, first_use)
    }

    /// [`authenticate`](Self::authenticate), with a store that waits without blocking.
    pub async fn authenticate_async(
        self,
        store: &(impl AsyncReplayStore + ?Sized),
    ) -> Result<Authenticated<M>, Refusal> {
        let passed = self.check()?;
        let first_use = FirstUse::of(match passed.entry() {
            Some(entry) => store.insert_async(entry).await,
            None => Ok(Insertion::First),
        });
        self.finish(passed, first_use)
    }

    fn check(&self) -> Result<Passed, Refusal> {
        let cx = Context { parties: &self.parties, now: self.parties.sp.now() };
        M::check(&self.facts, &cx).inspect_err(|refusal| refused::<M>(&self.parties, refusal))
    }

    fn finish(self, passed: Passed, first_use: Result<FirstUse, Refusal>) -> Result<Authenticated<M>, Refusal> {
        let first_use = first_use.inspect_err(|refusal| refused::<M>(&self.parties, refusal))?;
        tracing::debug!(kind = M::ROOT.local, idp = ?self.parties.idp.key(), "SAML message accepted");
        Ok(Authenticated(M::finish(self.facts, self.parties, (passed, first_use))))
    }
}

fn refused<M: Message>(parties: &Parties, refusal: &Refusal) {
    // The uniform refusal also stands for an unknown signer inside an encrypted assertion.
    if matches!(refusal.code(), Code::SignerUnknown | Code::SignatureInvalid | Code::DecryptionFailed) {
        parties.idp.refresh_keys_soon();
    }
    tracing::debug!(kind = M::ROOT.local, idp = ?parties.idp.key(), code = refusal.code().as_str(), "SAML message refused");
}

/// A message that has passed every check, and is spent.
///
/// For a login it gives the [`Identity`](crate::Identity), whose methods it also has.
pub struct Authenticated<M: Message = crate::Response>(M::Outcome);

impl<M: Message> Authenticated<M> {
    pub(crate) fn outcome(&self) -> &M::Outcome {
        &self.0
    }

    pub(crate) fn into_outcome(self) -> M::Outcome {
        self.0
    }
}

macro_rules! opaque_debug {
    ($($state:ident),*) => {$(
        impl<M: Message> fmt::Debug for $state<M> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}<{}>(..)", stringify!($state), M::ROOT.local)
            }
        }
    )*};
}

opaque_debug!(Unvalidated, Verified, Authenticated);
