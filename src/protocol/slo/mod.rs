//! Single logout (Profiles §4.4), started by either side, through the same states as a login.

mod answer;
mod pending;
mod read;
mod received_request;
mod received_response;
mod request;

pub use answer::LogoutAnswerBuilder;
pub use pending::PendingLogout;
pub use request::LogoutBuilder;

use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted_list;
use crate::binding::{Encoded, Endpoint, Incoming};
use crate::error::BuildError;
use crate::protocol::provider::{Parties, ServiceProvider};
use crate::protocol::state::{Authenticated, Unvalidated, wrong_kind};
pub use crate::protocol::state::{LogoutRequest, LogoutResponse};
use crate::schema::samlp;
use crate::store::{AsyncReplayStore, ReplayStore};

/// What arrived at the single logout service, which takes both kinds.
#[derive(Debug)]
pub enum LogoutMessage {
    /// The IdP wants sessions ended.
    Request(Unvalidated<LogoutRequest>),
    /// The IdP answers a logout that the SP started.
    Response(Unvalidated<LogoutResponse>),
}

impl LogoutMessage {
    /// Decodes the query of a GET or the body of a POST.
    pub fn decode(encoded: Encoded<'_>, limits: &Limits) -> Result<Self, Refusal> {
        Self::of(Incoming::decode(encoded, limits)?)
    }

    pub(crate) fn of(incoming: Incoming) -> Result<Self, Refusal> {
        match incoming.root() {
            root if root.is(samlp::LOGOUT_REQUEST) => Unvalidated::of(incoming).map(Self::Request),
            root if root.is(samlp::LOGOUT_RESPONSE) => Unvalidated::of(incoming).map(Self::Response),
            root => Err(wrong_kind("a LogoutRequest or LogoutResponse", root.name())),
        }
    }
}

/// A logout message that has passed every check.
#[derive(Debug)]
pub enum Logout {
    /// End the sessions that it [names](Authenticated::ends), then [answer](Authenticated::answer).
    Requested(Authenticated<LogoutRequest>),
    /// The logout that the SP started is over.
    Answered(Authenticated<LogoutResponse>),
}

impl ServiceProvider {
    /// Takes what arrived at the single logout service through all three states.
    ///
    /// `pending` is the logout that this browser started, if any. A LogoutRequest does not use it.
    ///
    /// ```no_run
    /// use samlproof::{Encoded, Identity, Logout, MemoryStore, PendingLogout, ServiceProvider};
    ///
    /// # fn slo(sp: ServiceProvider, query: &str, pending: Option<PendingLogout>, store: MemoryStore,
    /// #     mut sessions: Vec<Identity>) -> Result<(), Box<dyn std::error::Error>> {
    /// match sp.process_logout(Encoded::Query(query), pending, &store)? {
    ///     Logout::Requested(request) => {
    ///         sessions.retain(|user| !request.ends(user));
    ///         let back_to_the_idp = request.answer().finish()?.into_response();
    ///     }
    ///     Logout::Answered(answer) => println!("logged out everywhere: {}", answer.is_complete()),
    /// }
    /// # Ok(()) }
    /// ```
    pub fn process_logout(
        &self,
        encoded: Encoded<'_>,
        pending: Option<PendingLogout>,
        store: &(impl ReplayStore + ?Sized),
    ) -> Result<Logout, Refusal> {
        match LogoutMessage::decode(encoded, self.settings().limits())? {
            LogoutMessage::Request(request) => request.verify(self)?.authenticate(store).map(Logout::Requested),
            LogoutMessage::Response(response) => {
                let pending = pending.ok_or_else(|| response.unexpected())?;
                response.verify(self, pending)?.authenticate(store).map(Logout::Answered)
            }
        }
    }

    /// [`process_logout`](Self::process_logout), with a store that waits without blocking.
    pub async fn process_logout_async(
        &self,
        encoded: Encoded<'_>,
        pending: Option<PendingLogout>,
        store: &(impl AsyncReplayStore + ?Sized),
    ) -> Result<Logout, Refusal> {
        match LogoutMessage::decode(encoded, self.settings().limits())? {
            LogoutMessage::Request(request) => {
                request.verify(self)?.authenticate_async(store).await.map(Logout::Requested)
            }
            LogoutMessage::Response(response) => {
                let pending = pending.ok_or_else(|| response.unexpected())?;
                response.verify(self, pending)?.authenticate_async(store).await.map(Logout::Answered)
            }
        }
    }
}

impl Unvalidated<LogoutResponse> {
    /// The refusal for when no logout is pending.
    pub(crate) fn unexpected(&self) -> Refusal {
        let id = quoted_list(self.claimed_in_response_to().map(|id| id.as_untrusted_str()));
        Refusal::new(
            Code::InResponseToUnexpected,
            "a pending logout for the response",
            format!("none, and InResponseTo {id}"),
        )
        .with_hint(
            "The pending logout has expired, was used, or was lost: check its cookie's SameSite, HTTPS and host name.",
        )
    }
}

fn endpoint(parties: &Parties) -> Result<&Endpoint, BuildError> {
    parties.idp.fields.slo.as_ref().ok_or_else(|| BuildError::NotConfigured("idp.singleLogoutService.url".into()))
}
