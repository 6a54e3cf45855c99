//! Private keys under a passphrase.

mod pem;
mod pkcs12;
mod pkcs8;

use zeroize::Zeroizing;

use super::key_file::{self, Encrypted, Item};
use super::{Certificate, KeyError, PrivateKey};

/// The key, and its certificate if the container has a place for one.
pub(super) fn open(encrypted: &Encrypted, passphrase: &str) -> Result<(PrivateKey, Option<Certificate>), KeyError> {
    let plain = match encrypted {
        Encrypted::Pem(body) => pem::decrypt(body, passphrase)?,
        Encrypted::Pkcs8(der) => pkcs8::decrypt(der, passphrase)?,
        Encrypted::Pkcs12(der) => return pkcs12::open(der, passphrase),
    };
    // Neither format has a checksum, so under one wrong passphrase in 256 the padding holds.
    match key_file::identify(&plain) {
        Some(Item::Key(format, der)) => Ok((PrivateKey::from_der(format, &der)?, None)),
        Some(Item::Unusable(error @ KeyError::UnsupportedKey { .. })) => Err(error),
        _ => Err(KeyError::WrongPassphrase),
    }
}

/// OpenSSL's `EVP_BytesToKey` with MD5. Its first 16 bytes are PBKDF1 (RFC 8018 §5.1).
fn md5_key(passphrase: &str, salt: &[u8], rounds: u32, len: usize) -> Zeroizing<Vec<u8>> {
    use md5::{Digest, Md5};

    let mut key = Zeroizing::new(Vec::with_capacity(len + 16));
    while key.len() < len {
        let last = key.last_chunk::<16>().map_or(&[][..], |block| block);
        let first = Md5::new().chain_update(last).chain_update(passphrase).chain_update(salt).finalize();
        key.extend((1..rounds).fold(first, |block, _| Md5::digest(block)));
    }
    key.truncate(len);
    key
}
