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
    /// The input is a PKCS#7 bundle (`.p7b`).
    Pkcs7,
    /// The private key is in OpenSSH's own format.
    OpenSsh,
    /// An elliptic-curve key is encoded with explicit parameters, a compressed point, or no public point.
    CurveEncoding,
    /// The key is of a type or size that is not supported.
    #[non_exhaustive]
    UnsupportedKey {
        /// What the key is, such as "a DSA key".
        found: String,
    },
}

impl KeyError {
    pub(super) fn unsupported(found: impl Into<String>) -> Self {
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
            Self::Passphrase => {
                "found a private key that is protected by a passphrase; decrypt it with \
                 `openssl pkey -in FILE -out key.pem`"
            }
            Self::Pkcs12 => {
                "found a PKCS#12 archive (.p12, .pfx); unpack it with `openssl pkcs12 -in FILE -nodes -out both.pem`"
            }
            Self::Pkcs7 => {
                "found a PKCS#7 bundle (.p7b); unpack it with `openssl pkcs7 -in FILE -print_certs`, adding \
                 `-inform der` if it is binary"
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
                    "found {found}, which is not supported; use RSA of 2048 to 8192 bits, P-256 or P-384"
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
