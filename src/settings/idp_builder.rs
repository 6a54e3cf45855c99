//! The typed way to make an [`Idp`].

use std::sync::Arc;

use super::idp::IdpFields;
use super::keys::is_rsa;
use super::problem::Findings;
use super::values::{shown, url_fault};
use super::{Idp, Security, SettingsError};
use crate::base::legacy::Legacy;
use crate::binding::{Binding, Endpoint, soap};
use crate::crypto::{Certificate, DigestAlgorithm};
use crate::dsig::Fingerprint;
use crate::metadata::{IdpMetadata, Listing, MAX_PATTERNS, Service, is_scope, pattern_fault};

/// The digests of fingerprints, as `idp.certFingerprintAlgorithm` spells them.
pub(super) const FINGERPRINT_ALGORITHMS: [(&str, DigestAlgorithm); 4] = [
    ("sha1", DigestAlgorithm::Sha1),
    ("sha256", DigestAlgorithm::Sha256),
    ("sha384", DigestAlgorithm::Sha384),
    ("sha512", DigestAlgorithm::Sha512),
];

/// An IdP that is not checked yet. Start with [`Idp::builder`] or [`IdpBuilder::from_metadata`].
///
/// ```no_run
/// use samlproof::crypto::Certificate;
/// use samlproof::{Binding, Idp};
///
/// let idp = Idp::builder("https://idp.example.com")
///     .key("acme")
///     .sso(Binding::Redirect, "https://idp.example.com/sso")
///     .signing_certificate(Certificate::parse(std::fs::read("idp.crt")?)?)
///     .build()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct IdpBuilder {
    pub(super) fields: IdpFields,
    /// Apart from the endpoint, so that the setters can come in any order.
    pub(super) slo_response_url: Option<String>,
    /// Why the metadata that it was made from gave no signing key.
    pub(super) why_keyless: Option<String>,
}

impl IdpBuilder {
    pub(super) fn new(entity_id: String) -> Self {
        let fields = IdpFields {
            key: entity_id.clone(),
            entity_id,
            sso: None,
            slo: None,
            slo_soap_url: None,
            prefers_soap_logout: false,
            artifact_resolution: Default::default(),
            #[cfg(feature = "fetch")]
            back_channel: None,
            signing: Vec::new(),
            fingerprints: Vec::new(),
            encryption: None,
            legacy: Vec::new(),
            allow_unsolicited: false,
            wants_signed_requests: false,
            scopes: None,
            scope_patterns: Vec::new(),
            listing: Listing::default(),
            valid_until: None,
            security: None,
        };
        Self { fields, slo_response_url: None, why_keyless: None }
    }

    /// Takes the name, endpoints, certificates and scopes from `metadata`.
    ///
    /// Each endpoint uses the `preferred` binding if the IdP offers it, and otherwise the other one.
    pub fn from_metadata(metadata: &IdpMetadata, preferred: Binding) -> Self {
        let mut builder = Self::new(metadata.entity_id().to_owned());
        builder.why_keyless = metadata.why_keyless();
        let fields = &mut builder.fields;
        // Each endpoint is optional, so a placeholder in one must not stand in the way of the others.
        fields.sso = choose(metadata.sso().iter().filter(|sso| url_fault(sso.location()).is_none()), preferred);
        let is_usable = |service: &&Service| {
            std::iter::once(service.location()).chain(service.response_location()).all(|url| url_fault(url).is_none())
        };
        fields.slo = choose(metadata.slo().iter().filter(is_usable), preferred);
        if let Some(sso) = &mut fields.sso {
            sso.response_url = None;
        }
        let over_soap =
            |service: &&Service| service.binding() == soap::BINDING && url_fault(service.location()).is_none();
        fields.slo_soap_url = metadata.slo().iter().find(over_soap).map(|service| service.location().into());
        for service in metadata.artifact_resolution().iter().filter(over_soap) {
            fields
                .artifact_resolution
                .entry(service.index().unwrap_or_default())
                .or_insert_with(|| service.location().into());
        }
        fields.signing = metadata.signing_certificates().to_vec();
        fields.encryption = metadata.encryption_certificates().iter().find(|one| is_rsa(one.key_kind())).cloned();
        fields.wants_signed_requests = metadata.wants_signed_requests();
        fields.scopes.clone_from(&metadata.scopes);
        fields.scope_patterns = metadata.scope_patterns().to_vec();
        fields.listing = metadata.listing().clone();
        builder
    }

    /// A member of a federation. It ends with its metadata, and without a scope it speaks for no domain.
    pub(crate) fn federated(metadata: &IdpMetadata) -> Self {
        let mut builder = Self::from_metadata(metadata, Binding::Redirect);
        builder.fields.scopes.get_or_insert_default();
        builder.fields.valid_until = metadata.trusted_until();
        builder
    }

    /// The application's own name for this IdP, such as a tenant's ID (`idp.key`). By default the entity ID.
    pub fn key(mut self, key: impl Into<String>) -> Self {
        self.fields.key = key.into();
        self
    }

    /// Where and how the IdP takes AuthnRequests (`idp.singleSignOnService`).
    pub fn sso(mut self, binding: Binding, url: impl Into<String>) -> Self {
        self.fields.sso = Some(Endpoint { binding, url: url.into(), response_url: None });
        self
    }

    /// Where and how the IdP takes logout messages (`idp.singleLogoutService`).
    pub fn slo(mut self, binding: Binding, url: impl Into<String>) -> Self {
        self.fields.slo = Some(Endpoint { binding, url: url.into(), response_url: None });
        self
    }

    /// Where the IdP takes LogoutResponses, if that is elsewhere (`idp.singleLogoutService.responseUrl`).
    pub fn slo_response_url(mut self, url: impl Into<String>) -> Self {
        self.slo_response_url = Some(url.into());
        self
    }

    /// Where the IdP takes LogoutRequests over SOAP (`idp.singleLogoutService.soapUrl`).
    pub fn slo_soap_url(mut self, url: impl Into<String>) -> Self {
        self.fields.slo_soap_url = Some(url.into());
        self
    }

    /// Has the web layer log out over SOAP, though the browser could (`idp.singleLogoutService.binding`).
    pub fn prefer_soap_logout(mut self) -> Self {
        self.fields.prefers_soap_logout = true;
        self
    }

    /// Where the IdP resolves the artifacts that have this index (`idp.artifactResolutionService`).
    pub fn artifact_resolution(mut self, index: u16, url: impl Into<String>) -> Self {
        self.fields.artifact_resolution.insert(index, url.into());
        self
    }

    /// Trusts signatures by this certificate's key (`idp.x509cert`). Call it again for each key of a rollover.
    pub fn signing_certificate(mut self, certificate: Certificate) -> Self {
        if !self.fields.signing.contains(&certificate) {
            self.fields.signing.push(certificate);
        }
        self
    }

    /// The RSA certificate to encrypt a NameID for (`idp.x509certMulti.encryption`).
    pub fn encryption_certificate(mut self, certificate: Certificate) -> Self {
        self.fields.encryption = Some(certificate);
        self
    }

    /// Trusts the certificate with this digest when a message carries it (`idp.certFingerprint`).
    ///
    /// `hex` may be in either case, with colons or spaces. HTTP-Redirect messages carry no certificate, so a
    /// fingerprint cannot verify them.
    pub fn fingerprint(mut self, algorithm: DigestAlgorithm, hex: impl AsRef<str>) -> Self {
        // OpenSSL prints "SHA256 Fingerprint=" first, and Windows' certificate dialog an invisible direction mark.
        let digits = hex.as_ref().rsplit('=').next().unwrap_or_default();
        let hex = digits.replace(|c: char| c.is_whitespace() || matches!(c, ':' | '\u{200e}'), "").to_ascii_lowercase();
        self.fields.fingerprints.push(Fingerprint { algorithm, hex });
        self
    }

    /// Accepts one weak thing from this IdP (`idp.allowLegacy`).
    pub fn allow_legacy(mut self, entry: Legacy) -> Self {
        if !self.fields.legacy.contains(&entry) {
            self.fields.legacy.push(entry);
        }
        self
    }

    /// Accepts logins that start at this IdP (`idp.allowUnsolicited`).
    ///
    /// Nothing ties such a login to a browser, so a user can be tricked into someone else's account.
    pub fn allow_unsolicited(mut self) -> Self {
        self.fields.allow_unsolicited = true;
        self
    }

    /// Whether the IdP asks for signed AuthnRequests, as its metadata can (`idp.wantAuthnRequestsSigned`).
    pub fn wants_signed_requests(mut self, wants: bool) -> Self {
        self.fields.wants_signed_requests = wants;
        self
    }

    /// Holds scoped attributes, such as `eduPersonPrincipalName`, to these domains (`idp.scopes`).
    ///
    /// They replace those of the metadata, and its patterns.
    pub fn scopes(mut self, domains: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.fields.scopes = Some(domains.into_iter().map(Into::into).collect());
        self.fields.scope_patterns.clear();
        self
    }

    /// Also allows each domain that one of these regular expressions matches whole (`idp.scopePatterns`).
    ///
    /// They replace the patterns of the metadata. Call this after [`scopes`](Self::scopes), which removes them.
    pub fn scope_patterns(mut self, patterns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.fields.scopes.get_or_insert_default();
        self.fields.scope_patterns = patterns.into_iter().map(Into::into).collect();
        self
    }

    /// Lets this IdP speak for users of any domain, as a proxy for many must (`idp.allowAnyScope`).
    pub fn allow_any_scope(mut self) -> Self {
        self.fields.scopes = None;
        self.fields.scope_patterns.clear();
        self
    }

    /// Replaces the SP's [`Security`] for this IdP.
    pub fn security(mut self, security: Security) -> Self {
        self.fields.security = Some(security);
        self
    }

    /// Checks the IdP.
    ///
    /// # Errors
    ///
    /// With every problem that stands in the way.
    pub fn build(mut self) -> Result<Idp, SettingsError> {
        let mut findings = Findings::default();
        if let Some(url) = self.slo_response_url.take() {
            match &mut self.fields.slo {
                Some(slo) => slo.response_url = Some(url),
                None => findings.error(
                    "idp.singleLogoutService.url",
                    "is not set, and idp.singleLogoutService.responseUrl needs it",
                ),
            }
        }
        self.check(&mut findings);
        findings.finish()?;
        Ok(Idp { fields: Arc::new(self.fields), feed: None })
    }

    fn check(&self, findings: &mut Findings) {
        let fields = &self.fields;
        findings.entity_id("idp.entityId", &fields.entity_id);
        if fields.key != fields.entity_id {
            findings.required_text("idp.key", &fields.key);
        }
        for (key, url) in fields.endpoints() {
            findings.url(key, url);
        }
        #[cfg(feature = "fetch")]
        if let Some(options) = &fields.back_channel {
            options.check(findings);
        }
        if fields.signing.is_empty() && fields.fingerprints.is_empty() {
            let fix = match &self.why_keyless {
                Some(why) => format!("{why}, so have the IdP correct that, or give its signing certificate here"),
                None => "give the IdP's signing certificate here, in idp.x509certMulti.signing or by \
                         idp.metadataFile, or give idp.certFingerprint"
                    .into(),
            };
            findings.error("idp.x509cert", format_args!("is not set, so no message could be verified; {fix}"));
        }
        if let Some(scope) = fields.scopes.iter().flatten().find(|scope| !is_scope(scope)) {
            findings
                .error("idp.scopes", format_args!("{} is not a domain; write one such as example.edu", shown(scope)));
        }
        if fields.scope_patterns.len() > MAX_PATTERNS {
            findings.error("idp.scopePatterns", format_args!("has more than {MAX_PATTERNS}; join some with |"));
        }
        for (pattern, fault) in fields.scope_patterns.iter().filter_map(|it| Some((it, pattern_fault(it)?))) {
            findings.error("idp.scopePatterns", format_args!("{} cannot be used: {fault}", shown(pattern)));
        }
        fields.fingerprints.iter().for_each(|fingerprint| check_fingerprint(fingerprint, findings));
        if let Some(kind) = fields.encryption.as_ref().map(Certificate::key_kind).filter(|kind| !is_rsa(*kind)) {
            findings.error("idp.x509certMulti.encryption", format_args!("is for a {kind} key, but only RSA encrypts"));
        }
    }
}

/// The first service with the preferred binding, or else the first with another that we speak.
fn choose<'a>(services: impl Iterator<Item = &'a Service>, preferred: Binding) -> Option<Endpoint> {
    let endpoints = services.filter_map(|service| {
        Some(Endpoint {
            binding: Binding::from_uri(service.binding())?,
            url: service.location().to_owned(),
            response_url: service.response_location().map(Into::into),
        })
    });
    endpoints.min_by_key(|endpoint| endpoint.binding != preferred)
}

fn check_fingerprint(Fingerprint { algorithm, hex }: &Fingerprint, findings: &mut Findings) {
    const KEY: &str = "idp.certFingerprint";
    let digits = |algorithm: DigestAlgorithm| algorithm.output_len() * 2;
    if !hex.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        findings.error(KEY, "is not hexadecimal; a whole certificate belongs in idp.x509cert");
    } else if hex.len() != digits(*algorithm) {
        let fix = match FINGERPRINT_ALGORITHMS.iter().find(|(_, other)| digits(*other) == hex.len()) {
            Some((name, _)) => format!("set idp.certFingerprintAlgorithm to \"{name}\""),
            None => "copy it again".into(),
        };
        let found = hex.len();
        let expected = digits(*algorithm);
        findings
            .error(KEY, format_args!("has {found} digits, and idp.certFingerprintAlgorithm takes {expected}; {fix}"));
    }
}
