//! The LogoutResponse that an IdP sends.

use super::PendingLogout;
use super::verify::{Contents, read};
use crate::base::limits::Limits;
use crate::base::refusal::{Refusal, Status};
use crate::base::text::Untrusted;
use crate::binding::{Encoded, Field, Incoming};
use crate::identity::Xml;
use crate::protocol::pending::SentRequest;
use crate::protocol::provider::{Parties, ServiceProvider};
use crate::protocol::rules::logout::{Logout, Response};
use crate::protocol::rules::{Context, Header, Passed, require_version};
use crate::protocol::state::{Authenticated, Message, Protocol, Unvalidated, Verified};
use crate::schema::samlp;
use crate::settings::Idp;
use crate::store::FirstUse;
use crate::xml::Name;

/// The IdP's answer to a logout, as the parameter of [`Unvalidated`], [`Verified`] and [`Authenticated`].
#[derive(Debug)]
pub enum LogoutResponse {}

impl Message for LogoutResponse {}

impl Protocol for LogoutResponse {
    const ROOT: Name<'static> = samlp::LOGOUT_RESPONSE.name;
    const FIELD: Field = Field::Response;
    const FITS_URL: bool = true;
    type Facts = (Contents<Response>, SentRequest);
    type Outcome = (Contents<Response>, SentRequest, Idp);

    fn check((contents, _): &Self::Facts, cx: &Context<'_>) -> Result<Passed, Refusal> {
        contents.logout.check(cx)
    }

    fn finish((contents, sent): Self::Facts, parties: Parties, _: (Passed, FirstUse)) -> Self::Outcome {
        (contents, sent, parties.idp)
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
        Verified::new(verify(self.incoming, &parties, pending.id).map(|contents| (contents, pending.sent)), parties)
    }
}

pub(crate) fn verify(incoming: Incoming, parties: &Parties, request_id: String) -> Result<Contents<Response>, Refusal> {
    let (response, signed) = read(samlp::LOGOUT_RESPONSE, &incoming, parties)?;
    let signed = signed.is_some();
    require_version(&response.version)?;
    let samlp::StatusResponse { id, issuer, issue_instant, destination, in_response_to, status, .. } = response;
    let header = Header { id, issuer, issue_instant, destination, in_response_to, signed };
    let body = Response { request_id, status: status.into_public(signed) };
    Ok(Contents::new(Logout { header, body }, Xml::extensions(response.extensions.as_deref()), incoming))
}

impl Authenticated<LogoutResponse> {
    /// What the IdP reports. A valid answer may well say that the logout failed.
    pub fn status(&self) -> &Status {
        &self.outcome().0.logout.body.status
    }

    /// Whether the IdP reports success, and no application that kept its session.
    pub fn is_complete(&self) -> bool {
        self.status().is_success() && self.status().sub_code() != Some(Status::PARTIAL_LOGOUT)
    }

    /// The [key](crate::Idp::key) of the IdP that sent it.
    pub fn idp(&self) -> &str {
        &self.outcome().1.idp
    }

    /// That IdP's entity ID.
    pub fn issuer(&self) -> &str {
        self.outcome().2.entity_id()
    }

    /// Where to send the user now. It is a local path or on an allowed origin.
    pub fn return_to(&self) -> Option<&str> {
        self.outcome().1.return_to.as_deref()
    }

    /// What the application attached with [`state`](crate::LogoutBuilder::state).
    pub fn state(&self) -> Option<&str> {
        self.outcome().1.state.as_deref()
    }

    /// Its ID.
    pub fn id(&self) -> &str {
        &self.outcome().0.logout.header.id
    }

    /// The RelayState as it came. Never redirect to it: use [`return_to`](Self::return_to).
    pub fn relay_state(&self) -> Option<Untrusted<'_>> {
        self.outcome().0.relay_state.as_deref().map(Untrusted)
    }

    /// The elements in its `Extensions`. There are none unless it is signed.
    pub fn extensions(&self) -> &[Xml] {
        &self.outcome().0.extensions
    }

    /// The message as it came, for an audit trail.
    pub fn xml(&self) -> &str {
        &self.outcome().0.xml
    }
}
