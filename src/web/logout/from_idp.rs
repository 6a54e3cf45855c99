//! The logout that an IdP asks for, through the browser or over SOAP.

use std::sync::OnceLock;

use http::HeaderMap;
use http::request::Parts;

use super::{LogoutEvent, clear_cache, replayed};
use crate::back_channel;
use crate::base::refusal::Code;
use crate::base::text::printable;
use crate::binding::{Encoded, soap};
use crate::protocol::slo::LogoutRequest;
use crate::protocol::state::{Authenticated, Unvalidated};
use crate::store::{AsyncReplayStore, Insertion, ReplayEntry, StoreError, StoreFuture};
use crate::web::failure::Cause;
use crate::web::http::{reply, request};
use crate::web::{Reply, Route, Saml, Session, Sessions};

impl Saml {
    pub(super) async fn logout_requested(
        &self,
        request: &Parts,
        logout: Unvalidated<LogoutRequest>,
        sessions: &impl Sessions,
    ) -> Result<Reply, Cause> {
        let replay = ReplayObserver::new(&*self.0.store);
        let logout = self.verify_logout(request, logout, sessions).await?.authenticate_async(&replay).await?;
        let (failure, mut headers, named) = if logout.is_signed() {
            let recorded = self.record_once(&logout, replay.is_first()).await;
            if matches!(recorded, Ok(false)) {
                return Err(replayed());
            }
            let (headers, named) = self.end_for_signed(&logout, recorded.is_ok(), request, sessions).await;
            (recorded.err().map(|error| (Code::StoreUnavailable, error)), headers, named)
        } else {
            self.end_for_unsigned(&logout, request, sessions).await
        };
        if named.is_some() {
            clear_cache(&mut headers);
        }
        if logout.is_signed() || named.is_some() {
            let event = || LogoutEvent::by_idp(request, &logout, named.as_ref().map(Session::identity));
            reply::extend(&mut headers, &self.call_logout_hook(event).await);
        }
        let answer = match failure {
            Some((code, error)) => {
                let cause = printable(&error.to_string());
                tracing::warn!(idp = logout.idp(), code = code.as_str(), cause, "SAML logout not carried out");
                logout.answer().failed()
            }
            None => {
                tracing::info!(idp = logout.idp(), by = "idp", "SAML logout");
                logout.answer()
            }
        };
        let reply = answer.into_response().unwrap_or_else(|error| self.fail(request, None, error.into()));
        Ok(reply::with_headers(reply, &headers))
    }

    /// Records the request, and gives `false` if that has been done before.
    ///
    /// A replay must not reach the user's later sessions. But the replay store cannot tell one alone: the IdP may be
    /// trying again after the record failed, and the replay store may be full while logouts still have room.
    async fn record_once(&self, logout: &Authenticated<LogoutRequest>, is_new: bool) -> Result<bool, StoreError> {
        let revocations = self.revocations();
        if !is_new && revocations.has_request(logout).await? {
            return Ok(false);
        }
        revocations.record_request(logout).await.map(|()| true)
    }

    /// Deals with the session of the browser that brought the request, and gives it if the request names it.
    async fn end_for_signed(
        &self,
        logout: &Authenticated<LogoutRequest>,
        is_recorded: bool,
        request: &Parts,
        sessions: &impl Sessions,
    ) -> (HeaderMap, Option<Session>) {
        match sessions.load(request).await {
            Ok(Some(session)) if logout.ends(session.identity()) => {
                let headers = sessions.end(request).await.unwrap_or_else(|_| self.log_browser_out(request, sessions));
                (headers, Some(session))
            }
            Ok(Some(_)) => (HeaderMap::new(), None),
            // Its session cannot be read, or its cookie has stayed behind on a POST from another site. Nothing else
            // would log the browser out, so it is taken to be the one that is meant.
            _ if !is_recorded && !logout.came_over_soap() => (self.log_browser_out(request, sessions), None),
            _ => (HeaderMap::new(), None),
        }
    }

    /// Anyone can write an unsigned request. A record of it would let them end any session, and fill the store.
    async fn end_for_unsigned(
        &self,
        logout: &Authenticated<LogoutRequest>,
        request: &Parts,
        sessions: &impl Sessions,
    ) -> (Option<(Code, StoreError)>, HeaderMap, Option<Session>) {
        match sessions.load(request).await {
            Ok(Some(session)) if logout.ends(session.identity()) => {
                let ending = self.end_session(request, Some(&session), false, sessions).await;
                let failure = ending.kept.or(ending.unrecorded).map(|error| (Code::StoreUnavailable, error));
                (failure, ending.headers, Some(session))
            }
            Ok(_) => {
                let why = StoreError::new("an unsigned request ends only a session that comes with it");
                (Some((Code::LogoutNotSigned, why)), HeaderMap::new(), None)
            }
            Err(error) => (Some((Code::SessionsUnavailable, error)), HeaderMap::new(), None),
        }
    }

    /// Whether a POST to this route is for SOAP, which may share its URL with the single logout service.
    pub(in crate::web) fn is_soap(&self, route: Route, request: &Parts) -> bool {
        let is_xml = |kind: &str| kind.to_ascii_lowercase().contains("xml");
        let is_shared = self.0.sp.settings().slo_soap_url().is_some() && self.url(Route::SoapLogout).is_none();
        route == Route::SoapLogout
            || (route == Route::Sls
                && is_shared
                && request::header(&request.headers, "content-type").is_some_and(is_xml))
    }

    /// Takes an IdP's LogoutRequest. It comes with no cookie, so the record in the store is what ends sessions.
    pub(in crate::web) async fn soap_logout(&self, request: &Parts, body: &[u8], sessions: &impl Sessions) -> Reply {
        let message = Encoded::Soap(body);
        let reply = match Unvalidated::<LogoutRequest>::decode(message, self.0.sp.settings().limits()) {
            Ok(logout) => self.logout_requested(request, logout, sessions).await,
            Err(refusal) => Err(refusal.into()),
        };
        reply.unwrap_or_else(|cause| self.soap_fault(request, Some(message), cause))
    }

    pub(in crate::web) fn soap_fault(&self, request: &Parts, message: Option<Encoded<'_>>, cause: Cause) -> Reply {
        let fault = match &cause {
            Cause::Refused(refusal) => back_channel::fault(refusal),
            _ => soap::fault("Server", Code::SpFailed.as_str()),
        };
        // The failure is logged, and the hook sees it. Its page is for a browser.
        self.fail(request, message, cause);
        fault
    }
}

/// The replay check of a logout message. It lets the message pass, and notes what the store said. Never for a login.
///
/// Refusing while the store fails would leave a user signed in who has asked to leave.
pub(super) struct ReplayObserver<'a> {
    store: &'a dyn AsyncReplayStore,
    answer: OnceLock<Insertion>,
}

impl<'a> ReplayObserver<'a> {
    pub(super) fn new(store: &'a dyn AsyncReplayStore) -> Self {
        Self { store, answer: OnceLock::new() }
    }

    fn is_first(&self) -> bool {
        self.answer.get() == Some(&Insertion::First)
    }

    pub(super) fn has_seen(&self) -> bool {
        self.answer.get() == Some(&Insertion::Seen)
    }
}

impl AsyncReplayStore for ReplayObserver<'_> {
    fn insert_async<'a>(&'a self, entry: &'a ReplayEntry) -> StoreFuture<'a, Insertion> {
        Box::pin(async move {
            if let Ok(answer) = self.store.insert_async(entry).await {
                self.answer.get_or_init(|| answer);
            }
            Ok(Insertion::First)
        })
    }
}
