//! Finds where a piece of markup ends, for the cutter. No value comes from it, and the parser checks all of it again.

use memchr::{memchr, memchr3, memmem};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Markup {
    StartTag,
    EndTag,
    /// An empty element, a comment, a CDATA section, an instruction or a declaration.
    Other,
}

/// The kind and length of the markup that `text` starts with. `None` if it is not all there.
pub(super) fn markup(text: &[u8]) -> Option<(Markup, usize)> {
    let through = |from: usize, end: &[u8]| Some(from + memmem::find(text.get(from..)?, end)? + end.len());
    match text {
        [_, b'/', ..] => Some((Markup::EndTag, memchr(b'>', text)? + 1)),
        [_, b'!', b'-', b'-', ..] => Some((Markup::Other, through(4, b"-->")?)),
        [_, b'!', b'[', ..] => Some((Markup::Other, through(3, b"]]>")?)),
        [_, b'!', ..] => Some((Markup::Other, memchr(b'>', text)? + 1)),
        [_, b'?', ..] => Some((Markup::Other, through(2, b"?>")?)),
        _ => {
            let tag = text.get(..tag_length(text)?)?;
            Some((if tag.ends_with(b"/>") { Markup::Other } else { Markup::StartTag }, tag.len()))
        }
    }
}

/// The length of the start tag that `text` starts with. An attribute's value may hold a `>`.
fn tag_length(text: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr3(b'>', b'"', b'\'', text.get(at..)?)?;
        match *text.get(at)? {
            b'>' => return Some(at + 1),
            quote => at += memchr(quote, text.get(at + 1..)?)? + 2,
        }
    }
}

/// The name in a start tag, with its prefix.
pub(super) fn name_in(tag: &[u8]) -> &[u8] {
    let from_name = tag.get(1..).unwrap_or_default();
    from_name.split(|byte| byte.is_ascii_whitespace() || *byte == b'>').next().unwrap_or_default()
}
