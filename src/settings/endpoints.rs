//! The one list of the SP's URLs, and the one of an IdP's. Every check of a URL goes through them.

use super::SettingsBuilder;
use super::acs::{KEY, OTHERS_KEY};
use super::idp::IdpFields;

/// A URL of the SP, other than that of an assertion consumer service.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SpUrl {
    Logout,
    LogoutResponse,
    SoapLogout,
    DiscoveryResponse,
}

impl SpUrl {
    pub(super) fn key(self) -> &'static str {
        match self {
            Self::Logout => "sp.singleLogoutService.url",
            Self::LogoutResponse => "sp.singleLogoutService.responseUrl",
            Self::SoapLogout => "sp.singleLogoutService.soapUrl",
            Self::DiscoveryResponse => "sp.discoveryResponseUrl",
        }
    }
}

impl SettingsBuilder {
    pub(super) fn url(&self, which: SpUrl) -> Option<&str> {
        self.urls.get(&which).map(String::as_str)
    }

    pub(super) fn with_url(mut self, which: SpUrl, url: impl Into<String>) -> Self {
        self.urls.insert(which, url.into());
        self
    }

    /// Whether an IdP can send a LogoutRequest, by any binding.
    pub(super) fn takes_logouts(&self) -> bool {
        self.url(SpUrl::Logout).is_some() || self.url(SpUrl::SoapLogout).is_some()
    }

    /// Each URL of the SP, with its key.
    pub(super) fn endpoints(&self) -> impl Iterator<Item = (String, &str)> {
        let main = (format!("{KEY}.url"), self.acs.main.url.as_str());
        let others = self.acs.others.iter().enumerate();
        let others = others.map(|(place, acs)| (format!("{OTHERS_KEY}[{place}].url"), acs.url.as_str()));
        let rest = self.urls.iter().map(|(which, url)| (which.key().to_owned(), url.as_str()));
        [main].into_iter().chain(rest).chain(others)
    }
}

#[cfg(feature = "cli")]
impl super::Settings {
    /// Each URL of the SP, with its key.
    pub(crate) fn endpoints(&self) -> impl Iterator<Item = (String, &str)> {
        self.values.endpoints()
    }
}

impl IdpFields {
    pub(crate) const SOAP_LOGOUT_KEY: &str = "idp.singleLogoutService.soapUrl";
    pub(crate) const ARTIFACT_KEY: &str = "idp.artifactResolutionService";

    /// Each URL of the IdP, with its key.
    pub(crate) fn endpoints(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let single = [
            ("idp.singleSignOnService.url", self.sso.as_ref().map(|sso| &sso.url)),
            ("idp.singleLogoutService.url", self.slo.as_ref().map(|slo| &slo.url)),
            ("idp.singleLogoutService.responseUrl", self.slo.as_ref().and_then(|slo| slo.response_url.as_ref())),
            (Self::SOAP_LOGOUT_KEY, self.slo_soap_url.as_ref()),
        ];
        let resolvers = self.artifact_resolution.values().map(|url| (Self::ARTIFACT_KEY, url.as_str()));
        single.into_iter().filter_map(|(key, url)| Some((key, url?.as_str()))).chain(resolvers)
    }
}
