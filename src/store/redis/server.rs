//! The connections to one server or sentinel.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use redis::aio::MultiplexedConnection;
use redis::io::tcp::{TcpSettings, socket2};
use redis::{AsyncConnectionConfig, Client, ConnectionAddr, ErrorKind, Pipeline, RedisError, RedisResult, Value};
use rustls::crypto::CryptoProvider;

use super::url::{Config, Layout};
use crate::crypto::tls;
use crate::store::timing::Deadline;

/// Keeps firewalls from forgetting an idle connection, and finds one whose server has gone.
const KEEPALIVE: Duration = Duration::from_secs(15);
/// `WAIT` holds up all that follows it on its connection, and Valkey 9.1 can leave that unread for good. So a write that
/// waits has one of these connections to itself.
const WAITING_LINKS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Data,
    Sentinel,
}

pub(super) struct Server {
    client: Client,
    /// Whether a replica must be turned down. One in a cluster redirects by itself.
    must_be_primary: bool,
    role: Role,
    plain: Link,
    waiting: [Link; WAITING_LINKS],
    /// Spreads the writes that find every one of `waiting` taken.
    queued: AtomicUsize,
}

#[derive(Default)]
struct Link {
    open: Mutex<Option<Arc<MultiplexedConnection>>>,
    /// Held while connecting, so that a crowd of logins opens one connection.
    turn: tokio::sync::Mutex<()>,
    /// Held by a write that waits.
    taken: tokio::sync::Mutex<()>,
}

/// Closes a connection that fails, or whose request is dropped at its deadline. One that a caller merely walks away
/// from stays open.
struct InUse<'a> {
    link: &'a Link,
    /// Its other links most likely share the fate of `link`, and would each cost a request its time-out.
    server: &'a Server,
    connection: Arc<MultiplexedConnection>,
    deadline: Deadline,
    /// Known once the answer has come.
    sound: Option<bool>,
}

impl Server {
    pub(super) fn new(config: &Config, address: ConnectionAddr, role: Role) -> RedisResult<Self> {
        let keepalive = socket2::TcpKeepalive::new().with_time(KEEPALIVE);
        let tcp = TcpSettings::default().set_nodelay(true).set_keepalive(keepalive);
        let mut info = config.data.clone().set_addr(address).set_tcp_settings(tcp);
        if let (Layout::Sentinel { login, .. }, Role::Sentinel) = (&config.layout, role) {
            info = info.set_redis_settings(login.clone());
        }
        let certificates = &config.certificates;
        let client = if certificates.client_tls.is_some() || certificates.root_cert.is_some() {
            Client::build_with_tls(info, certificates.clone())?
        } else {
            Client::open(info)?
        };
        let must_be_primary = !matches!(config.layout, Layout::Cluster);
        let (plain, waiting, queued) = Default::default();
        Ok(Self { client, must_be_primary, role, plain, waiting, queued })
    }

    pub(super) fn address(&self) -> &ConnectionAddr {
        self.client.get_connection_info().addr()
    }

    /// Gives an answer for each of `commands`, or the first error among them.
    pub(super) async fn send(&self, commands: &Pipeline, waits: bool, deadline: Deadline) -> RedisResult<Vec<Value>> {
        let taken = if waits { self.take_link().await } else { None };
        let link = taken.as_ref().map_or(&self.plain, |(link, _)| link);
        let mut in_use = InUse { link, server: self, connection: self.connection(link).await?, deadline, sound: None };
        let mut connection = MultiplexedConnection::clone(&in_use.connection);
        let answers = connection.send_packed_commands(commands, 0, commands.len()).await;
        let answers = answers.and_then(|answers| answers.into_iter().map(Value::extract_error).collect());
        // After a failover the old connection leads to a replica, and a new one may lead to the new primary.
        in_use.sound =
            Some(answers.as_ref().err().is_none_or(|error| error.redirect_node().is_some() || is_refusal(error)));
        answers
    }

    async fn take_link(&self) -> Option<(&Link, tokio::sync::MutexGuard<'_, ()>)> {
        if let Some(free) = self.waiting.iter().find_map(|link| Some((link, link.taken.try_lock().ok()?))) {
            return Some(free);
        }
        let link = self.waiting.get(self.queued.fetch_add(1, Ordering::Relaxed) % WAITING_LINKS)?;
        Some((link, link.taken.lock().await))
    }

    async fn connection(&self, link: &Link) -> RedisResult<Arc<MultiplexedConnection>> {
        let _turn = link.turn.lock().await;
        if let Some(connection) = link.open().clone() {
            return Ok(connection);
        }
        if matches!(self.address(), ConnectionAddr::TcpTls { .. }) {
            // The client panics unless the process has a provider. One that is there already stays.
            let _ = CryptoProvider::clone(&tls::provider()).install_default();
        }
        let config = AsyncConnectionConfig::new().set_connection_timeout(None).set_response_timeout(None);
        let mut connection = self.client.get_multiplexed_async_connection_with_config(&config).await?;
        if self.role == Role::Data {
            self.inspect(&mut connection).await?;
        }
        Ok(link.open().insert(Arc::new(connection)).clone())
    }

    /// A server that does not let us ask gets the benefit of the doubt.
    async fn inspect(&self, connection: &mut MultiplexedConnection) -> RedisResult<()> {
        let info: String = match redis::cmd("INFO").query_async(connection).await {
            Err(error) if error.is_io_error() => return Err(error),
            answer => answer.unwrap_or_default(),
        };
        let differs = |name, safe| info.lines().any(|line| line.strip_prefix(name).is_some_and(|value| value != safe));
        if differs("maxmemory:", "0") && differs("maxmemory_policy:", "noeviction") {
            tracing::warn!("Redis evicts keys when it is full, which lets SAML messages be replayed; set noeviction");
        }
        if self.must_be_primary && info.lines().any(|line| line == "role:slave") {
            let problem = "the server is a replica, which may lag; give the primary's address, or a Sentinel URL";
            return Err((ErrorKind::Client, problem).into());
        }
        Ok(())
    }
}

/// Whether the server is full or denies a command, which a new connection would not change.
fn is_refusal(error: &RedisError) -> bool {
    matches!(error.code(), Some("OOM" | "NOPERM"))
        || error.detail().is_some_and(|detail| detail.contains("OOM command"))
}

impl Link {
    fn open(&self) -> MutexGuard<'_, Option<Arc<MultiplexedConnection>>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for InUse<'_> {
    fn drop(&mut self) {
        let sound = self.sound.unwrap_or_else(|| !self.deadline.left().is_zero());
        if !sound && self.link.open().take_if(|open| Arc::ptr_eq(open, &self.connection)).is_some() {
            self.server.waiting.iter().chain([&self.server.plain]).for_each(|link| *link.open() = None);
        }
    }
}
