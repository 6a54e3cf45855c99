//! How a content key is encrypted to an RSA key (XML Encryption 1.1 §5.5).

use rsa::traits::{PaddingScheme, PublicKeyParts};
use rsa::{BoxedUint, Oaep, Pkcs1v15Encrypt};
use zeroize::Zeroizing;

use super::digest::with_hash_type;
use super::random::SystemRng;
use super::{CryptoError, DigestAlgorithm, rsa_padding};

/// How the key of an encrypted element is itself encrypted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum KeyTransport {
    /// RSAES-OAEP whose mask is always MGF1 with SHA-1, whatever the digest.
    RsaOaepMgf1p {
        /// The hash of the label.
        digest: DigestAlgorithm,
    },
    /// RSAES-OAEP of XML Encryption 1.1, which names its mask.
    RsaOaep {
        /// The hash of the label.
        digest: DigestAlgorithm,
        /// The hash inside MGF1.
        mask: DigestAlgorithm,
    },
    /// RSAES-PKCS1-v1_5, which invites Bleichenbacher's attack. For old IdPs only.
    Rsa1_5,
}

impl KeyTransport {
    pub(crate) const MGF1P_URI: &str = "http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p";
    pub(crate) const OAEP_URI: &str = "http://www.w3.org/2009/xmlenc11#rsa-oaep";
    pub(crate) const RSA1_5_URI: &str = "http://www.w3.org/2001/04/xmlenc#rsa-1_5";

    /// The identifier in an `EncryptionMethod`.
    pub fn uri(self) -> &'static str {
        match self {
            Self::RsaOaepMgf1p { .. } => Self::MGF1P_URI,
            Self::RsaOaep { .. } => Self::OAEP_URI,
            Self::Rsa1_5 => Self::RSA1_5_URI,
        }
    }

    /// The digest and the mask's hash, if this is OAEP.
    pub(super) fn oaep_hashes(self) -> Option<(DigestAlgorithm, DigestAlgorithm)> {
        match self {
            Self::RsaOaepMgf1p { digest } => Some((digest, DigestAlgorithm::Sha1)),
            Self::RsaOaep { digest, mask } => Some((digest, mask)),
            Self::Rsa1_5 => None,
        }
    }

    pub(super) fn wrap(self, recipient: &rsa::PublicKey, key: &[u8]) -> Result<Vec<u8>, CryptoError> {
        let wrapped = match self.oaep_hashes() {
            Some((digest, mask)) => with_hash_type!(digest, D => with_hash_type!(mask, M => {
                Oaep::<D, M>::new_with_mgf_hash().encrypt(&mut SystemRng, recipient, key)
            })),
            None => Pkcs1v15Encrypt.encrypt(&mut SystemRng, recipient, key),
        };
        wrapped.map_err(|error| CryptoError::new(format_args!("cannot encrypt a key with {self:?}: {error}")))
    }

    /// Passing a random source is what makes `rsa` blind the operation.
    pub(super) fn unwrap(self, key: &rsa::PrivateKey, label: &[u8], wrapped: &[u8]) -> Option<Vec<u8>> {
        let Some(hashes) = self.oaep_hashes() else {
            return Pkcs1v15Encrypt.decrypt(Some(&mut SystemRng), key, wrapped).ok();
        };
        let number = BoxedUint::from_be_slice(wrapped, key.n_bits_precision()).ok();
        let number = number.filter(|_| wrapped.len() == key.size())?;
        let plain = Zeroizing::new(rsa::hazmat::rsa_decrypt_and_check(key, Some(&mut SystemRng), &number).ok()?);
        let mut wide = Zeroizing::new(plain.to_be_bytes());
        let start = wide.len().checked_sub(key.size())?;
        rsa_padding::oaep_decode(wide.get_mut(start..)?, hashes, label).map(<[u8]>::to_vec)
    }
}
