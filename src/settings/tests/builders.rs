use std::time::{Duration, UNIX_EPOCH};

use super::*;
use crate::crypto::tests::{P256, P384, RSA_1024};
use crate::crypto::{DigestAlgorithm, SignatureAlgorithm};
use crate::metadata::tests::{entity, entity_xml};

#[test]
fn all_problems_come_at_once() {
    let builder = Settings::builder(" urn:sp", "/acs").slo_url("https://sp.example/#slo").name_id_format("a\u{1}");
    assert_problems(
        builder.allow_return_origin("https://app.example/only/here").build(),
        &[
            ("sp.entityId", "white space"),
            ("sp.assertionConsumerService.url", "absolute"),
            ("sp.singleLogoutService.url", "fragment"),
            ("sp.NameIDFormat", "U+0001"),
            ("sp.allowedReturnOrigins", "not an origin"),
        ],
    );
}

#[test]
fn keys_must_fit_their_certificates() {
    let other = || P256.certificate.clone();
    assert_problems(sp_with(&RSA_2048).certificate(other()).build(), &[("sp.privateKey", "sp.x509cert")]);
    assert_problems(
        sp().next_key(P384.key.clone()).next_certificate(other()).build(),
        &[("sp.privateKeyNew", "sp.x509certNew")],
    );
    assert_problems(sp().signer(P384.key.clone()).certificate(other()).build(), &[("sp.x509cert", "P-384")]);
}

#[test]
fn security_settings_need_keys_that_can_meet_them() {
    let signs = Security { authn_requests_signed: Some(true), ..Security::default() };
    let decrypts = Security { want_assertions_encrypted: true, ..Security::default() };
    let encrypts = Security { name_id_encrypted: true, ..Security::default() };
    let by_rsa = Security { signature_algorithm: Some(SignatureAlgorithm::RsaSha256), ..Security::default() };
    for (builder, key, words) in [
        (sp().security(signs.clone()), "sp.privateKey", "security.authnRequestsSigned"),
        (sp_with(&RSA_1024).security(signs.clone()), "sp.privateKey", "RSA-1024"),
        (sp().idp(idp().security(signs).build().unwrap()), "sp.privateKey", "idp.security.authnRequestsSigned"),
        (sp().sign_metadata(), "sp.privateKey", "security.signMetadata"),
        (sp_with(&P256).security(decrypts), "sp.privateKey", "only RSA decrypts"),
        (sp().idp(idp().build().unwrap()).security(encrypts), "idp.x509certMulti.encryption", "nameIdEncrypted"),
        (sp_with(&P256).security(by_rsa), "security.signatureAlgorithm", "ecdsa-sha256"),
    ] {
        assert_problems(builder.build(), &[(key, words)]);
    }
}

#[test]
fn a_short_key_without_a_certificate_decrypts_and_never_signs() {
    let settings = sp().key(RSA_1024.key.clone()).build().unwrap();
    assert!(settings.signer.is_none());
    assert_eq!((settings.decryptors.len(), keys(settings.warnings())), (1, vec!["sp.privateKey"]));
}

#[test]
fn logout_without_a_key_and_an_expired_certificate_only_warn() {
    let expired = P256.key.self_signed("old", UNIX_EPOCH, UNIX_EPOCH + Duration::from_secs(9)).unwrap();
    let idp = idp().signing_certificate(expired).build().unwrap();
    let settings = sp().slo_url("https://sp.example/slo").idp(idp).build().unwrap();
    assert_eq!(keys(settings.warnings()), ["sp.privateKey", "idp.x509cert"]);
    assert_eq!(settings.to_builder().key(P256.key.clone()).build().unwrap().warnings().len(), 1);
}

#[test]
fn an_idp_needs_a_certificate_or_a_well_formed_fingerprint() {
    let pinned = |algorithm, hex: &str| Idp::builder("urn:idp").fingerprint(algorithm, hex).build();
    assert_problems(Idp::builder("").build(), &[("idp.entityId", "not set"), ("idp.x509cert", "idp.certFingerprint")]);
    assert_problems(pinned(DigestAlgorithm::Sha1, &"ab".repeat(32)), &[("idp.certFingerprint", "\"sha256\"")]);
    let idp = pinned(DigestAlgorithm::Sha256, &format!("SHA256 Fingerprint={}\n", ["AB"; 32].join(":"))).unwrap();
    assert_eq!(idp.fields.fingerprints[0].hex, "ab".repeat(32));
}

#[test]
fn metadata_gives_the_preferred_binding_where_it_is_offered() {
    let idp = Idp::from_metadata(entity_xml(&entity("urn:a"))).unwrap().to_builder().key("tenant").build().unwrap();
    let sso = idp.fields.sso.as_ref().unwrap();
    let slo = idp.fields.slo.as_ref().unwrap();
    assert_eq!((idp.key(), sso.binding, slo.binding), ("tenant", Binding::Redirect, Binding::Post));
    assert_eq!(slo.response_url.as_deref(), Some("https://idp.example/done"));
    assert_problems(Idp::from_metadata("<html/>"), &[("idp", "not-metadata")]);
}
