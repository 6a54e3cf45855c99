//! Attacks on the signature itself: its key, its algorithms, and what it refers to.

use base64::prelude::{BASE64_STANDARD, Engine};
use ring::{digest, hmac};
use samlproof::crypto::{DigestAlgorithm, KeyKind, SignatureAlgorithm};
use samlproof::test_idp::{Canonicalization, Sign, TestResponse, key_pair};
use samlproof::{Binding, Code, Encoded, Idp, NameId, PendingLogin};

use super::{ADMIN, encrypted, logout_request, part, tampered, who, without_fetching};
use crate::support::edit::{Edit, all, remove, replace, set, swap, unset};
use crate::support::{IDP_KEY, OTHER_KEY, USER, World, refused};

const HMAC: &str = "http://www.w3.org/2001/04/xmldsig-more#hmac-sha256";

fn value(element: &str, bytes: &[u8]) -> Edit {
    swap(element, &format!("<{element}>{}</{element}>", BASE64_STANDARD.encode(bytes)))
}

#[test]
fn class_06_only_the_signed_digest_of_the_real_content_counts() {
    // The forger learns the forged assertion's digest from the refusal, and hides it in a comment.
    let world = World::new();
    let (xml, pending) = world.response(|r| r);
    let (forged, id) = (xml.replace(USER, ADMIN), pending.id().to_owned());
    let hex = refused(world.finish(&forged, pending), Code::DigestMismatch).received().to_owned();
    let digest: Vec<_> = (0..32).map(|at| u8::from_str_radix(&hex[2 * at..][..2], 16).unwrap()).collect();
    let finish = |xml: String| world.finish(&xml, PendingLogin::from_request_id(&world.sp, &id).unwrap());
    let comment = format!("<ds:DigestValue><!--{}-->", BASE64_STANDARD.encode(&digest));
    refused(finish(replace("<ds:DigestValue>", &comment)(forged.clone())), Code::DigestMismatch);
    refused(finish(value("ds:DigestValue", &digest)(forged.clone())), Code::SignatureInvalid);
    let second = value("ds:DigestValue", &digest)(part(&forged, "ds:SignedInfo").into());
    refused(finish(swap("ds:SignedInfo", &format!("{{}}{second}"))(forged.clone())), Code::SchemaInvalid);

    // Some canonicalisers fail on a relative namespace and hand back no bytes.
    let relative = || set("saml:Assertion", "xmlns:relative", "1");
    refused(finish(relative()(forged)), Code::DigestMismatch);
    for signed in [digest::digest(&digest::SHA256, b"").as_ref(), &[]] {
        refused(world.login(|r| r.edit(fixed_digest(signed)).edit(relative())), Code::DigestMismatch);
    }
}

/// Has the IdP sign this DigestValue, whatever the content.
fn fixed_digest(digest: &[u8]) -> impl Fn(String) -> String + use<> {
    let fix = value("ds:DigestValue", digest);
    move |xml| if xml.contains("<ds:DigestValue") { fix(xml) } else { xml }
}

#[test]
fn class_07_a_key_in_the_message_is_never_trusted() {
    let forger = || World { sp: World::new().sp, ..World::with_idp_key(&OTHER_KEY) };
    let admin = |r: TestResponse| r.name_id(NameId::new(ADMIN));
    refused(forger().login(admin), Code::SignerUnknown);

    // The IdP's certificate comes along, alone or beside the forger's, to satisfy a fingerprint.
    let genuine = format!("<ds:X509Certificate>{}</ds:X509Certificate>", BASE64_STANDARD.encode(IDP_KEY.1.der()));
    for world in [forger(), pinned(forger(), DigestAlgorithm::Sha256)] {
        for certificates in [genuine.clone(), format!("{genuine}{{}}"), format!("{{}}{genuine}")] {
            refused(world.login_tampered(admin, swap("ds:X509Certificate", &certificates)), Code::SignatureInvalid);
        }
        refused(world.login(admin), Code::SignerUnknown);
    }
    refused(pinned(forger(), DigestAlgorithm::Sha256).login(TestResponse::without_key_info), Code::SignerUnknown);
}

/// An SP that knows only the fingerprint of the IdP's certificate.
fn pinned(world: World, algorithm: DigestAlgorithm) -> World {
    let idp = Idp::builder(world.idp.entity_id()).sso(Binding::Redirect, "https://idp.example.com/sso");
    let idp = idp.fingerprint(algorithm, IDP_KEY.1.fingerprint(algorithm));
    world.settings(|settings| settings.idp(idp.build().unwrap()))
}

#[test]
fn each_use_of_sha1_needs_its_legacy_entry() {
    let algorithms = |signature, digest| World::new().login(|r| r.algorithms(signature, digest));
    refused(algorithms(SignatureAlgorithm::RsaSha1, DigestAlgorithm::Sha256), Code::LegacyNotAllowed);
    refused(algorithms(SignatureAlgorithm::RsaSha256, DigestAlgorithm::Sha1), Code::LegacyNotAllowed);
    refused(pinned(World::new(), DigestAlgorithm::Sha1).login(|r| r), Code::LegacyNotAllowed);
    assert_eq!(who(pinned(World::new(), DigestAlgorithm::Sha256).login(|r| r)), USER);
}

#[test]
fn class_08_the_public_key_is_no_hmac_secret() {
    let with_hmac = |xml: String| {
        let xml = set("ds:SignatureMethod", "Algorithm", HMAC)(xml.replace(USER, ADMIN));
        let key = hmac::Key::new(hmac::HMAC_SHA256, IDP_KEY.1.to_pem().as_bytes());
        value("ds:SignatureValue", hmac::sign(&key, part(&xml, "ds:SignedInfo").as_bytes()).as_ref())(xml)
    };
    refused(tampered(with_hmac), Code::AlgorithmUnsupported);

    let world = World::new();
    let request = logout_request(&world).finish().unwrap();
    let query = replace("%23rsa-sha256", "%23hmac-sha256")(request.query().into());
    refused(world.sp.process_logout(Encoded::Query(&query), None, &world.store), Code::AlgorithmUnsupported);

    // Even the IdP cannot name an algorithm that its key is not for.
    let relabel = |xml: String| xml.replace("#rsa-sha256", "#ecdsa-sha256");
    refused(world.login(|r| r.edit(relabel)), Code::SignatureInvalid);

    for (element, algorithm, parameter) in [
        ("ds:SignatureMethod", SignatureAlgorithm::RsaSha256.uri(), "<ds:HMACOutputLength>1</ds:HMACOutputLength>"),
        ("ds:SignatureMethod", SignatureAlgorithm::RsaSha256.uri(), r#"<e xmlns="urn:example"/>"#),
        ("ds:DigestMethod", DigestAlgorithm::Sha256.uri(), r#"<e xmlns="urn:example"/>"#),
    ] {
        refused(tampered(swap(element, &method(element, algorithm, parameter))), Code::AlgorithmUnsupported);
    }
}

fn method(element: &str, algorithm: &str, parameters: &str) -> String {
    format!(r#"<{element} Algorithm="{algorithm}">{parameters}</{element}>"#)
}

#[test]
fn class_09_the_sender_chooses_no_transform_and_no_reference() {
    let transform = |algorithm, parameters| method("ds:Transform", algorithm, parameters);
    let (enveloped, exclusive) =
        ("http://www.w3.org/2000/09/xmldsig#enveloped-signature", Canonicalization::Exclusive.uri());
    let (xpath, other) = ("<ds:XPath>false()</ds:XPath>", r#"<e xmlns="urn:example"/>"#);
    let list = |inside: &str| {
        format!(r#"<InclusiveNamespaces xmlns="{exclusive}" PrefixList="a">{inside}</InclusiveNamespaces>"#)
    };
    let (plain_list, filled_list) = (list(""), list(other));
    let first = transform(enveloped, "");
    for transforms in [
        first.clone() + &transform("http://www.w3.org/TR/1999/REC-xslt-19991116", other),
        first.clone() + &transform("http://www.w3.org/TR/1999/REC-xpath-19991116", xpath),
        first.clone() + &transform(exclusive, xpath),
        first.clone() + &transform(exclusive, other),
        first.clone() + &transform(exclusive, &filled_list),
        first.clone() + &transform(Canonicalization::Inclusive.uri(), &plain_list),
        first.clone() + &transform(exclusive, "").repeat(2),
        transform(exclusive, "").repeat(2),
        transform(exclusive, ""),
        transform(enveloped, xpath),
        transform(enveloped, other),
    ] {
        let transforms = format!("<ds:Transforms>{transforms}</ds:Transforms>");
        refused(tampered(swap("ds:Transforms", &transforms)), Code::TransformForbidden);
    }
    refused(tampered(remove("ds:Transforms")), Code::TransformForbidden);

    let refer = |uri| set("ds:Reference", "URI", uri);
    for edit in [
        refer(""),
        refer("#xpointer(/)"),
        refer("#' or '1'='1"),
        all([refer("#"), set("saml:Assertion", "ID", "")]),
        unset("ds:Reference", "URI"),
        swap("ds:Reference", "{}{}"),
        swap("ds:KeyInfo", "{}<ds:Object/>"),
    ] {
        refused(tampered(edit), Code::SignatureReferenceInvalid);
    }
}

#[test]
fn the_profile_allows_an_empty_uri_at_the_root_and_no_second_transform() {
    let whole = |xml: String| xml.replace("URI=\"#_response\"", "URI=\"\"");
    let xml =
        World::new().login(|r| r.ids("_response", "_a").sign(Sign::Response).edit(whole)).unwrap().xml().to_owned();
    assert!(xml.contains("URI=\"\""));

    let second = format!(r#"<ds:Transform Algorithm="{}"/>"#, Canonicalization::Inclusive.uri());
    let shape =
        |r: TestResponse| r.canonicalization(Canonicalization::Inclusive, "").edit(move |xml| xml.replace(&second, ""));
    assert_eq!(World::new().login(shape).unwrap().xml().matches("<ds:Transform ").count(), 1);
}

#[test]
fn signed_info_comes_first_in_a_signature() {
    let reorder = |xml: String| {
        let ahead = swap("ds:SignedInfo", &format!("{}{{}}", part(&xml, "ds:SignatureValue")));
        ahead(remove("ds:SignatureValue")(xml))
    };
    refused(tampered(reorder), Code::SchemaInvalid);
}

#[test]
fn class_19_nothing_that_a_message_names_is_fetched() {
    without_fetching(|url| {
        let retrieval = format!(r#"<ds:RetrievalMethod URI="{url}"/>"#);
        assert_eq!(who(tampered(swap("ds:X509Data", &retrieval))), USER);
        refused(tampered(set("ds:Reference", "URI", url)), Code::SignatureReferenceInvalid);
        for edit in [
            swap("xenc:EncryptedKey", &format!("{retrieval}{{}}")),
            swap("xenc:CipherValue", &format!(r#"<xenc:CipherReference URI="{url}"/>"#)),
        ] {
            refused(World::new().login_tampered(encrypted, edit), Code::EncryptionMalformed);
        }
    });
}

#[test]
fn class_23_malformed_signatures_are_refused_without_a_panic() {
    for world in [World::new(), World::with_idp_key(&key_pair(KeyKind::P256, "IdP").unwrap())] {
        for length in [0, 1, 63, 64, 65, 255, 256, 257, 5000] {
            for byte in [0, 0xFF] {
                let bytes = vec![byte; length];
                refused(world.login_tampered(|r| r, value("ds:SignatureValue", &bytes)), Code::SignatureInvalid);
                assert_eq!(who(world.login_tampered(|r| r, value("ds:X509Certificate", &bytes))), USER);
            }
        }
    }
    for element in [
        "ds:SignedInfo",
        "ds:CanonicalizationMethod",
        "ds:SignatureMethod",
        "ds:Reference",
        "ds:DigestMethod",
        "ds:DigestValue",
        "ds:SignatureValue",
    ] {
        refused(tampered(remove(element)), Code::SchemaInvalid);
    }
}

#[test]
fn class_28_an_idp_with_no_key_verifies_nothing() {
    let world = World::new();
    assert!(samlproof::Idp::builder(world.idp.entity_id()).build().is_err());
    let metadata = world.idp.metadata().unwrap();
    let only_for_encryption = metadata.replace("<md:KeyDescriptor>", "<md:KeyDescriptor use=\"encryption\">");
    assert_ne!(only_for_encryption, metadata);
    let without = crate::support::edit::remove("md:KeyDescriptor")(metadata.clone());
    let empty = crate::support::edit::swap("ds:X509Certificate", "<ds:X509Certificate/>")(metadata);
    for metadata in [only_for_encryption, without, empty] {
        assert!(samlproof::Idp::from_metadata(&metadata).is_err(), "{metadata}");
    }
    let sp =
        format!("[sp]\nentityId = '{}'\nassertionConsumerService.url = '{}'", crate::support::SP, crate::support::ACS);
    for key in ["", "x509cert = ''", "x509certMulti.signing = []", "certFingerprint = ''"] {
        assert!(
            samlproof::Settings::from_toml(&format!("{sp}\n[idp]\nentityId = 'https://idp.example'\n{key}")).is_err(),
            "{key}"
        );
    }
}
