//! What an MDQ service has answered.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::lookup::{Found, Lookup};
use super::{Entity, idp_of};
use crate::base::refusal::Code;
use crate::fetch::Unavailable;
use crate::store::StoreError;

pub(super) struct Cache {
    /// Each with when it was last used.
    entities: HashMap<String, (Instant, Entity)>,
    /// Each with when it lapses. They are kept apart, so that made-up names cannot push real IdPs out.
    misses: HashMap<String, (Instant, Found)>,
    pub(super) under_way: HashMap<String, Arc<Lookup>>,
    capacity: usize,
    /// The bounds on how long a miss stands before the service is asked again.
    intervals: (Duration, Duration),
    paused_until: Option<Instant>,
}

/// An IdP that joins the federation is found within this time, whatever `max-age` said of its absence.
const MAX_MISS_AGE: Duration = Duration::from_secs(3600);

impl Cache {
    pub(super) fn new(capacity: usize, intervals: (Duration, Duration)) -> Self {
        let (entities, misses, under_way) = Default::default();
        Self { entities, misses, under_way, capacity, intervals, paused_until: None }
    }

    /// Whether the service has answered that it is overloaded, which holds for every name.
    pub(super) fn is_paused(&self, now: Instant) -> bool {
        self.paused_until.is_some_and(|end| now < end)
    }

    pub(super) fn get(&mut self, entity_id: &str, now: Instant) -> Option<Found> {
        if let Some((used, entity)) = self.entities.get_mut(entity_id) {
            *used = now;
            return Some(idp_of(entity));
        }
        let (lapses, miss) = self.misses.get(entity_id)?;
        (now < *lapses).then(|| miss.clone())
    }

    /// Ends the lookup of `entity_id`, and gives its answer.
    pub(super) fn put(&mut self, entity_id: String, fetched: Result<Entity, Unavailable>, now: Instant) -> Found {
        self.under_way.remove(&entity_id);
        self.misses.remove(&entity_id);
        let (shortest, longest) = self.intervals;
        let failure = fetched.as_ref().err();
        let pause = failure.and_then(|failure| failure.pace.retry_after);
        self.paused_until = self.paused_until.max(pause.map(|pause| now + pause.min(longest)));
        let max_age = failure.filter(|failure| failure.is_absent).and_then(|failure| failure.pace.max_age);
        let lapses = now + max_age.unwrap_or_default().min(MAX_MISS_AGE).min(longest).max(shortest);
        let miss = match fetched {
            Ok(entity) => {
                let found = idp_of(&entity);
                insert(&mut self.entities, self.capacity, entity_id, (now, entity));
                return found;
            }
            // The second is an entity of the federation that is no IdP.
            Err(failure) if failure.is_absent || failure.refusal.code() == Code::MetadataIdpMissing => {
                tracing::debug!("SAML metadata: {}", failure.refusal);
                Ok(None)
            }
            Err(failure) => Err(StoreError::new(failure.refusal)),
        };
        insert(&mut self.misses, self.capacity, entity_id, (lapses, miss.clone()));
        miss
    }
}

/// Makes room by dropping the oldest. The search is cheap beside the request that came before it.
fn insert<T>(map: &mut HashMap<String, (Instant, T)>, capacity: usize, key: String, entry: (Instant, T)) {
    if map.len() >= capacity
        && let Some(oldest) = map.iter().min_by_key(|(_, (instant, _))| *instant).map(|(key, _)| key.clone())
    {
        map.remove(&oldest);
    }
    map.insert(key, entry);
}
