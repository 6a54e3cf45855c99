//! The logout route and the single logout service.

use std::sync::OnceLock;

use http::HeaderMap;
use http::request::Parts;

use super::failure::Cause;
use super::http::{reply, request};
use super::{Reply, Route, Saml, Session, Sessions, Store, back_channel};
use crate::base::refusal::Code;
use crate::base::text::printable;
use crate::binding::Encoded;
use crate::identity::Identity;
use crate::protocol::provider::ServiceProvider;
use crate::protocol::slo::{LogoutMessage, LogoutRequest, LogoutResponse, PendingLogout};
use crate::protocol::state::{Authenticated, Unvalidated};
use crate::store::{AsyncReplayStore, Insertion, ReplayEntry, StoreError, StoreFuture};

impl Saml {
    /// Ends the local session first, so that nothing at the IdP can leave the user signed in here.
    pub(super) async fn logout(&self, request: &Parts, sessions: &impl Sessions) -> Result<Reply, Cause> {
        if request::is_cross_origin(request, &self.0.paths.origin) {
            return Err(Cause::CrossOrigin);
        }
        let session = sessions.load(request).await.map_err(Cause::Sessions)?;
        let ended = sessions.end(request).await;
        if let Some(session) = &session {
            let idp = session.identity().idp();
            tracing::info!(idp, by = "user", "SAML logout");
            if let Err(error) = self.record_own_logout(session, sessions.end_is_final()).await {
                let code = Code::StoreUnavailable.as_str();
                let cause = printable(&error.to_string());
                tracing::warn!(idp, code, cause, "SAML logout not recorded");
            }
        }
        let headers = ended.map_err(Cause::Sessions)?;
        let user = session.as_ref().map(Session::identity);
        let reply = self.go_on_to_idp(request, user).await.unwrap_or_else(|cause| self.fail(request, None, cause));
        Ok(reply::with_headers(reply, &headers))
    }

    /// Sends the browser to the IdP if both parties do single logout, and otherwise back.
    async fn go_on_to_idp(&self, request: &Parts, user: Option<&Identity>) -> Result<Reply, Cause> {
        let return_to = self.return_to(request)?;
        let settings = self.0.sp.settings();
        let may_go_on = settings.takes_logouts() || settings.idp().is_some_and(|idp| idp.fields.prefers_soap_logout);
        let Some(user) = user.filter(|user| user.name_id().is_some() && may_go_on) else {
            return Ok(reply::redirect(&return_to));
        };
        let sp = self.provider_for_user(user).await?;
        if let Some(sp) = sp.as_ref().filter(|sp| back_channel::logs_out_over_soap(sp)) {
            return self.log_out_over_soap(sp, user).await.map(|()| reply::redirect(&return_to));
        }
        let has_logout = |sp: &ServiceProvider| sp.idp().is_some_and(|idp| idp.fields.slo.is_some());
        let Some(sp) = sp.filter(|sp| settings.slo_url().is_some() && has_logout(sp)) else {
            return Ok(reply::redirect(&return_to));
        };
        let (message, pending) = sp.logout(user).return_to(return_to).start()?;
        let mut reply = message.into_response();
        self.0.jar.insert(request, &pending, sp.now().into(), &mut reply)?;
        Ok(reply)
    }

    pub(super) async fn sls(
        &self,
        request: &Parts,
        message: Encoded<'_>,
        sessions: &impl Sessions,
    ) -> Result<Reply, Cause> {
        match LogoutMessage::decode(message, self.0.sp.settings().limits())? {
            LogoutMessage::Request(logout) => self.logout_requested(request, logout, sessions).await,
            LogoutMessage::Response(answer) => self.logout_answered(request, answer).await,
        }
    }

    async fn logout_requested(
        &self,
        request: &Parts,
        logout: Unvalidated<LogoutRequest>,
        sessions: &impl Sessions,
    ) -> Result<Reply, Cause> {
        let store = OptionalReplayCheck::new(&*self.0.store);
        let logout = self.verify_logout(request, logout, sessions).await?.authenticate_async(&store).await?;
        let recorded = match store.outage.get() {
            // The request may be a replay, which must not reach the user's later sessions elsewhere.
            Some(error) => Err((Code::StoreUnavailable, printable(&error.to_string()))),
            None => self.record_if_signed(&logout).await,
        };
        // With a record in place, a session that cannot be ended now ends at its next use.
        let ended = self.end_if_named(&logout, request, sessions).await.unwrap_or_default();
        let answer = match recorded {
            Err((code, cause)) if logout.is_signed() || ended.is_none() => {
                tracing::warn!(idp = logout.idp(), code = code.as_str(), cause, "SAML logout not carried out");
                logout.answer().failed()
            }
            _ => {
                tracing::info!(idp = logout.idp(), by = "idp", "SAML logout");
                logout.answer()
            }
        };
        let headers = ended.unwrap_or_default();
        let reply = answer.into_response();
        Ok(reply::with_headers(reply.unwrap_or_else(|error| self.fail(request, None, error.into())), &headers))
    }

    /// Anyone can write an unsigned request. A record of it would let them end any session, and fill the store.
    async fn record_if_signed(&self, logout: &Authenticated<LogoutRequest>) -> Result<(), (Code, String)> {
        if !logout.is_signed() {
            return Err((Code::LogoutNotSigned, "an unsigned request ends only a session that comes with it".into()));
        }
        self.record_logout(logout).await.map_err(|error| (Code::StoreUnavailable, printable(&error.to_string())))
    }

    async fn logout_answered(&self, request: &Parts, answer: Unvalidated<LogoutResponse>) -> Result<Reply, Cause> {
        let id = answer.claimed_in_response_to().map(|id| id.as_untrusted_str().to_owned()).unwrap_or_default();
        let pending = self.0.jar.find::<PendingLogout>(request, &id)?.ok_or_else(|| answer.unexpected())?;
        let sp = self.provider_for_idp_key(pending.idp()).await?;
        let answer = self.take_logout_answer(answer, &sp, pending).await?;
        let mut reply = reply::redirect(answer.return_to().unwrap_or(&self.0.paths.home));
        self.0.jar.mark_used::<PendingLogout>(&id, &mut reply);
        Ok(reply)
    }

    async fn take_logout_answer(
        &self,
        answer: Unvalidated<LogoutResponse>,
        sp: &ServiceProvider,
        pending: PendingLogout,
    ) -> Result<Authenticated<LogoutResponse>, Cause> {
        let answer = answer.verify(sp, pending)?.authenticate_async(&OptionalReplayCheck::new(&*self.0.store)).await?;
        if !answer.is_complete() {
            let status = answer.status().code();
            let sub_status = answer.status().sub_code();
            tracing::warn!(idp = answer.idp(), status, sub_status, "SAML logout incomplete at the IdP");
        }
        Ok(answer)
    }

    /// Whether a request to the single logout service is for SOAP, which may have the same URL.
    pub(super) fn is_soap(&self, request: &Parts) -> bool {
        let is_xml = request::header(&request.headers, "content-type");
        is_xml.is_some_and(|value| value.to_ascii_lowercase().contains("xml"))
            && self.0.sp.settings().slo_soap_url().is_some()
            && self.url(Route::SoapLogout).is_none()
    }

    /// Takes an IdP's LogoutRequest. It comes with no cookie, so the record in the store is what ends sessions.
    pub(super) async fn soap_logout(&self, request: &Parts, body: &[u8], sessions: &impl Sessions) -> Reply {
        let message = Encoded::Soap(body);
        let reply = match Unvalidated::<LogoutRequest>::decode(message, self.0.sp.settings().limits()) {
            Ok(logout) => self.logout_requested(request, logout, sessions).await,
            Err(refusal) => Err(refusal.into()),
        };
        reply.unwrap_or_else(|cause| {
            let fault = match &cause {
                Cause::Refused(refusal) => crate::back_channel::fault(refusal),
                _ => crate::binding::soap::fault("Server", "sp-failed"),
            };
            // The failure is logged, and the hook sees it. Its page is for a browser.
            self.fail(request, Some(message), cause);
            fault
        })
    }

    /// Logs `user` out at the IdP of `sp`, with no trip for the browser.
    async fn log_out_over_soap(&self, sp: &ServiceProvider, user: &Identity) -> Result<(), Cause> {
        let (request, pending) = sp.logout(user).start_soap()?;
        let answer = back_channel::send(&request).await?;
        let answer = Unvalidated::<LogoutResponse>::decode(Encoded::Soap(&answer), sp.settings().limits())?;
        self.take_logout_answer(answer, sp, pending).await.map(drop)
    }

    /// Ends the session that came with the request, if `logout` means it.
    async fn end_if_named(
        &self,
        logout: &Authenticated<LogoutRequest>,
        request: &Parts,
        sessions: &impl Sessions,
    ) -> Result<Option<HeaderMap>, StoreError> {
        let named = sessions.load(request).await?.filter(|session| logout.ends(session.identity()));
        let Some(session) = named else { return Ok(None) };
        let headers = sessions.end(request).await?;
        // An unsigned request leaves no record of its own.
        if !logout.is_signed() && !sessions.end_is_final() {
            self.record_session_end(&session).await?;
        }
        Ok(Some(headers))
    }
}

/// The replay check of a logout message, which lets it pass while the store is down and notes that. Never for a login.
///
/// Refusing would leave a user signed in who has asked to leave. A replay can at worst end the session that brings it.
struct OptionalReplayCheck<'a> {
    store: &'a dyn Store,
    outage: OnceLock<StoreError>,
}

impl<'a> OptionalReplayCheck<'a> {
    fn new(store: &'a dyn Store) -> Self {
        Self { store, outage: OnceLock::new() }
    }
}

impl AsyncReplayStore for OptionalReplayCheck<'_> {
    fn insert_async<'a>(&'a self, entry: &'a ReplayEntry) -> StoreFuture<'a, Insertion> {
        Box::pin(async move {
            self.store.insert_async(entry).await.or_else(|error| {
                self.outage.get_or_init(|| error);
                Ok(Insertion::First)
            })
        })
    }
}
