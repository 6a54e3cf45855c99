//! What real IdPs send although it is unusual, and what passes because it does no harm.

use samlproof::crypto::DigestAlgorithm;
use samlproof::{Binding, Code, Encoded, Idp, Legacy, Limits, NameId, PendingLogin, Response, Unvalidated};

use crate::support::capture::{Capture, REQUEST_ID};
use crate::support::edit::{all, find, remove, replace, set, swap, unset};
use crate::support::{IDP_KEY, KeyPair, NOW, OTHER_KEY, SP, SP_KEY, USER, WEAK_KEY, World, now, refused};

#[test]
fn harmless_oddities_pass() {
    let issuer = "https://idp.example.com/metadata";
    for (name, edit) in [
        ("no Destination", unset("samlp:Response", "Destination")),
        ("no Issuer on the Response", remove("saml:Issuer")),
        ("no InResponseTo on the Response", unset("samlp:Response", "InResponseTo")),
        ("no zone", replace("Z\"", "\"")),
        ("an offset", replace(NOW, "2029-12-31T19:00:00-05:00")),
        ("NotBefore on the confirmation", set("saml:SubjectConfirmationData", "NotBefore", NOW)),
        ("an old AuthnInstant", set("saml:AuthnStatement", "AuthnInstant", "2019-01-01T00:00:00Z")),
        ("no SessionIndex", unset("saml:AuthnStatement", "SessionIndex")),
        ("no times on the Conditions", all(["NotBefore", "NotOnOrAfter"].map(|name| unset("saml:Conditions", name)))),
        ("an indented Issuer", replace(issuer, &format!("\n  {issuer}\n"))),
        ("an indented Audience", replace(SP, &format!("\n  {SP}\n"))),
        ("further audiences", swap("saml:Audience", "<saml:Audience>urn:example:other</saml:Audience>{}")),
        (
            "another kind of confirmation first",
            swap("saml:SubjectConfirmation", r#"<saml:SubjectConfirmation Method="urn:example"/>{}"#),
        ),
    ] {
        let user = World::new().login(|r| r.edit(edit)).expect(name);
        assert_eq!((user.name_id().unwrap().value(), user.issued_at()), (USER, now()), "{name}");
    }
}

#[test]
fn entity_ids_need_not_be_uris() {
    let capture =
        Capture::answer(|r| r.edit(all([replace(SP, "My App"), replace("https://idp.example.com/metadata", "idp")])));
    assert_eq!(
        capture.setting("sp.entityId", "My App").setting("idp.entityId", "idp").finish().unwrap().issuer(),
        "idp"
    );
}

#[test]
fn a_name_id_keeps_its_spaces_and_another_sps_qualifier() {
    let name_id = NameId::new(" user\n").with_sp_name_qualifier("urn:example:affiliation");
    assert_eq!(World::new().login(|r| r.name_id(name_id.clone())).unwrap().name_id(), Some(&name_id));
}

#[test]
fn a_message_may_be_in_utf16_or_latin1_or_have_a_byte_order_mark() {
    let xml = Capture::answer(|r| r.attribute("name", ["Zoë"])).xml();
    let declaring = |encoding: &str| format!("<?xml version=\"1.0\" encoding=\"{encoding}\"?>\n{xml}");
    for bytes in [
        format!("\u{feff}{}", declaring("UTF-8")).into_bytes(),
        format!("\r\n\r\n{}", declaring("UTF-8")).into_bytes(),
        format!("\u{feff}{}", declaring("UTF-16")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!("\u{feff}{}", declaring("UTF-16")).encode_utf16().flat_map(u16::to_be_bytes).collect(),
        declaring("ISO-8859-1").chars().map(|c| u8::try_from(c).unwrap()).collect(),
    ] {
        let World { sp, store, .. } = World::new();
        let response = Unvalidated::<Response>::decode(Encoded::Xml(&bytes), &Limits::default()).unwrap();
        let verified = response.verify(&sp, PendingLogin::from_request_id(&sp, REQUEST_ID).unwrap()).unwrap();
        assert_eq!(verified.authenticate(&store).unwrap().first_value("name"), Some("Zoë"));
    }
}

#[test]
fn without_xml_validation_the_order_is_free_but_not_the_number() {
    let conditions_last = || {
        |xml: String| {
            let conditions = xml[find(&xml, "saml:Conditions")].to_owned();
            all([remove("saml:Conditions"), swap("saml:AuthnStatement", &format!("{{}}{conditions}"))])(xml)
        }
    };
    let refusal = refused(World::new().login(|r| r.edit(conditions_last())), Code::SchemaInvalid);
    assert!(refusal.hint().contains("security.wantXMLValidation"));

    let relaxed = World::new().security(|security| security.want_xml_validation = false);
    relaxed.login(|r| r.edit(conditions_last())).unwrap();
    for element in ["saml:NameID", "saml:Subject", "saml:Conditions", "samlp:Status"] {
        refused(relaxed.login(|r| r.edit(swap(element, "{}{}"))), Code::SchemaInvalid);
    }
}

#[test]
fn a_fingerprint_pins_the_certificate_in_the_message() {
    let pinning = |digest, key: &KeyPair| {
        let usual = World::new();
        let idp = Idp::builder(usual.idp.entity_id()).sso(Binding::Redirect, "https://idp.example.com/sso");
        let idp = idp.fingerprint(digest, key.1.fingerprint(digest)).build().unwrap();
        usual.settings(|settings| settings.idp(idp))
    };
    for digest in [DigestAlgorithm::Sha256, DigestAlgorithm::Sha384, DigestAlgorithm::Sha512] {
        pinning(digest, &IDP_KEY).login(|r| r).unwrap();
        refused(pinning(digest, &OTHER_KEY).login(|r| r), Code::SignerUnknown);
        refused(pinning(digest, &IDP_KEY).login(|r| r.without_key_info()), Code::SignerUnknown);
    }
    let by_sha1 = pinning(DigestAlgorithm::Sha1, &IDP_KEY);
    refused(by_sha1.login(|r| r), Code::LegacyNotAllowed);
    by_sha1.trust(|idp| idp.allow_legacy(Legacy::Sha1)).login(|r| r).unwrap();
}

#[test]
fn an_sp_key_decrypts_without_its_certificate_and_a_short_one_only_if_allowed() {
    let holding = |key: &KeyPair| {
        Capture::answer(|r| r.encrypt_assertion(&key.1))
            .setting("sp.privateKey", key.0.to_pem())
            .setting("sp.x509cert", "")
    };
    holding(&SP_KEY).finish().unwrap();
    refused(holding(&WEAK_KEY).finish(), Code::LegacyNotAllowed);
    holding(&WEAK_KEY).setting("idp.allowLegacy", "rsa1024").finish().unwrap();
}

#[test]
fn an_applications_own_ids_may_repeat() {
    let own = r#"<x:unit xmlns:x="urn:example" ID="1" Id="1">Sales</x:unit>"#;
    let login = World::new().login(|r| r.attribute("a", ["VALUE", "VALUE"]).edit(replace("VALUE", own)));
    assert_eq!(login.unwrap().attribute("a").unwrap().texts().collect::<Vec<_>>(), ["Sales", "Sales"]);
}

#[test]
fn an_empty_issuer_on_the_response_counts_as_none() {
    let world = World::new();
    let (xml, pending) = world.response(|r| r);
    let xml = xml.replacen(world.idp.entity_id(), " ", 1);
    let response = samlproof::Unvalidated::<samlproof::Response>::decode(
        samlproof::Encoded::Xml(xml.as_bytes()),
        &Default::default(),
    );
    assert_eq!(response.unwrap().claimed_issuer().unwrap().as_untrusted_str(), world.idp.entity_id());
    world.finish(&xml, pending).unwrap();
}

#[test]
fn an_empty_request_id_matches_no_response() {
    let world = World::new();
    let emptied =
        all([set("samlp:Response", "InResponseTo", ""), set("saml:SubjectConfirmationData", "InResponseTo", "")]);
    let xml = world.response(|r| r.edit(emptied)).0;
    refused(world.finish(&xml, PendingLogin::from_request_id(&world.sp, "").unwrap()), Code::InResponseToMissing);
}
