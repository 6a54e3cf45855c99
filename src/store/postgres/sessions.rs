//! Sessions in PostgreSQL.

use std::time::SystemTime;

use sqlx::Row;
use sqlx::postgres::PgRow;

use super::statement::{Statement, text};
use super::{PostgresStore, failed, number};
use crate::store::quota::Usage;
use crate::store::session::{self, unix_millis};
use crate::store::timing::MARGIN_MILLIS;
use crate::store::{SessionEntry, SessionKey, SessionStore, StoreFuture, StoredSession, UserKey};

impl SessionStore for PostgresStore {
    fn create_session<'a>(&'a self, entry: &'a SessionEntry) -> StoreFuture<'a, ()> {
        Box::pin(async move {
            let usage = Usage::of_session(entry)?;
            let session = entry.session();
            let deadline = self.deadline();
            let create = Statement::new(format!(
                "INSERT INTO samlproof_session (key, owner, expires, deadline, data) VALUES ({}, {}, {}, {}, $1)
                 ON CONFLICT (key) DO NOTHING RETURNING 1",
                text(entry.key().as_str()),
                entry.user().map_or("NULL".into(), |user| text(user.as_str())),
                session.expires,
                session.deadline,
            ));
            if !self.add(usage, create.with_data(session.data()), deadline).await? {
                return Err(session::key_in_use());
            }
            if let Some((user, kept)) = entry.others_kept() {
                let displace = format!(
                    "DELETE FROM samlproof_session WHERE key = ANY(ARRAY(SELECT key FROM samlproof_session
                         WHERE owner = {} AND key <> {} ORDER BY expires DESC OFFSET {kept}))",
                    text(user.as_str()),
                    text(entry.key().as_str()),
                );
                if let Err(error) = self.run(Statement::new(displace), deadline).await {
                    tracing::warn!(cause = error.to_string(), "a user's oldest sessions were not ended");
                }
            }
            let sweep = format!(
                "DELETE FROM samlproof_session WHERE key = ANY(ARRAY(SELECT key FROM samlproof_session
                     WHERE expires <= {} ORDER BY expires LIMIT 500 FOR UPDATE SKIP LOCKED))",
                unix_millis(entry.now()) - MARGIN_MILLIS
            );
            self.sweep(&self.writes.sessions, sweep, deadline).await;
            Ok(())
        })
    }

    fn load_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime) -> StoreFuture<'a, Option<StoredSession>> {
        let load = format!("SELECT data, expires, deadline FROM samlproof_session WHERE {}", live(key, now));
        // `bytea` comes as text here, and `sqlx` reads only this form of it.
        let load = Statement::new(format!("SET LOCAL bytea_output = hex; {load}"));
        let session = |row: PgRow| {
            Ok(StoredSession { data: row.try_get(0)?, expires: row.try_get(1)?, deadline: row.try_get(2)? })
        };
        Box::pin(async move { self.run(load, self.deadline()).await?.map(session).transpose().map_err(failed) })
    }

    fn touch_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, expires: SystemTime) -> StoreFuture<'a, bool> {
        let touch = Statement::new(format!(
            "UPDATE samlproof_session SET expires = greatest(expires, least({}, deadline)) WHERE {} RETURNING 1",
            unix_millis(expires),
            live(key, now)
        ));
        Box::pin(async move { Ok(self.run(touch, self.deadline()).await?.is_some()) })
    }

    fn update_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, data: &'a [u8]) -> StoreFuture<'a, bool> {
        let update =
            Statement::new(format!("UPDATE samlproof_session SET data = $1 WHERE {} RETURNING 1", live(key, now)));
        Box::pin(async move {
            session::units(data)?;
            Ok(self.run(update.with_data(data), self.deadline()).await?.is_some())
        })
    }

    fn end_session<'a>(&'a self, key: &'a SessionKey) -> StoreFuture<'a, ()> {
        let end = Statement::new(format!("DELETE FROM samlproof_session WHERE key = {}", text(key.as_str())));
        Box::pin(async move { self.run(end, self.deadline()).await.map(drop) })
    }

    fn end_user_sessions<'a>(&'a self, user: &'a UserKey, now: SystemTime) -> StoreFuture<'a, u64> {
        let end = Statement::new(format!(
            "WITH ended AS (DELETE FROM samlproof_session WHERE owner = {} RETURNING expires)
             SELECT count(*) FROM ended WHERE expires > {}",
            text(user.as_str()),
            unix_millis(now)
        ));
        Box::pin(async move { Ok(number(self.run(end, self.deadline()).await?)?.unsigned_abs()) })
    }
}

fn live(key: &SessionKey, now: SystemTime) -> String {
    format!("key = {} AND expires > {}", text(key.as_str()), unix_millis(now))
}
