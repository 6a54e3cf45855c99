//! Sorts the keys of an IdP's role by what they are for.

use super::key_info::KeyInfo;
use super::{IdpMetadata, shape};
use crate::base::text::quoted;
use crate::crypto::DigestAlgorithm;
use crate::schema::md;
use crate::xml::{Element, trim};

/// Each signing key can cost a verification for every message received. A rollover takes two or three.
const MAX_KEYS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    Signing,
    Encryption,
    /// A key with no `use` serves both (Metadata §2.4.1.1).
    Both,
    /// `use=""`. It may have been "encryption", so the key signs only if the IdP names no other for that.
    Empty,
}

impl Use {
    /// A misspelt name still counts. Passed over, it would turn a key for encryption into one that signs.
    fn of(descriptor: Element<'_>) -> Result<Self, String> {
        let mut named = descriptor.attributes().filter(|attribute| attribute.local.eq_ignore_ascii_case("use"));
        match (named.next().map(|attribute| trim(attribute.value)), named.next()) {
            (_, Some(_)) => Err("it has more than one use".into()),
            (None, _) => Ok(Self::Both),
            (Some(""), _) => Ok(Self::Empty),
            (Some(text), _) if text.eq_ignore_ascii_case("signing") => Ok(Self::Signing),
            (Some(text), _) if text.eq_ignore_ascii_case("encryption") => Ok(Self::Encryption),
            (Some("signing encryption" | "encryption signing"), _) => Ok(Self::Both),
            (Some(text), _) => Err(format!("its use {} is neither signing nor encryption", quoted(text))),
        }
    }
}

impl IdpMetadata {
    /// Reads the keys one by one, so that one of an unknown kind does not take the others with it.
    pub(super) fn add_keys(&mut self, role: Element<'_>) {
        let descriptors = || role.children().filter(|child| child.is(md::KEY_DESCRIPTOR));
        let names_signer = descriptors().any(|one| matches!(Use::of(one), Ok(Use::Signing | Use::Both)));
        for (number, descriptor) in (1..).zip(descriptors().take(MAX_KEYS)) {
            shape::KEY.check(descriptor, &mut self.warnings);
            let added = Use::of(descriptor).and_then(|use_| {
                if use_ == Use::Empty {
                    let effect = if names_signer { "does not sign" } else { "signs, since no other does" };
                    self.warnings.deviation(format!("KeyDescriptor {number} has an empty use; its key {effect}"));
                }
                let signs = use_ != Use::Encryption && !(use_ == Use::Empty && names_signer);
                self.add_key(descriptor, signs, use_ != Use::Signing)
            });
            if let Err(why) = added {
                self.warnings.loss(format!("KeyDescriptor {number} is not used in full: {why}"));
            }
        }
        if descriptors().nth(MAX_KEYS).is_some() {
            self.warnings.loss(format!("only the first {MAX_KEYS} KeyDescriptors are used"));
        }
        self.signing.shrink_to_fit();
        self.signing_sha256.shrink_to_fit();
        self.encryption.shrink_to_fit();
        self.warn_of_authorities();
    }

    fn add_key(&mut self, descriptor: Element<'_>, signs: bool, encrypts: bool) -> Result<(), String> {
        let KeyInfo { keys, unread_sha256, fault } = KeyInfo::of(descriptor, &mut self.warnings);
        for key in keys {
            // Most IdPs list one certificate for both uses, and a federation holds thousands of them.
            let known = self.signing.iter().chain(&self.encryption).find(|known| **known == key);
            let key = known.cloned().unwrap_or(key);
            if signs {
                add_distinct(&mut self.signing_sha256, key.fingerprint(DigestAlgorithm::Sha256));
                add_distinct(&mut self.signing, key.clone());
            }
            if encrypts {
                add_distinct(&mut self.encryption, key);
            }
        }
        unread_sha256.into_iter().filter(|_| signs).for_each(|one| add_distinct(&mut self.signing_sha256, one));
        fault.map_or(Ok(()), Err)
    }

    /// Each KeyDescriptor names a key to trust (Metadata Interoperability Profile §2.6.1), even an authority's.
    fn warn_of_authorities(&mut self) {
        if self.signing.len() < 2 {
            return;
        }
        for authority in self.signing.iter().filter(|one| self.signing.iter().any(|other| other.names_as_issuer(one))) {
            self.warnings.loss(format!(
                "the certificate {} has issued another, yet has a KeyDescriptor of its own, so its key may sign \
                 logins too; have the IdP remove it, or name only the right one in the settings",
                authority.fingerprint(DigestAlgorithm::Sha256)
            ));
        }
    }
}

fn add_distinct<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if list.len() < MAX_KEYS && !list.contains(&item) {
        list.push(item);
    }
}
