//! Says why a text is not well-formed, and who can mend that.
//!
//! A refusal gives the place and never the text around it, which may be a user's data.

use uppsala::XmlError;

use crate::base::refusal::{Code, Refusal};

#[derive(Clone, Copy)]
pub(super) enum Fault {
    Ampersand,
    Entity,
    LessThan,
    SectionEnd,
    Character(u32),
    Tag,
    Name,
    EmptyNamespace,
    Declaration,
}

const ESCAPE: &str = "The sender writes XML without escaping its values. It must write & as &amp;, < as &lt;, \
    > as &gt; and a quotation mark as &quot;. Until it does, take that character out of the URL or value.";
const MARKUP: &str = "If the XML was edited on the way, pass it as it was sent. Otherwise the sender must mend it at \
    that place. Often a value holds a < or a quotation mark, which it must write as &lt; or &quot;.";
const NAMESPACES: &str = "Each prefix needs one xmlns declaration. They are lost when XML is copied from a browser's \
    view or cut from a larger document: use the file as it was sent. Otherwise the sender must mend its declarations.";

impl Fault {
    /// The refusal for this fault, `offset` bytes into `text`.
    #[cold]
    pub(super) fn at(self, text: &str, offset: usize) -> Refusal {
        let (found, hint): (String, _) = match self {
            Self::Ampersand => ("an & that is not written as &amp;".into(), ESCAPE),
            Self::Entity => (
                "an & that starts an entity which XML does not have".into(),
                "Of HTML's entities, XML has only &amp;, &lt;, &gt;, &quot; and &apos;. The sender must write other \
                characters as they are or by number, and an & of its own as &amp;.",
            ),
            Self::LessThan => ("a < in an attribute's value".into(), ESCAPE),
            Self::SectionEnd => ("]]> outside a CDATA section".into(), ESCAPE),
            Self::Character(code) => (
                format!("the character U+{code:04X}"),
                "XML cannot hold this character, even by number. Unless it got in on the way, take it out of the \
                value at the sender, or have the sender encode binary values as base64.",
            ),
            Self::Tag => ("a < that starts no well-formed tag".into(), MARKUP),
            Self::Name => (
                "a name that is neither name nor prefix:name".into(),
                "The sender must mend the name: at most one colon, with a name on each side, and xmlns as the prefix \
                of declarations only (Namespaces in XML §3, §4).",
            ),
            Self::EmptyNamespace => ("a prefix with an empty namespace".into(), NAMESPACES),
            Self::Declaration => ("a reference in the XML declaration".into(), MARKUP),
        };
        let before = text.get(..text.floor_char_boundary(offset)).unwrap_or_default();
        let line = before.matches('\n').count() + 1;
        let column = before.rsplit('\n').next().unwrap_or_default().chars().count() + 1;
        malformed(format!("{found}, at line {line}, column {column}")).with_hint(hint)
    }
}

pub(super) fn malformed(found: impl AsRef<str>) -> Refusal {
    Refusal::new(Code::XmlMalformed, "well-formed XML", found)
}

/// The refusal for the parser's `error`. The parser says what it expected next, which is seldom the cause.
#[cold]
pub(super) fn diagnose(text: &str, error: &XmlError) -> Refusal {
    let (stop, hint) = match error {
        XmlError::WellFormedness(error) => (offset_of(text, error.line, error.column), Some(MARKUP)),
        XmlError::Parse(error) => (offset_of(text, error.line, error.column), Some(MARKUP)),
        XmlError::Namespace(error) => (offset_of(text, error.line, error.column), Some(NAMESPACES)),
        _ => (text.len(), None),
    };
    let refusal = malformed(error.to_string());
    // What does not start and end as XML does is something else, or was cut off.
    if !text.starts_with('<') || !super::trim(text).ends_with('>') {
        return refusal;
    }
    let section_end = text.get(stop..).filter(|rest| rest.starts_with("]]>")).map(|_| (stop, Fault::SectionEnd));
    let faults = [bad_reference(text), bad_character(text), section_end].into_iter().flatten();
    match (faults.filter(|(offset, _)| *offset <= stop).min_by_key(|(offset, _)| *offset), hint) {
        (Some((offset, fault)), _) => fault.at(text, offset),
        (None, Some(hint)) => refusal.with_hint(hint),
        (None, None) => refusal,
    }
}

/// The parser counts columns in bytes.
fn offset_of(text: &str, line: usize, column: usize) -> usize {
    let lines_before = text.split_inclusive('\n').take(line.saturating_sub(1));
    lines_before.map(str::len).sum::<usize>() + column.saturating_sub(1)
}

/// XML §2.2.
fn is_allowed(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

/// The first character that XML cannot hold, and its offset.
pub(super) fn bad_character(text: &str) -> Option<(usize, Fault)> {
    text.char_indices().find(|(_, c)| !is_allowed(*c)).map(|(offset, c)| (offset, Fault::Character(c.into())))
}

/// The first `&` that starts no valid reference (XML §4.1), and its offset.
fn bad_reference(text: &str) -> Option<(usize, Fault)> {
    const VERBATIM: [(&str, &str); 3] = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];
    let mut rest = text;
    loop {
        rest = rest.get(rest.find(['&', '<'])?..)?;
        if let Some(fault) = rest.strip_prefix('&').and_then(fault_of_reference) {
            return Some((text.len() - rest.len(), fault));
        }
        rest = match VERBATIM.iter().find_map(|(start, end)| Some((rest.strip_prefix(start)?, end))) {
            Some((inside, end)) => inside.split_once(end)?.1,
            None => rest.get(1..)?,
        };
    }
}

fn fault_of_reference(after_ampersand: &str) -> Option<Fault> {
    let end = after_ampersand.find(|c: char| !c.is_ascii_alphanumeric() && c != '#');
    let split = end.and_then(|end| after_ampersand.split_at_checked(end));
    let Some((name, _)) = split.filter(|(name, rest)| !name.is_empty() && rest.starts_with(';')) else {
        return Some(Fault::Ampersand);
    };
    let number = match (name.strip_prefix("#x"), name.strip_prefix('#')) {
        (Some(digits), _) => u32::from_str_radix(digits, 16),
        (None, Some(digits)) => digits.parse(),
        (None, None) => return (!["amp", "lt", "gt", "quot", "apos"].contains(&name)).then_some(Fault::Entity),
    };
    match number {
        Ok(code) => (!char::from_u32(code).is_some_and(is_allowed)).then_some(Fault::Character(code)),
        Err(_) => Some(Fault::Ampersand),
    }
}
