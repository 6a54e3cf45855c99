//! Used messages and logouts in PostgreSQL. They expire by the server's clock, which all nodes share.

use sqlx::Row;
use sqlx::postgres::PgRow;

use super::statement::{Statement, text, text_array};
use super::{PostgresStore, failed};
use crate::store::quota::Usage;
use crate::store::{
    AsyncReplayStore, Insertion, LogoutEntry, LogoutStore, LogoutTimes, ReplayEntry, StoreFuture, timing,
};

const SWEEP: &str = "
    WITH replays AS (DELETE FROM samlproof_replay WHERE key = ANY(ARRAY(
        SELECT key FROM samlproof_replay WHERE expires <= now() ORDER BY expires LIMIT 2000 FOR UPDATE SKIP LOCKED)))
    DELETE FROM samlproof_logout WHERE key = ANY(ARRAY(
        SELECT key FROM samlproof_logout WHERE expires <= now() ORDER BY expires LIMIT 2000 FOR UPDATE SKIP LOCKED))";

impl AsyncReplayStore for PostgresStore {
    fn insert_async<'a>(&'a self, entry: &'a ReplayEntry) -> StoreFuture<'a, Insertion> {
        Box::pin(async move {
            let key = text(entry.key());
            let millis = timing::replay_millis(entry);
            let deadline = self.deadline();
            // Gives a row only if the key was new, or had expired.
            let insert = Statement::new(format!(
                "INSERT INTO samlproof_replay AS old (key, expires)
                 VALUES ({key}, now() + {millis} * interval '1 millisecond')
                 ON CONFLICT (key) DO UPDATE SET expires = excluded.expires WHERE old.expires <= now()
                 RETURNING 1"
            ));
            let first = self.add(Usage::of_replay(entry), insert, deadline).await?;
            self.sweep(&self.writes.records, SWEEP, deadline).await;
            Ok(if first { Insertion::First } else { Insertion::Seen })
        })
    }
}

impl LogoutStore for PostgresStore {
    fn record_logout<'a>(&'a self, entry: &'a LogoutEntry) -> StoreFuture<'a, ()> {
        Box::pin(async move {
            let keys = text_array(entry.keys());
            let LogoutTimes { issued, received } = entry.times();
            let millis = timing::millis(entry.time_to_live());
            let deadline = self.deadline();
            // The keys come sorted, so two of these cannot deadlock.
            let record = Statement::new(format!(
                "INSERT INTO samlproof_logout AS old (key, issued, received, expires)
                 SELECT key, {issued}, {received}, now() + {millis} * interval '1 millisecond' FROM unnest({keys}) AS key
                 ON CONFLICT (key) DO UPDATE SET
                     issued = greatest(old.issued, excluded.issued),
                     received = greatest(old.received, excluded.received),
                     expires = greatest(old.expires, excluded.expires)
                 RETURNING 1"
            ));
            self.add(Usage::of_logout(entry), record, deadline).await?;
            self.sweep(&self.writes.records, SWEEP, deadline).await;
            Ok(())
        })
    }

    fn last_logout<'a>(&'a self, keys: &'a [String]) -> StoreFuture<'a, Option<LogoutTimes>> {
        Box::pin(async move {
            let last = Statement::new(format!(
                "SELECT max(issued), max(received) FROM samlproof_logout WHERE key = ANY({}) HAVING count(*) > 0",
                text_array(keys)
            ));
            let times = |row: PgRow| Ok(LogoutTimes { issued: row.try_get(0)?, received: row.try_get(1)? });
            self.run(last, self.deadline()).await?.map(times).transpose().map_err(failed)
        })
    }
}
