//! Edits of what a message says around its assertion, which is often unsigned.
//!
//! Each field can get the value that the SP hopes for, since that is what would make up for a flaw in the assertion.

use super::super::parties::{ACS, IDP, NOW, REQUEST};
use super::super::tree::{Element, Node, Path, qualified};
use super::super::words::SUCCESS;
use super::structure::unsign;
use super::{Editor, bind};

const TIMES: &[&str] = &[NOW, "2029-12-31T00:00:00Z", "2030-01-01T01:00:00Z"];

/// The root's attributes, each with values that may pass.
pub(super) const ATTRIBUTES: &[(&str, &[&str])] = &[
    ("ID", &["_another", REQUEST]),
    ("InResponseTo", &[REQUEST, REQUEST, "_another"]),
    ("Destination", &[ACS, ACS, "https://another.example.com/acs"]),
    ("IssueInstant", TIMES),
    ("Version", &["2.0", "2.1"]),
    ("Consent", &["urn:oasis:names:tc:SAML:2.0:consent:obtained"]),
];

impl Editor<'_, '_> {
    /// Sets, empties or removes an attribute of the root.
    pub(super) fn envelope_attribute(&mut self) -> Option<()> {
        let (name, values) = self.choices.pick(ATTRIBUTES);
        let value = self.field(values);
        let root = self.root()?;
        self.document.at_mut(&root).set_or_remove(name, value.as_deref());
        Some(())
    }

    /// Replaces, removes or doubles the root's Issuer, Extensions or Status.
    pub(super) fn envelope_element(&mut self) -> Option<()> {
        let (new, ahead_of): (_, &[&str]) = match self.choices.below(3) {
            0 => (self.issuer(), &["Signature", "Extensions", "Status"]),
            1 => (self.extensions(), &["Status"]),
            _ => (self.status(), &["Assertion", "EncryptedAssertion"]),
        };
        let ([keeps_old, adds_none, ..], root) = (self.choices.rare_flags(), self.root()?);
        let children = &mut self.document.at_mut(&root).children;
        let is = |node: &Node, names: &[&str]| matches!(node, Node::Element(one) if names.contains(&one.local_name()));
        children.retain(|child| keeps_old || !is(child, &[new.local_name()]));
        if !adds_none {
            let place = children.iter().position(|child| is(child, ahead_of)).unwrap_or(children.len());
            children.insert(place, Node::Element(new));
        }
        Some(())
    }

    /// Takes the root's signature off, so that the envelope can be changed.
    pub(super) fn unsign_envelope(&mut self) -> Option<()> {
        let root = self.root()?;
        unsign(self.document.at_mut(&root));
        Some(())
    }

    /// The document's root. In a SOAP envelope it is one of the messages, which may stand one inside the other.
    fn root(&mut self) -> Option<Path> {
        if !self.document.named("Envelope").is_empty() {
            return self.one(|element| element.attribute("ID").is_some() && element.local_name() != "Assertion");
        }
        self.document.children.iter().position(|node| matches!(node, Node::Element(_))).map(|index| vec![index])
    }

    /// Mostly one of `likely`, and else empty, anything, or `None` for absent.
    fn field(&mut self, likely: &[&'static str]) -> Option<String> {
        match self.choices.below(8) {
            0 => None,
            1 => Some(String::new()),
            2 => self.value(),
            _ => Some(self.choices.word(likely).into()),
        }
    }

    fn issuer(&mut self) -> Element {
        let name = self.field(&[IDP, IDP, "https://another.example.com/metadata"]).unwrap_or_default();
        let mut issuer = element("saml", "Issuer", [Node::Raw(name)]);
        let format = self.choices.flag().then_some("urn:oasis:names:tc:SAML:2.0:nameid-format:entity");
        issuer.set_or_remove("Format", format);
        issuer
    }

    /// Extensions with what the assertion says, or might lack: a part of any message.
    fn extensions(&mut self) -> Element {
        let donor = &self.choices.pick(self.messages).document;
        let name = self.choices.word(&["NameID", "AttributeStatement", "Conditions", "SubjectConfirmation", "Note"]);
        element("samlp", "Extensions", donor.named(name).first().map(|path| Node::Element(donor.copy_of(path))))
    }

    fn status(&mut self) -> Element {
        let code = |value: Option<String>, sub_code: Option<Element>| {
            let mut code = element("samlp", "StatusCode", sub_code.map(Node::Element));
            code.set_or_remove("Value", value.as_deref());
            code
        };
        let [has_sub_code, has_message, has_detail, ..] = self.choices.flags();
        let values = [SUCCESS, SUCCESS, "urn:oasis:names:tc:SAML:2.0:status:Responder"];
        let sub_code = has_sub_code.then(|| code(Some(SUCCESS.into()), None));
        let text = |name| element("samlp", name, [Node::Raw("forged".into())]);
        let parts = [
            Some(code(self.field(&values), sub_code)),
            has_message.then(|| text("StatusMessage")),
            has_detail.then(|| text("StatusDetail")),
        ];
        element("samlp", "Status", parts.into_iter().flatten().map(Node::Element))
    }
}

fn element(prefix: &str, local_name: &str, children: impl IntoIterator<Item = Node>) -> Element {
    let name = qualified(prefix, local_name);
    let mut element = Element { name: name.clone(), children: children.into_iter().collect(), ..Element::default() };
    bind(&mut element, &name);
    element
}
