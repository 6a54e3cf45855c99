//! The settings that only the SP's metadata shows, and making that metadata.

use std::time::{Duration, SystemTime};

use super::Settings;
use super::endpoints::SpUrl;
use super::keys::Keys;
use super::problem::{Findings, Topic};
use crate::binding::Binding;
use crate::crypto::{Certificate, PrivateKey, Signer, unique_id};
use crate::dsig::Signing;
use crate::error::BuildError;
use crate::metadata::{AttributeService, Contact, Organization, SpMetadata};
use crate::schema::Timestamp;
use crate::xml::Canonicalization;

#[derive(Clone, Debug, Default)]
pub(super) struct Publication {
    /// The binding that is listed first.
    pub(super) slo_binding: Binding,
    pub(super) soap_first: bool,
    pub(super) attribute_service: Option<AttributeService>,
    pub(super) other_attribute_services: Vec<AttributeService>,
    pub(super) organizations: Vec<Organization>,
    pub(super) contacts: Vec<Contact>,
    pub(super) validity: Option<Validity>,
    pub(super) cache_duration: Option<Duration>,
    pub(super) signed_by: Option<MetadataKey>,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Validity {
    Until(Timestamp),
    For(Duration),
}

#[derive(Clone, Debug)]
pub(super) enum MetadataKey {
    Sp,
    Separate(PrivateKey, Certificate),
}

impl Settings {
    /// The SP's metadata, to give to an IdP. It needs no IdP in the settings.
    ///
    /// Serve it as `application/samlmetadata+xml`.
    ///
    /// # Errors
    ///
    /// If it is to be signed, and the signer fails.
    pub fn metadata(&self) -> Result<String, BuildError> {
        self.metadata_at(SystemTime::now().into(), &unique_id()?)
    }

    /// The `AttributeConsumingServiceIndex` of a request that has `chosen` one or not. With none, an IdP takes the
    /// default service.
    pub(crate) fn attribute_service_index(&self, chosen: Option<u16>) -> Result<Option<u16>, BuildError> {
        let publication = &self.values.publication;
        match chosen {
            None => Ok(publication.attribute_service.as_ref().and_then(|main| main.index)),
            Some(index) if publication.attribute_services().any(|service| service.published_index() == index) => {
                Ok(chosen)
            }
            Some(_) => Err(BuildError::InvalidInput("no attribute consuming service has that index".into())),
        }
    }

    /// The metadata as of `now`. `id` appears only if it is signed.
    pub(crate) fn metadata_at(&self, now: Timestamp, id: &str) -> Result<String, BuildError> {
        let keys = &self.values.keys;
        let publication = &self.values.publication;
        let security = self.idp().and_then(|idp| idp.fields.security.as_ref()).unwrap_or(self.security());
        let asked_to_sign = self.signer.is_some() && self.idp().is_some_and(|idp| idp.fields.wants_signed_requests);
        let wants_encryption = security.want_assertions_encrypted || security.want_name_id_encrypted;
        let is_strong = |certificate: &&Certificate| !certificate.key_kind().is_weak();
        let acs: Vec<_> = self.acs().cloned().collect();
        let metadata = SpMetadata {
            entity_id: self.entity_id(),
            acs: &acs,
            slo_url: self.slo_url(),
            slo_response_url: self.slo_response_url(),
            slo_soap_url: self.slo_soap_url(),
            slo_binding: publication.slo_binding,
            soap_first: publication.soap_first,
            entity_extensions: self.values.extensions.of_entity(),
            role_extensions: self.values.extensions.of_role(),
            discovery_response_url: self.values.url(SpUrl::DiscoveryResponse),
            name_id_format: self.name_id_format(),
            signing: keys.certificates().filter(is_strong).collect(),
            // Many IdPs encrypt as soon as they see a certificate for it, and a weak one needs `allowLegacy`.
            encryption: keys.decrypting_certificates().filter(|one| wants_encryption || is_strong(one)).collect(),
            accepts_cbc: !security.reject_cbc,
            authn_requests_signed: security.authn_requests_signed.unwrap_or(asked_to_sign),
            want_assertions_signed: security.want_assertions_signed,
            attribute_services: publication.attribute_services().collect(),
            organizations: &publication.organizations,
            contacts: &publication.contacts,
            valid_until: publication.validity.map(|validity| match validity {
                Validity::Until(end) => end.whole_seconds(),
                Validity::For(duration) => (now + duration).whole_seconds(),
            }),
            cache_duration: publication.cache_duration,
        };
        match &publication.signed_by {
            None => metadata.to_xml(),
            Some(key) => metadata.to_signed_xml(id, self.metadata_signing(key)?),
        }
    }

    fn metadata_signing<'a>(&'a self, key: &'a MetadataKey) -> Result<Signing<'a>, BuildError> {
        let asked = self.security().signature_algorithm;
        let (signer, certificate, algorithm): (&dyn Signer, _, _) = match key {
            MetadataKey::Sp => {
                let signer = self.signer.as_deref().ok_or_else(|| BuildError::NotConfigured("sp.privateKey".into()))?;
                (signer, self.certificate(), asked)
            }
            MetadataKey::Separate(key, certificate) => {
                (key, Some(certificate), asked.filter(|algorithm| PrivateKey::signs(key.key_kind(), *algorithm)))
            }
        };
        Ok(Signing {
            signer,
            certificate,
            algorithm: algorithm.unwrap_or(signer.key_kind().default_algorithm()),
            digest: self.security().digest_algorithm,
            canonicalization: Canonicalization::Exclusive,
            prefixes: "",
        })
    }
}

impl Publication {
    /// Those that are published, the main one first.
    fn attribute_services(&self) -> impl Iterator<Item = &AttributeService> {
        let all = self.attribute_service.iter().chain(&self.other_attribute_services);
        all.filter(|service| !service.attributes.is_empty())
    }

    fn check_services(&self, findings: &mut Findings) {
        if let Some(main) = &self.attribute_service {
            check_service("sp.attributeConsumingService", main, findings);
        }
        let mut taken: Vec<_> = self.attribute_service.iter().map(AttributeService::published_index).collect();
        for (place, other) in self.other_attribute_services.iter().enumerate() {
            let key = format!("sp.otherAttributeConsumingServices[{place}]");
            check_service(&key, other, findings);
            match other.index.filter(|index| !taken.contains(index)) {
                Some(index) => taken.push(index),
                None => findings.error(&format!("{key}.index"), "must be set, to a number that no other service has"),
            }
        }
    }

    pub(super) fn check(&self, keys: &Keys, now: Timestamp, findings: &mut Findings) {
        self.check_signing(keys, findings);
        self.check_services(findings);
        for Organization { language, name, display_name, url } in &self.organizations {
            let key = format!("organization.{language}");
            findings.language(&key, language);
            // Metadata §2.3.2.1 requires all three.
            for (part, text) in [("name", name), ("displayname", display_name), ("url", url)] {
                findings.required_text(&format!("{key}.{part}"), text);
            }
        }
        for contact in &self.contacts {
            for (part, text) in [
                ("company", &contact.company),
                ("givenName", &contact.given_name),
                ("surName", &contact.surname),
                ("emailAddress", &contact.email),
                ("telephoneNumber", &contact.telephone),
            ] {
                findings
                    .text(&format!("contactPerson.{}.{part}", contact.kind.as_str()), text.as_deref().unwrap_or(""));
            }
        }
        if let Some(Validity::Until(end)) = self.validity
            && end <= now
        {
            let message = format_args!("{end} has passed, so an IdP will refuse the metadata; move or remove it");
            findings.warn_of(Topic::Expired, "security.metadataValidUntil", message);
        }
    }

    fn check_signing(&self, keys: &Keys, findings: &mut Findings) {
        match &self.signed_by {
            None => {}
            Some(MetadataKey::Sp) => {
                if let Some(obstacle) = keys.signing_obstacle() {
                    findings.error(
                        "sp.privateKey",
                        format_args!("{obstacle}, and security.signMetadata needs a key to sign"),
                    );
                }
            }
            Some(MetadataKey::Separate(key, certificate)) => {
                if !key.matches(certificate) {
                    findings.error("security.signMetadata", "its private key is not the key of its certificate");
                }
                if key.key_kind().is_weak() {
                    let message = format_args!("its key is {}, under the 2048 bits that signing takes", key.key_kind());
                    findings.error("security.signMetadata", message);
                }
            }
        }
    }
}

fn check_service(section: &str, service: &AttributeService, findings: &mut Findings) {
    if service.attributes.is_empty() {
        // Metadata §2.4.4.1 requires at least one.
        return findings
            .warn(&format!("{section}.requestedAttributes"), "names no attribute, so the service is not published");
    }
    findings.required_text(&format!("{section}.serviceName"), &service.name);
    findings.text(&format!("{section}.serviceDescription"), service.description.as_deref().unwrap_or(""));
    findings.language(&format!("{section}.language"), &service.language);
    for (index, attribute) in service.attributes.iter().enumerate() {
        let key = |part| format!("{section}.requestedAttributes[{index}].{part}");
        findings.required_text(&key("name"), &attribute.name);
        findings.text(&key("nameFormat"), attribute.name_format.as_deref().unwrap_or(""));
        findings.text(&key("friendlyName"), attribute.friendly_name.as_deref().unwrap_or(""));
        attribute.values.iter().for_each(|value| findings.text(&key("attributeValue"), value));
    }
}
