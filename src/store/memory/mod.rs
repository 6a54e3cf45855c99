//! The store of one process.

mod logouts;
mod quota;
mod replays;
mod sessions;

use std::sync::{Arc, Mutex, RwLock, RwLockWriteGuard};
use std::time::SystemTime;

use super::session::unix_millis;
use super::{
    AsyncReplayStore, IDP_QUOTA, Insertion, LogoutEntry, LogoutStore, LogoutTimes, ReplayEntry, ReplayStore,
    SessionEntry, SessionKey, SessionStore, StoreError, StoreFuture, StoredSession, UserKey,
};
use crate::base::debug::debug_only;
use logouts::Logouts;
use quota::Limits;
use replays::Replays;
use sessions::Sessions;

/// A bounded store in this process's memory. Clones share it.
///
/// It forgets everything at a restart, and other nodes do not see it. When it is full it refuses
/// logins: dropping a live entry would let that message be used again.
///
/// ```
/// # fn acs(sp: samlproof::ServiceProvider, body: &str, pending: samlproof::PendingLogin) {
/// // Make one for the whole process, and pass it to every login.
/// let store = samlproof::MemoryStore::new();
/// let outcome = sp.finish_login(body, pending, &store);
/// # }
/// ```
#[derive(Clone)]
pub struct MemoryStore {
    limits: Limits,
    replays: Arc<Mutex<Replays>>,
    logouts: Arc<RwLock<Logouts>>,
    sessions: Arc<RwLock<Sessions>>,
}

impl MemoryStore {
    /// A store with a [capacity](Self::with_capacity) of a million. It takes memory only as it fills.
    pub fn new() -> Self {
        Self::with_capacity(IDP_QUOTA)
    }

    /// A store in which one IdP may have `capacity` used messages, as many logout records, and as many KiB of
    /// sessions. All IdPs together may have twice that, so that one cannot fill it for the others.
    pub fn with_capacity(capacity: usize) -> Self {
        let limits = Limits { per_idp: capacity, total: capacity.saturating_mul(2) };
        Self { limits, replays: Arc::default(), logouts: Arc::default(), sessions: Arc::default() }
    }

    /// Sets how many live records of each kind one IdP may have. The limit for all together stays.
    #[must_use]
    pub fn with_idp_quota(self, records: usize) -> Self {
        Self { limits: Limits { per_idp: records, ..self.limits }, ..self }
    }

    #[cfg(feature = "gateway")]
    pub(super) fn idp_quota(&self) -> usize {
        self.limits.per_idp
    }

    fn sessions(&self) -> Result<RwLockWriteGuard<'_, Sessions>, StoreError> {
        self.sessions.write().map_err(poisoned)
    }
}

impl Default for MemoryStore {
    fn default() -> Self {
        Self::new()
    }
}

impl ReplayStore for MemoryStore {
    fn insert(&self, entry: &ReplayEntry) -> Result<Insertion, StoreError> {
        self.replays.lock().map_err(poisoned)?.insert(entry, self.limits)
    }
}

impl AsyncReplayStore for MemoryStore {
    fn insert_async<'a>(&'a self, entry: &'a ReplayEntry) -> StoreFuture<'a, Insertion> {
        Box::pin(async move { self.insert(entry) })
    }
}

impl LogoutStore for MemoryStore {
    fn record_logout<'a>(&'a self, entry: &'a LogoutEntry) -> StoreFuture<'a, ()> {
        Box::pin(async move { self.logouts.write().map_err(poisoned)?.record(entry, self.limits) })
    }

    fn last_logout<'a>(&'a self, keys: &'a [String]) -> StoreFuture<'a, Option<LogoutTimes>> {
        Box::pin(async move { Ok(self.logouts.read().map_err(poisoned)?.last(keys)) })
    }
}

impl SessionStore for MemoryStore {
    fn create_session<'a>(&'a self, entry: &'a SessionEntry) -> StoreFuture<'a, ()> {
        Box::pin(async move { self.sessions()?.create(entry, self.limits) })
    }

    fn load_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime) -> StoreFuture<'a, Option<StoredSession>> {
        Box::pin(async move { Ok(self.sessions.read().map_err(poisoned)?.load(key, unix_millis(now))) })
    }

    fn touch_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, expires: SystemTime) -> StoreFuture<'a, bool> {
        Box::pin(async move { Ok(self.sessions()?.touch(key, unix_millis(now), unix_millis(expires))) })
    }

    fn update_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, data: &'a [u8]) -> StoreFuture<'a, bool> {
        Box::pin(async move { self.sessions()?.update(key, unix_millis(now), data, self.limits) })
    }

    fn end_session<'a>(&'a self, key: &'a SessionKey) -> StoreFuture<'a, ()> {
        Box::pin(async move { self.sessions().map(|mut sessions| sessions.end(key)) })
    }

    fn end_user_sessions<'a>(&'a self, user: &'a UserKey, now: SystemTime) -> StoreFuture<'a, u64> {
        Box::pin(async move { Ok(self.sessions()?.end_all_of(user, unix_millis(now))) })
    }
}

fn poisoned<E>(_: E) -> StoreError {
    StoreError::new("the in-memory store is poisoned")
}

debug_only!(MemoryStore, |it| capacity: it.limits.per_idp);
