//! The costliest shapes within the limits. Each is made of so many parts; the most that fit are given.

use base64::prelude::{BASE64_STANDARD, Engine};
use samlproof::NameId;
use samlproof::test_idp::Canonicalization::{Exclusive, Inclusive};
use samlproof::test_idp::{Sign, TestResponse};

use crate::Result;
use crate::input::{Input, Maker, before, extend, numbered, redirect, with_value};

type Make = fn(&Maker, usize) -> Result<Input>;

const ACCEPTED: &str = "accepted";

pub const CASES: &[(&str, &str, usize, Make)] = &[
    ("an ordinary login, for comparison", ACCEPTED, 0, |maker, _| maker.extended("")),
    // What anyone can send.
    ("elements with text inside and between", ACCEPTED, 33_000, |maker, n| maker.extended(&with_text(n))),
    ("empty elements, and text to fill the message", ACCEPTED, 99_000, |maker, n| maker.extended(&filled(n))),
    ("elements that declare a namespace each", ACCEPTED, 49_000, |maker, n| {
        maker.extended(&numbered(n, |n| format!("<e xmlns='urn:{n:024}'/>")))
    }),
    ("elements with an escaped attribute each", ACCEPTED, 49_000, |maker, n| {
        maker.extended(&"<e a='&lt;aaaaaaaaaaaaaaaaaaaaaaaaaaa'/>".repeat(n))
    }),
    ("elements under 120 declarations of long namespaces", ACCEPTED, 99_000, |maker, n| {
        let declarations = numbered(120, |n| format!(" xmlns:p{n:03}='urn:{n:0250}'"));
        maker.extended(&format!("<e xmlns:p999='u'{declarations}>{}</e>", "<p999:e/>".repeat(n)))
    }),
    ("objects in the signature", "signature-reference-invalid", 99_000, |maker, n| {
        Ok(Input::Message(before(&maker.login(|r| r)?, "</ds:Signature>", &"<ds:Object/>".repeat(n))))
    }),
    ("key hints of a ciphertext", ACCEPTED, 99_000, |maker, n| {
        let xml = maker.login(|r| r.encrypt_assertion(&maker.certificate))?;
        let hints = "<ds:X509Data/>".repeat(n) + &format!("<ds:KeyName>&amp;{}</ds:KeyName>", "a".repeat(n * 7));
        Ok(Input::Message(before(&xml, "</ds:KeyInfo>", &hints)))
    }),
    ("chains of 60 levels", ACCEPTED, 550, |maker, n| {
        maker.extended(&("<e>a".repeat(60) + &"</e>a".repeat(60)).repeat(n))
    }),
    ("128 attributes on each element", ACCEPTED, 770, |maker, n| {
        maker.extended(&format!("<e{}/>", numbered(128, |n| format!(" a{n:012}='\t'"))).repeat(n))
    }),
    ("120 long prefixes in scope", ACCEPTED, 7500, |maker, n| {
        maker.extended(&format!("<e{}>{}</e>", declarations(120), format!("<{}:e/>", prefix(0)).repeat(n)))
    }),
    ("two long escaped namespaces in turn", ACCEPTED, 9900, |maker, n| maker.extended(&in_turn(n))),
    ("distinct IDs", ACCEPTED, 49_000, |maker, n| maker.extended(&numbered(n, |n| format!("<e ID='_{n:030}'/>")))),
    ("character references", ACCEPTED, 400_000, |maker, n| maker.extended(&"&#97;".repeat(n))),
    ("comments that split the NameID", ACCEPTED, 49_000, |maker, n| {
        let xml = maker.login(|r| r.name_id(NameId::new("~".repeat(n))))?;
        Ok(Input::Message(xml.replace('~', "~<!--\r-->")))
    }),
    ("a stuffed KeyInfo under a bad signature", "signature-invalid", 33_000, |maker, n| {
        let xml = before(&maker.login(|r| r)?, "</ds:SignedInfo>", " ");
        Ok(Input::Message(before(&xml, "<ds:X509Data>", &format!("<e xmlns='urn:example'>{}</e>", with_text(n)))))
    }),
    ("a form with every character escaped", ACCEPTED, 1_000_000, |maker, n| {
        let value = BASE64_STANDARD.encode(extend(&maker.login(|r| r)?, &"a".repeat(n)));
        Ok(Input::Message(value.bytes().fold("SAMLResponse=".into(), |body, byte| body + &format!("%{byte:02X}"))))
    }),
    ("a full tree in a form, partly escaped", ACCEPTED, 99_000, |maker, n| {
        let value = BASE64_STANDARD.encode(extend(&maker.login(|r| r)?, &filled(n)));
        let each = |(at, c): (usize, char)| match at % 9 == 0 || c == '+' {
            true => format!("%{:02X}", u32::from(c)),
            false => c.into(),
        };
        Ok(Input::Message("SAMLResponse=".to_owned() + &value.char_indices().map(each).collect::<String>()))
    }),
    ("a Redirect message of elements", "wrong-message-type", 28_000, |_, n| {
        redirect(&format!("<e>{}</e>", with_text(n)), 0)
    }),
    // What it takes a genuine SignedInfo, or a hostile IdP, to send.
    ("signed groups", ACCEPTED, 11_000, |maker, n| {
        maker.login(|r| r.attribute("groups", (0..n).map(|n| format!("group-{n}")))).map(Input::Message)
    }),
    ("signed attributes of distinct names", ACCEPTED, 45_000, |maker, n| {
        let attributes = numbered(n, |n| format!("<saml:Attribute Name='{n}'/>"));
        maker.signed(String::new(), |r| r.edit(move |xml| before(&xml, "</saml:AttributeStatement>", &attributes)))
    }),
    ("signed confirmations that nearly match", ACCEPTED, 9000, |maker, n| {
        let near = "<saml:SubjectConfirmation Method='urn:oasis:names:tc:SAML:2.0:cm:bearer'>\
            <saml:SubjectConfirmationData Recipient='http://SP.example.com:1/acs/?a'/></saml:SubjectConfirmation>";
        maker.login(|r| r.edit(move |xml| before(&xml, "</saml:Subject>", &near.repeat(n)))).map(Input::Message)
    }),
    ("a signed value of two long namespaces in turn", ACCEPTED, 9900, |maker, n| maker.signed(in_turn(n), |r| r)),
    ("a signed value of elements that repeat a namespace", ACCEPTED, 99_000, |maker, n| {
        maker.signed(format!("<e xmlns:a='{}'>{}</e>", namespace(), repeating(n)), |r| r.sign(Sign::Both))
    }),
    ("signed extensions that repeat a namespace", ACCEPTED, 99_000, |maker, n| {
        let extensions =
            format!("<samlp:Extensions xmlns:a='{}'>{}</samlp:Extensions>", namespace(), "<a:e/>".repeat(n));
        let login = maker.login(|r| r.sign(Sign::Both).edit(move |xml| before(&xml, "<samlp:Status>", &extensions)));
        login.map(Input::Message)
    }),
    ("a signed value of text that is escaped on output", ACCEPTED, 99_000, |maker, n| maker.signed(filled(n), |r| r)),
    ("signed values of one element each", ACCEPTED, 45_000, |maker, n| {
        let values = "<AttributeValue><e/></AttributeValue>".repeat(n);
        let attribute =
            format!("<Attribute xmlns='urn:oasis:names:tc:SAML:2.0:assertion' Name='b'>{values}</Attribute>");
        maker.signed(String::new(), |r| r.edit(move |xml| before(&xml, "</saml:AttributeStatement>", &attribute)))
    }),
    ("signed twice, 120 namespaces, inclusive", ACCEPTED, 2300, |maker, n| {
        maker.signed(padded(120, n), |r| r.sign(Sign::Both).canonicalization(Inclusive, ""))
    }),
    ("signed twice, a list of 64 prefixes", ACCEPTED, 4400, |maker, n| {
        let list = numbered(64, |n| format!("p{n:030} "));
        maker.signed(padded(64, n), |r| r.sign(Sign::Both).canonicalization(Exclusive, &list))
    }),
    ("trees outside and inside the ciphertext", ACCEPTED, 16_500, |maker, n| {
        let xml = maker.login(|r| with_value(r, with_text(n)).encrypt_assertion(&maker.certificate))?;
        Ok(Input::Message(extend(&xml, &with_text(n))))
    }),
    ("a full tree inside a signed ciphertext", ACCEPTED, 99_000, |maker, n| {
        let content = "<e/>".repeat(n) + &">".repeat(n * 10);
        maker.signed(content, |r| r.sign(Sign::Response).encrypt_assertion(&maker.certificate))
    }),
    ("encrypted attributes", ACCEPTED, 64, |maker, n| {
        let attributes = |r| (0..n).fold(r, |r: TestResponse, n| r.attribute(n.to_string(), ["a"]));
        maker.login(|r| attributes(r).encrypt_attributes(&maker.certificate)).map(Input::Message)
    }),
    ("encrypted attributes beside a full tree, signed twice", ACCEPTED, 64, |maker, n| {
        let attributes = |r| (0..n).fold(r, |r: TestResponse, n| r.attribute(n.to_string(), ["a"]));
        let advice = format!("<saml:Advice><e xmlns='urn:example'>{}</e></saml:Advice>", "<e/>".repeat(n * 1500));
        // The edit also sees each attribute before it is encrypted.
        let advise = move |xml: String| match xml.contains("<saml:Assertion") {
            true => before(&xml, "<saml:AuthnStatement", &advice),
            false => xml,
        };
        let shape = |r| attributes(r).edit(advise);
        maker.login(|r| shape(r).sign(Sign::Both).encrypt_attributes(&maker.certificate)).map(Input::Message)
    }),
    ("metadata of small elements", ACCEPTED, 150_000, |maker, n| {
        let content = format!("<e xmlns='urn:example'>{}</e>", "<e>a</e>aaaaaaaaaaaaaaaa".repeat(n));
        let extensions = format!("<md:Extensions>{content}</md:Extensions>");
        Ok(Input::Metadata(before(&maker.idp.metadata()?, "<md:IDPSSODescriptor", &extensions)))
    }),
];

/// Elements take the most memory of all nodes, and the text grows fourfold when it is written.
fn filled(elements: usize) -> String {
    "<e/>".repeat(elements) + "&amp;" + &">".repeat(elements * 17)
}

/// The longest that makes a name count as one node.
fn namespace() -> String {
    "u".repeat(63)
}

/// Each must declare its namespace when it is written.
fn repeating(elements: usize) -> String {
    format!("<a:{}/>", "e".repeat(15)).repeat(elements)
}

/// Each piece of text is a node of the tree.
fn with_text(elements: usize) -> String {
    "<e>a</e>a".repeat(elements)
}

/// The escape makes the parser copy the URI for each element, and the alternation defeats sharing it.
fn in_turn(pairs: usize) -> String {
    let long = "u".repeat(245);
    format!("<e xmlns:a='{long}&amp;a' xmlns:b='{long}&amp;b'>{}</e>", "<a:e/><b:e/>".repeat(pairs))
}

/// Prefixes that differ only at their end take longest to compare.
fn prefix(number: usize) -> String {
    format!("p{number:0249}")
}

fn declarations(count: usize) -> String {
    numbered(count, |n| format!(" xmlns:{}='urn:{n:0250}'", prefix(n)))
}

/// Elements under many namespaces, with just enough text to be allowed their canonicalisation.
///
/// The prefixes and namespaces are the longest that count as one.
fn padded(namespaces: usize, elements: usize) -> String {
    let declarations = numbered(namespaces, |n| format!(" xmlns:p{n:030}='urn:{n:092}'"));
    format!("<e{declarations}>{}</e>", format!("<e>{}</e>", "a".repeat(namespaces * 7 - 20)).repeat(elements))
}
