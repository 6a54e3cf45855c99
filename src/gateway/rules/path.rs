//! What can be said of a request's path, whichever way the application reads it.
//!
//! Servers differ on `%2f`, backslashes, `;`, `#`, dot segments, doubled slashes and double encoding. So a path is not
//! normalised to one reading. It is split into a start that all of them read alike, and a rest that is unclear.

use percent_encoding::percent_decode;
use unicode_normalization::UnicodeNormalization;

/// Text that is encoded more often than this is not looked into.
const MAX_DECODINGS: usize = 4;
/// Nor is a path that is longer than this, or than the next if it has more than ASCII once it is decoded.
const MAX_BYTES: usize = 8192;
const MAX_UNICODE_BYTES: usize = 2048;
const MAX_CLEAR_SEGMENTS: usize = 64;

pub(crate) struct Path {
    /// The first segments, which every server takes for just these.
    pub(super) clear: Vec<Segment>,
    pub(super) rest: Rest,
}

pub(super) struct Segment {
    pub(super) exact: String,
    /// For servers that ignore case, or that take `+` for a space and trim it.
    pub(super) folded: String,
}

pub(super) enum Rest {
    /// Decoded and folded. Each further segment of any reading is a piece of it.
    Within(String),
    Anything,
}

impl Segment {
    pub(super) fn new(decoded: &str) -> Self {
        Self { exact: decoded.into(), folded: fold(decoded.trim_matches('+')).unwrap_or_default() }
    }

    /// The segment, if it is the same to a server that decodes it never, once or twice, and trims or splits it.
    fn clear(raw: &[u8]) -> Option<Self> {
        let hides_ascii =
            |escape: &[u8]| escape.starts_with(b"%") && percent_decode(escape).all(|byte| byte.is_ascii_graphic());
        if raw.windows(3).any(hides_ascii) {
            return None;
        }
        let segment = Self::new(&percent_decode(raw).decode_utf8().ok()?);
        let text = segment.folded.as_str();
        // Windows drops dots and spaces at the end of a name, and takes `name::$DATA` and `name:$I30:…` for `name`.
        let is_trimmed = text.is_empty() || text.ends_with('.') || text.trim() != text;
        let is_split = text.contains(['/', '\\', ';', '?', '#', '%']) || text.contains("::") || text.contains(":$");
        (!is_trimmed && !is_split).then_some(segment)
    }
}

impl Path {
    /// Reads a request's target, which starts with a slash. The query plays no part.
    pub(crate) fn of(target: &[u8]) -> Self {
        let raw = target.split(|byte| *byte == b'?').next().unwrap_or_default();
        let whole = Some(raw).filter(|raw| raw.len() <= MAX_BYTES).and_then(decode_fully);
        let Some(whole) = whole else { return Self { clear: Vec::new(), rest: Rest::Anything } };
        if whole.split(['/', '\\']).any(|segment| segment.trim_start().starts_with("..")) {
            return Self { clear: Vec::new(), rest: Rest::Within(whole) };
        }
        let segments = raw.split(|byte| *byte == b'/').skip(1).take(MAX_CLEAR_SEGMENTS);
        let clear: Vec<_> = segments.map_while(Segment::clear).collect();
        let rest = whole.splitn(clear.len() + 2, '/').nth(clear.len() + 1).unwrap_or_default().to_owned();
        Self { clear, rest: Rest::Within(rest) }
    }
}

/// Decoded until nothing changes, and folded. `None` for what servers drop, cut off at or decode in ways of their own:
/// control characters, bytes that are not UTF-8 or the character that stands for those, `%u0041`, and ASP.NET's
/// `/(S(id))`, which it cuts out. `None` also for a path that would take long.
fn decode_fully(raw: &[u8]) -> Option<String> {
    let mut text = fold(&percent_decode(raw).decode_utf8().ok()?)?;
    for _ in 0..MAX_DECODINGS {
        let again = percent_decode(text.as_bytes()).decode_utf8().ok()?;
        if again.len() == text.len() {
            let is_wide = |after: &str| after.bytes().take(4).filter(u8::is_ascii_hexdigit).count() == 4;
            let is_odd = text.contains(|c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER)
                || text.split("%u").skip(1).any(is_wide)
                || text.as_bytes().windows(4).any(|four| matches!(four, [b'/' | b'\\', b'(', b'a'..=b'z', b'(']));
            return (!is_odd).then_some(text);
        }
        text = fold(&again)?;
    }
    None
}

/// One spelling for all that a lenient server takes for the same: either case, `+` for a space, and each of Unicode's
/// normal forms. `None` if it is too long.
fn fold(text: &str) -> Option<String> {
    const DOT_ABOVE: char = '\u{307}';
    if text.is_ascii() {
        return (text.len() <= MAX_BYTES).then(|| text.to_ascii_lowercase().replace('+', " "));
    }
    if text.len() > MAX_UNICODE_BYTES {
        return None;
    }
    let mut folded = String::with_capacity(text.len());
    // By way of upper case, `ı` comes to `i`. `İ` leaves its dot behind.
    for c in text.nfkd().flat_map(char::to_uppercase).flat_map(char::to_lowercase).filter(|c| *c != DOT_ABOVE) {
        folded.push(if c == '+' { ' ' } else { c });
        if folded.len() > MAX_UNICODE_BYTES {
            return None;
        }
    }
    Some(folded)
}
