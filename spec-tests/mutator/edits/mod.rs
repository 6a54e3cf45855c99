//! The edits, and how they choose where to strike.

mod envelope;
mod names;
mod soap;
mod structure;
mod text;

use super::choices::Choices;
use super::messages::Message;
use super::tree::{Element, Path};
use super::words::{LANDMARKS, NAMESPACES};

/// Copies double a document. Past this many elements they only cost time.
const MAX_ELEMENTS: usize = 400;

/// An edit at work. Each method that is an edit gives `None` if the document has no place for it.
struct Editor<'e, 'c> {
    document: &'e mut Element,
    /// What else the IdP has signed.
    messages: &'e [Message],
    choices: &'e mut Choices<'c>,
}

/// How many of the first edits of [`apply`] are those of the envelope.
#[allow(dead_code, reason = "only the fuzz targets use it")]
pub const ENVELOPE_EDITS: u8 = 6;

/// The choices that remove each field of the envelope, that empty it, and that give it the value that the SP hopes for.
pub fn envelope_steps() -> Vec<Vec<u8>> {
    let (of_attribute, of_element, [absent, empty, hoped_for]) = (0, 3, [0, 1, 7]);
    let attributes = (0..).take(envelope::ATTRIBUTES.len());
    let attributes = attributes.flat_map(|name| [absent, empty, hoped_for].map(|to| vec![of_attribute, name, to]));
    let (issuer, status, adds_none) = (0, 2, 0b1100);
    let elements = [
        vec![of_element, issuer, absent, 0, adds_none],
        vec![of_element, issuer, empty],
        vec![of_element, issuer, hoped_for],
        vec![of_element, status, 0, hoped_for],
    ];
    attributes.chain(elements).collect()
}

pub fn apply(document: &mut Element, messages: &[Message], choices: &mut Choices<'_>) {
    let edits = [
        Editor::envelope_attribute,
        Editor::envelope_attribute,
        Editor::envelope_attribute,
        Editor::envelope_element,
        Editor::envelope_element,
        Editor::unsign_envelope,
        // Of its many variants, few suit any one flaw, so it gets four turns.
        Editor::forge,
        Editor::forge,
        Editor::forge,
        Editor::forge,
        Editor::copy,
        Editor::shift,
        Editor::borrow,
        Editor::remove,
        Editor::wrap,
        Editor::add_element,
        Editor::encrypt,
        Editor::decrypt,
        Editor::rename,
        Editor::change_prefix,
        Editor::declare,
        Editor::move_declaration,
        Editor::add_attribute,
        Editor::change_attribute,
        Editor::split_text,
        Editor::change_text,
        Editor::add_markup,
        Editor::respell,
        Editor::forge_in_envelope,
    ];
    if document.find(|_| true).len() <= MAX_ELEMENTS {
        choices.pick(&edits)(&mut Editor { document, messages, choices });
    }
}

impl Editor<'_, '_> {
    fn any(&mut self) -> Option<Path> {
        choose(self.document, self.choices, |_| true)
    }

    fn one(&mut self, wanted: impl Fn(&Element) -> bool) -> Option<Path> {
        choose(self.document, self.choices, wanted)
    }

    fn one_mut(&mut self, wanted: impl Fn(&Element) -> bool) -> Option<&mut Element> {
        self.one(wanted).map(|path| self.document.at_mut(&path))
    }
}

/// One of the `wanted` elements, which half the time is a landmark.
fn choose(document: &Element, choices: &mut Choices<'_>, wanted: impl Fn(&Element) -> bool) -> Option<Path> {
    let is_landmark =
        |element: &Element| element.attribute("ID").is_some() || LANDMARKS.contains(&element.local_name());
    let byte = usize::from(choices.byte());
    let mut paths = if byte % 2 == 0 { document.find(|each| wanted(each) && is_landmark(each)) } else { Vec::new() };
    if paths.is_empty() {
        paths = document.find(wanted);
    }
    (byte / 2).checked_rem(paths.len()).map(|index| paths.swap_remove(index))
}

/// Declares the prefix of `name` on `element`, with its usual namespace.
fn bind(element: &mut Element, name: &str) {
    let prefix = name.split_once(':').map(|(prefix, _)| prefix);
    if let Some((prefix, namespace)) = NAMESPACES.iter().find(|(usual, _)| Some(*usual) == prefix) {
        element.declare(prefix, namespace);
    }
}
