//! The closed list of signature algorithms.

use super::{DigestAlgorithm, KeyKind, ecdsa};

/// A signature algorithm. There is no HMAC, so a public key can never be mistaken for a shared secret.
///
/// Without the feature `full-ecdsa`, ECDSA verifies with SHA-256 and SHA-384 on P-256 and P-384, and a
/// [`PrivateKey`](super::PrivateKey) signs with the digest of its curve's size. With it, any digest goes with any curve.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SignatureAlgorithm {
    /// RSASSA-PKCS1-v1_5 with SHA-1, for old IdPs only.
    RsaSha1,
    /// RSASSA-PKCS1-v1_5 with SHA-256.
    RsaSha256,
    /// RSASSA-PKCS1-v1_5 with SHA-384.
    RsaSha384,
    /// RSASSA-PKCS1-v1_5 with SHA-512.
    RsaSha512,
    /// ECDSA with SHA-256.
    EcdsaSha256,
    /// ECDSA with SHA-384.
    EcdsaSha384,
    /// ECDSA with SHA-512.
    EcdsaSha512,
    /// ECDSA with SHA-224.
    EcdsaSha224,
    /// RSASSA-PKCS1-v1_5 with SHA-224.
    RsaSha224,
    /// RSASSA-PSS with SHA-256 for the message and for MGF1, and a salt as long as the digest (RFC 9231 §2.3.10).
    RsaPssSha256,
    /// The same with SHA-384.
    RsaPssSha384,
    /// The same with SHA-512.
    RsaPssSha512,
    /// The same with SHA-224.
    RsaPssSha224,
    /// The same with SHA-1, for old IdPs only.
    RsaPssSha1,
    /// RSASSA-PSS under the identifier that takes parameters (RFC 9231 §2.3.9). It signs with their defaults, which
    /// are those of [`RsaPssSha256`](Self::RsaPssSha256).
    RsaPss,
}

/// All that determines how a signature is computed. Keys sign and verify by this, never by a digest alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scheme {
    Pkcs1(DigestAlgorithm),
    Pss(Pss),
    Ecdsa(DigestAlgorithm),
}

/// The parameters of RSASSA-PSS (RFC 8017 §A.2.3).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Pss {
    pub(crate) digest: DigestAlgorithm,
    /// The hash inside MGF1.
    pub(crate) mask: DigestAlgorithm,
    pub(crate) salt_len: usize,
}

impl SignatureAlgorithm {
    /// In order of preference.
    pub(crate) const ALL: [Self; 15] = [
        Self::RsaSha256,
        Self::RsaSha384,
        Self::RsaSha512,
        Self::EcdsaSha256,
        Self::EcdsaSha384,
        Self::EcdsaSha512,
        Self::RsaPssSha256,
        Self::RsaPssSha384,
        Self::RsaPssSha512,
        Self::RsaPss,
        Self::RsaSha224,
        Self::EcdsaSha224,
        Self::RsaPssSha224,
        Self::RsaSha1,
        Self::RsaPssSha1,
    ];

    /// The identifier in a `SignatureMethod` or a `SigAlg` parameter.
    pub fn uri(self) -> &'static str {
        match self {
            Self::RsaSha1 => "http://www.w3.org/2000/09/xmldsig#rsa-sha1",
            Self::RsaSha224 => "http://www.w3.org/2001/04/xmldsig-more#rsa-sha224",
            Self::RsaSha256 => "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256",
            Self::RsaSha384 => "http://www.w3.org/2001/04/xmldsig-more#rsa-sha384",
            Self::RsaSha512 => "http://www.w3.org/2001/04/xmldsig-more#rsa-sha512",
            Self::EcdsaSha224 => "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha224",
            Self::EcdsaSha256 => "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256",
            Self::EcdsaSha384 => "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha384",
            Self::EcdsaSha512 => "http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha512",
            Self::RsaPssSha1 => "http://www.w3.org/2007/05/xmldsig-more#sha1-rsa-MGF1",
            Self::RsaPssSha224 => "http://www.w3.org/2007/05/xmldsig-more#sha224-rsa-MGF1",
            Self::RsaPssSha256 => "http://www.w3.org/2007/05/xmldsig-more#sha256-rsa-MGF1",
            Self::RsaPssSha384 => "http://www.w3.org/2007/05/xmldsig-more#sha384-rsa-MGF1",
            Self::RsaPssSha512 => "http://www.w3.org/2007/05/xmldsig-more#sha512-rsa-MGF1",
            Self::RsaPss => "http://www.w3.org/2007/05/xmldsig-more#rsa-pss",
        }
    }

    /// The hash of the message.
    pub fn digest(self) -> DigestAlgorithm {
        Scheme::from(self).digest()
    }

    pub(crate) fn from_uri(uri: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|algorithm| algorithm.uri() == uri)
    }

    /// What this build verifies from any IdP, in order of preference.
    pub(crate) fn verifiable() -> impl Iterator<Item = Self> {
        let is_built = |algorithm: &Self| !Scheme::from(*algorithm).needs_full_ecdsa(KeyKind::P256);
        Self::ALL.into_iter().filter(|algorithm| algorithm.digest() != DigestAlgorithm::Sha1).filter(is_built)
    }

    /// Whether this algorithm is defined for such a key.
    pub(crate) fn fits(self, key: KeyKind) -> bool {
        Scheme::from(self).fits(key)
    }

    pub(crate) fn is_pss(self) -> bool {
        matches!(self.into(), Scheme::Pss(_))
    }
}

impl From<SignatureAlgorithm> for Scheme {
    fn from(algorithm: SignatureAlgorithm) -> Self {
        use DigestAlgorithm::{Sha1, Sha224, Sha256, Sha384, Sha512};
        match algorithm {
            SignatureAlgorithm::RsaSha1 => Self::Pkcs1(Sha1),
            SignatureAlgorithm::RsaSha224 => Self::Pkcs1(Sha224),
            SignatureAlgorithm::RsaSha256 => Self::Pkcs1(Sha256),
            SignatureAlgorithm::RsaSha384 => Self::Pkcs1(Sha384),
            SignatureAlgorithm::RsaSha512 => Self::Pkcs1(Sha512),
            SignatureAlgorithm::EcdsaSha224 => Self::Ecdsa(Sha224),
            SignatureAlgorithm::EcdsaSha256 => Self::Ecdsa(Sha256),
            SignatureAlgorithm::EcdsaSha384 => Self::Ecdsa(Sha384),
            SignatureAlgorithm::EcdsaSha512 => Self::Ecdsa(Sha512),
            SignatureAlgorithm::RsaPssSha1 => Self::Pss(Pss::usual(Sha1)),
            SignatureAlgorithm::RsaPssSha224 => Self::Pss(Pss::usual(Sha224)),
            SignatureAlgorithm::RsaPssSha256 | SignatureAlgorithm::RsaPss => Self::Pss(Pss::usual(Sha256)),
            SignatureAlgorithm::RsaPssSha384 => Self::Pss(Pss::usual(Sha384)),
            SignatureAlgorithm::RsaPssSha512 => Self::Pss(Pss::usual(Sha512)),
        }
    }
}

impl Scheme {
    pub(crate) fn digest(self) -> DigestAlgorithm {
        match self {
            Self::Pkcs1(digest) | Self::Pss(Pss { digest, .. }) | Self::Ecdsa(digest) => digest,
        }
    }

    pub(super) fn fits(self, key: KeyKind) -> bool {
        match key {
            KeyKind::Rsa { .. } => matches!(self, Self::Pkcs1(_) | Self::Pss(_)),
            KeyKind::RsaPss { .. } => matches!(self, Self::Pss(_)),
            KeyKind::P256 | KeyKind::P384 | KeyKind::P521 => matches!(self, Self::Ecdsa(_)),
        }
    }

    /// Whether only the lack of the feature `full-ecdsa` keeps such a key from verifying.
    pub(crate) fn needs_full_ecdsa(self, key: KeyKind) -> bool {
        matches!(self, Self::Ecdsa(digest) if self.fits(key) && !ecdsa::verifies(key, digest))
    }
}

impl Pss {
    /// One hash for the message and the mask, and a salt of its length.
    pub(crate) fn usual(digest: DigestAlgorithm) -> Self {
        Self { digest, mask: digest, salt_len: digest.output_len() }
    }

    pub(super) fn is_usual(self) -> bool {
        self == Self::usual(self.digest)
    }
}
