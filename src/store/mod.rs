//! What an SP must remember: the messages that have been used, an IdP's logouts, and sessions.
//!
//! | Store | Feature | Survives a restart | Serves several machines |
//! |---|---|---|---|
//! | [`MemoryStore`] | | no | no |
//! | `SqliteStore` | `sqlite` | yes | no |
//! | `RedisStore` | `redis` | yes | yes |
//! | `PostgresStore` | `postgres` | yes | yes |
//!
//! [`AnyStore`] opens any of them by its URL.

mod any;
mod error;
mod logout;
mod memory;
#[cfg(any(feature = "postgres", feature = "redis", feature = "sqlite"))]
mod parameters;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(any(feature = "postgres", feature = "redis", feature = "sqlite"))]
mod quota;
#[cfg(feature = "redis")]
mod redis;
mod session;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(any(feature = "postgres", feature = "redis", feature = "sqlite"))]
mod timing;

use std::future::Future;
use std::pin::Pin;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

pub use any::AnyStore;
pub use error::StoreError;
pub use logout::{LogoutEntry, LogoutStore, LogoutTimes};
pub use memory::MemoryStore;
#[cfg(feature = "postgres")]
pub use postgres::PostgresStore;
#[cfg(feature = "redis")]
pub use redis::RedisStore;
pub use session::{SessionEntry, SessionKey, SessionStore, StoredSession, UserKey};
#[cfg(feature = "sqlite")]
pub use sqlite::SqliteStore;
#[cfg(feature = "gateway")]
pub(crate) use sqlite::path_in as sqlite_path;

use crate::crypto::{self, DigestAlgorithm};
use crate::schema::Timestamp;

/// How many live records of each kind one IdP may have by default.
const IDP_QUOTA: usize = 1_000_000;

/// What the methods of asynchronous stores return.
pub type StoreFuture<'a, T> = Pin<Box<dyn Future<Output = Result<T, StoreError>> + Send + 'a>>;

/// Records each message once.
///
/// ```
/// use samlproof::store::{Insertion, ReplayEntry, ReplayStore, StoreError};
/// # struct Cache;
/// # impl Cache { fn add(&self, _: &str, _: std::time::Duration) -> std::io::Result<bool> { unimplemented!() } }
///
/// struct Shared(Cache);
///
/// impl ReplayStore for Shared {
///     fn insert(&self, entry: &ReplayEntry) -> Result<Insertion, StoreError> {
///         let added = self.0.add(entry.key(), entry.time_to_live()).map_err(StoreError::new)?;
///         Ok(if added { Insertion::First } else { Insertion::Seen })
///     }
/// }
/// ```
pub trait ReplayStore: Send + Sync {
    /// Records `entry` unless its key is there, in one atomic step, and keeps it until it expires.
    ///
    /// A store that cannot do so, for want of room too, must fail. It must never drop a live entry.
    fn insert(&self, entry: &ReplayEntry) -> Result<Insertion, StoreError>;
}

/// A [`ReplayStore`] that waits without blocking.
pub trait AsyncReplayStore: Send + Sync {
    /// Does what [`ReplayStore::insert`] does.
    fn insert_async<'a>(&'a self, entry: &'a ReplayEntry) -> StoreFuture<'a, Insertion>;
}

impl<S: ReplayStore + ?Sized> ReplayStore for Arc<S> {
    fn insert(&self, entry: &ReplayEntry) -> Result<Insertion, StoreError> {
        S::insert(self, entry)
    }
}

impl<S: AsyncReplayStore + ?Sized> AsyncReplayStore for Arc<S> {
    fn insert_async<'a>(&'a self, entry: &'a ReplayEntry) -> StoreFuture<'a, Insertion> {
        S::insert_async(self, entry)
    }
}

/// What a store found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Insertion {
    /// The key was new, and is recorded now.
    First,
    /// The key was there already.
    Seen,
}

/// A message to record.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReplayEntry {
    key: String,
    now: SystemTime,
    expires: SystemTime,
    idp: Option<String>,
}

impl ReplayEntry {
    /// An entry for trying a store out. The library makes its own.
    pub fn new(key: impl Into<String>, now: SystemTime, expires: SystemTime) -> Self {
        Self { key: key.into(), now, expires, idp: None }
    }

    /// Counts the entry against the quota of the IdP with this key.
    #[must_use]
    pub fn with_idp(self, idp: &str) -> Self {
        Self { idp: Some(idp.to_owned()), ..self }
    }

    pub(crate) fn of(kind: &str, issuer: &str, id: &str, now: Timestamp, expires: Timestamp) -> Self {
        Self::new(key(&[kind, issuer, id]), now.into(), expires.into())
    }

    /// A digest of the signed issuer and ID, in 64 hex digits. It holds no personal data.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// The key of the IdP that sent the message.
    pub fn idp(&self) -> Option<&str> {
        self.idp.as_deref()
    }

    /// The SP's time when it checked the message.
    pub fn now(&self) -> SystemTime {
        self.now
    }

    /// From when on the message is refused anyway, clock skew included.
    pub fn expires(&self) -> SystemTime {
        self.expires
    }

    /// How long to keep the entry. A store with a clock of its own should count this down.
    pub fn time_to_live(&self) -> Duration {
        self.expires.duration_since(self.now).unwrap_or_default()
    }
}

/// One key for several values. It is a stored format: entries outlive an upgrade.
pub(crate) fn key(parts: &[&str]) -> String {
    let mut hasher = DigestAlgorithm::Sha256.hasher();
    for part in parts {
        hasher.update(&(part.len() as u64).to_be_bytes());
        hasher.update(part.as_bytes());
    }
    crypto::hex(&hasher.finish())
}

fn over_quota(idp: &str, kind: &str, quota: usize) -> StoreError {
    StoreError::new(format!(
        "the store is full for the IdP {idp:?}, which has used its quota of {quota} for live {kind}; \
         if that is no abuse, raise idp_quota"
    ))
}
