//! A parsed document, together with the text that its tree borrows.

use encoding_rs::Encoding;
use uppsala::pull::{PullParser, document_from_pull};
use uppsala::{Document as Tree, NodeId, Parser, XmlResult};

use super::malformed::{diagnose, malformed};
use super::{Element, Writer, is_space, scan::scan};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::base::text;

self_cell::self_cell! {
    struct Parsed {
        owner: String,
        #[covariant]
        dependent: Tree,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Message,
    Metadata,
}

pub(crate) struct Document {
    parsed: Parsed,
    root: NodeId,
    nodes: usize,
}

impl Document {
    /// Parses `text` within `limits`. The caller has bounded its length.
    pub(crate) fn parse(text: String, kind: Kind, limits: &Limits) -> Result<Self, Refusal> {
        let scanned = scan(&text, kind, limits)?;
        let text = scanned.white_space.normalise(text);
        let parsed = Parsed::try_new(text, |text| tree(text).map_err(|error| diagnose(text, &error)))?;
        let root = parsed.borrow_dependent().document_element();
        Ok(Self { root: root.ok_or_else(|| malformed("no element"))?, parsed, nodes: scanned.nodes })
    }

    /// Parses one element as if it stood where `namespaces` are declared (XML Encryption §4.5).
    ///
    /// The parser takes no namespace context, so the text is wrapped in an element that holds
    /// the declarations. The result's root is that wrapper's only child.
    pub(crate) fn parse_within(namespaces: &[(&str, &str)], text: &str, limits: &Limits) -> Result<Self, Refusal> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text).trim_start_matches(is_space);
        let content = text.strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>")).map_or(text, |parts| parts.1);
        let mut wrapped = Writer::wrap(namespaces, super::trim(content));
        // An XML declaration goes to the parser too. Skipped, it could hide the garbled blocks of a changed ciphertext.
        let declaration = text.strip_suffix(content).unwrap_or_default();
        wrapped.insert_str(0, declaration);
        let mut document = Self::parse(wrapped, Kind::Message, limits)?;
        // The same goes for a comment or anything else beside the element, so it must reach from end to end.
        let length = document.text().len().checked_sub(Writer::wrap(namespaces, "").len() + declaration.len());
        let only = document.root().children().next().filter(|only| Some(only.range().len()) == length);
        document.root = only.ok_or_else(|| malformed("other content than one element"))?.id;
        Ok(document)
    }

    pub(crate) fn root(&self) -> Element<'_> {
        Element { tree: self.parsed.borrow_dependent(), id: self.root }
    }

    pub(crate) fn text(&self) -> &str {
        self.parsed.borrow_owner()
    }

    /// What the document counts towards [`Limits::nodes`].
    pub(crate) fn nodes(&self) -> usize {
        self.nodes
    }

    /// Checks that the document is also within other limits than it was parsed under.
    pub(crate) fn measure(&self, kind: Kind, limits: &Limits) -> Result<(), Refusal> {
        scan(self.text(), kind, limits).map(drop)
    }

    /// Frees the tree, so that parsing the text again takes no more memory. The root has no name or content after this.
    pub(crate) fn free_tree(&mut self) -> &str {
        self.parsed.with_dependent_mut(|_, tree| *tree = Tree::new());
        self.text()
    }

    /// Frees the tree and returns the text that was parsed.
    pub(crate) fn into_text(self) -> String {
        self.parsed.into_owner()
    }
}

/// From 256 KiB on, the parser reserves 16 times the text for its nodes, four times what SAML needs. Up to this
/// length that is bearable, and the way round it is a tenth slower.
const RESERVES_TOO_MUCH: usize = 1 << 20;

fn tree(text: &str) -> XmlResult<Tree<'_>> {
    let depth = Limits::DEEPEST as u32 + 1;
    if text.len() < RESERVES_TOO_MUCH {
        return Parser::new().with_forbid_dtd(true).with_max_depth(depth).parse(text);
    }
    // The same tokenizer reads all of `text`. The first argument only sizes the tree, and becomes
    // its `input_text`, which must therefore not be used.
    let start = text.get(..text.floor_char_boundary(text.len() / 3)).unwrap_or(text);
    document_from_pull(start, PullParser::new(text).with_forbid_dtd(true).with_max_depth(depth))
}

/// Decodes an XML document: UTF-8, UTF-16, or the code page that it declares (XML §4.3.3).
pub(crate) fn decode(bytes: Vec<u8>) -> Result<String, Refusal> {
    let mut text = if declared_encoding(&bytes).is_some_and(|name| name.eq_ignore_ascii_case(b"ISO-8859-1")) {
        bytes.into_iter().map(char::from).collect()
    } else if matches!(bytes.as_slice(), [b'<', (1..), ..]) {
        // The usual case needs no copy.
        String::from_utf8(bytes).or_else(|error| decode_any(error.as_bytes()))?
    } else {
        decode_any(&bytes)?
    };
    // Templates leave blank lines ahead of the XML declaration. No signature covers them.
    text.drain(..text.len() - text.trim_start_matches(is_space).len());
    Ok(text)
}

fn decode_any(bytes: &[u8]) -> Result<String, Refusal> {
    // An editor that saves as UTF-8 leaves the declaration as it was, so that counts only where UTF-8 fails.
    let as_declared = || {
        let code_page = Encoding::for_label(declared_encoding(bytes)?).filter(|page| page.is_ascii_compatible())?;
        code_page.decode_without_bom_handling_and_without_replacement(bytes)
    };
    let decoded = text::decode_file(bytes).or_else(|found| as_declared().ok_or(found)).map(Into::into);
    decoded.map_err(|found| Refusal::new(Code::EncodingInvalid, "UTF-8, UTF-16, or the declared encoding", found))
}

pub(super) fn declared_encoding(bytes: &[u8]) -> Option<&[u8]> {
    let declaration = bytes.strip_prefix(b"<?xml").unwrap_or_default();
    let declaration = declaration.split(|byte| *byte == b'>').next().unwrap_or_default();
    let from_name = declaration.get(memchr::memmem::find(declaration, b"encoding")?..)?;
    from_name.split(|byte| matches!(byte, b'"' | b'\'')).nth(1)
}
