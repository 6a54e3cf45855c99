//! A private key in an HSM or on a smart card, through the vendor's PKCS#11 library.

mod facts;
mod module;
mod operations;
mod token;
mod uri;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use cryptoki::error::Error;

use self::facts::Facts;
use self::operations::is_unsupported;
use self::token::Token;
#[cfg(feature = "cli")]
pub(crate) use self::token::WRONG_PIN;
use super::{Certificate, CryptoError, Decryptor, KeyKind, KeyTransport, Scheme, SignatureAlgorithm, Signer};
use crate::base::text::printable;

/// An RSA or ECDSA key that stays in its token. Clones share its sessions, and `Debug` shows only the kind.
///
/// ```no_run
/// use samlproof::{Settings, crypto::Pkcs11Key};
///
/// let uri = "pkcs11:token=saml;object=sp?module-path=/usr/lib/softhsm/libsofthsm2.so";
/// let key = Pkcs11Key::open(uri, Some(&std::env::var("HSM_PIN")?))?;
/// let settings = Settings::builder("https://app.example.com/saml", "https://app.example.com/saml/acs")
///     .certificate(key.certificate().ok_or("the token has no certificate")?)
///     .signer(key.clone())
///     .decryptor(key)
///     .build()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Calls block for as long as the vendor's library does. A session that has died is replaced.
#[derive(Clone)]
pub struct Pkcs11Key(Arc<(Token, Facts)>);

impl Pkcs11Key {
    /// Loads the library that an RFC 7512 URI names, logs in to its token, and finds the key.
    ///
    /// `pin` is used if the URI has neither `pin-value` nor `pin-source`. The library's code runs in this process, so
    /// the URI must be the operator's own.
    ///
    /// # Errors
    ///
    /// If the library does not load, the PIN is wrong, or not exactly one token and one key fit.
    pub fn open(uri: &str, pin: Option<&str>) -> Result<Self, CryptoError> {
        Self::open_in(Path::new(""), uri, pin)
    }

    /// Like [`Self::open`], where paths are relative to `base`.
    pub(crate) fn open_in(base: &Path, uri: &str, pin: Option<&str>) -> Result<Self, CryptoError> {
        let token = Token::new(uri, pin, base).map_err(CryptoError::new)?;
        let facts = token.with(|handle| handle.facts()).map_err(CryptoError::new)?.map_err(CryptoError::new)?;
        Ok(Self(Arc::new((token, facts))))
    }

    /// The type and size of the key.
    pub fn key_kind(&self) -> KeyKind {
        self.0.1.kind
    }

    /// The key's certificate, if the token holds it under the same ID. Of several it is the one that lasts longest.
    pub fn certificate(&self) -> Option<Certificate> {
        self.0.1.certificates.iter().filter(|one| self.matches(one)).max_by_key(|one| one.not_after()).cloned()
    }

    /// Whether `certificate` carries the public half of this key. An ECDSA key makes a signature to find out.
    pub fn matches(&self, certificate: &Certificate) -> bool {
        const MESSAGE: &[u8] = b"Is this the key of that certificate?";
        let (kind, algorithm) = (self.key_kind(), self.key_kind().default_algorithm());
        match &self.0.1.public {
            Some(public) => public == certificate.public_key(),
            None if Scheme::from(algorithm).needs_full_ecdsa(kind) => kind == certificate.key_kind(),
            None => self.sign(algorithm, MESSAGE).is_ok_and(|made| certificate.verify(algorithm, MESSAGE, &made)),
        }
    }

    /// Whether the token lets it sign, and decrypt.
    pub(crate) fn uses(&self) -> (bool, bool) {
        (self.0.1.signs, self.0.1.decrypts)
    }
}

impl Signer for Pkcs11Key {
    fn key_kind(&self) -> KeyKind {
        self.key_kind()
    }

    fn sign(&self, algorithm: SignatureAlgorithm, message: &[u8]) -> Result<Vec<u8>, CryptoError> {
        let kind = self.key_kind();
        if !algorithm.fits(kind) {
            return Err(CryptoError::new(format_args!("this {kind} key {}", kind.cannot_sign(algorithm))));
        }
        self.0.0.with(|handle| handle.sign(kind, algorithm.into(), message)).map_err(CryptoError::new)
    }
}

impl Decryptor for Pkcs11Key {
    fn key_kind(&self) -> KeyKind {
        self.key_kind()
    }

    /// RSA1_5 is refused: a token that reports bad padding would be Bleichenbacher's oracle.
    fn unwrap_key(&self, transport: KeyTransport, label: &[u8], wrapped: &[u8]) -> Result<Vec<u8>, CryptoError> {
        let (token, facts) = &*self.0;
        let public = facts.public.as_ref().filter(|_| facts.decrypts);
        let public = public.ok_or_else(|| CryptoError::new("the token does not let this key decrypt"))?;
        let hashes = transport.oaep_hashes().ok_or_else(|| CryptoError::new("a PKCS#11 key takes only RSA-OAEP"))?;
        if wrapped.len() != facts.kind.number_len() {
            return Err(CryptoError::decryption());
        }
        let unwrapped = token.with(|handle| match handle.decrypt(hashes, label, wrapped) {
            Err(error) if is_unsupported(&error) => {
                tracing::warn!("SAML decryption: the PKCS#11 token does not take {transport:?}");
                Ok(None)
            }
            // Tokens report bad padding with any code, even that of a broken device. So the code is not looked at, and
            // a ciphertext of our own tells whether the token is well.
            Err(_) => match public.wrap_key(transport, &[0; 16]) {
                Ok(own) => handle.decrypt(hashes, &[], &own).map(|_| None),
                Err(_) => Ok(None),
            },
            done => done,
        });
        unwrapped.map_err(CryptoError::new)?.ok_or_else(CryptoError::decryption)
    }
}

impl fmt::Debug for Pkcs11Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Pkcs11Key({})", self.key_kind())
    }
}

fn failed(error: Error) -> String {
    format!("the PKCS#11 token failed: {}", described(&error))
}

/// The crate's own text for a return value is a paragraph of the specification.
fn described(error: &Error) -> String {
    match error {
        Error::Pkcs11(value, function) => format!("C_{function:?} gave {value:?}"),
        other => printable(&other.to_string()),
    }
}
