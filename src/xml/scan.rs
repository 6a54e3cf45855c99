//! A quick pass that enforces the limits which the parser has no setting for, and the rules of XML that it overlooks.
//!
//! No value comes from it. Where it cannot follow the markup it refuses, so the parser never gets
//! text that was not measured.

use memchr::{memchr, memmem};

use super::Kind;
use super::malformed::{Fault, bad_character, malformed};
use super::qname::QName;
use super::white_space::WhiteSpace;
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};

/// Canonical and open XML repeat a namespace for each name in it, so such a name counts as one more node for each so
/// many bytes. Those of SAML and of the usual extensions are shorter.
const NAMESPACE_BYTES_PER_NODE: usize = 64;

pub(super) struct Scanned {
    /// What the text counts towards [`Limits::nodes`].
    pub(super) nodes: usize,
    /// What the parser would fail to normalise.
    pub(super) white_space: WhiteSpace,
}

pub(super) fn scan(text: &str, kind: Kind, limits: &Limits) -> Result<Scanned, Refusal> {
    let found = Scanned { nodes: 0, white_space: WhiteSpace::default() };
    let mut scan = Scan { text, kind, limits, found, in_scope: 0, open: Vec::new(), costly: Vec::new() };
    let mut rest = text.as_bytes();
    while let Some(at) = if rest.starts_with(b"<") { Some(0) } else { memchr(b'<', rest) } {
        // Metadata is bounded by its size, and its indentation is text.
        if at > 0 && kind == Kind::Message && !scan.open.is_empty() {
            scan.count(1)?;
        }
        let at_start = at == 0 && rest.len() == text.len();
        rest = match rest.get(at + 1..).unwrap_or_default() {
            [b'/', tag @ ..] => scan.end_tag(tag)?,
            [b'!', b'-', b'-', comment @ ..] => scan.skip_node(comment, "-->")?,
            [b'!', b'[', section @ ..] => scan.skip_node(section, "]]>")?,
            [b'!', ..] => return Err(Refusal::new(Code::DtdForbidden, "no DTD", "a DTD")),
            [b'?', b'x', b'm', b'l', b' ' | b'\t' | b'\r' | b'\n', declaration @ ..] if at_start => {
                scan.xml_declaration(declaration)?
            }
            [b'?', instruction @ ..] => scan.instruction(instruction)?,
            tag => scan.start_tag(tag)?,
        };
    }
    Ok(scan.found)
}

/// Each method that takes the `rest` of the text returns what follows the part that it has read.
struct Scan<'t> {
    text: &'t str,
    kind: Kind,
    limits: &'t Limits,
    found: Scanned,
    in_scope: usize,
    open: Vec<Open>,
    /// The declarations in scope that make a name count as more than one node.
    costly: Vec<Costly<'t>>,
}

#[derive(Default)]
struct Open {
    name_length: usize,
    declarations: usize,
}

struct Costly<'t> {
    /// How many elements were open around the one that declares it.
    depth: usize,
    prefix: &'t [u8],
    extra_nodes: usize,
    /// The most extra nodes of this and of those ahead of it.
    most_in_scope: usize,
}

impl<'t> Scan<'t> {
    fn count(&mut self, nodes: usize) -> Result<(), Refusal> {
        self.found.nodes = self.found.nodes.saturating_add(nodes);
        Refusal::unless_within(Code::TooManyNodes, self.found.nodes, self.limits.nodes, "nodes")
    }

    fn offset(&self, rest: &[u8]) -> usize {
        self.text.len() - rest.len()
    }

    #[cold]
    fn refuse(&self, fault: Fault, rest: &[u8]) -> Refusal {
        if rest.contains(&b'>') { fault.at(self.text, self.offset(rest)) } else { cut_off(">") }
    }

    fn skip_node(&mut self, rest: &'t [u8], end: &str) -> Result<&'t [u8], Refusal> {
        self.count(1)?;
        let (inside, tail) = split(rest, end)?;
        if inside.contains(&b'\r') {
            self.found.white_space.in_markup(self.offset(rest)..self.offset(tail));
        }
        Ok(tail)
    }

    fn xml_declaration(&self, rest: &'t [u8]) -> Result<&'t [u8], Refusal> {
        match split(rest, "?>")? {
            (inside, _) if inside.contains(&b'&') => Err(self.refuse(Fault::Declaration, rest)),
            (_, tail) => Ok(tail),
        }
    }

    /// Federations put a style sheet ahead of their metadata.
    fn instruction(&mut self, rest: &'t [u8]) -> Result<&'t [u8], Refusal> {
        if self.kind != Kind::Metadata || !self.open.is_empty() {
            let found = "one that starts with \"<?\"";
            return Err(Refusal::new(Code::InstructionForbidden, "no processing instruction", found));
        }
        if !self.name(rest)?.0.prefix.is_empty() {
            return Err(self.refuse(Fault::Name, rest));
        }
        self.skip_node(rest, "?>")
    }

    #[inline(always)]
    fn name(&self, rest: &'t [u8]) -> Result<(QName<'t>, &'t [u8]), Refusal> {
        QName::split(rest).map_err(|fault| self.refuse(fault, rest))
    }

    fn end_tag(&mut self, rest: &'t [u8]) -> Result<&'t [u8], Refusal> {
        // If the name is another, the parser stops here, ahead of anything that this might skip.
        if let Some([b'>', tail @ ..]) = rest.get(self.close().name_length..) {
            return Ok(tail);
        }
        memchr(b'>', rest).and_then(|at| rest.get(at + 1..)).ok_or_else(|| cut_off(">"))
    }

    fn close(&mut self) -> Open {
        let closed = self.open.pop().unwrap_or_default();
        self.in_scope -= closed.declarations;
        while self.costly.pop_if(|declared| declared.depth >= self.open.len()).is_some() {}
        closed
    }

    fn start_tag(&mut self, tag: &'t [u8]) -> Result<&'t [u8], Refusal> {
        let limits = self.limits;
        self.count(1)?;
        Refusal::unless_within(Code::NestingTooDeep, self.open.len() + 1, limits.depth.min(Limits::DEEPEST), "levels")?;
        let (element, mut rest) = self.name(tag)?;
        if element.prefix == b"xmlns" {
            return Err(self.refuse(Fault::Name, tag));
        }
        let name_length = tag.len() - rest.len();
        let (mut attributes, mut declarations, mut qualified) = (0, 0, 0);
        let (tail, is_empty) = loop {
            rest = rest.trim_ascii_start();
            match rest {
                [b'>', tail @ ..] => break (tail, false),
                [b'/', b'>', tail @ ..] => break (tail, true),
                _ => self.count(1)?,
            }
            let (name, after_name) = self.name(rest)?;
            let (value, tail) = self.value(after_name)?;
            if let Some(prefix) = name.declared_prefix() {
                (declarations, self.in_scope) = (declarations + 1, self.in_scope + 1);
                self.declaration(prefix, value, rest)?;
            } else {
                (attributes, qualified) = (attributes + 1, qualified + usize::from(!name.prefix.is_empty()));
                Refusal::unless_within(Code::TooManyAttributes, attributes, limits.attributes, "attributes")?;
            }
            rest = tail;
        };
        if !self.costly.is_empty() {
            self.count_namespaces(element.prefix, qualified)?;
        }
        self.open.push(Open { name_length, declarations });
        if is_empty {
            self.close();
        }
        Ok(tail)
    }

    /// Reads `="value"`.
    #[inline]
    fn value(&mut self, rest: &'t [u8]) -> Result<(&'t [u8], &'t [u8]), Refusal> {
        let quoted = rest.trim_ascii_start().strip_prefix(b"=").map(<[u8]>::trim_ascii_start);
        let Some([quote @ (b'"' | b'\''), inside @ ..]) = quoted else { return Err(self.refuse(Fault::Tag, rest)) };
        let Some((value, [_, tail @ ..])) = memchr(*quote, inside).and_then(|at| inside.split_at_checked(at)) else {
            return Err(cut_off("quotation mark"));
        };
        // U+FFFE and U+FFFF start with 0xEF.
        if value.iter().fold(false, |found, byte| found | (*byte < b' ') | (*byte == b'<') | (*byte == 0xEF)) {
            self.unusual_value(self.offset(inside), value.len())?;
        }
        Ok((value, tail))
    }

    /// The parser does not check the characters that stand ahead of a reference.
    #[cold]
    fn unusual_value(&mut self, start: usize, length: usize) -> Result<(), Refusal> {
        let value = self.text.get(start..start + length).unwrap_or_default();
        if let Some((at, fault)) = bad_character(value).or_else(|| Some((value.find('<')?, Fault::LessThan))) {
            return Err(fault.at(self.text, start + at));
        }
        if value.contains(['\t', '\n', '\r']) {
            self.found.white_space.in_attribute(start..start + length);
        }
        Ok(())
    }

    fn declaration(&mut self, prefix: &'t [u8], uri: &[u8], place: &[u8]) -> Result<(), Refusal> {
        let limits = self.limits;
        Refusal::unless_within(Code::TooManyNamespaces, self.in_scope, limits.namespaces, "declarations")?;
        // The parser allows it, and `p:ID` would then be a second `ID` (Namespaces in XML §3).
        if uri.is_empty() && !prefix.is_empty() {
            return Err(self.refuse(Fault::EmptyNamespace, place));
        }
        Refusal::unless_within(Code::NamespaceTooLong, prefix.len(), limits.namespace_bytes, "bytes in a prefix")?;
        let escaped = uri.iter().fold(false, |found, byte| found | (*byte == b'&') | (*byte == b'"') | (*byte == b'>'));
        // Written out, each of these takes up to six bytes.
        let grown = if escaped { 5 * uri.iter().filter(|byte| matches!(byte, b'"' | b'>')).count() } else { 0 };
        Refusal::unless_within(Code::NamespaceTooLong, uri.len() + grown, limits.namespace_bytes, "bytes")?;
        // A URI with a reference is copied into each name of the tree.
        let extra_nodes = (uri.len() + grown) / NAMESPACE_BYTES_PER_NODE + usize::from(escaped);
        if extra_nodes > 0 && self.kind == Kind::Message {
            let most_in_scope = self.costly.last().map_or(0, |last| last.most_in_scope).max(extra_nodes);
            self.costly.push(Costly { depth: self.open.len(), prefix, extra_nodes, most_in_scope });
        }
        Ok(())
    }

    /// Counts the costly namespaces of a start tag. That of an attribute is taken to be the costliest in scope.
    #[cold]
    fn count_namespaces(&mut self, prefix: &[u8], qualified_attributes: usize) -> Result<(), Refusal> {
        let own = self.costly.iter().rfind(|declared| declared.prefix == prefix).map_or(0, |own| own.extra_nodes);
        let costliest = self.costly.last().map_or(0, |declared| declared.most_in_scope);
        self.count(own + qualified_attributes * costliest)
    }
}

/// What stands ahead of `end`, and what follows it.
fn split<'t>(rest: &'t [u8], end: &str) -> Result<(&'t [u8], &'t [u8]), Refusal> {
    let parts = memmem::find(rest, end.as_bytes()).and_then(|at| rest.get(..at).zip(rest.get(at + end.len()..)));
    parts.ok_or_else(|| cut_off(end))
}

fn cut_off(missing: &str) -> Refusal {
    malformed(format!("text that ends before a closing {missing}"))
}
