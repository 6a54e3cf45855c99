//! Asks the sentinels, or a cluster's nodes, which server is the primary for which keys.

use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use redis::{ConnectionAddr, FromRedisValue, Value};

use super::failed;
use super::server::Server;
use super::url::Layout;
use crate::store::StoreError;

pub(super) const SLOTS: u16 = 16384;

/// Some of the hash slots, and their primary.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Shard {
    pub(super) first: u16,
    pub(super) last: u16,
    pub(super) host: String,
    pub(super) port: u16,
}

/// Only the part in braces counts, if a key has one.
pub(super) fn slot(key: &str) -> u16 {
    let tag = key.split_once('{').and_then(|(_, rest)| rest.split_once('}')).map(|(tag, _)| tag);
    crc16::State::<crc16::XMODEM>::calculate(tag.filter(|tag| !tag.is_empty()).unwrap_or(key).as_bytes()) % SLOTS
}

/// Asks all of `servers` at once, so that a silent one holds nothing up, and gives what most of them say.
///
/// Once one has answered, the others get `patience` to do so.
pub(super) async fn ask(
    layout: &Layout,
    servers: &[Arc<Server>],
    patience: Duration,
) -> Result<Vec<Shard>, StoreError> {
    let mut pending: FuturesUnordered<_> = servers.iter().map(|server| ask_one(layout, server)).collect();
    let (mut answers, mut failure) = (Vec::new(), StoreError::new("Redis has no server to ask"));
    loop {
        let next = if answers.is_empty() {
            pending.next().await
        } else {
            tokio::time::timeout(patience, pending.next()).await.unwrap_or_default()
        };
        match next {
            Some(Ok(answer)) => answers.push(answer),
            Some(Err(error)) => failure = error,
            None => break,
        }
        if answers.last().is_some_and(|last| 2 * votes(&answers, last) > servers.len()) {
            break;
        }
    }
    answers.iter().max_by_key(|answer| votes(&answers, answer)).cloned().ok_or(failure)
}

fn votes(answers: &[Vec<Shard>], answer: &[Shard]) -> usize {
    answers.iter().filter(|other| *other == answer).count()
}

async fn ask_one(layout: &Layout, server: &Server) -> Result<Vec<Shard>, StoreError> {
    let mut question = redis::pipe();
    match layout {
        Layout::Sentinel { name, .. } => question.cmd("SENTINEL").arg("GET-MASTER-ADDR-BY-NAME").arg(name),
        _ => question.cmd("CLUSTER").arg("SLOTS"),
    };
    let answer = match server.send(&question, false).await {
        // It may have closed the connection while that was idle.
        Err(error) if error.is_connection_dropped() => server.send(&question, false).await,
        answer => answer,
    };
    let answer = answer.map_err(failed)?.pop().unwrap_or(Value::Nil);
    let (address, mut shards) = (server.address(), Vec::new());
    if let Layout::Sentinel { name, .. } = layout {
        let unknown = || StoreError::new(format!("the Redis sentinel at {address} knows no primary named {name:?}"));
        let (host, port) = read(&answer).ok_or_else(unknown)?;
        return Ok(vec![Shard { first: 0, last: SLOTS - 1, host, port }]);
    }
    for range in answer.as_sequence().unwrap_or_default() {
        let unreadable = || StoreError::new(format!("the Redis node at {address} lists slots that cannot be read"));
        shards.push(shard(range, address).ok_or_else(unreadable)?);
    }
    shards.sort_unstable();
    if shards.is_empty() {
        return Err(StoreError::new(format!("the Redis node at {address} is in no cluster that has slots")));
    }
    Ok(shards)
}

fn shard(range: &Value, asked: &ConnectionAddr) -> Option<Shard> {
    let [first, last, primary, ..] = range.as_sequence()? else { return None };
    let [host, port, ..] = primary.as_sequence()? else { return None };
    let host = host_or_same(&read::<Option<String>>(host)?.unwrap_or_default(), asked);
    Some(Shard { first: read(first)?, last: read(last)?, host, port: read(port)? })
}

/// A node leaves a host out to mean the one at which it was reached.
pub(super) fn host_or_same(host: &str, asked: &ConnectionAddr) -> String {
    match asked {
        ConnectionAddr::Tcp(same, _) | ConnectionAddr::TcpTls { host: same, .. } if host.is_empty() => same.clone(),
        _ => host.trim_matches(['[', ']']).to_owned(),
    }
}

fn read<T: FromRedisValue>(value: &Value) -> Option<T> {
    T::from_redis_value_ref(value).ok()
}
