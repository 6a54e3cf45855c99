//! The LogoutResponse that an IdP sends.

use super::PendingLogout;
use super::read;
use crate::base::limits::Limits;
use crate::base::refusal::{MessageKind, Refusal, Status};
use crate::binding::{Encoded, Field, Incoming};
use crate::protocol::pending::SentRequest;
use crate::protocol::provider::ServiceProvider;
use crate::protocol::rules::Context;
use crate::protocol::rules::login::Asked;
use crate::protocol::rules::logout::Logout;
use crate::protocol::signatures::Trusted;
use crate::protocol::state::{
    Authenticated, Exchange, LogoutResponse, Message, Protocol, Received, Unvalidated, Verified,
};
use crate::schema::samlp;
use crate::settings::Idp;
use crate::xml::Name;

impl Message for LogoutResponse {}

pub(crate) struct Accepted {
    id: String,
    status: Status,
    sent: Option<SentRequest>,
    idp: Idp,
}

impl Protocol for LogoutResponse {
    const KIND: MessageKind = MessageKind::LogoutResponse;
    const ROOT: Name<'static> = samlp::LOGOUT_RESPONSE.name;
    const FIELD: Field = Field::Response;
    const FITS_URL: bool = true;
    type Claims = (Logout, Status);
    type Outcome = Accepted;

    fn read(incoming: Incoming, cx: &Context<'_>) -> Result<(Trusted<Self::Claims>, Received), Refusal> {
        read::message(incoming, cx, read::response)
    }

    fn finish((logout, status): Self::Claims, Exchange { parties, request }: Exchange, _: &Received) -> Accepted {
        Accepted { id: logout.header.id, status, sent: request.map(|(_, sent)| sent), idp: parties.idp }
    }
}

impl Unvalidated<LogoutResponse> {
    /// Decodes the untouched query of a GET, within the default [`Limits`].
    pub fn from_redirect(query: &str) -> Result<Self, Refusal> {
        Self::decode(Encoded::Query(query), &Limits::default())
    }

    /// Verifies that the IdP which `pending` was sent to has signed it.
    pub fn verify(self, sp: &ServiceProvider, pending: PendingLogout) -> Result<Verified<LogoutResponse>, Refusal> {
        let parties = pending.sent.resume(sp)?;
        let request = Some((Asked::by_settings(&parties, pending.id), pending.sent));
        Verified::new(self, Exchange { parties, request })
    }
}

impl Authenticated<LogoutResponse> {
    /// What the IdP reports. A valid answer may well say that the logout failed.
    pub fn status(&self) -> &Status {
        &self.outcome().status
    }

    /// Whether the IdP reports success, and no application that kept its session.
    pub fn is_complete(&self) -> bool {
        self.status().is_success() && self.status().sub_code() != Some(Status::PARTIAL_LOGOUT)
    }

    /// The [key](crate::Idp::key) of the IdP that sent it.
    pub fn idp(&self) -> &str {
        self.outcome().idp.key()
    }

    /// That IdP's entity ID.
    pub fn issuer(&self) -> &str {
        self.outcome().idp.entity_id()
    }

    /// Where to send the user now. It is a local path or on an allowed origin.
    pub fn return_to(&self) -> Option<&str> {
        self.outcome().sent.as_ref()?.return_to.as_deref()
    }

    /// What the application attached with [`state`](crate::LogoutBuilder::state).
    pub fn state(&self) -> Option<&str> {
        self.outcome().sent.as_ref()?.state.as_deref()
    }

    /// Its ID.
    pub fn id(&self) -> &str {
        &self.outcome().id
    }
}
