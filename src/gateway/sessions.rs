//! Sessions that live in the store. Every request asks it, so an end there is an end on every node.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use http::HeaderMap;
use http::request::Parts;

use super::cookie::SessionCookie;
use super::metrics::Metrics;
use super::record::Records;
use super::storage::random_token;
use super::user::User;
use crate::settings::gateway::IdentitySettings;
use crate::store::{AnyStore, SessionEntry, SessionKey, SessionStore, StoreError, StoredSession, UserKey};
use crate::web::{Session, Sessions};

/// Noting a use is a write, so it is done at most this often, or ten times in an idle time-out.
const TOUCH_INTERVAL: Duration = Duration::from_secs(60);

pub(super) struct StoredSessions {
    pub(super) store: AnyStore,
    pub(super) cookie: SessionCookie,
    pub(super) records: Records,
    pub(super) entity_id: String,
    pub(super) idle_timeout: Duration,
    pub(super) identity: IdentitySettings,
    pub(super) metrics: Arc<Metrics>,
}

/// Several SPs may share a store, and an operator of one ends the sessions of that one only.
pub(super) fn user_key(entity_id: &str, idp: &str, name: &str) -> UserKey {
    UserKey::new(idp, &format!("{entity_id} {name}"))
}

impl StoredSessions {
    /// Whether the session is still there. One whose use cannot be noted is, and merely ends sooner.
    async fn note_use(&self, key: &SessionKey, stored: &StoredSession, now: SystemTime) -> bool {
        let expires = now + self.idle_timeout;
        let is_due = stored.expires() + TOUCH_INTERVAL.min(self.idle_timeout / 10) < expires;
        if !is_due || stored.expires() >= stored.deadline() {
            return true;
        }
        self.store.touch_session(key, now, expires).await.unwrap_or_else(|error| {
            tracing::warn!(cause = %error, "the use of a session was not recorded");
            true
        })
    }

    async fn forget(&self, request: &Parts) -> Result<(), StoreError> {
        match self.cookie.find(&request.headers) {
            Some(token) => self.store.end_session(&SessionKey::new(token)).await,
            None => Ok(()),
        }
    }
}

impl Sessions for StoredSessions {
    async fn load(&self, request: &Parts) -> Result<Option<Session>, StoreError> {
        let Some(token) = self.cookie.find(&request.headers) else { return Ok(None) };
        let (key, now) = (SessionKey::new(token), SystemTime::now());
        let Some(stored) = self.store.load_session(&key, now).await? else { return Ok(None) };
        let Some(session) = self.records.open(token, stored.data())? else { return Ok(None) };
        Ok(self.note_use(&key, &stored, now).await.then_some(session))
    }

    async fn start(&self, request: &Parts, session: Session) -> Result<HeaderMap, StoreError> {
        self.forget(request).await?;
        let (token, now) = (random_token().map_err(StoreError::new)?, SystemTime::now());
        let user =
            User::of(session.identity(), &self.identity).ok_or_else(|| StoreError::new("the user has no name"))?;
        let record = self.records.seal(&token, &session)?;
        let entry = SessionEntry::new(SessionKey::new(token.as_str()), record, now, session.expires())
            .with_idle_expiry(now + self.idle_timeout)
            .with_user(user_key(&self.entity_id, user.idp(), user.name()))
            .with_idp(user.idp());
        self.store.create_session(&entry).await?;
        self.metrics.count_login();
        Ok(self.cookie.set(&token))
    }

    async fn end(&self, request: &Parts) -> Result<HeaderMap, StoreError> {
        self.forget(request).await.map(|()| self.cookie.remove())
    }

    fn end_is_final(&self) -> bool {
        true
    }
}
