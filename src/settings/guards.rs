//! python3-saml's keys that forbid other settings.

use super::SettingsBuilder;
use super::problem::Findings;
use super::values::shown;
use crate::base::legacy::Legacy;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Guards {
    /// `security.rejectDeprecatedAlgorithm` is true.
    pub(super) no_sha1: bool,
    /// `security.allowSingleLabelDomains` is false.
    pub(super) no_single_label_hosts: bool,
}

impl Guards {
    pub(super) fn check(self, settings: &SettingsBuilder, findings: &mut Findings) {
        let idp = settings.idp.as_ref().map(|idp| &*idp.fields);
        if self.no_sha1 && idp.is_some_and(|idp| idp.legacy.contains(&Legacy::Sha1)) {
            let message = "has \"sha1\", which security.rejectDeprecatedAlgorithm forbids; remove one of the two";
            findings.error("idp.allowLegacy", message);
        }
        let (sso, slo) = (idp.and_then(|idp| idp.sso.as_ref()), idp.and_then(|idp| idp.slo.as_ref()));
        for (key, url) in [
            ("sp.assertionConsumerService.url", Some(&settings.acs_url)),
            ("sp.singleLogoutService.url", settings.slo_url.as_ref()),
            ("sp.singleLogoutService.responseUrl", settings.slo_response_url.as_ref()),
            ("sp.singleLogoutService.soapUrl", settings.slo_soap_url.as_ref()),
            ("idp.singleLogoutService.soapUrl", idp.and_then(|idp| idp.slo_soap_url.as_ref())),
            ("idp.singleSignOnService.url", sso.map(|sso| &sso.url)),
            ("idp.singleLogoutService.url", slo.map(|slo| &slo.url)),
            ("idp.singleLogoutService.responseUrl", slo.and_then(|slo| slo.response_url.as_ref())),
        ] {
            if let Some(url) = url.filter(|url| self.no_single_label_hosts && has_single_label_host(url)) {
                let fix = "write the full name, or set security.allowSingleLabelDomains to true";
                findings.error(key, format_args!("{} has a host name with no dot; {fix}", shown(url)));
            }
        }
    }
}

/// An IPv6 address has colons in place of dots.
fn has_single_label_host(url: &str) -> bool {
    let is_single = |host: &str| !host.contains(['.', ':']) && !host.eq_ignore_ascii_case("localhost");
    url.parse::<http::Uri>().is_ok_and(|url| url.host().is_some_and(is_single))
}
