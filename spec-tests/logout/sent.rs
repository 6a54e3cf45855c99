//! Snapshots of the logout messages and the metadata that the SP sends, and what other programs make of them.

use std::process::Command;
use std::time::Duration;

use samlproof::metadata::{AttributeService, Contact, ContactKind, Organization, RequestedAttribute};
use samlproof::{ServiceProvider, Settings, Xml, tools};

use super::*;
use crate::support::program::{Folder, run};
use crate::support::{ACS, IDP_KEY, OTHER_KEY, SP, SP_KEY, xmllint, xmlsec1};

struct Sent {
    name: &'static str,
    /// The local name of its root, if that is signed.
    signed: Option<&'static str>,
    xml: String,
}

fn all() -> Vec<Sent> {
    let fixed = |world: &World| world.sp.with_ids(|| "_id".into());
    let extension = || Xml::parse(r#"<x:Note xmlns:x="urn:example">a &amp; b</x:Note>"#).unwrap();
    let request = |world: World| {
        let sp = fixed(&world);
        let logout = sp.logout_name_id(awkward_name()).session_index(AWKWARD).extension(extension());
        logout.start().unwrap().0.xml().to_owned()
    };
    let answer = |binding| {
        let world = world_over(binding).trust(|idp| idp.slo_response_url("https://idp.example.com/?back&a=1"));
        let world = World { sp: fixed(&world), ..world };
        let request = demand(&world).edit(|xml| blank(&xml, " ID=\"", "\"", "_request"));
        receive(&world, request).unwrap().answer().finish().unwrap().xml().to_owned()
    };
    let encrypting = world_over(Binding::Post).security(|security| security.name_id_encrypted = true);
    let least = ServiceProvider::new(Settings::builder(SP, ACS).build().unwrap());
    [
        ("request_redirect", None, request(world_over(Binding::Redirect))),
        ("request_post", Some("LogoutRequest"), request(world_over(Binding::Post))),
        ("request_encrypted", Some("LogoutRequest"), request(encrypting)),
        ("response_redirect", None, answer(Binding::Redirect)),
        ("response_post", Some("LogoutResponse"), answer(Binding::Post)),
        ("metadata_least", None, least.metadata().unwrap()),
        ("metadata_full", Some("EntityDescriptor"), fixed(&described()).metadata().unwrap()),
    ]
    .map(|(name, signed, xml)| Sent { name, signed, xml })
    .into()
}

fn described() -> World {
    let attribute = RequestedAttribute::new("urn:oid:2.5.4.3").friendly_name(AWKWARD).required().value(AWKWARD);
    World::new().settings(|sp| {
        sp.slo_url("https://sp.example.com/?sls&a=1")
            .name_id_format(NameId::PERSISTENT)
            .next_certificate(OTHER_KEY.1.clone())
            .attribute_service(AttributeService::new(AWKWARD).description(AWKWARD).attribute(attribute))
            .organization(Organization::new("de-CH", AWKWARD, "https://example.com/?a=1&b=2"))
            .contact(Contact::new(ContactKind::Technical).given_name(AWKWARD).email("mailto:user@example.com"))
            .metadata_valid_for(Duration::from_secs(86_400))
            .metadata_cache_duration(Duration::from_secs(3600))
            .sign_metadata()
    })
}

/// `xml` with `stand_in` between each `start` and the next `end`.
fn blank(xml: &str, start: &str, end: &str, stand_in: &str) -> String {
    let mut parts = xml.split(start);
    let first = parts.next().unwrap().to_owned();
    parts.fold(first, |done, part| done + start + stand_in + &part[part.find(end).unwrap()..])
}

#[test]
fn each_has_its_snapshot() {
    for Sent { name, xml, .. } in all() {
        tools::validate(&xml).unwrap();
        // These depend on the keys, which each run makes anew.
        let random = ["DigestValue", "SignatureValue", "X509Certificate", "CipherValue"];
        let xml = random.iter().fold(xml.replace("><", ">\n<"), |xml, name| {
            let start = format!("<{}:{name}>", if *name == "CipherValue" { "xenc" } else { "ds" });
            blank(&xml, &start, "<", "…")
        });
        // These depend on the features.
        let xml: String = xml.split_inclusive('\n').filter(|line| !line.starts_with("<alg:SigningMethod")).collect();
        insta::assert_snapshot!(name, xml);
    }
}

#[test]
#[ignore = "needs xmllint and xmlsec1"]
fn xmllint_finds_each_valid_and_xmlsec1_finds_each_signed() {
    for Sent { name, signed, xml } in all() {
        xmllint::assert_valid(&xml);
        assert_eq!(xml.contains("<ds:Signature"), signed.is_some(), "{name}");
        let Some(root) = signed else { continue };
        assert_eq!(xmlsec1::verify(&xml, root, &SP_KEY.1), Ok(()), "{name}");
        assert!(xmlsec1::verify(&xml, root, &OTHER_KEY.1).is_err(), "{name}");
        assert!(xmlsec1::verify(&xml.replace(SP, "urn:other"), root, &SP_KEY.1).is_err(), "{name}");
        if xml.contains("EncryptedID") {
            let plain = xmlsec1::decrypt(&xml, &IDP_KEY.0).unwrap();
            assert!(plain.contains("&amp; \"S") && plain.contains("</saml:NameID></saml:EncryptedID>"), "{plain}");
        }
    }
}

#[test]
#[ignore = "needs xmllint"]
fn xmllint_reads_names_and_urls_back_unchanged() {
    let (all, folder) = (all(), Folder::new());
    for (name, element, part, expected) in [
        ("request_post", "NameID", ".", AWKWARD),
        ("request_post", "NameID", "@SPNameQualifier", AWKWARD),
        ("request_redirect", "SessionIndex", ".", AWKWARD),
        ("response_post", "LogoutResponse", "@Destination", "https://idp.example.com/?back&a=1"),
        ("metadata_full", "SingleLogoutService", "@Location", "https://sp.example.com/?sls&a=1"),
        ("metadata_full", "ServiceName", ".", AWKWARD),
        ("metadata_full", "RequestedAttribute", "@FriendlyName", AWKWARD),
        ("metadata_full", "OrganizationName", ".", AWKWARD),
        ("metadata_full", "OrganizationURL", ".", "https://example.com/?a=1&b=2"),
        ("metadata_full", "GivenName", ".", AWKWARD),
    ] {
        let file = folder.file("in.xml", &all.iter().find(|sent| sent.name == name).unwrap().xml);
        let path = format!("string(//*[local-name()='{element}']/{part})");
        let text = run(Command::new("xmllint").args(["--nonet", "--xpath", &path]).arg(file)).unwrap();
        assert_eq!(text.trim_end_matches('\n'), expected, "{name} {path}");
    }
}
