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
    /// Each with when it came. They are kept apart, so that made-up names cannot push real IdPs out.
    misses: HashMap<String, (Instant, Found)>,
    pub(super) under_way: HashMap<String, Arc<Lookup>>,
    capacity: usize,
    /// How long a miss stands before the service is asked again.
    miss_lifetime: Duration,
}

impl Cache {
    pub(super) fn new(capacity: usize, miss_lifetime: Duration) -> Self {
        Self { entities: HashMap::new(), misses: HashMap::new(), under_way: HashMap::new(), capacity, miss_lifetime }
    }

    pub(super) fn get(&mut self, entity_id: &str, now: Instant) -> Option<Found> {
        if let Some((used, entity)) = self.entities.get_mut(entity_id) {
            *used = now;
            return Some(idp_of(entity));
        }
        let (came, miss) = self.misses.get(entity_id)?;
        (now.duration_since(*came) < self.miss_lifetime).then(|| miss.clone())
    }

    /// Ends the lookup of `entity_id`, and gives its answer.
    pub(super) fn put(&mut self, entity_id: String, fetched: Result<Entity, Unavailable>, now: Instant) -> Found {
        self.under_way.remove(&entity_id);
        self.misses.remove(&entity_id);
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
        insert(&mut self.misses, self.capacity, entity_id, (now, miss.clone()));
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
