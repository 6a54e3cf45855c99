//! All the IdPs of one metadata document.

use std::collections::HashSet;
use std::time::{Duration, SystemTime};

use super::entity::Entity;
use super::stream::Collector;
use super::{IdpMetadata, Lifetime, MetadataReader, Warnings, unexpired};
use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::xml::Element;

/// The IdPs of a federation's file, from [`MetadataReader::read_all`](super::MetadataReader::read_all).
///
/// It holds only what a service provider uses. The document is gone.
#[derive(Clone, Debug)]
pub struct Aggregate {
    pub(super) idps: Vec<IdpMetadata>,
    pub(super) warnings: Vec<String>,
    pub(crate) lifetime: Lifetime,
}

impl Aggregate {
    /// The IdPs that could be read, in order. Each has an entity ID of its own.
    pub fn idps(&self) -> &[IdpMetadata] {
        &self.idps
    }

    /// Which IdPs were skipped, and why. These are safe to log.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The `validUntil` of the whole document. An IdP in it may end sooner.
    pub fn valid_until(&self) -> Option<SystemTime> {
        self.lifetime.valid_until.map(Into::into)
    }

    /// The `cacheDuration` of the whole document.
    pub fn cache_duration(&self) -> Option<Duration> {
        self.lifetime.cache_duration
    }
}

/// Gathers the IdPs of an aggregate.
pub(super) struct Members<'r> {
    reader: &'r MetadataReader,
    /// Of the root, which every piece repeats.
    lifetime: Result<Lifetime, Refusal>,
    idps: Vec<IdpMetadata>,
    /// For each IdP that could not be read: how many before it could, its entity ID, and why.
    skipped: Vec<(usize, String, String)>,
    /// The bytes that are kept beside what the document spells out. They are taken before the signature is known to
    /// hold, and a tiny entity can cause many.
    overhead: usize,
}

/// However low `limits.aggregateBytes` is, this much overhead is allowed.
const LEAST_OVERHEAD: usize = 16 << 20;

impl<'r> Members<'r> {
    pub(super) fn new(reader: &'r MetadataReader) -> Self {
        Self { reader, lifetime: Ok(Lifetime::default()), idps: Vec::new(), skipped: Vec::new(), overhead: 0 }
    }

    fn max_overhead(&self) -> usize {
        self.reader.limits.aggregate_bytes.max(LEAST_OVERHEAD)
    }

    fn repeated_ids(&self) -> HashSet<String> {
        let mut seen = HashSet::new();
        let ids = self.idps.iter().map(IdpMetadata::entity_id).chain(self.skipped.iter().map(|(_, id, _)| &**id));
        ids.filter(|id| !seen.insert(*id)).map(Into::into).collect()
    }
}

impl Collector for Members<'_> {
    type Output = Aggregate;

    fn add(&mut self, root: Element<'_>) {
        self.lifetime = Lifetime::of(root, &mut Warnings::default());
        Entity::for_each(root, &mut |entity| {
            let Some(role) = entity.idp_role().filter(|_| self.overhead <= self.max_overhead()) else { return };
            self.overhead += size_of::<IdpMetadata>();
            match entity.read(role, self.reader) {
                Ok(idp) => {
                    self.overhead += idp.warnings.all().iter().map(String::capacity).sum::<usize>();
                    // A clone has no spare capacity, which would be a quarter of what is kept.
                    self.idps.push(idp.clone());
                }
                Err(refusal) => {
                    let why = refusal.to_string();
                    self.overhead += why.capacity();
                    self.skipped.push((self.idps.len(), entity.id(), why));
                }
            }
        });
    }

    fn finish(self) -> Result<Aggregate, Refusal> {
        Refusal::unless_within(
            Code::MetadataTooLarge,
            self.overhead,
            self.max_overhead(),
            "bytes to keep its entities",
        )?;
        let repeated = self.repeated_ids();
        let Self { reader, lifetime, mut idps, mut skipped, .. } = self;
        let lifetime = lifetime?;
        unexpired(lifetime.valid_until, reader.instant() - reader.clock_skew)?;
        // Which of two is the impostor cannot be told, so neither is believed.
        let twice = idps.iter().enumerate().filter(|(_, idp)| repeated.contains(idp.entity_id()));
        skipped.extend(twice.map(|(at, idp)| (at, idp.entity_id().to_owned(), "it is listed more than once".into())));
        skipped.sort_by_key(|(at, ..)| *at);
        idps.retain(|idp| !repeated.contains(idp.entity_id()));
        idps.shrink_to_fit();
        let warnings = skipped.into_iter().map(|(_, id, why)| format!("{} is skipped: {why}", quoted(&id))).collect();
        Ok(Aggregate { idps, warnings, lifetime })
    }
}
