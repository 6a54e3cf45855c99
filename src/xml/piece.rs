//! One piece of an aggregate, and how the canonical forms of all add up to that of the whole.

use super::{Canonicalization, Element, Selection, canonicalize, cost};
use crate::base::refusal::Refusal;

/// A well-formed document, if the whole is one.
pub(crate) struct Piece {
    pub(crate) text: String,
    pub(crate) frame: Frame,
    /// The line of the whole on which its content starts.
    pub(crate) line: usize,
}

/// What the cutter has put around the content of a piece.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    /// How many start tags repeat those of earlier pieces.
    pub(super) start_tags: usize,
    /// The length of the end tags that were added. They are canonical as they stand.
    pub(super) end_bytes: usize,
}

/// Canonicalises a document from its pieces, which must come in order.
pub(crate) struct Canonicalizer {
    method: Canonicalization,
    prefixes: Vec<String>,
    whole_document: bool,
    budget: cost::Budget,
}

impl Canonicalizer {
    pub(crate) fn new(method: Canonicalization, prefixes: Vec<String>, whole_document: bool) -> Self {
        Self { method, prefixes, whole_document, budget: cost::Budget::default() }
    }

    /// Writes the canonical form of the piece at `root`, less its frame, its comments and `without`.
    pub(crate) fn write(
        &mut self,
        root: Element<'_>,
        frame: Frame,
        without: Option<Element<'_>>,
        output: &mut dyn FnMut(&[u8]),
    ) -> Result<(), Refusal> {
        self.budget.spend(root, self.method, &self.prefixes)?;
        let selection = Selection { element: root, without, comments: false, whole_document: self.whole_document };
        let (mut start_tags, mut is_quoted, mut held) = (frame.start_tags, false, Vec::new());
        canonicalize(selection, self.method, &self.prefixes, &mut |mut bytes| {
            // In canonical form each value stands in double quotes and holds none, but it may hold a `>`.
            while let (1.., [first, rest @ ..]) = (start_tags, bytes) {
                is_quoted ^= *first == b'"';
                start_tags -= usize::from(*first == b'>' && !is_quoted);
                bytes = rest;
            }
            held.extend_from_slice(bytes);
            let ready = held.len().saturating_sub(frame.end_bytes);
            output(held.drain(..ready).as_slice());
        })
    }
}
