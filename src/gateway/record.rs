//! A session as the store keeps it. This is a stored format.
//!
//! A record is the version, 1, in one byte, then the AES-256-GCM ciphertext and tag of the [`Session`] in JSON. Its key
//! is HMAC-SHA256, under the cookie secret, of a label and the cookie's value. Each key seals once, so the nonce is zero.
//! The store has neither the secret nor the cookie: whoever reads it learns of no user, and whoever writes to it can
//! make no session.

use ring::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::hmac;

use super::storage::Secrets;
use crate::store::StoreError;
use crate::web::Session;

const VERSION: u8 = 1;
const LABEL: &[u8] = b"samlproof gateway session 1";

/// The first secret seals, and each opens.
pub(super) struct Records(Vec<hmac::Key>);

impl Records {
    pub(super) fn new(secrets: &Secrets) -> Self {
        Self(secrets.iter().map(|secret| hmac::Key::new(hmac::HMAC_SHA256, secret)).collect())
    }

    pub(super) fn seal(&self, token: &str, session: &Session) -> Result<Vec<u8>, StoreError> {
        let mut content = serde_json::to_vec(session).map_err(StoreError::new)?;
        let key = self.0.first().and_then(|secret| key(secret, token));
        key.and_then(|key| key.seal_in_place_append_tag(nonce(), Aad::empty(), &mut content).ok())
            .ok_or_else(|| StoreError::new("a session could not be sealed"))?;
        content.insert(0, VERSION);
        Ok(content)
    }

    /// `None` if none of the secrets sealed it.
    pub(super) fn open(&self, token: &str, record: &[u8]) -> Result<Option<Session>, StoreError> {
        // The parser's own words could repeat personal data.
        let unknown = || StoreError::new("a session has a format that this samlproof does not read; upgrade it");
        let sealed = record.strip_prefix(&[VERSION]).ok_or_else(unknown)?;
        for key in self.0.iter().filter_map(|secret| key(secret, token)) {
            if let Ok(content) = key.open_in_place(nonce(), Aad::empty(), &mut sealed.to_vec()) {
                let text = std::str::from_utf8(content).map_err(|_| unknown())?;
                return serde_json::from_str(text).map(Some).map_err(|_| unknown());
            }
        }
        Ok(None)
    }
}

fn key(secret: &hmac::Key, token: &str) -> Option<LessSafeKey> {
    let mut context = hmac::Context::with_key(secret);
    context.update(LABEL);
    context.update(token.as_bytes());
    UnboundKey::new(&AES_256_GCM, context.sign().as_ref()).ok().map(LessSafeKey::new)
}

fn nonce() -> Nonce {
    Nonce::assume_unique_for_key([0; NONCE_LEN])
}
