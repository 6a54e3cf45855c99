//! PostgreSQL with a synchronous standby behind a floating address, reached directly or through PgBouncer.

use std::time::Duration;

use samlproof::store::PostgresStore;

use super::{Deployment, Fault};
use crate::stores::relay::Relay;
use crate::stores::server::{Kind, Server, wait_until};

pub struct Postgres {
    primary: Server,
    standby: Server,
    address: Relay,
    /// PgBouncer, and the network between it and the nodes.
    pooler: Option<(Server, Relay)>,
}

/// PgBouncer in front of `port`, with its defaults but for `settings`.
pub fn pgbouncer(port: u16, settings: &str) -> Server {
    Server::prepare(Kind::PgBouncer).started(&format!("{settings}\n[databases]\npostgres = host=127.0.0.1 port={port}"))
}

impl Postgres {
    pub fn start(pooled: bool) -> Self {
        // The URL turns the commits' wait on.
        let primary =
            Server::prepare(Kind::Postgres).started("synchronous_standby_names = '*'\nsynchronous_commit = off");
        primary.ask(PostgresStore::SCHEMA);
        let (standby, address) = (primary.standby(), Relay::to(primary.port));
        let pooler = pooled.then(|| {
            // By default it would try a server that has failed only every 15 seconds.
            let pooler = pgbouncer(address.port, "pool_mode = transaction\nserver_login_retry = 1");
            let network = Relay::to(pooler.port);
            (pooler, network)
        });
        let postgres = Self { primary, standby, address, pooler };
        postgres.settle();
        postgres
    }

    /// The relay that the nodes connect to, and the port behind it.
    fn front(&self) -> (&Relay, u16) {
        self.pooler.as_ref().map_or((&self.address, self.primary.port), |(pooler, network)| (network, pooler.port))
    }

    fn settle(&self) {
        let synchronous = "SELECT count(*) FROM pg_stat_replication WHERE sync_state = 'sync' AND state = 'streaming'";
        wait_until("the standby is in step", || self.primary.try_ask(synchronous).is_ok_and(|count| count == "1"));
    }
}

impl Deployment for Postgres {
    fn url(&self) -> String {
        format!("{}&synchronous_commit=on", self.primary.url(self.front().0.port))
    }

    fn suffer(&mut self, fault: Fault, time: Duration) {
        match fault {
            Fault::Restart => {
                self.primary.crash();
                self.primary.start();
            }
            Fault::Freeze => self.primary.freeze(time),
            Fault::Blackhole => {
                let (relay, port) = self.front();
                relay.fall_silent();
                std::thread::sleep(time);
                relay.lead_to(port);
            }
            Fault::Lock => {
                let tables = "samlproof_replay, samlproof_logout, samlproof_session, samlproof_quota";
                self.primary.ask(&format!("BEGIN; LOCK {tables}; SELECT pg_sleep({}); COMMIT", time.as_secs_f32()));
            }
            Fault::Failover => {
                // PgBouncer itself would wait for a silent server as long as its TCP settings say.
                if self.pooler.is_none() {
                    self.address.fall_silent();
                }
                self.primary.crash();
                assert_eq!(self.standby.ask("SELECT pg_promote()"), "t");
                self.address.lead_to(self.standby.port);
                let next = self.standby.standby();
                self.primary = std::mem::replace(&mut self.standby, next);
            }
        }
        self.settle();
    }

    fn age(&self, by: Duration) {
        for table in ["samlproof_replay", "samlproof_logout"] {
            self.primary.ask(&format!("UPDATE {table} SET expires = expires - interval '{} s'", by.as_secs()));
        }
    }
}
