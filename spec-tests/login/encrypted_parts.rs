//! Encrypted attributes and values: whom they are for, and which namespace declarations they inherit.

use samlproof::crypto::Certificate;
use samlproof::test_idp::{Canonicalization, Sign, TestResponse};
use samlproof::{AttributeValue, Authenticated, Code, NameId, Refusal};

use crate::support::edit::{Edit, all, find, nothing, replace, set, swap};
use crate::support::{OTHER_KEY, SP, SP_KEY, World, refused};

const SAML: &str = "urn:oasis:names:tc:SAML:2.0:assertion";
const BACKEND: &str = "https://backend.example.com";

/// The first `element` of a response, with `recipient` named on its key.
fn encrypted(element: &str, recipient: Option<&str>, shape: impl FnOnce(TestResponse) -> TestResponse) -> String {
    let xml = World::new().response(shape).0;
    let part = xml[find(&xml, element)].to_owned();
    recipient.map_or(part.clone(), |recipient| set("xenc:EncryptedKey", "Recipient", recipient)(part))
}

fn with_attribute(key: &Certificate, recipient: Option<&str>) -> Result<Authenticated, Refusal> {
    let part = encrypted("saml:EncryptedAttribute", recipient, |r| r.attribute("b", ["2"]).encrypt_attributes(key));
    World::new().login(|r| r.attribute("a", ["1"]).edit(swap("saml:Attribute", &format!("{{}}{part}"))))
}

fn with_value(world: &World, key: &Certificate, recipient: Option<&str>) -> Result<Authenticated, Refusal> {
    let part = encrypted("saml:EncryptedID", recipient, |r| r.name_id(NameId::new("900")).encrypt_name_id(key));
    world.login(|r| r.attribute("a", ["VALUE"]).edit(replace("VALUE", &part)))
}

#[test]
fn an_attribute_for_another_party_is_passed_over() {
    assert_eq!(with_attribute(&OTHER_KEY.1, Some(BACKEND)).unwrap().attributes().len(), 1);
    assert_eq!(with_attribute(&SP_KEY.1, Some(BACKEND)).unwrap().first_value("b"), Some("2"));
    refused(with_attribute(&OTHER_KEY.1, Some(SP)), Code::DecryptionFailed);
    refused(with_attribute(&OTHER_KEY.1, None), Code::DecryptionFailed);
}

#[test]
fn an_encrypted_id_in_a_value_is_decrypted_or_has_no_text() {
    let world = World::new();
    for recipient in [None, Some(SP), Some(BACKEND)] {
        let user = with_value(&world, &SP_KEY.1, recipient).unwrap();
        assert!(matches!(user.attributes()[0].values(), [AttributeValue::NameId(name)] if name.value() == "900"));
    }
    for recipient in [None, Some(BACKEND)] {
        let user = with_value(&world, &OTHER_KEY.1, recipient).unwrap();
        let [AttributeValue::Xml(kept)] = user.attributes()[0].values() else { panic!("not kept as XML") };
        assert!(kept.text().is_empty() && kept.as_str().contains("CipherValue"));
    }
    refused(with_value(&world, &OTHER_KEY.1, Some(SP)), Code::DecryptionFailed);

    let mut limits = samlproof::Limits::default();
    limits.encrypted_attributes = 1;
    let world = world.settings(|settings| settings.limits(limits));
    let twice = encrypted("saml:EncryptedID", None, |r| r.encrypt_name_id(&SP_KEY.1));
    let login = world.login(|r| r.attribute("a", ["VALUE", "VALUE"]).edit(replace("VALUE", &twice)));
    refused(login, Code::TooManyEncryptedAttributes);
}

/// A login whose encrypted attribute has `value`. The Response declares `declared`, and gets `tamper` afterwards.
fn inheriting(
    value: &'static str,
    declared: &'static str,
    shape: impl FnOnce(TestResponse) -> TestResponse,
    tamper: Edit,
) -> Result<AttributeValue, Refusal> {
    let edit = move |xml: String| {
        xml.replace("VALUE", value).replace("<samlp:Response ", &format!("<samlp:Response {declared} "))
    };
    let shape = |r: TestResponse| shape(r.attribute("a", ["VALUE"]).encrypt_attributes(&SP_KEY.1).edit(edit));
    Ok(World::new().login_tampered(shape, tamper)?.attributes()[0].values()[0].clone())
}

#[test]
fn an_unsigned_declaration_changes_no_value() {
    let value = " <NameID>staff</NameID> ";
    for sign in [Sign::Assertion, Sign::Response, Sign::Both] {
        let read = |tamper| inheriting(value, "", |r| r.sign(sign), tamper).unwrap();
        assert_eq!(read(nothing()).text(), " staff ");
        for element in ["samlp:Response", "saml:AttributeStatement", "saml:EncryptedAttribute"] {
            assert_eq!(read(set(element, "xmlns", SAML)), read(nothing()), "{element}");
        }
    }
    // Nor in an assertion that only the Response's signature covers.
    let shape = |r: TestResponse| {
        let edit = move |xml: String| xml.replace("VALUE", value);
        r.attribute("a", ["VALUE"]).edit(edit).sign(Sign::Response).encrypt_assertion(&SP_KEY.1)
    };
    let user = World::new().login_tampered(shape, all([set("samlp:Response", "xmlns", SAML)])).unwrap();
    assert_eq!(user.first_value("a"), Some(" staff "));
}

#[test]
fn a_plaintext_inherits_a_declaration_only_if_that_is_signed() {
    let read = |method, prefixes| {
        let shape = move |r: TestResponse| r.canonicalization(method, prefixes);
        inheriting("<x:room>12</x:room>", r#"xmlns:x="urn:example""#, shape, nothing())
    };
    assert_eq!(read(Canonicalization::Inclusive, "").unwrap().text(), "12");
    assert_eq!(read(Canonicalization::Exclusive, "x").unwrap().text(), "12");
    refused(read(Canonicalization::Exclusive, ""), Code::DecryptionFailed);

    let customary = r#"xmlns:saml2="urn:oasis:names:tc:SAML:2.0:assertion""#;
    let read = |tamper| inheriting("<saml2:NameID>n</saml2:NameID>", customary, |r| r, tamper);
    assert!(matches!(read(nothing()), Ok(AttributeValue::NameId(_))));
    refused(read(set("samlp:Response", "xmlns:saml2", "urn:example")), Code::DecryptionFailed);
}
