//! Hash functions.

use ring::digest as ring_digest;
use rsa::sha2::{Digest, Sha224};

/// A hash function, for references, fingerprints and OAEP.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DigestAlgorithm {
    /// SHA-1. It is broken for signatures, and ordinary inside OAEP.
    Sha1,
    /// SHA-256.
    #[default]
    Sha256,
    /// SHA-384.
    Sha384,
    /// SHA-512.
    Sha512,
    /// SHA-224.
    Sha224,
}

impl DigestAlgorithm {
    pub(crate) const ALL: [Self; 5] = [Self::Sha256, Self::Sha384, Self::Sha512, Self::Sha224, Self::Sha1];

    /// The identifier in a `DigestMethod`.
    pub fn uri(self) -> &'static str {
        match self {
            Self::Sha1 => "http://www.w3.org/2000/09/xmldsig#sha1",
            Self::Sha224 => "http://www.w3.org/2001/04/xmldsig-more#sha224",
            Self::Sha256 => "http://www.w3.org/2001/04/xmlenc#sha256",
            Self::Sha384 => "http://www.w3.org/2001/04/xmldsig-more#sha384",
            Self::Sha512 => "http://www.w3.org/2001/04/xmlenc#sha512",
        }
    }

    pub(crate) fn from_uri(uri: &str) -> Option<Self> {
        // XML Encryption 1.1 has a name of its own for SHA-384.
        let alias = (uri == "http://www.w3.org/2001/04/xmlenc#sha384").then_some(Self::Sha384);
        Self::ALL.into_iter().find(|algorithm| algorithm.uri() == uri).or(alias)
    }

    /// The identifier of MGF1 over this hash (XML Encryption 1.1 §5.5.2).
    pub(crate) fn mgf_uri(self) -> &'static str {
        match self {
            Self::Sha1 => "http://www.w3.org/2009/xmlenc11#mgf1sha1",
            Self::Sha224 => "http://www.w3.org/2009/xmlenc11#mgf1sha224",
            Self::Sha256 => "http://www.w3.org/2009/xmlenc11#mgf1sha256",
            Self::Sha384 => "http://www.w3.org/2009/xmlenc11#mgf1sha384",
            Self::Sha512 => "http://www.w3.org/2009/xmlenc11#mgf1sha512",
        }
    }

    pub(crate) fn from_mgf_uri(uri: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|algorithm| algorithm.mgf_uri() == uri)
    }

    /// The length of a digest, in bytes.
    pub(crate) fn output_len(self) -> usize {
        self.in_ring().map_or(Sha224::output_size(), ring_digest::Algorithm::output_len)
    }

    pub(crate) fn digest(self, bytes: &[u8]) -> Vec<u8> {
        let mut hasher = self.hasher();
        hasher.update(bytes);
        hasher.finish()
    }

    pub(crate) fn hasher(self) -> Hasher {
        Hasher(match self.in_ring() {
            Some(algorithm) => State::Ring(ring_digest::Context::new(algorithm)),
            None => State::Sha224(Sha224::new()),
        })
    }

    fn in_ring(self) -> Option<&'static ring_digest::Algorithm> {
        match self {
            Self::Sha1 => Some(&ring_digest::SHA1_FOR_LEGACY_USE_ONLY),
            Self::Sha224 => None,
            Self::Sha256 => Some(&ring_digest::SHA256),
            Self::Sha384 => Some(&ring_digest::SHA384),
            Self::Sha512 => Some(&ring_digest::SHA512),
        }
    }
}

/// Evaluates `$body` with `$name` as the hash's type, because `rsa` takes hashes only as type parameters.
macro_rules! with_hash_type {
    ($algorithm:expr, $name:ident => $body:expr) => {
        match $algorithm {
            $crate::crypto::DigestAlgorithm::Sha1 => {
                type $name = ::sha1::Sha1;
                $body
            }
            $crate::crypto::DigestAlgorithm::Sha224 => {
                type $name = ::rsa::sha2::Sha224;
                $body
            }
            $crate::crypto::DigestAlgorithm::Sha256 => {
                type $name = ::rsa::sha2::Sha256;
                $body
            }
            $crate::crypto::DigestAlgorithm::Sha384 => {
                type $name = ::rsa::sha2::Sha384;
                $body
            }
            $crate::crypto::DigestAlgorithm::Sha512 => {
                type $name = ::rsa::sha2::Sha512;
                $body
            }
        }
    };
}
pub(super) use with_hash_type;

/// A digest of input that comes in pieces.
pub(crate) struct Hasher(State);

enum State {
    Ring(ring_digest::Context),
    Sha224(Sha224),
}

impl Hasher {
    pub(crate) fn update(&mut self, bytes: &[u8]) {
        match &mut self.0 {
            State::Ring(context) => context.update(bytes),
            State::Sha224(state) => state.update(bytes),
        }
    }

    pub(crate) fn finish(self) -> Vec<u8> {
        match self.0 {
            State::Ring(context) => context.finish().as_ref().to_vec(),
            State::Sha224(state) => state.finalize().to_vec(),
        }
    }
}

/// Eight hexadecimal digits that tell one text from another. They are part of released names, so they must not change.
#[cfg(feature = "web")]
pub(crate) fn short_digest(text: &str) -> String {
    hex(&DigestAlgorithm::Sha256.digest(text.as_bytes())).chars().take(8).collect()
}

/// Lower-case hexadecimal.
pub(crate) fn hex(bytes: &[u8]) -> String {
    let nibbles = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0xF]);
    nibbles.filter_map(|nibble| char::from_digit(nibble.into(), 16)).collect()
}
