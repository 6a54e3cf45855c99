//! Who is signed in.

use std::ops::Deref;

use http::request::Parts;
use http::{HeaderMap, StatusCode};

use super::Sessions;
use crate::base::refusal::Refusal;
use crate::identity::Identity;
use crate::web::failure::Cause;
use crate::web::http::{reply, request};
use crate::web::jar::Note;
use crate::web::{Reply, Saml, pages};

/// The signed-in user: one whose login has not expired, who has not been logged out, and whose IdP is still trusted.
///
/// It has the methods of [`Identity`]. In axum it is an extractor, which sends others to log in;
/// `Option<User>` lets them through.
///
/// ```
/// use samlproof::web::User;
///
/// async fn private_page(user: User) -> String {
///     format!("Hello, {}", user.display_name().unwrap_or("you"))
/// }
///
/// async fn public_page(user: Option<User>) -> &'static str {
///     if user.is_some() { "Welcome back" } else { "Welcome" }
/// }
/// ```
#[derive(Clone, Debug)]
pub struct User(Identity);

impl User {
    /// The user as a plain value.
    pub fn into_identity(self) -> Identity {
        self.0
    }
}

impl Deref for User {
    type Target = Identity;

    fn deref(&self) -> &Identity {
        &self.0
    }
}

impl Saml {
    /// The user who made this request, if one is signed in. A session that is over is ended.
    ///
    /// Give a page that shows their data `Cache-Control: no-store`, or the browser can show it after the logout. The
    /// adapter for axum does that.
    ///
    /// # Errors
    ///
    /// With the error page, if the sessions, the store or the resolver fail: then nobody counts as signed in.
    pub async fn user(&self, request: &Parts, sessions: &impl Sessions) -> Result<Option<User>, Reply> {
        self.signed_in(request, sessions).await.map(Result::ok).map_err(|cause| self.fail(request, None, cause))
    }

    /// Like [`user`](Self::user), for a page that needs one.
    ///
    /// # Errors
    ///
    /// With a redirect that logs the visitor in and brings them back. A request that could not follow
    /// it, such as a script's fetch, gets the status 401.
    pub async fn require_user(&self, request: &Parts, sessions: &impl Sessions) -> Result<User, Reply> {
        let user = self.signed_in(request, sessions).await.map_err(|cause| self.fail(request, None, cause))?;
        // A proxy that asks whether a request may pass would take 200 for a yes.
        user.map_err(|ended| {
            reply::fit(reply::with_headers(self.send_to_login(request), &ended), StatusCode::UNAUTHORIZED)
        })
    }

    /// The user, or else the headers that end what is left of their session.
    pub(in crate::web) async fn signed_in(
        &self,
        request: &Parts,
        sessions: &impl Sessions,
    ) -> Result<Result<User, HeaderMap>, Cause> {
        if self.0.jar.read_note(request, Note::LoggedOut).is_some() {
            return Ok(Err(self.complete_earlier_logout(request, sessions).await));
        }
        let Some(session) = sessions.load(request).await.map_err(Cause::Sessions)? else {
            return Ok(Err(HeaderMap::new()));
        };
        // It is another SP's, or is from an IdP that only other nodes know yet. It may well be good there.
        let not_ours = Ok(Err(HeaderMap::new()));
        if session.sp != self.0.sp.settings().entity_id() {
            return not_ours;
        }
        if session.has_expired(self.0.sp.now(), self.0.session_lifetime)
            || self.revocations().has_ended(&session, !sessions.end_is_final()).await.map_err(Refusal::from)?
        {
            // If the record stays, the next use finds it to be over again.
            return Ok(Err(sessions.end(request).await.unwrap_or_else(|_| sessions.remove_cookie(request))));
        }
        if self.provider_for_user(session.identity()).await?.is_none() {
            return not_ours;
        }
        Ok(Ok(User(session.into_identity())))
    }

    fn send_to_login(&self, request: &Parts) -> Reply {
        if request::is_subresource(request) {
            return pages::unauthorized(&self.0.paths.login_url([]));
        }
        let login_url = self.0.paths.login_url(self.way_back(request).as_deref().map(|here| ("return_to", here)));
        if self.is_in_foreign_frame(request) {
            pages::log_in_elsewhere(&login_url)
        } else {
            reply::redirect(&login_url)
        }
    }
}
