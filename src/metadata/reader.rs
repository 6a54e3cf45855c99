//! The terms on which metadata is read and believed.

use std::io::Read;
use std::time::{Duration, SystemTime};

use super::aggregate::Members;
use super::choice::Choice;
use super::{Aggregate, IdpMetadata, advice, stream};
use crate::base::legacy::Legacy;
use crate::base::limits::Limits;
use crate::base::refusal::Refusal;
use crate::crypto::Certificate;
use crate::dsig::Trust;
use crate::schema::Timestamp;
use crate::xml::PIECE_BYTES;

/// Reads an IdP's metadata, from one entity or from an aggregate.
///
/// Whoever can change metadata can log in as anyone. Get it over a channel that you trust, or pin its signer.
///
/// ```no_run
/// use samlproof::crypto::Certificate;
/// use samlproof::metadata::MetadataReader;
///
/// let idp = MetadataReader::new()
///     .entity_id("https://idp.example.edu/shibboleth")
///     .signed_by(Certificate::parse(std::fs::read("federation.crt")?)?)
///     .read_from(std::fs::File::open("federation.xml")?)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct MetadataReader {
    pub(crate) entity_id: Option<String>,
    pub(crate) signers: Vec<Certificate>,
    pub(crate) legacy: Vec<Legacy>,
    now: Option<Timestamp>,
    pub(crate) clock_skew: Duration,
    pub(crate) limits: Limits,
}

impl MetadataReader {
    /// A reader that takes the only IdP, checks no signature, and uses the system's clock.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the IdP with this entity ID.
    pub fn entity_id(mut self, entity_id: impl Into<String>) -> Self {
        self.entity_id = Some(entity_id.into());
        self
    }

    /// Insists that this certificate's key has signed the whole document. Call it again to accept another too.
    pub fn signed_by(mut self, certificate: Certificate) -> Self {
        self.signers.push(certificate);
        self
    }

    /// Accepts SHA-1 or a short key in the document's signature.
    pub fn allow_legacy(mut self, entry: Legacy) -> Self {
        self.legacy.push(entry);
        self
    }

    /// Holds `validUntil` against this instant in place of the system's clock.
    pub fn now(mut self, now: SystemTime) -> Self {
        self.now = Some(now.into());
        self
    }

    /// Believes metadata for this long after its `validUntil`, since clocks differ. By default that is no time.
    ///
    /// A settings file passes on its `security.clockSkew`.
    pub fn clock_skew(mut self, skew: Duration) -> Self {
        self.clock_skew = skew;
        self
    }

    /// Replaces the default limits.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Reads `xml`, in UTF-8 or UTF-16. What an SP does not use is passed over, with a
    /// [warning](IdpMetadata::warnings) if it is irregular.
    ///
    /// # Errors
    ///
    /// If it is not metadata, is beyond the limits, lacks the pinned signature, does not describe exactly one such
    /// IdP, or has expired.
    pub fn read(&self, xml: impl AsRef<[u8]>) -> Result<IdpMetadata, Refusal> {
        self.read_from(xml.as_ref())
    }

    /// Like [`read`](Self::read), from a file or a download. Of an aggregate in UTF-8 that starts with its signature,
    /// only a small piece is in memory at a time.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read), and with `metadata-unavailable` if `input` fails.
    pub fn read_from(&self, mut input: impl Read) -> Result<IdpMetadata, Refusal> {
        stream::read(self, &mut input, PIECE_BYTES, Choice::new(self)).map_err(advice::for_metadata)
    }

    /// Reads every IdP in `xml`, whatever [`entity_id`](Self::entity_id) says.
    ///
    /// An IdP that is broken, too large, expired or listed twice is skipped, with a
    /// [warning](Aggregate::warnings).
    ///
    /// # Errors
    ///
    /// If the document as a whole is not metadata, is beyond the limits, lacks the pinned signature, or has expired.
    pub fn read_all(&self, xml: impl AsRef<[u8]>) -> Result<Aggregate, Refusal> {
        self.read_all_from(xml.as_ref())
    }

    /// Like [`read_all`](Self::read_all), from a file or a download, as in [`read_from`](Self::read_from).
    ///
    /// # Errors
    ///
    /// As for [`read_all`](Self::read_all), and with `metadata-unavailable` if `input` fails.
    pub fn read_all_from(&self, mut input: impl Read) -> Result<Aggregate, Refusal> {
        stream::read(self, &mut input, PIECE_BYTES, Members::new(self)).map_err(advice::for_metadata)
    }

    pub(crate) fn instant(&self) -> Timestamp {
        self.now.unwrap_or_else(|| SystemTime::now().into())
    }

    pub(super) fn trust(&self) -> Trust<'_> {
        Trust { certificates: &self.signers, fingerprints: &[], legacy: &self.legacy }
    }
}
