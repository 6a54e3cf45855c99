//! Public keys: reading them, and verifying with them.

use super::der::{self, AnyRef, Oid};
use super::rsa_public::RsaPublic;
use super::{CryptoError, KeyError, KeyKind, KeyTransport, Scheme, ecdsa};

pub(super) const RSA: Oid = Oid::new_unwrap("1.2.840.113549.1.1.1");
pub(super) const RSA_PSS: Oid = Oid::new_unwrap("1.2.840.113549.1.1.10");
pub(super) const EC: Oid = Oid::new_unwrap("1.2.840.10045.2.1");
pub(super) const P256: Oid = Oid::new_unwrap("1.2.840.10045.3.1.7");
pub(super) const P384: Oid = Oid::new_unwrap("1.3.132.0.34");
pub(super) const P521: Oid = Oid::new_unwrap("1.3.132.0.35");

#[derive(PartialEq, Eq)]
pub(super) enum PublicKey {
    Rsa(RsaPublic),
    /// The point is uncompressed (SEC 1 §2.3.3).
    Ec {
        curve: KeyKind,
        point: Vec<u8>,
    },
}

/// What an AlgorithmIdentifier says that a key is.
pub(super) enum KeyType {
    Rsa { is_for_pss: bool },
    Ec(KeyKind),
}

impl KeyType {
    pub(super) fn read(identifier: AnyRef<'_>) -> Result<Self, KeyError> {
        let fields = der::fields(identifier);
        match fields.first().copied().and_then(der::oid).ok_or(KeyError::Damaged)? {
            RSA => Ok(Self::Rsa { is_for_pss: false }),
            RSA_PSS => Ok(Self::Rsa { is_for_pss: true }),
            EC => named_curve(fields.get(1).copied()).map(Self::Ec),
            other => Err(unsupported(other)),
        }
    }
}

/// Reads ECParameters, where RFC 5480 §2.1.1 allows only a name.
pub(super) fn named_curve(parameters: Option<AnyRef<'_>>) -> Result<KeyKind, KeyError> {
    match parameters.and_then(der::oid).ok_or(KeyError::CurveEncoding)? {
        P256 => Ok(KeyKind::P256),
        P384 => Ok(KeyKind::P384),
        P521 => Ok(KeyKind::P521),
        other => Err(unsupported(other)),
    }
}

fn unsupported(oid: Oid) -> KeyError {
    KeyError::unsupported(match oid.to_string().as_str() {
        "1.2.840.10040.4.1" => "a DSA key",
        "1.2.840.10045.3.1.1" => "a P-192 key",
        "1.3.132.0.33" => "a P-224 key",
        "1.3.132.0.10" => "a secp256k1 key",
        "1.3.101.110" => "an X25519 key",
        "1.3.101.112" => "an Ed25519 key",
        "1.3.101.113" => "an Ed448 key",
        other if other.starts_with("1.3.36.3.3.2.8.") => "a Brainpool key",
        other => return KeyError::unsupported(format!("a key of type {other}")),
    })
}

impl PublicKey {
    /// Reads a SubjectPublicKeyInfo (RFC 5280 §4.1.2.7).
    pub(super) fn read(info: AnyRef<'_>) -> Result<Self, KeyError> {
        let [identifier, key] = *der::fields(info) else { return Err(KeyError::Damaged) };
        let key = der::bit_string(key).ok_or(KeyError::Damaged)?;
        match (KeyType::read(identifier)?, der::sequence(key).as_slice()) {
            (KeyType::Rsa { is_for_pss }, &[n, e]) => RsaPublic::read(n, e, is_for_pss).map(Self::Rsa),
            (KeyType::Rsa { .. }, _) => Err(KeyError::Damaged),
            (KeyType::Ec(curve), _) => Self::ec(curve, key),
        }
    }

    pub(super) fn ec(curve: KeyKind, point: &[u8]) -> Result<Self, KeyError> {
        match point {
            [4, both @ ..] if both.len() == 2 * curve.number_len() => Ok(Self::Ec { curve, point: point.to_vec() }),
            [2 | 3 | 6 | 7, ..] => Err(KeyError::CurveEncoding),
            _ => Err(KeyError::Damaged),
        }
    }

    pub(super) fn kind(&self) -> KeyKind {
        match self {
            Self::Rsa(key) => key.kind(),
            Self::Ec { curve, .. } => *curve,
        }
    }

    /// Verifies a signature in the form of XML Signature, where an ECDSA value is `r` then `s`.
    pub(super) fn verify(&self, scheme: Scheme, message: &[u8], signature: &[u8]) -> bool {
        scheme.fits(self.kind())
            && match self {
                Self::Rsa(key) => key.verify(scheme, message, signature),
                Self::Ec { curve, point } => ecdsa::verify(*curve, point, scheme.digest(), message, signature),
            }
    }

    /// Verifies an ECDSA value in DER.
    pub(super) fn verify_ecdsa_der(&self, scheme: Scheme, message: &[u8], signature: &[u8]) -> bool {
        let Self::Ec { curve, .. } = self else { return false };
        ecdsa::value::from_der(*curve, signature).is_some_and(|raw| self.verify(scheme, message, &raw))
    }

    pub(super) fn wrap_key(&self, transport: KeyTransport, key: &[u8]) -> Result<Vec<u8>, CryptoError> {
        let recipient = match self {
            Self::Rsa(public) if !public.is_for_pss => public.to_rsa(),
            _ => None,
        };
        let not_rsa = || CryptoError::new(format_args!("encryption needs an RSA key, and this is {}", self.kind()));
        transport.wrap(&recipient.ok_or_else(not_rsa)?, key)
    }
}
