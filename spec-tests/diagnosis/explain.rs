//! `samlproof explain`.

use samlproof::crypto::{Cipher, DigestAlgorithm, KeyTransport, SignatureAlgorithm};
use samlproof::test_idp::{Mistake, Sign};
use samlproof::{Code, NameId, Status};
use serde_json::json;

use super::{explain, har, post, with_settings};
use crate::support::capture::{Capture, REQUEST_ID};
use crate::support::cli::{Run, samlproof, samlproof_on};
use crate::support::edit::{replace, set, swap};
use crate::support::program::Folder;
use crate::support::{IDP_KEY, NOW, OTHER_KEY, SLO, SP, SP_KEY, USER, World};

/// The codes that have this result.
fn rules(run: &Run, result: &str) -> Vec<String> {
    let rules = run.json()["rules"].as_array().unwrap().clone();
    rules.iter().filter(|rule| rule["result"] == result).map(|rule| rule["code"].as_str().unwrap().into()).collect()
}

fn verified(run: &Run) -> Vec<String> {
    let sections = run.json()["sections"].as_array().unwrap().clone();
    sections.iter().filter(|each| each["verified"] == true).map(|each| each["title"].as_str().unwrap().into()).collect()
}

fn without_settings(options: &str, input: impl AsRef<[u8]>) -> Run {
    samlproof_on(&Folder::new(), &format!("explain {options} -"), input)
}

#[test]
fn without_settings_all_is_shown_and_nothing_is_verified() {
    let capture = Capture::answer(|r| r.attribute("role", ["admin", " padded"]));
    let text = without_settings("", &capture.body).says(0, &[]).out.clone();
    insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
        let fingerprint = IDP_KEY.1.fingerprint(DigestAlgorithm::Sha256);
        insta::assert_snapshot!("without_settings", text.replace(&fingerprint, "[fingerprint]"));
    });
    let run = without_settings("--json", &capture.body);
    assert!(run.json()["verdict"] == "unverified" && verified(&run).is_empty());
    assert!(!rules(&run, "passed").contains(&"digest-mismatch".into()));
}

#[test]
fn its_first_failure_is_the_librarys_refusal() {
    let options = format!("--json --request-id {REQUEST_ID}");
    let mistakes =
        [Mistake::Expired, Mistake::WrongIssuer, Mistake::WrongRequest, Mistake::Unsigned, Mistake::Tampered];
    for mistake in mistakes {
        for cipher in [None, Some(Cipher::Aes128Cbc)] {
            let capture = Capture::answer(|r| match cipher {
                Some(cipher) => {
                    let transport = KeyTransport::RsaOaepMgf1p { digest: DigestAlgorithm::Sha1 };
                    r.mistake(mistake).encrypt_assertion(&SP_KEY.1).encryption(cipher, transport)
                }
                None => r.mistake(mistake),
            });
            let run = explain(&capture, &options);
            assert_eq!(run.says(1, &[]).json()["error"]["code"], capture.finish().unwrap_err().code().as_str());
        }
    }
}

#[test]
fn every_rule_of_a_login_is_listed_and_only_the_applications_are_not_reached() {
    let run = explain(&Capture::answer(|r| r), &format!("--json --request-id {REQUEST_ID}"));
    assert_eq!(run.says(0, &[]).json()["verdict"], "passed");
    let not_reached = rules(&run, "not reached");
    let of_application = "idp-unknown idp-ambiguous idp-lookup-failed pending-expired replayed store-unavailable";
    assert_eq!(not_reached.join(" "), of_application);
    let listed = [rules(&run, "passed"), rules(&run, "not required"), not_reached].concat();
    assert_eq!(listed.len(), Code::ALL.iter().filter(|code| code.messages().contains(&"Response")).count());
}

#[test]
fn a_rule_has_passed_only_if_it_ran_and_was_in_force() {
    let optional = ["response-not-signed", "assertion-not-encrypted", "decryption-failed", "attributes-missing"];
    let has_all = |run: &Run, result| optional.iter().all(|code| rules(run, result).contains(&(*code).into()));
    let plain = explain(&Capture::answer(|r| r), "--json");
    assert!(has_all(&plain, "not required") && rules(&plain, "not required").contains(&"deflate-invalid".into()));

    let strict = Capture::answer(|r| r.sign(Sign::Both).encrypt_assertion(&SP_KEY.1).attribute("a", ["1"]));
    let demands =
        ["security.wantMessagesSigned", "security.wantAssertionsEncrypted", "security.wantAttributeStatement"];
    assert!(has_all(
        &explain(&demands.iter().fold(strict, |capture, key| capture.setting(key, true)), "--json"),
        "passed"
    ));
}

#[test]
fn nothing_passes_on_a_broken_signature_or_an_unopened_ciphertext() {
    let broken = explain(&Capture::answer(|r| r.mistake(Mistake::Tampered)), "--json");
    assert!(rules(&broken, "not reached").contains(&"signature-missing".into()));
    let shut = explain(&Capture::answer(|r| r.sign(Sign::Both).encrypt_assertion(&OTHER_KEY.1)), "--json");
    for code in ["duplicate-id", "digest-mismatch", "schema-invalid"] {
        assert!(rules(&shut, "not reached").contains(&code.into()), "{code}");
    }
}

#[test]
fn all_problems_show_at_once_even_behind_a_signature_that_fails() {
    let capture = Capture::answer(|r| r.mistake(Mistake::WrongAudience).encrypt_assertion(&SP_KEY.1));
    let capture = capture.setting("idp.x509cert", OTHER_KEY.1.to_pem()).setting("idp.entityId", "urn:example:other");
    let run = explain(&capture, "--json");
    assert_eq!(rules(&run, "failed"), ["signer-unknown", "issuer-mismatch", "audience-mismatch"]);
    assert!(rules(&run, "not reached").contains(&"digest-mismatch".into()) && verified(&run).is_empty());
}

#[test]
fn each_demand_that_is_not_met_shows_and_each_legacy_entry() {
    let capture = Capture::answer(|r| {
        let r = r.algorithms(SignatureAlgorithm::RsaSha1, DigestAlgorithm::Sha1).encrypt_assertion(&SP_KEY.1);
        r.encryption(Cipher::TripleDesCbc, KeyTransport::Rsa1_5).mistake(Mistake::WrongRecipient)
    });
    let capture = capture.setting("security.wantMessagesSigned", true).setting("security.wantNameIdEncrypted", true);
    let wanted = [
        "[response-not-signed]",
        r#""3des" and "rsa1_5""#,
        r#""sha1""#,
        "[name-id-not-encrypted]",
        "[recipient-mismatch]",
    ];
    assert!(!explain(&capture, "").says(1, &wanted).out.contains("(signed by the IdP)"));
}

#[test]
fn only_what_a_signature_covers_is_marked_as_signed() {
    let signed = |sign| verified(&explain(&Capture::answer(|r| r.sign(sign)), "--json"));
    assert_eq!(signed(Sign::Assertion), ["Its assertion"]);
    assert_eq!(signed(Sign::Response), ["The message", "Its assertion"]);

    let stray = r#"<saml:NameID xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion">stranger</saml:NameID>"#;
    let capture = Capture::answer(|r| r).tamper(swap("ds:X509Data", &format!("{{}}{stray}")));
    assert!(!explain(&capture, "").says(0, &[USER]).out.contains("stranger"));
}

#[test]
fn the_key_opens_what_is_encrypted_and_the_cause_of_a_failure_is_named() {
    let key = &SP_KEY.1;
    let capture = Capture::answer(|r| {
        r.attribute("role", ["admin"]).encrypt_assertion(key).encrypt_name_id(key).encrypt_attributes(key)
    });
    explain(&capture, "").says(0, &[USER, "role admin", "aes256-gcm"]);
    without_settings("", &capture.body).says(0, &["(encrypted: --settings"]);
    explain(&Capture::answer(|r| r.encrypt_assertion(&OTHER_KEY.1)), "")
        .says(1, &["[decryption-failed]", "another certificate"]);
}

#[test]
fn indentation_is_told_from_a_change_of_content() {
    let capture = Capture::answer(|r| r);
    for indent in [replace("><", ">\n  <"), replace("<saml:Subject>", "\n  <saml:Subject>")] {
        explain(&capture.clone().tamper(indent), "").says(1, &["The XML was indented after signing"]);
    }
    let changed =
        capture.tamper(replace(USER, "other@example.com")).tamper(replace("<saml:Subject>", "\n<saml:Subject>"));
    assert!(!explain(&changed, "").says(1, &["[digest-mismatch]"]).out.contains("was indented"));
}

#[test]
fn a_redacted_report_has_nothing_of_the_user() {
    let secret = "private-marker";
    let named = |r: samlproof::test_idp::TestResponse| {
        r.name_id(NameId::new(secret)).session_index(secret).attribute("role", [secret, secret])
    };
    let usual = Capture::answer(named);
    let captures = [
        Capture { body: format!("{}&RelayState={secret}", usual.body), ..usual.clone() },
        Capture::answer(|r| named(r).encrypt_assertion(&SP_KEY.1).encrypt_name_id(&SP_KEY.1).mistake(Mistake::Expired)),
        Capture::answer(|r| r.status(Status::RESPONDER, None, Some(secret))),
        Capture::answer(|r| r.attribute("eppn", [format!("user@{secret}")])).setting("idp.scopes", "example.com"),
        usual.clone().tamper(set("saml:Assertion", "IssueInstant", secret)),
        usual.clone().tamper(replace("</saml:NameID>", &format!("</{secret}>"))),
    ];
    for capture in captures {
        for form in ["", "--json"] {
            assert!(explain(&capture, form).out.contains(secret));
            let redacted = format!("--redact {form}");
            for run in [explain(&capture, &redacted), without_settings(&redacted, &capture.body)] {
                assert!(run.status < 2 && !format!("{run:?}").contains(secret), "{run:?}");
            }
        }
    }
    explain(&usual, "--redact").says(0, &["role (2 values, redacted)", SP]);
}

#[test]
fn a_har_gives_the_time_and_the_request() {
    let (capture, folder) = (Capture::answer(|r| r), Folder::new());
    folder.file("s.json", capture.settings.to_string());
    let visit = |id: &'static str| {
        let request = World::new().sp.with_ids(move || id.into()).login().start().unwrap().0;
        samlproof_on(
            &folder,
            "explain --settings s.json -",
            har(&[json!({ "url": request.url() }), post(&capture.body)]),
        )
    };
    visit(REQUEST_ID).says(0, &[&format!("Checked at {NOW}")]);
    visit("_another").says(1, &["[in-response-to-mismatch]"]);
}

#[test]
fn an_old_capture_is_told_how_to_turn_the_clock_back() {
    let (capture, folder) = (Capture::answer(|r| r.edit(replace("2030-", "2020-"))), Folder::new());
    folder.file("s.json", capture.settings.to_string());
    let option = "--now=2020-01-01T00:00:00Z";
    samlproof_on(&folder, "explain --settings s.json -", &capture.body).says(1, &["[expired]", option]);
    samlproof(&folder, &format!("explain --settings s.json {option} input")).says(0, &[]);
}

#[test]
fn other_messages_are_shown_or_named() {
    let (world, settings) = (World::new(), Capture::answer(|r| r).setting("sp.singleLogoutService.url", SLO).settings);
    let request = world.sp.login().start().unwrap().0;
    without_settings("", request.url()).says(0, &["this AuthnRequest", SP]);
    with_settings("explain", &settings, request.url()).says(1, &["This is the SP's request"]);
    without_settings("", world.idp.metadata().unwrap()).says(1, &["This is metadata"]);

    let logout = world.idp.logout_request(&format!("{SLO}/"), &NameId::new(USER)).unwrap().unsigned().finish().unwrap();
    let run = with_settings("explain --json", &settings, logout.url());
    assert_eq!(rules(&run, "failed"), ["logout-not-signed", "destination-mismatch"]);
    assert!(!run.out.contains("audience-mismatch"));
}

#[test]
fn a_code_is_described_and_a_misspelt_one_is_guessed() {
    let folder = Folder::new();
    for spelling in ["audience-mismatch", "AudienceMismatch", "[audience-mismatch]"] {
        samlproof(&folder, &format!("explain {spelling}"))
            .says(0, &["for another SP", "Core §2.5.1.4", "service provider"]);
    }
    assert_eq!(samlproof(&folder, "explain --json replayed").json()["hint"], Code::Replayed.hint());
    samlproof(&folder, "explain audiense-mismatch").says(2, &["Did you mean audience-mismatch?"]);
    samlproof(&folder, "explain lost.xml").says(2, &["cannot read lost.xml"]);
    folder.file("expired", Capture::answer(|r| r).body);
    samlproof(&folder, "explain expired").says(0, &[USER]);
}

#[test]
fn the_parts_of_a_structured_value_stay_apart() {
    let capture = Capture::answer(|r| {
        r.attribute("office", ["VALUE"]).edit(replace("VALUE", "<room>12</room><floor>34</floor>"))
    });
    explain(&capture, "").says(0, &["<room>12</room><floor>34</floor>"]);
}
