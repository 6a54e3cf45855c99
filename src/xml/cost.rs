//! Keeps the work of canonicalisation in proportion to the text.
//!
//! At each element, the canonicaliser goes through every namespace in scope, or through every
//! prefix of an InclusiveNamespaces list. Each factor has its limit, but their product would still
//! take seconds, and one captured SignedInfo is enough to have any content digested.

use super::{Canonicalization, Element};
use crate::base::refusal::{Code, Refusal};

/// The visits that any element is allowed, however short.
const FREE_VISITS: usize = 100_000;

/// One more is allowed for each so many bytes of a message. That lets 40,000 short values have seven namespaces.
const MESSAGE_BYTES_PER_VISIT: usize = 10;

/// The same for metadata, where an aggregate declares the namespaces of all its members on its root.
const METADATA_BYTES_PER_VISIT: usize = 2;

/// Each visit hashes a listed prefix, or copies a declaration. One that is this long counts as two visits.
const LISTED_BYTES_PER_VISIT: usize = 32;
const DECLARED_BYTES_PER_VISIT: usize = 128;

const METADATA: &str = "urn:oasis:names:tc:SAML:2.0:metadata";

pub(super) fn check(element: Element<'_>, method: Canonicalization, listed: &[String]) -> Result<(), Refusal> {
    Budget::default().spend(element, method, listed)
}

/// How many of the free visits are gone. The pieces of one document share them.
#[derive(Default)]
pub(super) struct Budget(usize);

impl Budget {
    pub(super) fn spend(
        &mut self,
        element: Element<'_>,
        method: Canonicalization,
        listed: &[String],
    ) -> Result<(), Refusal> {
        let (code, visits) = match method.is_exclusive() {
            true if listed.is_empty() => return Ok(()),
            true => {
                let each = listed.iter().map(|prefix| 1 + prefix.len() / LISTED_BYTES_PER_VISIT).sum();
                (Code::TooManyPrefixes, visits(element, each, |_| 0))
            }
            false => {
                let inherited = element.parent().into_iter().flat_map(Element::namespaces_in_scope);
                let inherited = inherited.map(|(prefix, uri)| weight(prefix, uri)).sum();
                (Code::TooManyNamespaces, visits(element, inherited, declared))
            }
        };
        let root = std::iter::successors(Some(element), |each| each.parent()).last().unwrap_or(element);
        let rate = if root.name().namespace == METADATA { METADATA_BYTES_PER_VISIT } else { MESSAGE_BYTES_PER_VISIT };
        let (visits, earned) = (visits.saturating_add(self.0), element.range().len() / rate);
        self.0 = visits.saturating_sub(earned);
        let unit = "namespaces times elements to canonicalise";
        Refusal::unless_within(code, visits, FREE_VISITS + earned, unit).map_err(|refusal| {
            refusal.with_hint(
                "Have the signer use exclusive canonicalisation, with a short InclusiveNamespaces list or none.",
            )
        })
    }
}

fn visits(element: Element<'_>, inherited: usize, added: fn(Element<'_>) -> usize) -> usize {
    let own = inherited + added(element);
    element.children().fold(own, |sum, child| sum.saturating_add(visits(child, own, added)))
}

fn declared(element: Element<'_>) -> usize {
    let declarations = element.tree.element(element.id).into_iter().flat_map(|own| &own.namespace_declarations);
    declarations.map(|(prefix, uri)| weight(prefix, uri)).sum()
}

fn weight(prefix: &str, uri: &str) -> usize {
    1 + (prefix.len() + uri.len()) / DECLARED_BYTES_PER_VISIT
}
