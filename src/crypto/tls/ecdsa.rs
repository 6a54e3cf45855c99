//! The signatures that ring lacks, for certificate chains: P-521, and SHA-512 on any curve.

use rustls::SignatureScheme;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{AlgorithmIdentifier, InvalidSignature, SignatureVerificationAlgorithm, alg_id};

use crate::crypto::DigestAlgorithm::{Sha256, Sha384, Sha512};
use crate::crypto::{self, DigestAlgorithm, KeyKind};

type Curve = (KeyKind, AlgorithmIdentifier);

const P256: Curve = (KeyKind::P256, alg_id::ECDSA_P256);
const P384: Curve = (KeyKind::P384, alg_id::ECDSA_P384);
const P521: Curve = (KeyKind::P521, alg_id::ECDSA_P521);

/// TLS 1.3 uses only the first. In TLS 1.2 the scheme names a digest, and leaves the curve open.
static WITH_SHA512: [&dyn SignatureVerificationAlgorithm; 3] = [
    &Ecdsa(P521, (Sha512, alg_id::ECDSA_SHA512)),
    &Ecdsa(P384, (Sha512, alg_id::ECDSA_SHA512)),
    &Ecdsa(P256, (Sha512, alg_id::ECDSA_SHA512)),
];
static OTHERS: [&dyn SignatureVerificationAlgorithm; 2] =
    [&Ecdsa(P521, (Sha256, alg_id::ECDSA_SHA256)), &Ecdsa(P521, (Sha384, alg_id::ECDSA_SHA384))];

/// rustls takes only lists that live for ever, so call this once.
pub(super) fn extend(mut provider: CryptoProvider) -> CryptoProvider {
    let algorithms = &mut provider.signature_verification_algorithms;
    algorithms.all = [algorithms.all, &WITH_SHA512, &OTHERS].concat().leak();
    algorithms.mapping =
        [algorithms.mapping, &[(SignatureScheme::ECDSA_NISTP521_SHA512, &WITH_SHA512)]].concat().leak();
    provider
}

#[derive(Debug)]
struct Ecdsa(Curve, (DigestAlgorithm, AlgorithmIdentifier));

impl SignatureVerificationAlgorithm for Ecdsa {
    fn verify_signature(&self, point: &[u8], message: &[u8], signature: &[u8]) -> Result<(), InvalidSignature> {
        let Self((curve, _), (digest, _)) = *self;
        crypto::verify_ecdsa_der(curve, point, digest, message, signature).then_some(()).ok_or(InvalidSignature)
    }

    fn public_key_alg_id(&self) -> AlgorithmIdentifier {
        self.0.1
    }

    fn signature_alg_id(&self) -> AlgorithmIdentifier {
        self.1.1
    }
}
