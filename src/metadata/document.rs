//! Parses a metadata document within its limits, and validates one against the schema.

use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::schema::md;
use crate::xml::{self, Document, Kind, Reader, Strictness};

/// Metadata may have one more node than a message for each so many bytes. Its long names and certificates make it
/// far sparser, while a file of nothing but tiny elements would take a hundred times its size as a tree.
const BYTES_PER_NODE: usize = 24;

/// How far into a document its root must begin. Federations put their terms of use in a comment ahead of it.
const LONGEST_PROLOG: usize = 256 << 10;

/// Checks metadata of any role, one entity or an aggregate, against the SAML schemas.
///
/// It does not look at signatures or expiry, nor into extensions. Metadata that fails here may still be readable
/// by a [`MetadataReader`](super::MetadataReader), which passes over what a service provider does not use.
///
/// # Errors
///
/// With the first fault, or if the document is beyond the default [`Limits`].
pub fn validate(xml: impl AsRef<[u8]>) -> Result<(), Refusal> {
    let document = parse(xml, &Limits::default())?;
    let (root, reader) = (document.root(), Reader::new(Strictness::Exact));
    let read = if root.is(md::ENTITY_DESCRIPTOR) {
        reader.read(md::ENTITY_DESCRIPTOR, root).map(drop)
    } else {
        reader.read(md::ENTITIES_DESCRIPTOR, root).map(drop)
    };
    read.map_err(with_schema_hint)
}

/// Parses a document whose root is an EntityDescriptor or an EntitiesDescriptor.
pub(super) fn parse(xml: impl AsRef<[u8]>, limits: &Limits) -> Result<Document, Refusal> {
    let size = xml.as_ref().len();
    Refusal::unless_within(Code::MetadataTooLarge, size, limits.aggregate_bytes.max(limits.entity_bytes), "bytes")?;
    let text = xml::decode(xml.as_ref().to_vec())?;
    // An aggregate that was passed by value is not held twice beside its tree.
    drop(xml);
    // This look ahead can only refuse. It spares building the tree of a huge single entity.
    let start = text.as_bytes().get(..LONGEST_PROLOG).unwrap_or(text.as_bytes());
    if memchr::memmem::find(start, md::ENTITIES_DESCRIPTOR.name.local.as_bytes()).is_none() {
        within_entity_limit(text.len(), limits)?;
    }
    let scaled = Limits { nodes: limits.nodes.saturating_add(text.len() / BYTES_PER_NODE), ..*limits };
    let document = Document::parse(text, Kind::Metadata, &scaled).map_err(|refusal| match refusal.code() {
        Code::XmlMalformed => refusal.with_hint(Code::NotMetadata.hint()),
        _ => refusal,
    })?;
    let root = document.root();
    if root.is(md::ENTITIES_DESCRIPTOR) {
        Refusal::unless_within(Code::MetadataTooLarge, size, limits.aggregate_bytes, "bytes in an aggregate")?;
    } else if !root.is(md::ENTITY_DESCRIPTOR) {
        let found = format!("{} of the namespace {}", root.name(), quoted(root.name().namespace));
        return Err(Refusal::new(Code::NotMetadata, "md:EntityDescriptor or md:EntitiesDescriptor", found));
    }
    Ok(document)
}

pub(super) fn within_entity_limit(size: usize, limits: &Limits) -> Result<(), Refusal> {
    Refusal::unless_within(Code::MetadataTooLarge, size, limits.entity_bytes, "bytes in one entity")
}

/// The usual hints speak of messages and of `security.wantXMLValidation`, which has no say over metadata.
pub(super) fn with_schema_hint(refusal: Refusal) -> Refusal {
    match refusal.code() {
        Code::SchemaInvalid => refusal.with_hint("The metadata breaks the SAML schema. Have its publisher correct it."),
        _ => refusal,
    }
}
