//! The messages that edits start from.

use base64::prelude::*;
use samlproof::crypto::{Cipher, Decryptor};
use samlproof::test_idp::{Canonicalization, Sign, TestLogout, TestResponse, Vendor};
use samlproof::{Binding, NameId, Refusal, ServiceProvider, Status};

use super::parties::{ACS, OAEP, Parties, REQUEST, SLO, SP};
use super::seal::Seal;
use super::tree::Element;
use super::verdict::{Accepted, Delivery, Kind, receive};
use super::words::ENCRYPTED;
use super::{artifacts, flawed};

/// Cut short, this is the name that a forger wants.
pub const USER: &str = "admin@example.com.example.net";

pub struct Message {
    pub kind: Kind,
    pub document: Element,
    /// What the SP makes of it as it is.
    pub outcome: Result<Accepted, Refusal>,
}

pub fn all(parties: &Parties, sp: &ServiceProvider) -> Vec<Message> {
    let message = |kind, xml: &str, good: bool| {
        let document = opened(Element::parse(xml), parties);
        assert_eq!(document.to_xml(), xml);
        let outcome = receive(Delivery { kind, xml, relay_state: None }, sp, parties.idp.certificate());
        assert_eq!(outcome.is_ok(), good, "{:?} for {xml}", outcome.err());
        Message { kind, document, outcome }
    };
    let unsolicited = parties.idp.unsolicited(SP, ACS).unwrap();
    let groups = [
        (Kind::Login, true, logins(parties)),
        (Kind::Login, false, flawed::logins(parties.respond(REQUEST), parties)),
        (Kind::UnsolicitedLogin, true, unsolicited_logins(unsolicited.clone(), parties)),
        (Kind::UnsolicitedLogin, false, flawed::logins(unsolicited, parties)),
    ];
    let logins = groups.into_iter().flat_map(|(kind, good, all)| all.into_iter().map(move |one| (kind, good, one)));
    let logins = logins.enumerate().map(|(number, (kind, good, login))| {
        let login = login.ids(format!("_response{number}"), format!("_assertion{number}"));
        let message = message(kind, login.finish().unwrap().xml(), good);
        if let Ok(signed) = &message.outcome {
            assert_eq!(signed.values["said"]["identity"]["name_id"]["value"], USER);
        }
        message
    });
    let others = others(parties).map(|(kind, other)| message(kind, other.finish().unwrap().xml(), true));
    let resolved =
        artifacts::answers(parties, sp).into_iter().map(|(xml, good)| message(Kind::ArtifactLogin, &xml, good));
    let logout =
        parties.idp.logout_request(SLO, &NameId::new(USER)).unwrap().session_index("one").finish_soap().unwrap();
    logins.chain(others).chain(resolved).chain([message(Kind::SoapLogoutRequest, &logout, true)]).collect()
}

fn logins(parties: &Parties) -> Vec<TestResponse> {
    let sp = &parties.sp_certificate;
    let login = parties.respond(REQUEST).name_id(NameId::new(USER)).attribute("role", ["admin-candidate", "a&b <é>"]);
    let mut logins = Vec::new();
    for sign in [Sign::Assertion, Sign::Response, Sign::Both] {
        let login = login.clone().sign(sign).encryption(Cipher::Aes256Gcm, OAEP);
        let rich = login.clone().attribute("open", ["XML", "NIL", "NAME"]).edit(enrich);
        logins.extend([
            login.clone(),
            rich.clone().without_key_info(),
            rich.canonicalization(Canonicalization::Inclusive, ""),
            login.clone().canonicalization(Canonicalization::ExclusiveWithComments, "#default xs"),
            login.clone().encrypt_assertion(sp),
            login.clone().encrypt_assertion(sp).encryption(Cipher::Aes128Cbc, OAEP).key_beside_data(),
            login.encrypt_name_id(sp).encrypt_attributes(sp).without_key_info(),
        ]);
    }
    logins.extend([
        login.clone().sign(Sign::Response).edit(whole_document),
        login.clone().encrypt_assertion(sp).canonicalization(Canonicalization::Inclusive, ""),
        // Only the signed Response names the request.
        flawed::edited(login.clone().sign(Sign::Response), |xml| {
            flawed::set(xml, &[("SubjectConfirmationData", "InResponseTo")], None);
        }),
        login.clone().edit(fill_envelope),
        login.canonicalization(Canonicalization::Inclusive11, ""),
    ]);
    // These bring default namespaces, XML declarations and InclusiveNamespaces lists.
    let (request, _) = parties.strict.login().start().unwrap();
    for vendor in [Vendor::Entra, Vendor::Adfs, Vendor::Okta] {
        let login = parties.idp.clone().like(vendor).respond(&request).unwrap().name_id(NameId::new(USER));
        let login = login.attribute("role", ["guest"]).encryption(Cipher::Aes256Gcm, OAEP);
        logins.extend([login.clone(), login.encrypt_assertion(sp)]);
    }
    logins
}

/// No edit may pass one of these off as the answer to a request.
fn unsolicited_logins(login: TestResponse, parties: &Parties) -> Vec<TestResponse> {
    let login = login.name_id(NameId::new(USER)).attribute("role", ["guest"]).encryption(Cipher::Aes256Gcm, OAEP);
    let signed = [Sign::Assertion, Sign::Response, Sign::Both].map(|sign| login.clone().sign(sign));
    signed.into_iter().flat_map(|login| [login.clone(), login.encrypt_assertion(&parties.sp_certificate)]).collect()
}

fn others(parties: &Parties) -> [(Kind, TestLogout); 5] {
    let request = parties.idp.logout_request(SLO, &NameId::new(USER)).unwrap().binding(Binding::Post);
    let (asked, _) = parties.strict.logout_name_id(NameId::new(USER)).start().unwrap();
    let response = parties.idp.logout_response(SLO, &asked).unwrap().binding(Binding::Post);
    [
        (Kind::LogoutRequest, request.clone().session_index("one").session_index("two")),
        (Kind::LogoutRequest, request.encrypt_name_id(&parties.sp_certificate)),
        (Kind::LogoutResponse, response.status(Status::RESPONDER, Some(Status::PARTIAL_LOGOUT))),
        (Kind::Metadata, parties.signed_metadata()),
        (Kind::Metadata, parties.signed_metadata().edit(whole_document)),
    ]
}

/// Adds an extension, and the kinds of attribute value that are not text.
fn enrich(xml: String) -> String {
    let extension = r#"<samlp:Extensions><x:Note xmlns:x="urn:example:x" a="b">signed</x:Note></samlp:Extensions>"#;
    let typed = r#"><x:Role xmlns:x="urn:example:x" xsi:type="xs:token">guest<x:Of/>honour</x:Role><"#;
    xml.replace("<samlp:Status>", &format!("{extension}<samlp:Status>"))
        .replace(r#" xsi:type="xs:string">XML<"#, typed)
        .replace(r#"xsi:type="xs:string">NIL<"#, r#"xsi:nil="true"><"#)
        .replace(r#" xsi:type="xs:string">NAME<"#, "><saml:NameID>opaque</saml:NameID><")
}

/// Adds each field of the envelope that the test IdP leaves out.
fn fill_envelope(xml: String) -> String {
    let status = "<samlp:StatusCode Value=\"urn:example:sub\"/></samlp:StatusCode>\
        <samlp:StatusMessage>done</samlp:StatusMessage><samlp:StatusDetail><Cause/></samlp:StatusDetail>";
    xml.replace(" Destination=", r#" Consent="urn:oasis:names:tc:SAML:2.0:consent:unspecified" Destination="#)
        .replace(r#":Success"/>"#, &format!(r#":Success">{status}"#))
}

/// Makes the signature refer to the document rather than to an ID.
fn whole_document(xml: String) -> String {
    let Some((head, rest)) = xml.split_once(" URI=\"") else { return xml };
    format!("{head} URI=\"{}", &rest[rest.find('"').unwrap()..])
}

/// Replaces each ciphertext by its plaintext, under a seal.
fn opened(mut document: Element, parties: &Parties) -> Element {
    for path in document.find(|element| ENCRYPTED.iter().any(|(_, name)| element.local_name() == *name)) {
        let encrypted = document.at_mut(&path);
        let mut values = encrypted.named("CipherValue");
        let key = encrypted.named("EncryptedKey").remove(0);
        values.sort_by_key(|value| value.starts_with(&key));
        let [data, key] = [0, 1].map(|value| BASE64_STANDARD.decode(encrypted.at(&values[value]).to_xml()).unwrap());
        let (seal, plain) = Seal::open(parties.sp_key.unwrap_key(OAEP, &[], &key).unwrap(), &data);
        let value = encrypted.at_mut(&values[0]);
        (value.seal, value.children) = (Some(seal), Element::parse(str::from_utf8(&plain).unwrap()).children);
    }
    document
}
