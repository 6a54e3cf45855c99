//! Reads a metadata document piece by piece, and lets nothing out before its signature holds.

use std::io::Read;

use super::MetadataReader;
use super::document::Parser;
use crate::base::refusal::{Code, Refusal};
use crate::dsig::Streamed;
use crate::xml::{Cutter, Element, Piece};

/// Takes what it wants from each piece. What it holds is not to be believed until it is finished.
pub(super) trait Collector {
    type Output;

    /// Looks at the root of the next piece. A fault that it finds there waits for [`finish`](Self::finish).
    fn add(&mut self, root: Element<'_>);

    fn finish(self) -> Result<Self::Output, Refusal>;
}

pub(super) fn read<C: Collector>(
    reader: &MetadataReader,
    input: &mut dyn Read,
    piece_bytes: usize,
    mut collector: C,
) -> Result<C::Output, Refusal> {
    let mut cutter = Cutter::new(input, reader.limits, piece_bytes)?;
    let mut parser = Parser::new(reader.limits);
    if reader.signers.is_empty() {
        while let Some(Piece { text, line, .. }) = cutter.next_piece()? {
            collector.add(parser.parse(text, line)?.root());
        }
        return collector.finish();
    }
    let (mut signature, held) = find_signature(reader, &mut cutter)?;
    let mut held = held.into_iter();
    while let Some(Piece { text, frame, line }) =
        held.next().map(Ok).or_else(|| cutter.next_piece().transpose()).transpose()?
    {
        let piece = parser.parse(text, line)?;
        signature.digest(piece.root(), frame)?;
        collector.add(piece.root());
    }
    signature.release(collector)?.finish()
}

/// The root's signature, and the pieces up to the one that holds it.
///
/// It says how to digest them, so they wait as text. The schema puts it first, and then only one does.
fn find_signature(reader: &MetadataReader, cutter: &mut Cutter<'_>) -> Result<(Streamed, Vec<Piece>), Refusal> {
    let mut parser = Parser::new(reader.limits);
    let mut held = Vec::new();
    let mut root_name = String::new();
    while let Some(Piece { text, frame, line }) = cutter.next_piece()? {
        let piece = parser.parse(text, line)?;
        let signature = Streamed::start(piece.root(), reader.trust(), &reader.limits)?;
        root_name = piece.root().name().to_string();
        held.push(Piece { text: piece.into_text(), frame, line });
        if let Some(signature) = signature {
            return Ok((signature, held));
        }
    }
    Err(Refusal::new(Code::MetadataNotSigned, format!("a Signature in {root_name}"), "none"))
}
