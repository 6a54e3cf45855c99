//! The three states of a received message. Each step consumes the one before.
//!
//! Their fields are private to the crate, and none has `Default`, `Clone` or `Deserialize`, so the
//! only way to a state is through its checks.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Range;

use crate::base::limits::Limits;
use crate::base::refusal::{Code, MessageKind, Refusal};
use crate::base::text::{Untrusted, quoted};
use crate::binding::{Binding, Encoded, Field, Incoming};
use crate::identity::Xml;
use crate::protocol::pending::SentRequest;
use crate::protocol::provider::Parties;
use crate::protocol::replay::{self, FirstUse};
use crate::protocol::rules::login::Asked;
use crate::protocol::rules::{self, Claims, Context, Passed};
use crate::protocol::signatures::Trusted;
use crate::schema::{saml, samlp};
use crate::store::{AsyncReplayStore, ReplayStore};
use crate::xml::{self, Name};

/// A kind of message that an SP receives: [`Response`], [`LogoutRequest`] or [`LogoutResponse`].
#[expect(private_bounds, reason = "no other crate may add a kind, or call its steps")]
pub trait Message: Protocol {}

/// The IdP's answer to a login, as the parameter of [`Unvalidated`], [`Verified`] and [`Authenticated`].
#[derive(Debug)]
pub enum Response {}

/// The IdP's demand to end sessions, as the parameter of [`Unvalidated`], [`Verified`] and [`Authenticated`].
#[derive(Debug)]
pub enum LogoutRequest {}

/// The IdP's answer to a logout, as the parameter of [`Unvalidated`], [`Verified`] and [`Authenticated`].
#[derive(Debug)]
pub enum LogoutResponse {}

/// What differs between the kinds.
pub(crate) trait Protocol: Sized {
    const KIND: MessageKind;
    const ROOT: Name<'static>;
    const FIELD: Field;
    /// Whether HTTP-Redirect may carry it.
    const FITS_URL: bool;
    type Claims: Claims + Send + Sync;
    /// What the application gets.
    type Outcome: Send + Sync;

    /// Holds if the SP takes this message in the way that it came.
    fn check_binding(_: &Incoming, _: &Parties) -> Result<(), Refusal> {
        Ok(())
    }

    /// Verifies the signatures, decrypts, and reads what they cover.
    fn read(incoming: Incoming, cx: &Context<'_>) -> Result<(Trusted<Self::Claims>, Received), Refusal>;
    fn finish(claims: Self::Claims, exchange: Exchange, received: &Received) -> Self::Outcome;
}

/// Between whom a message passes, and the request that it must answer, if there is one.
pub(crate) struct Exchange {
    pub(crate) parties: Parties,
    pub(crate) request: Option<(Asked, SentRequest)>,
}

impl Exchange {
    fn context<M: Message>(&self) -> Context<'_> {
        Context::new(M::KIND, &self.parties, self.request.as_ref().map(|(asked, _)| asked))
    }
}

/// What is kept of a message beside its claims. No rule looks at it.
#[derive(Default)]
pub(crate) struct Received {
    pub(super) xml: String,
    pub(super) relay_state: Option<String>,
    pub(super) relay_bytes: Option<Vec<u8>>,
    pub(super) extensions: Vec<Xml>,
    pub(super) decrypted: Option<String>,
    /// Where the assertion is, in the decrypted text if there is one.
    pub(super) assertion: Range<usize>,
}

impl Received {
    /// The tree is freed before the extensions are written out, so that the two never take memory together.
    pub(super) fn new(incoming: Incoming, extensions: Option<&samlp::Extensions>) -> Self {
        let Incoming { document, relay_state, relay_bytes, .. } = incoming;
        let xml = document.into_text();
        Self { xml, relay_state, relay_bytes, extensions: Xml::extensions(extensions), ..Self::default() }
    }
}

/// A message that is decoded and parsed, within the limits. Anyone may have written it.
///
/// It shows only what is needed to find its pending request and its IdP.
///
/// ```
/// use samlproof::{Authenticated, MemoryStore, PendingLogin, Refusal, Response, ServiceProvider, Unvalidated};
///
/// fn acs(sp: &ServiceProvider, body: &str, pending: PendingLogin, store: &MemoryStore) -> Result<Authenticated, Refusal> {
///     Unvalidated::<Response>::from_post(body)?.verify(sp, pending)?.authenticate(store)
/// }
/// ```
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
        let root = incoming.root();
        if root.name() != M::ROOT {
            return Err(wrong_kind(&format!("a {}", M::ROOT.local), root.name()));
        }
        if let Some(field) = incoming.field.filter(|field| *field != M::FIELD) {
            let refusal =
                Refusal::new(Code::WrongMessageType, format!("the parameter {}", M::FIELD.name()), field.name());
            return Err(refusal.with_hint("The sender put the message into the wrong parameter."));
        }
        let fits = match incoming.binding {
            Binding::Redirect => M::FITS_URL,
            Binding::Post => true,
        };
        if !fits {
            let refusal = Refusal::new(Code::WrongMessageType, "a Response in a form", "one in a URL");
            return Err(
                refusal.with_hint("A login response must not travel by HTTP-Redirect. Set the IdP to HTTP-POST.")
            );
        }
        if root.is(samlp::RESPONSE) && incoming.envelope.is_some() && incoming.artifact_response().is_none() {
            return Err(Refusal::new(
                Code::WrongMessageType,
                "an ArtifactResponse",
                "a Response alone in a SOAP envelope",
            )
            .with_hint("That is the ECP profile, which is not supported. Set the IdP to HTTP-POST or HTTP-Artifact."));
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
        let claimed = self.incoming.root().attribute("InResponseTo");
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
        (samlp::NAMESPACE, "ArtifactResolve") => "This is the SP's request. The IdP's answer is an ArtifactResponse.",
        (samlp::NAMESPACE, "ArtifactResponse") => "Only the Resolution of its artifact takes the Response out of this.",
        (_, "Envelope") => {
            "This is SOAP. It belongs at sp.singleLogoutService.soapUrl, and is decoded as Encoded::Soap."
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
    claims: Trusted<M::Claims>,
    received: Received,
    exchange: Exchange,
}

impl<M: Message> Verified<M> {
    pub(crate) fn new(message: Unvalidated<M>, exchange: Exchange) -> Result<Self, Refusal> {
        let read = M::check_binding(&message.incoming, &exchange.parties)
            .and_then(|()| M::read(message.incoming, &exchange.context::<M>()));
        let (claims, received) = read.inspect_err(|refusal| refused::<M>(&exchange.parties, refusal))?;
        Ok(Self { claims, received, exchange })
    }

    /// Checks every rule, and then records the message in `store`, so that it works only once.
    pub fn authenticate(self, store: &(impl ReplayStore + ?Sized)) -> Result<Authenticated<M>, Refusal> {
        let passed = Self::check(self.claims, &self.exchange)?;
        Authenticated::new(replay::spend(passed, store), self.received, self.exchange)
    }

    /// [`authenticate`](Self::authenticate), with a store that waits without blocking.
    pub async fn authenticate_async(
        self,
        store: &(impl AsyncReplayStore + ?Sized),
    ) -> Result<Authenticated<M>, Refusal> {
        let passed = Self::check(self.claims, &self.exchange)?;
        Authenticated::new(replay::spend_async(passed, store).await, self.received, self.exchange)
    }

    fn check(claims: Trusted<M::Claims>, exchange: &Exchange) -> Result<Passed<Trusted<M::Claims>>, Refusal> {
        rules::check(&exchange.context::<M>(), claims).inspect_err(|refusal| refused::<M>(&exchange.parties, refusal))
    }
}

#[cfg(feature = "web")]
impl Verified<Response> {
    /// [`authenticate_async`](Self::authenticate_async), if `gate` agrees. It sees a login that meets every rule, before
    /// that takes room in the store. It may still be a replay, so nothing may be granted on it.
    pub(crate) async fn authenticate_behind(
        self,
        gate: impl FnOnce(&crate::Identity) -> Result<(), Refusal>,
        store: &(impl AsyncReplayStore + ?Sized),
    ) -> Result<Authenticated, Refusal> {
        let passed = Self::check(self.claims, &self.exchange)?;
        if let (_, Some(login), _) = rules::Claims::parts(passed.claims()) {
            gate(&login.to_identity(&self.exchange.parties.idp))?;
        }
        Authenticated::new(replay::spend_async(passed, store).await, self.received, self.exchange)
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
///
/// ```
/// # fn admit(login: samlproof::Authenticated) {
/// let next_page = login.return_to().unwrap_or("/").to_owned();
/// let for_the_session = login.into_identity();
/// # }
/// ```
pub struct Authenticated<M: Message = Response> {
    outcome: M::Outcome,
    received: Received,
}

impl<M: Message> Authenticated<M> {
    /// The only constructor. Each proof holds the one before it, so all three checks have run on these very claims.
    fn new(
        proof: Result<FirstUse<Trusted<M::Claims>>, Refusal>,
        received: Received,
        exchange: Exchange,
    ) -> Result<Self, Refusal> {
        let claims = proof.inspect_err(|refusal| refused::<M>(&exchange.parties, refusal))?.into_claims().into_inner();
        tracing::debug!(kind = M::ROOT.local, idp = ?exchange.parties.idp.key(), "SAML message accepted");
        Ok(Self { outcome: M::finish(claims, exchange, &received), received })
    }

    /// The RelayState as it came, with U+FFFD for any bytes that are not UTF-8. Never redirect to it.
    pub fn relay_state(&self) -> Option<Untrusted<'_>> {
        self.received.relay_state.as_deref().map(Untrusted)
    }

    /// The elements in the message's `Extensions`. There are none unless the message as a whole is signed.
    pub fn extensions(&self) -> &[Xml] {
        &self.received.extensions
    }

    /// The message as it came, for an audit trail. Parts of it are unsigned: read nothing from it.
    pub fn xml(&self) -> &str {
        &self.received.xml
    }

    pub(super) fn outcome(&self) -> &M::Outcome {
        &self.outcome
    }

    pub(super) fn received(&self) -> &Received {
        &self.received
    }

    pub(super) fn into_parts(self) -> (M::Outcome, Received) {
        (self.outcome, self.received)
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
