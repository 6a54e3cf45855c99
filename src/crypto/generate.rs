//! New keys and self-signed certificates, for tests and the test IdP.

use std::time::SystemTime;

use ring::rand::SystemRandom;
use ring::signature::EcdsaKeyPair;
use rsa::pkcs1::EncodeRsaPrivateKey;

use super::der::{self, Oid, Tag, encode, encode_unsigned};
use super::public_key::{self, PublicKey};
use super::random::SystemRng;
use super::{Certificate, CryptoError, KeyKind, PrivateKey, ecdsa, random_bytes};
use crate::schema::Timestamp;

const RSA_SHA256: Oid = Oid::new_unwrap("1.2.840.113549.1.1.11");
const ECDSA_SHA256: Oid = Oid::new_unwrap("1.2.840.10045.4.3.2");
const ECDSA_SHA384: Oid = Oid::new_unwrap("1.2.840.10045.4.3.3");
const ECDSA_SHA512: Oid = Oid::new_unwrap("1.2.840.10045.4.3.4");
const SHA256: Oid = Oid::new_unwrap("2.16.840.1.101.3.4.2.1");
const MGF1: Oid = Oid::new_unwrap("1.2.840.113549.1.1.8");
const NULL: &[u8] = &[5, 0];

impl PrivateKey {
    /// Makes a new key.
    ///
    /// # Errors
    ///
    /// If an RSA size is not from 1024 to 8192 bits, P-521 lacks its feature, or the operating system gives no
    /// random bytes.
    pub fn generate(kind: KeyKind) -> Result<Self, CryptoError> {
        let unencodable = || CryptoError::new("cannot encode the key");
        let key = match (kind, ecdsa::signing_in_ring(kind)) {
            (_, Some(curve)) => {
                Self::parse(EcdsaKeyPair::generate_pkcs8(curve, &SystemRandom::new()).map_err(CryptoError::new)?)
            }
            (KeyKind::Rsa { bits } | KeyKind::RsaPss { bits }, _) => {
                if !(1024..=8192).contains(&bits) {
                    return Err(CryptoError::new(format_args!("an RSA key has 1024 to 8192 bits, not {bits}")));
                }
                let key = rsa::PrivateKey::new(&mut SystemRng, bits).map_err(CryptoError::new)?;
                let key = key.to_pkcs1_der().map_err(CryptoError::new)?;
                Self::parse(pkcs8(kind, key.as_bytes()).ok_or_else(unencodable)?)
            }
            _ => {
                // The order of P-521 is so near 2⁵²¹ that no draw of 521 bits will ever be above it.
                let mut scalar = random_bytes(kind.number_len())?;
                scalar.iter_mut().take(1).for_each(|first| *first &= 1);
                let key = encode(Tag::OctetString, &[&scalar]).and_then(|it| encode(Tag::Sequence, &[&[2, 1, 1], &it]));
                Self::parse(key.and_then(|key| pkcs8(kind, &key)).ok_or_else(unencodable)?)
            }
        };
        key.map_err(CryptoError::new)
    }

    /// Makes a self-signed X.509 v3 certificate for this key, with a random serial number and no extensions.
    ///
    /// # Errors
    ///
    /// If `common_name` is not 1 to 64 characters long (RFC 5280 §A.1), or signing fails.
    pub fn self_signed(
        &self,
        common_name: &str,
        not_before: SystemTime,
        not_after: SystemTime,
    ) -> Result<Certificate, CryptoError> {
        if !(1..=64).contains(&common_name.chars().count()) {
            return Err(CryptoError::new("the common name of a certificate has 1 to 64 characters"));
        }
        let unencodable = || CryptoError::new("cannot encode the certificate");
        let serial = random_bytes(16)?;
        let body = body(self.public_key(), &serial, common_name, not_before, not_after).ok_or_else(unencodable)?;
        let signature = self.sign_even_if_weak(self.key_kind().default_algorithm(), &body)?;
        let der = signed(self.key_kind(), &body, signature).ok_or_else(unencodable)?;
        Certificate::from_der(&der).map_err(CryptoError::new)
    }
}

/// A TBSCertificate (RFC 5280 §4.1).
fn body(key: &PublicKey, serial: &[u8], common_name: &str, from: SystemTime, until: SystemTime) -> Option<Vec<u8>> {
    let version = encode(der::explicit(0), &[&encode_unsigned(&[2])?])?;
    let attribute = identified(der::COMMON_NAME, &encode(Tag::Utf8String, &[common_name.as_bytes()])?)?;
    let name = encode(Tag::Sequence, &[&encode(Tag::Set, &[&attribute])?])?;
    let validity = encode(Tag::Sequence, &[&time(from)?, &time(until)?])?;
    let algorithm = signature_algorithm(key.kind())?;
    encode(Tag::Sequence, &[&version, &encode_unsigned(serial)?, &algorithm, &name, &validity, &name, &key_info(key)?])
}

fn signed(kind: KeyKind, body: &[u8], signature: Vec<u8>) -> Option<Vec<u8>> {
    let signature = match kind {
        KeyKind::Rsa { .. } | KeyKind::RsaPss { .. } => signature,
        KeyKind::P256 | KeyKind::P384 | KeyKind::P521 => ecdsa::value::to_der(&signature)?,
    };
    encode(Tag::Sequence, &[body, &signature_algorithm(kind)?, &encode(Tag::BitString, &[&[0], &signature])?])
}

fn signature_algorithm(kind: KeyKind) -> Option<Vec<u8>> {
    match kind {
        KeyKind::Rsa { .. } => identified(RSA_SHA256, NULL),
        KeyKind::P256 => identified(ECDSA_SHA256, &[]),
        KeyKind::P384 => identified(ECDSA_SHA384, &[]),
        KeyKind::P521 => identified(ECDSA_SHA512, &[]),
        KeyKind::RsaPss { .. } => {
            let (digest, field) = (identified(SHA256, NULL)?, |at, value: &[u8]| encode(der::explicit(at), &[value]));
            let fields = [field(0, &digest)?, field(1, &identified(MGF1, &digest)?)?, field(2, &[2, 1, 32])?];
            identified(public_key::RSA_PSS, &encode(Tag::Sequence, &[&fields.concat()])?)
        }
    }
}

fn key_algorithm(kind: KeyKind) -> Option<Vec<u8>> {
    let on = |curve: Oid| identified(public_key::EC, &encode(Tag::ObjectIdentifier, &[curve.as_bytes()])?);
    match kind {
        KeyKind::Rsa { .. } => identified(public_key::RSA, NULL),
        KeyKind::RsaPss { .. } => identified(public_key::RSA_PSS, &[]),
        KeyKind::P256 => on(public_key::P256),
        KeyKind::P384 => on(public_key::P384),
        KeyKind::P521 => on(public_key::P521),
    }
}

/// A PrivateKeyInfo (RFC 5958 §2).
fn pkcs8(kind: KeyKind, key: &[u8]) -> Option<Vec<u8>> {
    encode(Tag::Sequence, &[&[2, 1, 0], &key_algorithm(kind)?, &encode(Tag::OctetString, &[key])?])
}

fn key_info(key: &PublicKey) -> Option<Vec<u8>> {
    let bits = match key {
        PublicKey::Rsa(key) => {
            encode(Tag::Sequence, &[&encode_unsigned(&key.modulus)?, &encode_unsigned(&key.exponent)?])?
        }
        PublicKey::Ec { point, .. } => point.clone(),
    };
    encode(Tag::Sequence, &[&key_algorithm(key.kind())?, &encode(Tag::BitString, &[&[0], &bits])?])
}

/// A SEQUENCE of an identifier and an encoded value.
fn identified(oid: Oid, value: &[u8]) -> Option<Vec<u8>> {
    encode(Tag::Sequence, &[&encode(Tag::ObjectIdentifier, &[oid.as_bytes()])?, value])
}

/// UTCTime for the years that it can express, and GeneralizedTime for the others (RFC 5280 §4.1.2.5).
fn time(instant: SystemTime) -> Option<Vec<u8>> {
    let digits: String = Timestamp::from(instant).to_string().chars().filter(char::is_ascii_digit).take(14).collect();
    if ("1950".."2050").contains(&digits.as_str()) {
        encode(Tag::UtcTime, &[digits.as_bytes().get(2..)?, b"Z"])
    } else {
        encode(Tag::GeneralizedTime, &[digits.as_bytes(), b"Z"])
    }
}
