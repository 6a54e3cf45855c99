//! What metadata says about one identity provider.

use std::time::{Duration, SystemTime};

use super::{Lifetime, Listing, MetadataReader};
use crate::base::refusal::Refusal;
use crate::crypto::Certificate;

/// An identity provider as its metadata describes it (Metadata §2.4.3).
///
/// Its text is the publisher's, so escape it for display.
///
/// ```no_run
/// let metadata = samlproof::metadata::IdpMetadata::parse(std::fs::read("idp-metadata.xml")?)?;
/// for service in metadata.sso() {
///     println!("{} by {}", service.location(), service.binding());
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct IdpMetadata {
    pub(super) entity_id: String,
    pub(super) sso: Vec<Service>,
    pub(super) slo: Vec<Service>,
    pub(super) signing: Vec<Certificate>,
    pub(super) signing_sha256: Vec<String>,
    pub(super) encryption: Vec<Certificate>,
    pub(super) name_id_formats: Vec<String>,
    pub(super) wants_signed_requests: bool,
    /// `None` if it has no `shibmd:Scope`, usable or not.
    pub(crate) scopes: Option<Vec<String>>,
    pub(super) listing: Listing,
    pub(crate) lifetime: Lifetime,
    pub(super) warnings: Vec<String>,
}

impl IdpMetadata {
    /// Reads metadata that describes exactly one IdP and has not expired. No signature is checked.
    ///
    /// # Errors
    ///
    /// As for [`MetadataReader::read`].
    pub fn parse(xml: impl AsRef<[u8]>) -> Result<Self, Refusal> {
        MetadataReader::new().read(xml)
    }

    /// The name that the IdP gives itself.
    pub fn entity_id(&self) -> &str {
        &self.entity_id
    }

    /// Where it takes AuthnRequests: the first location of each binding, in order.
    pub fn sso(&self) -> &[Service] {
        &self.sso
    }

    /// Where it takes logout messages: the first location of each binding, in order.
    pub fn slo(&self) -> &[Service] {
        &self.slo
    }

    /// The distinct certificates that it may sign with, in order, but for those in [`warnings`](Self::warnings).
    pub fn signing_certificates(&self) -> &[Certificate] {
        &self.signing
    }

    /// The SHA-256 fingerprint of each distinct signing certificate, usable or not, in lower-case hexadecimal.
    pub fn signing_sha256(&self) -> &[String] {
        &self.signing_sha256
    }

    /// The distinct certificates that it decrypts with, in order.
    pub fn encryption_certificates(&self) -> &[Certificate] {
        &self.encryption
    }

    /// The kinds of NameID that it offers, as URIs.
    pub fn name_id_formats(&self) -> &[String] {
        &self.name_id_formats
    }

    /// Whether it asks for signed AuthnRequests.
    pub fn wants_signed_requests(&self) -> bool {
        self.wants_signed_requests
    }

    /// The domains that its scoped attributes may have, from `shibmd:Scope`. Regular expressions are left out.
    pub fn scopes(&self) -> &[String] {
        self.scopes.as_deref().unwrap_or_default()
    }

    /// Its display names and entity categories.
    pub fn listing(&self) -> &Listing {
        &self.listing
    }

    /// The earliest `validUntil` of the role, the entity and the aggregates around it.
    pub fn valid_until(&self) -> Option<SystemTime> {
        self.lifetime.valid_until.map(Into::into)
    }

    /// The shortest `cacheDuration` of the role, the entity and the aggregates around it.
    pub fn cache_duration(&self) -> Option<Duration> {
        self.lifetime.cache_duration
    }

    /// Why each key or scope that could not be used was passed over. These are safe to log.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// An endpoint in metadata, with any binding (Metadata §2.2.2).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Service {
    pub(super) binding: String,
    pub(super) location: String,
    pub(super) response_location: Option<String>,
}

impl Service {
    /// The binding's URI.
    pub fn binding(&self) -> &str {
        &self.binding
    }

    /// Where messages go. It has not been checked to be a URL.
    pub fn location(&self) -> &str {
        &self.location
    }

    /// Where responses go, if that is elsewhere.
    pub fn response_location(&self) -> Option<&str> {
        self.response_location.as_deref()
    }
}
