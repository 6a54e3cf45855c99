//! The session engine of the library and the gateway: a record in a store, behind a cookie with a random ID.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use http::HeaderMap;
use http::request::Parts;

use super::format::{Codec, SessionCookie};
use super::{Session, Sessions};
use crate::base::refusal::Code;
use crate::base::text::printable;
use crate::schema::Timestamp;
use crate::store::{SessionEntry, SessionKey, SessionStore, StoreError, StoredSession};
use crate::web::Saml;

/// Noting a use is a write, so it is done at most this often, or ten times in an idle time-out.
const TOUCH_INTERVAL: Duration = Duration::from_secs(60);

/// [`Sessions`] for an application that has none of its own. They hold the login and nothing else.
///
/// A record is freed when its login ends. The cookie is `HttpOnly` and `SameSite=Lax`, and lasts until the browser is
/// closed. On HTTPS it is `Secure` and named `__Host-samlproof`.
///
/// ```
/// # async fn example(saml: samlproof::web::Saml, request: http::request::Parts) {
/// let sessions = saml.sessions(samlproof::MemoryStore::new()).idle_timeout(std::time::Duration::from_secs(1800));
/// let user = saml.user(&request, &sessions).await;
/// # }
/// ```
#[derive(Clone)]
pub struct StoredSessions<S> {
    saml: Saml,
    store: S,
    cookie: SessionCookie,
    codec: Codec,
    idle_timeout: Option<Duration>,
    max_per_user: Option<u32>,
    on_load: Option<OnLoad>,
}

/// Is told the ID and the size of each record that is read.
type OnLoad = Arc<dyn Fn(&str, usize) + Send + Sync>;

impl Saml {
    /// Sessions that are kept in `store`. Several nodes need one that they share.
    pub fn sessions<S: SessionStore>(&self, store: S) -> StoredSessions<S> {
        StoredSessions {
            saml: self.clone(),
            store,
            cookie: SessionCookie::of_library(self.is_https()),
            codec: Codec::Json,
            idle_timeout: None,
            max_per_user: None,
            on_load: None,
        }
    }
}

impl<S> StoredSessions<S> {
    /// Encrypts each record under its cookie and the [cookie secrets](crate::web::SamlBuilder::cookie_secrets).
    ///
    /// Whoever reads the store then sees no name or attribute, and whoever writes to it can make no session. A record
    /// that is not sealed, or whose secret has been dropped, is no session. So turning this on logs everyone out once.
    #[must_use]
    pub fn sealed(self) -> Self {
        if self.saml.0.has_random_secret {
            tracing::warn!("SAML sessions are sealed, but there are no cookie_secrets: they last only in this process");
        }
        Self { codec: Codec::Sealed(self.saml.0.sealer.clone()), ..self }
    }

    /// Ends a new session once it has not been used for `timeout`, which counts as at least a second.
    ///
    /// Use is recorded in steps, so the end can be early by a tenth of the time-out, and by a minute at most.
    #[must_use]
    pub fn idle_timeout(self, timeout: Duration) -> Self {
        Self { idle_timeout: Some(timeout.max(Duration::from_secs(1))), ..self }
    }

    /// The gateway has a cookie of its own, and bounds what one user can take.
    #[cfg(feature = "gateway")]
    pub(crate) fn for_gateway(self, cookie: SessionCookie, max_per_user: u32, on_load: OnLoad) -> Self {
        Self { cookie, max_per_user: Some(max_per_user), on_load: Some(on_load), ..self }
    }

    /// The session ID that came with `request`, whether or not it is that of a session.
    #[cfg(feature = "gateway")]
    pub(crate) fn id_in<'a>(&self, request: &'a Parts) -> Option<&'a str> {
        self.cookie.id_in(&request.headers)
    }
}

impl<S: SessionStore> StoredSessions<S> {
    /// Puts the idle expiry off, and gives whether the session is still there.
    ///
    /// If the write fails, the session stays good, and merely ends sooner.
    async fn note_use(&self, key: &SessionKey, stored: &StoredSession, now: Timestamp) -> bool {
        let Some(timeout) = self.idle_timeout else { return true };
        let expires = SystemTime::from(now + timeout);
        let is_due = stored.expires() + TOUCH_INTERVAL.min(timeout / 10) < expires;
        if !is_due || stored.expires() >= stored.deadline() {
            return true;
        }
        self.store.touch_session(key, now.into(), expires).await.unwrap_or_else(|error| {
            let (code, cause) = (Code::SessionsUnavailable.as_str(), printable(&error.to_string()));
            tracing::warn!(code, cause, "the use of a session was not recorded");
            true
        })
    }

    /// Deletes the record of the session that came with `request`, if there is one.
    async fn delete(&self, request: &Parts) -> Result<(), StoreError> {
        let Some(id) = self.cookie.id_in(&request.headers) else { return Ok(()) };
        self.store.end_session(&SessionKey::new(id)).await
    }
}

impl<S: SessionStore> Sessions for StoredSessions<S> {
    async fn load(&self, request: &Parts) -> Result<Option<Session>, StoreError> {
        let Some(id) = self.cookie.id_in(&request.headers) else { return Ok(None) };
        let key = SessionKey::new(id);
        let now = self.saml.0.sp.now();
        let Some(stored) = self.store.load_session(&key, now.into()).await? else { return Ok(None) };
        if let Some(hook) = &self.on_load {
            hook(id, stored.data().len());
        }
        let Some(session) = self.codec.decode(id, stored.data())? else { return Ok(None) };
        Ok(self.note_use(&key, &stored, now).await.then_some(session))
    }

    async fn start(&self, request: &Parts, session: Session) -> Result<HeaderMap, StoreError> {
        let id = self.cookie.new_id()?;
        let record = self.codec.encode(&id, &session)?;
        let mut entry = SessionEntry::new(SessionKey::new(id.as_str()), record, session.started(), session.expires())
            .with_idp(session.identity().idp());
        if let Some(timeout) = self.idle_timeout {
            entry = entry.with_idle_expiry((session.started + timeout).into());
        }
        if let Some(owner) = (self.saml.0.user_key)(session.identity()) {
            entry = entry.with_user(owner).with_max_per_user(self.max_per_user);
        }
        self.store.create_session(&entry).await?;
        // The session that this one replaces goes last, so that a login which fails ends nothing.
        if let Err(error) = self.delete(request).await {
            tracing::warn!(cause = printable(&error.to_string()), "a replaced session was not ended");
        }
        let mut headers = HeaderMap::new();
        self.cookie.cookie.set(&id, &mut headers);
        Ok(headers)
    }

    async fn end(&self, request: &Parts) -> Result<HeaderMap, StoreError> {
        self.delete(request).await.map(|()| self.remove_cookie(request))
    }

    fn remove_cookie(&self, _: &Parts) -> HeaderMap {
        let mut headers = HeaderMap::new();
        self.cookie.cookie.remove(&mut headers);
        headers
    }

    fn end_is_final(&self) -> bool {
        true
    }
}

impl<S> fmt::Debug for StoredSessions<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoredSessions").field("cookie", &self.cookie.cookie.name()).finish_non_exhaustive()
    }
}
