//! The logout that a user starts, from the button to the page that says how far it went.
//!
//! The browser is logged out whatever fails: that needs no store and no IdP.

mod event;
mod from_idp;

use http::header::HeaderName;
use http::request::Parts;
use http::{HeaderMap, HeaderValue, StatusCode};

pub use self::event::LogoutEvent;
use self::from_idp::ReplayObserver;
use super::failure::Cause;
use super::http::reply;
use super::http::request::{self, Fields};
use super::jar::Note;
use super::routes::with_parameters;
use super::{Reply, Route, Saml, Session, Sessions, back_channel, pages};
use crate::base::refusal::{Code, Refusal};
use crate::base::text::printable;
use crate::binding::{Encoded, Outgoing};
use crate::identity::Identity;
use crate::protocol::provider::ServiceProvider;
use crate::protocol::slo::{LogoutMessage, LogoutResponse, PendingLogout};
use crate::protocol::state::{Authenticated, Unvalidated};
use crate::store::StoreError;

const CLEAR_SITE_DATA: HeaderName = HeaderName::from_static("clear-site-data");
/// The parameter with which the logout route shows how a logout went.
const DONE: &str = "done";

/// How far a logout went.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The IdP has confirmed it too.
    Everywhere,
    /// The session here has ended, and the one at the IdP may live on.
    Here,
    /// The browser is logged out, but a copy of its cookie could still be used.
    Incomplete,
}

impl Outcome {
    const ALL: [Self; 3] = [Self::Everywhere, Self::Here, Self::Incomplete];

    fn as_str(self) -> &'static str {
        match self {
            Self::Everywhere => "everywhere",
            Self::Here => "here",
            Self::Incomplete => "incomplete",
        }
    }
}

/// Marks a request that came from a page of another origin which shares the session, as the gateway has checked.
#[derive(Clone, Copy)]
pub(crate) struct FromOwnSite;

/// What became of the session that a browser brought.
struct Ending {
    /// They log the browser out in any case.
    headers: HeaderMap,
    /// Why the session is still there.
    kept: Option<StoreError>,
    /// Why it can come back, though it is gone for now.
    unrecorded: Option<StoreError>,
}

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
        let (session, ending) = self.load_and_end(request, sessions).await;
        let Ending { mut headers, kept, unrecorded } = ending;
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
                let so_far = if unrecorded.is_some() { Outcome::Incomplete } else { Outcome::Here };
                let next = self.go_on(request, user, so_far).await;
                next.unwrap_or_else(|cause| self.fail_after_logout(request, None, cause, so_far))
            }
        };
        clear_cache(&mut headers);
        // The reply's own headers come last, since they may take the note back.
        reply::extend(&mut headers, reply.headers());
        *reply.headers_mut() = headers;
        Ok(reply)
    }

    async fn load_and_end(&self, request: &Parts, sessions: &impl Sessions) -> (Option<Session>, Ending) {
        match sessions.load(request).await {
            Ok(session) => {
                let by_index = self.0.sp.settings().takes_logouts();
                let ending = self.end_session(request, session.as_ref(), by_index, sessions).await;
                (session, ending)
            }
            // A record that cannot be read can often still be deleted. But nobody knows whose end to record.
            Err(error) => {
                let mut ending = self.end_session(request, None, false, sessions).await;
                if ending.kept.is_none() && !sessions.end_is_final() {
                    ending.kept = Some(error);
                }
                (None, ending)
            }
        }
    }

    /// Ends the session that came with `request`. `by_index` ends its siblings of the same session at the IdP too.
    async fn end_session(
        &self,
        request: &Parts,
        session: Option<&Session>,
        by_index: bool,
        sessions: &impl Sessions,
    ) -> Ending {
        let may_return = !sessions.end_is_final();
        let ended = sessions.end(request).await;
        let recorded = match session {
            Some(session) => self.revocations().record_end(session, may_return, by_index).await,
            None => Ok(false),
        };
        match ended {
            Ok(headers) => Ending { headers, kept: None, unrecorded: recorded.err().filter(|_| may_return) },
            Err(error) => {
                // With a record in place, the session ends at its next use.
                let kept = (!matches!(recorded, Ok(true))).then_some(error);
                Ending { headers: self.log_browser_out(request, sessions), kept, unrecorded: None }
            }
        }
    }

    /// The headers that log the browser out without a store.
    fn log_browser_out(&self, request: &Parts, sessions: &impl Sessions) -> HeaderMap {
        let mut headers = sessions.remove_cookie(request);
        // The application's sessions may not know how to remove their cookie, and a request in flight may set it again.
        if headers.is_empty() || !sessions.end_is_final() {
            reply::extend(&mut headers, &self.0.jar.note(Note::LoggedOut));
        }
        headers
    }

    /// Tries again to end the session of a browser that has the note [`Note::LoggedOut`].
    pub(super) async fn complete_earlier_logout(&self, request: &Parts, sessions: &impl Sessions) -> HeaderMap {
        let (_, Ending { mut headers, kept, unrecorded }) = self.load_and_end(request, sessions).await;
        if kept.is_none() && unrecorded.is_none() {
            reply::extend(&mut headers, &self.0.jar.remove_note(request, Note::LoggedOut));
        }
        headers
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
        let return_to = self.given_return_address(request)?;
        match self.tell_idp(user, return_to.as_deref(), so_far).await? {
            ToIdp::Never => Ok(self.finish_logout(so_far, false, return_to.as_deref())),
            ToIdp::Told { is_complete } => Ok(self.finish_logout(so_far, is_complete, return_to.as_deref())),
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
                let mut reply = self.finish_logout(so_far, answer.is_complete(), answer.return_to());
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

    /// The last redirect of a logout.
    fn finish_logout(&self, so_far: Outcome, idp_confirmed: bool, return_to: Option<&str>) -> Reply {
        let outcome = if so_far == Outcome::Here && idp_confirmed { Outcome::Everywhere } else { so_far };
        let mut reply = match return_to.or(self.0.after_logout.as_deref()) {
            // Clearing the cookies takes the note with them, and the logout route then leaves it again.
            Some(address) if !self.0.clears_site_data => reply::redirect(address),
            address => reply::redirect(&self.logged_out_url(outcome, address)),
        };
        if idp_confirmed {
            reply::append(&mut reply, &self.0.jar.remove_note_unseen(Note::Reauthenticate));
        }
        if self.0.clears_site_data {
            clear_site_data(reply.headers_mut());
        }
        reply
    }

    pub(crate) fn logged_out_url(&self, outcome: Outcome, return_to: Option<&str>) -> String {
        let parameters = [(DONE, outcome.as_str())].into_iter().chain(return_to.map(|address| ("return_to", address)));
        with_parameters(self.url(Route::Logout).unwrap_or("/"), parameters)
    }

    /// A GET of the logout route: the button, or how the logout went.
    pub(super) async fn logout_page(&self, request: &Parts, sessions: &impl Sessions) -> Result<Reply, Cause> {
        let done = Fields::of_query(request).get(DONE);
        let outcome = Outcome::ALL.into_iter().find(|outcome| done.as_deref() == Some(outcome.as_str()));
        let Some(outcome) = outcome else { return Ok(pages::confirm_logout(StatusCode::OK)) };
        // Anyone can link here, and the address stays in the history. It must not tell a signed-in user otherwise.
        let Ok(Err(ended)) = self.signed_in(request, sessions).await else {
            return Ok(pages::confirm_logout(StatusCode::OK));
        };
        let mut reply = match self.given_return_address(request)? {
            Some(address) => reply::redirect(&address),
            None => self.logged_out_page(StatusCode::OK, outcome, None, None),
        };
        reply::append(&mut reply, &ended);
        if outcome != Outcome::Everywhere {
            reply::append(&mut reply, &self.0.jar.note(Note::Reauthenticate));
        }
        Ok(reply)
    }

    /// For a failure once the session here has ended. "Sign-on failed" would leave the user wondering whether it has.
    fn fail_after_logout(&self, request: &Parts, message: Option<Encoded<'_>>, cause: Cause, so_far: Outcome) -> Reply {
        self.fail_with(request, message, cause, |failure| {
            self.logged_out_page(failure.status(), so_far, None, Some(failure.reference()))
        })
    }

    fn logged_out_page(
        &self,
        status: StatusCode,
        outcome: Outcome,
        to_idp: Option<&Outgoing>,
        reference: Option<&str>,
    ) -> Reply {
        let login_url = self.0.paths.login_url([]);
        pages::logged_out(status, &pages::LoggedOut { outcome, to_idp, reference, login_url: &login_url })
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
