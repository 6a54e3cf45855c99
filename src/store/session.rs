//! Sessions that are kept on the server, so that ending one is final.

use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::{StoreError, StoreFuture};
use crate::base::debug::debug_only;
use crate::crypto::{self, DigestAlgorithm};

/// Four times the largest message that the default limits let through.
const MAX_DATA_BYTES: usize = 8 << 20;

/// Keeps sessions. A session that has ended or expired stays so: no method brings it back.
///
/// A session is live until its expiry, by the time that the caller gives. Times are kept to the millisecond.
///
/// ```
/// # async fn example() -> Result<(), samlproof::store::StoreError> {
/// use std::time::{Duration, SystemTime};
/// use samlproof::store::{MemoryStore, SessionEntry, SessionKey, SessionStore};
///
/// let (store, now) = (MemoryStore::new(), SystemTime::now());
/// let key = SessionKey::new("the random value of the cookie");
/// store.create_session(&SessionEntry::new(key.clone(), "data", now, now + Duration::from_secs(3600))).await?;
/// store.end_session(&key).await?;
/// assert!(!store.update_session(&key, now, b"a request that was under way").await?);
/// # Ok(()) }
/// ```
pub trait SessionStore: Send + Sync {
    /// Keeps a new session. It fails if the key is in use, or if there is no room.
    fn create_session<'a>(&'a self, entry: &'a SessionEntry) -> StoreFuture<'a, ()>;

    /// The session, if it is live at `now`.
    fn load_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime) -> StoreFuture<'a, Option<StoredSession>>;

    /// Puts a live session's expiry off to `expires`, or to its deadline if that is sooner. It never brings the
    /// expiry forward. Gives whether the session was live.
    fn touch_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, expires: SystemTime) -> StoreFuture<'a, bool>;

    /// Replaces a live session's data. Gives whether the session was live.
    ///
    /// The library never calls this, so a store of your own can keep the default, which fails.
    fn update_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, data: &'a [u8]) -> StoreFuture<'a, bool> {
        let _ = (key, now, data);
        Box::pin(async { Err(StoreError::new("this store cannot update a session")) })
    }

    /// Ends the session, if there is one.
    fn end_session<'a>(&'a self, key: &'a SessionKey) -> StoreFuture<'a, ()>;

    /// Ends each session that was [made for](SessionEntry::with_user) `user`, and gives how many were live.
    fn end_user_sessions<'a>(&'a self, user: &'a UserKey, now: SystemTime) -> StoreFuture<'a, u64>;
}

impl<S: SessionStore + ?Sized> SessionStore for Arc<S> {
    fn create_session<'a>(&'a self, entry: &'a SessionEntry) -> StoreFuture<'a, ()> {
        S::create_session(self, entry)
    }

    fn load_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime) -> StoreFuture<'a, Option<StoredSession>> {
        S::load_session(self, key, now)
    }

    fn touch_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, expires: SystemTime) -> StoreFuture<'a, bool> {
        S::touch_session(self, key, now, expires)
    }

    fn update_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, data: &'a [u8]) -> StoreFuture<'a, bool> {
        S::update_session(self, key, now, data)
    }

    fn end_session<'a>(&'a self, key: &'a SessionKey) -> StoreFuture<'a, ()> {
        S::end_session(self, key)
    }

    fn end_user_sessions<'a>(&'a self, user: &'a UserKey, now: SystemTime) -> StoreFuture<'a, u64> {
        S::end_user_sessions(self, user, now)
    }
}

/// What a session is kept under: a digest of its ID, so that a copy of the store yields no cookie.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SessionKey(Arc<str>);

impl SessionKey {
    /// The key of the session with this ID, which must be random and too long to guess.
    pub fn new(id: impl AsRef<[u8]>) -> Self {
        Self(crypto::hex(&DigestAlgorithm::Sha256.digest(id.as_ref())).into())
    }

    /// The SHA-256 digest of the ID, in 64 hex digits.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// Whose a session is. Two IdPs that send one name are two users.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct UserKey(Arc<str>);

impl UserKey {
    /// The key of the user whom the IdP with the key `idp` calls `name`.
    pub fn new(idp: &str, name: &str) -> Self {
        Self(super::key(&["user", idp, name]).into())
    }

    /// A digest of both, in 64 hex digits.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

/// A session's data and times.
#[derive(Clone, PartialEq, Eq)]
pub struct StoredSession {
    pub(super) data: Vec<u8>,
    /// Milliseconds since 1970, like `deadline`.
    pub(super) expires: i64,
    pub(super) deadline: i64,
}

impl StoredSession {
    /// What a store of your own gives back. The expiry is cut to the deadline.
    pub fn new(data: impl Into<Vec<u8>>, expires: SystemTime, deadline: SystemTime) -> Self {
        Self { data: data.into(), expires: unix_millis(expires.min(deadline)), deadline: unix_millis(deadline) }
    }

    /// The data, as it was given.
    pub fn data(&self) -> &[u8] {
        &self.data
    }

    /// The data, as it was given.
    pub fn into_data(self) -> Vec<u8> {
        self.data
    }

    /// When the session ends, unless it is [touched](SessionStore::touch_session) before.
    pub fn expires(&self) -> SystemTime {
        from_unix_millis(self.expires)
    }

    /// When the session ends at the latest.
    pub fn deadline(&self) -> SystemTime {
        from_unix_millis(self.deadline)
    }
}

debug_only!(StoredSession, |it| expires: it.expires(), deadline: it.deadline());

/// A session to create.
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct SessionEntry {
    key: SessionKey,
    session: StoredSession,
    now: SystemTime,
    user: Option<UserKey>,
    idp: Option<String>,
    /// How many sessions the user may have with this one. Those that would expire first make way.
    max_per_user: Option<u32>,
}

impl SessionEntry {
    /// A session that lasts until `deadline`. The data is kept as it is, unencrypted, and may have up to 8 MiB.
    pub fn new(key: SessionKey, data: impl Into<Vec<u8>>, now: SystemTime, deadline: SystemTime) -> Self {
        Self {
            key,
            session: StoredSession::new(data, deadline, deadline),
            now,
            user: None,
            idp: None,
            max_per_user: None,
        }
    }

    /// Lets the session end at `expires` already, unless it is [touched](SessionStore::touch_session) before.
    pub fn with_idle_expiry(mut self, expires: SystemTime) -> Self {
        self.session.expires = unix_millis(expires).min(self.session.deadline);
        self
    }

    /// Lets [`SessionStore::end_user_sessions`] find the session.
    pub fn with_user(self, user: UserKey) -> Self {
        Self { user: Some(user), ..self }
    }

    #[cfg(feature = "web")]
    pub(crate) fn with_max_per_user(self, max_per_user: Option<u32>) -> Self {
        Self { max_per_user, ..self }
    }

    /// The user, and how many of their other sessions stay, if that is bounded.
    pub(super) fn others_kept(&self) -> Option<(&UserKey, u32)> {
        self.user.as_ref().zip(self.max_per_user.map(|most| most.saturating_sub(1)))
    }

    /// Counts the session against the quota of the IdP with this key, once for each started KiB of its data.
    pub fn with_idp(self, idp: &str) -> Self {
        Self { idp: Some(idp.to_owned()), ..self }
    }

    /// What it is kept under.
    pub fn key(&self) -> &SessionKey {
        &self.key
    }

    /// Its data and times.
    pub fn session(&self) -> &StoredSession {
        &self.session
    }

    /// The caller's time when it made the session.
    pub fn now(&self) -> SystemTime {
        self.now
    }

    /// Whose it is.
    pub fn user(&self) -> Option<&UserKey> {
        self.user.as_ref()
    }

    /// The key of the IdP whose quota it counts against.
    pub fn idp(&self) -> Option<&str> {
        self.idp.as_deref()
    }
}

/// How much of a quota this data takes.
///
/// # Errors
///
/// If it is more than a session may hold.
pub(super) fn units(data: &[u8]) -> Result<usize, StoreError> {
    if data.len() > MAX_DATA_BYTES {
        let size = data.len();
        return Err(StoreError::new(format!("a session may hold {MAX_DATA_BYTES} bytes, and this one has {size}")));
    }
    Ok(data.len().div_ceil(1024).max(1))
}

pub(super) fn key_in_use() -> StoreError {
    StoreError::new("a session with this key exists; give each session a new random ID")
}

/// The last millisecond of the year 9999.
const LATEST: i64 = 253_402_300_799_999;

/// Rounded down, and within the years from 1970 to 9999.
pub(super) fn unix_millis(time: SystemTime) -> i64 {
    i64::try_from(time.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis()).unwrap_or(LATEST).min(LATEST)
}

fn from_unix_millis(millis: i64) -> SystemTime {
    UNIX_EPOCH + Duration::from_millis(millis.clamp(0, LATEST).unsigned_abs())
}
