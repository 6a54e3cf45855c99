//! Refuses the shapes of signature wrapping.
//!
//! Values are only ever read from a verified element, so none of these shapes could mislead us.
//! But no IdP sends them, and the operator should learn what arrived.

use std::collections::HashMap;

use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::schema::{ds, md, saml, samlp, xenc};
use crate::xml::{self, Element};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    ArtifactResponse,
    Response,
    OtherMessage,
    Assertion,
    InsideAssertion,
    /// Advice (Core §2.6.1), or an assertion in an attribute value. A proxy may pass on here what other IdPs have signed.
    /// The digest covers it, it logs nobody in, and its signatures are mere content.
    Advice,
    Elsewhere,
}

/// Checks a message.
pub(crate) fn check(root: Element<'_>) -> Result<(), Refusal> {
    let place = match root {
        _ if root.is(samlp::RESPONSE) => Place::Response,
        _ if root.is(samlp::ARTIFACT_RESPONSE) => Place::ArtifactResponse,
        _ => Place::OtherMessage,
    };
    walk(root, place, &mut Ids::new())
}

/// Checks a decrypted assertion, as if it stood in `response` in the place of its ciphertext.
pub(crate) fn check_decrypted(assertion: Element<'_>, response: Element<'_>) -> Result<(), Refusal> {
    let is_ciphertext = |child: Element<'_>| {
        child.is(xenc::ENCRYPTED_DATA) && child.parent().is_some_and(|parent| parent.is(saml::ENCRYPTED_ASSERTION))
    };
    let mut ids = Ids::new();
    add_ids_around(&is_ciphertext, response, &mut ids);
    walk(assertion, Place::Assertion, &mut ids)
}

/// Checks the one part of signed metadata that its digest leaves out: the root's Signature.
///
/// The rest is the publisher's. An aggregate's entities may have signatures of their own, and may share an ID.
pub(crate) fn check_metadata(root: Element<'_>) -> Result<(), Refusal> {
    let Some(signature) = root.children().find(|child| child.is(ds::SIGNATURE)) else { return Ok(()) };
    let mut ids = Ids::new();
    add_ids_around(&|child| child == signature, root, &mut ids);
    walk(signature, Place::Elsewhere, &mut ids)
}

/// The IDs in the Signature of metadata that comes in pieces. No other piece may repeat them either.
pub(super) struct SignatureIds(HashMap<String, bool>);

impl SignatureIds {
    pub(super) fn of(signature: Element<'_>) -> Self {
        let mut ids = Ids::new();
        add_ids_around(&|_| false, signature, &mut ids);
        Self(ids.into_iter().map(|(id, is_typed)| (id.to_owned(), is_typed)).collect())
    }

    pub(super) fn check_piece(&self, element: Element<'_>) -> Result<(), Refusal> {
        if self.0.is_empty() {
            return Ok(());
        }
        let clashes = |(id, is_typed): &(&str, bool)| self.0.get(*id).is_some_and(|was_typed| *was_typed || *is_typed);
        match ids_of(element).find(clashes) {
            Some((id, _)) => Err(repeated(id)),
            None => element.children().try_for_each(|child| self.check_piece(child)),
        }
    }
}

fn repeated(id: &str) -> Refusal {
    Refusal::new(Code::DuplicateId, "each ID once", format!("{} again", quoted(id)))
}

fn add_ids_around<'d>(is_left_out: &impl Fn(Element<'d>) -> bool, element: Element<'d>, ids: &mut Ids<'d>) {
    ids_of(element).for_each(|(id, is_typed)| *ids.entry(id).or_default() |= is_typed);
    for child in element.children().filter(|child| !is_left_out(*child)) {
        add_ids_around(is_left_out, child, ids);
    }
}

/// Each ID that has been met, and whether the schemas type it as `xs:ID`. Any other is an application's own.
type Ids<'d> = HashMap<&'d str, bool>;

fn ids_of(element: Element<'_>) -> impl Iterator<Item = (&str, bool)> {
    let is_in = move |namespaces: [&str; 2]| namespaces.contains(&element.name().namespace);
    let ids = element.attributes().filter_map(move |attribute| match (attribute.prefix, attribute.local) {
        ("", "ID") => Some((attribute, element.is(saml::ASSERTION) || is_in([samlp::NAMESPACE, md::NAMESPACE]))),
        // pysaml2 gives this signature the Id of the one inside. Nothing refers to either.
        ("", "Id") if element.parent().is_some_and(|parent| parent.is(samlp::ARTIFACT_RESPONSE)) => None,
        ("", "Id") if is_in([ds::NAMESPACE, xenc::NAMESPACE]) => Some((attribute, true)),
        ("xml", "id") => Some((attribute, false)),
        _ => None,
    });
    ids.map(|(id, is_typed)| (xml::trim(id.value), is_typed)).filter(|(id, _)| !id.is_empty())
}

/// An application's IDs may repeat. Outside the assertion, where anyone can put them, they may not pose as SAML's.
fn walk<'d>(element: Element<'d>, place: Place, ids: &mut Ids<'d>) -> Result<(), Refusal> {
    for (id, is_typed) in ids_of(element).filter(|(_, is_typed)| *is_typed || place != Place::InsideAssertion) {
        if ids.insert(id, is_typed).is_some_and(|was_typed| was_typed || is_typed) {
            return Err(repeated(id));
        }
    }
    element.children().try_for_each(|child| walk(child, place_of(child, element, place)?, ids))
}

fn place_of(child: Element<'_>, parent: Element<'_>, around: Place) -> Result<Place, Refusal> {
    let misplaced =
        |code, expected| Err(Refusal::new(code, expected, format!("{} in {}", child.name(), parent.name())));
    let name = child.name();
    match around {
        Place::Advice if name != ds::SIGNATURE.name || parent.is(saml::ASSERTION) => Ok(Place::Advice),
        Place::Assertion if name == saml::ADVICE.name => Ok(Place::Advice),
        Place::InsideAssertion if name == saml::ASSERTION.name && parent.is(saml::ATTRIBUTE_VALUE) => Ok(Place::Advice),
        Place::InsideAssertion | Place::Advice | Place::Elsewhere if name == ds::SIGNATURE.name => {
            misplaced(Code::SignatureMisplaced, "signatures only on the message and its assertion")
        }
        _ if name == ds::SIGNATURE.name => Ok(Place::Elsewhere),
        Place::Assertion | Place::InsideAssertion => Ok(Place::InsideAssertion),
        Place::Response if name == saml::ASSERTION.name => Ok(Place::Assertion),
        Place::ArtifactResponse if name == samlp::RESPONSE.name => Ok(Place::Response),
        Place::ArtifactResponse | Place::OtherMessage | Place::Elsewhere
            if name == saml::ASSERTION.name || name == saml::ENCRYPTED_ASSERTION.name =>
        {
            misplaced(Code::AssertionMisplaced, "the assertion as a child of the Response")
        }
        _ => Ok(Place::Elsewhere),
    }
}
