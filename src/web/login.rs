//! The login route and the assertion consumer service.

use std::time::SystemTime;

use http::request::Parts;
use http::{HeaderMap, StatusCode};

use super::choice::no_idp_chosen;
use super::failure::Cause;
use super::http::{reply, request};
use super::jar::{Jar, Note, Parcel};
use super::logout::{PARCEL, clear_site_data};
use super::{Reply, Saml, Session, Sessions, back_channel, pages};
use crate::base::refusal::{Code, Refusal};
use crate::base::text::{printable, quoted};
use crate::binding::{AcsBinding, Artifact, Encoded};
use crate::error::BuildError;
use crate::identity::Identity;
use crate::protocol::provider::ServiceProvider;
use crate::protocol::sso::artifact::unasked;
use crate::protocol::sso::{LoginBuilder, PendingLogin, Response};
use crate::protocol::state::{Authenticated, Unvalidated};

impl Saml {
    /// Does what the login route does, with options, for a route of the application's own.
    ///
    /// It never goes by the discovery service, on the way back from which the options would be lost.
    ///
    /// ```no_run
    /// # async fn step_up(saml: samlproof::web::Saml, request: http::request::Parts) -> samlproof::web::Reply {
    /// saml.start_login(&request, |login| login.force_authn().return_to("/billing")).await
    /// # }
    /// ```
    pub async fn start_login(
        &self,
        request: &Parts,
        options: impl FnOnce(LoginBuilder<'_>) -> LoginBuilder<'_>,
    ) -> Reply {
        let started = match self.provider_for_login(request).await {
            Ok(sp) => sp.ok_or_else(no_idp_chosen).and_then(|sp| self.login(request, &sp, options)),
            Err(cause) => Err(cause),
        };
        started.unwrap_or_else(|cause| self.fail(request, None, cause))
    }

    /// [`start_login`](Self::start_login), at the IdP with this [key](crate::Idp::key).
    pub async fn start_login_at(
        &self,
        request: &Parts,
        idp: &str,
        options: impl FnOnce(LoginBuilder<'_>) -> LoginBuilder<'_>,
    ) -> Reply {
        let started = self.provider_for_idp_key(idp).await.and_then(|sp| {
            if sp.idp().is_some_and(|own| own.key() == idp) {
                self.login(request, &sp, options)
            } else {
                Err(Cause::Invalid(format!("no IdP has the key {}", quoted(idp))))
            }
        });
        started.unwrap_or_else(|cause| self.fail(request, None, cause))
    }

    pub(super) async fn login_route(&self, request: &Parts) -> Result<Reply, Cause> {
        match self.provider_for_login(request).await? {
            Some(sp) => self.login(request, &sp, |login| login),
            None => self.discover(request),
        }
    }

    fn login(
        &self,
        request: &Parts,
        sp: &ServiceProvider,
        options: impl FnOnce(LoginBuilder<'_>) -> LoginBuilder<'_>,
    ) -> Result<Reply, Cause> {
        // Otherwise any page could fill the browser with cookies, by way of images.
        if request.method.is_safe() && request::is_subresource(request) {
            return Err(Cause::Invalid("a login must start as a page, and not as an image or a fetch".into()));
        }
        let return_to = self.return_to(request)?;
        if self.is_in_foreign_frame(request) {
            let here = self.way_back(request).unwrap_or_else(|| self.0.paths.login_url([]));
            return Ok(pages::log_in_elsewhere(&here));
        }
        let mut login = sp.login().return_to(return_to);
        // The IdP would let the next person at this browser in as the one who has logged out.
        let parcel = self.parcel_in(request);
        let note = self.0.jar.read_note(request, Note::Reauthenticate).or(parcel.reauthenticate.as_deref());
        if sp.idp().is_some_and(|idp| Jar::must_reauthenticate(note, idp.key())) {
            login = login.ask_to_reauthenticate();
        }
        let (message, pending) = options(login).start()?;
        let mut reply = reply::with_headers(message.into_response(), &self.0.jar.unpack(request, &parcel));
        self.0.jar.insert(request, &pending, sp.now().into(), &mut reply)?;
        tracing::debug!(idp = pending.idp(), request = pending.id(), "SAML login started");
        Ok(reply::fit(reply, StatusCode::OK))
    }

    /// Whether `request` loads a frame in which a login must not start.
    pub(super) fn is_in_foreign_frame(&self, request: &Parts) -> bool {
        !self.0.allows_cross_site_frames && request::is_cross_site_frame(request)
    }

    pub(super) async fn acs(
        &self,
        request: &Parts,
        message: Encoded<'_>,
        sessions: &impl Sessions,
    ) -> Result<Reply, Cause> {
        let login = self.authenticate(request, message).await?;
        let answered = login.request_id().map(str::to_owned);
        let mut reply = if self.0.clears_site_data && self.0.jar.had_another_user(request, &self.digest_of(&login)) {
            self.clear_and_start_over(request, &login)
        } else {
            self.admit(request, login, sessions).await?
        };
        reply::append(&mut reply, &self.end_unfinished_session(request, sessions).await);
        if let Some(id) = answered {
            self.0.jar.mark_used::<PendingLogin>(&id, &mut reply);
        }
        Ok(reply)
    }

    /// Takes the last user's cookies and storage from the browser. That would take a new session's cookie too, so the
    /// login is dropped and starts again. The IdP has a session by now, and answers at once.
    fn clear_and_start_over(&self, request: &Parts, login: &Authenticated) -> Reply {
        tracing::info!(idp = login.idp(), "SAML login starts over, as the browser had another user");
        let parameters = [("idp", login.idp())].into_iter().chain(login.return_to().map(|to| ("return_to", to)));
        let note = self.0.jar.read_note(request, Note::Reauthenticate);
        let parcel = Parcel { reauthenticate: note.and_then(|_| self.settled(note, login.idp())), ..Parcel::default() };
        let parcel = self.0.jar.seal_parcel(&parcel, self.0.sp.now().into());
        let mut reply = reply::redirect(&self.0.paths.login_url(parameters.chain([(PARCEL, parcel.as_str())])));
        clear_site_data(reply.headers_mut());
        // A browser that ignores that header must not go round for ever.
        for note in [Note::LastUser, Note::Reauthenticate] {
            reply::append(&mut reply, &self.0.jar.remove_note(request, note));
        }
        reply
    }

    /// What tells one user of a browser from the next. Without a name, each login is another user's.
    fn digest_of(&self, user: &Identity) -> Vec<u8> {
        match (self.0.user_key)(user) {
            Some(key) => key.as_str().into(),
            None => crate::crypto::unique_id().unwrap_or_default().into(),
        }
    }

    async fn admit(&self, request: &Parts, login: Authenticated, sessions: &impl Sessions) -> Result<Reply, Cause> {
        let answered = login.request_id().map(str::to_owned);
        let idp = login.idp().to_owned();
        let assertion = login.assertion_id().to_owned();
        let digest = self.0.clears_site_data.then(|| self.digest_of(&login));
        let admitted = match &self.0.on_login {
            Some(callback) => callback(login).await,
            None => Ok(login),
        };
        let (mut reply, session) = match admitted {
            Ok(login) => {
                let reply = reply::redirect(login.return_to().unwrap_or(&self.0.paths.home));
                match self.start_session(request, login, sessions).await? {
                    Some(headers) => (reply::with_headers(reply, &headers), true),
                    None => return Ok(reply),
                }
            }
            Err(own) => (own, false),
        };
        tracing::info!(idp, request = answered, assertion, session, "SAML login");
        if let note @ Some(_) = self.0.jar.read_note(request, Note::Reauthenticate) {
            reply::append(&mut reply, &self.0.jar.set_note(Note::Reauthenticate, self.settled(note, &idp).as_deref()));
        }
        if session {
            reply::append(&mut reply, &self.0.jar.remove_note(request, Note::LoggedOut));
        }
        if let Some(digest) = digest {
            let note =
                self.0.jar.seal_note(Note::LastUser, &digest, self.0.sp.now().into()).map_err(BuildError::from)?;
            reply::append(&mut reply, &note);
        }
        Ok(reply)
    }

    /// `None` if the IdP's logout has overtaken the assertion.
    async fn start_session(
        &self,
        request: &Parts,
        login: Authenticated,
        sessions: &impl Sessions,
    ) -> Result<Option<HeaderMap>, Cause> {
        let sp = self.provider_for_idp_key(login.idp()).await?;
        let mut session = Session::new(&sp, login, self.0.session_lifetime);
        if !self.revocations().admit(&mut session, &self.0.latest_end).await.map_err(Refusal::from)? {
            tracing::info!(idp = session.identity().idp(), "SAML login dropped, as its user has been logged out since");
            return Ok(None);
        }
        let replaced =
            if sessions.end_is_final() { None } else { sessions.load(request).await.map_err(Cause::Sessions)? };
        let headers = sessions.start(request, session).await.map_err(Cause::Sessions)?;
        // A request in flight could write the session that this one replaces back, with its cookie.
        if let Some(replaced) = replaced
            && let Err(error) = self.revocations().record_end(&replaced, true, false).await
        {
            tracing::warn!(cause = printable(&error.to_string()), "a replaced session was not ended");
        }
        if let Some(hook) = &self.0.on_session_start {
            hook();
        }
        Ok(Some(headers))
    }

    async fn authenticate(&self, request: &Parts, message: Encoded<'_>) -> Result<Authenticated, Cause> {
        let response = if Artifact::is_in(message) {
            self.resolve(request, message).await?
        } else {
            Unvalidated::<Response>::decode(message, self.0.sp.settings().limits())?
        };
        // Some IdPs put InResponseTo into the assertion only. RelayState repeats the request's ID.
        let claimed = response.claimed_in_response_to();
        let pending = match claimed.or(response.relay_state()) {
            Some(id) => self.0.jar.find::<PendingLogin>(request, id.as_untrusted_str())?,
            None => None,
        };
        let verified = match (pending, claimed) {
            (Some(pending), _) => {
                let sp = self.provider_for_idp_key(pending.idp()).await?;
                response.verify(&sp, pending)?
            }
            (None, Some(id)) => {
                let expected = "the cookie of a pending login";
                let found = format!("none for {id}");
                return Err(Refusal::new(Code::InResponseToUnexpected, expected, found).into());
            }
            (None, None) => self.verify_unsolicited(response).await?,
        };
        Ok(match &self.0.login_gate {
            Some(gate) => verified.authenticate_behind(|user| gate(request, user), &*self.0.store).await?,
            None => verified.authenticate_async(&*self.0.store).await?,
        })
    }

    /// The Response that the artifact in `message` stands for.
    async fn resolve(&self, request: &Parts, message: Encoded<'_>) -> Result<Unvalidated<Response>, Cause> {
        self.0.sp.settings().require_acs(AcsBinding::Artifact)?;
        let artifact = Artifact::decode(message)?;
        let (sp, pending) = self.issuer_of(&artifact, request).await?;
        let resolution = artifact.resolve_async(&sp, pending.as_ref(), &*self.0.store).await?;
        let answer = back_channel::send(resolution.request()).await?;
        Ok(resolution.decode(answer)?)
    }

    /// The IdP to ask, and a pending login of this browser there. The Response will tell which login it answers.
    async fn issuer_of(
        &self,
        artifact: &Artifact,
        request: &Parts,
    ) -> Result<(ServiceProvider, Option<PendingLogin>), Cause> {
        if let Some(id) = artifact.relay_state()
            && let Some(pending) = self.0.jar.find::<PendingLogin>(request, id.as_untrusted_str())?
        {
            return Ok((self.provider_for_idp_key(pending.idp()).await?, Some(pending)));
        }
        // The application chose the RelayState, or the IdP lost it.
        let is_issuer = |sp: &ServiceProvider| sp.idp().is_some_and(|idp| artifact.claims_issuer(idp.entity_id()));
        let now = SystemTime::from(self.0.sp.now());
        let mut other = None;
        for pending in self.0.jar.pending::<PendingLogin>(request).into_iter().filter(|each| each.expires() > now) {
            match self.provider_for_idp_key(pending.idp()).await {
                Ok(sp) if is_issuer(&sp) => return Ok((sp, Some(pending))),
                Ok(sp) => other = other.or(Some((sp, Some(pending)))),
                Err(_) => {}
            }
        }
        let chosen = self.provider_for_login(request).await?.filter(|sp| other.is_none() || is_issuer(sp));
        Ok(chosen.map(|sp| (sp, None)).or(other).ok_or_else(unasked)?)
    }
}
