//! Finds the elements of a KeyDescriptor that may hold a key, and tells which of them count.

use super::key_info::MAX_PARTS;
use crate::schema::{ds, md};
use crate::xml::{Element, trim};

const DSIG11: &str = "http://www.w3.org/2009/xmldsig11#";

/// An X509Certificate, an empty X509Data, or a key value.
pub(super) struct Part<'d> {
    pub(super) element: Element<'d>,
    pub(super) holds_certificates: bool,
    pub(super) rank: Rank,
}

/// Only the parts of the lowest rank give keys, so that one in the wrong place never adds a second.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    /// It lacks its X509Data, or it or an element around it lacks its namespace.
    pub(super) is_misplaced: bool,
    /// The number of its KeyInfo. The schema has one.
    key_info: usize,
}

impl<'d> Part<'d> {
    /// At most one more than a KeyDescriptor may have.
    pub(super) fn all(descriptor: Element<'d>) -> Vec<Self> {
        let mut all = Vec::new();
        for (key_info, info) in children(descriptor, "KeyInfo").enumerate() {
            let mut add = |element: Element<'d>, holds_certificates, parent: Option<Element<'d>>| {
                let is_proper = |one: Element<'_>| [ds::NAMESPACE, DSIG11].contains(&one.name().namespace);
                let is_misplaced = !(is_proper(element) && parent.is_some_and(is_proper) && is_proper(info));
                if all.len() <= MAX_PARTS {
                    all.push(Self { element, holds_certificates, rank: Rank { is_misplaced, key_info } });
                }
            };
            for child in info.children().filter(|child| is_of_signature(*child)) {
                match child.name().local {
                    "X509Data" if is_empty(child) => add(child, true, Some(info)),
                    "X509Data" => children(child, "X509Certificate").for_each(|one| add(one, true, Some(child))),
                    "X509Certificate" => add(child, true, None),
                    "KeyValue" => child.children().for_each(|value| add(value, false, Some(child))),
                    "DEREncodedKeyValue" => add(child, false, Some(info)),
                    _ => {}
                }
            }
        }
        all
    }

    pub(super) fn is_empty(&self) -> bool {
        is_empty(self.element)
    }
}

fn is_empty(element: Element<'_>) -> bool {
    element.children().next().is_none() && trim(&element.text()).is_empty()
}

pub(super) fn children<'d>(parent: Element<'d>, local: &'static str) -> impl Iterator<Item = Element<'d>> {
    parent.children().filter(move |child| child.name().local == local && is_of_signature(*child))
}

/// Metadata that is written by hand leaves the prefix out, and the element then falls into the default namespace.
pub(super) fn is_of_signature(element: Element<'_>) -> bool {
    [ds::NAMESPACE, DSIG11, md::NAMESPACE, ""].contains(&element.name().namespace)
}
