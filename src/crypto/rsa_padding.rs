//! The two padding checks of RFC 8017 that the `rsa` crate cannot do for us.
//!
//! Its OAEP decoder passes over the first octet, and its PSS verifier has one hash for the message and the mask.

use ctutils::{Choice, CtAssign, CtEq};

use super::{DigestAlgorithm, Pss};

/// EME-OAEP decoding (§7.1.2, step 3). Until the verdict, no branch or index depends on `encoded`: telling one
/// fault from another would make Manger's oracle.
pub(super) fn oaep_decode<'a>(
    encoded: &'a mut [u8],
    (digest, mask): (DigestAlgorithm, DigestAlgorithm),
    label: &[u8],
) -> Option<&'a [u8]> {
    let (first, rest) = encoded.split_first_mut()?;
    let (seed, block) = rest.split_at_mut_checked(digest.output_len())?;
    unmask(seed, mask, block);
    unmask(block, mask, seed);
    let (label_hash, padded) = block.split_at_checked(digest.output_len())?;

    let mut is_valid = first.ct_eq(&0) & label_hash.ct_eq(digest.digest(label).as_slice());
    let (mut in_padding, mut start) = (Choice::TRUE, 0_u32);
    for (next, byte) in (1_u32..).zip(padded) {
        let (is_zero, is_one) = (byte.ct_eq(&0), byte.ct_eq(&1));
        start.ct_assign(&next, in_padding & is_one);
        is_valid &= !in_padding | is_zero | is_one;
        in_padding &= !is_one;
    }
    (is_valid & !in_padding).to_bool().then(|| padded.get(usize::try_from(start).ok()?..))?
}

/// EMSA-PSS-VERIFY (§9.1.2), for an `encoded` as long as the modulus, which has `bits` bits. All of it is public.
pub(super) fn pss_holds(encoded: &mut [u8], bits: usize, pss: Pss, message: &[u8]) -> Option<bool> {
    let used_bits = bits.checked_sub(1)?;
    let (spare, encoded) = encoded.split_at_mut_checked(encoded.len().checked_sub(used_bits.div_ceil(8))?)?;
    let (trailer, rest) = encoded.split_last_mut()?;
    let (block, hash) = rest.split_at_mut_checked(rest.len().checked_sub(pss.digest.output_len())?)?;
    let used = 0xFF_u8 >> (used_bits.next_multiple_of(8) - used_bits);
    let fits = spare.iter().all(|byte| *byte == 0) && block.first()? & !used == 0;

    unmask(block, pss.mask, hash);
    *block.first_mut()? &= used;
    let (padding, salt) = block.split_at_checked(block.len().checked_sub(pss.salt_len)?)?;
    let is_padded = matches!(padding, [zeros @ .., 1] if zeros.iter().all(|byte| *byte == 0));
    let expected = pss.digest.digest(&[&[0; 8], pss.digest.digest(message).as_slice(), salt].concat());
    Some(fits && *trailer == 0xBC && is_padded && *hash == *expected)
}

/// XORs `bytes` with MGF1 of `seed` (§B.2.1).
fn unmask(bytes: &mut [u8], hash: DigestAlgorithm, seed: &[u8]) {
    for (counter, chunk) in (0_u32..).zip(bytes.chunks_mut(hash.output_len())) {
        let mut hasher = hash.hasher();
        hasher.update(seed);
        hasher.update(&counter.to_be_bytes());
        let mask = zeroize::Zeroizing::new(hasher.finish());
        chunk.iter_mut().zip(mask.iter()).for_each(|(byte, mask)| *byte ^= mask);
    }
}
