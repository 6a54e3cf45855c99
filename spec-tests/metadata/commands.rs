//! What `init`, `idp-metadata` and `doctor` advise for metadata, and that following it helps.

use samlproof::Settings;
use samlproof::crypto::DigestAlgorithm;
use samlproof::settings::{Security, SettingsBuilder};
use samlproof::test_idp::TestIdp;
use serde_json::json;

use super::chains::{LEAF, ROOT};
use super::keys::rsa_key_value;
use super::{IDP, bare, descriptor, entity, logs_in, settings_json, signing, x509};
use crate::support::cli::{Run, samlproof};
use crate::support::edit::set;
use crate::support::program::Folder;
use crate::support::{IDP_KEY, KeyPair, SP_KEY, WEAK_KEY};

const INIT: &str = "init --url https://app.example.com";

fn sound() -> String {
    entity(&signing(&IDP_KEY.1))
}

fn signed_by((key, certificate): &KeyPair, entities: &str) -> String {
    TestIdp::with_key(key.clone(), certificate.clone()).sign_aggregate(entities, None).unwrap()
}

/// A folder with `idp.xml`, settings that name it, and a key, since making one is slow.
fn folder(metadata: &str) -> Folder {
    let folder = Folder::new();
    std::fs::create_dir(folder.path().join("certs")).unwrap();
    folder.file("certs/sp.key", SP_KEY.0.to_pem());
    folder.file("idp.xml", metadata);
    folder.file("own.json", settings_json(json!({ "metadataFile": "idp.xml" })));
    folder
}

fn doctor(metadata: &str) -> Run {
    samlproof(&folder(metadata), "doctor --settings own.json")
}

#[test]
fn a_command_advises_its_own_options_and_they_help() {
    let two = signed_by(&IDP_KEY, &(sound() + &sound().replace(IDP, "urn:other")));
    let large = sound().replace("<md:KeyD", &(" ".repeat(4 << 20) + "<md:KeyD"));
    for (metadata, given, advised, value) in [
        (two, "", "--entity-id", IDP),
        (large, "", "--entity-bytes", "5000000"),
        (sound(), "--signed-by idp.crt", "leave out --signed-by", ""),
    ] {
        for command in [INIT, "idp-metadata"] {
            let folder = folder(&metadata);
            folder.file("idp.crt", IDP_KEY.1.to_pem());
            let first = samlproof(&folder, &format!("{command} {given} idp.xml"));
            first.says(1, &[advised]);
            assert!(!first.err.contains(" idp.") && !first.err.contains("limits."), "{}", first.err);
            if !value.is_empty() {
                samlproof(&folder, &format!("{command} {advised} {value} idp.xml")).says(0, &[]);
            }
        }
    }
}

#[test]
fn a_weak_signature_on_metadata_can_be_allowed() {
    let sha1 = |settings: SettingsBuilder| {
        let mut security = Security::default();
        security.digest_algorithm = DigestAlgorithm::Sha1;
        settings.security(security).key(SP_KEY.0.clone()).certificate(SP_KEY.1.clone()).sign_metadata()
    };
    let own = sha1(Settings::builder(IDP, IDP)).build().unwrap().metadata().unwrap();
    let folder = folder(&own);
    folder.file("signer.crt", WEAK_KEY.1.to_pem() + &SP_KEY.1.to_pem());
    let line = "idp-metadata --signed-by signer.crt --list idp.xml";
    let refused = samlproof(&folder, line);
    assert!(!refused.says(1, &["--allow-legacy sha1"]).err.contains("allowLegacy"));
    samlproof(&folder, &format!("{line} --allow-legacy sha1")).says(0, &["0 of 0 IdPs"]);
}

#[test]
fn signed_by_takes_the_end_entity_of_a_chain() {
    for (signer, status) in [(&ROOT, 1), (&LEAF, 0)] {
        let folder = folder(&signed_by(signer, &sound()));
        folder.file("chain.crt", ROOT.1.to_pem() + &LEAF.1.to_pem());
        samlproof(&folder, "idp-metadata --signed-by chain.crt idp.xml").says(status, &[]);
    }
}

#[test]
fn init_says_why_there_is_no_key() {
    let folder = folder(&entity(&descriptor("signing", &x509(&[&bare(&IDP_KEY.1)[..400]]))));
    let run = samlproof(&folder, &format!("{INIT} idp.xml"));
    assert!(!run.says(2, &["KeyDescriptor 1", "cut off"]).err.contains("idp.x509cert"));
}

#[test]
fn printed_settings_keep_a_key_value() {
    let folder = folder(&entity(&descriptor("signing", &rsa_key_value(&IDP_KEY.1))));
    let printed = samlproof(&folder, "idp-metadata idp.xml").json();
    assert!(logs_in(&super::settings(printed["idp"].clone(), "").unwrap(), &IDP_KEY));
}

#[test]
fn doctor_notes_what_is_irregular_and_fails_for_what_is_lost() {
    let irregular = set("md:SingleSignOnService", "index", "0")(sound());
    doctor(&irregular).says(0, &["note: idp.metadataFile [passed-over]", "attribute index", "healthy"]);
    let lost = entity(&(signing(&IDP_KEY.1) + &descriptor("SHA-1", "")));
    doctor(&lost).says(1, &["problem: idp.metadataFile [settings]", "KeyDescriptor 2"]);
}

#[test]
fn a_placeholder_in_the_entity_id_is_reported() {
    let common = sound().replace(IDP, "https://sts.example.com/{tenantid}/");
    doctor(&common).says(1, &["problem: idp.entityId", "your own tenant"]);
    doctor(&common.replace('{', "%7B").replace('}', "%7D")).says(1, &["placeholder"]);
    samlproof(&folder(&common), "idp-metadata idp.xml").says(0, &["placeholder"]);
    doctor(&sound().replace(IDP, "urn:{6f9619ff-8b86-d011-b42d-00c04fc964ff}")).says(0, &[]);
}
