//! Keeps the login in one of the library's own stores, behind a cookie with a random ID.

use std::fmt;

use http::header::SET_COOKIE;
use http::request::Parts;
use http::{HeaderMap, HeaderValue};

use super::session::caused_by;
use super::{Saml, Session, Sessions, request};
use crate::crypto::{hex, random_bytes};
use crate::store::{SessionEntry, SessionKey, SessionStore, StoreError, UserKey};

const ID_BYTES: usize = 32;

/// [`Sessions`] for an application that has none of its own. They hold the login and nothing else.
///
/// A record is freed when its login ends. The cookie is `HttpOnly` and `SameSite=Lax`, and lasts until the browser is
/// closed. On HTTPS it is `Secure` and named `__Host-samlproof`.
///
/// ```
/// # async fn example(saml: samlproof::web::Saml, request: http::request::Parts) {
/// let sessions = saml.sessions(samlproof::MemoryStore::new());
/// let user = saml.user(&request, &sessions).await;
/// # }
/// ```
#[derive(Clone)]
pub struct StoredSessions<S> {
    saml: Saml,
    store: S,
}

impl Saml {
    /// Sessions that are kept in `store`. Several nodes need one that they share.
    pub fn sessions<S: SessionStore>(&self, store: S) -> StoredSessions<S> {
        StoredSessions { saml: self.clone(), store }
    }
}

impl<S> StoredSessions<S> {
    /// The cookie's name and value, and the JSON of a [`Session`] under that value, are a stored format.
    fn cookie_name(&self) -> &'static str {
        if self.saml.is_https() { "__Host-samlproof" } else { "samlproof" }
    }

    fn key(&self, request: &Parts) -> Option<SessionKey> {
        let (_, id) = request::cookies(request).find(|(name, _)| *name == self.cookie_name())?;
        Some(SessionKey::new(id))
    }

    fn set_cookie(&self, id: &str, lifetime: &str) -> Result<HeaderMap, StoreError> {
        let secure = if self.saml.is_https() { "; Secure" } else { "" };
        let cookie = format!("{}={id}; Path=/; HttpOnly; SameSite=Lax{secure}{lifetime}", self.cookie_name());
        Ok(HeaderMap::from_iter([(SET_COOKIE, HeaderValue::try_from(cookie).map_err(caused_by)?)]))
    }
}

impl<S: SessionStore> Sessions for StoredSessions<S> {
    async fn load(&self, request: &Parts) -> Result<Option<Session>, StoreError> {
        let Some(key) = self.key(request) else { return Ok(None) };
        let stored = self.store.load_session(&key, self.saml.0.sp.now().into()).await?;
        // A later release's format is no session, and the user logs in again.
        Ok(stored.and_then(|stored| serde_json::from_slice(stored.data()).ok()))
    }

    async fn start(&self, request: &Parts, session: Session) -> Result<HeaderMap, StoreError> {
        if let Some(replaced) = self.key(request) {
            self.store.end_session(&replaced).await?;
        }
        let (id, user) = (hex(&random_bytes(ID_BYTES).map_err(caused_by)?), session.identity());
        let data = serde_json::to_vec(&session).map_err(caused_by)?;
        let entry = SessionEntry::new(SessionKey::new(&id), data, session.started(), session.expires());
        let entry = match user.name_id() {
            Some(name_id) => entry.with_user(UserKey::new(user.idp(), name_id.value())),
            None => entry,
        };
        self.store.create_session(&entry.with_idp(user.idp())).await?;
        self.set_cookie(&id, "")
    }

    async fn end(&self, request: &Parts) -> Result<HeaderMap, StoreError> {
        let Some(key) = self.key(request) else { return Ok(HeaderMap::new()) };
        self.store.end_session(&key).await?;
        self.set_cookie("", "; Max-Age=0")
    }

    fn end_is_final(&self) -> bool {
        true
    }
}

impl<S> fmt::Debug for StoredSessions<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StoredSessions").field("cookie", &self.cookie_name()).finish_non_exhaustive()
    }
}
