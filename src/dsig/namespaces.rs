//! Which namespace declarations a signature covers.
//!
//! Exclusive canonicalisation leaves out a declaration that no name uses, so anyone can add or change one. That is
//! harmless, except to a plaintext, which takes its parent's declarations (XML Encryption §4.5).

use crate::schema::{ds, saml, samlp, xenc};
use crate::xml::{Element, Name, XSI};

#[derive(Clone, Copy)]
pub(super) enum Declarations<'d> {
    All,
    /// Those that a name uses, and those of this `PrefixList`.
    UsedOr(&'d str),
}

/// A plaintext may inherit these unsigned. Each prefix has one meaning here, so a change can only leave it undeclared.
const CUSTOMARY: [(&str, &str); 9] = [
    ("xsi", XSI),
    ("xs", "http://www.w3.org/2001/XMLSchema"),
    ("xsd", "http://www.w3.org/2001/XMLSchema"),
    ("saml", saml::NAMESPACE),
    ("saml2", saml::NAMESPACE),
    ("samlp", samlp::NAMESPACE),
    ("saml2p", samlp::NAMESPACE),
    ("ds", ds::NAMESPACE),
    ("xenc", xenc::NAMESPACE),
];

/// The declarations at `parent` that nobody can choose without breaking the signature over `top`. `None` if those are
/// all that are in scope. `root` names the plaintext's element, whose namespace is fixed by what it must be.
pub(super) fn signed_only<'d>(
    parent: Element<'d>,
    top: Element<'d>,
    declarations: Declarations<'_>,
    root: Name<'_>,
) -> Option<Vec<(&'d str, &'d str)>> {
    let Declarations::UsedOr(list) = declarations else { return None };
    let is_listed = |prefix: &str| list.split_ascii_whitespace().any(|each| each.replace("#default", "") == prefix);
    let path = std::iter::successors(Some(parent), |each| each.parent().filter(|_| *each != top));
    let names = path.flat_map(|each| {
        let attributes = each.attributes().filter(|attribute| !attribute.prefix.is_empty());
        [each.name()].into_iter().chain(attributes.map(|attribute| attribute.name()))
    });
    let used: Vec<_> = names.map(|name| (name.prefix, name.namespace)).collect();
    let signed = |declared: (&'d str, &'d str)| match used.iter().find(|nearest| nearest.0 == declared.0) {
        _ if is_listed(declared.0) => Some(declared),
        Some(nearest) => Some(*nearest),
        None => (CUSTOMARY.contains(&declared) || declared == (root.prefix, root.namespace)).then_some(declared),
    };
    let in_scope = parent.namespaces_in_scope();
    Some(in_scope.iter().copied().filter_map(signed).collect()).filter(|signed| *signed != in_scope)
}
