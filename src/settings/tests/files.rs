use std::fs;
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::*;
use crate::crypto::DigestAlgorithm;
use crate::crypto::tests::{P256, P384};
use crate::metadata::IdpMetadata;
use crate::metadata::tests::{entity, entity_xml, signed_aggregate};
use crate::settings::idp_section;

const SP_JSON: &str =
    r#"{"sp": {"entityId": "urn:sp", "assertionConsumerService": {"url": "https://sp.example/acs"}}}"#;
const SP_TOML: &str = "[sp]\r\nentityId = 'urn:sp'\r\nassertionConsumerService.url = 'https://sp.example/acs'\r\n";

fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::create_dir(folder.path().join("certs")).unwrap();
    files.iter().for_each(|(name, content)| fs::write(folder.path().join(name), content).unwrap());
    folder
}

/// Loads `advanced` over the least settings, with `files` beside them.
fn load_with(advanced: Value, files: &[(&str, &[u8])]) -> Result<Settings, SettingsError> {
    let advanced = advanced.to_string();
    let settings = [("settings.json", SP_JSON.as_bytes()), ("advanced_settings.json", advanced.as_bytes())];
    Settings::from_file(folder(&[&settings, files].concat()).path())
}

fn load(advanced: Value) -> Result<Settings, SettingsError> {
    load_with(advanced, &[])
}

#[test]
fn files_load_however_they_were_saved() {
    let utf16: Vec<u8> = format!("\u{feff}{SP_TOML}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let marked = format!("\u{feff}\r\n{SP_JSON}");
    for (name, content) in
        [("a.TOML", &utf16[..]), ("a", &utf16), ("a.json", marked.as_bytes()), ("a", marked.as_bytes())]
    {
        assert_eq!(Settings::from_file(folder(&[(name, content)]).path().join(name)).unwrap().entity_id(), "urn:sp");
    }
}

#[test]
fn a_template_with_comments_and_blanks_loads() {
    let settings = Settings::from_json(
        r#"{ // it's a "comment"
            'sp': { "entityId": 'a "b" \'c\' /* d */', /* , } */
                "assertionConsumerService": { "url": "https://sp.example//acs", },
                "attributeConsumingService": { "requestedAttributes": [{ "name": "", "isRequired": false },] },
                "x509cert": "", "privateKey": null, // 'x509certNew': '',
            },
            "idp": { "entityId": "", "certFingerprintAlgorithm": "sha1", "x509certMulti": { "signing": [""] } },
            "contactPerson": [],
        }"#,
    );
    let settings = settings.unwrap();
    assert_eq!((settings.entity_id(), settings.acs_url()), (r#"a "b" 'c' /* d */"#, "https://sp.example//acs"));
    assert!(settings.idp().is_none() && settings.warnings().is_empty());
}

#[test]
fn broken_syntax_is_refused_with_its_line() {
    for (text, words) in [
        ("{\"a\": 1,\n \"a\": 2}", "\"a\" comes a second time at line 2"),
        ("{/*\n*/\n\"a\" 1}", "line 3"),
        ("{\n/* ", "line 2 has no end"),
        ("[1]", "one object"),
        (" ", "empty"),
        ("<?php", "json_encode"),
        (&"[".repeat(100_000), "recursion"),
    ] {
        assert_problems(Settings::from_json(text), &[("", words)]);
    }
    assert_problems(Settings::from_toml("a = 1\na = 2"), &[("", "line 2")]);
    assert_problems(Settings::from_toml("version = 2"), &[("version", "upgrade")]);
    assert_problems(Settings::from_file(folder(&[]).path()), &[("", "settings.json")]);
}

#[test]
fn each_fault_is_reported_once_and_shows_no_key() {
    let key = P256.key.to_pem();
    let result = load(json!({
        "sp": { "entityId": 5, "x509cert": key, "privateKey": P256.certificate.to_pem(), "singleLogoutService": { "url": key } },
        "security": {
            "authnRequestsSigned": true, "wantNameId": key,
            "signatureAlgorithm": "http://www.w3.org/2000/09/xmldsig#dsa-sha1",
            "signMetadata": { "keyFileName": key, "x509cert": P256.certificate.to_pem() },
        },
        "limits": { "nodes": 0 },
        "idp": { "entityId": "urn:idp", "allowLegacy": ["md5"], "x509certMulti": { "signing": ["?"] } },
    }));
    assert!(!format!("{result:?}").contains(key.lines().nth(1).unwrap().get(..40).unwrap()));
    assert_problems(
        result,
        &[
            ("sp.entityId", "text in quotes"),
            ("sp.x509cert", "found a private key"),
            ("sp.privateKey", "found a certificate"),
            ("security.wantNameId", "true or false"),
            ("security.signatureAlgorithm", "DSA"),
            ("security.signMetadata.keyFileName", "cannot read"),
            ("limits.nodes", "unlimited"),
            ("idp.allowLegacy", "\"unsigned-logout\""),
            ("idp.x509certMulti.signing[0]", "found"),
            ("sp.singleLogoutService.url", "absolute"),
        ],
    );
}

#[test]
fn what_has_no_effect_is_a_warning() {
    let settings =
        load(json!({ "strict": false, "security": { "wantAsertionsSigned": true, "requestedAuthnContext": true } }));
    let settings = settings.unwrap();
    assert_eq!(keys(settings.warnings()), ["strict", "security.requestedAuthnContext", "security.wantAsertionsSigned"]);
    assert!(settings.warnings()[2].message().ends_with("did you mean security.wantAssertionsSigned?"));
}

#[test]
fn values_take_their_several_forms() {
    let toml = "[security]\nclockSkew = 5\nlogoutMaxAge = 'PT1M'\nrejectCbc = 'true'\nrequestedAuthnContext = ['urn:a']\n\
                metadataValidUntil = 2999-01-01T00:00:00Z\n[limits]\ndepth = 9\n[compress]\nrequests = false";
    let settings = Settings::from_toml(&format!("{SP_TOML}{toml}")).unwrap();
    let security = settings.security();
    assert_eq!((security.clock_skew, security.logout_max_age), (Duration::from_secs(5), Duration::from_secs(60)));
    assert_eq!(security.requested_authn_context.as_ref().unwrap().classes, ["urn:a"]);
    assert!(security.reject_cbc && !settings.compresses_requests() && settings.limits().depth == 9);
    assert!(settings.metadata().unwrap().contains("validUntil=\"2999-01-01T00:00:00Z\""));
}

#[test]
fn relative_urls_resolve_against_the_base() {
    for (url, resolved) in [
        ("acs?a=b:c", "https://sp.example/app/acs?a=b:c"),
        ("/acs", "https://sp.example/acs"),
        ("http://other.example/", "http://other.example/"),
    ] {
        let settings =
            load(json!({ "baseurl": "https://sp.example/app", "sp": { "assertionConsumerService": { "url": url } } }));
        assert_eq!(settings.unwrap().acs_url(), resolved);
    }
}

#[test]
fn the_certs_folder_fills_in_for_keys_that_are_not_set() {
    let key = RSA_2048.key.to_pem();
    let other_key = P384.key.to_pem();
    let files = [
        ("certs/sp.key", key.as_bytes()),
        ("certs/sp.crt", RSA_2048.certificate.der()),
        ("certs/idp.crt", P256.certificate.der()),
        ("certs/metadata.key", other_key.as_bytes()),
        ("certs/metadata.crt", P384.certificate.der()),
    ];
    let pair = json!({ "keyFileName": "metadata.key", "certFileName": "metadata.crt" });
    let settings =
        load_with(json!({ "idp": { "entityId": "urn:idp" }, "security": { "signMetadata": pair } }), &files).unwrap();
    assert!(settings.signer.is_some() && settings.metadata().unwrap().contains("ecdsa-sha384"));
    assert_eq!(settings.idp().unwrap().fields.signing, std::slice::from_ref(&P256.certificate));
    assert_problems(
        load_with(json!({ "sp": { "privateKey": other_key } }), &files),
        &[("sp.privateKey", "sp.x509cert")],
    );
    assert_problems(load_with(json!({}), &[("certs/sp.key", b"")]), &[("sp.privateKey", "sp.key")]);
}

#[test]
fn lists_win_over_the_certificate_and_that_over_the_fingerprint() {
    let trusted = |multi: Option<String>, single: Option<String>| {
        let idp = json!({
            "entityId": "urn:idp", "x509certMulti": { "signing": [multi] }, "x509cert": single,
            "certFingerprint": P384.certificate.fingerprint(DigestAlgorithm::Sha1),
        });
        let idp = load(json!({ "idp": idp })).unwrap().idp().unwrap().clone();
        (idp.fields.signing.clone(), idp.fields.fingerprints.len(), idp.fields.encryption.is_some())
    };
    let listed = &P256.certificate;
    let single = &RSA_2048.certificate;
    assert_eq!(trusted(Some(listed.to_pem()), Some(single.to_pem())), (vec![listed.clone()], 0, false));
    assert_eq!(trusted(None, Some(single.to_pem())), (vec![single.clone()], 0, true));
    assert_eq!(trusted(None, None), (vec![], 1, false));
}

#[test]
fn keys_of_the_idp_are_laid_over_its_metadata() {
    let xml = signed_aggregate(&P256);
    let load = |idp: Value| load_with(json!({ "idp": idp }), &[("idp.xml", xml.as_bytes())]);
    let settings = load(json!({
        "metadataFile": "idp.xml", "metadataSignedBy": P256.certificate.to_pem(), "entityId": "urn:b",
        "singleSignOnService": { "binding": Binding::Post.uri() }, "x509cert": P384.certificate.to_pem(),
    }));
    let idp = settings.unwrap().idp().unwrap().clone();
    assert_eq!(idp.fields.sso.as_ref().unwrap().url, "https://idp.example/post");
    assert_eq!(idp.fields.signing, std::slice::from_ref(&P384.certificate));

    assert_problems(load(json!({ "metadataFile": "idp.xml" })), &[("idp.metadataFile", "idp.entityId")]);
    let pinned =
        json!({ "metadataFile": "idp.xml", "entityId": "urn:b", "metadataSignedBy": P384.certificate.to_pem() });
    assert_problems(load(pinned), &[("idp.metadataFile", "signer-unknown")]);
}

#[test]
fn metadata_printed_as_settings_gives_the_same_idp() {
    let xml = entity_xml(&entity("urn:a"));
    let settings = load(json!({ "idp": idp_section(&IdpMetadata::parse(&xml).unwrap(), Binding::Redirect) })).unwrap();
    assert_eq!(format!("{:?}", settings.idp().unwrap()), format!("{:?}", Idp::from_metadata(&xml).unwrap()));
    assert_eq!(settings.warnings(), []);
}
