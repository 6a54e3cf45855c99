//! The record of an IdP's logouts, by which every node knows that a session has ended.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use super::StoreFuture;

/// Remembers when an IdP last logged each user or session out.
///
/// A LogoutRequest may come with no cookie, or to another node, so the session itself is out of
/// reach. The request is recorded here, and each use of a session looks for such a record.
pub trait LogoutStore: Send + Sync {
    /// Records the entry's times under each of its keys, for at least its time to live.
    ///
    /// A key that is there keeps the [latest](LogoutTimes::latest) times and the later expiry, in one
    /// atomic step. A store that cannot do so must fail. It must never drop a live record.
    fn record_logout<'a>(&'a self, entry: &'a LogoutEntry) -> StoreFuture<'a, ()>;

    /// The [latest](LogoutTimes::latest) times under any of `keys`. Expired records may still count.
    fn last_logout<'a>(&'a self, keys: &'a [String]) -> StoreFuture<'a, Option<LogoutTimes>>;
}

impl<S: LogoutStore + ?Sized> LogoutStore for Arc<S> {
    fn record_logout<'a>(&'a self, entry: &'a LogoutEntry) -> StoreFuture<'a, ()> {
        S::record_logout(self, entry)
    }

    fn last_logout<'a>(&'a self, keys: &'a [String]) -> StoreFuture<'a, Option<LogoutTimes>> {
        S::last_logout(self, keys)
    }
}

/// When a logout happened, by both parties' clocks, in microseconds since 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LogoutTimes {
    /// When the IdP issued the request, by its own clock.
    pub issued: i64,
    /// When the SP received it, by its own clock.
    pub received: i64,
}

impl LogoutTimes {
    /// The later of each of the two times.
    #[must_use]
    pub fn latest(self, other: Self) -> Self {
        Self { issued: self.issued.max(other.issued), received: self.received.max(other.received) }
    }
}

/// A logout to record.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LogoutEntry {
    keys: Vec<String>,
    times: LogoutTimes,
    now: SystemTime,
    time_to_live: Duration,
    idp: Option<String>,
}

impl LogoutEntry {
    /// An entry for trying a store out. The library makes its own.
    pub fn new(mut keys: Vec<String>, times: LogoutTimes, now: SystemTime, time_to_live: Duration) -> Self {
        keys.sort_unstable();
        keys.dedup();
        Self { keys, times, now, time_to_live, idp: None }
    }

    /// Counts each of the keys against the quota of the IdP with this key.
    #[must_use]
    pub fn with_idp(self, idp: &str) -> Self {
        Self { idp: Some(idp.to_owned()), ..self }
    }

    /// The key of the IdP whose user is logged out.
    pub fn idp(&self) -> Option<&str> {
        self.idp.as_deref()
    }

    /// Digests of the IdP's key, the NameID and a session index, in 64 hex digits: sorted, and each once.
    pub fn keys(&self) -> &[String] {
        &self.keys
    }

    /// What to record.
    pub fn times(&self) -> LogoutTimes {
        self.times
    }

    /// The SP's time when it took the request.
    pub fn now(&self) -> SystemTime {
        self.now
    }

    /// How long a session that this ends could otherwise last.
    pub fn time_to_live(&self) -> Duration {
        self.time_to_live
    }
}
