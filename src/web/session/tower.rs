//! Keeps the login in a session of `tower-sessions`.

use std::time::{Duration, SystemTime};

use http::HeaderMap;
use http::request::Parts;
use tower_sessions::cookie::SameSite;
use tower_sessions::{Expiry, SessionManagerLayer, SessionStore};

use super::{Session, Sessions, caused_by};
use crate::store::{self, StoreError};
use crate::web::Saml;
use crate::web::http::cookie::{self, Cookie};

/// Where the [`Session`] is among the application's own values. This is a stored format.
///
/// The value is JSON in a string: each request copies it, and a tree would take an allocation for every node.
const KEY: &str = "samlproof.session";
const HTTPS_COOKIE: &str = "__Host-id";

impl Saml {
    /// A `tower-sessions` layer whose cookie suits SAML.
    ///
    /// That crate's default, `SameSite=Strict`, withholds the cookie on the way back from the IdP,
    /// and the user is sent to log in again and again. This one is `Lax`, and on HTTPS it is
    /// `Secure` and named `__Host-id`.
    ///
    /// Unless you give the layer an expiry of your own, a session's record expires with its login, and the login
    /// ends when the browser is closed.
    pub fn session_layer<S: SessionStore>(&self, store: S) -> SessionManagerLayer<S> {
        let layer = SessionManagerLayer::new(store).with_same_site(SameSite::Lax).with_secure(self.is_https());
        if self.is_https() { layer.with_name(HTTPS_COOKIE) } else { layer }
    }
}

pub(in crate::web) struct TowerSessions {
    saml: Saml,
    /// A record's expiry is always its cookie's too, and such a cookie outlives the browser. So two more cookies
    /// tell that the browser has been closed: this one is still there, and the next is gone.
    lasting_cookie: Cookie,
    transient_cookie: Cookie,
}

impl TowerSessions {
    pub(in crate::web) fn new(saml: Saml) -> Self {
        // Applications on one host share their cookies.
        let digest = store::key(&[saml.0.sp.settings().entity_id()]);
        let marker = |kind| Cookie::lax(format!("samlproof-{kind}-{digest:.8}"), saml.is_https());
        Self { lasting_cookie: marker("lasting"), transient_cookie: marker("transient"), saml }
    }

    fn browser_was_closed(&self, request: &Parts) -> bool {
        has(request, &self.lasting_cookie) && !has(request, &self.transient_cookie)
    }
}

fn has(request: &Parts, marker: &Cookie) -> bool {
    cookie::values(&request.headers, marker.name()).next().is_some()
}

impl Sessions for TowerSessions {
    async fn load(&self, request: &Parts) -> Result<Option<Session>, StoreError> {
        let tower = of(request)?;
        if tower.expiry().is_none() && self.browser_was_closed(request) && login_in(tower).await?.is_some() {
            tower.flush().await.map_err(caused_by)?;
        }
        login_in(tower).await
    }

    async fn start(&self, request: &Parts, session: Session) -> Result<HeaderMap, StoreError> {
        let tower = of(request)?;
        let user = session.identity();
        // What the application kept for one user must not pass to the next.
        let before = login_in(tower).await?;
        let same = |old: &Session| old.identity().idp() == user.idp() && old.identity().name_id() == user.name_id();
        if before.is_some_and(|old| user.name_id().is_none() || !same(&old)) {
            tower.clear().await;
        }
        tower.cycle_id().await.map_err(caused_by)?;
        let text = serde_json::to_string(&session).map_err(caused_by)?;
        tower.insert_value(KEY, text.into()).await.map_err(caused_by)?;

        let mut headers = HeaderMap::new();
        if tower.expiry().is_none() {
            let seconds = expire_with(tower, &session, self.saml.0.sp.now().into());
            self.lasting_cookie.clone().max_age(Duration::from_secs(seconds)).set("1", &mut headers);
            self.transient_cookie.set("1", &mut headers);
        }
        // The layer would answer a failure with an empty 500, after the login has been logged as a success.
        tower.save().await.map_err(caused_by)?;
        Ok(headers)
    }

    async fn end(&self, request: &Parts) -> Result<HeaderMap, StoreError> {
        let tower = of(request)?;
        if tower.id().is_some() {
            // If `flush` failed, it would leave the session modified, and the layer would answer with an empty 500.
            tower.delete().await.map_err(caused_by)?;
            tower.flush().await.map_err(caused_by)?;
        }
        let mut headers = HeaderMap::new();
        for marker in [&self.lasting_cookie, &self.transient_cookie] {
            if has(request, marker) {
                marker.remove(&mut headers);
            }
        }
        Ok(headers)
    }

    fn remove_cookie(&self, request: &Parts) -> HeaderMap {
        let mut headers = HeaderMap::new();
        let name = of(request).ok().and_then(|tower| cookie_name(request, tower));
        if let Some(name) = name.or(self.saml.is_https().then_some(HTTPS_COOKIE)) {
            Cookie::lax(name, self.saml.is_https()).remove(&mut headers);
        }
        headers
    }
}

/// The name of the request's session cookie. The application may have chosen it, and may sign the ID.
fn cookie_name<'a>(request: &'a Parts, tower: &tower_sessions::Session) -> Option<&'a str> {
    let id = tower.id()?.to_string();
    cookie::all(&request.headers)
        .find(|(name, value)| *name == HTTPS_COOKIE || value.ends_with(&id))
        .map(|(name, _)| name)
}

/// What is to be mended between a handler's answer and the session layer.
pub(in crate::web) struct AfterHandler {
    tower: tower_sessions::Session,
    /// The name of the request's session cookie, if browsers let only a `Secure` header remove it.
    secure_cookie: Option<String>,
}

impl AfterHandler {
    /// `None` without a session layer.
    pub(in crate::web) fn of(request: &Parts) -> Option<Self> {
        let tower = of(request).ok()?.clone();
        let is_prefixed = |name: &&str| name.starts_with("__Host-") || name.starts_with("__Secure-");
        Some(Self { secure_cookie: cookie_name(request, &tower).filter(is_prefixed).map(Into::into), tower })
    }

    pub(in crate::web) async fn finish(self, now: impl FnOnce() -> SystemTime, headers: &mut HeaderMap) {
        let Self { tower, secure_cookie } = self;
        if tower.is_empty().await {
            // The layer's own header for this lacks `Secure`.
            if let Some(name) = secure_cookie {
                Cookie::lax(name, true).remove(headers);
            }
        } else if tower.is_modified()
            && tower.expiry().is_none()
            && let Ok(Some(session)) = login_in(&tower).await
        {
            // Each save would start the crate's default of 14 days again.
            expire_with(&tower, &session, now());
        }
    }
}

/// Has the record expire with the login, and gives the seconds until then.
fn expire_with(tower: &tower_sessions::Session, session: &Session, now: SystemTime) -> u64 {
    let seconds = session.expires().duration_since(now).unwrap_or_default().as_secs() + 1;
    let left = time::Duration::seconds(seconds.try_into().unwrap_or(i64::MAX));
    tower.set_expiry(Some(Expiry::OnInactivity(left)));
    seconds
}

async fn login_in(tower: &tower_sessions::Session) -> Result<Option<Session>, StoreError> {
    let value = tower.get_value(KEY).await.map_err(caused_by)?;
    // A later release's format is no session, and the user logs in again.
    Ok(value.and_then(|value| serde_json::from_str(value.as_str()?).ok()))
}

fn of(request: &Parts) -> Result<&tower_sessions::Session, StoreError> {
    let missing = || StoreError::new("there is no session layer; add Saml::session_layer after Saml::mount");
    request.extensions.get().ok_or_else(missing)
}
