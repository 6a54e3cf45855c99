//! Canonical XML of one element of the tree, streamed to the caller.

use bergshamra_c14n::{C14nMode, C14nSink, canonicalize_doc_to};
use bergshamra_xml::nodeset::{NodeIdSet, NodeSet, NodeSetType};
use uppsala::{Document as Tree, NodeId, NodeKind};

use super::Element;
use super::inherited::FirstTag;
use crate::base::refusal::{Code, Refusal};

/// The canonicaliser writes a few bytes at a time, and a digest wants them in blocks.
const BLOCK: usize = 4096;

/// A way to turn XML into the bytes that are signed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Canonicalization {
    /// Exclusive XML Canonicalization 1.0, which SAML recommends.
    #[default]
    Exclusive,
    /// Exclusive XML Canonicalization 1.0 with comments.
    ExclusiveWithComments,
    /// Canonical XML 1.0.
    Inclusive,
    /// Canonical XML 1.0 with comments.
    InclusiveWithComments,
    /// Canonical XML 1.1.
    Inclusive11,
    /// Canonical XML 1.1 with comments.
    Inclusive11WithComments,
}

impl Canonicalization {
    fn mode(self) -> C14nMode {
        match self {
            Self::Exclusive => C14nMode::Exclusive,
            Self::ExclusiveWithComments => C14nMode::ExclusiveWithComments,
            Self::Inclusive => C14nMode::Inclusive,
            Self::InclusiveWithComments => C14nMode::InclusiveWithComments,
            Self::Inclusive11 => C14nMode::Inclusive11,
            Self::Inclusive11WithComments => C14nMode::Inclusive11WithComments,
        }
    }

    /// The algorithm's identifier in XML Signature.
    pub fn uri(self) -> &'static str {
        self.mode().uri()
    }

    pub(crate) fn from_uri(uri: &str) -> Option<Self> {
        use Canonicalization::*;
        [Exclusive, ExclusiveWithComments, Inclusive, InclusiveWithComments, Inclusive11, Inclusive11WithComments]
            .into_iter()
            .find(|method| method.uri() == uri)
    }

    pub(crate) fn is_exclusive(self) -> bool {
        self.mode().is_exclusive()
    }
}

/// The nodes to canonicalise: an element with all that it holds.
#[derive(Clone, Copy)]
pub(crate) struct Selection<'d> {
    pub(crate) element: Element<'d>,
    /// A descendant to leave out: the enveloped signature.
    pub(crate) without: Option<Element<'d>>,
    /// Whether comments are selected. A reference to the same document drops them, whatever
    /// its transform says (XML Signature §4.4.3.3).
    pub(crate) comments: bool,
    /// Whether the processing instructions around the root are selected too.
    pub(crate) whole_document: bool,
}

pub(crate) fn canonicalize(
    selection: Selection<'_>,
    method: Canonicalization,
    inclusive_prefixes: &[String],
    output: &mut dyn FnMut(&[u8]),
) -> Result<(), Refusal> {
    super::cost::check(selection.element, method, inclusive_prefixes.len())?;
    let tree = selection.element.tree;
    let is_1_1 = matches!(method, Canonicalization::Inclusive11 | Canonicalization::Inclusive11WithComments);
    let mut first_tag = is_1_1.then(|| FirstTag::of(selection.element)).flatten();
    let mut corrected = |bytes: &[u8]| match &mut first_tag {
        Some(first_tag) => first_tag.pass(bytes, output),
        None => output(bytes),
    };
    let mut sink = Blocks { block: Vec::with_capacity(BLOCK), output: &mut corrected };
    canonicalize_doc_to(tree, method.mode(), Some(&selection.node_set()), inclusive_prefixes, &mut sink)
        .map_err(|error| Refusal::new(Code::XmlMalformed, "XML that can be canonicalised", error.to_string()))?;
    sink.flush();
    Ok(())
}

impl Selection<'_> {
    fn node_set(self) -> NodeSet {
        let tree = self.element.tree;
        let top = if self.whole_document { tree.root() } else { self.element.id };
        let without = self.without.map(|element| element.id);
        let dropped = |id: NodeId| {
            Some(id) == without || !self.comments && matches!(tree.node_kind(id), Some(NodeKind::Comment(_)))
        };
        // List whichever is smaller: what is selected, or what is not.
        let root_length = tree.document_element().map_or(0, |id| Element { tree, id }.range().len());
        let mut ids = NodeIdSet::default();
        let selected_is_listed = self.element.range().len() < root_length / 2;
        visit(tree, if selected_is_listed { top } else { tree.root() }, false, &mut |id, parent_selected| {
            let selected = (parent_selected || id == top) && !dropped(id);
            if selected == selected_is_listed {
                ids.insert(id.index());
            }
            selected
        });
        NodeSet::from_ids(ids, if selected_is_listed { NodeSetType::Normal } else { NodeSetType::Invert })
    }
}

/// Visits `id` and its descendants. Each visit gets what the visit of its parent returned.
fn visit(tree: &Tree<'_>, id: NodeId, inherited: bool, each: &mut impl FnMut(NodeId, bool) -> bool) {
    let own = each(id, inherited);
    for child in tree.children_iter(id) {
        visit(tree, child, own, each);
    }
}

struct Blocks<'a> {
    block: Vec<u8>,
    output: &'a mut dyn FnMut(&[u8]),
}

impl Blocks<'_> {
    fn flush(&mut self) {
        (self.output)(&self.block);
        self.block.clear();
    }
}

impl C14nSink for Blocks<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        if self.block.len() + bytes.len() > BLOCK {
            self.flush();
            if bytes.len() > BLOCK {
                return (self.output)(bytes);
            }
        }
        self.block.extend_from_slice(bytes);
    }

    #[inline]
    fn write_byte(&mut self, byte: u8) {
        if self.block.len() >= BLOCK {
            self.flush();
        }
        self.block.push(byte);
    }
}
