//! OpenSSL's traditional encryption of a PEM block, under a `DEK-Info` header (RFC 1421 §4.6.1.3).

use zeroize::Zeroizing;

use super::md5_key;
use crate::crypto::{Cipher, KeyError, key_file};

const CIPHERS: [(&[u8], Cipher); 4] = [
    (b"DEK-Info:AES-128-CBC,", Cipher::Aes128Cbc),
    (b"DEK-Info:AES-192-CBC,", Cipher::Aes192Cbc),
    (b"DEK-Info:AES-256-CBC,", Cipher::Aes256Cbc),
    (b"DEK-Info:DES-EDE3-CBC,", Cipher::TripleDesCbc),
];

/// `body` is what follows `Proc-Type`, without white space.
pub(super) fn decrypt(body: &[u8], passphrase: &str) -> Result<Zeroizing<Vec<u8>>, KeyError> {
    let named = CIPHERS.into_iter().find_map(|(header, cipher)| Some((cipher, body.strip_prefix(header)?)));
    let (cipher, rest) = named.ok_or(KeyError::Encryption)?;
    let (iv, ciphertext) = parts(cipher, rest).ok_or(KeyError::Damaged)?;
    let key = md5_key(passphrase, iv.get(..8).unwrap_or_default(), 1, cipher.key_len());
    cipher.decrypt(&key, &[iv.as_slice(), &ciphertext].concat()).map(Zeroizing::new).or(Err(KeyError::WrongPassphrase))
}

fn parts(cipher: Cipher, text: &[u8]) -> Option<(Vec<u8>, Zeroizing<Vec<u8>>)> {
    let (hex, base64) = text.split_at_checked(2 * cipher.iv_len())?;
    let iv = hex.chunks(2).map(|pair| u8::from_str_radix(str::from_utf8(pair).ok()?, 16).ok());
    let ciphertext =
        key_file::decode(base64).filter(|bytes| !bytes.is_empty() && bytes.len() % cipher.iv_len() == 0)?;
    Some((iv.collect::<Option<_>>()?, ciphertext))
}
