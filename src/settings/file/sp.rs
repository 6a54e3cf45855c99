//! The `sp`, `contactPerson` and `organization` sections.

use super::key_pair::{self, Place};
use super::section::Section;
use crate::binding::{Acs, AcsBinding};
use crate::metadata::{AttributeService, Contact, ContactKind, Organization, RequestedAttribute};
use crate::settings::SettingsBuilder;
use crate::settings::endpoints::SpUrl;
use crate::settings::keys::Keys;

pub(super) fn base_url(root: &mut Section<'_>) -> Option<String> {
    root.text("baseurl").inspect(|url| root.findings.url("baseurl", url))
}

pub(super) fn read(sp: &mut Section<'_>, base_url: Option<&str>, builder: &mut SettingsBuilder) {
    let url = |service: &mut Section<'_>, name| service.text(name).map(|url| resolve(base_url, url));
    let mut endpoint = |which, url: Option<String>| builder.urls.extend(url.map(|url| (which, url)));
    builder.entity_id = sp.text("entityId").unwrap_or_default();
    sp.section("assertionConsumerService", |acs| {
        builder.acs.main.url = url(acs, "url").unwrap_or_default();
        builder.acs.main.binding = acs_binding(acs);
        builder.acs.main.index = acs.number("index").unwrap_or(builder.acs.main.index);
        acs.set_flag("sendIndex", &mut builder.acs.send_index);
    });
    builder.acs.others = sp.sections("otherAssertionConsumerServices", |other| {
        if other.peek("index").is_none() {
            other.error("index", "is not set, and is required");
        }
        let index = other.number("index").unwrap_or_default();
        Acs { index, binding: acs_binding(other), url: url(other, "url").unwrap_or_default() }
    });
    sp.section("singleLogoutService", |slo| {
        let logout = url(slo, "url");
        endpoint(SpUrl::LogoutResponse, url(slo, "responseUrl").filter(|other| Some(other) != logout.as_ref()));
        endpoint(SpUrl::Logout, logout);
        endpoint(SpUrl::SoapLogout, url(slo, "soapUrl"));
        builder.publication.soap_first = slo.is_soap();
        builder.publication.slo_binding = slo.binding().unwrap_or_default();
    });
    builder.name_id_format = sp.text("NameIDFormat");
    builder.return_origins = sp.texts("allowedReturnOrigins");
    endpoint(SpUrl::DiscoveryResponse, url(sp, "discoveryResponseUrl"));
    builder.publication.attribute_service = sp.section("attributeConsumingService", attribute_service);
    let others = sp.sections("otherAttributeConsumingServices", attribute_service);
    builder.publication.other_attribute_services = others.into_iter().flatten().collect();
    builder.extensions = super::extensions::read(sp);
    builder.keys = keys(sp);
}

/// A Response never travels over HTTP-Redirect (Profiles §4.1.2).
fn acs_binding(acs: &mut Section<'_>) -> AcsBinding {
    acs.choice("binding", &AcsBinding::ALL.map(|binding| (binding.uri(), binding))).unwrap_or_default()
}

fn keys(sp: &mut Section<'_>) -> Keys {
    let folder = sp.folder;
    let place = |name, file| Place { name, fallback: folder.default_file(file) };
    let passphrase = key_pair::passphrase(sp, "privateKeyPassphrase", "privateKey");
    let places = [place("privateKey", "sp.key"), place("x509cert", "sp.crt")];
    let current = key_pair::read(sp, places, passphrase.as_deref().map(String::as_str));

    let passphrase = key_pair::passphrase(sp, "privateKeyNewPassphrase", "privateKeyNew").or(passphrase);
    let places = [place("privateKeyNew", "sp_new.key"), place("x509certNew", "sp_new.crt")];
    let next = key_pair::read(sp, places, passphrase.as_deref().map(String::as_str));
    Keys {
        key: current.key,
        certificate: current.certificate,
        next_key: next.key,
        next_certificate: next.certificate,
        external_signer: current.signer,
        external_decryptors: current.decryptor.into_iter().chain(next.decryptor).collect(),
    }
}

/// Resolves a relative `url` against the application's public URL, which counts as a directory.
fn resolve(base_url: Option<&str>, url: String) -> String {
    let has_scheme = url.split(['/', '?', '#']).next().is_some_and(|start| start.contains(':'));
    let Some(base) = base_url.filter(|_| !has_scheme && !url.starts_with("//")) else { return url };
    let base = base.split('?').next().unwrap_or(base).trim_end_matches('/');
    if url.starts_with('/') {
        // "https:", "" and the host.
        return base.splitn(4, '/').take(3).collect::<Vec<_>>().join("/") + &url;
    }
    format!("{base}/{}", url.strip_prefix("./").unwrap_or(&url))
}

fn attribute_service(section: &mut Section<'_>) -> Option<AttributeService> {
    let mut service = AttributeService::new(section.text("serviceName").unwrap_or_default());
    service.description = section.text("serviceDescription");
    service.language = section.text("language").unwrap_or(service.language);
    service.index = section.number("index");
    service.attributes = section.sections("requestedAttributes", requested_attribute).into_iter().flatten().collect();
    (!service.name.is_empty() || !service.attributes.is_empty()).then_some(service)
}

/// `None` for the blank entry of a template.
fn requested_attribute(section: &mut Section<'_>) -> Option<RequestedAttribute> {
    let attribute = RequestedAttribute {
        name: section.text("name").unwrap_or_default(),
        name_format: section.text("nameFormat"),
        friendly_name: section.text("friendlyName"),
        required: section.flag("isRequired").unwrap_or_default(),
        values: section.texts("attributeValue"),
    };
    (attribute != RequestedAttribute::new("")).then_some(attribute)
}

pub(super) fn contacts(section: &mut Section<'_>) -> Vec<Contact> {
    let read = |kind: ContactKind| {
        let contact = section.section(kind.as_str(), |person| Contact {
            kind,
            company: person.text("company"),
            given_name: person.text("givenName"),
            surname: person.text("surName"),
            email: person.text("emailAddress"),
            telephone: person.text("telephoneNumber"),
        });
        (contact != Contact::new(kind)).then_some(contact)
    };
    ContactKind::ALL.into_iter().filter_map(read).collect()
}

pub(super) fn organizations(section: &mut Section<'_>) -> Vec<Organization> {
    let languages = section.names();
    let read = |language: String| {
        section.entry(&language, |one| {
            let name = one.text("name");
            let display_name = one.text("displayname");
            let name = name.or_else(|| display_name.clone()).unwrap_or_default();
            let display_name = display_name.unwrap_or_else(|| name.clone());
            Organization::new(&language, name, one.text("url").unwrap_or_default()).display_name(display_name)
        })
    };
    languages.into_iter().map(read).collect()
}
