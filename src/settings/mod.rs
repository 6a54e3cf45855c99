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
mod extensions;
mod feed;
#[cfg(feature = "fetch")]
mod fetched;
mod file;
#[cfg(feature = "gateway")]
pub mod gateway;
mod guards;
mod idp;
mod idp_builder;
mod keys;
mod problem;
mod publication;
mod security;
mod security_check;
#[cfg(test)]
mod tests;
mod values;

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
pub use idp_builder::IdpBuilder;
#[cfg(feature = "cli")]
pub(crate) use problem::Topic;
pub use problem::{Problem, SettingsError};
pub use security::{Comparison, RequestedAuthnContext, Security};

use crate::base::debug::debug_only;
use crate::base::limits::Limits;
use crate::binding::Acs;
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
    pub(crate) entity_id: String,
    pub(crate) acs_url: String,
    /// Every assertion consumer service, the one at `acs_url` first.
    pub(crate) acs: Vec<Acs>,
    pub(crate) slo_url: Option<String>,
    pub(crate) slo_response_url: Option<String>,
    pub(crate) name_id_format: Option<String>,
    pub(crate) certificate: Option<Certificate>,
    /// `None` also when the key is too weak to sign.
    pub(crate) signer: Option<Arc<dyn Signer>>,
    pub(crate) decryptors: Vec<Arc<dyn Decryptor>>,
    pub(crate) security: Security,
    pub(crate) limits: Limits,
    pub(crate) compress_requests: bool,
    pub(crate) compress_responses: bool,
    /// Where a return address may lead, as `url::origin` writes them. The ACS's own is among them.
    pub(crate) return_origins: Vec<String>,
    pub(crate) idp: Option<Idp>,
    warnings: Vec<Problem>,
    source: Arc<SettingsBuilder>,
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
        SettingsBuilder::clone(&self.source)
    }

    /// The SP's name, which assertions must have as their audience.
    pub fn entity_id(&self) -> &str {
        &self.entity_id
    }

    /// The URL of the assertion consumer service.
    pub fn acs_url(&self) -> &str {
        &self.acs_url
    }

    /// The URL of the single logout service, if there is one.
    pub fn slo_url(&self) -> Option<&str> {
        self.slo_url.as_deref()
    }

    /// The second URL at which LogoutResponses may come, if there is one.
    pub fn slo_response_url(&self) -> Option<&str> {
        self.slo_response_url.as_deref()
    }

    /// The SP's keys, for an IdP that has these settings.
    pub(crate) fn decryption<'a>(
        &'a self,
        security: &Security,
        legacy: &'a [crate::Legacy],
    ) -> crate::enc::Decryption<'a> {
        let (decryptors, certificates) = (&self.decryptors, self.source.keys.certificates().collect());
        crate::enc::Decryption {
            decryptors,
            certificates,
            legacy,
            reject_cbc: security.reject_cbc,
            limits: &self.limits,
            budget: crate::enc::Budget::default(),
        }
    }

    /// The SP's current certificate, and the next.
    pub fn certificates(&self) -> impl Iterator<Item = &Certificate> {
        self.source.keys.certificates()
    }

    /// Where a return address may lead: the ACS's origin, and those of `sp.allowedReturnOrigins`.
    pub fn return_origins(&self) -> &[String] {
        &self.return_origins
    }

    /// The URL at which the SP takes LogoutRequests over SOAP, if there is one.
    pub fn slo_soap_url(&self) -> Option<&str> {
        self.source.slo_soap_url.as_deref()
    }

    /// Whether an IdP can send it a LogoutRequest, by any binding.
    #[cfg(feature = "web")]
    pub(crate) fn takes_logouts(&self) -> bool {
        self.slo_url.is_some() || self.slo_soap_url().is_some()
    }

    /// What the SP signs, and what it insists on.
    pub fn security(&self) -> &Security {
        &self.security
    }

    /// The bounds on received messages.
    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// The identity provider, if there is one.
    pub fn idp(&self) -> Option<&Idp> {
        self.idp.as_ref()
    }

    /// What deserves a look, though it did not stop the settings from loading.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// The SP's key with the algorithms of `security`, unless it has none that can sign.
    pub(crate) fn signing(&self, security: &Security) -> Option<Signing<'_>> {
        self.signer.as_deref().map(|signer| Signing {
            signer,
            certificate: self.certificate.as_ref(),
            algorithm: security.signature_algorithm.unwrap_or_else(|| signer.key_kind().default_algorithm()),
            digest: security.digest_algorithm,
            canonicalization: Canonicalization::Exclusive,
            prefixes: "",
        })
    }
}

#[cfg(feature = "cli")]
impl Settings {
    /// What `idp.metadataFile` or `idp.metadataUrl` said when the settings were loaded.
    pub(crate) fn idp_metadata(&self) -> Option<&crate::metadata::IdpMetadata> {
        self.source.idp_metadata.as_ref()
    }
}

debug_only!(Settings, |it|
    entity_id: it.entity_id, acs_url: it.acs_url, slo_url: it.slo_url, keys: it.source.keys, security: it.security, idp: it.idp
);
