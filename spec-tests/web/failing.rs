//! A store of every kind that fails when it is told to.

use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::time::SystemTime;

use samlproof::MemoryStore;
use samlproof::store::{
    AsyncReplayStore, Insertion, LogoutEntry, LogoutStore, LogoutTimes, ReplayEntry, SessionEntry, SessionKey,
    SessionStore, StoreError, StoreFuture, StoredSession, UserKey,
};
use tower_sessions::session::{Id, Record};
use tower_sessions::session_store;

#[derive(Clone, Copy, Debug)]
pub struct Failure {
    /// How many operations work before the first that fails.
    pub after: usize,
    /// How many fail.
    pub operations: usize,
    /// Whether they are carried out, and only their answers are lost.
    pub takes_effect: bool,
}

impl Failure {
    pub const OUTAGE: Self = Self { after: 0, operations: usize::MAX, takes_effect: false };
}

#[derive(Clone, Debug)]
pub struct Failing {
    store: MemoryStore,
    tower: tower_sessions::MemoryStore,
    failure: Arc<Mutex<Option<Failure>>>,
}

impl Failing {
    pub fn new(store: MemoryStore) -> Self {
        Self { store, tower: Default::default(), failure: Arc::default() }
    }

    pub fn fail(&self, failure: Option<Failure>) {
        *self.failure.lock().unwrap() = failure;
    }

    /// What `operation` gives, unless this is one that fails.
    async fn attempt<F: Future>(&self, operation: impl FnOnce() -> F) -> Option<F::Output> {
        let takes_effect = match &mut *self.failure.lock().unwrap() {
            None | Some(Failure { operations: 0, .. }) => None,
            Some(Failure { after: 0, operations, takes_effect }) => {
                *operations -= 1;
                Some(*takes_effect)
            }
            Some(failure) => {
                failure.after -= 1;
                None
            }
        };
        if takes_effect == Some(false) {
            return None;
        }
        Some(operation().await).filter(|_| takes_effect.is_none())
    }

    fn ours<'a, T: Send + 'a>(&'a self, start: impl FnOnce() -> StoreFuture<'a, T> + Send + 'a) -> StoreFuture<'a, T> {
        Box::pin(async { self.attempt(start).await.unwrap_or_else(|| Err(StoreError::new("the store is down"))) })
    }

    fn towers<'a, T: Send + 'a>(&'a self, start: impl FnOnce() -> Answer<'a, T> + Send + 'a) -> Answer<'a, T> {
        Box::pin(async {
            self.attempt(start).await.unwrap_or_else(|| Err(session_store::Error::Backend("down".into())))
        })
    }
}

impl AsyncReplayStore for Failing {
    fn insert_async<'a>(&'a self, entry: &'a ReplayEntry) -> StoreFuture<'a, Insertion> {
        self.ours(move || self.store.insert_async(entry))
    }
}

impl LogoutStore for Failing {
    fn record_logout<'a>(&'a self, entry: &'a LogoutEntry) -> StoreFuture<'a, ()> {
        self.ours(move || self.store.record_logout(entry))
    }

    fn last_logout<'a>(&'a self, keys: &'a [String]) -> StoreFuture<'a, Option<LogoutTimes>> {
        self.ours(move || self.store.last_logout(keys))
    }
}

impl SessionStore for Failing {
    fn create_session<'a>(&'a self, entry: &'a SessionEntry) -> StoreFuture<'a, ()> {
        self.ours(move || self.store.create_session(entry))
    }

    fn load_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime) -> StoreFuture<'a, Option<StoredSession>> {
        self.ours(move || self.store.load_session(key, now))
    }

    fn touch_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, expires: SystemTime) -> StoreFuture<'a, bool> {
        self.ours(move || self.store.touch_session(key, now, expires))
    }

    fn end_session<'a>(&'a self, key: &'a SessionKey) -> StoreFuture<'a, ()> {
        self.ours(move || self.store.end_session(key))
    }

    fn end_user_sessions<'a>(&'a self, user: &'a UserKey, now: SystemTime) -> StoreFuture<'a, u64> {
        self.ours(move || self.store.end_user_sessions(user, now))
    }
}

pub type Answer<'a, T> = Pin<Box<dyn Future<Output = session_store::Result<T>> + Send + 'a>>;

impl tower_sessions::SessionStore for Failing {
    fn save<'a: 'c, 'b: 'c, 'c>(&'a self, record: &'b Record) -> Answer<'c, ()> {
        self.towers(move || self.tower.save(record))
    }

    fn load<'a: 'c, 'b: 'c, 'c>(&'a self, id: &'b Id) -> Answer<'c, Option<Record>> {
        self.towers(move || self.tower.load(id))
    }

    fn delete<'a: 'c, 'b: 'c, 'c>(&'a self, id: &'b Id) -> Answer<'c, ()> {
        self.towers(move || self.tower.delete(id))
    }
}
