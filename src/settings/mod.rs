//! The settings of a service provider: a typed builder, and files with php-saml's keys.
//!
//! ```
//! use samlproof::settings::Settings;
//!
//! let settings = Settings::builder("https://app.example.com/saml", "https://app.example.com/saml/acs")
//!     .slo_url("https://app.example.com/saml/slo")
//!     .build()?;
//! println!("{}", settings.metadata()?);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [The manual](crate::manual::settings) lists every key of a settings file.

mod acs;
#[cfg(feature = "fetch")]
mod back_channel;
mod builder;
mod endpoints;
mod extensions;
mod feed;
#[cfg(feature = "fetch")]
mod fetched;
pub(crate) mod file;
mod guards;
mod idp;
mod idp_builder;
mod keys;
pub(crate) mod problem;
mod publication;
mod security;
mod security_check;
#[cfg(test)]
mod tests;
pub(crate) mod values;

/// The `gateway` section of a settings file, as checked values. `docs/gateway.md` describes each key.
#[cfg(feature = "gateway")]
pub mod gateway {
    pub use crate::gateway::config::{
        GatewaySettings, HeaderSettings, IdentitySettings, JwtSettings, Rule, ServerSettings, Storage, UserSource,
    };
}

use std::sync::Arc;

#[cfg(feature = "fetch")]
pub use back_channel::BackChannel;
pub use builder::SettingsBuilder;
#[cfg(feature = "fetch")]
pub(crate) use feed::Feed;
#[cfg(any(test, feature = "cli"))]
pub(crate) use file::idp_section;
#[cfg(feature = "cli")]
pub(crate) use file::parse_data;
pub use idp::Idp;
#[cfg(feature = "cli")]
pub(crate) use idp::IdpFields;
pub use idp_builder::IdpBuilder;
#[cfg(feature = "cli")]
pub(crate) use problem::Topic;
pub use problem::{Problem, SettingsError};
pub use security::{Comparison, RequestedAuthnContext, Security};

use self::endpoints::SpUrl;
use crate::base::debug::debug_only;
use crate::base::limits::Limits;
use crate::crypto::{Certificate, Decryptor, Signer};
use crate::dsig::Signing;
use crate::xml::Canonicalization;

/// Checked settings of a service provider.
///
/// ```
/// use samlproof::Settings;
///
/// let settings = Settings::from_toml(
///     r#"
///     [sp]
///     entityId = "https://app.example.com/saml"
///     assertionConsumerService.url = "https://app.example.com/saml/acs"
///     "#,
/// )?;
/// assert_eq!(settings.acs_url(), "https://app.example.com/saml/acs");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Settings {
    /// Each value as it was given.
    values: Arc<SettingsBuilder>,
    // The rest is derived from them once, since each message needs it.
    /// `None` also when the key is too weak to sign.
    pub(crate) signer: Option<Arc<dyn Signer>>,
    pub(crate) decryptors: Vec<Arc<dyn Decryptor>>,
    /// The ACS's origin and those of `sp.allowedReturnOrigins`, normalised.
    return_origins: Vec<String>,
    warnings: Vec<Problem>,
}

impl Settings {
    /// Starts on settings for the SP that calls itself `entity_id` and takes responses at `acs_url`.
    ///
    /// Both are compared exactly with what the IdP sends, so `acs_url` is the public URL, as a browser sees it.
    pub fn builder(entity_id: impl Into<String>, acs_url: impl Into<String>) -> SettingsBuilder {
        SettingsBuilder::new(entity_id.into(), acs_url.into())
    }

    /// A builder that starts from these settings.
    pub fn to_builder(&self) -> SettingsBuilder {
        SettingsBuilder::clone(&self.values)
    }

    /// The SP's name, which assertions must have as their audience.
    pub fn entity_id(&self) -> &str {
        &self.values.entity_id
    }

    /// The URL of the assertion consumer service.
    pub fn acs_url(&self) -> &str {
        &self.values.acs.main.url
    }

    /// The URL of the single logout service, if there is one.
    pub fn slo_url(&self) -> Option<&str> {
        self.values.url(SpUrl::Logout)
    }

    /// The second URL at which LogoutResponses may come, if there is one.
    pub fn slo_response_url(&self) -> Option<&str> {
        self.values.url(SpUrl::LogoutResponse)
    }

    /// The SP's keys, for an IdP that has these settings.
    pub(crate) fn decryption<'a>(
        &'a self,
        security: &Security,
        legacy: &'a [crate::Legacy],
    ) -> crate::enc::Decryption<'a> {
        let decryptors = &self.decryptors;
        let certificates = self.values.keys.certificates().collect();
        crate::enc::Decryption {
            decryptors,
            certificates,
            legacy,
            reject_cbc: security.reject_cbc,
            limits: self.limits(),
            budget: crate::enc::Budget::default(),
        }
    }

    pub(crate) fn name_id_format(&self) -> Option<&str> {
        self.values.name_id_format.as_deref()
    }

    pub(crate) fn compresses_requests(&self) -> bool {
        self.values.compress_requests
    }

    pub(crate) fn compresses_responses(&self) -> bool {
        self.values.compress_responses
    }

    pub(crate) fn certificate(&self) -> Option<&Certificate> {
        self.values.keys.certificate.as_ref()
    }

    /// The SP's current certificate, and the next.
    pub fn certificates(&self) -> impl Iterator<Item = &Certificate> {
        self.values.keys.certificates()
    }

    /// Where a return address may lead: the ACS's origin, and those of `sp.allowedReturnOrigins`.
    pub fn return_origins(&self) -> &[String] {
        &self.return_origins
    }

    /// The URL at which the SP takes LogoutRequests over SOAP, if there is one.
    pub fn slo_soap_url(&self) -> Option<&str> {
        self.values.url(SpUrl::SoapLogout)
    }

    /// Whether an IdP can send it a LogoutRequest, by any binding.
    #[cfg(feature = "web")]
    pub(crate) fn takes_logouts(&self) -> bool {
        self.values.takes_logouts()
    }

    /// What the SP signs, and what it insists on.
    pub fn security(&self) -> &Security {
        &self.values.security
    }

    /// The bounds on received messages.
    pub fn limits(&self) -> &Limits {
        &self.values.limits
    }

    /// The identity provider, if there is one.
    pub fn idp(&self) -> Option<&Idp> {
        self.values.idp.as_ref()
    }

    /// What deserves a look, though it did not stop the settings from loading.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// The SP's key with the algorithms of `security`, unless it has none that can sign.
    pub(crate) fn signing(&self, security: &Security) -> Option<Signing<'_>> {
        self.signer.as_deref().map(|signer| Signing {
            signer,
            certificate: self.certificate(),
            algorithm: security.signature_algorithm.unwrap_or_else(|| signer.key_kind().default_algorithm()),
            digest: security.digest_algorithm,
            canonicalization: Canonicalization::Exclusive,
            prefixes: "",
        })
    }
}

#[cfg(feature = "gateway")]
impl Settings {
    /// What `idp.metadataFile` or `idp.metadataUrl` said when the settings were loaded.
    pub(crate) fn idp_metadata(&self) -> Option<&crate::metadata::IdpMetadata> {
        self.values.idp_metadata.as_ref()
    }
}

debug_only!(Settings, |it|
    entity_id: it.entity_id(), acs_url: it.acs_url(), slo_url: it.slo_url(), keys: it.values.keys, security: it.security(),
    idp: it.idp()
);
