//! What a token tells about a private key.

use cryptoki::error::Error;
use cryptoki::object::{Attribute, AttributeType, KeyType, ObjectClass};

use super::token::Handle;
use crate::crypto::der::{self, AnyRef, Tag};
use crate::crypto::public_key::{PublicKey, named_curve};
use crate::crypto::rsa_public::RsaPublic;
use crate::crypto::{Certificate, KeyError, KeyKind};

pub(super) struct Facts {
    pub(super) kind: KeyKind,
    /// Only an RSA key shows its public half.
    pub(super) public: Option<PublicKey>,
    pub(super) signs: bool,
    pub(super) decrypts: bool,
    /// Those that share its ID. Nothing but that ties them to it.
    pub(super) certificates: Vec<Certificate>,
}

impl Handle {
    pub(super) fn facts(&self) -> Result<Result<Facts, KeyError>, Error> {
        use AttributeType::*;
        let wanted = [KeyType, Modulus, PublicExponent, EcParams, Id, Sign, Decrypt, AlwaysAuthenticate];
        let attributes = self.session.get_attributes(self.key, &wanted)?;
        let mut template = vec![Attribute::Class(ObjectClass::CERTIFICATE)];
        template.extend(attributes.iter().find(|attribute| attribute.attribute_type() == Id).cloned());
        let mut certificates = Vec::new();
        for object in self.session.find_objects(&template)? {
            if let [Attribute::Value(der)] = self.session.get_attributes(object, &[Value])?.as_slice() {
                certificates.extend(Certificate::from_der(der));
            }
        }
        Ok(read(&attributes, certificates))
    }
}

fn read(attributes: &[Attribute], certificates: Vec<Certificate>) -> Result<Facts, KeyError> {
    let (mut modulus, mut exponent, mut curve) = (&[][..], &[][..], None);
    for attribute in attributes {
        match attribute {
            Attribute::Modulus(digits) => modulus = digits,
            Attribute::PublicExponent(digits) => exponent = digits,
            Attribute::EcParams(parameters) => curve = der::elements(parameters).next(),
            Attribute::AlwaysAuthenticate(true) => {
                return Err(KeyError::unsupported("a key that wants its PIN for each use"));
            }
            _ => {}
        }
    }
    let (kind, public) = if attributes.contains(&Attribute::KeyType(KeyType::RSA)) {
        let integer = |digits| AnyRef::new(Tag::Integer, digits).map_err(|_| KeyError::Damaged);
        let public = RsaPublic::read(integer(modulus)?, integer(exponent)?, false)?;
        (public.kind(), Some(PublicKey::Rsa(public)))
    } else if attributes.contains(&Attribute::KeyType(KeyType::EC)) {
        (named_curve(curve)?, None)
    } else {
        return Err(KeyError::unsupported("a key that is neither RSA nor ECDSA"));
    };
    let signs = !attributes.contains(&Attribute::Sign(false));
    let decrypts = public.is_some() && !attributes.contains(&Attribute::Decrypt(false));
    Ok(Facts { kind, public, signs, decrypts, certificates })
}
