//! An RSA private key, and which library performs each operation with it.
//!
//! ring and AWS-LC have the longer record of constant-time code, so they do all that they can. `rsa` does the
//! rest, with blinding.

use ring::rand::SystemRandom;
use ring::signature::{self as ring_signature, RsaEncoding, RsaKeyPair};
use rsa::BoxedUint;
use rsa::pkcs8::EncodePrivateKey;

use super::der;
use super::digest::with_hash_type;
use super::public_key::PublicKey;
use super::random::SystemRng;
use super::rsa_public::RsaPublic;
use super::{CryptoError, DigestAlgorithm, KeyError, KeyTransport, Pss, Scheme};

pub(super) struct RsaKey {
    general: rsa::PrivateKey,
    /// ring takes only 2048, 3072 and 4096 bits, with an exponent from 65537.
    signing: Option<RsaKeyPair>,
    /// AWS-LC takes keys from 2048 bits.
    #[cfg(feature = "aws-lc-rs")]
    oaep: Option<aws_lc_rs::rsa::OaepPrivateDecryptingKey>,
}

impl RsaKey {
    /// Reads an RSAPrivateKey (RFC 8017 §A.1.2). The CRT values are computed afresh, not trusted.
    pub(super) fn read(bytes: &[u8], is_for_pss: bool) -> Result<(Self, PublicKey), KeyError> {
        let (n, e, d, p, q) = match *der::sequence(bytes) {
            [_version, n, e, d, p, q, _, _, _] => (n, e, d, p, q),
            [_, _, _, _, _, _, _, _, _, _other_primes] => {
                return Err(KeyError::unsupported("an RSA key with more than two primes"));
            }
            _ => return Err(KeyError::Damaged),
        };
        // This comes first because it bounds the size of every number below.
        let public = PublicKey::Rsa(RsaPublic::read(n, e, is_for_pss)?);
        let precision = u32::try_from(public.kind().number_len() * 8).ok();
        let number = |element| BoxedUint::from_be_slice(der::unsigned(element)?, precision?).ok();
        let build = |from_components: fn(_, _, _, _) -> rsa::Result<rsa::PrivateKey>| {
            let exponent = BoxedUint::from_be_slice_vartime(der::unsigned(e)?);
            from_components(number(n)?, exponent, number(d)?, vec![number(p)?, number(q)?]).ok()
        };
        // Primes of unequal length are valid, and need the slower of the two representations.
        let general = build(rsa::PrivateKey::from_components)
            .or_else(|| build(rsa::PrivateKey::from_components_with_wide_primes))
            .ok_or(KeyError::Damaged)?;

        let pkcs8 = general.to_pkcs8_der().map_err(|_| KeyError::Damaged)?;
        let key = Self {
            general,
            signing: RsaKeyPair::from_pkcs8(pkcs8.as_bytes()).ok(),
            #[cfg(feature = "aws-lc-rs")]
            oaep: aws_lc_rs::rsa::PrivateDecryptingKey::from_pkcs8(pkcs8.as_bytes())
                .ok()
                .and_then(|key| aws_lc_rs::rsa::OaepPrivateDecryptingKey::new(key).ok()),
        };
        Ok((key, public))
    }

    pub(super) fn sign(&self, scheme: Scheme, message: &[u8]) -> Option<Vec<u8>> {
        if let (Some(pair), Some(encoding)) = (&self.signing, in_ring(scheme)) {
            let mut signature = vec![0; pair.public().modulus_len()];
            pair.sign(encoding, &SystemRandom::new(), message, &mut signature).ok()?;
            return Some(signature);
        }
        let hash = scheme.digest().digest(message);
        match scheme {
            Scheme::Pkcs1(digest) => {
                let padding = with_hash_type!(digest, D => rsa::Pkcs1v15Sign::new::<D>());
                self.general.sign_with_rng(&mut SystemRng, padding, &hash).ok()
            }
            Scheme::Pss(pss) if pss.is_usual() => {
                with_hash_type!(pss.digest, D => self.general.pss_sign_prehash_with_rng::<D, _>(&mut SystemRng, &hash).ok())
            }
            Scheme::Pss(_) | Scheme::Ecdsa(_) => None,
        }
    }

    pub(super) fn unwrap_key(
        &self,
        transport: KeyTransport,
        label: &[u8],
        wrapped: &[u8],
    ) -> Result<Vec<u8>, CryptoError> {
        #[cfg(feature = "aws-lc-rs")]
        if let (Some(key), Some((digest, mask))) = (&self.oaep, transport.oaep_hashes())
            && let Some(algorithm) = oaep_in_aws_lc(digest).filter(|_| digest == mask)
        {
            let mut buffer = zeroize::Zeroizing::new(vec![0; key.min_output_size()]);
            let unwrapped = key.decrypt(algorithm, wrapped, &mut buffer, (!label.is_empty()).then_some(label));
            return unwrapped.map(|key| key.to_vec()).map_err(|_| CryptoError::decryption());
        }
        transport.unwrap(&self.general, label, wrapped).ok_or_else(CryptoError::decryption)
    }
}

fn in_ring(scheme: Scheme) -> Option<&'static dyn RsaEncoding> {
    use DigestAlgorithm::{Sha256, Sha384, Sha512};
    Some(match scheme {
        Scheme::Pkcs1(Sha256) => &ring_signature::RSA_PKCS1_SHA256,
        Scheme::Pkcs1(Sha384) => &ring_signature::RSA_PKCS1_SHA384,
        Scheme::Pkcs1(Sha512) => &ring_signature::RSA_PKCS1_SHA512,
        Scheme::Pss(pss) if pss == Pss::usual(Sha256) => &ring_signature::RSA_PSS_SHA256,
        Scheme::Pss(pss) if pss == Pss::usual(Sha384) => &ring_signature::RSA_PSS_SHA384,
        Scheme::Pss(pss) if pss == Pss::usual(Sha512) => &ring_signature::RSA_PSS_SHA512,
        _ => return None,
    })
}

#[cfg(feature = "aws-lc-rs")]
fn oaep_in_aws_lc(digest: DigestAlgorithm) -> Option<&'static aws_lc_rs::rsa::OaepAlgorithm> {
    match digest {
        DigestAlgorithm::Sha1 => Some(&aws_lc_rs::rsa::OAEP_SHA1_MGF1SHA1),
        DigestAlgorithm::Sha224 => None,
        DigestAlgorithm::Sha256 => Some(&aws_lc_rs::rsa::OAEP_SHA256_MGF1SHA256),
        DigestAlgorithm::Sha384 => Some(&aws_lc_rs::rsa::OAEP_SHA384_MGF1SHA384),
        DigestAlgorithm::Sha512 => Some(&aws_lc_rs::rsa::OAEP_SHA512_MGF1SHA512),
    }
}
