//! Canonical XML of one element of the tree, streamed to the caller.

use bergshamra_c14n::{C14nMode, C14nSink, canonicalize_doc_to};

use super::Selection;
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

pub(crate) fn canonicalize(
    selection: Selection<'_>,
    method: Canonicalization,
    inclusive_prefixes: &[String],
    output: &mut dyn FnMut(&[u8]),
) -> Result<(), Refusal> {
    super::cost::check(selection.element, method, inclusive_prefixes)?;
    let (excerpt, nodes) = selection.excerpt().unzip();
    let tree = excerpt.as_ref().unwrap_or(selection.element.tree);
    let nodes = nodes.unwrap_or_else(|| selection.node_set(method.mode().with_comments()));
    let is_1_1 = matches!(method, Canonicalization::Inclusive11 | Canonicalization::Inclusive11WithComments);
    let mut first_tag = is_1_1.then(|| FirstTag::of(selection.element)).flatten();
    let mut corrected = |bytes: &[u8]| match &mut first_tag {
        Some(first_tag) => first_tag.pass(bytes, output),
        None => output(bytes),
    };
    let mut sink = Blocks { block: Vec::with_capacity(BLOCK), output: &mut corrected };
    canonicalize_doc_to(tree, method.mode(), Some(&nodes), inclusive_prefixes, &mut sink)
        .map_err(|error| Refusal::new(Code::XmlMalformed, "XML that can be canonicalised", error.to_string()))?;
    sink.flush();
    Ok(())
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
