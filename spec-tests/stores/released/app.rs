//! A node's application. It uses only what the release has, so that it compiles against that too.
//!
//! `NODE_PORT` and `NODE_SECRET` give its port and cookie secret, and its settings are in the current folder.

use axum::Router;
use axum::routing::get;
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use http::request::Parts;
use http::{HeaderMap, StatusCode};
use samlproof::store::{AsyncReplayStore, LogoutStore, StoreError};
use samlproof::web::{Saml, Session, Sessions, User};
use samlproof::{ServiceProvider, Settings};

/// Serves the SAML routes, `/user` with 200 or 401, and `/check`. A failure's body says what failed.
pub async fn serve<F: Future<Output = Result<(), StoreError>> + Send>(
    store: impl AsyncReplayStore + LogoutStore + 'static,
    sessions: impl Sessions + Send + Sync + 'static,
    check: impl Fn() -> F + Clone + Send + Sync + 'static,
) {
    let sp = ServiceProvider::new(Settings::from_file("settings.toml").unwrap());
    let saml = Saml::builder(sp).store(store).cookie_secrets([variable("NODE_SECRET")]).on_failure(|failure| {
        http::Response::builder().status(failure.status()).body(format!("{}: {failure}", failure.code())).ok()
    });
    let user = async |user: Option<User>| if user.is_some() { StatusCode::OK } else { StatusCode::UNAUTHORIZED };
    let check =
        move || async move { check().await.map_err(|error| (StatusCode::SERVICE_UNAVAILABLE, error.to_string())) };
    let app =
        saml.build().unwrap().mount_with(Router::new().route("/user", get(user)).route("/check", get(check)), sessions);
    let listener = tokio::net::TcpListener::bind(format!("127.0.0.1:{}", variable("NODE_PORT"))).await.unwrap();
    axum::serve(listener, app).await.unwrap();
}

pub fn variable(name: &str) -> String {
    std::env::var(name).unwrap()
}

/// Keeps the whole session in the cookie, so that only a logout's record in the store can end it.
///
/// The cookie is not sealed, which will do for a test alone.
pub struct CookieSessions;

impl Sessions for CookieSessions {
    async fn load(&self, request: &Parts) -> Result<Option<Session>, StoreError> {
        Ok(cookie(request).map(|value| serde_json::from_slice(&URL_SAFE_NO_PAD.decode(value).unwrap()).unwrap()))
    }

    async fn start(&self, _: &Parts, session: Session) -> Result<HeaderMap, StoreError> {
        Ok(set_cookie(&URL_SAFE_NO_PAD.encode(serde_json::to_vec(&session).unwrap())))
    }

    async fn end(&self, _: &Parts) -> Result<HeaderMap, StoreError> {
        Ok(set_cookie("; Max-Age=0"))
    }
}

pub fn cookie(request: &Parts) -> Option<&str> {
    request.headers.get("cookie")?.to_str().ok()?.split("; ").find_map(|pair| pair.strip_prefix("session="))
}

pub fn set_cookie(value: &str) -> HeaderMap {
    HeaderMap::from_iter([(http::header::SET_COOKIE, format!("session={value}").parse().unwrap())])
}
