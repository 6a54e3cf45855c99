//! What the routes do over the back channel: resolve artifacts, and take and send logouts over SOAP.

use std::time::SystemTime;

use http::header::CONTENT_TYPE;
use http::request::Parts;

use super::failure::Cause;
use super::{Reply, Route, Saml, Sessions};
use crate::back_channel::{self, Artifact, SoapRequest};
use crate::base::refusal::Refusal;
use crate::binding::{AcsBinding, Encoded};
use crate::identity::Identity;
use crate::protocol::provider::ServiceProvider;
use crate::protocol::slo::{LogoutRequest, LogoutResponse};
use crate::protocol::sso::artifact::unasked;
use crate::protocol::sso::{PendingLogin, Response};
use crate::protocol::state::Unvalidated;
use crate::settings::{Settings, SettingsError};

impl Saml {
    /// The Response that the artifact in `message` stands for.
    pub(super) async fn resolve(&self, request: &Parts, message: Encoded<'_>) -> Result<Unvalidated<Response>, Cause> {
        self.0.sp.settings().require_acs(AcsBinding::Artifact)?;
        let artifact = Artifact::decode(message)?;
        let (sp, pending) = self.issuer_of(&artifact, request).await?;
        let resolution = artifact.resolve_async(&sp, pending.as_ref(), &*self.0.store).await?;
        let answer = send(resolution.request()).await?;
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
        let (now, mut other) = (SystemTime::from(self.0.sp.now()), None);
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

    /// Whether a request to the single logout service is for SOAP, which may have the same URL.
    pub(super) fn is_soap(&self, request: &Parts) -> bool {
        let is_xml = request.headers.get(CONTENT_TYPE).and_then(|value| value.to_str().ok());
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
                Cause::Refused(refusal) => back_channel::fault(refusal),
                _ => crate::binding::soap::fault("Server", "sp-failed"),
            };
            // The failure is logged, and the hook sees it. Its page is for a browser.
            self.fail(request, Some(message), cause);
            fault
        })
    }

    /// Logs `user` out at the IdP of `sp`, with no trip for the browser.
    pub(super) async fn log_out_over_soap(&self, sp: &ServiceProvider, user: &Identity) -> Result<(), Cause> {
        let (request, pending) = sp.logout(user).start_soap()?;
        let answer = send(&request).await?;
        let answer = Unvalidated::<LogoutResponse>::decode(Encoded::Soap(&answer), sp.settings().limits())?;
        self.take_logout_answer(answer, sp, pending).await.map(drop)
    }
}

const NEEDS_FETCH: &str = "needs samlproof's feature \"fetch\", whose client calls the IdP";

/// Refuses settings that would have the routes call an IdP, in a build that cannot.
pub(super) fn check(settings: &Settings) -> Result<(), SettingsError> {
    let key = match settings.idp() {
        _ if cfg!(feature = "fetch") => return Ok(()),
        _ if settings.require_acs(AcsBinding::Artifact).is_ok() => "sp.assertionConsumerService.binding",
        Some(idp) if idp.fields.prefers_soap_logout => "idp.singleLogoutService.binding",
        _ => return Ok(()),
    };
    Err(SettingsError::single(key, NEEDS_FETCH))
}

/// Whether a logout that starts here goes over SOAP. The browser is preferred (Profiles §4.4.3.1).
pub(super) fn logs_out_over_soap(sp: &ServiceProvider) -> bool {
    let settings = sp.settings();
    sp.idp().filter(|idp| idp.fields.slo_soap_url.is_some()).is_some_and(|idp| {
        let by_browser = idp.fields.slo.is_some() && settings.slo_url().is_some();
        idp.fields.prefers_soap_logout || (cfg!(feature = "fetch") && !by_browser && settings.slo_soap_url().is_some())
    })
}

#[cfg(feature = "fetch")]
async fn send(request: &SoapRequest) -> Result<Vec<u8>, Refusal> {
    request.send_async().await
}

#[cfg(not(feature = "fetch"))]
async fn send(_: &SoapRequest) -> Result<Vec<u8>, Refusal> {
    let refusal = Refusal::new(crate::Code::BackChannelFailed, "a client", "a build without one");
    Err(refusal.with_hint(format!("This {NEEDS_FETCH}.")))
}
