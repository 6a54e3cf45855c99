//! The `limits` section.

use super::section::Section;
use crate::base::limits::Limits;

pub(super) fn read(section: &mut Section<'_>, limits: &mut Limits) {
    for (name, limit, least) in [
        ("messageBytes", &mut limits.message_bytes, 1),
        ("inflatedBytes", &mut limits.inflated_bytes, 1),
        ("depth", &mut limits.depth, 1),
        ("attributes", &mut limits.attributes, 1),
        ("namespaces", &mut limits.namespaces, 1),
        ("nodes", &mut limits.nodes, 1),
        ("namespaceBytes", &mut limits.namespace_bytes, 1),
        ("inclusivePrefixes", &mut limits.inclusive_prefixes, 0),
        ("encryptedKeys", &mut limits.encrypted_keys, 0),
        ("encryptedAttributes", &mut limits.encrypted_attributes, 0),
        ("entityBytes", &mut limits.entity_bytes, 1),
        ("aggregateBytes", &mut limits.aggregate_bytes, 0),
    ] {
        match section.number(name) {
            Some(value) if value < least => {
                section.error(name, "0 does not mean unlimited: it would refuse everything")
            }
            Some(value) => *limit = value,
            None => {}
        }
    }
}
