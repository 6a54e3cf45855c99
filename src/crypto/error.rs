//! Why a key did not load, or an operation failed.

use std::fmt;

/// Why a key or certificate did not load. No variant holds any part of the input.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyError {
    /// The input is empty or white space.
    Empty,
    /// The input is not PEM, base64 or DER of anything known.
    Unrecognized,
    /// The input starts like a key or certificate, and is cut off or altered.
    Damaged,
    /// A private key stands where a certificate belongs.
    KeyGivenForCertificate,
    /// A certificate stands where a private key belongs.
    CertificateGivenForKey,
    /// The input is a bare public key.
    PublicKeyOnly,
    /// The input is a certificate signing request.
    SigningRequest,
    /// The private key is protected by a passphrase.
    Passphrase,
    /// The input is a PKCS#12 archive (`.p12`, `.pfx`).
    Pkcs12,
    /// The input is PKCS#7, and no certificate can be read from it.
    Pkcs7,
    /// The private key is in OpenSSH's own format.
    OpenSsh,
    /// An elliptic-curve key is encoded with explicit parameters or a compressed point.
    CurveEncoding,
    /// The key is of a type or size that is not supported.
    #[non_exhaustive]
    UnsupportedKey {
        /// What the key is, such as "a DSA key".
        found: String,
    },
    /// The passphrase does not open the key.
    WrongPassphrase,
    /// The key is encrypted or packed in a way that is not supported.
    Encryption,
    /// A PKCS#12 archive holds no private key, or several.
    #[non_exhaustive]
    KeysInArchive {
        /// How many it holds.
        found: usize,
    },
    /// The input is one of Java's own key stores (JKS or JCEKS).
    JavaKeyStore,
    /// The input is a PKCS#11 URI, which names a key and holds none.
    Pkcs11Uri,
    /// The key needs a feature of this crate that is not turned on.
    #[non_exhaustive]
    NeedsFeature {
        /// What the key is, such as "a P-521 private key".
        found: &'static str,
        /// The feature's name.
        feature: &'static str,
    },
}

impl KeyError {
    pub(crate) fn unsupported(found: impl Into<String>) -> Self {
        Self::UnsupportedKey { found: found.into() }
    }
}

impl fmt::Display for KeyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "found nothing; give the key or certificate as PEM, base64 or DER",
            Self::Unrecognized => {
                "found no key or certificate in PEM, base64 or DER; give the content of the file, not its name or a \
                 fingerprint"
            }
            Self::Damaged => {
                "found a key or certificate that is cut off or altered; copy it again, from its first line to its last"
            }
            Self::KeyGivenForCertificate => {
                "found a private key where a certificate belongs; give the text that starts with BEGIN CERTIFICATE"
            }
            Self::CertificateGivenForKey => {
                "found a certificate where a private key belongs; give the text whose first line ends in PRIVATE KEY"
            }
            Self::PublicKeyOnly => "found a bare public key; give the certificate or private key that it belongs to",
            Self::SigningRequest => {
                "found a certificate signing request; give the certificate issued for it, or the private key that \
                 made it"
            }
            Self::Passphrase if cfg!(feature = "encrypted-keys") => {
                "found a private key that is protected by a passphrase; give that in sp.privateKeyPassphrase, or to \
                 `PrivateKey::parse_encrypted`"
            }
            Self::Passphrase => {
                "found a private key that is protected by a passphrase; turn on samlproof's feature \
                 \"encrypted-keys\", or decrypt it with `openssl pkey -in FILE -out key.pem`"
            }
            Self::Pkcs12 if cfg!(feature = "encrypted-keys") => {
                "found a PKCS#12 archive (.p12, .pfx); give the SP's own in sp.privateKey, with its passphrase in \
                 sp.privateKeyPassphrase, and unpack any other with `openssl pkcs12 -legacy -in FILE -nodes -out both.pem`"
            }
            Self::Pkcs12 => {
                "found a PKCS#12 archive (.p12, .pfx); turn on samlproof's feature \"encrypted-keys\", or unpack it \
                 with `openssl pkcs12 -legacy -in FILE -nodes -out both.pem`"
            }
            Self::Pkcs7 => "found PKCS#7 (.p7b) with no certificate that can be read; export the certificates again",
            Self::WrongPassphrase => "the passphrase is wrong; give the one that the key was encrypted with",
            Self::Encryption => {
                "found a key that is encrypted or packed in a way that is not supported; rewrite a PEM key with \
                 `openssl pkey -provider default -provider legacy -in FILE -aes256 -out key.pem`, and an archive with \
                 `openssl pkcs12 -legacy -in FILE -out both.pem`"
            }
            Self::KeysInArchive { found } => {
                return write!(f, "found a PKCS#12 archive with {found} private keys; export one that has exactly one");
            }
            Self::JavaKeyStore => {
                "found a Java key store (JKS or JCEKS); convert it with \
                 `keytool -importkeystore -srckeystore FILE -destkeystore sp.p12 -deststoretype PKCS12`, or take a \
                 certificate from it with `keytool -exportcert -rfc -keystore FILE -alias NAME`"
            }
            Self::Pkcs11Uri if cfg!(feature = "pkcs11") => {
                "found a PKCS#11 URI, which only sp.privateKey, sp.privateKeyNew and `Pkcs11Key::open` take; give the \
                 key or certificate itself"
            }
            Self::Pkcs11Uri => "found a PKCS#11 URI, which needs samlproof's feature \"pkcs11\"; turn it on",
            Self::NeedsFeature { found, feature } => {
                return write!(f, "found {found}, which needs samlproof's feature \"{feature}\"; turn it on");
            }
            Self::OpenSsh => "found a key in OpenSSH's format; convert a copy with `ssh-keygen -p -m PKCS8 -f FILE`",
            Self::CurveEncoding => {
                "found an elliptic-curve key without a named curve or an uncompressed public point; rewrite the key \
                 with `openssl ec -in FILE -param_enc named_curve -conv_form uncompressed`, and make any certificate \
                 from that"
            }
            Self::UnsupportedKey { found } => {
                return write!(
                    f,
                    "found {found}, which is not supported; use RSA of 2048 to 8192 bits, P-256, P-384 or P-521"
                );
            }
        })
    }
}

impl std::error::Error for KeyError {}

/// A failure to sign, encrypt, decrypt or draw random bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CryptoError(String);

impl CryptoError {
    /// An error with this text, for a [`Signer`](super::Signer) or [`Decryptor`](super::Decryptor) to return.
    ///
    /// The text may be logged, so keep secrets out of it.
    pub fn new(message: impl fmt::Display) -> Self {
        Self(message.to_string())
    }

    /// The one error for every failure to decrypt: telling them apart would make a padding oracle.
    pub fn decryption() -> Self {
        Self::new("decryption failed")
    }
}

impl fmt::Display for CryptoError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for CryptoError {}
