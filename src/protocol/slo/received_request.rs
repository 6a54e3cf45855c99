//! The LogoutRequest that an IdP sends.

use std::time::SystemTime;

use super::verify::{Contents, read};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::Untrusted;
use crate::binding::{Encoded, Field, Incoming};
use crate::identity::{Identity, NameId, Xml};
use crate::protocol::encrypted::Holder;
use crate::protocol::provider::{Parties, ServiceProvider};
use crate::protocol::rules::login::names_user;
use crate::protocol::rules::logout::{Logout, Request};
use crate::protocol::rules::{Context, Header, Passed, require_version};
use crate::protocol::state::{Authenticated, Message, Protocol, Unvalidated, Verified};
use crate::schema::samlp;
use crate::store::FirstUse;
use crate::xml::Name;

/// The IdP's demand to end sessions, as the parameter of [`Unvalidated`], [`Verified`] and [`Authenticated`].
#[derive(Debug)]
pub enum LogoutRequest {}

impl Message for LogoutRequest {}

pub(crate) struct Accepted {
    pub(super) contents: Contents<Request>,
    pub(super) parties: Parties,
    name_id: NameId,
}

impl Protocol for LogoutRequest {
    const ROOT: Name<'static> = samlp::LOGOUT_REQUEST.name;
    const FIELD: Field = Field::Request;
    const FITS_URL: bool = true;
    type Facts = Contents<Request>;
    type Outcome = Accepted;

    fn check(contents: &Self::Facts, cx: &Context<'_>) -> Result<Passed, Refusal> {
        contents.logout.check(cx)
    }

    fn finish(mut contents: Self::Facts, parties: Parties, _: (Passed, FirstUse)) -> Accepted {
        // The rules have seen to it that there is one.
        let name_id = contents.logout.body.name_id.take().unwrap_or_else(|| NameId::new(""));
        Accepted { contents, parties, name_id }
    }
}

impl Unvalidated<LogoutRequest> {
    /// Decodes the untouched query of a GET, within the default [`Limits`].
    pub fn from_redirect(query: &str) -> Result<Self, Refusal> {
        Self::decode(Encoded::Query(query), &Limits::default())
    }

    /// Verifies that the SP's IdP has signed it, and decrypts its NameID.
    pub fn verify(self, sp: &ServiceProvider) -> Result<Verified<LogoutRequest>, Refusal> {
        let parties = sp.receiver()?;
        Verified::new(verify(self.incoming, &parties), parties)
    }
}

pub(crate) fn verify(incoming: Incoming, parties: &Parties) -> Result<Contents<Request>, Refusal> {
    let (request, signed) = read(samlp::LOGOUT_REQUEST, &incoming, parties)?;
    let holder = Holder { element: incoming.document.root(), signed, parties };
    let signed = signed.is_some();
    require_version(&request.version)?;
    let samlp::LogoutRequest { id, issuer, issue_instant, destination, not_on_or_after, reason, .. } = request;
    let header = Header { id, issuer, issue_instant, destination, in_response_to: None, signed };
    let forgeable = !signed && request.encrypted_id.is_some();
    let name_id = holder.name_id(request.name_id, request.encrypted_id, true)?;
    // `<NameID/>` fits one CBC block, so a refusal of its own would confirm a guess at any block's plaintext.
    if forgeable && names_user(name_id.as_ref()).is_err() {
        return Err(Refusal::decryption_failed(Refusal::new(Code::NameIdMissing, "a NameID", "an empty one")));
    }
    let session_indexes = request.session_index.into_iter().filter(|index| !index.is_empty()).collect();
    let body = Request { name_id, session_indexes, not_on_or_after, reason };
    Ok(Contents::new(Logout { header, body }, Xml::extensions(request.extensions.as_deref()), incoming))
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
        &self.contents().logout.body.session_indexes
    }

    /// Whether the IdP signed it. Only `unsigned-logout` in `idp.allowLegacy` lets any other pass, and
    /// anyone may have written that one.
    pub fn is_signed(&self) -> bool {
        self.contents().logout.header.signed
    }

    /// Why, usually as a URI.
    pub fn reason(&self) -> Option<&str> {
        self.contents().logout.body.reason.as_deref()
    }

    /// When the IdP issued it, by its own clock.
    pub fn issued_at(&self) -> SystemTime {
        self.contents().logout.header.issue_instant.into()
    }

    /// Its ID.
    pub fn id(&self) -> &str {
        &self.contents().logout.header.id
    }

    /// The RelayState, which the answer echoes.
    pub fn relay_state(&self) -> Option<Untrusted<'_>> {
        self.contents().relay_state.as_deref().map(Untrusted)
    }

    /// The elements in its `Extensions`. There are none unless it is signed.
    pub fn extensions(&self) -> &[Xml] {
        &self.contents().extensions
    }

    /// The message as it came, for an audit trail.
    pub fn xml(&self) -> &str {
        &self.contents().xml
    }

    fn contents(&self) -> &Contents<Request> {
        &self.outcome().contents
    }
}
