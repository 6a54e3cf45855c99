//! The logouts that a [`MemoryStore`](super::MemoryStore) remembers.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::sync::Arc;
use std::time::SystemTime;

use super::quota::{Charge, Limits, Quota};
use crate::schema::Timestamp;
use crate::store::{LogoutEntry, LogoutTimes, StoreError};

#[derive(Default)]
pub(super) struct Logouts {
    records: HashMap<Arc<str>, (LogoutTimes, SystemTime, Charge)>,
    /// Each key once, under an expiry that a later logout may have put off since.
    by_expiry: BinaryHeap<Reverse<(SystemTime, Arc<str>)>>,
    quota: Quota,
}

impl Logouts {
    pub(super) fn record(&mut self, entry: &LogoutEntry, limits: Limits) -> Result<(), StoreError> {
        self.drop_expired(entry.now());
        let new = entry.keys().iter().filter(|key| !self.records.contains_key(key.as_str())).count();
        self.quota.check(entry.idp(), new, limits, "logouts")?;
        let expires = SystemTime::from(Timestamp::from(entry.now()) + entry.time_to_live());
        for key in entry.keys() {
            if let Some((times, until, _)) = self.records.get_mut(key.as_str()) {
                (*times, *until) = (times.latest(entry.times()), expires.max(*until));
            } else {
                let key = Arc::<str>::from(key.as_str());
                self.records.insert(key.clone(), (entry.times(), expires, self.quota.charge(entry.idp(), 1)));
                self.by_expiry.push(Reverse((expires, key)));
            }
        }
        Ok(())
    }

    pub(super) fn last(&self, keys: &[String]) -> Option<LogoutTimes> {
        keys.iter().filter_map(|key| self.records.get(key.as_str())).map(|record| record.0).reduce(LogoutTimes::latest)
    }

    fn drop_expired(&mut self, now: SystemTime) {
        while self.by_expiry.peek().is_some_and(|Reverse((expires, _))| *expires <= now)
            && let Some(Reverse((_, key))) = self.by_expiry.pop()
        {
            if let Some(&(_, expires, _)) = self.records.get(&key).filter(|record| record.1 > now) {
                self.by_expiry.push(Reverse((expires, key)));
            } else if let Some((_, _, charge)) = self.records.remove(&key) {
                self.quota.release(&charge);
            }
        }
    }
}
