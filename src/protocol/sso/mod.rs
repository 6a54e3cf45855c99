//! Web Browser single sign-on (Profiles §4.1): the request, and the states of its response.

mod accepted;
pub(crate) mod artifact;
mod pending;
mod read;
mod request;

pub use artifact::Resolution;
pub use pending::PendingLogin;
pub use request::LoginBuilder;

use crate::base::refusal::{Code, MessageKind, Refusal};
use crate::base::text::{quoted, quoted_list};
use crate::binding::{AcsBinding, Encoded, Field, Incoming};
use crate::protocol::provider::{Parties, ServiceProvider};
use crate::protocol::rules::Context;
use crate::protocol::rules::login::Login;
use crate::protocol::signatures::Trusted;
pub use crate::protocol::state::Response;
use crate::protocol::state::{Authenticated, Exchange, Message, Protocol, Received, Unvalidated, Verified};
use crate::schema::samlp;
use crate::store::{AsyncReplayStore, ReplayStore};
use crate::xml::Name;

impl Message for Response {}

impl Protocol for Response {
    const KIND: MessageKind = MessageKind::Response;
    const ROOT: Name<'static> = samlp::RESPONSE.name;
    const FIELD: Field = Field::Response;
    // Profiles §4.1.2.
    const FITS_URL: bool = false;
    type Claims = Login;
    type Outcome = accepted::Accepted;

    fn read(incoming: Incoming, cx: &Context<'_>) -> Result<(Trusted<Login>, Received), Refusal> {
        read::response(incoming, cx)
    }

    fn check_binding(incoming: &Incoming, parties: &Parties) -> Result<(), Refusal> {
        let Some(envelope) = &incoming.envelope else { return parties.settings().require_acs(AcsBinding::Post) };
        parties.settings().require_acs(AcsBinding::Artifact)?;
        if envelope.resolved_at.as_deref() == Some(parties.idp.key()) {
            return Ok(());
        }
        let expected = format!("a Response that was fetched from {}", quoted(parties.idp.key()));
        Err(Refusal::new(
            Code::ArtifactSourceMismatch,
            expected,
            format!("one from {}", quoted_list(&envelope.resolved_at)),
        ))
    }

    fn finish(login: Login, exchange: Exchange, received: &Received) -> Self::Outcome {
        accepted::Accepted::new(login, exchange, received)
    }
}

impl Unvalidated<Response> {
    /// Verifies that the IdP which `pending` was sent to has signed the assertion, and decrypts.
    ///
    /// `pending` must come from this very browser's cookie or session. That is what keeps a
    /// stranger from logging the user in to the stranger's account.
    pub fn verify(self, sp: &ServiceProvider, pending: PendingLogin) -> Result<Verified<Response>, Refusal> {
        let parties = pending.sent.resume(sp)?;
        Verified::new(self, Exchange { parties, request: Some((pending.asked, pending.sent)) })
    }

    /// Verifies a login that the IdP started. The IdP needs `idp.allowUnsolicited`.
    pub fn verify_unsolicited(self, sp: &ServiceProvider) -> Result<Verified<Response>, Refusal> {
        let parties = sp.receiver()?;
        if parties.idp.fields.allow_unsolicited {
            return Verified::new(self, Exchange { parties, request: None });
        }
        Err(self.not_solicited())
    }

    /// The refusal for when no login is pending, and the IdP may not start one.
    pub(crate) fn not_solicited(&self) -> Refusal {
        match self.claimed_in_response_to() {
            Some(id) => {
                Refusal::new(Code::InResponseToUnexpected, "a pending login for the response", format!("none for {id}"))
            }
            None => Refusal::new(
                Code::UnsolicitedNotAllowed,
                "the answer to a request of ours",
                "a response with no InResponseTo",
            ),
        }
    }
}

impl ServiceProvider {
    /// Takes the body that the IdP posted through all three states.
    ///
    /// ```no_run
    /// use samlproof::{Identity, MemoryStore, PendingLogin, Refusal, ServiceProvider};
    ///
    /// fn acs(sp: &ServiceProvider, body: &str, pending: PendingLogin, store: &MemoryStore) -> Result<Identity, Refusal> {
    ///     Ok(sp.finish_login(body, pending, store)?.into_identity())
    /// }
    /// ```
    pub fn finish_login(
        &self,
        body: impl AsRef<[u8]>,
        pending: PendingLogin,
        store: &(impl ReplayStore + ?Sized),
    ) -> Result<Authenticated, Refusal> {
        self.response(body.as_ref())?.verify(self, pending)?.authenticate(store)
    }

    /// [`finish_login`](Self::finish_login), with a store that waits without blocking.
    pub async fn finish_login_async(
        &self,
        body: impl AsRef<[u8]>,
        pending: PendingLogin,
        store: &(impl AsyncReplayStore + ?Sized),
    ) -> Result<Authenticated, Refusal> {
        let verified = self.response(body.as_ref())?.verify(self, pending)?;
        verified.authenticate_async(store).await
    }

    /// Takes a login that the IdP started through all three states. It needs `idp.allowUnsolicited`.
    pub fn accept_unsolicited(
        &self,
        body: impl AsRef<[u8]>,
        store: &(impl ReplayStore + ?Sized),
    ) -> Result<Authenticated, Refusal> {
        self.response(body.as_ref())?.verify_unsolicited(self)?.authenticate(store)
    }

    /// [`accept_unsolicited`](Self::accept_unsolicited), with a store that waits without blocking.
    pub async fn accept_unsolicited_async(
        &self,
        body: impl AsRef<[u8]>,
        store: &(impl AsyncReplayStore + ?Sized),
    ) -> Result<Authenticated, Refusal> {
        let verified = self.response(body.as_ref())?.verify_unsolicited(self)?;
        verified.authenticate_async(store).await
    }

    fn response(&self, body: &[u8]) -> Result<Unvalidated<Response>, Refusal> {
        Unvalidated::decode(Encoded::Form(body), self.settings().limits())
    }
}
