//! Keys, certificates and the algorithms of XML Signature and XML Encryption.
//!
//! Most applications need only [`Certificate::parse`] and [`PrivateKey::parse`]. The feature `pkcs11` adds
//! `Pkcs11Key`, for a key in an HSM. To keep it anywhere else, such as in a KMS, implement [`Signer`] and [`Decryptor`].
//!
//! This module does what it is asked to. Whether SHA-1, Triple DES or a short key is acceptable from a given
//! IdP is decided by the settings.

mod bare_key;
mod certificate;
mod chain;
mod cipher;
mod der;
mod digest;
mod ecdsa;
#[cfg(feature = "encrypted-keys")]
mod encrypted;
mod error;
#[cfg(any(test, feature = "test-idp"))]
mod generate;
mod key_file;
mod key_kind;
mod key_transport;
#[cfg(feature = "pkcs11")]
mod pkcs11;
mod pkcs7;
mod private_key;
mod provider;
mod public_key;
mod random;
mod rsa_key;
mod rsa_padding;
mod rsa_public;
mod signature_algorithm;
#[cfg(test)]
pub(crate) mod tests;
#[cfg(any(feature = "fetch", feature = "redis"))]
pub(crate) mod tls;

pub use certificate::Certificate;
pub(crate) use chain::{end_entities, without_issuers};
pub use cipher::Cipher;
pub use digest::DigestAlgorithm;
#[cfg(feature = "web")]
pub(crate) use digest::short_digest;
pub(crate) use digest::{Hasher, hex};
#[cfg(all(any(feature = "fetch", feature = "redis"), feature = "full-ecdsa"))]
pub(crate) use ecdsa::verify_ecdsa_der;
pub use error::{CryptoError, KeyError};
#[cfg(feature = "pkcs11")]
pub(crate) use key_file::is_pkcs11_uri;
pub use key_kind::KeyKind;
pub use key_transport::KeyTransport;
#[cfg(feature = "pkcs11")]
pub use pkcs11::Pkcs11Key;
#[cfg(feature = "cli")]
pub(crate) use pkcs11::WRONG_PIN;
pub use private_key::PrivateKey;
pub use provider::{Decryptor, Signer};
pub(crate) use random::random_bytes;
pub use random::unique_id;
pub use signature_algorithm::SignatureAlgorithm;
pub(crate) use signature_algorithm::{Pss, Scheme};
