//! A store that is chosen by its URL.

use std::time::{Duration, SystemTime};

#[cfg(feature = "postgres")]
use super::PostgresStore;
#[cfg(feature = "redis")]
use super::RedisStore;
#[cfg(feature = "sqlite")]
use super::SqliteStore;
use super::{
    AsyncReplayStore, Insertion, LogoutEntry, LogoutStore, LogoutTimes, MemoryStore, ReplayEntry, SessionEntry,
    SessionKey, SessionStore, StoreError, StoreFuture, StoredSession, UserKey,
};

/// Any of this crate's stores, for a program that reads its store's URL from its configuration. Clones share it.
///
/// | URL | Store | Feature |
/// |---|---|---|
/// | `memory:` | [`MemoryStore`] | |
/// | `sqlite:PATH` | `SqliteStore` | `sqlite` |
/// | `redis://`, `redis+sentinel://`, `redis+cluster://`, and each with `rediss` for TLS | `RedisStore` | `redis` |
/// | `postgres://` | `PostgresStore` | `postgres` |
///
/// ```
/// let store = samlproof::store::AnyStore::open("memory:")?;
/// assert!(!store.is_shared());
/// # Ok::<(), samlproof::store::StoreError>(())
/// ```
#[derive(Clone, Debug)]
pub struct AnyStore(Kind);

#[derive(Clone, Debug)]
enum Kind {
    Memory(MemoryStore),
    #[cfg(feature = "sqlite")]
    Sqlite(SqliteStore),
    #[cfg(feature = "redis")]
    Redis(RedisStore),
    #[cfg(feature = "postgres")]
    Postgres(PostgresStore),
}

/// Evaluates `$call` with whichever store `$any` holds.
macro_rules! each {
    ($any:expr, $store:ident => $call:expr) => {
        match $any {
            Kind::Memory($store) => $call,
            #[cfg(feature = "sqlite")]
            Kind::Sqlite($store) => $call,
            #[cfg(feature = "redis")]
            Kind::Redis($store) => $call,
            #[cfg(feature = "postgres")]
            Kind::Postgres($store) => $call,
        }
    };
}

impl AnyStore {
    /// The store at `url`. A file is opened at once, and a server is reached at the first use.
    ///
    /// # Errors
    ///
    /// If the URL cannot be read, if its feature is off, or if a file that it names cannot be opened.
    pub fn open(url: &str) -> Result<Self, StoreError> {
        let scheme = url.split_once(':').map_or("", |(scheme, _)| scheme);
        match scheme.split('+').next().unwrap_or_default() {
            "memory" if url == "memory:" => Ok(MemoryStore::new().into()),
            #[cfg(feature = "sqlite")]
            "sqlite" => SqliteStore::from_url(url).map(Self::from),
            #[cfg(feature = "redis")]
            "redis" | "rediss" | "valkey" | "valkeys" => RedisStore::new(url).map(Self::from),
            #[cfg(feature = "postgres")]
            "postgres" | "postgresql" => PostgresStore::new(url).map(Self::from),
            other => Err(unknown(other)),
        }
    }

    /// Whether nodes on other machines can use it too.
    pub fn is_shared(&self) -> bool {
        match self.0 {
            Kind::Memory(_) => false,
            #[cfg(feature = "sqlite")]
            Kind::Sqlite(_) => false,
            #[cfg(feature = "redis")]
            Kind::Redis(_) => true,
            #[cfg(feature = "postgres")]
            Kind::Postgres(_) => true,
        }
    }

    /// Sets how long one operation may take: 2 seconds by default. The in-memory store never waits.
    #[must_use]
    #[allow(unused_variables, reason = "without a feature, there is only the in-memory store")]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        match self.0 {
            Kind::Memory(store) => store.into(),
            #[cfg(feature = "sqlite")]
            Kind::Sqlite(store) => store.with_timeout(timeout).into(),
            #[cfg(feature = "redis")]
            Kind::Redis(store) => store.with_timeout(timeout).into(),
            #[cfg(feature = "postgres")]
            Kind::Postgres(store) => store.with_timeout(timeout).into(),
        }
    }

    /// Sets how many live records of each kind one IdP may have: a million by default.
    #[must_use]
    pub fn with_idp_quota(self, records: usize) -> Self {
        each!(self.0, store => store.with_idp_quota(records).into())
    }

    /// Does what a login, a request and a logout do, with a session of its own, for a start-up or health check.
    ///
    /// # Errors
    ///
    /// With what one of them would fail on.
    pub async fn check(&self) -> Result<(), StoreError> {
        match &self.0 {
            Kind::Memory(_) => (),
            #[cfg(feature = "sqlite")]
            Kind::Sqlite(store) => store.check().await?,
            #[cfg(feature = "redis")]
            Kind::Redis(store) => store.check().await?,
            #[cfg(feature = "postgres")]
            Kind::Postgres(store) => store.check().await?,
        }
        let id = crate::crypto::unique_id().map_err(|error| StoreError::new(&error).with_source(error))?;
        let (key, now) = (SessionKey::new(&id), SystemTime::now());
        // If it cannot be ended, it expires.
        let end = now + Duration::from_secs(60);
        let entry = SessionEntry::new(key.clone(), [0; 1024], now, end).with_user(UserKey::new("", &id));
        self.create_session(&entry).await?;
        let is_kept = self.load_session(&key, now).await?.is_some() && self.touch_session(&key, now, end).await?;
        self.last_logout(&[id]).await?;
        self.end_session(&key).await?;
        if is_kept && self.load_session(&key, now).await?.is_none() {
            return Ok(());
        }
        Err(StoreError::new("the store does not give back what has been written to it"))
    }

    /// The quota of each IdP, and what each has used of each kind, as far as this node has heard.
    #[cfg(feature = "gateway")]
    pub(crate) fn quota_usage(&self) -> (usize, Vec<(String, &'static str, i64)>) {
        match &self.0 {
            Kind::Memory(store) => (store.idp_quota(), Vec::new()),
            Kind::Sqlite(store) => store.quota.usage(),
            Kind::Redis(store) => store.quota.usage(),
            Kind::Postgres(store) => store.quota.usage(),
        }
    }
}

fn unknown(scheme: &str) -> StoreError {
    let feature = match scheme {
        "sqlite" => "sqlite",
        "redis" | "rediss" | "valkey" | "valkeys" => "redis",
        "postgres" | "postgresql" => "postgres",
        _ => {
            let forms = "sqlite:, redis://, rediss://, redis+sentinel://, redis+cluster:// or postgres://";
            return StoreError::new(format!("a store's URL must be memory:, or start with {forms}"));
        }
    };
    StoreError::new(format!("this store's URL needs samlproof's feature `{feature}`"))
}

impl From<MemoryStore> for AnyStore {
    fn from(store: MemoryStore) -> Self {
        Self(Kind::Memory(store))
    }
}

#[cfg(feature = "sqlite")]
impl From<SqliteStore> for AnyStore {
    fn from(store: SqliteStore) -> Self {
        Self(Kind::Sqlite(store))
    }
}

#[cfg(feature = "redis")]
impl From<RedisStore> for AnyStore {
    fn from(store: RedisStore) -> Self {
        Self(Kind::Redis(store))
    }
}

#[cfg(feature = "postgres")]
impl From<PostgresStore> for AnyStore {
    fn from(store: PostgresStore) -> Self {
        Self(Kind::Postgres(store))
    }
}

impl AsyncReplayStore for AnyStore {
    fn insert_async<'a>(&'a self, entry: &'a ReplayEntry) -> StoreFuture<'a, Insertion> {
        each!(&self.0, store => store.insert_async(entry))
    }
}

impl LogoutStore for AnyStore {
    fn record_logout<'a>(&'a self, entry: &'a LogoutEntry) -> StoreFuture<'a, ()> {
        each!(&self.0, store => store.record_logout(entry))
    }

    fn last_logout<'a>(&'a self, keys: &'a [String]) -> StoreFuture<'a, Option<LogoutTimes>> {
        each!(&self.0, store => store.last_logout(keys))
    }
}

impl SessionStore for AnyStore {
    fn create_session<'a>(&'a self, entry: &'a SessionEntry) -> StoreFuture<'a, ()> {
        each!(&self.0, store => store.create_session(entry))
    }

    fn load_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime) -> StoreFuture<'a, Option<StoredSession>> {
        each!(&self.0, store => store.load_session(key, now))
    }

    fn touch_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, expires: SystemTime) -> StoreFuture<'a, bool> {
        each!(&self.0, store => store.touch_session(key, now, expires))
    }

    fn update_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, data: &'a [u8]) -> StoreFuture<'a, bool> {
        each!(&self.0, store => store.update_session(key, now, data))
    }

    fn end_session<'a>(&'a self, key: &'a SessionKey) -> StoreFuture<'a, ()> {
        each!(&self.0, store => store.end_session(key))
    }

    fn end_user_sessions<'a>(&'a self, user: &'a UserKey, now: SystemTime) -> StoreFuture<'a, u64> {
        each!(&self.0, store => store.end_user_sessions(user, now))
    }
}
