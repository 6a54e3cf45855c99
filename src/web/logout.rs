//! The logout route and the single logout service.

use http::HeaderMap;
use http::request::Parts;

use super::failure::Cause;
use super::{Reply, Saml, Sessions, pages, request};
use crate::base::refusal::Code;
use crate::base::text::printable;
use crate::binding::Encoded;
use crate::identity::Identity;
use crate::protocol::slo::{LogoutMessage, LogoutRequest, LogoutResponse, PendingLogout};
use crate::protocol::state::{Authenticated, Unvalidated};
use crate::store::StoreError;

impl Saml {
    /// Ends the local session first, so that nothing at the IdP can leave the user signed in here.
    pub(super) async fn logout(&self, request: &Parts, sessions: &impl Sessions) -> Result<Reply, Cause> {
        if request::is_cross_origin(request, &self.0.paths.origin) {
            return Err(Cause::CrossOrigin);
        }
        let session = sessions.load(request).await.map_err(Cause::Sessions)?;
        let headers = sessions.end(request).await.map_err(Cause::Sessions)?;
        let user = session.as_ref().map(|session| session.identity());
        if let Some(user) = user {
            tracing::info!(idp = user.idp(), by = "user", "SAML logout");
            if let Err(error) = self.record_own_logout(user).await {
                let (code, cause) = (Code::StoreUnavailable.as_str(), printable(&error.to_string()));
                tracing::warn!(idp = user.idp(), code, cause, "SAML logout not recorded");
            }
        }
        let reply = self.go_on_to_idp(request, user).await.unwrap_or_else(|cause| self.fail(request, None, cause));
        Ok(pages::with_headers(reply, &headers))
    }

    /// Sends the browser to the IdP if both parties do single logout, and otherwise back.
    async fn go_on_to_idp(&self, request: &Parts, user: Option<&Identity>) -> Result<Reply, Cause> {
        let return_to = self.return_to(request)?;
        let Some(user) = user.filter(|user| user.name_id().is_some() && self.0.sp.settings().slo_url().is_some())
        else {
            return Ok(pages::redirect(&return_to));
        };
        let sp = match self.provider_for_idp_key(user.idp()).await {
            Err(Cause::Refused(gone)) if gone.code() == Code::IdpUnknown => return Ok(pages::redirect(&return_to)),
            found => found?,
        };
        if !sp.idp().is_some_and(|idp| idp.fields.slo.is_some() && idp.key() == user.idp()) {
            return Ok(pages::redirect(&return_to));
        }
        let (message, pending) = sp.logout(user).return_to(return_to).start()?;
        let mut reply = message.into_response();
        self.0.jar.keep(request, &pending, sp.now().into(), &mut reply)?;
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
        let logout = self.verify_logout(request, logout, sessions).await?.authenticate_async(&*self.0.store).await?;
        let recorded = self.record_if_signed(&logout).await;
        // With a record in place, a session that cannot be ended now ends at its next use.
        let ended = end_if_named(&logout, request, sessions).await.unwrap_or_default();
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
        let reply = answer.finish().map(|answer| answer.into_response());
        Ok(pages::with_headers(reply.unwrap_or_else(|error| self.fail(request, None, error.into())), &headers))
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
        let answer = answer.verify(&sp, pending)?.authenticate_async(&*self.0.store).await?;
        if !answer.is_complete() {
            let (status, sub_status) = (answer.status().code(), answer.status().sub_code());
            tracing::warn!(idp = answer.idp(), status, sub_status, "SAML logout incomplete at the IdP");
        }
        let mut reply = pages::redirect(answer.return_to().unwrap_or(&self.0.paths.home));
        self.0.jar.spend::<PendingLogout>(&id, &mut reply);
        Ok(reply)
    }
}

/// Ends the session that came with the request, if `logout` means it.
async fn end_if_named(
    logout: &Authenticated<LogoutRequest>,
    request: &Parts,
    sessions: &impl Sessions,
) -> Result<Option<HeaderMap>, StoreError> {
    match sessions.load(request).await? {
        Some(session) if logout.ends(session.identity()) => sessions.end(request).await.map(Some),
        _ => Ok(None),
    }
}
