//! Where a reader tolerates what the schemas forbid, by the lists in [`profile`].

use super::model::{Attribute, Name, Simple, Slot, Struct};
use super::profile;

fn is_listed(name: &Name, list: &[&str]) -> bool {
    list.iter().any(|listed| name.is(listed))
}

fn is_tolerant(owner: &Name) -> bool {
    owner.prefix != profile::NOT_TOLERANT
}

pub fn may_be_empty(owner: &Name) -> bool {
    is_listed(owner, profile::MAY_BE_EMPTY)
}

pub fn has_stray_text(owner: &Name, shape: &Struct) -> bool {
    let has_wildcard = shape.slots.iter().any(|slot| matches!(slot, Slot::Wildcard(_)));
    is_tolerant(owner) && has_wildcard || is_listed(owner, profile::STRAY_TEXT)
}

pub fn skips_empty_attribute(owner: &Name, attribute: &Attribute) -> bool {
    is_tolerant(owner)
        && match &attribute.simple {
            Simple::BuiltIn(reader) => !profile::WITH_EMPTY_VALUE.contains(reader),
            Simple::Enum(_) => true,
            Simple::MaxLength(..) | Simple::List(_) => false,
        }
}

pub fn skips_empty_element(owner: &Name, slot: &Slot) -> bool {
    is_tolerant(owner) && matches!(slot, Slot::Named(name, _) if is_listed(name, profile::EMPTY_MEANS_ABSENT))
}
