//! An aggregate that is cut into pieces gives the digest, the verdict and the IdPs that it gives as one tree.
//!
//! The first two bytes choose the length of a piece and the canonicalisation. The rest is signed where it says so.

#![no_main]

use std::sync::LazyLock;

use base64::prelude::*;
use samlproof::crypto::{Certificate, KeyKind, PrivateKey};
use samlproof::fuzzing::compare_streamed;
use samlproof::metadata::MetadataReader;
use samlproof_fuzz::corpus;
use samlproof_fuzz::mutator::parties::now;

static SIGNER: LazyLock<(PrivateKey, Certificate)> = LazyLock::new(|| corpus::key_pair("p256", KeyKind::P256));

libfuzzer_sys::fuzz_target!(init: corpus::seed("streamed", seeds()), |input: &[u8]| {
    is_read_under_the_pin(input);
});

fn is_read_under_the_pin(input: &[u8]) -> bool {
    let Some((options, xml)) = input.split_first_chunk() else { return false };
    compare_streamed(xml, *options, &MetadataReader::new().now(now()), &SIGNER)
}

fn seeds() -> Vec<Vec<u8>> {
    let first = include_str!("../seeds/groups.xml").replace("CERTIFICATE=", &BASE64_STANDARD.encode(SIGNER.1.der()));
    let late = first.replace("<!--S-->", "").replace("<!-- last -->", "<!--S-->");
    let options = [[0, 0], [20, 2], [0, 20], [90, 11]];
    let mut seeds: Vec<_> =
        [&first, &late].iter().flat_map(|xml| options.map(|options| [&options, xml.as_bytes()].concat())).collect();
    assert!(seeds.iter().all(|seed| is_read_under_the_pin(seed)));
    let tampered = first.replace("<!-- last -->", r#"<!--T<EntityDescriptor entityID="urn:more"/>T-->"#);
    let with_prolog = format!("\u{feff}<?xml version='1.0' encoding='UTF-8'?><?a b?><!-- c -->{first}<?d?>");
    let spaced = first.replace('\n', " \r\n\t\r\n\r");
    seeds.extend([tampered, with_prolog, spaced].map(|xml| [&[0, 8], xml.as_bytes()].concat()));
    seeds
}
