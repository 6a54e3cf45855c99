//! The bytes of a metadata document as UTF-8, a few at a time.

use std::io::{self, Cursor, Read};

use super::cutter::{GROUP, MAX_PROLOG_BYTES};
use super::document::{declared_encoding, decode};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};

/// Enough for any real XML declaration.
const HEAD_BYTES: usize = 256;

pub(super) struct Input<'a> {
    bytes: Box<dyn Read + 'a>,
    length: usize,
    /// Whether the whole has been decoded ahead.
    is_decoded: bool,
}

impl<'a> Input<'a> {
    /// UTF-8 is streamed. Any other encoding is read whole, since its last byte can decide how the first is read.
    pub(super) fn open(input: &'a mut dyn Read, limits: &Limits) -> Result<Self, Refusal> {
        let mut head = Vec::new();
        append(input, &mut head, HEAD_BYTES)?;
        if is_utf8(&head) {
            return Ok(Self { bytes: Box::new(Cursor::new(head).chain(input)), length: 0, is_decoded: false });
        }
        append(input, &mut head, 2 * MAX_PROLOG_BYTES)?;
        let ascii: Vec<u8> = head.iter().copied().filter(|byte| *byte != 0).collect();
        let is_aggregate = memchr::memmem::find(&ascii, GROUP.as_bytes()).is_some();
        let most = limits.entity_bytes.max(if is_aggregate { limits.aggregate_bytes } else { 0 });
        let missing = most.saturating_add(1).saturating_sub(head.len());
        append(input, &mut head, missing)?;
        Refusal::unless_within(Code::MetadataTooLarge, head.len(), most, "bytes")?;
        Ok(Self { bytes: Box::new(Cursor::new(decode(head)?)), length: 0, is_decoded: true })
    }

    /// Adds up to `most` bytes to `buffer`, and tells whether there were any.
    pub(super) fn append(&mut self, buffer: &mut Vec<u8>, most: usize) -> Result<bool, Refusal> {
        let added = append(&mut self.bytes, buffer, most)?;
        self.length = self.length.saturating_add(added);
        Ok(added > 0)
    }

    /// How many bytes have been handed out.
    pub(super) fn length(&self) -> usize {
        self.length
    }

    /// The text of a piece that starts on `line`. The first may have a byte-order mark.
    pub(super) fn decode(&self, piece: Vec<u8>, is_first: bool, line: usize) -> Result<String, Refusal> {
        if is_first && !self.is_decoded {
            return decode(piece);
        }
        String::from_utf8(piece).map_err(|_| {
            let found = format!("bytes that are not UTF-8, in the part that starts on line {line}");
            Refusal::new(Code::EncodingInvalid, "UTF-8, UTF-16, or the declared encoding", found)
        })
    }
}

fn is_utf8(head: &[u8]) -> bool {
    let is_wide = head.iter().take(4).any(|byte| matches!(byte, 0 | 0xFE | 0xFF));
    let is_undecided = head.starts_with(b"<?xml") && !head.contains(&b'>');
    !is_wide && !is_undecided && declared_encoding(head).is_none_or(|name| name.eq_ignore_ascii_case(b"UTF-8"))
}

fn append(input: &mut dyn Read, buffer: &mut Vec<u8>, most: usize) -> Result<usize, Refusal> {
    input.take(most.try_into().unwrap_or(u64::MAX)).read_to_end(buffer).map_err(unreadable)
}

/// A download says in its own words why it failed.
fn unreadable(error: io::Error) -> Refusal {
    error.downcast::<Refusal>().unwrap_or_else(|error| {
        Refusal::new(Code::MetadataUnavailable, "metadata that can be read to its end", error.to_string())
            .with_hint("Check the file or the connection that it comes from, and read it again.")
    })
}

pub(crate) fn within_entity_limit(size: usize, limits: &Limits) -> Result<(), Refusal> {
    Refusal::unless_within(Code::MetadataTooLarge, size, limits.entity_bytes, "bytes in one entity")
}
