//! Each part of an OAEP block is checked (RFC 8017 §7.1.2), whichever library decrypts.

use ring::digest::{self, Algorithm, SHA1_FOR_LEGACY_USE_ONLY as SHA1, SHA256};
use samlproof::crypto::DigestAlgorithm::{Sha1, Sha256};
use samlproof::crypto::{Decryptor, KeyTransport};

use super::holding;
use crate::support::SP_KEY;
use crate::support::openssl::openssl;

fn mask(bytes: &mut [u8], seed: &[u8]) {
    for (counter, chunk) in (0_u32..).zip(bytes.chunks_mut(20)) {
        let mask = digest::digest(&SHA1, &[seed, &counter.to_be_bytes()].concat());
        chunk.iter_mut().zip(mask.as_ref()).for_each(|(byte, mask)| *byte ^= mask);
    }
}

/// The block for a key of 16 sevens, which `change` is given before it is masked.
fn encoded(hash: &'static Algorithm, change: impl Fn(&mut [u8])) -> Vec<u8> {
    let len = hash.output_len();
    let label = digest::digest(hash, b"");
    let mut all = [&[0], &vec![0x55; len][..], label.as_ref(), &vec![0; 238 - 2 * len], &[1], &[7; 16]].concat();
    change(&mut all);
    let (seed, block) = all[1..].split_at_mut(len);
    mask(block, seed);
    mask(seed, block);
    all
}

#[test]
#[ignore = "needs openssl"]
fn a_fault_in_any_part_gives_the_one_error() {
    let folder = holding(&SP_KEY);
    // With the feature `aws-lc-rs`, that takes the first and `rsa` the second.
    for (digest, hash) in [(Sha1, &SHA1), (Sha256, &SHA256)] {
        let unwrap = |change: &dyn Fn(&mut [u8])| {
            folder.file("block", encoded(hash, change));
            let wrapped = openssl(&folder, "pkeyutl -encrypt -inkey key -pkeyopt rsa_padding_mode:none -in block");
            SP_KEY.0.unwrap_key(KeyTransport::RsaOaepMgf1p { digest }, b"", &wrapped).map_err(|error| error.to_string())
        };
        assert_eq!(unwrap(&|_| ()), Ok(vec![7; 16]));
        assert_eq!(unwrap(&|block| block[250] = 1).unwrap().len(), 16);
        let in_label_hash = hash.output_len() + 1;
        for (at, flip) in [(0, 1), (0, 0x40), (in_label_hash, 1), (100, 2), (239, 1), (239, 3)] {
            assert_eq!(unwrap(&|block| block[at] ^= flip), Err("decryption failed".into()), "{at} {flip}");
        }
        assert_eq!(unwrap(&|block| block[239..].fill(0)), Err("decryption failed".into()));
    }
}
