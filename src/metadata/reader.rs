//! Chooses one IdP from a metadata document, and decides whether to believe it.

use std::collections::HashMap;
use std::time::SystemTime;

use super::document::{self, with_schema_hint, within_entity_limit};
use super::entity::Entity;
use super::{Aggregate, IdpMetadata, Lifetime, unexpired};
use crate::base::legacy::Legacy;
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::{quoted, quoted_list};
use crate::crypto::Certificate;
use crate::dsig::{self, Signed, Trust, layout};
use crate::schema::Timestamp;
use crate::xml::Element;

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
///     .read(std::fs::read("federation.xml")?)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct MetadataReader {
    pub(crate) entity_id: Option<String>,
    pub(crate) signers: Vec<Certificate>,
    legacy: Vec<Legacy>,
    now: Option<Timestamp>,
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

    /// Replaces the default limits.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Reads `xml`, in UTF-8 or UTF-16. Faults in other entities and roles do not count.
    ///
    /// # Errors
    ///
    /// If it is not metadata, is beyond the limits, lacks the pinned signature, does not describe exactly one such
    /// IdP, or has expired.
    pub fn read(&self, xml: impl AsRef<[u8]>) -> Result<IdpMetadata, Refusal> {
        let document = document::parse(xml, &self.limits)?;
        let entities = Entity::all(self.believed(document.root())?);
        let (entity, role) = self.choose(&entities)?;
        self.read_entity(entity, role, self.instant())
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
        let (document, now) = (document::parse(xml, &self.limits)?, self.instant());
        let root = self.believed(document.root())?;
        let lifetime = Lifetime::of(root).map_err(with_schema_hint)?;
        unexpired(lifetime.valid_until, now)?;

        let entities = Entity::all(root);
        let idps: Vec<_> = entities.iter().filter_map(|one| Some((one.id(), one, one.idp_role()?))).collect();
        let mut counts = HashMap::<&str, usize>::new();
        idps.iter().for_each(|(id, ..)| *counts.entry(id).or_default() += 1);
        let mut aggregate = Aggregate { idps: Vec::with_capacity(idps.len()), warnings: Vec::new(), lifetime };
        for (id, entity, role) in &idps {
            // Which of two is the impostor cannot be told, so neither is believed.
            let read = match counts.get(id.as_str()) {
                Some(1) => self.read_entity(entity, *role, now).map_err(|refusal| refusal.to_string()),
                _ => Err("it is listed more than once".into()),
            };
            match read {
                Ok(idp) => aggregate.idps.push(idp),
                Err(why) => aggregate.warnings.push(format!("{} is skipped: {why}", quoted(id))),
            }
        }
        Ok(aggregate)
    }

    pub(crate) fn instant(&self) -> Timestamp {
        self.now.unwrap_or_else(|| SystemTime::now().into())
    }

    fn read_entity(&self, entity: &Entity<'_>, role: Element<'_>, now: Timestamp) -> Result<IdpMetadata, Refusal> {
        within_entity_limit(entity.size(), &self.limits)?;
        let idp = entity.read(role).map_err(with_schema_hint)?;
        unexpired(idp.lifetime.valid_until, now).map(|()| idp)
    }

    /// The root, if no signer is pinned or one has signed it.
    fn believed<'d>(&self, root: Element<'d>) -> Result<Element<'d>, Refusal> {
        if self.signers.is_empty() { Ok(root) } else { self.verify(root).map(Signed::element) }
    }

    fn verify<'d>(&self, root: Element<'d>) -> Result<Signed<'d>, Refusal> {
        layout::check_metadata(root)?;
        let trust = Trust { certificates: &self.signers, fingerprints: &[], legacy: &self.legacy };
        let signed = dsig::verify(root, trust, &self.limits).map_err(|refusal| match refusal.code() {
            Code::SignerUnknown | Code::SignatureInvalid | Code::DigestMismatch => refusal.with_hint(
                "Download the metadata again and keep it byte for byte. If it still fails, ask its publisher which \
                 certificate signs it.",
            ),
            _ => refusal,
        })?;
        signed.ok_or_else(|| Refusal::new(Code::MetadataNotSigned, format!("a Signature in {}", root.name()), "none"))
    }

    fn choose<'e, 'd>(&self, entities: &'e [Entity<'d>]) -> Result<(&'e Entity<'d>, Element<'d>), Refusal> {
        let is_wanted = |entity: &&Entity<'_>| self.entity_id.as_ref().is_none_or(|wanted| entity.id() == *wanted);
        let named: Vec<_> = entities.iter().filter(is_wanted).collect();
        let idps: Vec<_> = named.iter().filter_map(|entity| Some((*entity, entity.idp_role()?))).collect();
        if let [only] = idps.as_slice() {
            return Ok(*only);
        }
        let expected = self.entity_id.as_ref().map_or("one IdP".into(), |wanted| format!("the IdP {}", quoted(wanted)));
        if !idps.is_empty() {
            let found = quoted_list(idps.iter().map(|(entity, _)| entity.id()));
            let refusal = Refusal::new(Code::MetadataIdpAmbiguous, expected, found);
            return Err(match self.entity_id {
                Some(_) => refusal.with_hint("The entity is listed more than once. Have the publisher keep one."),
                None => refusal,
            });
        }
        let found = if named.is_empty() {
            quoted_list(entities.iter().filter(|entity| entity.idp_role().is_some()).map(|entity| entity.id()))
        } else {
            format!("{}, with no IDPSSODescriptor for SAML 2.0", quoted_list(named.iter().map(|entity| entity.id())))
        };
        Err(Refusal::new(Code::MetadataIdpMissing, expected, found))
    }
}
