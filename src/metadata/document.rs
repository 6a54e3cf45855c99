//! Parses metadata within its limits, and validates a document against the schema.

use super::advice::{self, Look};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::schema::md;
use crate::xml::{self, Cutter, Document, Kind, PIECE_BYTES, Reader, Strictness};

/// Metadata may have one more node than a message for each so many bytes. Its long names and certificates make it
/// far sparser, while a file of nothing but tiny elements would take a hundred times its size as a tree.
const BYTES_PER_NODE: usize = 24;

/// Checks metadata of any role, one entity or an aggregate, against the SAML schemas.
///
/// It does not look at signatures or expiry, nor into extensions. Metadata that fails here may still be readable
/// by a [`MetadataReader`](super::MetadataReader), which passes over what a service provider does not use.
/// Unlike that, this holds the whole document as a tree.
///
/// # Errors
///
/// With the first fault, or if the document is beyond the default [`Limits`].
pub fn validate(xml: impl AsRef<[u8]>) -> Result<(), Refusal> {
    let document = parse_whole(xml.as_ref(), Limits::default()).map_err(advice::for_metadata)?;
    let root = document.root();
    let reader = Reader::new(Strictness::Exact);
    let read = if root.is(md::ENTITY_DESCRIPTOR) {
        reader.read(md::ENTITY_DESCRIPTOR, root).map(drop)
    } else {
        reader.read(md::ENTITIES_DESCRIPTOR, root).map(drop)
    };
    read.map_err(|refusal| refusal.with_hint("The metadata breaks the SAML schema. Have its publisher correct it."))
}

pub(super) fn parse_whole(xml: &[u8], limits: Limits) -> Result<Document, Refusal> {
    // This look ahead can only refuse. It spares building the tree of a huge single entity.
    if xml.len() > limits.entity_bytes {
        Refusal::unless_within(Code::MetadataTooLarge, xml.len(), limits.aggregate_bytes, "bytes")?;
        Cutter::new(&mut &*xml, limits, PIECE_BYTES)?.next_piece()?;
    }
    Parser::new(limits).parse(xml::decode(xml.to_vec())?, 1)
}

/// Parses the pieces of one document, under one limit on nodes.
pub(super) struct Parser {
    limits: Limits,
    /// What is left of `limits.nodes`. Sparse pieces fill it up again, but never beyond that.
    spare_nodes: usize,
    is_first: bool,
}

impl Parser {
    pub(super) fn new(limits: Limits) -> Self {
        Self { limits, spare_nodes: limits.nodes, is_first: true }
    }

    /// Parses a piece that starts on `line`. Its root must be an EntityDescriptor or an EntitiesDescriptor.
    pub(super) fn parse(&mut self, text: String, line: usize) -> Result<Document, Refusal> {
        let look = std::mem::take(&mut self.is_first).then(|| Look::of(&text));
        let parsed = self.parse_metadata(text);
        parsed.map_err(|refusal| match look {
            Some(look) => look.explain(refusal),
            None => {
                let found = format!("{}, in the part that starts on line {line}", refusal.received());
                Refusal::new(refusal.code(), refusal.expected(), found).with_hint(refusal.hint())
            }
        })
    }

    fn parse_metadata(&mut self, text: String) -> Result<Document, Refusal> {
        let nodes = self.spare_nodes.saturating_add(text.len() / BYTES_PER_NODE);
        let document = Document::parse(text, Kind::Metadata, &Limits { nodes, ..self.limits })?;
        self.spare_nodes = nodes.saturating_sub(document.nodes()).min(self.limits.nodes);
        let root = document.root();
        if !root.is(md::ENTITIES_DESCRIPTOR) && !root.is(md::ENTITY_DESCRIPTOR) {
            let found = format!("{} of the namespace {}", root.name(), quoted(root.name().namespace));
            return Err(Refusal::new(Code::NotMetadata, "md:EntityDescriptor or md:EntitiesDescriptor", found));
        }
        Ok(document)
    }
}
