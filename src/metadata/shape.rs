//! What the schema allows in the elements that an SP reads. All else is passed over with a warning.

use super::Warnings;
use crate::schema::{ds, md};
use crate::xml::{Element, trim};

pub(super) struct Shape {
    /// Those without a namespace.
    attributes: &'static [&'static str],
    /// The children that may stand once, and those that may be repeated.
    single: &'static [&'static str],
    repeated: &'static [&'static str],
}

/// Metadata §2.3.2.
pub(super) const ENTITY: Shape = Shape {
    attributes: &["entityID", "validUntil", "cacheDuration", "ID"],
    single: &["Signature", "Extensions", "Organization", "AffiliationDescriptor"],
    repeated: &[
        "IDPSSODescriptor",
        "ContactPerson",
        "AttributeAuthorityDescriptor",
        "SPSSODescriptor",
        "RoleDescriptor",
        "AuthnAuthorityDescriptor",
        "PDPDescriptor",
        "AdditionalMetadataLocation",
    ],
};

/// Metadata §2.4.3.
pub(super) const IDP_ROLE: Shape = Shape {
    attributes: &[
        "protocolSupportEnumeration",
        "WantAuthnRequestsSigned",
        "validUntil",
        "cacheDuration",
        "ID",
        "errorURL",
    ],
    single: &["Signature", "Extensions", "Organization"],
    repeated: &[
        "KeyDescriptor",
        "SingleSignOnService",
        "SingleLogoutService",
        "NameIDFormat",
        "ArtifactResolutionService",
        "ContactPerson",
        "ManageNameIDService",
        "NameIDMappingService",
        "AssertionIDRequestService",
        "AttributeProfile",
        "Attribute",
    ],
};

/// Metadata §2.4.1.1.
pub(super) const KEY: Shape = Shape { attributes: &["use"], single: &["KeyInfo"], repeated: &["EncryptionMethod"] };

impl Shape {
    pub(super) fn check(&self, element: Element<'_>, warnings: &mut Warnings) {
        check_attributes(element, self.attributes, warnings);
        let mut seen = Vec::new();
        for name in element.children().map(Element::name) {
            let is_in_place = match name.local {
                "Signature" | "KeyInfo" => name.namespace == ds::NAMESPACE,
                "Attribute" => true,
                _ => name.namespace == md::NAMESPACE,
            };
            if is_in_place && seen.contains(&name.local) {
                warnings.deviation(format!("{} has more than one {name}", element.name()));
            } else if is_in_place && self.single.contains(&name.local) {
                seen.push(name.local);
            } else if !is_in_place || !self.repeated.contains(&name.local) {
                warnings.deviation(format!("{name} is not what the schema has in {}", element.name()));
            }
        }
        if element.nodes().any(|node| matches!(node, crate::xml::Node::Text(text) if !trim(text).is_empty())) {
            warnings.deviation(format!("the text in {} is passed over", element.name()));
        }
    }
}

pub(super) fn check_attributes(element: Element<'_>, known: &[&str], warnings: &mut Warnings) {
    for unknown in element.attributes().filter(|one| one.namespace.is_empty() && !known.contains(&one.local)) {
        warnings.deviation(format!("the attribute {} of {} is passed over", unknown.name(), element.name()));
    }
}
