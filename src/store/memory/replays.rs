//! The used messages that a [`MemoryStore`](super::MemoryStore) remembers.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::sync::Arc;
use std::time::SystemTime;

use super::quota::{Charge, Limits, Quota};
use crate::store::{Insertion, ReplayEntry, StoreError};

#[derive(Default)]
pub(super) struct Replays {
    keys: HashMap<Arc<str>, Charge>,
    by_expiry: BinaryHeap<Reverse<(SystemTime, Arc<str>)>>,
    /// The latest expiry of an entry that has been dropped.
    forgotten_up_to: Option<SystemTime>,
    quota: Quota,
}

impl Replays {
    pub(super) fn insert(&mut self, entry: &ReplayEntry, limits: Limits) -> Result<Insertion, StoreError> {
        self.drop_expired(entry.now());
        if self.keys.contains_key(entry.key()) {
            return Ok(Insertion::Seen);
        }
        // A caller whose clock is behind another's may bring a message that was just dropped.
        if Some(entry.expires()) <= self.forgotten_up_to {
            return Err(StoreError::new("the message expired while it was checked, or the clock went back"));
        }
        self.quota.check(entry.idp(), 1, limits, "messages")?;
        let key = Arc::<str>::from(entry.key());
        self.keys.insert(key.clone(), self.quota.charge(entry.idp(), 1));
        self.by_expiry.push(Reverse((entry.expires(), key)));
        Ok(Insertion::First)
    }

    fn drop_expired(&mut self, now: SystemTime) {
        while self.by_expiry.peek().is_some_and(|Reverse((expires, _))| *expires <= now)
            && let Some(Reverse((expires, key))) = self.by_expiry.pop()
        {
            if let Some(charge) = self.keys.remove(&key) {
                self.quota.release(&charge);
            }
            self.forgotten_up_to = Some(expires);
        }
    }
}
