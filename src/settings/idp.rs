//! One identity provider, as the SP trusts it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::feed::Feed;
use super::problem::{Findings, Topic};
use super::{IdpBuilder, Security, SettingsError};
use crate::base::legacy::Legacy;
use crate::base::refusal::Refusal;
use crate::binding::{Binding, Endpoint};
use crate::crypto::{Certificate, DigestAlgorithm};
use crate::dsig::{Fingerprint, Trust};
use crate::metadata::{IdpMetadata, Listing, placeholder_warning};
use crate::schema::Timestamp;

/// An identity provider: its name, endpoints and keys, and what it is allowed. Cheap to clone.
///
/// ```no_run
/// let idp = samlproof::Idp::from_metadata(std::fs::read("idp-metadata.xml")?)?;
/// println!("{} takes logins at {:?}", idp.entity_id(), idp.sso_url());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Idp {
    pub(crate) fields: Arc<IdpFields>,
    /// Where newer fields come from, if its metadata is refreshed.
    pub(crate) feed: Option<Arc<dyn Feed>>,
}

#[derive(Clone, Debug)]
pub(crate) struct IdpFields {
    pub(crate) key: String,
    pub(crate) entity_id: String,
    pub(crate) sso: Option<Endpoint>,
    pub(crate) slo: Option<Endpoint>,
    pub(crate) slo_soap_url: Option<String>,
    /// Whether the web layer logs out over SOAP, even if the browser could.
    pub(crate) prefers_soap_logout: bool,
    /// The URLs of its artifact resolution services, by their indexes.
    pub(crate) artifact_resolution: BTreeMap<u16, String>,
    #[cfg(feature = "fetch")]
    pub(crate) back_channel: Option<Arc<super::BackChannel>>,
    pub(crate) signing: Vec<Certificate>,
    pub(crate) fingerprints: Vec<Fingerprint>,
    /// The RSA certificate to encrypt for.
    pub(crate) encryption: Option<Certificate>,
    pub(crate) legacy: Vec<Legacy>,
    pub(crate) allow_unsolicited: bool,
    pub(crate) wants_signed_requests: bool,
    /// The domains of its scoped attributes. `None` allows any.
    pub(crate) scopes: Option<Vec<String>>,
    /// Regular expressions for further domains.
    pub(crate) scope_patterns: Vec<String>,
    pub(crate) listing: Listing,
    /// From when on it is not trusted.
    pub(crate) valid_until: Option<Timestamp>,
    /// Replaces the SP's own for this IdP.
    pub(crate) security: Option<Security>,
}

impl Idp {
    /// Starts on the IdP that calls itself `entity_id`. It also needs a signing certificate or a fingerprint.
    ///
    /// ```no_run
    /// use samlproof::crypto::Certificate;
    /// use samlproof::{Binding, Idp};
    ///
    /// let idp = Idp::builder("https://idp.example.com/metadata")
    ///     .sso(Binding::Redirect, "https://idp.example.com/sso")
    ///     .signing_certificate(Certificate::parse(std::fs::read("idp.crt")?)?)
    ///     .build()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn builder(entity_id: impl Into<String>) -> IdpBuilder {
        IdpBuilder::new(entity_id.into())
    }

    /// The one IdP that the metadata `xml` describes, preferring HTTP-Redirect.
    ///
    /// To choose from an aggregate or check a signature, use [`MetadataReader`](crate::metadata::MetadataReader)
    /// and [`IdpBuilder::from_metadata`].
    ///
    /// # Errors
    ///
    /// If the metadata is refused, or has no usable signing certificate.
    pub fn from_metadata(xml: impl AsRef<[u8]>) -> Result<Self, SettingsError> {
        let metadata = IdpMetadata::parse(xml).map_err(|refusal| SettingsError::single("idp", explained(&refusal)))?;
        IdpBuilder::from_metadata(&metadata, Binding::Redirect).build()
    }

    /// A builder that starts from this IdP as it is now. What it builds is not refreshed.
    pub fn to_builder(&self) -> IdpBuilder {
        IdpBuilder { fields: IdpFields::clone(&self.current().fields), slo_response_url: None, why_keyless: None }
    }

    /// The application's own name for this IdP, by default its entity ID.
    ///
    /// Two tenants can claim one entity ID, so identify users by this and their NameID.
    pub fn key(&self) -> &str {
        &self.fields.key
    }

    /// The name that the IdP gives itself, as the issuer of its messages.
    pub fn entity_id(&self) -> &str {
        &self.fields.entity_id
    }

    /// Where AuthnRequests go. Without it, only the IdP can start a login.
    pub fn sso_url(&self) -> Option<&str> {
        self.fields.sso.as_ref().map(|endpoint| endpoint.url.as_str())
    }

    /// Where LogoutRequests go. Without it, a logout can only be local.
    pub fn slo_url(&self) -> Option<&str> {
        self.fields.slo.as_ref().map(|endpoint| endpoint.url.as_str())
    }

    /// The certificates whose keys may sign its messages.
    pub fn signing_certificates(&self) -> &[Certificate] {
        &self.fields.signing
    }

    /// From when on its messages are refused, if it comes from fetched or federated metadata that has a `validUntil`.
    pub fn trusted_until(&self) -> Option<std::time::SystemTime> {
        self.fields.valid_until.map(Into::into)
    }

    /// Where LogoutRequests go over SOAP, if it takes them so.
    pub fn slo_soap_url(&self) -> Option<&str> {
        self.fields.slo_soap_url.as_deref()
    }

    /// The domains that its scoped attributes must have. `None` if they are not checked.
    pub fn scopes(&self) -> Option<&[String]> {
        self.fields.scopes.as_deref()
    }

    /// Regular expressions for the domains that it may have besides its [`scopes`](Self::scopes).
    pub fn scope_patterns(&self) -> &[String] {
        &self.fields.scope_patterns
    }

    /// Its display names and entity categories, if it was made from metadata that has any.
    pub fn listing(&self) -> &Listing {
        &self.fields.listing
    }

    /// The IdP as its latest metadata describes it. It stays so for all the steps of one exchange.
    pub(crate) fn current(&self) -> Self {
        let fields = self.feed.as_ref().and_then(|feed| feed.latest()).unwrap_or_else(|| self.fields.clone());
        Self { fields, feed: self.feed.clone() }
    }

    /// A message did not verify, so the metadata may be out of date.
    pub(crate) fn refresh_keys_soon(&self) {
        if let Some(feed) = &self.feed {
            feed.refresh_soon();
        }
    }

    pub(crate) fn trust(&self) -> Trust<'_> {
        Trust {
            certificates: &self.fields.signing,
            fingerprints: &self.fields.fingerprints,
            legacy: &self.fields.legacy,
        }
    }

    pub(super) fn add_warnings(&self, now: Timestamp, findings: &mut Findings) {
        let idp = &*self.fields;
        if idp.sso.is_none() && !idp.allow_unsolicited {
            let fix = "set it, or set idp.allowUnsolicited if logins must start at the IdP";
            findings.warn("idp.singleSignOnService.url", format_args!("is not set, so no login can start here; {fix}"));
        }
        if let Some(warning) = placeholder_warning(&idp.entity_id) {
            findings.warn("idp.entityId", warning);
        }
        for certificate in &idp.signing {
            let name = || format!("the certificate {}", certificate.fingerprint(DigestAlgorithm::Sha256));
            if let Some(end) = certificate.not_after().map(Timestamp::from).filter(|end| *end < now) {
                let effect = "its key is still trusted, but the IdP may be about to replace it";
                findings.warn_of(Topic::Expired, "idp.x509cert", format_args!("{} expired at {end}; {effect}", name()));
            }
            if certificate.key_kind().is_weak() && !idp.legacy.contains(&Legacy::Rsa1024) {
                let effect = "what it signs is refused without \"rsa1024\" in idp.allowLegacy";
                let message = format!("{} is {}; {effect}", name(), certificate.key_kind());
                findings.warn_of(Topic::WeakKey, "idp.x509cert", message);
            }
        }
        let pins_by_sha1 = idp.fingerprints.iter().any(|pin| pin.algorithm == DigestAlgorithm::Sha1);
        if pins_by_sha1 && !idp.legacy.contains(&Legacy::Sha1) {
            let fix = "give a SHA-256 fingerprint or the certificate, or add \"sha1\" to idp.allowLegacy";
            findings.warn_of(
                Topic::Legacy,
                "idp.certFingerprint",
                format_args!("is SHA-1, so messages will be refused; {fix}"),
            );
        }
    }
}

/// A refusal of metadata as the message of a problem.
pub(super) fn explained(refusal: &Refusal) -> String {
    format!("{refusal}. {}", refusal.hint())
}
