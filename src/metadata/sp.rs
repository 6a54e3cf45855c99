//! Writes the SP's metadata (Metadata §2.4.4).

use std::time::Duration;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::{AttributeService, Contact, ContactKind, Organization, PROTOCOL, RequestedAttribute};
use crate::binding::{Acs, Binding, soap};
use crate::crypto::{Certificate, Cipher, DigestAlgorithm, KeyTransport, SignatureAlgorithm};
use crate::dsig::{Signing, key_info};
use crate::error::BuildError;
use crate::schema::{AttributeValue, Timestamp, md, xenc};
use crate::xml::{Fragment, Name, Writer};

/// The root must have a lifetime (Metadata §2.3.2). Unlike a `validUntil`, this makes no IdP stop trusting it.
const USUAL_CACHE_DURATION: Duration = Duration::from_secs(86_400);

pub(crate) struct SpMetadata<'a> {
    pub(crate) entity_id: &'a str,
    /// The default one first, as with the attribute services.
    pub(crate) acs: &'a [Acs],
    pub(crate) slo_url: Option<&'a str>,
    pub(crate) slo_response_url: Option<&'a str>,
    pub(crate) slo_soap_url: Option<&'a str>,
    /// Listed ahead of the browser's other binding.
    pub(crate) slo_binding: Binding,
    pub(crate) soap_first: bool,
    pub(crate) entity_extensions: Vec<Fragment>,
    pub(crate) role_extensions: Vec<Fragment>,
    pub(crate) discovery_response_url: Option<&'a str>,
    pub(crate) name_id_format: Option<&'a str>,
    pub(crate) signing: Vec<&'a Certificate>,
    pub(crate) encryption: Vec<&'a Certificate>,
    pub(crate) accepts_cbc: bool,
    pub(crate) authn_requests_signed: bool,
    pub(crate) want_assertions_signed: bool,
    pub(crate) attribute_services: Vec<&'a AttributeService>,
    pub(crate) organizations: &'a [Organization],
    pub(crate) contacts: &'a [Contact],
    pub(crate) valid_until: Option<Timestamp>,
    pub(crate) cache_duration: Option<Duration>,
}

impl SpMetadata<'_> {
    pub(crate) fn to_xml(&self) -> Result<String, BuildError> {
        write(&self.entity())
    }

    pub(crate) fn to_signed_xml(&self, id: &str, signing: Signing<'_>) -> Result<String, BuildError> {
        let mut entity = md::EntityDescriptor { id: Some(id.to_owned()), ..self.entity() };
        signing.sign(id, &mut |signature| {
            entity.signature = Some(signature);
            write(&entity)
        })
    }

    fn entity(&self) -> md::EntityDescriptor {
        md::EntityDescriptor {
            entity_id: self.entity_id.to_owned(),
            valid_until: self.valid_until,
            cache_duration: self.cache_duration.or(self.valid_until.is_none().then_some(USUAL_CACHE_DURATION)),
            extensions: Some(md::Extensions { any: [algorithms(), self.entity_extensions.clone()].concat() }.into()),
            spsso_descriptor: vec![self.role()],
            organization: (!self.organizations.is_empty()).then(|| organization(self.organizations).into()),
            contact_person: self.contacts.iter().map(contact).collect(),
            ..Default::default()
        }
    }

    fn role(&self) -> md::SpssoDescriptor {
        let acs = |(place, acs): (usize, &Acs)| md::IndexedEndpoint {
            binding: acs.binding.uri().into(),
            location: acs.url.clone(),
            index: acs.index,
            is_default: is_default(place, self.acs.len()),
            ..Default::default()
        };
        let service = |(place, service)| attribute_service(service, is_default(place, self.attribute_services.len()));
        let discovery = self.discovery_response_url.map(discovery_response);
        let any: Vec<_> = discovery.into_iter().chain(self.role_extensions.iter().cloned()).collect();
        md::SpssoDescriptor {
            protocol_support_enumeration: vec![PROTOCOL.into()],
            authn_requests_signed: Some(self.authn_requests_signed),
            want_assertions_signed: Some(self.want_assertions_signed),
            extensions: (!any.is_empty()).then(|| md::Extensions { any }.into()),
            key_descriptor: self.keys(),
            single_logout_service: self.logout_services(),
            name_id_format: self.name_id_format.into_iter().map(Into::into).collect(),
            assertion_consumer_service: self.acs.iter().enumerate().map(acs).collect(),
            attribute_consuming_service: self.attribute_services.iter().copied().enumerate().map(service).collect(),
            ..Default::default()
        }
    }

    fn logout_services(&self) -> Vec<md::Endpoint> {
        let mut bindings = [Binding::Redirect, Binding::Post];
        bindings.sort_by_key(|binding| *binding != self.slo_binding);
        let endpoint = |binding: &str, url: &str, response_url: Option<&str>| md::Endpoint {
            binding: binding.into(),
            location: url.into(),
            response_location: response_url.map(Into::into),
            ..Default::default()
        };
        let by_browser = |url| bindings.map(|binding| endpoint(binding.uri(), url, self.slo_response_url));
        let over_soap = self.slo_soap_url.map(|url| endpoint(soap::BINDING, url, None));
        let mut all: Vec<_> = self.slo_url.into_iter().flat_map(by_browser).chain(over_soap).collect();
        all.sort_by_key(|each| self.soap_first && each.binding != soap::BINDING);
        all
    }

    fn keys(&self) -> Vec<md::KeyDescriptor> {
        let key = |use_, certificate, encryption_method| md::KeyDescriptor {
            use_: Some(use_),
            key_info: key_info(certificate),
            encryption_method,
        };
        let signing = self.signing.iter().map(|one| key(md::KeyTypes::Signing, one, Vec::new()));
        let encryption =
            self.encryption.iter().map(|one| key(md::KeyTypes::Encryption, one, self.encryption_methods()));
        signing.chain(encryption).collect()
    }

    /// In order of preference (Algorithm Support §2.3). GCM leads, since only it notices a changed ciphertext.
    fn encryption_methods(&self) -> Vec<xenc::EncryptionMethod> {
        let ciphers = [Cipher::Aes256Gcm, Cipher::Aes128Gcm, Cipher::Aes256Cbc, Cipher::Aes128Cbc];
        let ciphers = ciphers.into_iter().filter(|cipher| self.accepts_cbc || cipher.is_authenticated());
        let all = ciphers.map(Cipher::uri).chain([KeyTransport::MGF1P_URI, KeyTransport::OAEP_URI]);
        all.map(|uri| xenc::EncryptionMethod { algorithm: uri.into(), ..Default::default() }).collect()
    }
}

fn write(entity: &md::EntityDescriptor) -> Result<String, BuildError> {
    Ok(Writer::document(&md::ENTITY_DESCRIPTOR, entity, &[])?)
}

/// The digests and signatures that the SP verifies, in order of preference (Algorithm Support §2.4). SHA-1 is never
/// offered, even where it is allowed.
fn algorithms() -> Vec<Fragment> {
    const NAMESPACE: &str = "urn:oasis:names:tc:SAML:metadata:algsupport";
    let method =
        |local, uri| Fragment::new(Name { prefix: "alg", namespace: NAMESPACE, local }, &[("Algorithm", uri)], "");
    let digests = DigestAlgorithm::ALL.into_iter().filter(|digest| *digest != DigestAlgorithm::Sha1);
    let digests = digests.map(|digest| method("DigestMethod", digest.uri()));
    digests.chain(SignatureAlgorithm::verifiable().map(|algorithm| method("SigningMethod", algorithm.uri()))).collect()
}

/// Where a discovery service may send users back to (IdP Discovery Protocol §2.5).
fn discovery_response(url: &str) -> Fragment {
    const NAMESPACE: &str = "urn:oasis:names:tc:SAML:profiles:SSO:idp-discovery-protocol";
    let name = Name { prefix: "idpdisc", namespace: NAMESPACE, local: "DiscoveryResponse" };
    Fragment::new(name, &[("Binding", NAMESPACE), ("Location", url), ("index", "1")], "")
}

/// The first of several is marked as the default (Metadata §2.2.3).
fn is_default(place: usize, count: usize) -> Option<bool> {
    (place == 0 && count > 1).then_some(true)
}

fn localized(language: &str, text: &str) -> md::LocalizedName {
    md::LocalizedName { lang: language.into(), value: text.into() }
}

fn attribute_service(service: &AttributeService, is_default: Option<bool>) -> md::AttributeConsumingService {
    md::AttributeConsumingService {
        index: service.published_index(),
        is_default,
        service_name: vec![localized(&service.language, &service.name)],
        service_description: service.description.iter().map(|text| localized(&service.language, text)).collect(),
        requested_attribute: service.attributes.iter().map(requested_attribute).collect(),
    }
}

fn requested_attribute(attribute: &RequestedAttribute) -> md::RequestedAttribute {
    md::RequestedAttribute {
        name: attribute.name.clone(),
        name_format: attribute.name_format.clone(),
        friendly_name: attribute.friendly_name.clone(),
        is_required: Some(attribute.required),
        attribute_value: attribute.values.iter().cloned().map(AttributeValue::Text).collect(),
    }
}

fn organization(languages: &[Organization]) -> md::Organization {
    let url = |one: &Organization| md::LocalizedUri { lang: one.language.clone(), value: one.url.clone() };
    md::Organization {
        extensions: None,
        organization_name: languages.iter().map(|one| localized(&one.language, &one.name)).collect(),
        organization_display_name: languages.iter().map(|one| localized(&one.language, &one.display_name)).collect(),
        organization_url: languages.iter().map(url).collect(),
    }
}

fn contact(contact: &Contact) -> md::Contact {
    md::Contact {
        contact_type: match contact.kind {
            ContactKind::Technical => md::ContactType::Technical,
            ContactKind::Support => md::ContactType::Support,
            ContactKind::Administrative => md::ContactType::Administrative,
            ContactKind::Billing => md::ContactType::Billing,
            ContactKind::Other => md::ContactType::Other,
        },
        extensions: None,
        company: contact.company.clone(),
        given_name: contact.given_name.clone(),
        sur_name: contact.surname.clone(),
        email_address: contact.email.as_deref().and_then(mailto).into_iter().collect(),
        telephone_number: contact.telephone.iter().cloned().collect(),
    }
}

/// An EmailAddress is a URI (Metadata §2.3.2.2), so a bare address becomes one (RFC 6068 §2).
fn mailto(address: &str) -> Option<String> {
    const RESERVED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'@').remove(b'.').remove(b'-').remove(b'_').remove(b'+').remove(b'~').remove(b'\'');
    // A mail program copies an address as `Name <address>`.
    let bracketed = address.trim().strip_suffix('>').and_then(|start| start.rsplit_once('<'));
    let address = bracketed.map_or(address, |(_, inside)| inside).trim();
    let has_scheme =
        address.split_once(':').is_some_and(|(scheme, _)| scheme.bytes().all(|byte| byte.is_ascii_alphabetic()));
    match address {
        "" => None,
        _ if has_scheme => Some(address.into()),
        _ => Some(format!("mailto:{}", utf8_percent_encode(address, RESERVED))),
    }
}
