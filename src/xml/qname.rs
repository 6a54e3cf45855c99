//! Finds the end of a qualified name, and checks its colon (Namespaces in XML §4).
//!
//! The parser checks a name's characters, but takes any number of colons anywhere among them.

use super::malformed::Fault;

/// The bytes of a name but for its colon. Any byte beyond ASCII may be part of one.
static IN_NAME: [bool; 256] = {
    let mut table = [false; 256];
    let (mut rest, mut byte): (&mut [bool], u8) = (&mut table, 0);
    while let [entry, tail @ ..] = rest {
        *entry = byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.' | 0x80..);
        (rest, byte) = (tail, byte.wrapping_add(1));
    }
    table
};

#[derive(Clone, Copy)]
pub(super) struct QName<'t> {
    /// Empty if there is none.
    pub(super) prefix: &'t [u8],
    pub(super) local: &'t [u8],
}

impl<'t> QName<'t> {
    /// The name that `text` starts with, and what follows it.
    #[inline(always)]
    pub(super) fn split(text: &'t [u8]) -> Result<(Self, &'t [u8]), Fault> {
        match split_part(text) {
            (prefix, [b':', rest @ ..]) => match split_part(rest) {
                (local, rest) if starts_well(prefix) && starts_well(local) && !rest.starts_with(b":") => {
                    Ok((Self { prefix, local }, rest))
                }
                _ => Err(Fault::Name),
            },
            ([], _) => Err(Fault::Tag),
            (local, rest) => Ok((Self { prefix: &[], local }, rest)),
        }
    }

    /// The prefix that an attribute of this name declares. It is empty for the default namespace.
    pub(super) fn declared_prefix(self) -> Option<&'t [u8]> {
        match (self.prefix, self.local) {
            (b"xmlns", prefix) => Some(prefix),
            (b"", b"xmlns") => Some(&[]),
            _ => None,
        }
    }
}

#[inline(always)]
fn split_part(text: &[u8]) -> (&[u8], &[u8]) {
    let ends = |byte: &u8| IN_NAME.get(usize::from(*byte)) != Some(&true);
    // Looking at a block at a time spares a bounds check for each byte.
    let (blocks, last) = text.as_chunks::<16>();
    let in_blocks = blocks.iter().enumerate().find_map(|(at, block)| Some(at * 16 + block.iter().position(ends)?));
    let end = in_blocks.or_else(|| Some(blocks.len() * 16 + last.iter().position(ends)?));
    end.and_then(|end| text.split_at_checked(end)).unwrap_or((text, &[]))
}

/// Not with a character that may only continue a name (XML §2.3): beyond ASCII, those are U+B7, U+300 to U+36F,
/// U+203F and U+2040.
#[inline(always)]
fn starts_well(part: &[u8]) -> bool {
    !matches!(
        part,
        [] | [b'0'..=b'9' | b'-' | b'.' | 0xCC, ..]
            | [0xC2, 0xB7, ..]
            | [0xCD, 0x80..=0xAF, ..]
            | [0xE2, 0x80, 0xBF, ..]
            | [0xE2, 0x81, 0x80, ..]
    )
}
