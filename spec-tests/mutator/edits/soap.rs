//! Edits that use the room in a SOAP envelope which no signature covers.

use super::super::tree::Node;
use super::Editor;
use super::structure::{falsify, parent_of, unsign};

impl Editor<'_, '_> {
    /// A message gets a twin that tells a lie. One of the two goes into a header, after the Body, or into a Signature.
    pub(super) fn forge_in_envelope(&mut self) -> Option<()> {
        self.document.named("Envelope").first()?;
        let path = self.one(|element| element.attribute("ID").is_some())?;
        let ([twin_leaves, same_id, twin_signed, ..], place) = (self.choices.flags(), self.choices.below(3));
        let original = self.document.copy_of(&path);
        let mut twin = original.clone();
        falsify(&mut twin);
        if !same_id {
            twin.set("ID", "_forged");
        }
        if !twin_signed {
            unsign(&mut twin);
        }
        let (stays, leaves) = if twin_leaves { (original, twin) } else { (twin, original) };
        *self.document.at_mut(&path) = stays;
        let (parent, name) =
            [("Envelope", "soap:Header"), ("Envelope", "x:Wrapper"), ("Signature", "ds:Object")][place];
        let parent = self.document.named(parent).into_iter().next()?;
        let children = &mut self.document.at_mut(&parent).children;
        children.insert(if place == 0 { 0 } else { children.len() }, Node::Element(parent_of(name, Some(leaves))));
        Some(())
    }
}
