//! An RSA public key, and which library verifies each scheme with it.

use ring::signature::{self as ring_signature, RsaParameters, RsaPublicKeyComponents};
use rsa::BoxedUint;
use rsa::traits::PublicKeyParts;

use super::der::{self, AnyRef};
use super::digest::with_hash_type;
use super::{DigestAlgorithm, KeyError, KeyKind, Pss, Scheme, rsa_padding};

/// The numbers are big-endian, without leading zeros.
pub(super) struct RsaPublic {
    pub(super) modulus: Vec<u8>,
    pub(super) exponent: Vec<u8>,
    /// Whether its owner has declared it a key for PSS alone (RFC 4055 §1.2).
    pub(super) is_for_pss: bool,
    /// For RSA-SHA256, which nearly every login has. Made on first use, since most keys of an aggregate see none.
    /// It never changes once made, and the public types that hold a key must stay unwind safe.
    #[cfg(feature = "aws-lc-rs")]
    prepared: std::panic::AssertUnwindSafe<std::sync::OnceLock<Option<Box<aws_lc_rs::signature::ParsedPublicKey>>>>,
}

impl RsaPublic {
    pub(super) fn read(modulus: AnyRef<'_>, exponent: AnyRef<'_>, is_for_pss: bool) -> Result<Self, KeyError> {
        let odd = |number| der::unsigned(number).filter(|digits| digits.last().is_some_and(|last| last % 2 == 1));
        let (modulus, exponent) = odd(modulus).zip(odd(exponent)).ok_or(KeyError::Damaged)?;
        match (bit_len(modulus), bit_len(exponent)) {
            // ring and `rsa` both take exponents from 3 to 2³³ − 1.
            (1024..=8192, 2..=33) => Ok(Self {
                modulus: modulus.to_vec(),
                exponent: exponent.to_vec(),
                is_for_pss,
                #[cfg(feature = "aws-lc-rs")]
                prepared: Default::default(),
            }),
            (1024..=8192, bits) => Err(KeyError::unsupported(format!("an RSA key with a {bits}-bit public exponent"))),
            (bits, _) => Err(KeyError::unsupported(format!("an RSA key of {bits} bits"))),
        }
    }

    pub(super) fn kind(&self) -> KeyKind {
        let bits = bit_len(&self.modulus);
        if self.is_for_pss { KeyKind::RsaPss { bits } } else { KeyKind::Rsa { bits } }
    }

    pub(super) fn verify(&self, scheme: Scheme, message: &[u8], signature: &[u8]) -> bool {
        #[cfg(feature = "aws-lc-rs")]
        if scheme == Scheme::Pkcs1(DigestAlgorithm::Sha256)
            && let Some(key) = self.prepared()
        {
            return key.verify_sig(message, signature).is_ok();
        }
        if let Some(parameters) = self.in_ring(scheme) {
            let key = RsaPublicKeyComponents { n: &self.modulus, e: &self.exponent };
            return key.verify(parameters, message, signature).is_ok();
        }
        match scheme {
            Scheme::Pkcs1(digest) => self.to_rsa().is_some_and(|key| {
                let padding = with_hash_type!(digest, D => rsa::Pkcs1v15Sign::new::<D>());
                key.verify(padding, &digest.digest(message), signature).is_ok()
            }),
            Scheme::Pss(pss) => self.verify_any_pss(pss, message, signature) == Some(true),
            Scheme::Ecdsa(_) => false,
        }
    }

    fn in_ring(&self, scheme: Scheme) -> Option<&'static RsaParameters> {
        use DigestAlgorithm::{Sha1, Sha256, Sha384, Sha512};
        Some(match scheme {
            Scheme::Pkcs1(Sha1) => &ring_signature::RSA_PKCS1_1024_8192_SHA1_FOR_LEGACY_USE_ONLY,
            Scheme::Pkcs1(Sha256) => &ring_signature::RSA_PKCS1_1024_8192_SHA256_FOR_LEGACY_USE_ONLY,
            Scheme::Pkcs1(Sha512) => &ring_signature::RSA_PKCS1_1024_8192_SHA512_FOR_LEGACY_USE_ONLY,
            _ if self.kind().is_weak() => return None,
            Scheme::Pkcs1(Sha384) => &ring_signature::RSA_PKCS1_2048_8192_SHA384,
            Scheme::Pss(pss) if pss == Pss::usual(Sha256) => &ring_signature::RSA_PSS_2048_8192_SHA256,
            Scheme::Pss(pss) if pss == Pss::usual(Sha384) => &ring_signature::RSA_PSS_2048_8192_SHA384,
            Scheme::Pss(pss) if pss == Pss::usual(Sha512) => &ring_signature::RSA_PSS_2048_8192_SHA512,
            _ => return None,
        })
    }

    #[cfg(feature = "aws-lc-rs")]
    fn prepared(&self) -> Option<&aws_lc_rs::signature::ParsedPublicKey> {
        let key = aws_lc_rs::rsa::PublicKeyComponents { n: &self.modulus, e: &self.exponent };
        let parameters = &aws_lc_rs::signature::RSA_PKCS1_1024_8192_SHA256_FOR_LEGACY_USE_ONLY;
        self.prepared.get_or_init(|| key.to_parsed_public_key(parameters).ok().map(Box::new)).as_deref()
    }

    /// RSASSA-PSS-VERIFY (RFC 8017 §8.1.2).
    fn verify_any_pss(&self, pss: Pss, message: &[u8], signature: &[u8]) -> Option<bool> {
        if signature.len() != self.modulus.len() || signature >= self.modulus.as_slice() {
            return None;
        }
        let key = self.to_rsa()?;
        let number = BoxedUint::from_be_slice(signature, key.n_bits_precision()).ok()?;
        let mut wide = rsa::hazmat::rsa_encrypt(&key, &number).ok()?.to_be_bytes();
        let start = wide.len().checked_sub(signature.len())?;
        rsa_padding::pss_holds(wide.get_mut(start..)?, bit_len(&self.modulus), pss, message)
    }

    /// Made on demand: it costs a long division, and most certificates only ever verify through ring.
    pub(super) fn to_rsa(&self) -> Option<rsa::PublicKey> {
        let number = |digits: &[u8]| BoxedUint::from_be_slice_vartime(digits);
        rsa::PublicKey::new(number(&self.modulus), number(&self.exponent)).ok()
    }
}

impl PartialEq for RsaPublic {
    fn eq(&self, other: &Self) -> bool {
        (&self.modulus, &self.exponent) == (&other.modulus, &other.exponent)
    }
}

impl Eq for RsaPublic {}

fn bit_len(number: &[u8]) -> usize {
    number.first().map_or(0, |first| number.len().saturating_mul(8) - first.leading_zeros() as usize)
}
