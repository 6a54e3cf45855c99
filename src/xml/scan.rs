//! A quick pass that enforces the limits which the parser has no setting for.
//!
//! No value comes from it. Where it cannot follow the markup it refuses, so the parser never gets
//! text that was not measured.

use memchr::{memchr, memmem};

use super::Kind;
use super::white_space::WhiteSpace;
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};

/// Measures `text`, and notes on the way the white space that the parser would fail to normalise.
pub(super) fn scan(text: &str, kind: Kind, limits: &Limits) -> Result<WhiteSpace, Refusal> {
    let mut scan =
        Scan { limits, length: text.len(), nodes: 0, in_scope: 0, open: Vec::new(), white_space: Default::default() };
    let mut rest = text.as_bytes();
    while let Some(at) = memchr(b'<', rest) {
        let at_start = at == 0 && rest.len() == text.len();
        rest = match rest.get(at + 1..).unwrap_or_default() {
            [b'/', tag @ ..] => {
                scan.in_scope -= scan.open.pop().unwrap_or_default();
                tag
            }
            [b'!', b'-', b'-', comment @ ..] => scan.skip_node(comment, "-->")?,
            [b'!', b'[', section @ ..] => scan.skip_node(section, "]]>")?,
            [b'!', ..] => return Err(Refusal::new(Code::DtdForbidden, "no DTD", "a DTD")),
            [b'?', b'x', b'm', b'l', b' ' | b'\t' | b'\r' | b'\n', declaration @ ..] if at_start => {
                after(declaration, "?>")?
            }
            // Federations put a style sheet ahead of their metadata.
            [b'?', instruction @ ..] if kind == Kind::Metadata && scan.open.is_empty() => {
                scan.skip_node(instruction, "?>")?
            }
            [b'?', ..] => {
                return Err(Refusal::new(
                    Code::InstructionForbidden,
                    "no processing instruction",
                    "one that starts with \"<?\"",
                ));
            }
            // The parser allows it, and no writer could declare that prefix (Namespaces in XML §3).
            tag if tag.starts_with(b"xmlns:") => {
                return Err(Refusal::new(Code::XmlMalformed, "well-formed XML", "an element with the prefix xmlns"));
            }
            tag => scan.start_tag(tag)?,
        };
    }
    Ok(scan.white_space)
}

struct Scan<'a> {
    limits: &'a Limits,
    length: usize,
    nodes: usize,
    in_scope: usize,
    /// The number of namespace declarations on each open element.
    open: Vec<usize>,
    white_space: WhiteSpace,
}

impl Scan<'_> {
    fn count_node(&mut self) -> Result<(), Refusal> {
        self.nodes += 1;
        Refusal::unless_within(Code::TooManyNodes, self.nodes, self.limits.nodes, "nodes")
    }

    fn skip_node<'t>(&mut self, rest: &'t [u8], end: &str) -> Result<&'t [u8], Refusal> {
        self.count_node()?;
        let tail = after(rest, end)?;
        if rest.get(..rest.len() - tail.len()).is_some_and(|inside| inside.contains(&b'\r')) {
            self.white_space.in_markup(self.length - rest.len()..self.length - tail.len());
        }
        Ok(tail)
    }

    /// Measures a start tag, given from its name on, and returns what follows it.
    fn start_tag<'t>(&mut self, mut rest: &'t [u8]) -> Result<&'t [u8], Refusal> {
        let limits = self.limits;
        self.count_node()?;
        let deepest = limits.depth.min(Limits::DEEPEST);
        Refusal::unless_within(Code::NestingTooDeep, self.open.len() + 1, deepest, "levels")?;
        let (mut attributes, mut declarations) = (0, 0);
        loop {
            let stop = rest.iter().position(|byte| matches!(byte, b'>' | b'"' | b'\''));
            let Some((before, [stop, tail @ ..])) = stop.and_then(|at| rest.split_at_checked(at)) else {
                return Err(cut_off(">"));
            };
            if *stop == b'>' {
                if !before.ends_with(b"/") {
                    self.open.push(declarations);
                    self.in_scope += declarations;
                }
                return Ok(tail);
            }
            let Some((value, [_, tail @ ..])) = memchr(*stop, tail).and_then(|at| tail.split_at_checked(at)) else {
                return Err(cut_off("quotation mark"));
            };
            rest = tail;
            self.count_node()?;
            if value.iter().fold(false, |found, byte| found | (*byte < b' ')) {
                let end = self.length - tail.len() - 1;
                self.white_space.in_attribute(end - value.len()..end);
            }
            if let Some(prefix) = declared_prefix(before) {
                declarations += 1;
                let in_scope = self.in_scope + declarations;
                Refusal::unless_within(Code::TooManyNamespaces, in_scope, limits.namespaces, "declarations")?;
                check_declaration(prefix, value, limits)?;
            } else {
                attributes += 1;
                Refusal::unless_within(Code::TooManyAttributes, attributes, limits.attributes, "attributes")?;
            }
        }
    }
}

/// The prefix, if the text ahead of an attribute's value ends in `xmlns:prefix=`. It is empty for `xmlns=`.
fn declared_prefix(before: &[u8]) -> Option<&[u8]> {
    let mut words = before.rsplit(|byte| byte.is_ascii_whitespace() || *byte == b'=');
    match words.find(|word| !word.is_empty())?.strip_prefix(b"xmlns")? {
        [] => Some(&[]),
        rest => rest.strip_prefix(b":"),
    }
}

fn check_declaration(prefix: &[u8], uri: &[u8], limits: &Limits) -> Result<(), Refusal> {
    // The parser allows it, and `p:ID` would then be a second `ID` (Namespaces in XML §3).
    if uri.is_empty() && !prefix.is_empty() {
        return Err(Refusal::new(Code::XmlMalformed, "a namespace for each prefix", "a prefix with an empty one"));
    }
    Refusal::unless_within(Code::NamespaceTooLong, prefix.len(), limits.namespace_bytes, "bytes in a prefix")?;
    // Canonicalisation writes a quotation mark as six bytes.
    let length = uri.len() + 5 * uri.iter().filter(|byte| **byte == b'"').count();
    Refusal::unless_within(Code::NamespaceTooLong, length, limits.namespace_bytes, "bytes")
}

fn after<'t>(rest: &'t [u8], end: &str) -> Result<&'t [u8], Refusal> {
    memmem::find(rest, end.as_bytes()).and_then(|at| rest.get(at + end.len()..)).ok_or_else(|| cut_off(end))
}

fn cut_off(missing: &str) -> Refusal {
    Refusal::new(Code::XmlMalformed, "well-formed XML", format!("text that ends before a closing {missing}"))
}
