//! Aggregates that are read in many pieces.

use std::io::{self, Read};
use std::sync::LazyLock;

use samlproof::metadata::MetadataReader;
use samlproof::{Code, Limits};

use super::{DS, IDP, MD, entity, signing};
use crate::support::edit::{find, set, swap};
use crate::support::{IDP_KEY, World, now, refused, xmlsec1};

const END: &str = "</md:EntitiesDescriptor>";
const MEMBERS: usize = 90;

fn member(number: usize) -> String {
    entity(&signing(&IDP_KEY.1)).replace(IDP, &format!("urn:{number}"))
}

/// About five pieces. The middle third gets its prefix and its end from a group of its own.
fn members() -> String {
    let third = |number: usize| (number * MEMBERS / 3..(number + 1) * MEMBERS / 3).map(member).collect::<Vec<_>>();
    let inner = third(1).join("\r\n<!-- <a> -->").replace(&format!(r#" xmlns:md="{MD}""#), "").replace("md:", "g:");
    let group =
        format!(r#"<g:EntitiesDescriptor xmlns:g="{MD}" Name='a>"b' xml:lang="en" validUntil="2031-01-01T00:00:00Z">"#);
    [third(0).concat(), group, inner, "</g:EntitiesDescriptor>".into(), third(2).join("<![CDATA[</a>]]>")].concat()
}

fn signed(entities: &str) -> String {
    World::new().idp.sign_aggregate(entities, None).unwrap()
}

static SIGNED: LazyLock<String> = LazyLock::new(|| signed(&members()));

fn pinned() -> MetadataReader {
    MetadataReader::new().now(now()).signed_by(IDP_KEY.1.clone())
}

#[track_caller]
fn assert_all_read(input: impl Read) {
    let aggregate = pinned().read_all_from(input).unwrap();
    let read: Vec<_> =
        aggregate.idps().iter().map(|idp| (idp.entity_id().to_owned(), idp.valid_until().is_some())).collect();
    let expected: Vec<_> = (0..MEMBERS).map(|number| (format!("urn:{number}"), number * 3 / MEMBERS == 1)).collect();
    assert_eq!(read, expected);
}

/// Gives a few bytes at a time, and counts them.
struct Trickle<R>(R, usize);

impl<R: Read> Read for Trickle<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let most = buffer.len().min(997);
        self.0.read(&mut buffer[..most]).inspect(|length| self.1 += length)
    }
}

#[test]
fn groups_pass_on_their_namespaces_and_their_end() {
    assert!(SIGNED.len() > 3 * (32 << 10));
    assert_all_read(Trickle(SIGNED.as_bytes(), 0));
    assert_eq!(pinned().entity_id("urn:59").read_from(SIGNED.as_bytes()).unwrap().entity_id(), "urn:59");
}

#[test]
fn a_late_signature_and_other_encodings_work() {
    let signature = &SIGNED[find(&SIGNED, "ds:Signature")];
    assert_all_read(SIGNED.replace(signature, "").replace(END, &format!("{signature}{END}")).as_bytes());
    let xml = signed(&(members() + "<a>é</a>"));
    assert_all_read(format!("\u{feff}\n{xml}").as_bytes());
    assert_all_read(&*format!("\u{feff}{xml}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    for name in ["ISO-8859-1", "windows-1252"] {
        let declared = format!(r#"<?xml version="1.0" encoding="{name}"?>{xml}"#);
        assert_all_read(&*declared.chars().map(|c| u8::try_from(c).unwrap()).collect::<Vec<_>>());
    }
}

#[test]
fn nothing_comes_out_unless_all_of_it_holds() {
    let signature = &SIGNED[find(&SIGNED, "ds:Signature")];
    let at_end = |more: &str| SIGNED.replace(END, &format!("{more}{END}"));
    let shared_id = signed(&(members() + &set("md:EntityDescriptor", "ID", "_1")(member(99))));
    for (xml, code) in [
        (SIGNED.replace("urn:89", "urn:98"), Code::DigestMismatch),
        (SIGNED.replace("2031", "2041"), Code::DigestMismatch),
        (at_end(&member(99)), Code::DigestMismatch),
        (at_end(signature), Code::SignatureMisplaced),
        (set("ds:Signature", "Id", "_1")(shared_id), Code::DuplicateId),
        (SIGNED.replace(signature, ""), Code::MetadataNotSigned),
        (SIGNED.replace(END, ""), Code::XmlMalformed),
        (SIGNED.replace("</g:EntitiesDescriptor>", END), Code::XmlMalformed),
        (SIGNED.clone() + &member(99), Code::XmlMalformed),
        (SIGNED.repeat(2), Code::XmlMalformed),
        (at_end("<?a?>"), Code::InstructionForbidden),
    ] {
        refused(pinned().entity_id("urn:0").read(&xml), code);
        refused(pinned().read_all(&xml), code);
    }
    let hidden =
        swap("ds:KeyInfo", &format!("<ds:KeyInfo><md:EntitiesDescriptor>{}{END}</ds:KeyInfo>", member(99).repeat(40)));
    refused(pinned().entity_id("urn:99").read(hidden(SIGNED.clone())), Code::MetadataIdpMissing);
}

#[test]
fn an_entity_id_must_be_unique_across_pieces() {
    let xml = signed(&(members() + &member(0)));
    refused(pinned().entity_id("urn:0").read(&xml), Code::MetadataIdpAmbiguous);
    let aggregate = pinned().read_all(&xml).unwrap();
    assert_eq!((aggregate.idps().len(), aggregate.warnings().len()), (MEMBERS - 1, 2));
    assert!(refused(pinned().read(&xml), Code::MetadataIdpAmbiguous).received().ends_with("and 87 more"));
}

#[test]
fn limits_span_the_pieces() {
    let read = |xml: &str, change: fn(&mut Limits)| {
        let mut limits = Limits::default();
        change(&mut limits);
        MetadataReader::new().limits(limits).read_all(xml)
    };
    refused(read(&SIGNED, |limits| limits.aggregate_bytes = 100_000), Code::MetadataTooLarge);
    // One piece holds 8,192 of these.
    let dense = |count: usize| SIGNED.replace(END, &("<a/>".repeat(count) + END));
    read(&dense(10_000), |limits| limits.nodes = 10_000).unwrap();
    refused(read(&dense(30_000), |limits| limits.nodes = 10_000), Code::TooManyNodes);
    let deep = format!(r#"<EntitiesDescriptor xmlns="{MD}">{}"#, " ".repeat(20_000)).repeat(9)
        + &"</EntitiesDescriptor>".repeat(9);
    read(&deep, |limits| limits.depth = 9).unwrap();
    refused(read(&deep, |limits| limits.depth = 8), Code::NestingTooDeep);
}

#[test]
fn one_endless_part_is_refused_early_and_a_large_member_is_skipped() {
    let root = format!(r#"<md:EntitiesDescriptor xmlns:md="{MD}">"#);
    for (start, mebibytes) in
        [("<md:EntityDescriptor>", 9), ("<md:EntitiesDescriptor Name='", 17), ("<!--", 17), ("", 9)]
    {
        let mut endless = Trickle(io::Cursor::new(format!("{root}{start}")).chain(io::repeat(b'a')), 0);
        refused(MetadataReader::new().read_all_from(&mut endless), Code::MetadataTooLarge);
        assert!(endless.1 < mebibytes << 20, "{start}: {}", endless.1);
    }
    let large = member(0).replace("<md:KeyD", &(" ".repeat(5 << 20) + "<md:KeyD"));
    let aggregate = MetadataReader::new().read_all([root, large, member(1), END.into()].concat()).unwrap();
    assert_eq!((aggregate.idps().len(), aggregate.warnings().len()), (1, 1));
}

#[test]
fn a_failure_of_the_input_is_named() {
    struct Failing;
    impl Read for Failing {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("the disk is gone"))
        }
    }
    let refusal = refused(pinned().read_all_from(SIGNED.as_bytes().chain(Failing)), Code::MetadataUnavailable);
    assert_eq!(refusal.received(), "the disk is gone");
}

#[test]
#[ignore = "needs xmlsec1"]
fn what_xmlsec1_signs_is_verified_under_each_canonicalisation() {
    const EXCLUSIVE: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";
    let list = format!(r##"<InclusiveNamespaces xmlns="{EXCLUSIVE}" PrefixList="unused #default g"/>"##);
    for (method, parameter) in [
        (EXCLUSIVE, ""),
        (EXCLUSIVE, &*list),
        ("http://www.w3.org/2001/10/xml-exc-c14n#WithComments", ""),
        ("http://www.w3.org/TR/2001/REC-xml-c14n-20010315", ""),
        ("http://www.w3.org/2006/12/xml-c14n11", ""),
    ] {
        for uri in ["#_1", ""] {
            let template = format!(
                r#"<?xml version="1.0"?><?before a?><!-- terms -->
                <md:EntitiesDescriptor xmlns:md="{MD}" xmlns="urn:default" xmlns:unused="urn:unused" ID="_1">
                <Signature xmlns="{DS}"><SignedInfo><CanonicalizationMethod Algorithm="{method}"/>
                <SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/><Reference URI="{uri}">
                <Transforms><Transform Algorithm="{DS}enveloped-signature"/><Transform Algorithm="{method}">{parameter}</Transform>
                </Transforms><DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><DigestValue/></Reference>
                </SignedInfo><SignatureValue/></Signature>{}{END}<?after b?>"#,
                members()
            );
            let xml = xmlsec1::sign(&template, "EntitiesDescriptor", &IDP_KEY).unwrap();
            assert_all_read(xml.as_bytes());
            assert_eq!(pinned().read_all(xml.replace("<?after b", "<?after c")).is_ok(), uri == "#_1");
        }
    }
}

#[test]
fn tiny_entities_cannot_take_more_memory_than_the_limit() {
    let tiny = |number| format!(r#"<EntityDescriptor entityID="{number}"><IDPSSODescriptor/></EntityDescriptor>"#);
    let xml = format!(
        r#"<EntitiesDescriptor xmlns="{MD}">{}</EntitiesDescriptor>"#,
        String::from_iter((0..30_000).map(tiny))
    );
    let mut limits = Limits::default();
    limits.aggregate_bytes = 2 * xml.len();
    refused(MetadataReader::new().limits(limits).read_all(&xml), Code::MetadataTooLarge);
}
