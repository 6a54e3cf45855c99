//! Reading all the IdPs of a federation's file.

use std::time::SystemTime;

use samlproof::metadata::{IdpMetadata, MetadataReader};
use samlproof::tenants::Registry;
use samlproof::{Code, Idp, MemoryStore};

use super::{HOUR, described, idp, login, scope, signed, sp, with_attribute};
use crate::support::{refused, xmlsec1};

fn names(names: &[(&str, &str)]) -> String {
    let name =
        |(language, name): &(&str, &str)| format!(r#"<ui:DisplayName xml:lang="{language}">{name}</ui:DisplayName>"#);
    let names: String = names.iter().map(name).collect();
    format!(r#"<ui:UIInfo xmlns:ui="urn:oasis:names:tc:SAML:metadata:ui">{names}</ui:UIInfo>"#)
}

fn entity_attribute(name: &str, value: &str) -> String {
    format!(
        r#"<a:EntityAttributes xmlns:a="urn:oasis:names:tc:SAML:metadata:attribute"
        xmlns="urn:oasis:names:tc:SAML:2.0:assertion"><Attribute Name="http://macedir.org/{name}"><AttributeValue>
        {value}</AttributeValue></Attribute></a:EntityAttributes>"#
    )
}

#[test]
fn a_broken_entity_is_skipped_and_the_rest_log_in() {
    let (federation, good) = (idp("federation"), idp("good"));
    let entity = |name: &str| idp(name).metadata().unwrap();
    let entities = [
        with_attribute(&entity("schema"), r#"validUntil="never""#),
        with_attribute(&entity("expired"), r#"validUntil="2001-01-01T00:00:00Z""#),
        format!(r#"<md:EntitiesDescriptor validUntil="soon">{}</md:EntitiesDescriptor>"#, entity("group")),
        entity("twice"),
        entity("twice"),
        "<stray/>".into(),
        entity("service").replace("IDPSSODescriptor", "SPSSODescriptor"),
        entity("keyless").replace("X509Certificate", "X509SKI"),
        entity("unreachable").replace("<md:SingleSignOnService ", "<md:Nonsense "),
        good.metadata().unwrap(),
    ];
    let reader = MetadataReader::new().signed_by(federation.certificate().clone());
    let aggregate = reader.read_all(signed(&federation, &entities.concat())).unwrap();
    let skipped: Vec<_> = aggregate.warnings().iter().map(|warning| warning.split('.').nth(1).unwrap()).collect();
    assert_eq!(skipped, ["schema", "expired", "group", "twice", "twice"]);
    assert_eq!(aggregate.idps().len(), 3);

    let registry = Registry::from_aggregate(&aggregate, |idp, _| Some(idp));
    assert_eq!(registry.len(), 1);
    login(&sp().resolve(&registry, good.entity_id()).unwrap(), &good).unwrap();
    assert!(Registry::from_aggregate(&aggregate, |_, _| None).is_empty());
}

#[test]
fn the_whole_aggregate_must_be_signed_and_current() {
    let (federation, entity) = (idp("federation"), idp("a").metadata().unwrap());
    let reader = MetadataReader::new().signed_by(federation.certificate().clone());
    let xml = signed(&federation, &entity);
    refused(reader.read_all(&entity), Code::MetadataNotSigned);
    refused(reader.read_all(signed(&idp("other"), &entity)), Code::SignerUnknown);
    refused(reader.read_all(xml.replace("a.example/sso", "b.example/sso")), Code::DigestMismatch);
    refused(reader.now(SystemTime::now() + HOUR).read_all(xml), Code::MetadataExpired);
}

#[test]
fn a_member_is_not_trusted_past_the_end_of_its_aggregate() {
    let member = idp("a");
    let aggregate = MetadataReader::new().read_all(signed(&member, &member.metadata().unwrap())).unwrap();
    let sp = sp().resolve(&Registry::from_aggregate(&aggregate, |idp, _| Some(idp)), member.entity_id()).unwrap();
    let (request, pending) = sp.login().start().unwrap();
    let body = member.respond(&request).unwrap().finish().unwrap().form_body();

    let late = sp.with_clock(move || aggregate.valid_until().unwrap());
    refused(late.finish_login(body, pending, &MemoryStore::new()), Code::MetadataExpired);
    assert!(late.login().start().unwrap_err().to_string().contains("metadata-expired"));
}

#[test]
fn names_and_categories_serve_a_chooser() {
    const RESEARCH: &str = "http://refeds.org/category/research-and-scholarship";
    let hidden = entity_attribute("entity-category", "http://refeds.org/category/hide-from-discovery");
    let north = names(&[("fr", "Université du Nord"), ("de", "Nord-Universität"), ("en-GB", "North\n University")]);
    let organization = r#"<md:Organization><md:OrganizationDisplayName xml:lang="sv">Syd</md:OrganizationDisplayName>
        </md:Organization></md:EntityDescriptor>"#;
    let entities = [
        described(&idp("a"), &entity_attribute("entity-category-support", RESEARCH), &(north + &scope("nu.example"))),
        idp("b").metadata().unwrap().replace("</md:EntityDescriptor>", organization),
        described(&idp("c"), &hidden, &names(&[("en", "North University (test)")])),
    ];
    let aggregate = MetadataReader::new().read_all(signed(&idp("federation"), &entities.concat())).unwrap();
    let [a, b, c] = [0, 1, 2].map(|index| IdpMetadata::listing(&aggregate.idps()[index]));
    let shown = ["FR", "de-CH", "ja"].map(|language| a.display_name(language).unwrap());
    assert_eq!(shown, ["Université du Nord", "Nord-Universität", "North University"]);
    assert_eq!((a.supported_categories(), a.categories().len()), (&[RESEARCH.to_owned()][..], 0));
    assert_eq!(b.display_name("en"), Some("Syd"));
    assert_eq!([a, b, c].map(|listing| listing.is_hidden()), [false, false, true]);

    let registry = Registry::from_aggregate(&aggregate, |idp, _| Some(idp));
    let letter = |idp: &Idp| idp.key().split('.').nth(1).unwrap().to_owned();
    let found = |query: &str| registry.search(query).iter().map(letter).collect::<String>();
    assert_eq!(["", "UNIVERSITÄT north", "nu.example", "idp.b", "north syd"].map(found), ["ab", "a", "a", "b", ""]);
}

#[test]
#[ignore = "needs xmlsec1"]
fn xmlsec1_verifies_the_test_aggregate() {
    let federation = idp("federation");
    let xml = signed(&federation, &idp("a").metadata().unwrap());
    xmlsec1::verify(&xml, "EntitiesDescriptor", federation.certificate()).unwrap();
}
