//! The typed way to make [`Settings`].

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::acs::Services;
use super::endpoints::SpUrl;
use super::extensions::Extensions;
use super::guards::Guards;
use super::keys::Keys;
use super::problem::{Findings, MAIN_IDP};
use super::publication::{MetadataKey, Publication, Validity};
use super::security_check::SecurityCheck;
use super::values::shown;
use super::{Idp, Security, Settings, SettingsError};
use crate::base::limits::Limits;
use crate::base::url;
use crate::binding::Binding;
use crate::crypto::{Certificate, Decryptor, PrivateKey, Signer};
use crate::metadata::{AttributeService, Contact, IdpMetadata, Organization};
use crate::schema::Timestamp;

/// Settings that are not checked yet. Start with [`Settings::builder`].
///
/// Each setter names its key in a settings file, which is also how a [`Problem`](super::Problem) refers to it.
///
/// ```no_run
/// use samlproof::{Idp, Settings};
///
/// let settings = Settings::builder("https://app.example.com/saml", "https://app.example.com/saml/acs")
///     .idp(Idp::from_metadata(std::fs::read("idp-metadata.xml")?)?)
///     .allow_return_origin("https://docs.example.com")
///     .build()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct SettingsBuilder {
    pub(super) entity_id: String,
    pub(super) acs: Services,
    pub(super) urls: BTreeMap<SpUrl, String>,
    pub(super) name_id_format: Option<String>,
    pub(super) keys: Keys,
    pub(super) security: Security,
    pub(super) limits: Limits,
    pub(super) compress_requests: bool,
    pub(super) compress_responses: bool,
    pub(super) return_origins: Vec<String>,
    pub(super) idp: Option<Idp>,
    /// What `idp.metadataFile` said, before the other keys replaced any of it.
    #[cfg_attr(not(feature = "gateway"), allow(dead_code))]
    pub(super) idp_metadata: Option<IdpMetadata>,
    pub(super) publication: Publication,
    pub(super) extensions: Extensions,
    pub(super) guards: Guards,
    #[cfg(feature = "gateway")]
    pub(super) gateway: super::file::GatewaySection,
    /// What reading a file has found, to be reported together with the rest.
    pub(super) findings: Findings,
}

impl SettingsBuilder {
    pub(super) fn new(entity_id: String, acs_url: String) -> Self {
        Self {
            entity_id,
            acs: Services::new(acs_url),
            urls: BTreeMap::new(),
            name_id_format: None,
            keys: Keys::default(),
            security: Security::default(),
            limits: Limits::default(),
            compress_requests: true,
            compress_responses: true,
            return_origins: Vec::new(),
            idp: None,
            idp_metadata: None,
            publication: Publication::default(),
            extensions: Extensions::default(),
            guards: Guards::default(),
            #[cfg(feature = "gateway")]
            gateway: Default::default(),
            findings: Findings::default(),
        }
    }

    /// The identity provider (`idp`). Settings without one can still make the SP's metadata.
    pub fn idp(mut self, idp: Idp) -> Self {
        self.idp = Some(idp);
        self
    }

    /// Where the SP takes logout messages, over either binding (`sp.singleLogoutService.url`).
    pub fn slo_url(self, url: impl Into<String>) -> Self {
        self.with_url(SpUrl::Logout, url)
    }

    /// A second URL at which the SP takes LogoutResponses (`sp.singleLogoutService.responseUrl`).
    pub fn slo_response_url(self, url: impl Into<String>) -> Self {
        self.with_url(SpUrl::LogoutResponse, url)
    }

    /// Where the SP takes LogoutRequests over SOAP (`sp.singleLogoutService.soapUrl`).
    pub fn slo_soap_url(self, url: impl Into<String>) -> Self {
        self.with_url(SpUrl::SoapLogout, url)
    }

    /// Has the metadata list SOAP ahead of the other logout bindings (`sp.singleLogoutService.binding`).
    pub fn prefer_soap_logout(mut self) -> Self {
        self.publication.soap_first = true;
        self
    }

    /// The logout binding that the metadata lists first (`sp.singleLogoutService.binding`).
    pub fn preferred_slo_binding(mut self, binding: Binding) -> Self {
        self.publication.slo_binding = binding;
        self
    }

    /// The kind of NameID to ask for, as a URI (`sp.NameIDFormat`). By default the IdP chooses.
    pub fn name_id_format(mut self, format: impl Into<String>) -> Self {
        self.name_id_format = Some(format.into());
        self
    }

    /// The SP's key, which signs and decrypts (`sp.privateKey`).
    pub fn key(mut self, key: PrivateKey) -> Self {
        self.keys.key = Some(key);
        self
    }

    /// The certificate of the SP's key, for the metadata and for signatures (`sp.x509cert`).
    pub fn certificate(mut self, certificate: Certificate) -> Self {
        self.keys.certificate = Some(certificate);
        self
    }

    /// A second key to decrypt with during a rollover (`sp.privateKeyNew`). It never signs.
    pub fn next_key(mut self, key: PrivateKey) -> Self {
        self.keys.next_key = Some(key);
        self
    }

    /// The certificate that will replace the current one, to publish ahead of time (`sp.x509certNew`).
    ///
    /// It is offered for encryption only if its key is given too.
    pub fn next_certificate(mut self, certificate: Certificate) -> Self {
        self.keys.next_certificate = Some(certificate);
        self
    }

    /// Signs with a key that is kept elsewhere, such as in a KMS, in place of [`key`](Self::key).
    pub fn signer(mut self, signer: impl Signer + 'static) -> Self {
        self.keys.external_signer = Some(Arc::new(signer));
        self
    }

    /// Also decrypts with a key that is kept elsewhere. Call it again for the next key of a rollover.
    pub fn decryptor(mut self, decryptor: impl Decryptor + 'static) -> Self {
        self.keys.external_decryptors.push(Arc::new(decryptor));
        self
    }

    /// What the SP signs, and what it insists on (`security`).
    pub fn security(mut self, security: Security) -> Self {
        self.security = security;
        self
    }

    /// Bounds on received messages (`limits`).
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Lets return addresses lead to another site, such as `https://app.example.com` (`sp.allowedReturnOrigins`).
    ///
    /// Local paths and the site of the ACS are always allowed.
    pub fn allow_return_origin(mut self, origin: impl Into<String>) -> Self {
        self.return_origins.push(origin.into());
        self
    }

    /// Whether to deflate requests over HTTP-Redirect, as that binding requires (`compress.requests`).
    pub fn compress_requests(mut self, compress: bool) -> Self {
        self.compress_requests = compress;
        self
    }

    /// Whether to deflate responses over HTTP-Redirect, as that binding requires (`compress.responses`).
    pub fn compress_responses(mut self, compress: bool) -> Self {
        self.compress_responses = compress;
        self
    }

    /// The attributes that the metadata asks for (`sp.attributeConsumingService`).
    pub fn attribute_service(mut self, service: AttributeService) -> Self {
        self.publication.attribute_service = Some(service);
        self
    }

    /// Adds a service that a login can [choose](crate::LoginBuilder::attribute_service) by its index, which it must
    /// have (`sp.otherAttributeConsumingServices`).
    pub fn other_attribute_service(mut self, service: AttributeService) -> Self {
        self.publication.other_attribute_services.push(service);
        self
    }

    /// Lists in the metadata where a discovery service may send users back to (`sp.discoveryResponseUrl`).
    pub fn discovery_response_url(self, url: impl Into<String>) -> Self {
        self.with_url(SpUrl::DiscoveryResponse, url)
    }

    /// Adds the organisation, in one language, to the metadata (`organization`).
    pub fn organization(mut self, organization: Organization) -> Self {
        self.publication.organizations.push(organization);
        self
    }

    /// Adds a contact to the metadata (`contactPerson`).
    pub fn contact(mut self, contact: Contact) -> Self {
        self.publication.contacts.push(contact);
        self
    }

    /// Makes the metadata expire at `end` (`security.metadataValidUntil`).
    ///
    /// An IdP that imports metadata once stops trusting the SP then, so by default it does not expire.
    pub fn metadata_valid_until(mut self, end: SystemTime) -> Self {
        self.publication.validity = Some(Validity::Until(end.into()));
        self
    }

    /// Makes each copy of the metadata expire `duration` after it is written (`security.metadataValidUntil`).
    pub fn metadata_valid_for(mut self, duration: Duration) -> Self {
        self.publication.validity = Some(Validity::For(duration));
        self
    }

    /// How soon an IdP should fetch the metadata again (`security.metadataCacheDuration`).
    ///
    /// By default it is a day, unless the metadata expires.
    pub fn metadata_cache_duration(mut self, duration: Duration) -> Self {
        self.publication.cache_duration = Some(duration);
        self
    }

    /// Signs the metadata with the SP's key (`security.signMetadata`).
    pub fn sign_metadata(mut self) -> Self {
        self.publication.signed_by = Some(MetadataKey::Sp);
        self
    }

    /// Signs the metadata with a key of its own (`security.signMetadata`).
    pub fn sign_metadata_with(mut self, key: PrivateKey, certificate: Certificate) -> Self {
        self.publication.signed_by = Some(MetadataKey::Separate(key, certificate));
        self
    }

    /// Checks the settings. What does not stand in the way is in [`Settings::warnings`].
    ///
    /// # Errors
    ///
    /// With every problem that stands in the way.
    pub fn build(self) -> Result<Settings, SettingsError> {
        self.build_at(SystemTime::now().into())
    }

    /// Like [`Self::build`]. `now` decides only which warnings there are.
    pub(crate) fn build_at(self, now: Timestamp) -> Result<Settings, SettingsError> {
        let warnings = self.check(now).finish()?;
        let origins = [&self.acs.main.url].into_iter().chain(&self.return_origins);
        Ok(Settings {
            signer: self.keys.signer(),
            decryptors: self.keys.decryptors(),
            return_origins: origins.filter_map(|origin| Some(url::Origin::of(origin)?.to_string())).collect(),
            warnings,
            values: Arc::new(self),
        })
    }

    fn check(&self, now: Timestamp) -> Findings {
        let mut findings = self.findings.clone();
        findings.entity_id("sp.entityId", &self.entity_id);
        for (key, url) in self.endpoints() {
            findings.url(&key, url);
            self.guards.check_url(&key, url, &mut findings);
        }
        if self.url(SpUrl::LogoutResponse).is_some() && self.url(SpUrl::Logout).is_none() {
            findings.error(SpUrl::Logout.key(), "is not set, and its responseUrl needs it");
        }
        if self.publication.soap_first && self.url(SpUrl::SoapLogout).is_none() {
            findings.error(SpUrl::SoapLogout.key(), "is not set, and the SOAP binding needs it");
        }
        self.check_acs(&mut findings);
        self.extensions.check(&mut findings);
        if let Some(format) = &self.name_id_format {
            findings.identifier("sp.NameIDFormat", format);
        }
        // A path or a wildcard would promise a narrower or wider rule than the one that is applied.
        for origin in self.return_origins.iter().filter(|origin| url::Origin::parse(origin).is_none()) {
            let origin = shown(&url::without_password(origin));
            let message = format_args!("{origin} is not an origin; write https://host or https://host:port");
            findings.error("sp.allowedReturnOrigins", message);
        }
        self.keys.check(&mut findings);
        self.publication.check(&self.keys, now, &mut findings);
        self.security_check("security", &self.security).check(&mut findings);
        if let Some(idp) = &self.idp {
            self.check_idp(idp, MAIN_IDP, now, &mut findings);
        }
        findings
    }

    /// Every guard and warning that concerns one IdP. `section` is its key in the settings, such as `gateway.idps[0]`.
    pub(super) fn check_idp(&self, idp: &Idp, section: &str, now: Timestamp, findings: &mut Findings) {
        let mut own = Findings::default();
        self.guards.check_idp(idp, &mut own);
        self.check_artifact_resolution(idp, &mut own);
        let security = match &idp.fields.security {
            Some(security) => {
                let check = self.security_check("idp.security", security);
                check.check(&mut own);
                check
            }
            None => self.security_check("security", &self.security),
        };
        security.check_against(idp, section == MAIN_IDP, &mut own);
        idp.add_warnings(now, &mut own);
        findings.merge_for_idp(section, own);
    }

    fn security_check<'a>(&'a self, section: &'a str, security: &'a Security) -> SecurityCheck<'a> {
        SecurityCheck { section, security, keys: &self.keys, has_logout: self.takes_logouts() }
    }
}
