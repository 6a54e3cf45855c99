//! The sessions that a [`MemoryStore`](super::MemoryStore) keeps. Times are milliseconds since 1970.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};

use super::quota::{Charge, Limits, Quota};
use crate::store::session::{self, unix_millis};
use crate::store::{SessionEntry, SessionKey, StoreError, StoredSession, UserKey};

const KIND: &str = "sessions";

#[derive(Default)]
pub(super) struct Sessions {
    records: HashMap<SessionKey, Record>,
    by_expiry: BTreeSet<(i64, SessionKey)>,
    by_user: HashMap<UserKey, HashSet<SessionKey>>,
    quota: Quota,
}

struct Record {
    session: StoredSession,
    user: Option<UserKey>,
    charge: Charge,
}

impl Sessions {
    pub(super) fn create(&mut self, entry: &SessionEntry, limits: Limits) -> Result<(), StoreError> {
        let key = entry.key();
        let units = session::units(entry.session().data())?;
        self.drop_expired(unix_millis(entry.now()));
        if self.records.contains_key(key) {
            return Err(session::key_in_use());
        }
        self.quota.check(entry.idp(), units, limits, KIND)?;
        if let Some((user, kept)) = entry.others_kept() {
            let mut others = Vec::from_iter(self.by_user.get(user).into_iter().flatten().cloned());
            others.sort_by_key(|key| self.records.get(key).map(|record| Reverse(record.session.expires)));
            others.iter().skip(kept as usize).for_each(|key| self.end(key));
        }
        let session = entry.session().clone();
        let user = entry.user().cloned();
        if let Some(user) = &user {
            self.by_user.entry(user.clone()).or_default().insert(key.clone());
        }
        self.by_expiry.insert((session.expires, key.clone()));
        self.records.insert(key.clone(), Record { session, user, charge: self.quota.charge(entry.idp(), units) });
        Ok(())
    }

    pub(super) fn load(&self, key: &SessionKey, now: i64) -> Option<StoredSession> {
        self.records.get(key).map(|record| &record.session).filter(|session| session.expires > now).cloned()
    }

    pub(super) fn touch(&mut self, key: &SessionKey, now: i64, expires: i64) -> bool {
        self.drop_expired(now);
        let Some(Record { session, .. }) = self.records.get_mut(key) else { return false };
        self.by_expiry.remove(&(session.expires, key.clone()));
        session.expires = session.expires.max(expires.min(session.deadline));
        self.by_expiry.insert((session.expires, key.clone()));
        true
    }

    pub(super) fn update(
        &mut self,
        key: &SessionKey,
        now: i64,
        data: &[u8],
        limits: Limits,
    ) -> Result<bool, StoreError> {
        let units = session::units(data)?;
        self.drop_expired(now);
        let Some(record) = self.records.get_mut(key) else { return Ok(false) };
        let idp = Some(&*record.charge.idp).filter(|idp| !idp.is_empty());
        self.quota.check(idp, units.saturating_sub(record.charge.units), limits, KIND)?;
        let charge = self.quota.charge(idp, units);
        self.quota.release(&std::mem::replace(&mut record.charge, charge));
        record.session.data = data.to_vec();
        Ok(true)
    }

    pub(super) fn end(&mut self, key: &SessionKey) {
        let Some(record) = self.records.remove(key) else { return };
        self.by_expiry.remove(&(record.session.expires, key.clone()));
        self.quota.release(&record.charge);
        if let Some(user) = record.user
            && let Some(keys) = self.by_user.get_mut(&user)
            && keys.remove(key)
            && keys.is_empty()
        {
            self.by_user.remove(&user);
        }
    }

    pub(super) fn end_all_of(&mut self, user: &UserKey, now: i64) -> u64 {
        self.drop_expired(now);
        let keys = self.by_user.remove(user).unwrap_or_default();
        for key in &keys {
            self.end(key);
        }
        keys.len() as u64
    }

    fn drop_expired(&mut self, now: i64) {
        while self.by_expiry.first().is_some_and(|(expires, _)| *expires <= now)
            && let Some((_, key)) = self.by_expiry.pop_first()
        {
            self.end(&key);
        }
    }
}
