//! Calling an IdP from the routes, which a build can do only with the feature `fetch`.

use crate::back_channel::SoapRequest;
use crate::base::refusal::Refusal;
use crate::binding::AcsBinding;
use crate::protocol::provider::ServiceProvider;
use crate::settings::{Settings, SettingsError};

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
pub(super) async fn send(request: &SoapRequest) -> Result<Vec<u8>, Refusal> {
    request.send_async().await
}

#[cfg(not(feature = "fetch"))]
pub(super) async fn send(_: &SoapRequest) -> Result<Vec<u8>, Refusal> {
    let refusal = Refusal::new(crate::Code::BackChannelFailed, "a client", "a build without one");
    Err(refusal.with_hint(format!("This {NEEDS_FETCH}.")))
}
