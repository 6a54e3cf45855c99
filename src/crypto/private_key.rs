//! A private key in memory.

use std::fmt;
use std::sync::Arc;

use super::der;
use super::ecdsa::{self, EcKey};
use super::key_file::{self, Encrypted, Item, KeyFormat};
use super::public_key::{KeyType, PublicKey};
use super::rsa_key::RsaKey;
use super::{Certificate, CryptoError, Decryptor, KeyError, KeyKind, KeyTransport, Scheme, SignatureAlgorithm, Signer};

/// An RSA, P-256, P-384 or P-521 private key. Clones share one copy, and `Debug` shows only the kind.
///
/// Only RSA keys decrypt. One under 2048 bits decrypts and never signs.
///
/// The key is wiped from memory with its last clone, except for the copy that ring holds for signing, which ring
/// offers no way to wipe.
///
/// ```no_run
/// use samlproof::crypto::{Certificate, PrivateKey};
///
/// let key = PrivateKey::parse(std::fs::read("certs/sp.key")?)?;
/// assert!(key.matches(&Certificate::parse(std::fs::read("certs/sp.crt")?)?));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct PrivateKey(Arc<Pair>);

struct Pair {
    secret: Secret,
    public: PublicKey,
    #[cfg(any(test, feature = "test-idp", feature = "fetch"))]
    source: (KeyFormat, zeroize::Zeroizing<Vec<u8>>),
}

/// A key, and the certificate that came with it.
type Opened = (PrivateKey, Option<Certificate>);

enum Secret {
    Rsa(Box<RsaKey>),
    Ec(Box<EcKey>),
}

impl PrivateKey {
    /// Reads a key in PKCS#8, PKCS#1 or SEC 1, or the first of several. Certificates in the same file are passed over.
    ///
    /// The input may take any of the forms that [`Certificate::parse`] takes.
    ///
    /// # Errors
    ///
    /// If there is no key, it has a passphrase, or it is not RSA of 1024 to 8192 bits, P-256, P-384 or P-521.
    pub fn parse(input: impl AsRef<[u8]>) -> Result<Self, KeyError> {
        Self::read(input.as_ref(), &|encrypted| Err(encrypted.unopened())).map(|(key, _)| key)
    }

    /// Reads a key that may be under a passphrase: PEM in either of OpenSSL's forms, PKCS#8, or a PKCS#12 archive.
    ///
    /// An archive also gives the key's certificate. A key that is not encrypted loads whatever the passphrase is.
    ///
    /// ```no_run
    /// use samlproof::crypto::PrivateKey;
    ///
    /// let passphrase = std::env::var("SP_KEY_PASSPHRASE")?;
    /// let (key, certificate) = PrivateKey::parse_encrypted(std::fs::read("sp.pfx")?, &passphrase)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`KeyError::WrongPassphrase`], or as for [`parse`](Self::parse).
    #[cfg(feature = "encrypted-keys")]
    pub fn parse_encrypted(input: impl AsRef<[u8]>, passphrase: &str) -> Result<(Self, Option<Certificate>), KeyError> {
        Self::load(input.as_ref(), Some(passphrase))
    }

    /// Reads a key in any form that this build takes, and the certificate of an archive.
    pub(crate) fn load(input: &[u8], passphrase: Option<&str>) -> Result<Opened, KeyError> {
        Self::read(input, &|encrypted| open(encrypted, passphrase))
    }

    fn read(input: &[u8], open: &dyn Fn(&Encrypted) -> Result<Opened, KeyError>) -> Result<Opened, KeyError> {
        let mut instead = None;
        for item in key_file::read(input)? {
            match item {
                Item::Key(format, der) => return Ok((Self::from_der(format, &der)?, None)),
                Item::Encrypted(encrypted) => match open(&encrypted) {
                    Ok(opened) => return Ok(opened),
                    Err(error) => instead = Some(error),
                },
                Item::Certificate(_) => instead = instead.or(Some(KeyError::CertificateGivenForKey)),
                Item::PublicKey(_) => instead = Some(KeyError::PublicKeyOnly),
                Item::Unusable(error) => instead = Some(error),
            }
        }
        Err(instead.unwrap_or(KeyError::Unrecognized))
    }

    pub(super) fn from_der(format: KeyFormat, bytes: &[u8]) -> Result<Self, KeyError> {
        let (secret, public) = match format {
            KeyFormat::Pkcs1 => read_rsa(bytes, false),
            KeyFormat::Pkcs8 => read_pkcs8(bytes),
            KeyFormat::Sec1 => read_ec(bytes, None),
        }?;
        Ok(Self(Arc::new(Pair {
            secret,
            public,
            #[cfg(any(test, feature = "test-idp", feature = "fetch"))]
            source: (format, zeroize::Zeroizing::new(bytes.to_vec())),
        })))
    }

    /// The type and size of the key.
    pub fn key_kind(&self) -> KeyKind {
        self.public_key().kind()
    }

    /// Whether `certificate` carries the public half of this key.
    pub fn matches(&self, certificate: &Certificate) -> bool {
        self.public_key() == certificate.public_key()
    }

    /// The key in PEM, unencrypted: PKCS#8 if it was generated, and otherwise the format that it was read from.
    #[cfg(any(test, feature = "test-idp"))]
    pub fn to_pem(&self) -> String {
        String::clone(&self.pem())
    }

    /// The same, for the TLS library.
    #[cfg(any(test, feature = "test-idp", feature = "fetch"))]
    pub(crate) fn pem(&self) -> zeroize::Zeroizing<String> {
        let (format, der) = &self.0.source;
        let label = match format {
            KeyFormat::Pkcs1 => "RSA PRIVATE KEY",
            KeyFormat::Pkcs8 => "PRIVATE KEY",
            KeyFormat::Sec1 => "EC PRIVATE KEY",
        };
        key_file::to_pem(label, der).into()
    }

    /// Signs without regard to the key's size, so that the test IdP can play one with a 1024-bit key.
    #[cfg(any(test, feature = "test-idp"))]
    pub(crate) fn sign_even_if_weak(
        &self,
        algorithm: SignatureAlgorithm,
        message: &[u8],
    ) -> Result<Vec<u8>, CryptoError> {
        self.signature(algorithm, message)
    }

    /// Whether a key of this kind in memory makes such signatures, in this build.
    pub(crate) fn signs(kind: KeyKind, algorithm: SignatureAlgorithm) -> bool {
        algorithm.fits(kind) && !matches!(algorithm.into(), Scheme::Ecdsa(digest) if !ecdsa::signs(kind, digest))
    }

    fn signature(&self, algorithm: SignatureAlgorithm, message: &[u8]) -> Result<Vec<u8>, CryptoError> {
        let kind = self.key_kind();
        if !Self::signs(kind, algorithm) {
            return Err(CryptoError::new(format_args!("this {kind} key {}", kind.cannot_sign(algorithm))));
        }
        let signature = match &self.0.secret {
            Secret::Rsa(key) => key.sign(algorithm.into(), message),
            Secret::Ec(key) => key.sign(algorithm.digest(), message),
        };
        signature.ok_or_else(|| CryptoError::new("signing failed"))
    }

    pub(super) fn public_key(&self) -> &PublicKey {
        &self.0.public
    }
}

/// An archive that was exported without a passphrase has the empty one.
#[cfg(feature = "encrypted-keys")]
fn open(encrypted: &Encrypted, passphrase: Option<&str>) -> Result<Opened, KeyError> {
    match super::encrypted::open(encrypted, passphrase.unwrap_or_default()) {
        Err(KeyError::WrongPassphrase) if passphrase.is_none() => Err(encrypted.unopened()),
        opened => opened,
    }
}

#[cfg(not(feature = "encrypted-keys"))]
fn open(encrypted: &Encrypted, _passphrase: Option<&str>) -> Result<Opened, KeyError> {
    Err(encrypted.unopened())
}

/// Reads a PrivateKeyInfo (RFC 5958 §2). Its attributes, which Windows adds, are ignored.
fn read_pkcs8(bytes: &[u8]) -> Result<(Secret, PublicKey), KeyError> {
    let [_version, identifier, key, ..] = *der::sequence(bytes) else { return Err(KeyError::Damaged) };
    match KeyType::read(identifier)? {
        KeyType::Rsa { is_for_pss } => read_rsa(key.value(), is_for_pss),
        KeyType::Ec(curve) => read_ec(key.value(), Some(curve)),
    }
}

fn read_rsa(bytes: &[u8], is_for_pss: bool) -> Result<(Secret, PublicKey), KeyError> {
    RsaKey::read(bytes, is_for_pss).map(|(key, public)| (Secret::Rsa(Box::new(key)), public))
}

fn read_ec(bytes: &[u8], curve: Option<KeyKind>) -> Result<(Secret, PublicKey), KeyError> {
    EcKey::read(bytes, curve).map(|(key, public)| (Secret::Ec(Box::new(key)), public))
}

impl Signer for PrivateKey {
    fn key_kind(&self) -> KeyKind {
        self.key_kind()
    }

    fn sign(&self, algorithm: SignatureAlgorithm, message: &[u8]) -> Result<Vec<u8>, CryptoError> {
        let kind = self.key_kind();
        if kind.is_weak() {
            return Err(CryptoError::new(format_args!("this {kind} key is too short to sign; use 2048 bits or more")));
        }
        self.signature(algorithm, message)
    }
}

impl Decryptor for PrivateKey {
    fn key_kind(&self) -> KeyKind {
        self.key_kind()
    }

    fn unwrap_key(&self, transport: KeyTransport, label: &[u8], wrapped: &[u8]) -> Result<Vec<u8>, CryptoError> {
        match (&self.0.secret, self.key_kind()) {
            (Secret::Rsa(key), KeyKind::Rsa { .. }) => key.unwrap_key(transport, label, wrapped),
            (_, kind) => Err(CryptoError::new(format_args!("decryption needs an RSA key, and this is {kind}"))),
        }
    }
}

impl fmt::Debug for PrivateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "PrivateKey({})", self.key_kind())
    }
}
