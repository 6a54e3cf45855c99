//! We and libxml2 agree on which texts are well-formed, namespaces included.

use std::collections::HashSet;
use std::process::Command;

use proptest::prelude::*;
use samlproof::Code;

use super::{samples, word};
use crate::support::program::Folder;

/// Each `|` is a place where something may be put.
const TEMPLATES: &[&str] = &[
    "<?xml version='1.0|'| encoding='UTF-8'| standalone='yes'|?>|<a/>|",
    "<!--|-->|<|a| xmlns:p='urn:p'| |b|=|'|1|&amp;|'|/|>|<!---->",
    "<a xmlns:p='urn:p' xmlns:q='urn:p' p:b='1'|><|p|:|c| |p|:|d|=\"|\">|</p:c|></|a>",
    "<a xmlns:p='urn:p'>|a text of some length, to reach the vector code|&#|x|4|1|;|&|lt|;|<![CDATA[|]]>|</a>",
    "<a xmlns|:|p|='urn:p' b='a value of some length|, to reach the vector code|&#9;|, and more of it|'><c|/></a>",
];

#[rustfmt::skip]
const PIECES: &[&str] = &[
    " ", "\t", "\r\n", "\0", "\u{1}", "\u{b}", "\u{c}", "\u{1f}", "\u{7f}", "\u{85}", "\u{a0}", "\u{b7}", "é", "\u{d7}",
    "\u{300}", "\u{36f}", "\u{370}", "\u{37e}", "\u{203f}", "\u{2040}", "\u{2028}", "\u{feff}", "\u{fffd}", "\u{fffe}",
    "\u{ffff}", "\u{10000}", "\u{f0000}", ":", "p:", "z:", "xml:", "xmlns:", "xmlns", "a", "0", "-", "--", ".", "_", "<",
    ">", "/", "=", "'", "\"", "&", ";", "#", "!", "]", "]]>", "&amp;", "&nbsp;", "&#0;", "&#8;", "&#48;", "&#X41;",
    "&#+65;", "&#xD800;", "&#xFFFE;", "&#x110000;", "&#4294967361;", "<e/>", "<e>", "</e>", "<!---->", "<!--->",
    "<![CDATA[]]>", "<![cdata[]]>", " b='2'", " q:b='2'", " z:b='2'", " xmlns=''", " xmlns:z=''", " xmlns:p='urn:z'",
    " xmlns:xmlns='urn:z'", " xmlns:xml='urn:z'", " xmlns:xml='http://www.w3.org/XML/1998/namespace'",
    " xmlns:z='http://www.w3.org/XML/1998/namespac&#101;'", " xmlns='http://www.w3.org/2000/xmlns/'",
];

fn filled(template: &str, fillings: &[(usize, &str)]) -> String {
    let parts = template.split('|').enumerate();
    let at = |place: usize| fillings.iter().filter(move |filling| filling.0 == place).map(|filling| filling.1);
    parts.flat_map(|(place, part)| std::iter::once(part).chain(at(place))).collect()
}

/// Every piece in every place, and some pairs and triples.
fn texts() -> Vec<String> {
    let places = |template: &str| 0..template.matches('|').count();
    let singles = TEMPLATES.iter().flat_map(|template| {
        places(template).flat_map(move |place| PIECES.iter().map(move |piece| filled(template, &[(place, piece)])))
    });
    let several = word(TEMPLATES).prop_flat_map(move |template| {
        prop::collection::vec((places(template), word(PIECES)), 2..=3).prop_map(move |all| filled(template, &all))
    });
    singles.chain(samples(several, 3000)).collect()
}

/// The numbers of the texts in which xmllint finds an error.
fn refused_by_xmllint(texts: &[String]) -> HashSet<usize> {
    let folder = Folder::new();
    let mut command = Command::new("xmllint");
    command.current_dir(folder.path()).args(["--noout", "--nonet"]);
    for (number, text) in texts.iter().enumerate() {
        folder.file(&format!("{number}.xml"), text);
        command.arg(format!("{number}.xml"));
    }
    let log = String::from_utf8_lossy(&command.output().unwrap().stderr).into_owned();
    // A processor need not check that a namespace is a URI (Namespaces in XML §8). To us it is text.
    let errors = log.lines().filter(|line| line.contains(" error : ") && !line.ends_with("is not a valid URI"));
    errors.filter_map(|line| line.split_once(".xml:")?.0.parse().ok()).collect()
}

/// Where libxml2 takes what XML forbids: a NUL ends its input, and it checks the declaration loosely.
fn is_lax_spot(text: &str) -> bool {
    text.contains('\0') || text.starts_with("<?xml") && !text.contains("version='1.0'")
}

#[test]
#[ignore = "needs xmllint"]
fn xmllint_agrees_on_what_is_well_formed() {
    let (mut differences, mut verdicts) = (Vec::new(), [0, 0]);
    for texts in texts().chunks(2000) {
        let theirs = refused_by_xmllint(texts);
        for (number, text) in texts.iter().enumerate() {
            // No text is a SAML document, so this is the refusal of one that has been parsed.
            let parsed = samlproof::tools::validate(text).unwrap_err().code() == Code::WrongMessageType;
            verdicts[usize::from(parsed)] += 1;
            if parsed == theirs.contains(&number) && (parsed || !is_lax_spot(text)) {
                differences.push(format!("we {} {text:?}", if parsed { "accept" } else { "refuse" }));
            }
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
    assert!(verdicts.iter().all(|count| *count > 1000), "{verdicts:?}");
}
