//! Public keys that come without a certificate, each written as a SubjectPublicKeyInfo (RFC 5280 §4.1.2.7).

use super::der::{self, Oid, Tag, Tagged, encode, encode_unsigned};
use super::{Certificate, KeyError, public_key};

impl Certificate {
    /// Reads a SubjectPublicKeyInfo, or the RSAPublicKey of PKCS #1.
    pub(super) fn from_public_key(bytes: &[u8]) -> Result<Self, KeyError> {
        match *der::sequence(bytes) {
            [modulus, exponent] if modulus.tag() == Tag::Integer => Self::from_rsa(modulus.value(), exponent.value()),
            _ => Self::from_key_info(bytes),
        }
    }

    /// The key of an RSAKeyValue (XML Signature §4.5.2.2). The numbers are big-endian.
    pub(crate) fn from_rsa(modulus: &[u8], exponent: &[u8]) -> Result<Self, KeyError> {
        let key = || encode(Tag::Sequence, &[&encode_unsigned(modulus)?, &encode_unsigned(exponent)?]);
        let info = || key_info(public_key::RSA, &encode(Tag::Null, &[])?, &key()?);
        Self::from_key_info(&info().ok_or(KeyError::Damaged)?)
    }

    /// The key of an ECKeyValue (XML Signature 1.1 §4.5.2.3). `curve` is an OID in dotted form.
    pub(crate) fn from_point(curve: &str, point: &[u8]) -> Result<Self, KeyError> {
        let curve = Oid::new(curve).map_err(|_| KeyError::CurveEncoding)?;
        let info = || key_info(public_key::EC, &encode(Tag::ObjectIdentifier, &[curve.as_bytes()])?, point);
        Self::from_key_info(&info().ok_or(KeyError::Damaged)?)
    }
}

fn key_info(kind: Oid, parameters: &[u8], key: &[u8]) -> Option<Vec<u8>> {
    let algorithm = encode(Tag::Sequence, &[&encode(Tag::ObjectIdentifier, &[kind.as_bytes()])?, parameters])?;
    encode(Tag::Sequence, &[&algorithm, &encode(Tag::BitString, &[&[0], key])?])
}
