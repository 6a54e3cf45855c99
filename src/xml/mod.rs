//! The bounded parse, and the reader and writer that the generated types call.
//!
//! A received document is parsed once, into one tree. Nothing else in the crate sees the
//! parser's types, and nothing here searches a tree by name or ID.

#[cfg_attr(not(feature = "test-idp"), expect(unreachable_pub, reason = "only the test IdP exports it"))]
mod canonical;
mod content_model;
mod cost;
mod cutter;
mod document;
mod element;
mod fragment;
mod inherited;
mod input;
mod malformed;
mod markup;
mod name;
mod piece;
mod qname;
mod reader;
mod scan;
mod selection;
mod white_space;
mod writer;

#[cfg_attr(not(feature = "test-idp"), expect(unreachable_pub))]
pub use canonical::Canonicalization;
pub(crate) use canonical::canonicalize;
pub(crate) use content_model::{ContentModel, Slot, State, Wildcard};
pub(crate) use cutter::{Cutter, PIECE_BYTES};
pub(crate) use document::{Document, Kind, decode};
pub(crate) use element::{Element, Node, Origin};
pub(crate) use fragment::{Fragment, TypePrefixes};
pub(crate) use input::within_entity_limit;
pub(crate) use name::{Name, Tag, XSI};
pub(crate) use piece::{Canonicalizer, Frame, Piece};
pub(crate) use reader::{Content, Reader, Simple, Strictness};
pub(crate) use selection::Selection;
#[cfg(any(test, feature = "test-idp"))]
pub(crate) use writer::Prefixes;
pub(crate) use writer::{WriteError, Writer};

/// White space as XML defines it (XML §2.3), which is narrower than Unicode's.
pub(crate) fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\n' | '\r')
}

pub(crate) fn trim(text: &str) -> &str {
    text.trim_matches(is_space)
}
