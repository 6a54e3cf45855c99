//! An elliptic-curve private key.

use ring::rand::SystemRandom;
use ring::signature::{self as ring_signature, EcdsaKeyPair, EcdsaSigningAlgorithm};
use zeroize::Zeroizing;

use crate::crypto::der::{self, Tag};
use crate::crypto::public_key::{PublicKey, named_curve};
use crate::crypto::{DigestAlgorithm, KeyError, KeyKind};

pub(in crate::crypto) struct EcKey {
    curve: KeyKind,
    /// ring signs on P-256 and P-384, each with the digest of its size.
    usual: Option<EcdsaKeyPair>,
    #[cfg(feature = "full-ecdsa")]
    scalar: Zeroizing<Vec<u8>>,
}

impl EcKey {
    /// Reads an ECPrivateKey (RFC 5915 §3). Inside PKCS#8, the wrapper names the curve.
    pub(in crate::crypto) fn read(bytes: &[u8], curve: Option<KeyKind>) -> Result<(Self, PublicKey), KeyError> {
        let fields = der::sequence(bytes);
        let optional = |number| {
            let wrapper = fields.iter().find_map(|field| der::content(*field, der::explicit(number)))?;
            der::elements(wrapper).next()
        };
        let digits = fields.get(1).and_then(|field| der::content(*field, Tag::OctetString)).ok_or(KeyError::Damaged)?;
        let curve = curve.map_or_else(|| named_curve(optional(0)), Ok)?;

        // Encoders have both dropped leading zeros and added one.
        let mut scalar = Zeroizing::new(vec![0; curve.number_len()]);
        if digits.iter().rev().skip(scalar.len()).any(|digit| *digit != 0) {
            return Err(KeyError::Damaged);
        }
        scalar.iter_mut().rev().zip(digits.iter().rev()).for_each(|(to, from)| *to = *from);
        // A point that does not parse is no absent point: nothing would show that the scalar is whole.
        let is_tagged = |field: &der::AnyRef<'_>| der::content(*field, der::explicit(0)).is_some();
        let stated = optional(1).and_then(der::bit_string);
        if stated.is_none() && !(fields.iter().skip(2).all(is_tagged) && der::is_whole(bytes)) {
            return Err(KeyError::Damaged);
        }
        let point = point(curve, &scalar, stated)?;
        let public = PublicKey::ec(curve, &point)?;
        let usual = signing_in_ring(curve).map(|algorithm| {
            EcdsaKeyPair::from_private_key_and_public_key(algorithm, &scalar, &point, &SystemRandom::new())
        });
        let key = Self {
            curve,
            usual: usual.transpose().map_err(|_| KeyError::Damaged)?,
            #[cfg(feature = "full-ecdsa")]
            scalar,
        };
        Ok((key, public))
    }

    pub(in crate::crypto) fn sign(&self, digest: DigestAlgorithm, message: &[u8]) -> Option<Vec<u8>> {
        match self.usual.as_ref().filter(|_| digest == self.curve.default_algorithm().digest()) {
            Some(pair) => Some(pair.sign(&SystemRandom::new(), message).ok()?.as_ref().to_vec()),
            #[cfg(feature = "full-ecdsa")]
            None => super::full::sign(self.curve, &self.scalar, &digest.digest(message)),
            #[cfg(not(feature = "full-ecdsa"))]
            None => None,
        }
    }
}

/// The public point, which must belong to the scalar. Java's keys do not state it.
#[cfg(feature = "full-ecdsa")]
fn point(curve: KeyKind, scalar: &[u8], stated: Option<&[u8]>) -> Result<Vec<u8>, KeyError> {
    let computed = super::full::point_of(curve, scalar).ok_or(KeyError::Damaged)?;
    match stated {
        Some(stated) if PublicKey::ec(curve, stated)? != PublicKey::ec(curve, &computed)? => Err(KeyError::Damaged),
        _ => Ok(computed),
    }
}

/// ring cannot compute the point, only check it.
#[cfg(not(feature = "full-ecdsa"))]
fn point(curve: KeyKind, _scalar: &[u8], stated: Option<&[u8]>) -> Result<Vec<u8>, KeyError> {
    let needs = |found| KeyError::NeedsFeature { found, feature: "full-ecdsa" };
    signing_in_ring(curve).ok_or(needs("a P-521 private key"))?;
    stated.map(<[u8]>::to_vec).ok_or(needs("an elliptic-curve key without its public point"))
}

/// Whether this build signs with `digest` on `curve`.
pub(in crate::crypto) fn signs(curve: KeyKind, digest: DigestAlgorithm) -> bool {
    cfg!(feature = "full-ecdsa") || digest == curve.default_algorithm().digest()
}

pub(in crate::crypto) fn signing_in_ring(curve: KeyKind) -> Option<&'static EcdsaSigningAlgorithm> {
    match curve {
        KeyKind::P256 => Some(&ring_signature::ECDSA_P256_SHA256_FIXED_SIGNING),
        KeyKind::P384 => Some(&ring_signature::ECDSA_P384_SHA384_FIXED_SIGNING),
        _ => None,
    }
}
