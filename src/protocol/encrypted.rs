//! The encrypted parts of an assertion or a LogoutRequest: names, attributes, and names in attribute values.

use crate::base::refusal::{Code, Refusal, Step};
use crate::enc::{Recipient, is_of_plaintext, key_count};
use crate::identity::NameId;
use crate::protocol::rules::Context;
use crate::protocol::signatures::Covered;
use crate::schema::{AttributeValue, saml};
use crate::xml::{Content, Reader, Tag};

/// An element that may hold encrypted parts.
#[derive(Clone, Copy)]
pub(crate) struct Holder<'a, 'd> {
    pub(crate) covered: Covered<'d>,
    pub(crate) cx: &'a Context<'a>,
}

impl Holder<'_, '_> {
    /// Whichever of the two the element has, in the clear. Unless it is `needed`, one for another party counts as none.
    pub(crate) fn name_id(
        self,
        plain: Option<Box<saml::NameId>>,
        encrypted: Option<Box<saml::EncryptedElement>>,
        needed: bool,
    ) -> Result<Option<NameId>, Refusal> {
        let Some(encrypted) = encrypted else { return Ok(plain.map(|plain| plain.into_public())) };
        let optional = !needed && self.recipient(&encrypted) == Recipient::Another;
        let name_id = self.decrypt(saml::NAME_ID, &encrypted, optional, |name_id, _| Ok(name_id))?;
        Ok(name_id.map(saml::NameId::into_public))
    }

    /// The plain attributes and those that are encrypted for this SP, in document order (Core §2.7.3.2).
    pub(crate) fn attributes(self, statements: Vec<saml::AttributeStatement>) -> Result<Vec<saml::Attribute>, Refusal> {
        let mut count = 0;
        let encrypted = statements.iter().flat_map(|statement| &statement.encrypted_attribute);
        self.count(&mut count, encrypted.map(|encrypted| self.key_count(encrypted)).sum())?;
        let mut attributes = Vec::new();
        for statement in statements {
            for attribute in statement.attribute {
                attributes.push(self.with_plain_values(attribute, &mut count)?);
            }
            for encrypted in &statement.encrypted_attribute {
                let optional = self.recipient(encrypted) == Recipient::Another;
                attributes.extend(self.decrypt(saml::ATTRIBUTE, encrypted, optional, |attribute, holder| {
                    Ok(saml::Attribute { origin: encrypted.origin, ..holder.with_plain_values(attribute, &mut count)? })
                })?);
            }
        }
        attributes.sort_by_key(|attribute| attribute.origin.position());
        Ok(attributes)
    }

    /// Decrypts each value that is an EncryptedID (Core §2.2.4). One that may be for another party stays XML.
    fn with_plain_values(self, mut attribute: saml::Attribute, count: &mut usize) -> Result<saml::Attribute, Refusal> {
        let elements =
            self.covered.element().at(attribute.origin)?.children().filter(|child| child.is(saml::ATTRIBUTE_VALUE));
        if !attribute.attribute_value.iter().any(|value| matches!(value, AttributeValue::Other(_))) {
            return Ok(attribute);
        }
        for (value, element) in attribute.attribute_value.iter_mut().zip(elements) {
            if !element.children().all(|child| child.is(saml::ENCRYPTED_ID)) {
                continue;
            }
            for child in element.children() {
                self.count(count, 1)?;
                let Ok(encrypted) = Reader::new(self.cx.security.strictness()).read(saml::ENCRYPTED_ID, child) else {
                    continue;
                };
                self.count(count, self.key_count(&encrypted) - 1)?;
                let optional = self.recipient(&encrypted) != Recipient::Us;
                if let Some(name_id) = self.decrypt(saml::NAME_ID, &encrypted, optional, |name_id, _| Ok(name_id))? {
                    *value = AttributeValue::NameId(name_id.into());
                    break;
                }
            }
        }
        Ok(attribute)
    }

    /// Decrypts a part, and passes it to `finish`. It is tried even if `optional`, because some IdPs misname its recipient.
    fn decrypt<T: Content>(
        self,
        tag: Tag<T>,
        encrypted: &saml::EncryptedElement,
        optional: bool,
        finish: impl FnOnce(T, Holder<'_, '_>) -> Result<T, Refusal>,
    ) -> Result<Option<T>, Refusal> {
        let mut plaintext = match self.cx.decryption.open(encrypted, self.covered.element(), tag.name) {
            Err(refusal) if optional && stayed_shut(&refusal) => {
                tracing::info!(
                    code = refusal.code().as_str(),
                    hint = refusal.hint(),
                    "an encrypted SAML part is passed over"
                );
                return Ok(None);
            }
            opened => self.cx.observer.step(Step::Decrypt, opened)?,
        };
        let covered = self.covered.plaintext(&mut plaintext, self.cx)?;
        finish(covered.read(tag, self.cx).map_err(Refusal::decryption_failed)?, Holder { covered, cx: self.cx })
            .map(Some)
    }

    fn recipient(self, encrypted: &saml::EncryptedElement) -> Recipient {
        let settings = self.cx.parties.settings();
        let urls = settings.acs().map(|acs| acs.url.as_str());
        Recipient::of(encrypted, &Vec::from_iter([settings.entity_id()].into_iter().chain(urls)))
    }

    fn key_count(self, encrypted: &saml::EncryptedElement) -> usize {
        key_count(encrypted, self.cx.parties.settings().limits())
    }

    /// Each key of each part costs an operation with the SP's private key.
    fn count(self, count: &mut usize, more: usize) -> Result<(), Refusal> {
        *count += more;
        let most = self.cx.parties.settings().limits().to_owned().encrypted_attributes;
        Refusal::unless_within(
            Code::TooManyEncryptedAttributes,
            *count,
            most,
            "keys of encrypted attributes and values",
        )
    }
}

/// Whether no plaintext came out. A fault in one is never passed over: an unsigned declaration could have caused it.
fn stayed_shut(refusal: &Refusal) -> bool {
    let code = refusal.cause().code();
    !is_of_plaintext(code) && !code.http_status().is_server_error()
}
