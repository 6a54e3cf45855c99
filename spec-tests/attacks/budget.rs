//! A message and all that is decrypted from it share one budget, which real logins stay within.

use samlproof::test_idp::{Canonicalization, Sign, TestResponse};
use samlproof::{Authenticated, Code, Limits, Refusal};

use super::{CountedKey, encrypted, extend};
use crate::support::edit::swap;
use crate::support::{SP_KEY, World, refused};

const NODES: usize = 2000;

fn world() -> World {
    let mut limits = Limits::default();
    limits.nodes = NODES;
    World::new().settings(|settings| settings.limits(limits))
}

fn extended(attributes: &str, content: &str) -> Result<Authenticated, Refusal> {
    world().login_tampered(|r| r, |xml| extend(xml, &format!("<e xmlns='urn:example'{attributes}>{content}</e>")))
}

#[test]
fn text_counts_as_nodes() {
    extended("", &"<e></e>".repeat(NODES / 2)).unwrap();
    refused(extended("", &"<e>a</e>".repeat(NODES / 2)), Code::TooManyNodes);
    refused(extended("", &"<e/> ".repeat(NODES / 2)), Code::TooManyNodes);
}

#[test]
fn a_name_counts_for_its_namespace_if_that_is_long_or_escaped() {
    for uri in ["u".repeat(64), "a&amp;b".into()] {
        let declared = format!(" xmlns:a='{uri}'");
        extended(&declared, &"<e/>".repeat(NODES / 2)).unwrap();
        extended("", &format!("<e{declared}/><e xmlns:a='u'>{}</e>", "<a:e/>".repeat(NODES / 2))).unwrap();
        refused(extended(&declared, &"<a:e/>".repeat(NODES / 2)), Code::TooManyNodes);
        refused(extended(&declared, &"<e a:b=''/>".repeat(NODES / 3)), Code::TooManyNodes);
    }
}

#[test]
fn plaintexts_share_the_nodes_of_their_message() {
    // Each value is an element, an attribute and a piece of text at the least.
    let half = |r: TestResponse, name: &str| r.attribute(name, vec!["a"; NODES / 6]);
    let padding = format!("<e xmlns='urn:example'>{}</e>", "<e/>".repeat(NODES / 2));
    world().login_tampered(encrypted, |xml| extend(xml, &padding)).unwrap();
    world().login(|r| encrypted(half(r, "a"))).unwrap();
    refused(world().login_tampered(|r| encrypted(half(r, "a")), |xml| extend(xml, &padding)), Code::DecryptionFailed);

    world().login(|r| half(r, "a").encrypt_attributes(&SP_KEY.1)).unwrap();
    refused(world().login(|r| half(half(r, "a"), "b").encrypt_attributes(&SP_KEY.1)), Code::DecryptionFailed);
}

#[test]
fn an_encrypted_attribute_counts_once_for_each_of_its_keys() {
    let (key, limits) = (CountedKey::default(), Limits::default());
    let login = |attributes: usize| {
        let copy = move |xml: String| match xml.contains("EncryptedAttribute") {
            true => {
                let xml = swap("xenc:EncryptedKey", &"{}".repeat(limits.encrypted_keys))(xml);
                swap("saml:EncryptedAttribute", &"{}".repeat(attributes))(xml)
            }
            false => xml,
        };
        let world = key.world().security(|security| security.allow_repeat_attribute_name = true);
        world.login(|r| r.attribute("a", ["1"]).encrypt_attributes(&SP_KEY.1).edit(copy))
    };
    let most = limits.encrypted_attributes / limits.encrypted_keys;
    refused(login(most + 1), Code::TooManyEncryptedAttributes);
    assert_eq!(key.uses(), 0);
    login(most).unwrap();
}

#[test]
fn an_indented_login_with_ten_thousand_groups_passes_plain_and_encrypted() {
    let declarations =
        r#" xmlns:xs="urn:xs" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="xs:string""#;
    let value = |n| format!("\n      <AttributeValue{declarations}>g{n}</AttributeValue>");
    let values: String = (0..10_000).map(value).collect();
    let groups = format!(
        r#"{{}}<AttributeStatement xmlns="urn:oasis:names:tc:SAML:2.0:assertion">
    <Attribute Name="groups">{values}
    </Attribute></AttributeStatement>"#
    );
    let shapes: [fn(TestResponse) -> TestResponse; 3] =
        [|r| r.canonicalization(Canonicalization::Inclusive, ""), encrypted, |r| encrypted(r).sign(Sign::Response)];
    for shape in shapes {
        let add = swap("saml:AuthnStatement", &groups);
        let add = move |xml: String| if xml.contains("AuthnStatement ") { add(xml) } else { xml };
        let user = World::new().login(|r| shape(r.edit(add))).unwrap();
        assert_eq!(user.attribute("groups").unwrap().values().len(), 10_000);
    }
}
