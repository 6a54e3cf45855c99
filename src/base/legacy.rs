//! Weak things that one IdP may be allowed by name.

use std::fmt;

use crate::base::refusal::{Code, Refusal};

/// An entry of `idp.allowLegacy`. Without it, a message that needs it is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Legacy {
    /// `sha1`: SHA-1 in signatures, their digests and certificate fingerprints. Collisions are practical.
    Sha1,
    /// `rsa1024`: RSA keys under 2048 bits, the IdP's for signing and the SP's for decrypting.
    Rsa1024,
    /// `rsa1_5`: key transport with PKCS#1 v1.5 padding, which invites Bleichenbacher's attack.
    Rsa1_5,
    /// `3des`: Triple DES, with its 64-bit blocks.
    TripleDes,
    /// `unsigned-logout`: logout messages with no signature. Anyone can then log a user out, and have
    /// an EncryptedID of their choice decrypted.
    UnsignedLogout,
    /// `unaddressed-logout`: a LogoutRequest over SOAP with nothing that ties it to this SP or to one session, as DigiD
    /// sends. Another SP of the same IdP can then pass its own requests on, and log the user out here.
    UnaddressedLogout,
}

impl Legacy {
    /// Every entry.
    pub const ALL: &'static [Legacy] =
        &[Self::Sha1, Self::Rsa1024, Self::Rsa1_5, Self::TripleDes, Self::UnsignedLogout, Self::UnaddressedLogout];

    /// The entry as a settings file spells it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Sha1 => "sha1",
            Self::Rsa1024 => "rsa1024",
            Self::Rsa1_5 => "rsa1_5",
            Self::TripleDes => "3des",
            Self::UnsignedLogout => "unsigned-logout",
            Self::UnaddressedLogout => "unaddressed-logout",
        }
    }

    /// Refuses unless every `needed` entry is `allowed`, and names all that are missing.
    pub(crate) fn require(needed: &[(bool, Legacy, &str)], allowed: &[Legacy]) -> Result<(), Refusal> {
        let mut missing: Vec<_> = needed.iter().filter(|(is, entry, _)| *is && !allowed.contains(entry)).collect();
        if missing.is_empty() {
            return Ok(());
        }
        let found: Vec<_> = missing.iter().map(|(_, _, found)| *found).collect();
        missing.dedup_by_key(|(_, entry, _)| *entry);
        let entries: Vec<_> = missing.iter().map(|(_, entry, _)| format!("\"{entry}\"")).collect();
        let is_sha1 = missing.iter().any(|(_, entry, _)| *entry == Self::Sha1);
        let guard = if is_sha1 { " If security.rejectDeprecatedAlgorithm is true, remove that too." } else { "" };
        let hint = format!(
            "Have the IdP use something stronger. Until then, add {} to idp.allowLegacy.{guard}",
            entries.join(" and ")
        );
        Err(Refusal::new(Code::LegacyNotAllowed, "strong algorithms and keys", found.join(" and ")).with_hint(hint))
    }
}

impl fmt::Display for Legacy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
