//! The SAML profile of XML Encryption (Core §6): one element, under a key that is wrapped with RSA.
//!
//! Anyone can encrypt to the SP, so nothing here says who wrote a plaintext.

mod budget;
mod decrypt;
mod encrypt;
mod envelope;

pub(crate) use budget::Budget;
pub(crate) use decrypt::{Decryption, Plaintext, is_of_plaintext};
pub(crate) use encrypt::Encryption;
pub(crate) use envelope::{Recipient, key_count};
