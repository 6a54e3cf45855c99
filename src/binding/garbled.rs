//! Says what happened to a message that does not decode. Nothing here accepts one.

use super::incoming::inflate;
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::schema::base64;

const PLUS_LOST: &str = "The base64 has spaces where \"+\" belongs: it was URL-decoded once too often. \
    Pass the form body untouched, or decode the value exactly once.";

const COMPRESSED: &str = "Only HTTP-Redirect compresses a message (Bindings §3.5.4). A login must come by HTTP-POST: \
    have the IdP turn off compression there.";

/// How the decoded bytes start, and what that shows.
const STARTS: [(&[u8], &str); 5] = [
    (b"PHNhbW", TWICE),
    (b"PD94bW", TWICE),
    (b"%3C", "The XML was percent-encoded before the base64. Have the sender encode the XML itself."),
    (b"&lt;", "The XML was escaped before the base64. Have the sender encode the XML itself."),
    (b"\x1f\x8b", "This is gzip. HTTP-Redirect takes raw DEFLATE, and HTTP-POST no compression."),
];

const TWICE: &str = "The message is in base64 twice. Pass the value as the IdP sent it, without encoding it again.";

/// `refusal`, with the advice that fits the base64 in `value`.
pub(super) fn diagnose(refusal: Refusal, value: &[u8], deflated: bool, limits: &Limits) -> Refusal {
    if refusal.code() == Code::MessageTooLarge {
        return refusal;
    }
    let bytes = base64::decode(value).filter(|bytes| !bytes.starts_with(b"<")).unwrap_or_default();
    let inflates_to_xml = |bytes| inflate(bytes, limits).is_ok_and(|xml| xml.trim_ascii_start().starts_with(b"<"));
    if !deflated && inflates_to_xml(&bytes) {
        return Refusal::new(Code::EncodingInvalid, "XML in the base64", "compressed XML").with_hint(COMPRESSED);
    }
    if ![Code::Base64Invalid, Code::DeflateInvalid, Code::EncodingInvalid, Code::XmlMalformed].contains(&refusal.code())
    {
        return refusal;
    }
    match (STARTS.iter().find(|(start, _)| bytes.starts_with(start)), bytes.as_slice()) {
        (Some((_, hint)), _) => refusal.with_hint(*hint),
        (_, [0x78, _, rest @ ..]) if inflates_to_xml(rest) => {
            refusal.with_hint("This has a zlib header. HTTP-Redirect takes raw DEFLATE, and HTTP-POST no compression.")
        }
        _ if value.trim_ascii().contains(&b' ') && !value.contains(&b'<') => refusal.with_hint(PLUS_LOST),
        _ => refusal,
    }
}

pub(super) fn not_base64(value: &[u8]) -> Refusal {
    let stray = value
        .iter()
        .find(|byte| !byte.is_ascii_alphanumeric() && !byte.is_ascii_whitespace() && !b"+/=".contains(byte));
    let refusal = |found: &str| Refusal::new(Code::Base64Invalid, "base64", found);
    match stray {
        Some(b'%') => refusal("percent-encoding")
            .with_hint("The value was URL-decoded once too few. Pass the form body untouched."),
        Some(b'<') => refusal("plain XML").with_hint("The bindings carry XML in base64. Have the sender encode it."),
        Some(b'-' | b'_') => {
            refusal("the URL-safe alphabet").with_hint("SAML uses standard base64, with \"+\" and \"/\".")
        }
        Some(other) => refusal(&format!("the character \"{}\"", other.escape_ascii())),
        None => refusal("text of the wrong length or with wrong padding"),
    }
}
