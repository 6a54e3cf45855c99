//! Encrypts and authenticates values under the cookie secrets, with AES-256-GCM.
//!
//! Anyone can make us seal, as often as they like, so each value has a key of its own: HMAC-SHA256, under the secret, of
//! a label and a random salt. The nonce can then be zero.

use ring::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::hmac;

use crate::crypto::{CryptoError, random_bytes};

pub(crate) const SECRET_BYTES: usize = 32;

/// What a sealed value is bound to. It opens only with the same three.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    /// Names the format, so that a value of one never opens as another.
    pub(crate) label: &'static [u8],
    /// Random, and used for one value only.
    pub(crate) salt: &'a [u8],
    /// Authenticated, and not encrypted.
    pub(crate) associated: &'a [u8],
}

/// The first secret seals, and each opens.
#[derive(Clone)]
pub(crate) struct Sealer(Vec<hmac::Key>);

impl Sealer {
    /// The error says what is wrong, and repeats no secret.
    pub(crate) fn new(secrets: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Result<Self, String> {
        let keys = secrets.into_iter().map(|secret| match secret.as_ref().len() {
            SECRET_BYTES.. => Ok(hmac::Key::new(hmac::HMAC_SHA256, secret.as_ref())),
            short => Err(format!(
                "a secret has {short} bytes and needs {SECRET_BYTES}; make one with `openssl rand -hex {SECRET_BYTES}`"
            )),
        });
        let keys: Vec<_> = keys.collect::<Result<_, _>>()?;
        if keys.is_empty() { Err("needs at least one secret".into()) } else { Ok(Self(keys)) }
    }

    pub(crate) fn random() -> Result<Self, String> {
        Self::new([random_bytes(SECRET_BYTES).map_err(|error| error.to_string())?.as_slice()])
    }

    /// The ciphertext of `content`, followed by its tag.
    pub(crate) fn seal(&self, scope: Scope<'_>, mut content: Vec<u8>) -> Result<Vec<u8>, CryptoError> {
        let key = self.0.first().and_then(|secret| scope.key(secret));
        key.and_then(|key| key.seal_in_place_append_tag(nonce(), Aad::from(scope.associated), &mut content).ok())
            .ok_or_else(|| CryptoError::new("a value could not be sealed"))?;
        Ok(content)
    }

    /// `None` if none of the secrets sealed it with this scope.
    pub(crate) fn open(&self, scope: Scope<'_>, sealed: &[u8]) -> Option<Vec<u8>> {
        self.0.iter().find_map(|secret| {
            let mut content = sealed.to_vec();
            let length =
                scope.key(secret)?.open_in_place(nonce(), Aad::from(scope.associated), &mut content).ok()?.len();
            content.truncate(length);
            Some(content)
        })
    }
}

impl Scope<'_> {
    fn key(self, secret: &hmac::Key) -> Option<LessSafeKey> {
        let mut context = hmac::Context::with_key(secret);
        context.update(self.label);
        context.update(self.salt);
        UnboundKey::new(&AES_256_GCM, context.sign().as_ref()).ok().map(LessSafeKey::new)
    }
}

fn nonce() -> Nonce {
    Nonce::assume_unique_for_key([0; NONCE_LEN])
}
