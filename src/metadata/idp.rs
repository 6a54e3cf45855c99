//! What metadata says about one identity provider.

use std::time::{Duration, SystemTime};

use super::{Lifetime, Listing, MetadataReader, Service, Warnings};
use crate::base::refusal::Refusal;
use crate::base::text::quoted;
use crate::crypto::Certificate;
use crate::schema::Timestamp;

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
    pub(super) artifact_resolution: Vec<Service>,
    pub(super) signing: Vec<Certificate>,
    pub(super) signing_sha256: Vec<String>,
    pub(super) encryption: Vec<Certificate>,
    pub(super) name_id_formats: Vec<String>,
    pub(super) wants_signed_requests: bool,
    /// `None` if it has no `shibmd:Scope`, usable or not.
    pub(crate) scopes: Option<Vec<String>>,
    pub(super) scope_patterns: Vec<String>,
    pub(super) listing: Listing,
    pub(crate) lifetime: Lifetime,
    pub(super) clock_skew: Duration,
    pub(crate) warnings: Warnings,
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

    /// Where it resolves artifacts: every such endpoint, in order, each with its [index](Service::index).
    pub fn artifact_resolution(&self) -> &[Service] {
        &self.artifact_resolution
    }

    /// The distinct certificates that it may sign with, in order, but for those in [`warnings`](Self::warnings).
    ///
    /// The authorities of a chain are not among them, and a KeyValue is a [bare key](Certificate::is_bare_key).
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

    /// The domains that its scoped attributes may have, from `shibmd:Scope`.
    pub fn scopes(&self) -> &[String] {
        self.scopes.as_deref().unwrap_or_default()
    }

    /// Its scopes that are regular expressions, which [`scopes`](Self::scopes) leaves out.
    pub fn scope_patterns(&self) -> &[String] {
        &self.scope_patterns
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

    /// What was passed over, and why: first the keys and scopes, then what is merely irregular. These are safe to log.
    pub fn warnings(&self) -> &[String] {
        self.warnings.all()
    }

    /// Why it has no key to verify with, if it has none.
    pub(crate) fn why_keyless(&self) -> Option<String> {
        self.signing.is_empty().then(|| match self.warnings.losses() {
            [] => "the IdP's metadata has no KeyDescriptor for signing".into(),
            losses => format!("the IdP's metadata has no usable signing key ({})", losses.join("; ")),
        })
    }

    /// Its `validUntil`, with the clock skew that it was read under.
    pub(crate) fn trusted_until(&self) -> Option<Timestamp> {
        self.lifetime.valid_until.map(|end| end + self.clock_skew)
    }
}

/// What is wrong with an entity ID that still has a template's braces, as in the metadata that all of Entra shares.
pub(crate) fn placeholder_warning(entity_id: &str) -> Option<String> {
    let decoded = percent_encoding::percent_decode_str(entity_id).decode_utf8_lossy();
    let (name, _) = decoded.split_once('{')?.1.split_once('}')?;
    // A GUID in braces is a real name.
    name.contains(|c: char| !c.is_ascii_hexdigit() && c != '-').then(|| {
        format!(
            "{} holds a placeholder, so no login can match it; use the metadata of your own tenant, which at Entra \
             has the tenant's ID in its URL in place of \"common\"",
            quoted(entity_id)
        )
    })
}
