//! Sessions in Redis. The caller's clock says whether one is live, and the server drops it a little later.

use std::collections::HashSet;
use std::time::SystemTime;

use futures_util::future::try_join_all;

use super::router::Access;
use super::{RedisStore, unreadable};
use crate::store::quota::Usage;
use crate::store::session::{self, unix_millis};
use crate::store::timing::MARGIN_MILLIS;
use crate::store::{SessionEntry, SessionKey, SessionStore, StoreError, StoreFuture, StoredSession, UserKey};

const SESSION: &str = "samlproof:1:session:";
const USER: &str = "samlproof:1:user:";

/// How many of one user's sessions are ended at once.
const BATCH: usize = 100;

/// Takes the data, the expiry, the deadline and the milliseconds to keep it.
const CREATE: &str = "
if redis.call('EXISTS', KEYS[1]) == 1 then return 0 end
redis.call('HSET', KEYS[1], 'data', ARGV[1], 'expires', ARGV[2], 'deadline', ARGV[3])
return redis.call('PEXPIRE', KEYS[1], ARGV[4])";

/// Takes a session's key, its deadline, the milliseconds to keep it, and a time before which deadlines are past.
/// Gives the length of the list.
const LIST: &str = "
redis.call('ZADD', KEYS[1], ARGV[2], ARGV[1])
if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[3]) then redis.call('PEXPIRE', KEYS[1], ARGV[3]) end
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', ARGV[4])
return redis.call('ZCARD', KEYS[1])";

/// Takes the time, the new expiry and the margin.
const TOUCH: &str = "
local expires, deadline = unpack(redis.call('HMGET', KEYS[1], 'expires', 'deadline'))
if not expires or tonumber(expires) <= tonumber(ARGV[1]) then return 0 end
local later = math.min(tonumber(ARGV[2]), tonumber(deadline))
if later > tonumber(expires) then
  redis.call('HSET', KEYS[1], 'expires', string.format('%.0f', later))
  redis.call('PEXPIRE', KEYS[1], string.format('%.0f', later - ARGV[1] + ARGV[3]))
end
return 1";

/// Takes the time and the data.
const UPDATE: &str = "
if tonumber(redis.call('HGET', KEYS[1], 'expires') or 0) <= tonumber(ARGV[1]) then return 0 end
redis.call('HSET', KEYS[1], 'data', ARGV[2])
return 1";

/// Takes the time, and gives 1 if the session was live.
const END: &str = "
local live = tonumber(redis.call('HGET', KEYS[1], 'expires') or 0) > tonumber(ARGV[1])
redis.call('DEL', KEYS[1])
return live and 1 or 0";

impl SessionStore for RedisStore {
    fn create_session<'a>(&'a self, entry: &'a SessionEntry) -> StoreFuture<'a, ()> {
        Box::pin(async move {
            let usage = Usage::of_session(entry)?;
            let session = entry.session();
            let deadline = self.deadline();
            let now = unix_millis(entry.now());
            let keep = |until: i64| (until - now).max(0) + MARGIN_MILLIS;
            let mut listed = 0;
            let write = async {
                // The list comes first, so that there is never a session that ending all of a user's would miss.
                if let Some(user) = entry.user() {
                    let list = format!("{USER}{}", user.as_str());
                    let arguments =
                        (entry.key().as_str(), session.deadline, keep(session.deadline), now - MARGIN_MILLIS);
                    listed = self.script::<u32>((LIST, &list), arguments, Access::Replicated, deadline).await?;
                }
                let arguments = (session.data(), session.expires, session.deadline, keep(session.expires));
                self.script((CREATE, &name(entry.key().as_str())), arguments, Access::Replicated, deadline).await
            };
            let created = self.quota.spend(usage, |report| self.count(report, deadline), write).await?;
            if !created {
                return Err(session::key_in_use());
            }
            if let Some((user, kept)) = entry.others_kept().filter(|(_, kept)| listed > kept + 1)
                && let Err(error) = self.displace(entry, user, kept).await
            {
                tracing::warn!(cause = error.to_string(), "a user's oldest sessions were not ended");
            }
            Ok(())
        })
    }

    fn load_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime) -> StoreFuture<'a, Option<StoredSession>> {
        Box::pin(async move {
            let key = name(key.as_str());
            let fields = ("data", "expires", "deadline");
            match self.command(("HMGET", &key), fields, Access::Plain, self.deadline()).await? {
                (Some(data), Some(expires), Some(deadline)) => {
                    Ok(Some(StoredSession { data, expires, deadline }).filter(|_| expires > unix_millis(now)))
                }
                (None, None, None) => Ok(None),
                _ => Err(unreadable()),
            }
        })
    }

    fn touch_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, expires: SystemTime) -> StoreFuture<'a, bool> {
        let key = name(key.as_str());
        let arguments = (unix_millis(now), unix_millis(expires), MARGIN_MILLIS);
        Box::pin(async move { self.script((TOUCH, &key), arguments, Access::Plain, self.deadline()).await })
    }

    fn update_session<'a>(&'a self, key: &'a SessionKey, now: SystemTime, data: &'a [u8]) -> StoreFuture<'a, bool> {
        let key = name(key.as_str());
        let arguments = (unix_millis(now), data);
        Box::pin(async move {
            session::units(data)?;
            self.script((UPDATE, &key), arguments, Access::Replicated, self.deadline()).await
        })
    }

    fn end_session<'a>(&'a self, key: &'a SessionKey) -> StoreFuture<'a, ()> {
        let key = name(key.as_str());
        Box::pin(async move { self.command(("DEL", &key), None::<u8>, Access::Replicated, self.deadline()).await })
    }

    /// The list stays, since it may name a session that is just being made. Its entries go at their deadlines.
    fn end_user_sessions<'a>(&'a self, user: &'a UserKey, now: SystemTime) -> StoreFuture<'a, u64> {
        Box::pin(async move {
            let list = format!("{USER}{}", user.as_str());
            let now = unix_millis(now);
            let keys: Vec<String> = self.command(("ZRANGE", &list), (0, -1), Access::Plain, self.deadline()).await?;
            let mut ended = 0;
            for batch in keys.chunks(BATCH) {
                let ends = batch.iter().map(|key| async move {
                    self.script::<u64>((END, &name(key)), now, Access::Replicated, self.deadline()).await
                });
                ended += try_join_all(ends).await?.iter().sum::<u64>();
            }
            Ok(ended)
        })
    }
}

impl RedisStore {
    /// Ends all but `kept` of the user's sessions beside `new`, and takes those that have ended off the list.
    async fn displace(&self, new: &SessionEntry, user: &UserKey, kept: u32) -> Result<(), StoreError> {
        let (list, deadline) = (format!("{USER}{}", user.as_str()), self.deadline());
        let range = |last: String| {
            self.command::<Vec<String>>(("ZRANGEBYSCORE", &list), ("-inf", last), Access::Plain, deadline)
        };
        // A session is listed before it is made, so one that was listed just now is not known to have ended.
        let settled: HashSet<_> =
            range((new.session().deadline - MARGIN_MILLIS).to_string()).await?.into_iter().collect();
        let others = range("+inf".into()).await?.into_iter().filter(|key| key != new.key().as_str());
        let read = others.map(|key| async move {
            let expires: Option<i64> = self.command(("HGET", &name(&key)), "expires", Access::Plain, deadline).await?;
            Ok::<_, StoreError>((expires, key))
        });
        let mut others = try_join_all(read).await?;
        others.sort_by(|a, b| b.cmp(a));
        let gone = others
            .iter()
            .zip(0..)
            .filter(|((expires, key), place)| expires.map_or(settled.contains(key), |_| *place >= kept));
        let ends = gone.map(|((_, key), _)| async {
            self.command::<()>(("DEL", &name(key)), None::<u8>, Access::Plain, deadline).await?;
            self.command::<()>(("ZREM", &list), key.as_str(), Access::Plain, deadline).await
        });
        try_join_all(ends.collect::<Vec<_>>()).await.map(drop)
    }
}

fn name(key: &str) -> String {
    format!("{SESSION}{key}")
}
