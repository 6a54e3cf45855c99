//! Finding the keys and certificates in a file or a setting, whatever happened to it on the way.

use memchr::memmem;
use zeroize::Zeroizing;

use super::der::{self, Tag, Tagged};
use super::{KeyError, pkcs7};
use crate::schema::base64;

/// Layers of base64: PEM's own, and one more for a secret store or an environment variable.
const MAX_LAYERS: u8 = 2;

const DASHES: &[u8] = b"-----";
const BEGIN: &[u8] = b"-----BEGIN";

type Bytes = Zeroizing<Vec<u8>>;

/// One thing that a file holds.
pub(super) enum Item {
    Certificate(Bytes),
    Key(KeyFormat, Bytes),
    Encrypted(Encrypted),
    PublicKey(Bytes),
    /// Something that is known and of no use, with the reason.
    Unusable(KeyError),
}

/// A private key under a passphrase.
#[cfg_attr(not(feature = "encrypted-keys"), allow(dead_code))]
pub(super) enum Encrypted {
    /// The rest of a block after its `Proc-Type` header.
    Pem(Bytes),
    Pkcs8(Bytes),
    Pkcs12(Bytes),
}

impl Encrypted {
    /// Why it is of no use without its passphrase.
    pub(super) fn unopened(&self) -> KeyError {
        if matches!(self, Self::Pkcs12(_)) { KeyError::Pkcs12 } else { KeyError::Passphrase }
    }
}

#[derive(Clone, Copy)]
pub(super) enum KeyFormat {
    Pkcs1,
    Pkcs8,
    Sec1,
}

/// Everything that `input` holds, in order.
pub(super) fn read(input: &[u8]) -> Result<Vec<Item>, KeyError> {
    if is_pkcs11_uri(input) {
        return Err(KeyError::Pkcs11Uri);
    }
    read_layer(input, MAX_LAYERS)
}

/// Whether `input` names a key in a token (RFC 7512), rather than holding one.
pub(crate) fn is_pkcs11_uri(input: &[u8]) -> bool {
    input.trim_ascii_start().get(..7).is_some_and(|scheme| scheme.eq_ignore_ascii_case(b"pkcs11:"))
}

fn read_layer(input: &[u8], layers_left: u8) -> Result<Vec<Item>, KeyError> {
    let items = read_der(input)?;
    if !items.is_empty() {
        return Ok(items);
    }
    let layers_left = layers_left.checked_sub(1).ok_or(KeyError::Unrecognized)?;
    let text = significant(input);
    if text.is_empty() {
        return Err(if layers_left + 1 == MAX_LAYERS { KeyError::Empty } else { KeyError::Unrecognized });
    }
    if memmem::find(&text, BEGIN).is_some() {
        return read_pem(&text, layers_left);
    }
    // The base64 of every certificate, and of every RSA key, starts like this.
    let unreadable = if text.starts_with(b"MII") { KeyError::Damaged } else { KeyError::Unrecognized };
    read_layer(&decode_run_together(&text).ok_or(unreadable)?, layers_left)
}

/// Keeps the visible ASCII that PEM is made of, without quotes and escaped line breaks.
///
/// That also undoes byte-order marks, UTF-16 and the no-break spaces of web pages, without a copy of a secret
/// that would not be wiped.
fn significant(input: &[u8]) -> Bytes {
    let mut text = Zeroizing::new(Vec::with_capacity(input.len()));
    let mut escaped = false;
    for &byte in input.iter().filter(|byte| **byte != 0) {
        match byte {
            b'n' | b'r' | b't' if escaped => {}
            b'\\' | b'"' | b'\'' | b'`' => {}
            _ if byte.is_ascii_graphic() => text.push(byte),
            _ => {}
        }
        escaped = byte == b'\\';
        // A certificate that was copied out of metadata brings its character references along.
        if byte == b';' {
            let references = [&b"&#13;"[..], b"&#10;", b"&#xD;", b"&#xd;", b"&#xA;", b"&#xa;"];
            let kept =
                references.iter().find_map(|reference| text.strip_suffix(*reference)).map_or(text.len(), <[u8]>::len);
            text.truncate(kept);
        }
    }
    text
}

/// Reads the blocks of RFC 7468 from text without white space.
fn read_pem(text: &[u8], layers_left: u8) -> Result<Vec<Item>, KeyError> {
    let mut items = Vec::new();
    let mut rest = text;
    while let Some((_, block)) = split_once(rest, BEGIN) {
        let (label, after) = split_once(block, DASHES).ok_or(KeyError::Damaged)?;
        let body = split_once(after, DASHES).map_or(after, |(body, _)| body);
        rest = after;
        if label.starts_with(b"OPENSSH") {
            items.push(Item::Unusable(KeyError::OpenSsh));
        } else if let Some(rest) = body.strip_prefix(b"Proc-Type:4,ENCRYPTED") {
            items.push(Item::Encrypted(Encrypted::Pem(Zeroizing::new(rest.to_vec()))));
        } else if !label.ends_with(b"PARAMETERS") {
            let content = decode_run_together(body).ok_or(KeyError::Damaged)?;
            items.extend(read_layer(&content, layers_left).map_err(|_| KeyError::Damaged)?);
        }
    }
    Ok(items)
}

fn split_once<'a>(text: &'a [u8], mark: &[u8]) -> Option<(&'a [u8], &'a [u8])> {
    let (before, rest) = text.split_at_checked(memmem::find(text, mark)?)?;
    Some((before, rest.strip_prefix(mark)?))
}

/// Decodes the base64 of one structure or of several, each with its own padding, as a chain without its PEM lines is.
fn decode_run_together(text: &[u8]) -> Option<Bytes> {
    let mut all = Zeroizing::new(Vec::with_capacity(text.len()));
    for part in text.split(|byte| *byte == b'=').filter(|part| !part.is_empty()) {
        all.extend_from_slice(&decode(part)?);
    }
    Some(all)
}

/// Decodes base64 that may have lost its padding, as happens in `NAME=value` files.
pub(super) fn decode(text: &[u8]) -> Option<Bytes> {
    let padding = b"===".get(..text.len().next_multiple_of(4) - text.len())?;
    base64::decode(&Zeroizing::new([text, padding].concat())).map(Zeroizing::new)
}

/// The DER structures that `input` starts with. What follows them, such as a line break or the trust settings of a
/// TRUSTED CERTIFICATE, is ignored.
fn read_der(mut input: &[u8]) -> Result<Vec<Item>, KeyError> {
    if let Some(bundle) = pkcs7::certificates(input).filter(|bundle| !bundle.is_empty()) {
        return Ok(bundle.into_iter().map(|der| Item::Certificate(Zeroizing::new(der.to_vec()))).collect());
    }
    let mut items = Vec::new();
    while let Some((first, rest)) = der::split_first(input)
        && let Some(item) = identify(first)
    {
        items.push(item);
        input = rest;
    }
    match input {
        // These two are often BER of indefinite length.
        [0x30, 0x80, 0x02, 0x01, 0x03, ..] => Err(KeyError::Encryption),
        [0x30, 0x80, 0x06, ..] => Err(KeyError::Pkcs7),
        [0xFE, 0xED, 0xFE, 0xED, ..] | [0xCE, 0xCE, 0xCE, 0xCE, ..] => Err(KeyError::JavaKeyStore),
        [0x30, 0x81 | 0x82, ..] => Err(KeyError::Damaged),
        _ => Ok(items),
    }
}

/// Tells a structure by the types of its fields. Bare base64 has no label, and labels added by hand are often wrong.
pub(super) fn identify(bytes: &[u8]) -> Option<Item> {
    use Tag::{BitString, Integer, ObjectIdentifier, OctetString, Sequence};

    let tags = |fields: &[der::AnyRef<'_>]| fields.iter().map(Tagged::tag).collect::<Vec<_>>();
    let copy = || Zeroizing::new(bytes.to_vec());
    let fields = der::sequence(bytes);
    let first = *fields.first()?;
    Some(match tags(&fields).as_slice() {
        [Sequence, Sequence, BitString] => match tags(&der::fields(first)).as_slice() {
            [Integer, Sequence, Sequence] | [Integer, Sequence, Sequence, Tag::ContextSpecific { .. }] => {
                Item::Unusable(KeyError::SigningRequest)
            }
            _ => Item::Certificate(copy()),
        },
        [Integer, Sequence, OctetString, ..] => Item::Key(KeyFormat::Pkcs8, copy()),
        [Integer, OctetString, ..] => Item::Key(KeyFormat::Sec1, copy()),
        [Integer, Integer, Integer, Integer, Integer, Integer] => Item::Unusable(KeyError::unsupported("a DSA key")),
        [Integer, Integer, Integer, Integer, Integer, Integer, ..] => Item::Key(KeyFormat::Pkcs1, copy()),
        [Integer, Sequence, ..] if first.value() == [3] => Item::Encrypted(Encrypted::Pkcs12(copy())),
        [Sequence, OctetString] => Item::Encrypted(Encrypted::Pkcs8(copy())),
        [Sequence, BitString] | [Integer, Integer] => Item::PublicKey(copy()),
        [ObjectIdentifier, Tag::ContextSpecific { .. }] => Item::Unusable(KeyError::Pkcs7),
        _ => return None,
    })
}

/// Writes one block in the strict form of RFC 7468 §3.
pub(super) fn to_pem(label: &str, der: &[u8]) -> String {
    // All the room is taken at once, so that growing leaves no copy of a key behind.
    let mut pem = String::with_capacity(2 * (der.len() + label.len()) + 40);
    pem.extend(["-----BEGIN ", label, "-----\n"]);
    for line in der.chunks(48) {
        pem.extend([Zeroizing::new(base64::encode(line)).as_str(), "\n"]);
    }
    pem.extend(["-----END ", label, "-----\n"]);
    pem
}
