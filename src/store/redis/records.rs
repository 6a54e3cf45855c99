//! Used messages and logouts in Redis.

use futures_util::future::try_join_all;

use super::router::Access;
use super::{RedisStore, unreadable};
use crate::store::quota::Usage;
use crate::store::timing::{self, Deadline};
use crate::store::{
    AsyncReplayStore, Insertion, LogoutEntry, LogoutStore, LogoutTimes, ReplayEntry, StoreError, StoreFuture,
};

const REPLAY: &str = "samlproof:1:replay:";
const LOGOUT: &str = "samlproof:1:logout:";

/// Takes the two times and the milliseconds to live. Numbers stay text where they are written, since Lua would
/// print them rounded.
const RECORD_LOGOUT: &str = "
local function later(new, old) return old and tonumber(old) > tonumber(new) and old or new end
local issued, received = string.match(redis.call('GET', KEYS[1]) or '', '^(%S+) (%S+)$')
local left = string.format('%.0f', redis.call('PTTL', KEYS[1]))
redis.call('SET', KEYS[1], later(ARGV[1], issued) .. ' ' .. later(ARGV[2], received), 'PX', later(ARGV[3], left))";

impl RedisStore {
    /// Gives whether the key was new.
    pub(super) async fn write_replay(&self, key: &str, millis: i64, deadline: Deadline) -> Result<bool, StoreError> {
        let key = format!("{REPLAY}{key}");
        let arguments = (1, "NX", "PX", millis);
        let written: Option<String> = self.command(("SET", &key), arguments, Access::Replicated, deadline).await?;
        Ok(written.as_deref() == Some("OK"))
    }

    pub(super) async fn write_logout(
        &self,
        key: &str,
        times: LogoutTimes,
        millis: i64,
        deadline: Deadline,
    ) -> Result<(), StoreError> {
        let key = format!("{LOGOUT}{key}");
        let arguments = (times.issued, times.received, millis);
        self.script((RECORD_LOGOUT, &key), arguments, Access::Replicated, deadline).await
    }

    pub(super) async fn read_logout(&self, key: &str, deadline: Deadline) -> Result<Option<LogoutTimes>, StoreError> {
        let key = format!("{LOGOUT}{key}");
        let value: Option<String> = self.command(("GET", &key), None::<u8>, Access::Plain, deadline).await?;
        value.map(|value| times(&value).ok_or_else(unreadable)).transpose()
    }
}

impl AsyncReplayStore for RedisStore {
    fn insert_async<'a>(&'a self, entry: &'a ReplayEntry) -> StoreFuture<'a, Insertion> {
        Box::pin(async move {
            let deadline = self.deadline();
            let write = self.write_replay(entry.key(), timing::replay_millis(entry), deadline);
            let first = self.quota.spend(Usage::of_replay(entry), |report| self.count(report, deadline), write).await?;
            Ok(if first { Insertion::First } else { Insertion::Seen })
        })
    }
}

impl LogoutStore for RedisStore {
    fn record_logout<'a>(&'a self, entry: &'a LogoutEntry) -> StoreFuture<'a, ()> {
        Box::pin(async move {
            let millis = timing::millis(entry.time_to_live());
            let deadline = self.deadline();
            let writes: Vec<_> =
                entry.keys().iter().map(|key| self.write_logout(key, entry.times(), millis, deadline)).collect();
            let write = async { try_join_all(writes).await.map(|_| true) };
            self.quota.spend(Usage::of_logout(entry), |report| self.count(report, deadline), write).await.map(drop)
        })
    }

    fn last_logout<'a>(&'a self, keys: &'a [String]) -> StoreFuture<'a, Option<LogoutTimes>> {
        Box::pin(async move {
            let deadline = self.deadline();
            let found = try_join_all(keys.iter().map(|key| self.read_logout(key, deadline))).await?;
            Ok(found.into_iter().flatten().reduce(LogoutTimes::latest))
        })
    }
}

fn times(value: &str) -> Option<LogoutTimes> {
    let (issued, received) = value.split_once(' ')?;
    Some(LogoutTimes { issued: issued.parse().ok()?, received: received.parse().ok()? })
}
