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

const METADATA: &str = "urn:oasis:names:tc:SAML:2.0:metadata";

pub(super) fn check(element: Element<'_>, method: Canonicalization, listed: usize) -> Result<(), Refusal> {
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
        listed: usize,
    ) -> Result<(), Refusal> {
        let (code, visits) = match method.is_exclusive() {
            true if listed == 0 => return Ok(()),
            true => (Code::TooManyPrefixes, visits(element, listed, |_| 0)),
            false => {
                let inherited = element.parent().map_or(0, |parent| parent.namespaces_in_scope().len());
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
    element.tree.element(element.id).map_or(0, |element| element.namespace_declarations.len())
}
