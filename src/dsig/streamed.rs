//! Verifies the signature of a document that comes in pieces, each under a copy of the root's start tag.

use super::verify::{require_digest, several_signatures, signature_of, verify_signed_info};
use super::{Trust, layout};
use crate::base::limits::Limits;
use crate::base::refusal::Refusal;
use crate::crypto::Hasher;
use crate::xml::{Canonicalizer, Element, Frame};

/// A SignedInfo that holds, and the digest of the pieces so far.
pub(crate) struct Streamed {
    root_name: String,
    canonicalizer: Canonicalizer,
    hasher: Hasher,
    digest_value: Vec<u8>,
    /// Those inside the Signature, which the digest leaves out.
    unsigned_ids: layout::SignatureIds,
    has_met_signature: bool,
}

impl Streamed {
    /// Verifies the SignedInfo of the Signature in the piece at `root`. `None` means that this piece has none.
    pub(crate) fn start(root: Element<'_>, trust: Trust<'_>, limits: &Limits) -> Result<Option<Self>, Refusal> {
        layout::check_metadata(root)?;
        let Some(signature) = signature_of(root)? else { return Ok(None) };
        let profile = verify_signed_info(root, signature, trust, limits)?;
        Ok(Some(Self {
            root_name: root.name().to_string(),
            canonicalizer: profile.canonicalizer(),
            hasher: profile.digest.hasher(),
            digest_value: profile.digest_value,
            unsigned_ids: layout::SignatureIds::of(signature),
            has_met_signature: false,
        }))
    }

    /// Digests the next piece. All must come, in order, from the first.
    pub(crate) fn digest(&mut self, root: Element<'_>, frame: Frame) -> Result<(), Refusal> {
        let signature = signature_of(root)?;
        if signature.is_some() && std::mem::replace(&mut self.has_met_signature, true) {
            return Err(several_signatures(root));
        }
        if signature.is_none() {
            self.unsigned_ids.check_piece(root)?;
        }
        self.canonicalizer.write(root, frame, signature, &mut |bytes| self.hasher.update(bytes))
    }

    /// Hands back what was read from the pieces, if they are what was signed.
    pub(crate) fn release<T>(self, read: T) -> Result<T, Refusal> {
        require_digest(&self.root_name, &self.digest_value, &self.hasher.finish()).map(|()| read)
    }
}
