//! The LogoutRequest that an IdP sends.

use std::time::SystemTime;

use super::read::{self, Sessions};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, MessageKind, Refusal};
use crate::binding::{Encoded, Field, Incoming};
use crate::identity::{Identity, NameId};
use crate::protocol::provider::{Parties, ServiceProvider};
use crate::protocol::rules::logout::Logout;
use crate::protocol::rules::{Context, Header};
use crate::protocol::signatures::Trusted;
use crate::protocol::state::{
    Authenticated, Exchange, LogoutRequest, Message, Protocol, Received, Unvalidated, Verified,
};
use crate::schema::samlp;
use crate::xml::Name;

impl Message for LogoutRequest {}

pub(crate) struct Accepted {
    pub(super) header: Header,
    pub(super) parties: Parties,
    name_id: NameId,
    sessions: Sessions,
}

impl Protocol for LogoutRequest {
    const KIND: MessageKind = MessageKind::LogoutRequest;
    const ROOT: Name<'static> = samlp::LOGOUT_REQUEST.name;
    const FIELD: Field = Field::Request;
    const FITS_URL: bool = true;
    type Claims = (Logout, Sessions);
    type Outcome = Accepted;

    fn read(incoming: Incoming, cx: &Context<'_>) -> Result<(Trusted<Self::Claims>, Received), Refusal> {
        read::message(incoming, cx, read::request)
    }

    fn check_binding(incoming: &Incoming, parties: &Parties) -> Result<(), Refusal> {
        if incoming.envelope.is_none() || parties.settings().slo_soap_url().is_some() {
            return Ok(());
        }
        Err(Refusal::new(Code::BindingNotAllowed, "a LogoutRequest through the browser", "one over SOAP")
            .with_hint("Set sp.singleLogoutService.soapUrl to the public URL at which the SP takes it."))
    }

    fn finish((logout, sessions): Self::Claims, exchange: Exchange, _: &Received) -> Accepted {
        // The rules have seen to it that there is one.
        let name_id = logout.name_id.unwrap_or_else(|| NameId::new(""));
        Accepted { header: logout.header, parties: exchange.parties, name_id, sessions }
    }
}

impl Unvalidated<LogoutRequest> {
    /// Decodes the untouched query of a GET, within the default [`Limits`].
    pub fn from_redirect(query: &str) -> Result<Self, Refusal> {
        Self::decode(Encoded::Query(query), &Limits::default())
    }

    /// Verifies that the SP's IdP has signed it, and decrypts its NameID.
    pub fn verify(self, sp: &ServiceProvider) -> Result<Verified<LogoutRequest>, Refusal> {
        Verified::new(self, Exchange { parties: sp.receiver()?, request: None })
    }
}

impl Authenticated<LogoutRequest> {
    /// Whether this ends the session of `user`: the same IdP and NameID, and one of the session
    /// indexes if both have any (Core §3.7.3.1).
    ///
    /// The request may come with no cookie, or with another user's, so try it on every session.
    pub fn ends(&self, user: &Identity) -> bool {
        let wanted = self.session_indexes();
        let mut own = user.session_indexes().peekable();
        user.idp() == self.idp()
            && user.name_id().is_some_and(|name_id| name_id.is_same_user(self.name_id()))
            && (wanted.is_empty() || own.peek().is_none() || own.any(|index| wanted.iter().any(|each| each == index)))
    }

    /// The [key](crate::Idp::key) of the IdP that sent it. Only sessions from that IdP end.
    pub fn idp(&self) -> &str {
        self.outcome().parties.idp.key()
    }

    /// That IdP's entity ID.
    pub fn issuer(&self) -> &str {
        self.outcome().parties.idp.entity_id()
    }

    /// Whose sessions end.
    pub fn name_id(&self) -> &NameId {
        &self.outcome().name_id
    }

    /// Which of them end. None means all.
    pub fn session_indexes(&self) -> &[String] {
        &self.outcome().sessions.indexes
    }

    /// Whether the IdP signed it. Only `unsigned-logout` in `idp.allowLegacy` lets any other pass, and
    /// anyone may have written that one.
    pub fn is_signed(&self) -> bool {
        self.outcome().header.signed
    }

    #[cfg(feature = "web")]
    pub(crate) fn came_over_soap(&self) -> bool {
        self.outcome().header.over_soap
    }

    /// Why, usually as a URI.
    pub fn reason(&self) -> Option<&str> {
        self.outcome().sessions.reason.as_deref()
    }

    /// When the IdP issued it, by its own clock.
    pub fn issued_at(&self) -> SystemTime {
        self.outcome().header.issue_instant.into()
    }

    /// Its ID.
    pub fn id(&self) -> &str {
        &self.outcome().header.id
    }
}
