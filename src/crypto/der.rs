//! DER, one level at a time.
//!
//! A typed X.509 decoder refuses certificates that IdPs really use, for a serial number or an extension that
//! means nothing here. So the `der` crate only finds the boundaries, and what is not needed is not looked into.

pub(super) use rsa::pkcs8::der::asn1::{AnyRef, ObjectIdentifier as Oid};
use rsa::pkcs8::der::{Decode, Encode, Reader, SliceReader, TagNumber, asn1::UintRef};
pub(super) use rsa::pkcs8::der::{Tag, Tagged};

pub(super) const COMMON_NAME: Oid = Oid::new_unwrap("2.5.4.3");

/// The tag `[number] EXPLICIT`.
pub(super) const fn explicit(number: u32) -> Tag {
    Tag::ContextSpecific { constructed: true, number: TagNumber(number) }
}

/// The encoding of the first element, and what follows it.
pub(super) fn split_first(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let first = SliceReader::new(bytes).ok()?.tlv_bytes().ok()?;
    bytes.split_at_checked(first.len())
}

/// The elements that follow one another in `bytes`, up to the first that is malformed.
pub(super) fn elements(mut bytes: &[u8]) -> impl Iterator<Item = AnyRef<'_>> {
    std::iter::from_fn(move || {
        let (first, rest) = split_first(bytes)?;
        bytes = rest;
        AnyRef::from_der(first).ok()
    })
}

/// The content of `element`, if it has this tag.
pub(super) fn content(element: AnyRef<'_>, tag: Tag) -> Option<&[u8]> {
    (element.tag() == tag).then(|| element.value())
}

/// The fields of a SEQUENCE, and none for anything else. No structure read here has more than are returned.
pub(super) fn fields(element: AnyRef<'_>) -> Vec<AnyRef<'_>> {
    elements(content(element, Tag::Sequence).unwrap_or_default()).take(12).collect()
}

/// The [`fields`] of the SEQUENCE that `bytes` start with.
pub(super) fn sequence(bytes: &[u8]) -> Vec<AnyRef<'_>> {
    elements(bytes).next().map(fields).unwrap_or_default()
}

/// Whether the SEQUENCE that `bytes` start with holds nothing but its [`fields`].
pub(super) fn is_whole(bytes: &[u8]) -> bool {
    elements(bytes).next().is_some_and(|all| {
        let lengths = fields(all).into_iter().filter_map(|field| usize::try_from(field.encoded_len().ok()?).ok());
        lengths.sum::<usize>() == all.value().len()
    })
}

/// An INTEGER without leading zeros. The sign is ignored, as old encoders leave out the zero before a high bit.
pub(super) fn unsigned(element: AnyRef<'_>) -> Option<&[u8]> {
    let mut digits = content(element, Tag::Integer)?;
    while let [0, rest @ ..] = digits {
        digits = rest;
    }
    Some(digits)
}

/// A BIT STRING of whole bytes.
pub(super) fn bit_string(element: AnyRef<'_>) -> Option<&[u8]> {
    content(element, Tag::BitString)?.strip_prefix(&[0])
}

pub(super) fn oid(element: AnyRef<'_>) -> Option<Oid> {
    element.decode_as().ok()
}

/// Encodes an element whose content is `parts`, joined.
pub(super) fn encode(tag: Tag, parts: &[&[u8]]) -> Option<Vec<u8>> {
    AnyRef::new(tag, &parts.concat()).ok()?.to_der().ok()
}

/// Encodes a big-endian number as an INTEGER.
pub(super) fn encode_unsigned(number: &[u8]) -> Option<Vec<u8>> {
    UintRef::new(number).ok()?.to_der().ok()
}
