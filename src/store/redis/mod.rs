//! The store in Redis or Valkey.
//!
//! Each command touches one key, so it works wherever keys are spread over several servers. All keys expire. These
//! are the keys of format 1:
//!
//! | Key | Holds |
//! |---|---|
//! | `samlproof:1:replay:KEY` | `1` |
//! | `samlproof:1:logout:KEY` | The times `ISSUED RECEIVED` |
//! | `samlproof:1:session:KEY` | A hash of `data`, and of `expires` and `deadline` in milliseconds since 1970 |
//! | `samlproof:1:user:KEY` | The keys of a user's sessions, sorted by deadline |
//! | `samlproof:1:quota:KEY` | A hash from expiries, in seconds since 1970, to what an IdP has stored until then |

mod discovery;
mod names;
mod records;
mod router;
mod server;
mod sessions;
mod url;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::try_join_all;
use redis::{ClientTlsConfig, FromRedisValue, ToRedisArgs};

use super::quota::{Quota, Report};
use super::timing::{Deadline, TIMEOUT};
use super::{LogoutTimes, StoreError};
use router::{Access, Router};
use url::Config;

/// Takes the units, the time and their expiry. Gives the sum of the units that have not expired.
const COUNT: &str = "
redis.call('HINCRBY', KEYS[1], ARGV[3], ARGV[1])
local fields, sum, last = redis.call('HGETALL', KEYS[1]), 0, 0
for i = 1, #fields, 2 do
  local left = fields[i] - ARGV[2]
  if left > 0 then sum, last = sum + fields[i + 1], math.max(last, left) else redis.call('HDEL', KEYS[1], fields[i]) end
end
redis.call('EXPIRE', KEYS[1], string.format('%.0f', last))
return sum";

/// A store in Redis or Valkey, for several nodes. It needs a Tokio runtime. Clones share their connections.
///
/// It connects at its first use and again after any failure, so the application can start, and go
/// on, while Redis is down. The server should persist its data and evict nothing.
///
/// ```no_run
/// # async fn connect() -> Result<(), samlproof::store::StoreError> {
/// let store = samlproof::store::RedisStore::new("rediss://:password@redis.example.com:6380")?;
/// store.check().await?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct RedisStore {
    router: Arc<Router>,
    timeout: Duration,
    pub(super) quota: Quota,
}

impl RedisStore {
    /// A store at one of these URLs. With `rediss` in place of `redis`, every connection uses TLS.
    ///
    /// - `redis://[user:password@]host[:port][/database]`
    /// - `redis+sentinel://[user:password@]host:port,host:port/name[/database]`, which lists the sentinels
    /// - `redis+cluster://[user:password@]host:port,host:port`, which lists some of the nodes
    ///
    /// | Parameter | Does |
    /// |---|---|
    /// | `wait=N` | A login or logout counts only once `N` replicas have it. |
    /// | `sslrootcert=FILE` | As [`with_root_certificates`](Self::with_root_certificates). |
    /// | `sslcert=FILE`, `sslkey=FILE` | As [`with_client_certificate`](Self::with_client_certificate). |
    /// | `sentinel_username`, `sentinel_password` | Logs in at the sentinels. The URL's own password is the primary's. |
    /// | `idp_quota=N` | As [`with_idp_quota`](Self::with_idp_quota). |
    ///
    /// # Errors
    ///
    /// If the URL has none of these forms, or a file that it names cannot be read.
    pub fn new(url: &str) -> Result<Self, StoreError> {
        let (config, quota) = url::parse(url)?;
        Ok(Self { router: Arc::new(Router::new(config)?), timeout: TIMEOUT, quota })
    }

    /// Trusts the authorities in `pem` for TLS, in place of the system's.
    ///
    /// # Errors
    ///
    /// If the URL is not `rediss://`, or a certificate cannot be read.
    pub fn with_root_certificates(self, pem: impl Into<Vec<u8>>) -> Result<Self, StoreError> {
        self.reconfigured(|config| config.certificates.root_cert = Some(pem.into()))
    }

    /// Shows this certificate to the server, which demands one by default once it has TLS. Both are PEM.
    ///
    /// # Errors
    ///
    /// If the URL is not `rediss://`, or the certificate or the key cannot be read.
    pub fn with_client_certificate(
        self,
        certificate: impl Into<Vec<u8>>,
        private_key: impl Into<Vec<u8>>,
    ) -> Result<Self, StoreError> {
        let client = ClientTlsConfig { client_cert: certificate.into(), client_key: private_key.into() };
        self.reconfigured(|config| config.certificates.client_tls = Some(client))
    }

    /// Sets how long one operation may take, connecting included: 2 seconds by default.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets how many live records of each kind one IdP may have: a million by default.
    #[must_use]
    pub fn with_idp_quota(self, records: usize) -> Self {
        Self { quota: Quota::new(records), ..self }
    }

    /// Does on each primary what a login and a logout do, for a start-up or health check. Its keys last a second.
    ///
    /// # Errors
    ///
    /// If a server does not answer, is a replica, is full, or denies a command.
    pub async fn check(&self) -> Result<(), StoreError> {
        // The braces put a key in the slot of the number, whatever its prefix is.
        let deadline = self.deadline();
        let key = |number: u32| format!("check{{{number}}}");
        self.read_logout(&key(0), deadline).await?;
        let keys = self.router.one_for_each_primary((0..u32::from(discovery::SLOTS)).map(key));
        let probes = keys.iter().map(|key| async move {
            self.write_replay(key, 1000, deadline).await?;
            self.write_logout(key, LogoutTimes { issued: 0, received: 0 }, 1000, deadline).await
        });
        try_join_all(probes).await.map(drop)
    }

    fn reconfigured(self, change: impl FnOnce(&mut Config)) -> Result<Self, StoreError> {
        let mut config = self.router.config.clone();
        change(&mut config);
        Ok(Self { router: Arc::new(Router::new(config)?), ..self })
    }

    fn deadline(&self) -> Deadline {
        Deadline::after(self.timeout)
    }

    /// Runs `NAME KEY ARGUMENTS`.
    async fn command<T: FromRedisValue>(
        &self,
        (name, key): (&str, &str),
        arguments: impl ToRedisArgs,
        access: Access,
        deadline: Deadline,
    ) -> Result<T, StoreError> {
        let mut command = redis::cmd(name);
        command.arg(key).arg(arguments);
        T::from_redis_value(self.router.run(key, command, access, deadline).await?).map_err(|_| unreadable())
    }

    /// Runs a script on one key.
    async fn script<T: FromRedisValue>(
        &self,
        (script, key): (&str, &str),
        arguments: impl ToRedisArgs,
        access: Access,
        deadline: Deadline,
    ) -> Result<T, StoreError> {
        let mut command = redis::cmd("EVAL");
        command.arg(script).arg(1).arg(key).arg(arguments);
        T::from_redis_value(self.router.run(key, command, access, deadline).await?).map_err(|_| unreadable())
    }

    async fn count(&self, report: Report, deadline: Deadline) -> Result<i64, StoreError> {
        let key = format!("samlproof:1:quota:{}", report.counter);
        self.script((COUNT, &key), (report.units, report.now, report.expires), Access::Plain, deadline).await
    }
}

/// The client's own error would quote the record.
fn unreadable() -> StoreError {
    StoreError::new("Redis holds a record that cannot be read")
}

fn failed(error: redis::RedisError) -> StoreError {
    let advice = if error.to_string().contains("not valid for name") {
        "; if a cluster or a sentinel has announced that address, set `cluster-preferred-endpoint-type hostname` or \
         `sentinel announce-hostnames yes` there"
    } else {
        ""
    };
    StoreError::new(format!("Redis: {error}{advice}")).with_source(error)
}

impl fmt::Debug for RedisStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let addresses: Vec<_> = self.router.config.seeds.iter().map(ToString::to_string).collect();
        f.debug_struct("RedisStore").field("address", &addresses.join(",")).finish_non_exhaustive()
    }
}
