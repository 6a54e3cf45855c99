//! Checks of single values.

use super::problem::Findings;
use crate::base::text::quoted;
use crate::base::url;
use crate::metadata::MAX_ENTITY_ID;
use crate::schema::xs;

impl Findings {
    /// Text that goes into XML (XML §2.2).
    pub(super) fn text(&mut self, key: &str, text: &str) {
        let forbidden = |c: &char| matches!(c, '\0'..='\u{1f}' | '\u{fffe}' | '\u{ffff}') && !crate::xml::is_space(*c);
        if let Some(c) = text.chars().find(forbidden) {
            self.error(key, format_args!("XML cannot hold the character U+{:04X}; remove it", u32::from(c)));
        }
    }

    pub(super) fn required_text(&mut self, key: &str, text: &str) {
        if text.is_empty() {
            self.error(key, "is not set, and is required");
        }
        self.text(key, text);
    }

    /// A name that is compared exactly, after the schema has collapsed the white space of the received one.
    pub(super) fn identifier(&mut self, key: &str, text: &str) {
        self.required_text(key, text);
        if xs::collapse(text) != text {
            self.error(key, format_args!("{} has stray white space, so it would never match; remove it", shown(text)));
        }
    }

    pub(super) fn entity_id(&mut self, key: &str, text: &str) {
        self.identifier(key, text);
        if text.chars().count() > MAX_ENTITY_ID {
            self.error(key, format_args!("an entity ID has at most {MAX_ENTITY_ID} characters"));
        }
    }

    pub(super) fn url(&mut self, key: &str, text: &str) {
        self.required_text(key, text);
        if let Some(fault) = url_fault(text).filter(|_| !text.is_empty()) {
            self.error(key, format_args!("{} {fault}", shown(&url::without_password(text))));
        }
    }

    pub(super) fn language(&mut self, key: &str, tag: &str) {
        if !xs::is_language(tag) {
            self.error(key, format_args!("{} is not a language tag; write one such as en or en-US", shown(tag)));
        }
    }
}

/// Why messages cannot be sent to `text`.
pub(super) fn url_fault(text: &str) -> Option<&'static str> {
    if url::Origin::of(text).is_none() {
        Some("is not an absolute http or https URL; write it as https://host/path, with no spaces or user name")
    } else if text.contains('#') {
        Some("has a fragment, which a browser never sends; remove the # and what follows it")
    } else {
        None
    }
}

/// A value as a problem repeats it. A key that was pasted in the wrong place must not reach the log.
pub(crate) fn shown(text: &str) -> String {
    let is_base64 = |c: char| c.is_ascii_alphanumeric() || matches!(c, '+' | '/' | '=');
    if holds_a_secret(text) || text.split(|c| !is_base64(c)).any(|run| run.len() >= 64) {
        return "the value".into();
    }
    quoted(text)
}

/// Whether `text` is a key in PEM, or a PKCS#11 URI with its PIN.
pub(super) fn holds_a_secret(text: &str) -> bool {
    text.contains("PRIVATE KEY") || text.contains("pin-value")
}
