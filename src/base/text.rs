//! Text from outside: decoding files, and making it safe to print.

use std::borrow::Cow;
use std::fmt::Write;

use super::url;

/// The most characters of one received value that an error repeats.
const MAX_SHOWN: usize = 200;

/// Decodes a file as editors and shells save it: UTF-8, or UTF-16 in either byte order.
///
/// The error says what the bytes are instead.
pub(crate) fn decode_file(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => utf8(rest),
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err("UTF-32; save it as UTF-8".into()),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // Every format that we read starts with ASCII, so a zero byte gives UTF-16 away.
        [(1..), 0, (1..), 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, (1..), 0, (1..), ..] => utf16(bytes, u16::from_be_bytes),
        _ => utf8(bytes),
    }
}

fn utf8(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    std::str::from_utf8(bytes).map(Cow::Borrowed).map_err(|error| {
        let valid = bytes.iter().take(error.valid_up_to());
        let line = valid.filter(|byte| **byte == b'\n').count() + 1;
        format!("bytes that are not UTF-8, on line {line}; save the file as UTF-8")
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Cow<'static, str>, String> {
    let (pairs, rest) = bytes.as_chunks::<2>();
    char::decode_utf16(pairs.iter().copied().map(unit))
        .collect::<Result<String, _>>()
        .ok()
        .filter(|_| rest.is_empty())
        .map(Cow::Owned)
        .ok_or_else(|| "broken or cut-off UTF-16".into())
}

/// `text` without the Markdown fence around it, as it is copied from a chat or a ticket. Lines keep their numbers.
pub(crate) fn unfenced(text: &str) -> Option<&str> {
    let fenced = text.trim().strip_prefix("```")?.strip_suffix("```")?;
    fenced.get(fenced.find('\n')?..)
}

/// Escapes whatever could steer a terminal, forge a log line, or hide in plain sight.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) {
            let _ = write!(shown, "{}", c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

pub(crate) fn is_unprintable(c: char) -> bool {
    let invisible = matches!(c,
            '\u{a0}' | '\u{ad}' | '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202f}'
            | '\u{2060}'..='\u{2069}' | '\u{feff}');
    c.is_control() || invisible
}

/// At most `most` characters of `text`, with a mark where it was cut.
pub(crate) fn shortened(text: &str, most: usize) -> Cow<'_, str> {
    match text.char_indices().nth(most).and_then(|(at, _)| text.get(..at)) {
        Some(start) => format!("{start}…").into(),
        None => text.into(),
    }
}

/// A received value as an error shows it: shortened, escaped, in quotes, and without a URL's password.
pub(crate) fn quoted(text: &str) -> String {
    let text = if url::is_absolute(text) { url::without_password(text) } else { text.into() };
    format!("\"{}\"", printable(&shortened(&text, MAX_SHOWN)))
}

/// The first few of several received values, each [`quoted`].
pub(crate) fn quoted_list<T: AsRef<str>>(values: impl IntoIterator<Item = T>) -> String {
    let mut values = values.into_iter();
    let shown: Vec<_> = values.by_ref().take(4).map(|value| quoted(value.as_ref())).collect();
    match (shown.is_empty(), values.count()) {
        (true, _) => "none".into(),
        (false, 0) => shown.join(", "),
        (false, more) => format!("{} and {more} more", shown.join(", ")),
    }
}

/// Text that no signature covers. Anyone may have written it.
///
/// `Display` and `Debug` show it shortened and escaped, so it is safe to log.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Untrusted<'a>(pub(crate) &'a str);

impl<'a> Untrusted<'a> {
    /// The text as it came. Use it to look something up, never to decide who the user is.
    pub fn as_untrusted_str(self) -> &'a str {
        self.0
    }
}

impl std::fmt::Display for Untrusted<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&quoted(self.0))
    }
}

impl std::fmt::Debug for Untrusted<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Untrusted({self})")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn utf16_is_decoded_with_or_without_a_mark() {
        for bytes in [&b"\xFF\xFE{\0\xEB\0"[..], b"\xFE\xFF\0{\0\xEB", b"{\0\xEB\0", b"\0{\0\xEB"] {
            assert_eq!(decode_file(bytes).unwrap(), "{ë");
        }
        assert!(decode_file(b"\xFF\xFE{\0a").unwrap_err().contains("cut-off"));
        assert!(decode_file(b"a\n\xEB").unwrap_err().contains("line 2"));
    }

    #[test]
    fn quoted_text_is_one_short_harmless_line() {
        assert_eq!(quoted("a\n\u{1b}[2J\u{202e}ë"), r#""a\n\u{1b}[2J\u{202e}ë""#);
        assert_eq!(quoted(&"ë".repeat(999)).chars().count(), MAX_SHOWN + 3);
        assert_eq!(quoted_list(["a"; 6]), r#""a", "a", "a", "a" and 2 more"#);
    }
}
