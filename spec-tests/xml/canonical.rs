//! What xmlsec1 signs verifies here, under each canonicalisation and however the XML is spelt.

use proptest::prelude::*;
use samlproof::metadata::MetadataReader;
use samlproof::test_idp::Canonicalization::{self, *};
use samlproof::{Code, Refusal};

use super::{samples, word};
use crate::support::edit::find;
use crate::support::{IDP_KEY, refused, xmlsec1};

const METHODS: [Canonicalization; 6] =
    [Exclusive, ExclusiveWithComments, Inclusive, InclusiveWithComments, Inclusive11, Inclusive11WithComments];

/// Each row gives one attribute at most, so that none comes twice.
const ATTRIBUTES: &[&[&str]] = &[
    &[" xmlns=''", " xmlns='urn:a'", " xmlns='urn:default'"],
    &[" xmlns:a='urn:a'", " xmlns:a='urn:z'", " xmlns:a='urn:&#97;'"],
    &[" xmlns:unused='urn:unused'", " xmlns:xml='http://www.w3.org/XML/1998/namespace'", " xmlns:é='urn:e'"],
    &[" xml:lang='en'", " xml:lang=''"],
    &[" xml:space='preserve'", " xml:other='a>b xml:id='"],
    &[" xml:base='https://example.com/a/b'", " xml:base='folder/'"],
    &[" z = \"a\tb\r\nc &#9;&#10;&#13;\"", " z='\"&apos;&lt;>&amp;'", " z='  '"],
    &[" b:n='1' a:o='2' n='3'", " a:z='1' b:y='2'", " \u{fb00}='1' \u{10000}='2' é='3' Z='4'"],
];

const TEXTS: &[&str] = &[
    "a",
    "\n  ",
    "\r\n\r",
    "&#13;&#x9;\t",
    "&lt;>&amp;\"'&quot;",
    "<![CDATA[<&>\r\n]]]]><![CDATA[>]]>",
    "<!-- a\r\n<b>& -->",
    "é\u{85}\u{2028}&#x10000;",
];

fn attributes() -> impl Strategy<Value = String> {
    let rows: Vec<_> = ATTRIBUTES.iter().map(|row| prop::option::weighted(0.3, word(row))).collect();
    rows.prop_map(|chosen| chosen.into_iter().flatten().collect())
}

fn content() -> impl Strategy<Value = String> {
    word(TEXTS).prop_map(String::from).prop_recursive(4, 20, 4, |inner| {
        (word(&["e", "a:e", "b:e"]), attributes(), prop::collection::vec(inner, 0..4))
            .prop_map(|(name, attributes, inside)| format!("<{name}{attributes} >{}</{name}\n>", inside.concat()))
    })
}

fn method(element: &str, method: Canonicalization, prefixes: &str) -> String {
    let list = format!("<ec:InclusiveNamespaces xmlns:ec='{}' PrefixList='{prefixes}'/>", Exclusive.uri());
    let has_list = matches!(method, Exclusive | ExclusiveWithComments) && !prefixes.is_empty();
    format!("<ds:{element} Algorithm='{}'>{}</ds:{element}>", method.uri(), if has_list { &list } else { "" })
}

/// Metadata, because its root may have any `xml:` attribute for the SignedInfo to inherit.
fn signed(root: &str, content: &str, methods: [Canonicalization; 2], prefixes: &str, uri: &str) -> String {
    let template = format!(
        "<?style a ?><!-- b --><md:EntityDescriptor xmlns:md='urn:oasis:names:tc:SAML:2.0:metadata' xmlns:b='urn:b' \
        ID='_1' entityID='e'{root}>\n<ds:Signature xmlns:ds='http://www.w3.org/2000/09/xmldsig#'><ds:SignedInfo><!-- c -->{}\
        <ds:SignatureMethod Algorithm='http://www.w3.org/2001/04/xmldsig-more#rsa-sha256'/><ds:Reference URI='{uri}'>\
        <ds:Transforms><ds:Transform Algorithm='http://www.w3.org/2000/09/xmldsig#enveloped-signature'/>{}\
        </ds:Transforms><ds:DigestMethod Algorithm='http://www.w3.org/2001/04/xmlenc#sha256'/><ds:DigestValue/>\
        </ds:Reference></ds:SignedInfo><ds:SignatureValue/></ds:Signature>{content}</md:EntityDescriptor><?end?>",
        method("CanonicalizationMethod", methods[0], prefixes),
        method("Transform", methods[1], prefixes),
    );
    // xmlsec1 writes the document in its own spelling, so only its two values are taken over.
    let theirs = xmlsec1::sign(&template, "EntityDescriptor", &IDP_KEY).unwrap_or_else(|log| panic!("{log}{template}"));
    ["DigestValue", "SignatureValue"].iter().fold(template, |xml, name| {
        xml.replace(&format!("<ds:{name}/>"), &theirs[find(&theirs, &format!("ds:{name}"))])
    })
}

fn check(xml: &str) -> Result<(), Refusal> {
    MetadataReader::new().signed_by(IDP_KEY.1.clone()).read_all(xml).map(drop)
}

#[test]
#[ignore = "needs xmlsec1"]
fn signed_info_inherits_what_its_canonicalisation_says() {
    for method in METHODS {
        for root in [" xml:id='e' xml:lang='en' xml:space='default' xml:base='a/b' xml:other='c>'", " xml:base=''"] {
            let xml = signed(root, "", [method, Exclusive], "", "#_1");
            check(&xml).unwrap_or_else(|refusal| panic!("{refusal}\n{xml}"));
            if root.contains("xml:id") {
                let inherits = matches!(method, Inclusive | InclusiveWithComments);
                let code = if inherits { Code::SignatureInvalid } else { Code::DigestMismatch };
                refused(check(&xml.replace("xml:id='e'", "xml:id='f'")), code);
            }
        }
    }
}

#[test]
#[ignore = "needs xmlsec1"]
fn any_spelling_has_the_canonical_form_of_xmlsec1() {
    let methods = prop::array::uniform2(prop::sample::select(&METHODS[..]));
    let prefixes = word(&["", "a", "#default", "#default a unused missing"]);
    let cases = (attributes(), prop::collection::vec(content(), 3), methods, prefixes, word(&["", "#_1"]));
    for (mut root, content, methods, prefixes, uri) in samples(cases, 60) {
        if !root.contains("xmlns:a=") {
            root.push_str(" xmlns:a='urn:root'");
        }
        let xml = signed(&root, &content.concat(), methods, prefixes, uri);
        check(&xml).unwrap_or_else(|refusal| panic!("{refusal}\n{xml}"));
        refused(check(&xml.replace("</md:E", " </md:E")), Code::DigestMismatch);
    }
}
