//! Takes a command on one key to that key's primary, through failovers and resharding.
//!
//! The `redis` crate's own client for Sentinel asks three sentinels at once but takes their answers in order, so a silent
//! first one uses up a login's time. Routing here serves all three layouts alike, and keeps `WAIT` on the connection of
//! its write.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::{Duration, Instant};

use redis::{Cmd, ConnectionAddr, RedisError, Value};
use tokio::time::timeout;

use super::discovery::{self, SLOTS, host_or_same};
use super::server::{Role, Server};
use super::url::{Config, Layout};
use super::{failed, names};
use crate::store::StoreError;
use crate::store::timing::{self, Deadline};

/// A primary that the sentinels have replaced goes on answering for some seconds, so they are asked this often.
const ASK_SENTINELS_EVERY: Duration = Duration::from_secs(1);
/// A stale map and a slot that is being moved take two redirects, and a dropped connection takes one more try.
const ATTEMPTS: usize = 4;
/// How many primaries are asked beside the nodes in the URL, in case those have been retired.
const MORE_TO_ASK: usize = 3;

pub(super) struct Router {
    pub(super) config: Config,
    seeds: Vec<Arc<Server>>,
    map: RwLock<Map>,
    /// Whether a command has failed since the map was made.
    stale: AtomicBool,
    /// Held while asking, so that a crowd of logins asks once.
    turn: tokio::sync::Mutex<()>,
}

/// The first and the last of some slots, and their primary.
type Range = (u16, u16, Arc<Server>);

struct Map {
    shards: Vec<Range>,
    asked: Instant,
    /// The names of the URL, by their addresses.
    names: HashMap<String, String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Access {
    /// A read, or a write whose loss lets nobody in.
    Plain,
    /// A write that the URL's `wait` applies to.
    Replicated,
}

impl Router {
    pub(super) fn new(config: Config) -> Result<Self, StoreError> {
        let role = if matches!(config.layout, Layout::Sentinel { .. }) { Role::Sentinel } else { Role::Data };
        let seeds = config.seeds.iter().map(|seed| Server::new(&config, seed.clone(), role).map(Arc::new));
        let seeds: Vec<_> = seeds.collect::<Result<_, _>>().map_err(failed)?;
        let only = seeds.first().filter(|_| matches!(config.layout, Layout::Single));
        let shards = only.map(|server| (0, SLOTS - 1, server.clone())).into_iter().collect();
        let map = RwLock::new(Map { shards, asked: Instant::now(), names: HashMap::new() });
        Ok(Self { config, seeds, map, stale: AtomicBool::new(false), turn: tokio::sync::Mutex::default() })
    }

    pub(super) async fn run(&self, key: &str, command: Cmd, access: Access, by: Deadline) -> Result<Value, StoreError> {
        let outcome = timeout(by.left(), self.attempts(key, command, access, by)).await;
        let outcome = outcome.unwrap_or_else(|_| Err(by.missed("Redis")));
        if outcome.is_err() {
            self.stale.store(true, Ordering::Relaxed);
        }
        outcome
    }

    /// Those of `keys` that are the first for their primary, as far as the primaries are known.
    pub(super) fn one_for_each_primary(&self, keys: impl Iterator<Item = String>) -> Vec<String> {
        let mut shards = self.read(|map| map.shards.clone());
        let mut chosen = Vec::new();
        for key in keys {
            let Some(primary) = find(&shards, discovery::slot(&key)) else { continue };
            shards.retain(|shard| !Arc::ptr_eq(&shard.2, &primary));
            chosen.push(key);
            if shards.is_empty() {
                break;
            }
        }
        chosen
    }

    async fn attempts(&self, key: &str, command: Cmd, access: Access, by: Deadline) -> Result<Value, StoreError> {
        let slot = discovery::slot(key);
        let replicas = self.config.wait;
        let waits = access == Access::Replicated && replicas > 0;
        let mut server = self.primary(slot, by).await?;
        let mut asking = false;
        let mut retried = false;
        for _ in 0..ATTEMPTS {
            let mut commands = redis::pipe();
            if asking {
                commands.cmd("ASKING");
            }
            commands.add_command(command.clone());
            if waits {
                commands.cmd("WAIT").arg(replicas).arg(timing::millis(by.left() / 2));
            }
            let error = match server.send(&commands, waits, by).await {
                Ok(mut answers) => {
                    if waits {
                        enough_replicas(answers.pop(), replicas)?;
                    }
                    return Ok(answers.pop().unwrap_or(Value::Nil));
                }
                Err(error) => error,
            };
            asking = error.code() == Some("ASK");
            self.stale.fetch_or(!asking, Ordering::Relaxed);
            server = if let Some((address, _)) = error.redirect_node() {
                self.redirected(address, &server)?
            } else if is_worth_retrying(&error) && !std::mem::replace(&mut retried, true) {
                self.primary(slot, by).await?
            } else {
                return Err(failed(error));
            };
        }
        Err(StoreError::new("the nodes of Redis Cluster disagree on which of them has a key"))
    }

    async fn primary(&self, slot: u16, by: Deadline) -> Result<Arc<Server>, StoreError> {
        let known = || self.read(|map| find(&map.shards, slot));
        let asked = self.read(|map| map.asked);
        let stale = self.stale.load(Ordering::Relaxed);
        let turn = match self.config.layout {
            Layout::Single => None,
            _ if stale || known().is_none() => Some(self.turn.lock().await),
            Layout::Sentinel { .. } if asked.elapsed() > ASK_SENTINELS_EVERY => self.turn.try_lock().ok(),
            _ => None,
        };
        if turn.is_some() && self.read(|map| map.asked) == asked {
            if known().is_none() {
                self.ask(by).await?;
            } else if !matches!(timeout(by.left() / 4, self.ask(by)).await, Ok(Ok(()))) {
                // The primary that is known may well be alive while those who could tell are not.
                self.remember(None);
            }
        }
        known().ok_or_else(|| StoreError::new(format!("no node of Redis Cluster has the slot {slot}")))
    }

    async fn ask(&self, by: Deadline) -> Result<(), StoreError> {
        let mut servers = self.seeds.clone();
        if matches!(self.config.layout, Layout::Cluster) {
            for primary in self.read(|map| map.shards.iter().map(|shard| shard.2.clone()).collect::<Vec<_>>()) {
                if servers.len() < self.seeds.len() + MORE_TO_ASK && !servers.iter().any(|s| Arc::ptr_eq(s, &primary)) {
                    servers.push(primary);
                }
            }
        }
        if self.stale.load(Ordering::Relaxed) || self.read(|map| map.shards.is_empty()) {
            let names = timeout(by.left() / 8, names::by_address(&self.config.seeds)).await;
            self.map.write().unwrap_or_else(PoisonError::into_inner).names.extend(names.unwrap_or_default());
        }
        let mut shards: Vec<Range> = Vec::new();
        for shard in discovery::ask(&self.config.layout, &servers, by).await? {
            let address = self.address(shard.host, shard.port);
            let same = shards.iter().map(|known| &known.2).find(|known| *known.address() == address).cloned();
            shards.push((shard.first, shard.last, same.map_or_else(|| self.server(address), Ok)?));
        }
        self.remember(Some(shards));
        Ok(())
    }

    fn remember(&self, shards: Option<Vec<Range>>) {
        let mut map = self.map.write().unwrap_or_else(PoisonError::into_inner);
        map.asked = Instant::now();
        if let Some(shards) = shards {
            map.shards = shards;
        }
        self.stale.store(false, Ordering::Relaxed);
    }

    fn redirected(&self, address: &str, from: &Server) -> Result<Arc<Server>, StoreError> {
        if !matches!(self.config.layout, Layout::Cluster) {
            return Err(StoreError::new("the server is a node of Redis Cluster; use a redis+cluster:// URL"));
        }
        let parts = address.rsplit_once(':').and_then(|(host, port)| Some((host, port.parse().ok()?)));
        let (host, port) = parts.ok_or_else(|| StoreError::new("Redis redirects to an address that cannot be read"))?;
        self.server(self.address(host_or_same(host, from.address()), port))
    }

    /// The server that holds data at `address`, with the connections that it has.
    fn server(&self, address: ConnectionAddr) -> Result<Arc<Server>, StoreError> {
        let is_it = |known: &&Arc<Server>| *known.address() == address;
        let seed = self.seeds.iter().find(is_it).filter(|_| matches!(self.config.layout, Layout::Cluster)).cloned();
        let known = seed.or_else(|| self.read(|map| map.shards.iter().map(|shard| &shard.2).find(is_it).cloned()));
        known.map_or_else(|| Server::new(&self.config, address, Role::Data).map(Arc::new).map_err(failed), Ok)
    }

    /// A server that was discovered is reached with TLS if the URL's are, and then by its name if the URL has that.
    fn address(&self, host: String, port: u16) -> ConnectionAddr {
        match *self.config.data.addr() {
            ConnectionAddr::TcpTls { insecure, .. } => {
                let host = self.read(|map| map.names.get(&host).cloned()).unwrap_or(host);
                ConnectionAddr::TcpTls { host, port, insecure, tls_params: None }
            }
            _ => ConnectionAddr::Tcp(host, port),
        }
    }

    fn read<T>(&self, read: impl FnOnce(&Map) -> T) -> T {
        read(&self.map.read().unwrap_or_else(PoisonError::into_inner))
    }
}

fn find(shards: &[Range], slot: u16) -> Option<Arc<Server>> {
    shards.iter().find(|(first, last, _)| (*first..=*last).contains(&slot)).map(|shard| shard.2.clone())
}

/// The server closed an idle connection, or has become a replica. If the command did get through, repeating it can
/// only refuse a login.
fn is_worth_retrying(error: &RedisError) -> bool {
    error.is_connection_dropped() || error.code() == Some("READONLY")
}

fn enough_replicas(answer: Option<Value>, wanted: u16) -> Result<(), StoreError> {
    let confirmed = if let Some(Value::Int(count)) = answer { count } else { 0 };
    if confirmed < wanted.into() {
        return Err(StoreError::new(format!(
            "{confirmed} replicas of Redis confirmed a write, and `wait` is {wanted}"
        )));
    }
    Ok(())
}
