//! Asks the sentinels, or a cluster's nodes, which server is the primary for which keys.

use std::sync::Arc;
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use redis::{ConnectionAddr, FromRedisValue, Value};
use tokio::time::timeout;

use super::failed;
use super::server::Server;
use super::url::Layout;
use crate::store::StoreError;
use crate::store::timing::Deadline;

pub(super) const SLOTS: u16 = 16384;
/// How long the other servers get once one has answered.
const PATIENCE: Duration = Duration::from_millis(100);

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
pub(super) async fn ask(layout: &Layout, servers: &[Arc<Server>], by: Deadline) -> Result<Vec<Shard>, StoreError> {
    // Each question runs to its end, also once it is not needed, so that a silent connection is found and replaced.
    let start = |server: &Arc<Server>| {
        let layout = layout.clone();
        let server = server.clone();
        tokio::spawn(async move { timeout(by.left(), ask_one(&layout, &server, by)).await })
    };
    let pending: FuturesUnordered<_> = servers.iter().map(start).collect();
    let mut pending = pending.map(|ended| ended.ok().and_then(Result::ok).unwrap_or_else(|| Err(by.missed("Redis"))));
    let mut answers = Vec::new();
    let mut failure = None;
    loop {
        let next = if answers.is_empty() {
            pending.next().await
        } else {
            timeout(PATIENCE, pending.next()).await.unwrap_or_default()
        };
        match next {
            Some(Ok(answer)) => answers.push(answer),
            Some(Err(error)) => _ = failure.get_or_insert(error),
            None => break,
        }
        if answers.last().is_some_and(|last| 2 * votes(&answers, last) > servers.len()) {
            break;
        }
    }
    let most = answers.iter().max_by_key(|answer| votes(&answers, answer));
    most.cloned().ok_or_else(|| failure.unwrap_or_else(|| by.missed("Redis")))
}

fn votes(answers: &[Vec<Shard>], answer: &[Shard]) -> usize {
    answers.iter().filter(|other| *other == answer).count()
}

async fn ask_one(layout: &Layout, server: &Server, by: Deadline) -> Result<Vec<Shard>, StoreError> {
    let mut question = redis::pipe();
    match layout {
        Layout::Sentinel { name, .. } => question.cmd("SENTINEL").arg("GET-MASTER-ADDR-BY-NAME").arg(name),
        _ => question.cmd("CLUSTER").arg("SLOTS"),
    };
    let answer = match server.send(&question, false, by).await {
        // It may have closed the connection while that was idle.
        Err(error) if error.is_connection_dropped() => server.send(&question, false, by).await,
        answer => answer,
    };
    let answer = answer.map_err(failed)?.pop().unwrap_or(Value::Nil);
    let address = server.address();
    let mut shards = Vec::new();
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
