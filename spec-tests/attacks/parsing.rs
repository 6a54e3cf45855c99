//! Attacks on the way from bytes to a tree.

use samlproof::metadata::MetadataReader;
use samlproof::test_idp::TestResponse;
use samlproof::{Code, NameId};

use super::{ADMIN, encrypted, extend, part, reseal, tampered, who, without_fetching};
use crate::support::edit::{replace, set, swap};
use crate::support::{USER, World, refused};

#[test]
fn class_02_what_parsers_disagree_on_is_refused() {
    let on_root = |attributes: &str| replace("<samlp:Response ", &format!("<samlp:Response {attributes} "));
    for attributes in [
        r#"ID="_twin""#,
        r#"unbound:ID="_twin""#,
        r#"xmlns:a="urn:example" xmlns:b="urn:example" a:ID="_1" b:ID="_2""#,
        r#"xmlns:empty="" empty:ID="_twin""#,
        r#"xmlns:xml="urn:example""#,
    ] {
        refused(tampered(on_root(attributes)), Code::XmlMalformed);
    }
    refused(tampered(on_root(r#"samlp:ID="_twin""#)), Code::SchemaInvalid);
    refused(tampered(swap("samlp:Response", "{}{}")), Code::XmlMalformed);
    refused(tampered(swap("samlp:Response", "<!DOCTYPE a [<!ATTLIST a ID CDATA '_twin'>]>{}")), Code::DtdForbidden);

    // A look-alike of another namespace is not the element.
    let foreign = |name| set(name, "xmlns:ds", "urn:example");
    refused(tampered(foreign("ds:Signature")), Code::SignatureMissing);
    refused(tampered(foreign("ds:SignedInfo")), Code::SchemaInvalid);
    let hidden = |xml: String| {
        let forged = part(&xml, "saml:Assertion").replace(USER, ADMIN);
        swap("saml:Assertion", &format!("<!--{}-->{{}}", forged.replace("--", "")))(xml)
    };
    assert_eq!(who(tampered(hidden)), USER);
}

#[test]
fn white_space_is_normalised_as_other_parsers_do() {
    let login = |signed: &'static str, from: &str, to: &str| {
        World::new().login_tampered(|r| r.attribute(signed, [signed]), replace(from, to))
    };
    for literal in ["\t", "\n", "\r", "\r\n"] {
        let user = login("a b", r#""a b""#, &format!("\"a{literal}b\"")).unwrap();
        assert_eq!(user.first_value("a b"), Some("a b"));
    }
    refused(login("a\nb", "a&#10;b", "a\nb"), Code::DigestMismatch);
    for line_end in ["\r", "\r\n"] {
        let user = login("a\nb", ">a\nb<", &format!("><![CDATA[a{line_end}b]]><")).unwrap();
        assert_eq!(user.first_value("a\nb"), Some("a\nb"));
    }
    refused(login("a\rb", ">a&#13;b<", "><![CDATA[a\rb]]><"), Code::DigestMismatch);
}

#[test]
fn class_03_nothing_cuts_a_signed_value_short() {
    let name = format!("{ADMIN}.attacker.example");
    let split = |by: &str| {
        let shape = |r: TestResponse| r.name_id(NameId::new(&name)).attribute("mail", [&name]);
        World::new().login_tampered(shape, replace(ADMIN, &format!("{ADMIN}{by}")))
    };
    for by in ["<!---->", "<!-- a --><!-- b -->", "<![CDATA[]]>"] {
        let user = split(by).unwrap();
        assert_eq!((user.name_id().unwrap().value(), user.first_value("mail")), (&*name, Some(&*name)));
    }
    refused(split("<?cut?>"), Code::InstructionForbidden);
    refused(split("<cut/>"), Code::DigestMismatch);
}

#[test]
fn class_04_nothing_is_written_out_and_read_again() {
    // Text that would turn into markup, if it were ever written without escaping.
    let name = format!("</saml:NameID><saml:NameID>{ADMIN}]]><!--&amp;");
    assert_eq!(who(World::new().login(|r| encrypted(r.name_id(NameId::new(&name))))), name);

    // Plaintext that would break out of its place, if it were spliced into the Response.
    for around in
        ["{}{}", "</saml:EncryptedAssertion>{}<saml:EncryptedAssertion>", "{}</context><context>", "{}<!--", "a{}"]
    {
        let forged = World::new().login_tampered(encrypted, |xml| reseal(xml, swap("saml:Assertion", around)));
        refused(forged, Code::DecryptionFailed);
    }
    // Names that some writers change.
    for element in [r#"<:e xmlns="urn:example"/>"#, r#"<a::e xmlns:a="urn:example" :ID="_1" a:="_2"/>"#] {
        refused(tampered(|xml| extend(xml, element)), Code::XmlMalformed);
    }
}

#[test]
fn class_10_a_dtd_is_refused_in_messages_plaintext_and_metadata() {
    let world = World::new();
    without_fetching(|url| {
        for dtd in [
            format!(r#"<!DOCTYPE a SYSTEM "{url}">"#),
            format!(r#"<!DOCTYPE a [<!ENTITY % outside SYSTEM "{url}">%outside;]>"#),
            r#"<!DOCTYPE a [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]>"#.to_owned(),
        ] {
            let declare = |xml: String| dtd.clone() + &xml;
            refused(tampered(declare), Code::DtdForbidden);
            refused(world.login_tampered(encrypted, |xml| reseal(xml, declare)), Code::DecryptionFailed);
            refused(MetadataReader::new().read(declare(world.idp.metadata().unwrap())), Code::DtdForbidden);
        }
    });
    refused(tampered(replace(USER, "&undeclared;")), Code::XmlMalformed);
}
