//! The two forms of an ECDSA signature: `r` then `s` (XML Signature 1.1 §6.4.3), and DER (RFC 3279 §2.2.3).

use crate::crypto::KeyKind;
use crate::crypto::der::{self, Tag};

/// `r` then `s`, each at the curve's length. Some Java releases leave out the zeros that both start with, which on
/// P-521 shortens one signature in four.
pub(in crate::crypto) fn padded(curve: KeyKind, raw: &[u8]) -> Option<Vec<u8>> {
    let (r, s) = halves(raw)?;
    joined(curve, r, s)
}

pub(in crate::crypto) fn to_der(raw: &[u8]) -> Option<Vec<u8>> {
    let (r, s) = halves(raw)?;
    der::encode(Tag::Sequence, &[&der::encode_unsigned(r)?, &der::encode_unsigned(s)?])
}

pub(in crate::crypto) fn from_der(curve: KeyKind, bytes: &[u8]) -> Option<Vec<u8>> {
    let [r, s] = *der::sequence(bytes) else { return None };
    joined(curve, der::unsigned(r)?, der::unsigned(s)?).filter(|raw| to_der(raw).as_deref() == Some(bytes))
}

fn halves(raw: &[u8]) -> Option<(&[u8], &[u8])> {
    raw.split_at_checked(raw.len() / 2).filter(|(r, s)| !r.is_empty() && r.len() == s.len())
}

fn joined(curve: KeyKind, r: &[u8], s: &[u8]) -> Option<Vec<u8>> {
    let zeros = |number: &[u8]| Some(vec![0; curve.number_len().checked_sub(number.len())?]);
    Some([&zeros(r)?, r, &zeros(s)?, s].concat())
}
