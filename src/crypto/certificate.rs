//! X.509 certificates, read as containers for a public key.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::time::SystemTime;

use super::der::{self, AnyRef, Tag, Tagged};
use super::key_file::{self, Encrypted, Item};
use super::public_key::PublicKey;
use super::{CryptoError, DigestAlgorithm, KeyError, KeyKind, KeyTransport, Scheme, end_entities, hex};
use crate::schema::Timestamp;

/// An X.509 certificate. Clones share one copy, and two certificates are equal if their DER is.
///
/// In SAML a certificate is trusted because the settings or the metadata name it. It only carries a key, so its
/// issuer, signature, dates and extensions are not checked. One from metadata or from
/// [`parse_signers`](Self::parse_signers) may be [just that key](Self::is_bare_key).
///
/// ```no_run
/// use samlproof::crypto::{Certificate, DigestAlgorithm};
///
/// let certificate = Certificate::parse(std::fs::read("idp.crt")?)?;
/// println!("{}", certificate.fingerprint(DigestAlgorithm::Sha256));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Certificate(Arc<Parsed>);

struct Parsed {
    der: Vec<u8>,
    key: PublicKey,
    not_before: Option<SystemTime>,
    not_after: Option<SystemTime>,
    common_name: Option<String>,
}

impl Certificate {
    /// Reads a certificate. Of a chain in any order it is the end entity's, and of several others the first.
    ///
    /// The input may be DER, PEM, bare base64, or PEM in base64 once more, as UTF-8 or UTF-16, and may be a PKCS#7
    /// bundle. Line breaks may be missing, or have become spaces or a literal `\n`. Quotes, and text around PEM
    /// blocks, are ignored, and so is a private key in the same file.
    ///
    /// # Errors
    ///
    /// If there is no certificate, or its key is not RSA of 1024 to 8192 bits, P-256, P-384 or P-521.
    pub fn parse(input: impl AsRef<[u8]>) -> Result<Self, KeyError> {
        let all = Self::read(input.as_ref(), false)?;
        let readable: Vec<_> = all.iter().flatten().cloned().collect();
        let fault = all.iter().find_map(|one| one.clone().err());
        match (all.into_iter().next(), end_entities(&readable, fault.is_none()).into_iter().next()) {
            (Some(Ok(_)), Some(end)) => Ok(end),
            _ => Err(fault.unwrap_or(KeyError::Unrecognized)),
        }
    }

    /// Reads every certificate, in order, from the forms that [`parse`](Self::parse) takes.
    ///
    /// That includes the authorities of a chain. To trust signatures, use [`parse_signers`](Self::parse_signers).
    ///
    /// # Errors
    ///
    /// If there is no certificate, or one of them does not load.
    pub fn parse_all(input: impl AsRef<[u8]>) -> Result<Vec<Self>, KeyError> {
        Self::read(input.as_ref(), false)?.into_iter().collect()
    }

    /// Reads the keys to trust for signatures: each certificate that is no authority of another, and each bare
    /// public key. It takes the forms that [`parse`](Self::parse) takes.
    ///
    /// # Errors
    ///
    /// If there is no such certificate or key, or one of them does not load.
    pub fn parse_signers(input: impl AsRef<[u8]>) -> Result<Vec<Self>, KeyError> {
        let signers = end_entities(&Self::parse_keys(input.as_ref())?, true);
        if signers.is_empty() { Err(KeyError::Unrecognized) } else { Ok(signers) }
    }

    /// Reads every certificate and bare public key.
    pub(crate) fn parse_keys(input: &[u8]) -> Result<Vec<Self>, KeyError> {
        Self::read(input, true)?.into_iter().collect()
    }

    fn read(input: &[u8], takes_bare_keys: bool) -> Result<Vec<Result<Self, KeyError>>, KeyError> {
        let mut certificates = Vec::new();
        let mut instead = None;
        for item in key_file::read(input)? {
            match item {
                Item::Certificate(der) => certificates.push(Self::from_der(&der)),
                Item::PublicKey(der) if takes_bare_keys => certificates.push(Self::from_public_key(&der)),
                Item::PublicKey(_) => instead = instead.or(Some(KeyError::PublicKeyOnly)),
                Item::Encrypted(Encrypted::Pkcs12(_)) => instead = Some(KeyError::Pkcs12),
                Item::Key(..) | Item::Encrypted(_) | Item::Unusable(KeyError::OpenSsh) => {
                    instead = Some(KeyError::KeyGivenForCertificate);
                }
                Item::Unusable(error) => instead = instead.or(Some(error)),
            }
        }
        if certificates.is_empty() { Err(instead.unwrap_or(KeyError::Unrecognized)) } else { Ok(certificates) }
    }

    /// Reads exactly one SubjectPublicKeyInfo.
    pub(super) fn from_key_info(bytes: &[u8]) -> Result<Self, KeyError> {
        let key = PublicKey::read(der::elements(bytes).next().ok_or(KeyError::Damaged)?)?;
        Ok(Self(Arc::new(Parsed { der: bytes.to_vec(), key, not_before: None, not_after: None, common_name: None })))
    }

    /// Reads exactly one certificate (RFC 5280 §4.1).
    pub(crate) fn from_der(bytes: &[u8]) -> Result<Self, KeyError> {
        let (Some((_, [])), &[body, _algorithm, _signature]) =
            (der::split_first(bytes), der::sequence(bytes).as_slice())
        else {
            return Err(KeyError::Damaged);
        };
        let mut fields = der::fields(body);
        // Version 1 leaves the version out.
        fields.retain(|field| field.tag() != der::explicit(0));
        let [_serial, _algorithm, _issuer, validity, subject, key, ..] = *fields else {
            return Err(KeyError::Damaged);
        };
        let mut dates = der::fields(validity).into_iter().map(time);
        Ok(Self(Arc::new(Parsed {
            der: bytes.to_vec(),
            key: PublicKey::read(key)?,
            not_before: dates.next().flatten(),
            not_after: dates.next().flatten(),
            common_name: common_name(subject),
        })))
    }

    /// Whether it is a public key without a certificate. Its DER, PEM and fingerprint are then those of the
    /// SubjectPublicKeyInfo, and it has no name and no dates.
    pub fn is_bare_key(&self) -> bool {
        der::sequence(self.der()).len() == 2
    }

    pub(crate) fn has_key_of(&self, other: &Self) -> bool {
        self.0.key == other.0.key
    }

    /// The certificate in DER.
    pub fn der(&self) -> &[u8] {
        &self.0.der
    }

    /// The certificate in PEM, with a line break at the end.
    pub fn to_pem(&self) -> String {
        key_file::to_pem(if self.is_bare_key() { "PUBLIC KEY" } else { "CERTIFICATE" }, self.der())
    }

    /// The digest of the DER, in lower-case hexadecimal without separators.
    pub fn fingerprint(&self, algorithm: DigestAlgorithm) -> String {
        hex(&algorithm.digest(self.der()))
    }

    /// The type and size of the key.
    pub fn key_kind(&self) -> KeyKind {
        self.0.key.kind()
    }

    /// The start of the validity period, if it can be read.
    pub fn not_before(&self) -> Option<SystemTime> {
        self.0.not_before
    }

    /// The end of the validity period, if it can be read.
    pub fn not_after(&self) -> Option<SystemTime> {
        self.0.not_after
    }

    /// The subject's last common name. Whoever made the certificate chose it, so escape it for display.
    pub fn common_name(&self) -> Option<&str> {
        self.0.common_name.as_deref()
    }

    /// Whether this key made `signature`. An algorithm that does not fit the key never verifies.
    #[must_use]
    pub(crate) fn verify(&self, scheme: impl Into<Scheme>, message: &[u8], signature: &[u8]) -> bool {
        self.0.key.verify(scheme.into(), message, signature)
    }

    /// Like [`Self::verify`], but an ECDSA value may also be DER, as many senders write it in the Redirect binding.
    #[must_use]
    pub(crate) fn verify_der_or_raw(&self, scheme: impl Into<Scheme>, message: &[u8], signature: &[u8]) -> bool {
        let scheme = scheme.into();
        self.verify(scheme, message, signature) || self.0.key.verify_ecdsa_der(scheme, message, signature)
    }

    /// Encrypts a content key to this certificate, without an OAEP label.
    pub(crate) fn wrap_key(&self, transport: KeyTransport, key: &[u8]) -> Result<Vec<u8>, CryptoError> {
        self.0.key.wrap_key(transport, key)
    }

    pub(super) fn public_key(&self) -> &PublicKey {
        &self.0.key
    }
}

/// Reads a Time (RFC 5280 §4.1.2.5). The `der` crate's own types stop at 1970.
fn time(element: AnyRef<'_>) -> Option<SystemTime> {
    let text = std::str::from_utf8(element.value()).ok()?;
    let (century, mut rest) = match element.tag() {
        Tag::UtcTime => (if text < "50" { "20" } else { "19" }, text),
        Tag::GeneralizedTime => text.split_at_checked(2)?,
        _ => return None,
    };
    let mut date_time = century.to_owned();
    for separator in ["-", "-", "T", ":", ":"] {
        let (digits, after) = rest.split_at_checked(2)?;
        date_time.extend([digits, separator]);
        rest = after;
    }
    Timestamp::parse(&(date_time + rest)).map(SystemTime::from)
}

fn common_name(name: AnyRef<'_>) -> Option<String> {
    let attributes = der::elements(name.value()).flat_map(|set| der::elements(set.value()));
    let values = attributes.filter_map(|attribute| match *der::fields(attribute) {
        [kind, value] if der::oid(kind) == Some(der::COMMON_NAME) => Some(value),
        _ => None,
    });
    let value = values.last()?;
    let bytes = value.value();
    if value.tag() == Tag::BmpString {
        let units = bytes.as_chunks().0.iter().copied().map(u16::from_be_bytes);
        return char::decode_utf16(units).collect::<Result<_, _>>().ok();
    }
    // A TeletexString that is not UTF-8 is Latin-1 in practice.
    Some(String::from_utf8(bytes.to_vec()).unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect()))
}

impl PartialEq for Certificate {
    fn eq(&self, other: &Self) -> bool {
        self.der() == other.der()
    }
}

impl Eq for Certificate {}

impl Hash for Certificate {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.der().hash(state);
    }
}

impl fmt::Debug for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Certificate({}, SHA-256 {})", self.key_kind(), self.fingerprint(DigestAlgorithm::Sha256))
    }
}
