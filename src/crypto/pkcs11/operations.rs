//! Signing and decrypting as PKCS#11 mechanisms. Hashing is done here, so that a token needs only the basic ones.

use cryptoki::context::Function;
use cryptoki::error::{Error, RvError};
use cryptoki::mechanism::rsa::{PkcsMgfType, PkcsOaepParams, PkcsOaepSource, PkcsPssParams};
use cryptoki::mechanism::{Mechanism, MechanismType};
use zeroize::Zeroizing;

use super::token::Handle;
use crate::crypto::digest::with_hash_type;
use crate::crypto::{DigestAlgorithm, KeyKind, Scheme, rsa_padding};

/// The digest and the mask's hash.
type Hashes = (DigestAlgorithm, DigestAlgorithm);

impl Handle {
    pub(super) fn sign(&self, kind: KeyKind, scheme: Scheme, message: &[u8]) -> Result<Vec<u8>, Error> {
        let mut hash = scheme.digest().digest(message);
        let mechanism = match scheme {
            Scheme::Pkcs1(digest) => {
                hash = [&*with_hash_type!(digest, D => rsa::Pkcs1v15Sign::new::<D>()).prefix, &hash].concat();
                Mechanism::RsaPkcs
            }
            Scheme::Pss(pss) => Mechanism::RsaPkcsPss(PkcsPssParams {
                hash_alg: names(pss.digest).0,
                mgf: names(pss.mask).1,
                s_len: pss.salt_len.try_into()?,
            }),
            Scheme::Ecdsa(_) => {
                // ECDSA uses only so much of it, and some tokens refuse more.
                hash.truncate(kind.number_len());
                Mechanism::Ecdsa
            }
        };
        self.session.sign(&mechanism, self.key, &hash)
    }

    /// `None` if the padding is bad. Many tokens have OAEP with SHA-1 alone, and then the raw operation stands in.
    pub(super) fn decrypt(&self, hashes: Hashes, label: &[u8], wrapped: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        let source = if label.is_empty() { PkcsOaepSource::empty() } else { PkcsOaepSource::data_specified(label) };
        let oaep = Mechanism::RsaPkcsOaep(PkcsOaepParams::new(names(hashes.0).0, names(hashes.1).1, source));
        // SoftHSM takes a label and then ignores it.
        match label.is_empty().then(|| self.session.decrypt(&oaep, self.key, wrapped)) {
            Some(Err(error)) if is_unsupported(&error) => {}
            Some(done) => return done.map(Some),
            None => {}
        }
        let raw = match self.session.decrypt(&Mechanism::RsaX509, self.key, wrapped) {
            Err(error) if is_unsupported(&error) => return self.session.decrypt(&oaep, self.key, wrapped).map(Some),
            raw => Zeroizing::new(raw?),
        };
        let mut block = Zeroizing::new(vec![0; wrapped.len()]);
        block.iter_mut().rev().zip(raw.iter().rev()).for_each(|(to, from)| *to = *from);
        Ok(rsa_padding::oaep_decode(&mut block, hashes, label).map(<[u8]>::to_vec))
    }
}

/// Whether the token turned the mechanism down, before it had seen any ciphertext.
pub(super) fn is_unsupported(error: &Error) -> bool {
    use RvError::{ArgumentsBad, FunctionNotSupported, MechanismInvalid, MechanismParamInvalid};
    matches!(
        error,
        Error::Pkcs11(
            ArgumentsBad | FunctionNotSupported | MechanismInvalid | MechanismParamInvalid,
            Function::DecryptInit
        )
    )
}

fn names(digest: DigestAlgorithm) -> (MechanismType, PkcsMgfType) {
    match digest {
        DigestAlgorithm::Sha1 => (MechanismType::SHA1, PkcsMgfType::MGF1_SHA1),
        DigestAlgorithm::Sha224 => (MechanismType::SHA224, PkcsMgfType::MGF1_SHA224),
        DigestAlgorithm::Sha256 => (MechanismType::SHA256, PkcsMgfType::MGF1_SHA256),
        DigestAlgorithm::Sha384 => (MechanismType::SHA384, PkcsMgfType::MGF1_SHA384),
        DigestAlgorithm::Sha512 => (MechanismType::SHA512, PkcsMgfType::MGF1_SHA512),
    }
}
