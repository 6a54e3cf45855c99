//! Edits that copy, move, wrap and encrypt elements.

use super::super::tree::{Element, Node};
use super::super::words::{ELEMENTS, ENCRYPTED, FORGED, SUCCESS};
use super::{Editor, bind, choose};

impl Editor<'_, '_> {
    /// Signature wrapping: an element gets a twin that tells a lie, and one of the two goes elsewhere.
    pub(super) fn forge(&mut self) -> Option<()> {
        let path = self.one(|element| element.attribute("ID").is_some())?;
        let [twin_leaves, far, after, ..] = self.choices.flags();
        let [same_id, twin_signed, unsign_original, wrapped] = self.choices.rare_flags();
        let mut original = self.document.copy_of(&path);
        let mut twin = original.clone();
        falsify(&mut twin);
        if !same_id {
            twin.set("ID", "_forged");
        }
        if !twin_signed {
            unsign(&mut twin);
        }
        if unsign_original {
            unsign(&mut original);
        }
        let (stays, mut leaves) = if twin_leaves { (original, twin) } else { (twin, original) };
        if wrapped {
            leaves = parent_of(self.choices.word(ELEMENTS), Some(leaves));
        }
        // A document has one root, so that has no sibling.
        if far || path.len() == 1 {
            *self.document.at_mut(&path) = stays;
            return self.put(leaves);
        }
        self.document.replace(&path, if after { [stays, leaves] } else { [leaves, stays] }.map(Node::Element));
        Some(())
    }

    pub(super) fn copy(&mut self) -> Option<()> {
        let path = self.any()?;
        self.put(self.document.copy_of(&path))
    }

    pub(super) fn shift(&mut self) -> Option<()> {
        let path = self.any().filter(|path| path.len() > 1)?;
        let element = self.document.copy_of(&path);
        self.document.replace(&path, []);
        if self.choices.flag() { self.put(element) } else { self.put_into(&path[..path.len() - 1], element) }
    }

    /// Takes an element from another message, and adds it or puts it in the place of its namesake.
    pub(super) fn borrow(&mut self) -> Option<()> {
        let donor = &self.choices.pick(self.messages).document;
        let element = donor.copy_of(&choose(donor, self.choices, |_| true)?);
        if self.choices.flag() {
            return self.put(element);
        }
        let name = element.local_name().to_owned();
        *self.one_mut(|own| own.local_name() == name)? = element;
        Some(())
    }

    /// Removes an element, or only its tags.
    pub(super) fn remove(&mut self) -> Option<()> {
        let path = self.any().filter(|path| path.len() > 1)?;
        let children = self.document.at(&path).children.iter().enumerate().map(|(index, child)| match child {
            Node::Element(_) => Node::Element(self.document.copy_of(&[&path[..], &[index]].concat())),
            Node::Raw(_) => child.clone(),
        });
        let left = if self.choices.flag() { children.collect() } else { Vec::new() };
        self.document.replace(&path, left);
        Some(())
    }

    pub(super) fn wrap(&mut self) -> Option<()> {
        let path = self.any()?;
        *self.document.at_mut(&path) = parent_of(self.choices.word(ELEMENTS), Some(self.document.copy_of(&path)));
        Some(())
    }

    pub(super) fn add_element(&mut self) -> Option<()> {
        let mut element = parent_of(self.choices.word(ELEMENTS), None);
        if self.choices.flag() {
            element.children.push(Node::Raw(FORGED.into()));
        }
        self.put(element)
    }

    /// Encrypts an element to the SP, in the envelope of some other message.
    pub(super) fn encrypt(&mut self) -> Option<()> {
        let (plain, encrypted) = self.choices.pick(ENCRYPTED);
        let path = self.one(|element| element.local_name() == *plain)?;
        let envelopes = self.messages.iter().flat_map(|message| {
            message.document.named("EncryptedAssertion").into_iter().map(|path| (&message.document, path))
        });
        let envelopes: Vec<_> = envelopes.collect();
        let (donor, envelope) = self.choices.pick(&envelopes);
        let mut envelope = Element { name: format!("saml:{encrypted}"), ..donor.copy_of(envelope) };
        bind(&mut envelope, "saml:");
        let value = envelope.find(|element| element.seal.is_some()).swap_remove(0);
        envelope.at_mut(&value).children = vec![Node::Element(self.document.copy_of(&path))];
        *self.document.at_mut(&path) = envelope;
        Some(())
    }

    /// Puts the plaintext in the place of an encrypted element.
    pub(super) fn decrypt(&mut self) -> Option<()> {
        let path = self.one(|element| ENCRYPTED.iter().any(|(_, name)| element.local_name() == *name))?;
        let value = self.document.at(&path).find(|element| element.seal.is_some()).into_iter().next()?;
        let value = [&path[..], &value].concat();
        let plain = self.document.at(&value).find(|_| true).into_iter().next()?;
        *self.document.at_mut(&path) = self.document.copy_of(&[value, plain].concat());
        Some(())
    }

    fn put(&mut self, element: Element) -> Option<()> {
        let parent = self.any()?;
        self.put_into(&parent, element)
    }

    fn put_into(&mut self, parent: &[usize], element: Element) -> Option<()> {
        let children = &mut self.document.at_mut(parent).children;
        children.insert(self.choices.below(children.len() + 1), Node::Element(element));
        Some(())
    }
}

pub(super) fn parent_of(name: &str, child: Option<Element>) -> Element {
    let children = child.into_iter().map(Node::Element).collect();
    let mut parent = Element { name: name.into(), children, ..Element::default() };
    bind(&mut parent, name);
    parent
}

pub(super) fn unsign(element: &mut Element) {
    element.children.retain(|child| !matches!(child, Node::Element(child) if child.local_name() == "Signature"));
}

/// Changes what each kind of message is about, and keeps it valid.
pub(super) fn falsify(element: &mut Element) {
    match element.local_name() {
        "NameID" => element.children = vec![Node::Raw(FORGED.into())],
        "StatusCode" => element.set("Value", SUCCESS),
        "SingleSignOnService" => element.set("Location", "https://forged.example.com"),
        _ => {}
    }
    for child in &mut element.children {
        if let Node::Element(child) = child {
            falsify(child);
        }
    }
}
