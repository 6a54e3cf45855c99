//! A PKCS#12 archive (RFC 7292): `.p12`, `.pfx`, and Java's key store of today.

use p12_keystore::Pkcs12Archive;
use p12_keystore::error::Error;
use zeroize::Zeroizing;

use crate::crypto::der::{self, Oid, Tag, encode};
use crate::crypto::key_file::KeyFormat;
use crate::crypto::{Certificate, KeyError, PrivateKey};

const DATA: Oid = Oid::new_unwrap("1.2.840.113549.1.7.1");
const SHROUDED_KEY_BAG: Oid = Oid::new_unwrap("1.2.840.113549.1.12.10.1.2");

/// The archive's one key, and of its certificates the one that lasts longest. Those of its authorities are passed over.
pub(super) fn open(bytes: &[u8], passphrase: &str) -> Result<(PrivateKey, Option<Certificate>), KeyError> {
    let has_mac = der::sequence(bytes).len() > 2;
    let archive = Pkcs12Archive::from_pkcs12(bytes, passphrase).map_err(|error| reason(&error, has_mac))?;
    let [only] = archive.keys.as_slice() else { return Err(KeyError::KeysInArchive { found: archive.keys.len() }) };
    let key = PrivateKey::from_der(KeyFormat::Pkcs8, only.key.as_der())?;
    let certificates = archive.certs.iter().filter_map(|bag| Certificate::from_der(bag.cert.as_der()).ok());
    let certificate = certificates.filter(|certificate| key.matches(certificate)).max_by_key(Certificate::not_after);
    Ok((key, certificate))
}

/// Decrypts a PKCS#8 key under one of PKCS#12's own schemes, which the crate offers only inside an archive.
pub(super) fn decrypt_key(encrypted: &[u8], passphrase: &str) -> Result<Zeroizing<Vec<u8>>, KeyError> {
    let archive = archive_of(encrypted).ok_or(KeyError::Damaged)?;
    let archive = Pkcs12Archive::from_pkcs12(&archive, passphrase).map_err(|error| reason(&error, false))?;
    archive.keys.first().map(|bag| Zeroizing::new(bag.key.as_der().to_vec())).ok_or(KeyError::Damaged)
}

fn archive_of(encrypted: &[u8]) -> Option<Vec<u8>> {
    let typed = |kind: Oid, content: &[u8]| {
        let kind = encode(Tag::ObjectIdentifier, &[kind.as_bytes()])?;
        encode(Tag::Sequence, &[&kind, &encode(der::explicit(0), &[content])?])
    };
    let list_of = |one: &[u8]| typed(DATA, &encode(Tag::OctetString, &[&encode(Tag::Sequence, &[one])?])?);
    let safes = list_of(&list_of(&typed(SHROUDED_KEY_BAG, encrypted)?)?)?;
    encode(Tag::Sequence, &[&der::encode_unsigned(&[3])?, &safes])
}

/// Without a MAC, a wrong passphrase shows only in plaintext that makes no sense.
fn reason(error: &Error, has_mac: bool) -> KeyError {
    match error {
        Error::MacError(_) | Error::UnpadError | Error::Pkcs5Error(_) | Error::InvalidPrivateKey => {
            KeyError::WrongPassphrase
        }
        Error::DerError(_) if !has_mac => KeyError::WrongPassphrase,
        _ => KeyError::Encryption,
    }
}
