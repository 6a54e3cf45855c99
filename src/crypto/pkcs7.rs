//! The certificates of a PKCS#7 bundle (RFC 2315 §9.1). Nothing else in it is looked at.
//!
//! The layers around them may have BER's indefinite length.

use super::der::{self, Oid, Tag};

const SIGNED_DATA: Oid = Oid::new_unwrap("1.2.840.113549.1.7.2");
const SEQUENCE: u8 = 0x30;
const FIRST_TAGGED: u8 = 0xA0;

/// The DER of each certificate, if `bytes` start with a bundle whose list is whole.
pub(super) fn certificates(bytes: &[u8]) -> Option<Vec<&[u8]>> {
    let info = enter(bytes, SEQUENCE)?;
    der::elements(info).next().and_then(der::oid).filter(|kind| *kind == SIGNED_DATA)?;
    let signed_data = enter(enter(skip(info)?, FIRST_TAGGED)?, SEQUENCE)?;
    // The version, the digest algorithms and the content come first.
    let set = skip(skip(skip(signed_data)?)?)?;
    skip(set)?;
    let mut list = enter(set, FIRST_TAGGED)?;
    let mut found = Vec::new();
    while !matches!(list, [] | [0, 0, ..]) {
        let (one, rest) = der::split_first(list)?;
        found.extend(der::elements(one).next().and_then(|one| der::content(one, Tag::Sequence)).map(|_| one));
        list = rest;
    }
    Some(found)
}

/// The content of the first element. If its length is indefinite, all that follows comes along.
fn enter(bytes: &[u8], tag: u8) -> Option<&[u8]> {
    match bytes {
        [found, ..] if *found != tag => None,
        [_, 0x80, content @ ..] => Some(content),
        _ => der::elements(bytes).next().map(|element| element.value()),
    }
}

/// What follows the first element.
fn skip(mut bytes: &[u8]) -> Option<&[u8]> {
    let mut open = 0_usize;
    loop {
        (open, bytes) = match bytes {
            [0, 0, rest @ ..] => (open.checked_sub(1)?, rest),
            [_, 0x80, rest @ ..] => (open + 1, rest),
            _ => (open, der::split_first(bytes)?.1),
        };
        if open == 0 {
            return Some(bytes);
        }
    }
}
