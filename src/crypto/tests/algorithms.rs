//! Signing, key transport and ciphers.

use cbc::cipher::{BlockModeEncrypt, KeyIvInit, block_padding::NoPadding};

use super::*;
use crate::crypto::ecdsa::value::to_der;
use crate::crypto::{Cipher, CryptoError, Decryptor, Scheme, SignatureAlgorithm, Signer, hex, random_bytes, unique_id};

const OAEP: KeyTransport = KeyTransport::RsaOaepMgf1p { digest: DigestAlgorithm::Sha1 };

#[test]
fn identifiers_lead_back_to_their_algorithms() {
    for digest in DigestAlgorithm::ALL {
        assert_eq!(DigestAlgorithm::from_uri(digest.uri()), Some(digest));
        assert_eq!(DigestAlgorithm::from_mgf_uri(digest.mgf_uri()), Some(digest));
        assert_eq!(digest.digest(b"").len(), digest.output_len());
    }
    assert!(SignatureAlgorithm::ALL.iter().all(|one| SignatureAlgorithm::from_uri(one.uri()) == Some(*one)));
    assert!(Cipher::ALL.iter().all(|one| Cipher::from_uri(one.uri()) == Some(*one)));
    assert_eq!(SignatureAlgorithm::from_uri("http://www.w3.org/2000/09/xmldsig#hmac-sha1"), None);
    assert_eq!(DigestAlgorithm::from_uri("http://www.w3.org/2001/04/xmldsig-more#md5"), None);
}

#[test]
fn a_digest_in_pieces_is_that_of_the_whole() {
    let mut hasher = DigestAlgorithm::default().hasher();
    hasher.update(b"a");
    hasher.update(b"bc");
    assert_eq!(hex(&hasher.finish()), "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
}

#[test]
fn ids_are_long_and_differ() {
    let id = unique_id().unwrap();
    assert!(id.starts_with('_') && id.len() == 41);
    assert_ne!(id, unique_id().unwrap());
}

#[test]
fn a_signature_verifies_only_with_its_own_key_algorithm_and_message() {
    for Identity { key, certificate } in identities() {
        let kind = key.key_kind();
        for algorithm in SignatureAlgorithm::ALL {
            let signs = algorithm.fits(kind) && (cfg!(feature = "full-ecdsa") || kind.number_len() > 48);
            // A short modulus has no room for SHA-512 and its salt.
            let has_room = !kind.is_weak() || algorithm != SignatureAlgorithm::RsaPssSha512;
            let signs = signs && has_room || algorithm == kind.default_algorithm();
            let signature = key.sign_even_if_weak(algorithm, b"message");
            assert_eq!(signature.is_ok(), signs, "{kind} {algorithm:?}");
            let Ok(signature) = signature else { continue };
            assert!(!certificate.verify(algorithm, b"massage", &signature));
            for other in identities() {
                for claimed in SignatureAlgorithm::ALL {
                    let genuine = other.certificate == *certificate && Scheme::from(claimed) == algorithm.into();
                    assert_eq!(other.certificate.verify(claimed, b"message", &signature), genuine);
                    assert_eq!(other.certificate.verify_der_or_raw(claimed, b"message", &signature), genuine);
                }
            }
            for len in [0, 1, 2, signature.len() / 2, signature.len() - 2, signature.len() - 1] {
                assert!(!certificate.verify_der_or_raw(algorithm, b"message", &signature[..len]));
            }
            for forged in [vec![0; signature.len()], vec![0xFF; signature.len()], [&[0], &*signature].concat()] {
                assert!(!certificate.verify_der_or_raw(algorithm, b"message", &forged));
            }
        }
    }
}

#[test]
fn ecdsa_in_der_verifies_only_where_asked_for() {
    let algorithm = SignatureAlgorithm::EcdsaSha256;
    // One number in 256 starts with a zero byte, which DER drops.
    for _ in 0..600 {
        let raw = P256.key.sign(algorithm, b"message").unwrap();
        let der = to_der(&raw).unwrap();
        assert!(P256.certificate.verify_der_or_raw(algorithm, b"message", &der));
        assert!(!P256.certificate.verify(algorithm, b"message", &der));
    }
}

#[test]
fn a_short_key_decrypts_and_never_signs() {
    let Identity { key, certificate } = &*RSA_1024;
    assert!(key.sign(SignatureAlgorithm::RsaSha256, b"").unwrap_err().to_string().contains("RSA-1024"));
    assert_eq!(key.unwrap_key(OAEP, b"", &certificate.wrap_key(OAEP, &[7; 32]).unwrap()).unwrap(), [7; 32]);

    let too_wide = KeyTransport::RsaOaepMgf1p { digest: DigestAlgorithm::Sha512 };
    assert!(certificate.wrap_key(too_wide, &[7; 16]).is_err());
    assert!(key.unwrap_key(too_wide, b"", &[1; 128]).is_err());
}

#[test]
fn a_modulus_one_bit_short_of_2048_is_not_weak() {
    let Identity { key, certificate } = Identity::new(KeyKind::Rsa { bits: 2047 });
    assert_eq!(certificate.key_kind(), KeyKind::Rsa { bits: 2047 });
    for algorithm in SignatureAlgorithm::ALL.into_iter().filter(|algorithm| algorithm.fits(key.key_kind())) {
        assert!(certificate.verify(algorithm, b"", &key.sign(algorithm, b"").unwrap()));
    }
    assert_eq!(key.unwrap_key(OAEP, b"", &certificate.wrap_key(OAEP, &[7; 32]).unwrap()).unwrap(), [7; 32]);
}

#[test]
fn a_key_unwraps_only_with_the_hashes_that_wrapped_it() {
    let Identity { key, certificate } = &*RSA_2048;
    for transport in oaep_transports() {
        let wrapped = certificate.wrap_key(transport, &[7; 32]).unwrap();
        assert_eq!(key.unwrap_key(transport, b"", &wrapped).unwrap(), [7; 32]);
        assert_eq!(key.unwrap_key(transport, b"label", &wrapped), Err(CryptoError::decryption()));
        assert_eq!(key.unwrap_key(OAEP, b"", &wrapped).is_ok(), transport.oaep_hashes() == OAEP.oaep_hashes());
    }
}

#[test]
fn bad_rsa1_5_padding_gives_a_steady_wrong_key_and_no_error() {
    let Identity { key, certificate } = &*RSA_2048;
    let mut wrapped = certificate.wrap_key(KeyTransport::Rsa1_5, &[7; 16]).unwrap();
    assert_eq!(key.unwrap_key(KeyTransport::Rsa1_5, b"", &wrapped).unwrap(), [7; 16]);
    wrapped[200] ^= 1;
    let wrong = key.unwrap_key(KeyTransport::Rsa1_5, b"", &wrapped).unwrap();
    assert_ne!(wrong, [7; 16]);
    assert_eq!(key.unwrap_key(KeyTransport::Rsa1_5, b"", &wrapped).unwrap(), wrong);
}

#[test]
fn a_wrapped_key_of_the_wrong_size_is_an_error() {
    for transport in [OAEP, KeyTransport::Rsa1_5] {
        for len in 0..300 {
            assert_eq!(RSA_2048.key.unwrap_key(transport, b"", &vec![0xFF; len]), Err(CryptoError::decryption()));
        }
    }
    assert!(RSA_2048.key.unwrap_key(OAEP, b"", &[0; 256]).is_err());
    assert!(P256.key.unwrap_key(OAEP, b"", &[1; 256]).unwrap_err().to_string().contains("P-256"));
    assert!(P256.certificate.wrap_key(OAEP, &[1; 16]).unwrap_err().to_string().contains("P-256"));
}

#[test]
fn ciphers_round_trip_and_refuse_wrong_lengths() {
    for cipher in Cipher::ALL {
        let key = random_bytes(cipher.key_len()).unwrap();
        for len in 0..40 {
            let data = cipher.encrypt(&key, &vec![b'x'; len]).unwrap();
            assert_eq!(cipher.decrypt(&key, &data).unwrap(), vec![b'x'; len]);
            assert_eq!(cipher.encrypt(&vec![1; len], b"").is_ok(), len == key.len());
            assert!(len == key.len() || cipher.decrypt(&vec![1; len], &data).is_err());
        }
        let data = cipher.encrypt(&key, &[b'x'; 40]).unwrap();
        assert_ne!(data, cipher.encrypt(&key, &[b'x'; 40]).unwrap());
        for at in 0..data.len() {
            assert_eq!(cipher.decrypt(&key, &data[..at]), Err(CryptoError::decryption()));
            let mut changed = data.clone();
            changed[at] ^= 1;
            assert!(cipher.decrypt(&key, &changed).is_err() || !cipher.is_authenticated());
        }
    }
}

/// Test cases 2, 8 and 14 of the GCM specification, whose keys, IVs and plaintexts are all zeros.
#[test]
fn gcm_reads_the_published_vectors() {
    for (cipher, block, tag) in [
        (Cipher::Aes128Gcm, 0x0388dace60b6a392f328c2b971b2fe78, 0xab6e47d42cec13bdf53a67b21257bddf),
        (Cipher::Aes192Gcm, 0x98e7247c07f0fe411c267e4384b0f600, 0x2ff58d80033927ab8ef4d4587514f0fb),
        (Cipher::Aes256Gcm, 0xcea7403d4d606b6e074ec5d3baf39d18, 0xd0d1c8a799996bf0265b98b5d48ab919),
    ] {
        let data = [&[0; 12][..], &u128::to_be_bytes(block), &u128::to_be_bytes(tag)].concat();
        assert_eq!(cipher.decrypt(&vec![0; cipher.key_len()], &data).unwrap(), [0; 16]);
    }
}

#[test]
fn only_the_last_byte_of_cbc_padding_counts() {
    for last in 0..=u8::MAX {
        let mut data = [0xAA; 48];
        data[47] = last;
        let encryptor = cbc::Encryptor::<aes::Aes128>::new(&[1; 16].into(), &[0xAA; 16].into());
        encryptor.encrypt_padded::<NoPadding>(&mut data[16..], 32).unwrap();
        let expected = (1..=16).contains(&last).then(|| vec![0xAA; 32 - usize::from(last)]);
        assert_eq!(Cipher::Aes128Cbc.decrypt(&[1; 16], &data).ok(), expected);
    }
}
