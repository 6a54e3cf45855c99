//! What an encrypted element says in the clear. Its faults can be named: they tell of no secret.

use crate::base::legacy::Legacy;
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::{quoted, quoted_list};
use crate::crypto::{Cipher, DigestAlgorithm, KeyTransport};
use crate::schema::{saml, xenc};
use crate::xml;

pub(super) struct Envelope<'e> {
    pub(super) cipher: Cipher,
    pub(super) ciphertext: &'e [u8],
    /// At least one.
    pub(super) keys: Vec<WrappedKey<'e>>,
}

pub(super) struct WrappedKey<'e> {
    pub(super) transport: KeyTransport,
    pub(super) label: &'e [u8],
    pub(super) value: &'e [u8],
}

impl<'e> Envelope<'e> {
    pub(super) fn of(
        encrypted: &'e saml::EncryptedElement,
        legacy: &[Legacy],
        limits: &Limits,
    ) -> Result<Self, Refusal> {
        let data = &encrypted.encrypted_data;
        let algorithm = &method(data.encryption_method.as_deref())?.algorithm;
        let cipher = Cipher::from_uri(algorithm).ok_or_else(|| unsupported("AES-GCM or AES-CBC", algorithm))?;
        let allowed = |key: WrappedKey<'e>| {
            let needed = [
                (cipher == Cipher::TripleDesCbc, Legacy::TripleDes, "Triple DES"),
                (key.transport == KeyTransport::Rsa1_5, Legacy::Rsa1_5, "RSA1_5 key transport"),
            ];
            Legacy::require(&needed, legacy).map(|()| key)
        };

        // Keys for other recipients may be of any kind, so one that can be tried is enough.
        let (mut keys, mut first_fault) = (Vec::new(), None);
        for key in candidates(encrypted, limits)? {
            match wrapped_key(key).and_then(allowed) {
                Ok(key) => keys.push(key),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        if keys.is_empty() {
            return Err(first_fault.unwrap_or_else(|| malformed("an EncryptedKey", "none")));
        }
        Ok(Self { cipher, ciphertext: cipher_value(&data.cipher_data)?, keys })
    }
}

/// Whom the keys of an encrypted element say that they are for (Core §2.2.4).
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Recipient {
    Us,
    Another,
    Unstated,
}

impl Recipient {
    pub(crate) fn of(encrypted: &saml::EncryptedElement, own_names: &[&str]) -> Self {
        let named = || keys(encrypted).map(|key| key.recipient.as_deref().map(xml::trim).unwrap_or_default());
        match named().next() {
            Some(_) if named().any(|name| own_names.contains(&name)) => Self::Us,
            Some(_) if named().all(|name| !name.is_empty()) => Self::Another,
            _ => Self::Unstated,
        }
    }
}

/// The keys inside the data's KeyInfo and beside the data (Core, erratum E43).
fn keys(encrypted: &saml::EncryptedElement) -> impl Iterator<Item = &xenc::EncryptedKey> {
    encrypted.encrypted_data.key_info.iter().flat_map(|info| &info.encrypted_key).chain(&encrypted.encrypted_key)
}

/// How many operations with each of the SP's keys it can take to open `encrypted`. One without a key counts too.
pub(crate) fn key_count(encrypted: &saml::EncryptedElement, limits: &Limits) -> usize {
    // With more than the limit, none is tried.
    keys(encrypted).count().min(limits.encrypted_keys).max(1)
}

fn candidates<'e>(
    encrypted: &'e saml::EncryptedElement,
    limits: &Limits,
) -> Result<Vec<&'e xenc::EncryptedKey>, Refusal> {
    let key_info = encrypted.encrypted_data.key_info.as_deref();
    let keys: Vec<_> = keys(encrypted).collect();
    Refusal::unless_within(Code::TooManyEncryptedKeys, keys.len(), limits.encrypted_keys, "keys")?;
    for retrieval in key_info.iter().flat_map(|info| &info.retrieval_method) {
        let named = |id: &str| keys.iter().any(|key| key.id.as_deref() == Some(id));
        if !retrieval.uri.strip_prefix('#').is_some_and(named) || retrieval.transforms.is_some() {
            return Err(malformed("a RetrievalMethod that names a key of the same element", quoted(&retrieval.uri)));
        }
    }
    Ok(keys)
}

fn wrapped_key(key: &xenc::EncryptedKey) -> Result<WrappedKey<'_>, Refusal> {
    let method = method(key.encryption_method.as_deref())?;
    let digest = || hash(method.digest_method.iter().map(|digest| &*digest.algorithm), DigestAlgorithm::from_uri);
    let mask = || hash(method.mgf.iter().map(|mask| &*mask.algorithm), DigestAlgorithm::from_mgf_uri);
    let transport = match method.algorithm.as_str() {
        KeyTransport::MGF1P_URI => KeyTransport::RsaOaepMgf1p { digest: digest()? },
        KeyTransport::OAEP_URI => KeyTransport::RsaOaep { digest: digest()?, mask: mask()? },
        KeyTransport::RSA1_5_URI => KeyTransport::Rsa1_5,
        other => return Err(unsupported("RSA-OAEP key transport", other)),
    };
    let label = method.oae_pparams.as_deref().unwrap_or_default();
    Ok(WrappedKey { transport, label, value: cipher_value(&key.cipher_data)? })
}

/// OAEP's digest or mask function, which is SHA-1 where none is named (XML Encryption §5.5.2).
fn hash<'a>(
    named: impl Iterator<Item = &'a str>,
    from_uri: fn(&str) -> Option<DigestAlgorithm>,
) -> Result<DigestAlgorithm, Refusal> {
    match named.collect::<Vec<_>>().as_slice() {
        [] => Ok(DigestAlgorithm::Sha1),
        [uri] => from_uri(uri).ok_or_else(|| unsupported("SHA-1, SHA-256, SHA-384 or SHA-512 in OAEP", uri)),
        several => Err(malformed("one DigestMethod and one MGF at most", quoted_list(several))),
    }
}

fn method(method: Option<&xenc::EncryptionMethod>) -> Result<&xenc::EncryptionMethod, Refusal> {
    method.ok_or_else(|| malformed("an EncryptionMethod", "none"))
}

fn cipher_value(data: &xenc::CipherData) -> Result<&[u8], Refusal> {
    data.cipher_value.as_deref().ok_or_else(|| malformed("a CipherValue", "a CipherReference"))
}

fn malformed(expected: &str, received: impl AsRef<str>) -> Refusal {
    Refusal::new(Code::EncryptionMalformed, expected, received)
}

fn unsupported(expected: &str, uri: &str) -> Refusal {
    Refusal::new(Code::AlgorithmUnsupported, expected, quoted(uri))
}
