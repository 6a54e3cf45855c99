//! Any digest on any of the three curves, by the RustCrypto crates. Each function takes the digest, not the message.

use rsa::signature::hazmat::{PrehashVerifier, RandomizedPrehashSigner};

use crate::crypto::KeyKind;
use crate::crypto::random::SystemRng;

/// Evaluates `$body` with `$name` as the curve's `ecdsa` module.
macro_rules! with_curve {
    ($curve:expr, $name:ident => $body:expr) => {
        match $curve {
            KeyKind::P256 => {
                use p256::ecdsa as $name;
                $body
            }
            KeyKind::P384 => {
                use p384::ecdsa as $name;
                $body
            }
            KeyKind::P521 => {
                use p521::ecdsa as $name;
                $body
            }
            KeyKind::Rsa { .. } | KeyKind::RsaPss { .. } => None,
        }
    };
}

pub(super) fn verify(curve: KeyKind, point: &[u8], digest: &[u8], signature: &[u8]) -> Option<()> {
    with_curve!(curve, on => {
        let signature = on::Signature::from_slice(signature).ok()?;
        on::VerifyingKey::from_sec1_bytes(point).ok()?.verify_prehash(digest, &signature).ok()
    })
}

/// The nonce comes from the key, the digest and random bytes (RFC 6979 §3.6).
pub(super) fn sign(curve: KeyKind, scalar: &[u8], digest: &[u8]) -> Option<Vec<u8>> {
    with_curve!(curve, on => {
        let key = on::SigningKey::from_slice(scalar).ok()?;
        let signature: on::Signature = key.sign_prehash_with_rng(&mut SystemRng, digest).ok()?;
        Some(signature.to_bytes().to_vec())
    })
}

/// The uncompressed public point of a private key.
pub(super) fn point_of(curve: KeyKind, scalar: &[u8]) -> Option<Vec<u8>> {
    with_curve!(curve, on => {
        Some(on::SigningKey::from_slice(scalar).ok()?.verifying_key().to_sec1_point(false).as_bytes().to_vec())
    })
}
