//! Stores as people run them, each with what can go wrong with it.
//!
//! Every server has a replica that must confirm each write, so that no failover loses an acknowledged one.

mod cluster;
mod postgres;
mod redis;
mod sqlite;

use std::time::Duration;

pub use cluster::Cluster;
pub use postgres::pgbouncer;
pub use redis::Replicated;

use crate::support::program::installed;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    Redis,
    Valkey,
    Sentinel,
    Cluster,
    Postgres,
    PgBouncer,
    Sqlite,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// The server crashes, and starts again.
    Restart,
    /// The server gets SIGSTOP, and later SIGCONT.
    Freeze,
    /// The network drops everything. Connections that were open never recover.
    Blackhole,
    /// Another client locks the tables, or pauses writes.
    Lock,
    /// The primary dies, and its replica takes over.
    Failover,
}

/// A running store.
pub trait Deployment: Send {
    fn url(&self) -> String;

    fn faults(&self) -> &'static [Fault] {
        &[Fault::Restart, Fault::Freeze, Fault::Blackhole, Fault::Lock, Fault::Failover]
    }

    /// Causes `fault`, for `time` if it is one that lasts, and returns when the store is whole again.
    fn suffer(&mut self, fault: Fault, time: Duration);

    /// Moves the store's own clock on, if it has one.
    fn age(&self, by: Duration);
}

impl Layout {
    pub const ALL: [Self; 7] =
        [Self::Redis, Self::Valkey, Self::Sentinel, Self::Cluster, Self::Postgres, Self::PgBouncer, Self::Sqlite];

    pub fn start(self) -> Box<dyn Deployment> {
        match self {
            Self::Redis => Box::new(Replicated::behind_one_address("redis-server".into())),
            Self::Valkey => Box::new(Replicated::behind_one_address(installed("valkey-server"))),
            Self::Sentinel => Box::new(Replicated::with_sentinels()),
            Self::Cluster => Box::new(Cluster::start()),
            Self::Postgres => Box::new(postgres::Postgres::start(false)),
            Self::PgBouncer => Box::new(postgres::Postgres::start(true)),
            Self::Sqlite => Box::new(sqlite::Sqlite::new()),
        }
    }
}
