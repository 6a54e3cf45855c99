//! The logout that a user starts, from the button to the page that says how far it went.
//!
//! The browser is logged out whatever fails: that needs no store and no IdP.

mod ending;
mod event;
mod from_idp;
mod outcome;

use http::header::HeaderName;
use http::request::Parts;
use http::{HeaderMap, HeaderValue};

use self::ending::Ending;
pub use self::event::LogoutEvent;
use self::from_idp::ReplayObserver;
pub(crate) use self::outcome::Outcome;
pub(super) use self::outcome::PARCEL;
use super::failure::Cause;
use super::http::reply;
use super::http::request;
use super::jar::Note;
use super::{Reply, Saml, Session, Sessions, back_channel};
use crate::base::refusal::{Code, Refusal};
use crate::base::text::printable;
use crate::binding::{Encoded, Outgoing};
use crate::identity::Identity;
use crate::protocol::provider::ServiceProvider;
use crate::protocol::slo::{LogoutMessage, LogoutResponse, PendingLogout};
use crate::protocol::sso::PendingLogin;
use crate::protocol::state::{Authenticated, Unvalidated};
use crate::store::StoreError;

const CLEAR_SITE_DATA: HeaderName = HeaderName::from_static("clear-site-data");
/// Marks a request that came from a page of another origin which shares the session, as the gateway has checked.
#[derive(Clone, Copy)]
pub(crate) struct FromOwnSite;

/// How the IdP learns of a logout.
enum ToIdp {
    /// One of the two has no single logout.
    Never,
    /// The browser takes this request there.
    ByBrowser(Box<(Outgoing, PendingLogout)>),
    /// It has been told over SOAP, and has said whether the logout is complete.
    Told { is_complete: bool },
}

impl Saml {
    /// Ends every session of the IdP with this [key](crate::Idp::key), on every node that shares the store.
    ///
    /// Later logins are not affected. So if the IdP's signing key was stolen, stop trusting that key first.
    ///
    /// # Errors
    ///
    /// If the store fails. The call can be repeated.
    pub async fn end_all_sessions(&self, idp: &str) -> Result<(), StoreError> {
        self.revocations().record_end_of_idp(idp).await
    }

    /// Ends the local session first, so that nothing at the IdP can leave the user signed in here.
    pub(super) async fn logout(&self, request: &Parts, sessions: &impl Sessions) -> Result<Reply, Cause> {
        if request::is_cross_origin(request, &self.0.paths.origin) && request.extensions.get::<FromOwnSite>().is_none()
        {
            return Err(Cause::CrossOrigin);
        }
        // After a logout that failed, this one is for the session whose cookie that took.
        let earlier = self.with_unfinished_session(request);
        let has_own = earlier.is_none() || matches!(sessions.load(request).await, Ok(Some(_)));
        let earlier = earlier.filter(|_| !has_own);
        let (session, ending) = self.load_and_end(earlier.as_ref().unwrap_or(request), sessions).await;
        let Ending { mut headers, kept, unrecorded } = ending;
        if earlier.is_some() && kept.is_none() {
            reply::extend(&mut headers, &self.0.jar.set_note(Note::Unfinished, None));
        }
        // The cookie is gone, and nothing is known of its session.
        let is_lost = session.is_none() && self.0.jar.read_note(request, Note::LoggedOut).is_some();
        let user = session.as_ref().map(Session::identity);
        reply::extend(&mut headers, &self.0.jar.note(Note::Reauthenticate));
        reply::extend(&mut headers, &self.call_logout_hook(|| LogoutEvent::by_user(request, user)).await);

        let mut reply = match kept {
            Some(error) => self.session_was_kept(request, user, error).await,
            None => {
                let idp = user.map(Identity::idp);
                if idp.is_some() {
                    tracing::info!(idp, by = "user", "SAML logout");
                }
                if let Some(error) = &unrecorded {
                    let cause = printable(&error.to_string());
                    tracing::warn!(idp, code = Code::StoreUnavailable.as_str(), cause, "SAML logout not recorded");
                }
                let so_far = if unrecorded.is_some() || is_lost { Outcome::Incomplete } else { Outcome::Here };
                let next = self.go_on(request, user, so_far).await;
                next.unwrap_or_else(|cause| self.fail_after_logout(request, None, cause, so_far))
            }
        };
        clear_cache(&mut headers);
        // The reply's own headers come last, since they may take the note back.
        reply::extend(&mut headers, reply.headers());
        *reply.headers_mut() = headers;
        // Another tab may be at the IdP with a login that does not ask it to check the user again.
        self.0.jar.remove_all::<PendingLogin>(request, &mut reply);
        Ok(reply)
    }

    /// A redirect would pass for success, so this is an error page. The user can go on to the IdP from there.
    async fn session_was_kept(&self, request: &Parts, user: Option<&Identity>, error: StoreError) -> Reply {
        let to_idp = match self.tell_idp(user, None, Outcome::Incomplete).await {
            Ok(ToIdp::ByBrowser(to_idp)) => Some(to_idp),
            _ => None,
        };
        let mut reply = self.fail_with(request, None, Cause::Sessions(error), |failure| {
            let onward = to_idp.as_deref().map(|(message, _)| message);
            self.logged_out_page(failure.status(), Outcome::Incomplete, onward, Some(failure.reference()))
        });
        if let Some((_, pending)) = to_idp.as_deref() {
            // Without the cookie the IdP still logs the user out, and only its answer is refused.
            _ = self.0.jar.insert(request, pending, self.0.sp.now().into(), &mut reply);
        }
        reply
    }

    /// Sends the browser to the IdP if both parties do single logout, and otherwise to the end.
    async fn go_on(&self, request: &Parts, user: Option<&Identity>, so_far: Outcome) -> Result<Reply, Cause> {
        let given = self.given_return_address(request);
        let return_to = given.as_ref().ok().and_then(Option::as_deref);
        // Anyone can link here with a bad address, which must not keep the IdP from being told.
        let to_idp = self.tell_idp(user, return_to, so_far).await?;
        if given.is_err() && !matches!(to_idp, ToIdp::Never) {
            tracing::warn!(code = Code::RequestInvalid.as_str(), "SAML logout goes on without its return address");
        }
        match to_idp {
            ToIdp::Never => Ok(self.finish_logout(request, so_far, None, given?.as_deref())),
            ToIdp::Told { is_complete } => {
                Ok(self.finish_logout(request, so_far, user.map(Identity::idp).filter(|_| is_complete), return_to))
            }
            ToIdp::ByBrowser(to_idp) => {
                let (message, pending) = *to_idp;
                let mut reply = message.into_response();
                self.0.jar.insert(request, &pending, self.0.sp.now().into(), &mut reply)?;
                Ok(reply)
            }
        }
    }

    async fn tell_idp(
        &self,
        user: Option<&Identity>,
        return_to: Option<&str>,
        so_far: Outcome,
    ) -> Result<ToIdp, Cause> {
        let settings = self.0.sp.settings();
        let may_go_on = settings.takes_logouts() || settings.idp().is_some_and(|idp| idp.fields.prefers_soap_logout);
        let Some(user) = user.filter(|user| user.name_id().is_some() && may_go_on) else { return Ok(ToIdp::Never) };
        let Some(sp) = self.provider_for_user(user).await? else { return Ok(ToIdp::Never) };
        if back_channel::logs_out_over_soap(&sp) {
            let (request, pending) = sp.logout(user).start_soap()?;
            let answer = back_channel::send(&request).await?;
            let answer = Unvalidated::<LogoutResponse>::decode(Encoded::Soap(&answer), settings.limits())?;
            return Ok(ToIdp::Told { is_complete: self.take_answer(answer, &sp, pending).await?.is_complete() });
        }
        if settings.slo_url().is_none() || sp.idp().is_none_or(|idp| idp.fields.slo.is_none()) {
            return Ok(ToIdp::Never);
        }
        let mut logout = sp.logout(user).state(so_far.as_str());
        if let Some(return_to) = return_to {
            logout = logout.return_to(return_to);
        }
        Ok(ToIdp::ByBrowser(Box::new(logout.start()?)))
    }

    /// The single logout service, which takes the IdP's requests and its answers to ours.
    pub(super) async fn sls(
        &self,
        request: &Parts,
        message: Encoded<'_>,
        sessions: &impl Sessions,
    ) -> Result<Reply, Cause> {
        let answer = match LogoutMessage::decode(message, self.0.sp.settings().limits())? {
            LogoutMessage::Request(logout) => return self.logout_requested(request, logout, sessions).await,
            LogoutMessage::Response(answer) => answer,
        };
        let id = answer.claimed_in_response_to().map(|id| id.as_untrusted_str().to_owned()).unwrap_or_default();
        let pending = self.0.jar.find::<PendingLogout>(request, &id)?.ok_or_else(|| answer.unexpected())?;
        // The cookie shows that this browser has logged out here, whatever the answer turns out to be.
        let is_incomplete = pending.state() == Some(Outcome::Incomplete.as_str());
        let so_far = if is_incomplete { Outcome::Incomplete } else { Outcome::Here };
        let answered = async {
            let sp = self.provider_for_idp_key(pending.idp()).await?;
            self.take_answer(answer, &sp, pending).await
        };
        Ok(match answered.await {
            Ok(answer) => {
                let confirmed_by = answer.is_complete().then(|| answer.idp());
                let mut reply = self.finish_logout(request, so_far, confirmed_by, answer.return_to());
                self.0.jar.mark_used::<PendingLogout>(&id, &mut reply);
                reply
            }
            Err(cause) => self.fail_after_logout(request, Some(message), cause, so_far),
        })
    }

    async fn take_answer(
        &self,
        answer: Unvalidated<LogoutResponse>,
        sp: &ServiceProvider,
        pending: PendingLogout,
    ) -> Result<Authenticated<LogoutResponse>, Cause> {
        let replay = ReplayObserver::new(&*self.0.store);
        let answer = answer.verify(sp, pending)?.authenticate_async(&replay).await?;
        if replay.has_seen() {
            return Err(replayed());
        }
        if !answer.is_complete() {
            let status = answer.status().code();
            let sub_status = answer.status().sub_code();
            tracing::warn!(idp = answer.idp(), status, sub_status, "SAML logout incomplete at the IdP");
        }
        Ok(answer)
    }

    async fn call_logout_hook(&self, event: impl FnOnce() -> LogoutEvent) -> HeaderMap {
        match &self.0.on_logout {
            Some(hook) => hook(event()).await,
            None => HeaderMap::new(),
        }
    }
}

fn replayed() -> Cause {
    Refusal::new(Code::Replayed, "a new message", "one whose ID has been used").into()
}

/// Has the browser drop the origin's cached pages, for those that were not sent with `no-store`.
fn clear_cache(headers: &mut HeaderMap) {
    headers.append(CLEAR_SITE_DATA, HeaderValue::from_static("\"cache\""));
}

/// Has the browser drop what the applications keep there: the whole site's cookies, and the origin's storage.
pub(super) fn clear_site_data(headers: &mut HeaderMap) {
    headers.append(CLEAR_SITE_DATA, HeaderValue::from_static("\"cache\", \"cookies\", \"storage\""));
}
