//! The type and size of a key.

use std::fmt;

use super::SignatureAlgorithm;

/// The type and size of a key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum KeyKind {
    /// RSA. Keys from 1024 to 8192 bits load.
    Rsa {
        /// The length of the modulus.
        bits: usize,
    },
    /// NIST P-256, also called prime256v1 and secp256r1.
    P256,
    /// NIST P-384, also called secp384r1.
    P384,
    /// NIST P-521, also called secp521r1. Signing and verifying with it need the feature `full-ecdsa`.
    P521,
    /// RSA that its owner has restricted to PSS signatures (RFC 4055 §1.2). It does not decrypt.
    RsaPss {
        /// The length of the modulus.
        bits: usize,
    },
}

impl KeyKind {
    /// Whether this is RSA under 2048 bits. Some generators multiply two 1024-bit primes into a modulus that is
    /// one bit short, and that counts as 2048.
    pub(crate) fn is_weak(self) -> bool {
        matches!(self, Self::Rsa { bits: ..2047 } | Self::RsaPss { bits: ..2047 })
    }

    pub(crate) fn default_algorithm(self) -> SignatureAlgorithm {
        match self {
            Self::Rsa { .. } => SignatureAlgorithm::RsaSha256,
            Self::P256 => SignatureAlgorithm::EcdsaSha256,
            Self::P384 => SignatureAlgorithm::EcdsaSha384,
            Self::P521 => SignatureAlgorithm::EcdsaSha512,
            Self::RsaPss { .. } => SignatureAlgorithm::RsaPssSha256,
        }
    }

    /// The end of a sentence that says what to do about an algorithm that such a key does not sign with.
    pub(crate) fn cannot_sign(self, algorithm: SignatureAlgorithm) -> String {
        let or_else = if algorithm.fits(self) { ", or turn on samlproof's feature \"full-ecdsa\"" } else { "" };
        format!("cannot sign with {}; use {}{or_else}", algorithm.uri(), self.default_algorithm().uri())
    }

    /// The length in bytes of a coordinate or scalar on the curve, or of the RSA modulus.
    pub(super) fn number_len(self) -> usize {
        match self {
            Self::Rsa { bits } | Self::RsaPss { bits } => bits.div_ceil(8),
            Self::P256 => 32,
            Self::P384 => 48,
            Self::P521 => 66,
        }
    }
}

impl fmt::Display for KeyKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rsa { bits } => write!(f, "RSA-{bits}"),
            Self::P256 => f.write_str("P-256"),
            Self::P384 => f.write_str("P-384"),
            Self::P521 => f.write_str("P-521"),
            Self::RsaPss { bits } => write!(f, "RSA-PSS-{bits}"),
        }
    }
}
