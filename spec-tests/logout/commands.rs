//! What scripts rely on in `samlproof metadata`, `idp-metadata`, and `verify` of a logout message.

use samlproof::crypto::DigestAlgorithm;
use samlproof::{Settings, Status, tools};
use serde_json::{Value, json};

use super::*;
use crate::support::program::Folder;
use crate::support::{ACS, IDP_KEY, NOW, OTHER_KEY, SP, SP_KEY, cli};

fn sp_section() -> Value {
    json!({
        "entityId": SP, "assertionConsumerService": { "url": ACS }, "singleLogoutService": { "url": SLO },
        "privateKey": SP_KEY.0.to_pem(), "x509cert": SP_KEY.1.to_pem(),
    })
}

/// A folder with `settings.json`, which takes the test IdP from `idp.xml`.
fn configured() -> Folder {
    let folder = Folder::new();
    folder.file("idp.xml", World::new().idp.metadata().unwrap());
    folder.file("settings.json", json!({ "sp": sp_section(), "idp": { "metadataFile": "idp.xml" } }).to_string());
    folder
}

/// The exit status and the standard output. `input` is both the file `input` and the standard input.
fn samlproof(folder: &Folder, arguments: &str, input: &str) -> (i32, String) {
    let run = cli::samlproof_on(folder, arguments, input);
    (run.status, run.out)
}

#[track_caller]
fn assert_json((status, output): (i32, String), expected: &Value) {
    let output: Value = serde_json::from_str(&output).unwrap();
    assert_eq!(status, 0, "{output}");
    expected.as_object().unwrap().iter().for_each(|(key, value)| assert_eq!(output.get(key), Some(value), "{key}"));
}

#[track_caller]
fn assert_fails((status, output): (i32, String), expected_status: i32, code: &str) {
    let error = &serde_json::from_str::<Value>(&output).unwrap()["error"];
    assert_eq!((status, &error["code"]), (expected_status, &json!(code)), "{output}");
    assert!(error["message"].is_string() && error["hint"].is_string());
}

fn verify(folder: &Folder, options: &str, message: &str) -> (i32, String) {
    samlproof(folder, &format!("verify --settings settings.json --now {NOW} --json {options} -"), message)
}

#[test]
fn verify_reads_a_logout_request_in_each_form() {
    let (folder, world) = (configured(), World::new());
    let request = world.idp.logout_request(SLO, &awkward_name()).unwrap().session_index("a").session_index("b");
    let redirect = request.clone().finish().unwrap();
    let post = request.clone().binding(Binding::Post).encrypt_name_id(&SP_KEY.1).finish().unwrap();
    let expected = json!({ "type": "LogoutRequest", "name_id": AWKWARD, "session_indexes": ["a", "b"] });
    let behind_a_query = format!("{SLO}?sls&lang=de&{}", redirect.query());
    for form in [redirect.url(), redirect.query(), &behind_a_query, post.xml(), post.encoded(), &post.form_body()] {
        assert_json(verify(&folder, "", form), &expected);
    }
    assert_fails(verify(&folder, "", request.unsigned().finish().unwrap().url()), 1, "logout-not-signed");
    let late =
        samlproof(&folder, "verify --settings settings.json --now 2030-01-02T00:00:00Z --json input", post.xml());
    assert_fails(late, 1, "logout-too-old");
}

#[test]
fn verify_accepts_a_valid_logout_response_whatever_its_status() {
    let (folder, world) = (configured(), World::new());
    let (request, pending) = world.sp.logout_name_id(NameId::new(USER)).start().unwrap();
    let answer = |status| world.idp.logout_response(SLO, &request).unwrap().status(status, None).finish().unwrap();
    for status in [Status::SUCCESS, Status::RESPONDER] {
        let outcome = verify(&folder, &format!("--request-id {}", pending.id()), answer(status).url());
        assert_json(outcome, &json!({ "type": "LogoutResponse", "status": status }));
    }
    assert_fails(verify(&folder, "--request-id _other", answer(Status::SUCCESS).url()), 1, "in-response-to-mismatch");
    assert_fails(verify(&folder, "", answer(Status::SUCCESS).url()), 1, "in-response-to-unexpected");
}

#[test]
fn metadata_needs_no_idp_and_arrives_with_its_signature_intact() {
    let folder = Folder::new();
    let settings = json!({ "sp": sp_section(), "security": { "signMetadata": true } }).to_string();
    let (status, xml) = samlproof(&folder, "metadata --settings input", &settings);
    assert!(status == 0 && xml.contains(ACS) && !xml.contains("validUntil"), "{xml}");
    tools::validate(&xml).unwrap();
    tools::check_signature(&xml, &mirror(IDP_SLO).sp.idp().unwrap()).unwrap();
    assert_eq!(samlproof(&folder, "metadata --settings input", "{}"), (2, String::new()));
}

#[test]
fn idp_metadata_prints_settings_that_work() {
    let (status, output) = samlproof(&configured(), "idp-metadata idp.xml", "");
    assert_eq!(status, 0);
    let mut settings: Value = serde_json::from_str(&output).unwrap();
    settings["sp"] = sp_section();
    let settings = Settings::from_json(&settings.to_string()).unwrap();
    assert_eq!(settings.warnings(), []);
    let world = World::new().settings(|_| settings.to_builder());
    assert!(log_out(&world, |answer| answer).unwrap().is_complete());
}

#[test]
fn idp_metadata_chooses_from_a_signed_aggregate_while_it_is_valid() {
    let (folder, world) = (Folder::new(), World::new());
    let other = World::with_idp_key(&OTHER_KEY).idp.at("https://other.example.com");
    let aggregate = format!(
        r#"<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" validUntil="{NOW}">{}{}</EntitiesDescriptor>"#,
        other.metadata().unwrap(),
        world.idp.metadata().unwrap(),
    );
    let signed = tools::sign(&aggregate, world.sp.settings()).unwrap();
    folder.file("signer.crt", SP_KEY.1.to_pem());
    folder.file("other.crt", OTHER_KEY.1.to_pem());
    let read = |options: &str, now: &str, xml| {
        samlproof(&folder, &format!("idp-metadata --json --now {now} {options} -"), xml)
    };
    let (before, chosen) = ("2029-12-31T00:00:00Z", format!("--entity-id {} --signed-by", world.idp.entity_id()));

    let both = |url: &str| json!({ Binding::Redirect.uri(): url, Binding::Post.uri(): url });
    let expected = json!({
        "entity_id": world.idp.entity_id(), "sso": both("https://idp.example.com/sso"), "slo": both(IDP_SLO),
        "signing_sha256": [IDP_KEY.1.fingerprint(DigestAlgorithm::Sha256)],
    });
    assert_json(read(&format!("{chosen} signer.crt"), before, &signed), &expected);
    assert_json(read(&format!("{chosen} signer.crt"), "2030-01-01T00:02:59Z", &signed), &expected);
    assert_fails(read(&format!("{chosen} signer.crt"), "2030-01-01T00:03:00Z", &signed), 1, "metadata-expired");
    assert_fails(read(&format!("{chosen} signer.crt"), before, &aggregate), 1, "metadata-not-signed");
    assert_fails(read(&format!("{chosen} other.crt"), before, &signed), 1, "signer-unknown");
    assert_fails(read(&format!("{chosen} absent.crt"), before, &signed), 2, "usage");
    assert_fails(read("", before, &signed), 1, "metadata-idp-ambiguous");
}
