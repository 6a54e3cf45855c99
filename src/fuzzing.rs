//! Doors for the targets in `fuzz/`, to parsers that the public API reaches only behind other checks.
//!
//! This is compiled only under cargo-fuzz, and is no part of the API.

use std::time::{Duration, SystemTime};

use crate::base::limits::Limits;
use crate::base::refusal::Refusal;
use crate::crypto::{Certificate, DigestAlgorithm, PrivateKey};
use crate::dsig::Signing;
use crate::metadata::{MetadataReader, whole};
use crate::schema::{self, Timestamp, ds, md, saml, samlp};
use crate::xml::{self, Canonicalization, Document, Kind, Reader, Strictness, Writer};

/// An `xs:dateTime`, and how it is written.
pub fn time(text: &str) -> Option<(SystemTime, String)> {
    Timestamp::parse(text).map(|time| (time.into(), time.to_string()))
}

/// An `xs:duration`, and how it is written.
pub fn duration(text: &str) -> Option<(Duration, String)> {
    schema::parse_duration(text).map(|duration| (duration, schema::format_duration(duration)))
}

/// Reads a document into the generated type of its root, and writes that. `None` is for any other root.
pub fn rewrite(bytes: &[u8], strict: bool, limits: &Limits) -> Result<Option<Result<String, String>>, Refusal> {
    let document = Document::parse(xml::decode(bytes.to_vec())?, Kind::Message, limits)?;
    let root = document.root();
    let reader = Reader::new(if strict { Strictness::Strict } else { Strictness::Relaxed });
    macro_rules! roots {
        ($($tag:path),*) => {$(
            if root.is($tag) {
                return Ok(Some(Writer::document(&$tag, &reader.read($tag, root)?, &[]).map_err(|why| why.to_string())));
            }
        )*};
    }
    roots!(samlp::RESPONSE, samlp::AUTHN_REQUEST, samlp::LOGOUT_REQUEST, samlp::LOGOUT_RESPONSE);
    roots!(saml::ASSERTION, ds::SIGNATURE, md::ENTITY_DESCRIPTOR, md::ENTITIES_DESCRIPTOR);
    Ok(None)
}

/// Panics unless metadata is the same read in pieces and read whole: the bytes to digest, the verdict and the IdPs.
///
/// If the input has `<!--S-->`, a signature of the root with the ID `_1` goes there. After that, each `<!--T` and `T-->`
/// is removed, so that what stands between them is not signed. Tells whether it was read under the pin.
pub fn compare_streamed(
    bytes: &[u8],
    options: [u8; 2],
    reader: &MetadataReader,
    signer: &(PrivateKey, Certificate),
) -> bool {
    use Canonicalization::*;
    let [piece, choice] = options.map(usize::from);
    let methods = [Exclusive, ExclusiveWithComments, Inclusive, Inclusive11];
    let canonicalization = methods[choice % 4];
    let prefixes = if choice & 4 == 0 { "" } else { "#default ds p" };
    let (key, certificate) = signer;
    let algorithm = key.key_kind().default_algorithm();
    let digest = DigestAlgorithm::Sha256;
    let signing = Signing { signer: key, certificate: None, algorithm, digest, canonicalization, prefixes };
    let signed = std::str::from_utf8(bytes).ok().filter(|text| text.contains("<!--S-->")).and_then(|text| {
        let with = |signature: &ds::Signature| Writer::document(&ds::SIGNATURE, signature, &[]);
        signing.sign("_1", &mut |signature| Ok(text.replacen("<!--S-->", &with(&signature)?, 1))).ok()
    });
    let signed = signed.map(|text| text.replace("<!--T", "").replace("T-->", ""));
    let xml = signed.as_ref().map_or(bytes, |text| text.as_bytes());
    let piece_bytes = piece * 4;
    let prefixes: Vec<_> = prefixes.split_whitespace().map(Into::into).collect();
    whole::assert_same_digest(xml, piece_bytes, (canonicalization, &prefixes, choice & 8 != 0));
    let reader = if choice & 16 == 0 { reader.clone() } else { reader.clone().entity_id("urn:idp") };
    whole::assert_same_reading(&reader, xml, piece_bytes);
    whole::assert_same_reading(&reader.signed_by(certificate.clone()), xml, piece_bytes)
}
