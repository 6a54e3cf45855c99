//! Base64 as SAML uses it: written on one line, read with any white space (RFC 2045 §6.8).

use std::sync::LazyLock;

use ::base64::engine::{Engine, general_purpose::PAD};

#[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon")))]
static ENGINE: LazyLock<::base64::engine::Simd> = LazyLock::new(|| ::base64::engine::Simd::standard(PAD));

#[cfg(not(any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon"))))]
static ENGINE: LazyLock<::base64::engine::GeneralPurpose> =
    LazyLock::new(|| ::base64::engine::GeneralPurpose::new(&::base64::alphabet::STANDARD, PAD));

pub(crate) fn encode(bytes: impl AsRef<[u8]>) -> String {
    ENGINE.encode(bytes)
}

pub(crate) fn decode(text: &[u8]) -> Option<Vec<u8>> {
    // White space nearly always stands between lines, and those are found much faster.
    let by_lines = || {
        let (mut unbroken, mut start) = (Vec::with_capacity(text.len()), 0);
        for end in memchr::memchr_iter(b'\n', text).chain([text.len()]) {
            unbroken.extend_from_slice(text.get(start..end)?.trim_ascii());
            start = end;
        }
        ENGINE.decode(&unbroken).ok().or_else(|| {
            unbroken.retain(|byte| !byte.is_ascii_whitespace());
            ENGINE.decode(unbroken).ok()
        })
    };
    ENGINE.decode(text).ok().or_else(by_lines)
}
