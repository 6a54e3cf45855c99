//! An EncryptedPrivateKeyInfo (RFC 5958 §3).

use pkcs5::pbes2::{Kdf, Parameters};
use zeroize::Zeroizing;

use super::{md5_key, pkcs12};
use crate::crypto::der::{self, AnyRef, Oid};
use crate::crypto::{Cipher, KeyError};

const PBES2: Oid = Oid::new_unwrap("1.2.840.113549.1.5.13");
/// The default of OpenSSL before 1.1.
const MD5_AND_DES: Oid = Oid::new_unwrap("1.2.840.113549.1.5.3");

/// Some seconds of work, and many times what any tool writes unasked.
const MAX_ROUNDS: u32 = 10_000_000;
/// A gibibyte's worth of scrypt's blocks of 128 bytes.
const MAX_SCRYPT_BLOCKS: u64 = 1 << 23;

pub(super) fn decrypt(bytes: &[u8], passphrase: &str) -> Result<Zeroizing<Vec<u8>>, KeyError> {
    let [algorithm, ciphertext] = *der::sequence(bytes) else { return Err(KeyError::Damaged) };
    let [kind, parameters] = *der::fields(algorithm) else { return Err(KeyError::Damaged) };
    let plain = match der::oid(kind) {
        Some(PBES2) => pbes2(parameters)?.decrypt(passphrase, ciphertext.value()).ok(),
        Some(MD5_AND_DES) => {
            let (salt, rounds) = salt_and_rounds(parameters).ok_or(KeyError::Encryption)?;
            let derived = md5_key(passphrase, salt, rounds, 16);
            let (key, iv) = derived.split_at(8);
            // Triple DES with three equal keys is DES.
            Cipher::TripleDesCbc.decrypt(&Zeroizing::new(key.repeat(3)), &[iv, ciphertext.value()].concat()).ok()
        }
        _ => return pkcs12::decrypt_key(bytes, passphrase),
    };
    plain.map(Zeroizing::new).ok_or(KeyError::WrongPassphrase)
}

fn pbes2(parameters: AnyRef<'_>) -> Result<Parameters, KeyError> {
    let is_bounded = |parameters: &Parameters| match &parameters.kdf {
        Kdf::Pbkdf2(kdf) => kdf.iteration_count <= MAX_ROUNDS,
        Kdf::Scrypt(kdf) => {
            let each = u64::from(kdf.block_size) * u64::from(kdf.parallelization);
            kdf.cost_parameter.saturating_mul(each) <= MAX_SCRYPT_BLOCKS
        }
        _ => false,
    };
    Parameters::try_from(parameters).ok().filter(is_bounded).ok_or(KeyError::Encryption)
}

/// Reads a PBEParameter (RFC 8018 §A.3).
fn salt_and_rounds(parameters: AnyRef<'_>) -> Option<(&[u8], u32)> {
    let [salt, rounds] = *der::fields(parameters) else { return None };
    Some((salt.value(), rounds.decode_as().ok().filter(|rounds| *rounds <= MAX_ROUNDS)?))
}
