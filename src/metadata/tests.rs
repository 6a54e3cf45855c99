use std::time::{Duration, UNIX_EPOCH};

use super::*;
use crate::base::limits::Limits;
use crate::base::refusal::Code;
use crate::binding::Binding;
use crate::crypto::tests::{Identity, P256, RSA_2048};
use crate::crypto::{Certificate, DigestAlgorithm};
use crate::dsig::{Signing, key_info};
use crate::schema::{Timestamp, base64, md};
use crate::xml::{Canonicalization, Writer};

fn key(use_: Option<md::KeyTypes>, certificate: &Certificate) -> md::KeyDescriptor {
    md::KeyDescriptor { use_, key_info: key_info(certificate), encryption_method: Vec::new() }
}

fn endpoint(binding: Binding, location: &str) -> md::Endpoint {
    md::Endpoint { binding: binding.uri().into(), location: location.into(), ..Default::default() }
}

/// An IdP that signs with `P256` and `RSA_2048`, decrypts with the latter, and logs out over HTTP-POST only.
pub(crate) fn entity(entity_id: &str) -> md::EntityDescriptor {
    let role = md::IdpssoDescriptor {
        protocol_support_enumeration: vec![PROTOCOL.into()],
        key_descriptor: vec![
            key(Some(md::KeyTypes::Signing), &P256.certificate),
            key(None, &RSA_2048.certificate),
            key(Some(md::KeyTypes::Signing), &RSA_2048.certificate),
        ],
        single_sign_on_service: vec![
            endpoint(Binding::Post, "https://idp.example/post"),
            endpoint(Binding::Redirect, "https://idp.example/redirect?a=1&b=2"),
            endpoint(Binding::Post, "https://idp.example/second"),
        ],
        single_logout_service: vec![md::Endpoint {
            response_location: Some("https://idp.example/done".into()),
            ..endpoint(Binding::Post, "https://idp.example/slo")
        }],
        ..Default::default()
    };
    md::EntityDescriptor { entity_id: entity_id.into(), idpsso_descriptor: vec![role], ..Default::default() }
}

pub(crate) fn entity_xml(entity: &md::EntityDescriptor) -> String {
    Writer::document(&md::ENTITY_DESCRIPTOR, entity, &[]).unwrap()
}

/// The IdP `urn:a`, then `urn:b` in a nested aggregate.
fn aggregate() -> md::EntitiesDescriptor {
    let of = |id| md::EntitiesDescriptor { entity_descriptor: vec![entity(id)], ..Default::default() };
    md::EntitiesDescriptor { entities_descriptor: vec![of("urn:b")], ..of("urn:a") }
}

fn aggregate_xml(aggregate: &md::EntitiesDescriptor) -> String {
    Writer::document(&md::ENTITIES_DESCRIPTOR, aggregate, &[]).unwrap()
}

pub(crate) fn signed_aggregate(by: &Identity) -> String {
    let signing = Signing {
        signer: &by.key,
        certificate: Some(&by.certificate),
        algorithm: by.key.key_kind().default_algorithm(),
        digest: DigestAlgorithm::Sha256,
        canonicalization: Canonicalization::Exclusive,
        prefixes: "",
    };
    let with = |signature| md::EntitiesDescriptor { id: Some("_1".into()), signature: Some(signature), ..aggregate() };
    signing.sign("_1", &mut |signature| Ok(aggregate_xml(&with(signature)))).unwrap()
}

fn reader_of(entity_id: &str) -> MetadataReader {
    MetadataReader::new().entity_id(entity_id)
}

#[test]
fn an_entity_gives_its_first_endpoints_and_distinct_keys() {
    let idp = IdpMetadata::parse(entity_xml(&entity("urn:a"))).unwrap();
    let locations: Vec<_> = idp.sso().iter().map(Service::location).collect();
    assert_eq!(locations, ["https://idp.example/post", "https://idp.example/redirect?a=1&b=2"]);
    assert_eq!(idp.slo()[0].response_location(), Some("https://idp.example/done"));
    assert_eq!(idp.signing_certificates(), [P256.certificate.clone(), RSA_2048.certificate.clone()]);
    assert_eq!(idp.encryption_certificates(), std::slice::from_ref(&RSA_2048.certificate));
    assert_eq!(idp.signing_sha256()[0], P256.certificate.fingerprint(DigestAlgorithm::Sha256));
}

#[test]
fn an_aggregate_needs_a_choice_unless_it_has_one_idp() {
    let mut all = aggregate();
    assert_eq!(reader_of("urn:b").read(aggregate_xml(&all)).unwrap().entity_id(), "urn:b");
    for (reader, code) in
        [(MetadataReader::new(), Code::MetadataIdpAmbiguous), (reader_of("urn:c"), Code::MetadataIdpMissing)]
    {
        let refusal = reader.read(aggregate_xml(&all)).unwrap_err();
        assert_eq!((refusal.code(), refusal.received()), (code, r#""urn:a", "urn:b""#));
    }
    all.entity_descriptor[0].idpsso_descriptor[0].protocol_support_enumeration = vec!["urn:mace:shibboleth:1.0".into()];
    assert_eq!(IdpMetadata::parse(aggregate_xml(&all)).unwrap().entity_id(), "urn:b");
    all.entity_descriptor.push(entity("urn:b"));
    assert_eq!(reader_of("urn:b").read(aggregate_xml(&all)).unwrap_err().code(), Code::MetadataIdpAmbiguous);
}

#[test]
fn faults_in_unused_parts_do_not_count() {
    let xml = aggregate_xml(&aggregate())
        .replacen("<md:SingleSignOnService ", "<md:Nonsense ", 1)
        .replace("</md:EntityDescriptor>", "<md:SPSSODescriptor/><md:ContactPerson/></md:EntityDescriptor>")
        .replace(&base64::encode(P256.certificate.der()), "not base64!");
    let idp = reader_of("urn:b").read(&xml).unwrap();
    assert_eq!((idp.signing_certificates().len(), idp.warnings().len()), (1, 1));
    assert_eq!(reader_of("urn:a").read(&xml).unwrap().warnings().len(), 2);
    assert_eq!(validate(&xml).unwrap_err().code(), Code::SchemaInvalid);
    validate(aggregate_xml(&aggregate())).unwrap();
}

#[test]
fn the_earliest_expiry_on_the_way_to_the_idp_counts() {
    let at = |seconds| UNIX_EPOCH + Duration::from_secs(seconds);
    let mut all = md::EntitiesDescriptor { valid_until: Some(Timestamp::from(at(300))), ..aggregate() };
    all.entities_descriptor[0].valid_until = Some(at(200).into());
    all.entity_descriptor[0].idpsso_descriptor[0].valid_until = Some(at(400).into());
    for (id, end) in [("urn:a", 300), ("urn:b", 200)] {
        let read = |now| reader_of(id).now(at(now)).read(aggregate_xml(&all));
        assert_eq!(read(end - 1).unwrap().valid_until(), Some(at(end)));
        assert_eq!(read(end).unwrap_err().code(), Code::MetadataExpired);
    }
}

#[test]
fn a_pinned_certificate_must_have_signed_the_whole_document() {
    let pinned = |id| reader_of(id).signed_by(P256.certificate.clone());
    let xml = signed_aggregate(&P256);
    pinned("urn:b").read(&xml).unwrap();
    let smuggled = format!("<ds:Object>{}</ds:Object></ds:Signature>", entity_xml(&entity("urn:c")));
    for (id, xml, code) in [
        ("urn:b", aggregate_xml(&aggregate()), Code::MetadataNotSigned),
        ("urn:b", signed_aggregate(&RSA_2048), Code::SignerUnknown),
        ("urn:b", xml.replace("idp.example", "evil.example"), Code::DigestMismatch),
    ] {
        assert_eq!(pinned(id).read(xml).unwrap_err().code(), code);
    }
    assert!(pinned("urn:c").read(xml.replace("</ds:Signature>", &smuggled)).is_err());
}

#[test]
fn limits_bound_entities_and_aggregates_and_scale_with_size() {
    let one = entity_xml(&entity("urn:a"));
    let all = aggregate_xml(&aggregate());
    let read =
        |xml: &str, limits| reader_of("urn:a").limits(limits).read(xml).map(drop).map_err(|refusal| refusal.code());
    let small_entity = Limits { entity_bytes: 1000, ..Limits::default() };
    let small_aggregate = Limits { aggregate_bytes: 1000, ..Limits::default() };
    assert_eq!(read(&one, small_entity), Err(Code::MetadataTooLarge));
    assert_eq!(read(&all, small_entity), Err(Code::MetadataTooLarge));
    assert_eq!(read(&all, small_aggregate), Err(Code::MetadataTooLarge));
    assert_eq!(read(&one, small_aggregate), Ok(()));

    let few_nodes = Limits { nodes: 1, ..Limits::default() };
    assert_eq!(read(&all, few_nodes), Ok(()));
    assert_eq!(read(&all.replace("<md:KeyDescriptor>", &"<a/>".repeat(999)), few_nodes), Err(Code::TooManyNodes));
}

#[test]
fn other_documents_are_refused() {
    for (xml, code) in
        [("<html/>", Code::NotMetadata), ("", Code::XmlMalformed), ("<!DOCTYPE html>", Code::DtdForbidden)]
    {
        assert_eq!(IdpMetadata::parse(xml).unwrap_err().code(), code);
    }
}

/// The same comparison as the fuzz target's, for each place at which one of these can be put in.
#[test]
fn pieces_and_the_whole_agree() {
    let xml = signed_aggregate(&P256);
    let mut read = 0;
    let pinned = reader_of("urn:b").signed_by(P256.certificate.clone());
    let group = "<EntitiesDescriptor a='>' xmlns='urn:a'><a/></EntitiesDescriptor>";
    for (at, _) in xml.match_indices('<').step_by(3).chain([(xml.len(), "")]) {
        for markup in ["<!--<a>-->", "<!-->", "<![CDATA[</a>]]>", "<?a?>", "</md:EntitiesDescriptor>", group] {
            let (before, after) = xml.split_at(at);
            let varied = [before, markup, after].concat();
            read += usize::from(whole::assert_same_reading(&pinned, varied.as_bytes(), 0));
            whole::assert_same_digest(varied.as_bytes(), 0, (Canonicalization::Inclusive, &[], true));
        }
    }
    assert!(read > 20, "{read}");
}
