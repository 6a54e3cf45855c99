//! What is not well-formed is refused, with its cause and its place.

use samlproof::metadata::MetadataReader;
use samlproof::{Authenticated, Code, Refusal};

use crate::support::edit::swap;
use crate::support::{World, refused};

/// A login with this in the Extensions of its unsigned Response.
fn extended(xml: &str) -> Result<Authenticated, Refusal> {
    let extensions = format!("<samlp:Extensions><x:e xmlns:x='urn:example'>{xml}</x:e></samlp:Extensions>{{}}");
    World::new().login_tampered(|r| r, swap("samlp:Status", &extensions))
}

#[test]
fn a_character_that_xml_lacks_is_refused_wherever_it_stands() {
    let places = [
        "@",
        "@&amp;",
        "&amp;@",
        "<e a='@'/>",
        "<e a='@&amp;'/>",
        "<e a='&amp;@&amp;'/>",
        "<e xmlns:a='urn:@&#97;'/>",
        "<!--@-->",
        "<![CDATA[@]]>",
    ];
    for place in places {
        for c in ['\0', '\u{1}', '\u{b}', '\u{c}', '\u{1b}', '\u{fffe}', '\u{ffff}'] {
            let refusal = refused(extended(&place.replace('@', &c.to_string())), Code::XmlMalformed);
            assert!(refusal.received().contains(&format!("U+{:04X}", u32::from(c))), "{place}: {refusal}");
        }
        extended(&place.replace('@', "\t\u{7f}\u{85}\u{f000}\u{fffd}\u{10ffff}")).expect(place);
    }
}

#[test]
fn a_name_has_at_most_one_colon_between_two_names() {
    for place in ["<@/>", "<e @='1'/>"] {
        for name in [":", ":a", "x:", "x::a", "x:a:b", "x:1", "x:-a", "x:.a", "x:\u{b7}", "x:\u{301}a", "x:\u{203f}"] {
            let refusal = refused(extended(&place.replace('@', name)), Code::XmlMalformed);
            assert!(refusal.hint().contains("colon"), "{name}: {refusal}");
        }
        for name in ["a", "x:a", "x:_1-.", "x:é\u{b7}\u{301}", "x:\u{370}", "x:xmlns", "xml:a", "xmlnsa"] {
            extended(&place.replace('@', name)).expect(name);
        }
    }
    let metadata = World::new().idp.metadata().unwrap();
    MetadataReader::new().read(format!("{metadata}<?a-b c:d?>")).unwrap();
    refused(MetadataReader::new().read(format!("{metadata}<?a:b c?>")), Code::XmlMalformed);
}

#[test]
fn a_value_that_the_sender_failed_to_escape_is_named_and_not_repeated() {
    for (xml, found, advice) in [
        ("<e a='/acs?a=1&secret=2'/>", "an & that is not written as &amp;", "&amp;"),
        ("<!-- & --><![CDATA[&]]>&lt;R & secret", "an & that is not written as &amp;", "&amp;"),
        ("&#secret;", "an & that is not written as &amp;", "&amp;"),
        ("&#secret", "an & that is not written as &amp;", "&amp;"),
        ("&secret;", "an entity which XML does not have", "by number"),
        ("&#27;", "U+001B", "base64"),
        ("&#xD800;", "U+D800", "base64"),
        ("<e a='secret < b'/>", "a < in an attribute's value", "&lt;"),
        ("<e a='secret's'/>", "no well-formed tag", "&quot;"),
        ("A <secret@example.com>", "no well-formed tag", "&lt;"),
        ("1 < 2", "no well-formed tag", "&lt;"),
        ("secret]]>", "]]> outside", "&gt;"),
        ("<br>", "end tag", "&lt;"),
        ("<y:e/>", "prefix", "xmlns"),
    ] {
        let refusal = refused(extended(xml), Code::XmlMalformed);
        assert!(refusal.received().contains(found) && refusal.hint().contains(advice), "{xml}: {refusal:?}");
        assert!(!refusal.received().contains("secret") && refusal.hint() != Code::XmlMalformed.hint(), "{refusal:?}");
    }
    let refusal = refused(extended("\n\né & b"), Code::XmlMalformed);
    assert!(refusal.received().ends_with("at line 3, column 3"), "{refusal}");
}

#[test]
fn a_message_that_is_cut_off_anywhere_is_not_blamed_on_its_sender() {
    let world = World::new();
    let (xml, _) = world.response(|r| r.without_key_info().attribute("a&b", ["c&d"]));
    for end in 1..xml.len() {
        let refusal = refused(samlproof::tools::validate(&xml[..end]), Code::XmlMalformed);
        assert_eq!(refusal.hint(), Code::XmlMalformed.hint(), "{}", &xml[..end]);
    }
}
