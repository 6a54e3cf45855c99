//! Reads metadata as one tree, with the verifier that messages go through, and holds the streamed reading to that.

use super::MetadataReader;
use super::aggregate::Members;
use super::choice::Choice;
use super::document::parse_whole;
use super::stream::{self, Collector};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::dsig::{self, layout};
use crate::xml::{self, Canonicalization, Canonicalizer, Cutter, Document, Kind, Selection};

/// Panics unless both ways refuse `xml`, or both read the same IdPs from it. Tells whether they read it.
pub(crate) fn assert_same_reading(reader: &MetadataReader, xml: &[u8], piece_bytes: usize) -> bool {
    let reader = &reader.clone().now(reader.instant().into());
    // Of several faults, either way may meet another first.
    let streamed = stream::read(reader, &mut &*xml, piece_bytes, Choice::new(reader));
    assert_eq!(streamed.ok(), read(reader, xml, Choice::new(reader)).ok());
    let all =
        [stream::read(reader, &mut &*xml, piece_bytes, Members::new(reader)), read(reader, xml, Members::new(reader))];
    let [streamed, whole] = all.map(|all| all.ok().map(|all| (all.idps, all.warnings, all.lifetime)));
    assert_eq!(streamed, whole);
    whole.is_some()
}

/// Panics unless the bytes that are digested are the same both ways.
pub(crate) fn assert_same_digest(
    xml: &[u8],
    piece_bytes: usize,
    (method, prefixes, whole_document): (Canonicalization, &[String], bool),
) {
    let limits = Limits::default();
    let whole = || {
        let document = Document::parse(xml::decode(xml.to_vec())?, Kind::Metadata, &limits)?;
        let mut bytes = Vec::new();
        let selection = Selection { element: document.root(), without: None, comments: false, whole_document };
        xml::canonicalize(selection, method, prefixes, &mut |more| bytes.extend_from_slice(more))?;
        Ok::<_, Refusal>(String::from_utf8(bytes))
    };
    let streamed = || {
        let mut input = xml;
        let mut bytes = Vec::new();
        let mut cutter = Cutter::new(&mut input, limits, piece_bytes)?;
        let mut canonicalizer = Canonicalizer::new(method, prefixes.to_vec(), whole_document);
        while let Some(piece) = cutter.next_piece()? {
            let document = Document::parse(piece.text, Kind::Metadata, &limits)?;
            canonicalizer.write(document.root(), piece.frame, None, &mut |more| bytes.extend_from_slice(more))?;
        }
        Ok::<_, Refusal>(String::from_utf8(bytes))
    };
    assert_eq!(streamed().ok(), whole().ok());
}

fn read<C: Collector>(reader: &MetadataReader, xml: &[u8], mut collector: C) -> Result<C::Output, Refusal> {
    let document = parse_whole(xml, reader.limits)?;
    if !reader.signers.is_empty() {
        layout::check_metadata(document.root())?;
        let signed = dsig::verify(document.root(), reader.trust(), &reader.limits)?;
        signed.ok_or_else(|| Refusal::new(Code::MetadataNotSigned, "a Signature", "none"))?;
    }
    collector.add(document.root());
    collector.finish()
}
