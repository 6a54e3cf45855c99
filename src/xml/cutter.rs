//! Cuts a metadata aggregate into small documents as it is read, so that no tree ever holds all of it.
//!
//! A cut falls only where nothing but EntitiesDescriptors is open. Each piece starts with the start tags of those,
//! verbatim, and ends with their end tags, so its content has the namespaces and attributes that it had in the whole.
//! Every byte goes into one piece, and the cutter judges none: what is malformed makes its piece malformed.

use std::io::Read;

use memchr::{memchr, memchr_iter};

use super::input::{Input, within_entity_limit};
use super::markup::{Markup, markup, name_in};
use super::piece::{Frame, Piece};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};

/// The local name of the elements that may be cut. The parser looks at their namespace.
pub(super) const GROUP: &str = "EntitiesDescriptor";

/// How far into a document its root must begin. Federations put their terms of use in a comment ahead of it.
pub(super) const MAX_PROLOG_BYTES: usize = 256 << 10;

/// The usual length of a piece. Its tree stays in the processor's cache.
pub(crate) const PIECE_BYTES: usize = 32 << 10;

pub(crate) struct Cutter<'a> {
    input: Input<'a>,
    limits: Limits,
    piece_bytes: usize,
    /// What has been read. From `start` on it is in no piece yet, and from `at` on it has not been looked at.
    buffer: Vec<u8>,
    start: usize,
    at: usize,
    /// The line that `start` is on.
    line: usize,
    /// The start tags of the open groups, the outermost first.
    groups: Vec<Vec<u8>>,
    /// How many other elements are open, and groups inside those.
    depth: usize,
    /// Whether the root is a group, once it has begun.
    is_aggregate: Option<bool>,
    is_over: bool,
}

impl<'a> Cutter<'a> {
    pub(crate) fn new(input: &'a mut dyn Read, limits: Limits, piece_bytes: usize) -> Result<Self, Refusal> {
        Ok(Self {
            input: Input::open(input, &limits)?,
            limits,
            piece_bytes,
            buffer: Vec::new(),
            start: 0,
            at: 0,
            line: 1,
            groups: Vec::new(),
            depth: 0,
            is_aggregate: None,
            is_over: false,
        })
    }

    /// The next piece. Even an empty input has one, for the parser to refuse.
    pub(crate) fn next_piece(&mut self) -> Result<Option<Piece>, Refusal> {
        if self.is_over {
            return Ok(None);
        }
        let (repeated, mut text) = (self.groups.len(), self.groups.concat());
        // Long start tags make for long pieces, so that repeating them at most doubles the work.
        let wanted = self.piece_bytes * (1 + text.len() / PIECE_BYTES);
        while !self.scan(wanted) {
            if !self.refill(text.len())? {
                (self.at, self.is_over) = (self.buffer.len(), true);
                self.groups.clear();
                break;
            }
        }
        let content = self.buffer.get(self.start..self.at).unwrap_or_default();
        self.check_length(text.len() + content.len())?;
        text.extend_from_slice(content);
        let unclosed = text.len();
        for group in self.groups.iter().rev() {
            text.extend([b"</", name_in(group), b">"].into_iter().flatten());
        }
        let frame = Frame { start_tags: repeated, end_bytes: text.len() - unclosed };
        let piece = Piece { text: self.input.decode(text, repeated == 0, self.line)?, frame, line: self.line };
        self.line += memchr_iter(b'\n', content).count();
        self.start = self.at;
        Ok(Some(piece))
    }

    /// Moves on to the first cut that leaves `wanted` bytes in the piece, and tells whether the buffer has one.
    fn scan(&mut self, wanted: usize) -> bool {
        while let Some(offset) = memchr(b'<', self.buffer.get(self.at..).unwrap_or_default()) {
            self.at += offset;
            let rest = self.buffer.get(self.at..).unwrap_or_default();
            let Some((kind, length)) = markup(rest) else { return false };
            match kind {
                Markup::StartTag if self.depth > 0 => self.depth += 1,
                Markup::StartTag => {
                    let tag = rest.get(..length).unwrap_or_default();
                    let is_group = name_in(tag).rsplit(|byte| *byte == b':').next() == Some(GROUP.as_bytes());
                    // A second root must stay in one piece with the end of the first.
                    let is_in_place = self.is_aggregate.is_none() || !self.groups.is_empty();
                    self.is_aggregate.get_or_insert(is_group);
                    if is_group && is_in_place { self.groups.push(tag.to_vec()) } else { self.depth = 1 }
                }
                Markup::EndTag if self.depth > 0 => self.depth -= 1,
                Markup::EndTag => drop(self.groups.pop()),
                Markup::Other => {}
            }
            self.at += length;
            if self.may_cut(wanted) {
                return true;
            }
        }
        self.at = self.buffer.len();
        // A run of white space may be as long as the aggregate. A cut after a CR could split a line end.
        matches!(self.buffer.last(), Some(b' ' | b'\t' | b'\n')) && self.may_cut(wanted)
    }

    fn may_cut(&self, wanted: usize) -> bool {
        self.depth == 0 && !self.groups.is_empty() && self.at - self.start >= wanted.max(1)
    }

    /// Reads more for a piece that starts with `repeated` bytes of start tags, and tells whether there was more.
    fn refill(&mut self, repeated: usize) -> Result<bool, Refusal> {
        self.buffer.drain(..self.start);
        (self.start, self.at) = (0, self.at - self.start);
        self.check_length(repeated + self.buffer.len())?;
        // Unfinished markup is looked at again from its start, so the reads grow with it.
        let more = (self.buffer.len() - self.at).max(self.piece_bytes).max(1);
        let has_read = self.input.append(&mut self.buffer, more)?;
        if self.is_aggregate == Some(true) {
            let most = self.limits.aggregate_bytes;
            Refusal::unless_within(Code::MetadataTooLarge, self.input.length(), most, "bytes in an aggregate")?;
        }
        Ok(has_read)
    }

    fn check_length(&self, length: usize) -> Result<(), Refusal> {
        match self.is_aggregate {
            None if length <= MAX_PROLOG_BYTES => Ok(()),
            None | Some(false) => within_entity_limit(length, &self.limits),
            // One member that is somewhat too large is skipped, and must not take the federation with it.
            Some(true) => {
                let most = self.limits.entity_bytes.max(Limits::default().entity_bytes).saturating_mul(2);
                Refusal::unless_within(Code::MetadataTooLarge, length, most, "bytes in one part of an aggregate")
            }
        }
    }
}
