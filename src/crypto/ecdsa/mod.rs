//! ECDSA. ring does the pairs of curve and digest that it has, and the feature `full-ecdsa` adds the others.

#[cfg(feature = "full-ecdsa")]
mod full;
mod key;
pub(super) mod value;

use ring::signature::{self as ring_signature, EcdsaVerificationAlgorithm, UnparsedPublicKey};

#[cfg(any(test, feature = "test-idp"))]
pub(super) use self::key::signing_in_ring;
pub(super) use self::key::{EcKey, signs};
use super::{DigestAlgorithm, KeyKind};

/// Whether this build verifies with `digest` on `curve`.
pub(super) fn verifies(curve: KeyKind, digest: DigestAlgorithm) -> bool {
    cfg!(feature = "full-ecdsa") || in_ring(curve, digest).is_some()
}

/// Verifies `r` then `s`. Both libraries check with every use that `point` is on the curve.
pub(super) fn verify(curve: KeyKind, point: &[u8], digest: DigestAlgorithm, message: &[u8], signature: &[u8]) -> bool {
    let Some(raw) = value::padded(curve, signature) else { return false };
    match in_ring(curve, digest) {
        Some(algorithm) => value::to_der(&raw)
            .is_some_and(|der| UnparsedPublicKey::new(algorithm, point).verify(message, &der).is_ok()),
        #[cfg(feature = "full-ecdsa")]
        None => full::verify(curve, point, &digest.digest(message), &raw).is_some(),
        #[cfg(not(feature = "full-ecdsa"))]
        None => false,
    }
}

/// Verifies a value in DER, as X.509 and TLS have it.
#[cfg(all(feature = "fetch", feature = "full-ecdsa"))]
pub(crate) fn verify_ecdsa_der(
    curve: KeyKind,
    point: &[u8],
    digest: DigestAlgorithm,
    message: &[u8],
    der: &[u8],
) -> bool {
    value::from_der(curve, der).is_some_and(|raw| verify(curve, point, digest, message, &raw))
}

/// Only for values in DER does ring pair each of its curves with both digests.
fn in_ring(curve: KeyKind, digest: DigestAlgorithm) -> Option<&'static EcdsaVerificationAlgorithm> {
    match (curve, digest) {
        (KeyKind::P256, DigestAlgorithm::Sha256) => Some(&ring_signature::ECDSA_P256_SHA256_ASN1),
        (KeyKind::P256, DigestAlgorithm::Sha384) => Some(&ring_signature::ECDSA_P256_SHA384_ASN1),
        (KeyKind::P384, DigestAlgorithm::Sha256) => Some(&ring_signature::ECDSA_P384_SHA256_ASN1),
        (KeyKind::P384, DigestAlgorithm::Sha384) => Some(&ring_signature::ECDSA_P384_SHA384_ASN1),
        _ => None,
    }
}
