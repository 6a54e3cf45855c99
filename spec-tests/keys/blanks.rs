//! An empty value never turns a check off.

use samlproof::Settings;
use samlproof::settings::{Comparison, RequestedAuthnContext, SettingsError};
use serde_json::{Value, json};

use super::settings_with;
use crate::support::program::Folder;
use crate::support::{ACS, IDP_KEY, SP, World};

/// Loads settings whose IdP is in unsigned metadata.
fn load(key: &str, value: Value) -> Result<Settings, SettingsError> {
    let folder = Folder::new();
    folder.file("idp.xml", World::new().idp.metadata().unwrap());
    let mut settings = json!({
        "sp": { "entityId": SP, "assertionConsumerService": { "url": ACS } }, "idp": { "metadataFile": "idp.xml" },
    });
    *key.split('.').fold(&mut settings, |parent, name| &mut parent[name]) = value;
    Settings::from_file(folder.file("settings.json", settings.to_string()))
}

#[test]
fn an_empty_pin_is_an_error_in_every_spelling() {
    let spellings = json!(["", " \n", [], [""], ["", " "], [null], [[]], {}, { "file": "" }, [{ "env": "" }]]);
    for key in [
        "idp.metadataSignedBy",
        "idp.scopes",
        "idp.scopePatterns",
        "idp.key",
        "security.requestedAuthnContext",
        "security.wantAssertionsSigned",
        "security.wantMessagesSigned",
        "security.wantAssertionsEncrypted",
        "security.wantNameIdEncrypted",
        "security.rejectCbc",
        "security.rejectDeprecatedAlgorithm",
    ] {
        for blank in spellings.as_array().unwrap() {
            if key == "security.requestedAuthnContext" && *blank == json!([]) {
                assert!(load(key, blank.clone()).is_ok());
                continue;
            }
            let error = load(key, blank.clone()).expect_err(&format!("{key} = {blank}"));
            assert!(error.problems()[0].key().starts_with(key), "{key} = {blank}: {error}");
        }
        assert_eq!(load(key, Value::Null).is_ok(), key != "idp.metadataSignedBy");
    }
}

#[test]
fn an_empty_entry_beside_a_pin_leaves_the_check_on() {
    let error = load("idp.metadataSignedBy", json!(["", IDP_KEY.1.to_pem()])).unwrap_err();
    assert_eq!(error.problems()[0].key(), "idp.metadataFile", "{error}");
}

#[test]
#[cfg(feature = "fetch")]
fn empty_tls_roots_stop_the_download() {
    let publisher = crate::tenants::publisher::Publisher::new(crate::tenants::publisher::ok(""));
    let idp =
        json!({ "metadataUrl": publisher.url(), "metadataAllowAddresses": "127.0.0.1", "metadataTlsRoots": [""] });
    assert_eq!(load("idp", idp).unwrap_err().problems()[0].key(), "idp.metadataTlsRoots");
    assert!(publisher.requests().is_empty());
}

#[test]
fn what_the_templates_leave_empty_is_a_warning_beside_metadata() {
    for key in ["idp.entityId", "idp.x509cert", "idp.certFingerprint", "idp.x509certMulti.signing"] {
        assert!(load(key, json!("")).unwrap().warnings().iter().any(|warning| warning.key() == key), "{key}");
    }
}

#[test]
fn a_blank_that_another_file_fills_in_is_no_problem() {
    let folder = Folder::new();
    let basic = folder.file("a.toml", settings_with("") + "key = ''");
    let settings = Settings::from_files(&basic, folder.file("b.toml", "idp.key = 'acme'")).unwrap();
    assert_eq!(settings.idp().unwrap().key(), "acme");
}

#[test]
fn a_context_without_classes_is_a_warning_in_code() {
    let none = RequestedAuthnContext::new(Comparison::Exact, [""; 0]);
    let world = World::new().security(|security| security.requested_authn_context = Some(none));
    assert!(world.sp.settings().warnings().iter().any(|warning| warning.key() == "security.requestedAuthnContext"));
}
