//! The forms that a key takes, in metadata and in settings.

use base64::prelude::*;
use samlproof::crypto::{Certificate, KeyKind};
use samlproof::test_idp::key_pair;
use samlproof::{Idp, Settings};
use serde_json::json;

use super::chains::{LEAF, MIDDLE};
use super::issuer::{field, public_key};
use super::{DS, IDP, MD, SSO, bare, descriptor, entity, logs_in, read, settings, signing, x509};
use crate::support::{ACS, IDP_KEY, KeyPair, OTHER_KEY, SP};

const DSIG11: &str = "http://www.w3.org/2009/xmldsig11#";

/// What the BIT STRING of the public key holds.
fn key_bits(certificate: &Certificate) -> &[u8] {
    &field(public_key(certificate), 1).0[1..]
}

pub fn rsa_key_value(certificate: &Certificate) -> String {
    let [modulus, exponent] = [0, 1].map(|number| BASE64_STANDARD.encode(field(key_bits(certificate), number).0));
    let numbers = format!("<ds:Modulus>{modulus}</ds:Modulus><ds:Exponent>{exponent}</ds:Exponent>");
    format!("<ds:KeyValue><ds:RSAKeyValue>{numbers}</ds:RSAKeyValue></ds:KeyValue>")
}

fn pem(label: &str, der: &[u8]) -> String {
    format!("-----BEGIN {label}-----\n{}\n-----END {label}-----\n", BASE64_STANDARD.encode(der))
}

fn texts(certificate: &Certificate) -> Vec<String> {
    let whole = certificate.to_pem();
    vec![
        whole.replace('\n', "\\n"),
        whole.replace('\n', " "),
        BASE64_STANDARD.encode(&whole),
        bare(certificate).trim_end_matches('=').into(),
        format!("\"{}\"", bare(certificate)),
        pem("PUBLIC KEY", public_key(certificate)),
        pem("RSA PUBLIC KEY", key_bits(certificate)),
        BASE64_STANDARD.encode(public_key(certificate)),
        whole,
    ]
}

#[track_caller]
fn assert_only_signer(settings: &Settings, signer: &KeyPair) {
    assert_eq!((logs_in(settings, signer), logs_in(settings, &OTHER_KEY)), (true, false));
}

fn with_key_info(key_info: &str) -> Settings {
    settings(json!({ "metadataFile": "idp.xml" }), &entity(&descriptor("signing", key_info))).unwrap()
}

#[test]
fn metadata_takes_every_form_that_settings_take() {
    for text in texts(&IDP_KEY.1) {
        let own = settings(json!({ "entityId": IDP, "singleSignOnService": { "url": SSO }, "x509cert": text }), "");
        assert_only_signer(&own.unwrap(), &IDP_KEY);
        assert_only_signer(&with_key_info(&x509(&[text])), &IDP_KEY);
    }
}

#[test]
fn a_key_value_verifies() {
    assert_only_signer(&with_key_info(&rsa_key_value(&IDP_KEY.1)), &IDP_KEY);
    let curve = key_pair(KeyKind::P256, "IdP").unwrap();
    let [point, info] = [key_bits(&curve.1), public_key(&curve.1)].map(|bytes| BASE64_STANDARD.encode(bytes));
    let parts = format!(r#"<NamedCurve URI="urn:oid:1.2.840.10045.3.1.7"/><PublicKey>{point}</PublicKey>"#);
    for key_info in [
        format!(r#"<ds:KeyValue><ECKeyValue xmlns="{DSIG11}">{parts}</ECKeyValue></ds:KeyValue>"#),
        format!(r#"<DEREncodedKeyValue xmlns="{DSIG11}">{info}</DEREncodedKeyValue>"#),
    ] {
        assert_only_signer(&with_key_info(&key_info), &curve);
    }
}

#[test]
fn a_bare_key_is_written_as_one_and_is_no_certificate_for_the_sp() {
    let idp = read(entity(&descriptor("signing", &rsa_key_value(&IDP_KEY.1)))).unwrap();
    let key = &idp.signing_certificates()[0];
    assert_eq!((key.is_bare_key(), key.der(), key.not_after()), (true, public_key(&IDP_KEY.1), None));
    assert_eq!(Certificate::parse_signers(key.to_pem()).unwrap(), idp.signing_certificates());
    let error = Settings::builder(SP, ACS).certificate(key.clone()).build().unwrap_err();
    assert_eq!(error.problems()[0].key(), "sp.x509cert");
}

#[test]
fn a_key_value_beside_a_certificate_adds_no_key() {
    for (other, certificate, keys) in [(&LEAF.1, &LEAF.1, 1), (&OTHER_KEY.1, &LEAF.1, 1), (&LEAF.1, &MIDDLE.1, 0)] {
        let idp = read(entity(&descriptor("signing", &(rsa_key_value(other) + &x509(&[bare(certificate)]))))).unwrap();
        assert_eq!(
            (idp.signing_certificates(), idp.warnings().is_empty()),
            (&vec![LEAF.1.clone(); keys][..], other == certificate)
        );
    }
}

#[test]
fn a_key_without_its_prefix_is_read_and_one_of_another_namespace_is_not() {
    let keys = |namespace: &str| {
        let data = format!(
            r#"<X509Data xmlns="{namespace}"><X509Certificate>{}</X509Certificate></X509Data>"#,
            bare(&IDP_KEY.1)
        );
        read(entity(&descriptor("signing", &data))).unwrap().signing_certificates().len()
    };
    assert_eq!([DS, MD, "", "urn:other"].map(keys), [1, 1, 1, 0]);
}

#[test]
fn a_doubtful_use_never_adds_a_signer() {
    let signers = |attribute: &str, others: &str| {
        let doubtful = signing(&OTHER_KEY.1).replace(r#"use="signing""#, attribute);
        read(entity(&(doubtful + others))).unwrap().signing_certificates().contains(&OTHER_KEY.1)
    };
    for (attribute, alone, beside_a_signer) in [
        ("", true, true),
        (r#"use=" Signing ""#, true, true),
        (r#"use="signing encryption""#, true, true),
        (r#"use="""#, true, false),
        (r#"use="Encryption""#, false, false),
        (r#"use="encrypt""#, false, false),
        (r#"Use="encryption""#, false, false),
        (r#"md:use="encryption""#, false, false),
        (r#"use="signing" md:use="encryption""#, false, false),
    ] {
        assert_eq!(
            (signers(attribute, ""), signers(attribute, &signing(&IDP_KEY.1))),
            (alone, beside_a_signer),
            "{attribute}"
        );
    }
}

#[test]
fn an_idp_without_a_key_says_why() {
    for (keys, why) in [
        (String::new(), "no KeyDescriptor for signing"),
        (descriptor("signing", "<ds:KeyName>idp</ds:KeyName>"), "holds no X509Certificate"),
        (descriptor("signing", &x509(&[&bare(&IDP_KEY.1)[..400]])), "cut off"),
        (descriptor("signing", &x509(&[IDP_KEY.0.to_pem()])), "a private key"),
        (descriptor("signing", &x509(&vec![bare(&IDP_KEY.1); 9])), "more than 8"),
    ] {
        let error = Idp::from_metadata(entity(&keys)).unwrap_err().to_string();
        assert!(error.contains(why) && !error.contains("metadataFile"), "{error}");
    }
}
