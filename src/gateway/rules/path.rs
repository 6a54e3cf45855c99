//! What can be said of a request's path, whichever way the application reads it.
//!
//! Servers differ on `%2f`, backslashes, `;`, `#`, dot segments, doubled slashes and double encoding. So a path is not
//! normalised to one reading. It is split into a start that all of them read alike, and a rest that is unclear.

use percent_encoding::percent_decode;

/// Text that is encoded more often than this is not looked into.
const MAX_DECODINGS: usize = 4;

pub(crate) struct Path {
    /// The first segments, which every server takes for just these.
    clear: Vec<Segment>,
    rest: Rest,
}

#[derive(PartialEq, Eq)]
pub(crate) struct Segment {
    exact: String,
    /// For servers that ignore case.
    folded: String,
}

enum Rest {
    /// Decoded and folded. Each further segment of any reading is a piece of it.
    Within(String),
    Anything,
}

impl Segment {
    pub(crate) fn new(decoded: &str) -> Self {
        Self { exact: decoded.into(), folded: fold(decoded) }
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
        // Windows drops dots and spaces at the end of a name, and takes `name::$DATA` for `name`.
        let is_trimmed = text.is_empty() || text.ends_with('.') || text.trim() != text;
        (!is_trimmed && !text.contains(['/', '\\', ';', '?', '#', '%']) && !text.contains("::")).then_some(segment)
    }
}

impl Path {
    /// Reads a request's target, which starts with a slash. The query plays no part.
    pub(crate) fn of(target: &[u8]) -> Self {
        let raw = target.split(|byte| *byte == b'?').next().unwrap_or_default();
        let Some(whole) = decode_fully(raw) else { return Self { clear: Vec::new(), rest: Rest::Anything } };
        if whole.split(['/', '\\']).any(|segment| segment.trim_start().starts_with("..")) {
            return Self { clear: Vec::new(), rest: Rest::Within(whole) };
        }
        let clear: Vec<_> = raw.split(|byte| *byte == b'/').skip(1).map_while(Segment::clear).collect();
        let rest = whole.splitn(clear.len() + 2, '/').nth(clear.len() + 1).unwrap_or_default().to_owned();
        Self { clear, rest: Rest::Within(rest) }
    }

    /// Whether it is at or below `prefix` in every reading.
    pub(crate) fn is_under(&self, prefix: &[Segment]) -> bool {
        self.clear.starts_with(prefix)
    }

    /// Whether it is at or below `prefix` in some reading. This errs towards yes.
    pub(crate) fn may_be_under(&self, prefix: &[Segment]) -> bool {
        let may_follow = |segment: &Segment| match &self.rest {
            Rest::Within(rest) => rest.contains(&segment.folded),
            Rest::Anything => true,
        };
        prefix.iter().zip(&self.clear).all(|(wanted, found)| wanted.folded == found.folded)
            && prefix.iter().skip(self.clear.len()).all(may_follow)
    }
}

/// Decoded until nothing changes, and folded. `None` for what servers drop, cut off at or decode in ways of their own:
/// control characters, bytes that are not UTF-8 or the character that stands for those, and `%u0041`.
fn decode_fully(raw: &[u8]) -> Option<String> {
    let mut text = fold(&percent_decode(raw).decode_utf8().ok()?);
    for _ in 0..MAX_DECODINGS {
        let again = percent_decode(text.as_bytes()).decode_utf8().ok()?;
        if again.len() == text.len() {
            let is_wide = |after: &str| after.bytes().take(4).filter(u8::is_ascii_hexdigit).count() == 4;
            let is_odd = text.contains(|c: char| c.is_control() || c == char::REPLACEMENT_CHARACTER)
                || text.split("%u").skip(1).any(is_wide);
            return (!is_odd).then_some(text);
        }
        text = fold(&again);
    }
    None
}

/// One spelling for all that a lenient server takes for the same: either case, `+` for a space, and full-width forms.
fn fold(text: &str) -> String {
    const DOT_ABOVE: char = '\u{307}';
    if text.is_ascii() && !text.contains('+') {
        return text.to_ascii_lowercase();
    }
    let narrow = |c: char| match c {
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        _ => c,
    };
    // By way of upper case, `ſ` and `ı` come to `s` and `i`. `İ` leaves its dot behind.
    let folded = text.chars().map(narrow).flat_map(char::to_uppercase).flat_map(char::to_lowercase);
    folded.filter(|c| *c != DOT_ABOVE).map(|c| if c == '+' { ' ' } else { c }).collect()
}
