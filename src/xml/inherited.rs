//! Corrects which `xml:` attributes the outermost element inherits under Canonical XML 1.1 (§2.4).
//!
//! The canonicaliser hands down all of them, as version 1.0 does. Version 1.1 hands down `xml:lang`, `xml:space`,
//! and an `xml:base` that is not empty. The element's own attributes always stay.

use super::Element;

/// Passes canonical bytes on, once it has corrected their first tag.
pub(super) struct FirstTag<'d> {
    element: Element<'d>,
    /// `None` once the tag has been passed on.
    tag: Option<Vec<u8>>,
    in_value: bool,
}

impl<'d> FirstTag<'d> {
    /// `None` if `element` has nothing to inherit.
    pub(super) fn of(element: Element<'d>) -> Option<Self> {
        let ancestors = std::iter::successors(element.parent(), |ancestor| ancestor.parent());
        let inherits = ancestors.flat_map(Element::attributes).any(|attribute| attribute.prefix == "xml");
        inherits.then(|| Self { element, tag: Some(Vec::new()), in_value: false })
    }

    pub(super) fn pass(&mut self, bytes: &[u8], output: &mut dyn FnMut(&[u8])) {
        let Some(mut tag) = self.tag.take() else { return output(bytes) };
        // In canonical form, a quotation mark always starts or ends a value.
        let end = bytes.iter().position(|byte| {
            self.in_value ^= *byte == b'"';
            *byte == b'>' && !self.in_value
        });
        let (inside, rest) = end.and_then(|end| bytes.split_at_checked(end)).unwrap_or((bytes, &[]));
        tag.extend_from_slice(inside);
        if end.is_none() {
            self.tag = Some(tag);
            return;
        }
        let mut parts = tag.split_inclusive(|byte| *byte == b'"');
        while let Some(lead) = parts.next() {
            let value = parts.next().unwrap_or_default();
            let name_at = lead.iter().rposition(|byte| *byte == b' ').unwrap_or_default();
            let (ahead, name) = lead.split_at_checked(name_at).unwrap_or((lead, &[]));
            output(ahead);
            if self.keeps(name, value) {
                output(name);
                output(value);
            }
        }
        output(rest);
    }

    /// `name` runs from the space to the opening quotation mark, and `value` ends in the closing one.
    fn keeps(&self, name: &[u8], value: &[u8]) -> bool {
        let Some(local) = name.strip_prefix(b" xml:").and_then(|rest| rest.strip_suffix(b"=\"")) else { return true };
        let is_own = || self.element.attributes().any(|own| own.prefix == "xml" && own.local.as_bytes() == local);
        matches!(local, b"lang" | b"space") || local == b"base" && value != b"\"" || is_own()
    }
}
