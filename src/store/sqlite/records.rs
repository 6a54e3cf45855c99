//! Used messages and logouts in SQLite.

use super::writer::{Write, block_on};
use super::{SqliteStore, execute};
use crate::store::quota::Usage;
use crate::store::session::unix_millis;
use crate::store::{
    AsyncReplayStore, Insertion, LogoutEntry, LogoutStore, LogoutTimes, ReplayEntry, ReplayStore, StoreError,
    StoreFuture, timing,
};

/// Changes a row only if the key was new, or had expired.
const INSERT: &str =
    "INSERT INTO replay VALUES (?1, ?2) ON CONFLICT DO UPDATE SET expires = excluded.expires WHERE expires <= ?3";

const RECORD_LOGOUT: &str = "
    INSERT INTO logout VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE SET
        issued = max(issued, excluded.issued),
        received = max(received, excluded.received),
        expires = max(expires, excluded.expires)";

/// Most sessions have two keys, and one statement for both takes the file's lock once.
const LOGOUTS: &str =
    "SELECT issued, received FROM logout WHERE key = ?1 UNION ALL SELECT issued, received FROM logout WHERE key = ?2";

impl ReplayStore for SqliteStore {
    fn insert(&self, entry: &ReplayEntry) -> Result<Insertion, StoreError> {
        block_on(self.insert_async(entry))
    }
}

impl AsyncReplayStore for SqliteStore {
    fn insert_async<'a>(&'a self, entry: &'a ReplayEntry) -> StoreFuture<'a, Insertion> {
        Box::pin(async move {
            let key = entry.key().to_owned();
            let now = unix_millis(entry.now());
            let expires = now + timing::replay_millis(entry);
            let write = Write::new(Some(now), move |db| execute(db, INSERT, (&key, expires, now)));
            Ok(if self.add(Usage::of_replay(entry), write.for_login()).await? {
                Insertion::First
            } else {
                Insertion::Seen
            })
        })
    }
}

impl LogoutStore for SqliteStore {
    fn record_logout<'a>(&'a self, entry: &'a LogoutEntry) -> StoreFuture<'a, ()> {
        Box::pin(async move {
            let keys = entry.keys().to_vec();
            let times = entry.times();
            let now = unix_millis(entry.now());
            let expires = now + timing::millis(entry.time_to_live());
            let write = Write::new(Some(now), move |db| {
                keys.iter().map(|key| execute(db, RECORD_LOGOUT, (key, times.issued, times.received, expires))).sum()
            });
            self.add(Usage::of_logout(entry), write).await.map(drop)
        })
    }

    fn last_logout<'a>(&'a self, keys: &'a [String]) -> StoreFuture<'a, Option<LogoutTimes>> {
        Box::pin(async move {
            self.read(|db| {
                let mut statement = db.prepare_cached(LOGOUTS)?;
                let mut last = None;
                for pair in keys.chunks(2) {
                    let mut rows = statement.query((pair.first(), pair.get(1)))?;
                    while let Some(row) = rows.next()? {
                        let times = LogoutTimes { issued: row.get(0)?, received: row.get(1)? };
                        last = Some(times.latest(last.unwrap_or(times)));
                    }
                }
                Ok(last)
            })
        })
    }
}
