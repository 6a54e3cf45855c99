//! Doors for the targets in `fuzz/`, to parsers that the public API reaches only behind other checks.
//!
//! This is compiled only under cargo-fuzz, and is no part of the API.

use std::time::{Duration, SystemTime};

use crate::base::limits::Limits;
use crate::base::refusal::Refusal;
use crate::schema::{self, Timestamp, ds, md, saml, samlp};
use crate::xml::{self, Document, Kind, Reader, Strictness, Writer};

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
    let (root, reader) = (document.root(), Reader::new(if strict { Strictness::Strict } else { Strictness::Relaxed }));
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
