//! Sessions: what one keeps of a login, how long it lasts, and how the routes reach it.

pub(crate) mod format;
pub(crate) mod revocation;
pub(super) mod stored;
#[cfg(feature = "axum")]
pub(super) mod tower;
pub(super) mod user;

use std::time::{Duration, SystemTime};

use http::HeaderMap;
use http::request::Parts;
use serde::{Deserialize, Serialize};

use crate::base::format_version::Version;
use crate::identity::Identity;
use crate::protocol::provider::ServiceProvider;
use crate::protocol::state::Authenticated;
use crate::schema::Timestamp;
use crate::store::StoreError;

/// The longest lifetime that a session can be given.
pub(crate) const MAX_LIFETIME: Duration = Duration::from_secs(366 * 86_400);

/// One login, as the application's session keeps it. Its serde form is versioned.
///
/// Keep it where the user cannot change it. It may have expired, or the IdP may have ended it, so
/// the way to the signed-in user is [`Saml::user`](crate::web::Saml::user).
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Session {
    version: Version<1>,
    sp: String,
    started: Timestamp,
    expires: Timestamp,
    identity: Identity,
    /// The assertion's ID, which tells two sessions of one instant apart. A stored session may lack it.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    assertion: String,
    /// The latest `received` among the logouts that concerned it when it started, or 0. Earlier releases leave it out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    last_logout: Option<i64>,
}

impl Session {
    /// `sp` faces the user's IdP, which may have a clock skew of its own.
    pub(super) fn new(sp: &ServiceProvider, login: Authenticated, lifetime: Duration) -> Self {
        let assertion = login.assertion_id().to_owned();
        let identity = login.into_identity();
        let skew = sp.receiver().map_or(sp.settings().security().clock_skew, |parties| parties.security().clock_skew);
        let now = sp.now();
        let mut expires = now + lifetime;
        if let Some(granted) = identity.session_expires() {
            expires = expires.min(Timestamp::from(granted) + skew);
        }
        Self {
            version: Version,
            sp: sp.settings().entity_id().into(),
            started: now,
            expires,
            identity,
            assertion,
            last_logout: None,
        }
    }

    /// From when on it is of no use, and can be dropped.
    pub fn expires(&self) -> SystemTime {
        self.expires.into()
    }

    /// Whether it is past its own lifetime, or today's `lifetime`.
    fn has_expired(&self, now: Timestamp, lifetime: Duration) -> bool {
        now >= self.expires.min(self.started + lifetime)
    }

    /// When the user logged in, by the SP's clock.
    pub fn started(&self) -> SystemTime {
        self.started.into()
    }

    /// Whose session it is, for a store that files sessions by user. It does not show that they are still signed in.
    pub fn identity(&self) -> &Identity {
        &self.identity
    }

    fn into_identity(self) -> Identity {
        self.identity
    }
}

/// The application's sessions. The headers that a method returns, such as `Set-Cookie`, go into the reply.
///
/// [`StoredSessions`](crate::web::StoredSessions) is ready to use, and the `axum` feature brings one for `tower-sessions`.
/// [The actix example](crate::manual::examples::actix) implements its own. An error's text goes into the log, so it
/// must hold no personal data.
pub trait Sessions {
    /// What [`start`](Self::start) kept for this browser, if anything.
    fn load(&self, request: &Parts) -> impl Future<Output = Result<Option<Session>, StoreError>> + Send;

    /// Keeps `session` for this browser, **under a new session ID**: a stranger may know the old one.
    fn start(&self, request: &Parts, session: Session) -> impl Future<Output = Result<HeaderMap, StoreError>> + Send;

    /// Forgets this browser's session, if it has one.
    fn end(&self, request: &Parts) -> impl Future<Output = Result<HeaderMap, StoreError>> + Send;

    /// The headers that take the session's cookie from this browser, for when [`end`](Self::end) fails or cannot be
    /// asked. It must need no store.
    ///
    /// By default there are none. The routes then set a cookie of their own, beside which no session counts.
    fn remove_cookie(&self, request: &Parts) -> HeaderMap {
        let _ = request;
        HeaderMap::new()
    }

    /// Whether nothing can bring a session back after [`end`](Self::end). By default it is `false`.
    ///
    /// It is not so if the cookie itself holds the session, or if a request in flight may write the session back.
    /// The end of each session is then recorded in the store too.
    fn end_is_final(&self) -> bool {
        false
    }
}

/// A failure of the sessions, which keeps `error` as its source.
fn caused_by(error: impl std::error::Error + Send + Sync + 'static) -> StoreError {
    StoreError::new(&error).with_source(error)
}
