//! Sessions in SQLite.

use std::time::SystemTime;

use rusqlite::{OptionalExtension, Row};

use super::writer::Write;
use super::{SqliteStore, execute};
use crate::store::quota::Usage;
use crate::store::session::{self, unix_millis};
use crate::store::{SessionEntry, SessionKey, SessionStore, StoreFuture, StoredSession, UserKey};

const CREATE: &str = "INSERT INTO session VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT DO NOTHING";
const LOAD: &str = "SELECT data, expires, deadline FROM session WHERE key = ?1 AND expires > ?2";
const TOUCH: &str = "UPDATE session SET expires = max(expires, min(?3, deadline)) WHERE key = ?1 AND expires > ?2";
const UPDATE: &str = "UPDATE session SET data = ?3 WHERE key = ?1 AND expires > ?2";
const END: &str = "DELETE FROM session WHERE key = ?1";
const END_EXPIRED: &str = "DELETE FROM session WHERE owner = ?1 AND expires <= ?2";
const END_SOME: &str = "DELETE FROM session WHERE rowid IN (SELECT rowid FROM session WHERE owner = ?1 LIMIT ?2)";
const DISPLACE: &str = "DELETE FROM session WHERE rowid IN
    (SELECT rowid FROM session WHERE owner = ?1 ORDER BY expires DESC, rowid DESC LIMIT -1 OFFSET ?2)";
/// How many of one user's sessions are ended at once, so that other writes get their turn.
const BATCH: i64 = 1000;

impl SessionStore for SqliteStore {
    fn create_session<'a>(&'a self, entry: &'a SessionEntry) -> StoreFuture<'a, ()> {
        Box::pin(async move {
            let usage = Usage::of_session(entry)?;
            let new = entry.clone();
            let write = Write::new(Some(unix_millis(entry.now())), move |db| {
                let key = new.key().as_str();
                let user = new.user().map(UserKey::as_str);
                let session = new.session();
                if let Some((user, kept)) = new.others_kept() {
                    execute(db, DISPLACE, (user.as_str(), kept))?;
                }
                execute(db, CREATE, (key, user, session.expires, session.deadline, session.data()))
            });
            if self.add(usage, write.for_login()).await? { Ok(()) } else { Err(session::key_in_use()) }
        })
    }

    fn load_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime) -> StoreFuture<'a, Option<StoredSession>> {
        let session =
            |row: &Row<'_>| Ok(StoredSession { data: row.get(0)?, expires: row.get(1)?, deadline: row.get(2)? });
        Box::pin(async move {
            self.read(|db| db.prepare_cached(LOAD)?.query_row((key.as_str(), unix_millis(now)), session).optional())
        })
    }

    fn touch_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, expires: SystemTime) -> StoreFuture<'a, bool> {
        let key = key.clone();
        let now = unix_millis(now);
        let expires = unix_millis(expires);
        let write = Write::new(Some(now), move |db| execute(db, TOUCH, (key.as_str(), now, expires)));
        // Losing this can only end the session sooner.
        Box::pin(async move { Ok(self.write(write.without_sync()).await? > 0) })
    }

    fn update_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, data: &'a [u8]) -> StoreFuture<'a, bool> {
        Box::pin(async move {
            session::units(data)?;
            let key = key.clone();
            let now = unix_millis(now);
            let data = data.to_vec();
            Ok(self.write(Write::new(Some(now), move |db| execute(db, UPDATE, (key.as_str(), now, &data)))).await? > 0)
        })
    }

    fn end_session<'a>(&'a self, key: &'a SessionKey) -> StoreFuture<'a, ()> {
        let key = key.clone();
        Box::pin(
            async move { self.write(Write::new(None, move |db| execute(db, END, [key.as_str()]))).await.map(drop) },
        )
    }

    fn end_user_sessions<'a>(&'a self, user: &'a UserKey, now: SystemTime) -> StoreFuture<'a, u64> {
        let now = unix_millis(now);
        Box::pin(async move {
            let mut ended = 0;
            loop {
                let user = user.clone();
                let write = Write::new(None, move |db| {
                    execute(db, END_EXPIRED, (user.as_str(), now))?;
                    execute(db, END_SOME, (user.as_str(), BATCH))
                });
                let count = self.write(write).await?;
                ended += count.unsigned_abs();
                if count < BATCH {
                    return Ok(ended);
                }
            }
        })
    }
}
