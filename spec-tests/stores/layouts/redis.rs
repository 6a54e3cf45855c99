//! A Redis primary and its replica, behind a floating address or watched by sentinels.

use std::path::PathBuf;
use std::time::Duration;

use super::{Deployment, Fault};
use crate::stores::relay::Relay;
use crate::stores::server::{Kind, Server, wait_until};

/// A server that everyone reaches through a relay of its own.
pub struct Member {
    pub server: Server,
    pub relay: Relay,
}

impl Member {
    /// `settings` gets the relay's port.
    pub fn start(program: PathBuf, settings: impl FnOnce(u16) -> String) -> Self {
        let mut server = Server::prepare(Kind::Redis);
        let relay = Relay::to(server.port);
        server.program = program;
        server.configure("appendfsync always");
        Self { server: server.started(&settings(relay.port)), relay }
    }

    pub fn is_primary(&self) -> bool {
        self.server.ask("ROLE").starts_with("master")
    }

    /// Whether it has its data on the disk, and has a replica or a primary.
    pub fn is_whole(&self) -> bool {
        let info = self.server.ask("INFO");
        let saved = info.contains("aof_rewrite_in_progress:0") && info.contains("aof_rewrite_scheduled:0");
        saved && (info.contains("state=online") || info.contains("master_link_status:up"))
    }

    /// Any fault but a failover.
    pub fn suffer(&mut self, fault: Fault, time: Duration) {
        match fault {
            Fault::Restart => {
                self.server.crash();
                self.server.start();
            }
            Fault::Freeze => self.server.freeze(time),
            Fault::Blackhole => {
                self.relay.fall_silent();
                std::thread::sleep(time);
                self.relay.lead_to(self.server.port);
                // The replica would take a minute to give its own silent connection up.
                self.server.ask("CLIENT KILL TYPE replica");
            }
            Fault::Lock => {
                self.server.ask(&format!("CLIENT PAUSE {} WRITE", time.as_millis()));
                std::thread::sleep(time);
            }
            Fault::Failover => unreachable!("that takes two"),
        }
    }

    pub fn age(&self, by: Duration) {
        // A script may touch keys of several slots only with this flag.
        let each =
            format!("redis.call('PEXPIRE', k, string.format('%.0f', redis.call('PTTL', k) - {}))", by.as_millis());
        let script = format!("for _, k in ipairs(redis.call('KEYS', '*')) do {each} end return 1");
        assert_eq!(self.server.ask(&format!("EVAL \"#!lua flags=allow-cross-slot-keys\\n{script}\" 0")), "1");
    }
}

pub struct Replicated {
    /// The primary comes first.
    pub members: [Member; 2],
    pub sentinels: Vec<Server>,
    /// Without sentinels, it is what the nodes connect to.
    address: Relay,
}

impl Replicated {
    pub fn behind_one_address(program: PathBuf) -> Self {
        let announce = |port| format!("replica-announce-port {port}");
        let primary = Member::start(program.clone(), announce);
        let follow = |port| format!("{}\nreplicaof 127.0.0.1 {}", announce(port), primary.relay.port);
        let (replica, address) = (Member::start(program, follow), Relay::to(primary.relay.port));
        let mut pair = Self { members: [primary, replica], sentinels: Vec::new(), address };
        pair.settle();
        pair
    }

    pub fn with_sentinels() -> Self {
        let mut pair = Self::behind_one_address("redis-server".into());
        let port = pair.members[0].relay.port;
        let watch = format!("sentinel monitor saml 127.0.0.1 {port} 2\nsentinel failover-timeout saml 3000");
        pair.sentinels = (0..3).map(|_| Server::prepare(Kind::Sentinel).started(&watch)).collect();
        pair
    }

    /// Waits until the sentinels know enough to fail over.
    pub fn sentinels_are_ready(&self) {
        let ready = |sentinel: &Server| {
            let replicas = sentinel.ask("SENTINEL REPLICAS saml");
            sentinel.ask("INFO sentinel").contains("slaves=1,sentinels=3")
                && replicas.contains("master-link-status\nok")
        };
        wait_until("the sentinels know each other", || self.sentinels.iter().all(ready));
    }

    fn fail_over(&mut self) {
        let down_after = |sentinels: &[Server], millis| {
            sentinels
                .iter()
                .for_each(|one| _ = one.ask(&format!("SENTINEL SET saml down-after-milliseconds {millis}")));
        };
        self.sentinels_are_ready();
        let [old, new] = &mut self.members;
        self.address.fall_silent();
        old.server.crash();
        if self.sentinels.is_empty() {
            new.server.ask("REPLICAOF NO ONE\nCONFIG REWRITE");
        }
        down_after(&self.sentinels, 2000);
        let knows = |one: &Server| one.ask("INFO sentinel").contains(&format!("address=127.0.0.1:{},", new.relay.port));
        wait_until("the sentinels have failed over", || self.sentinels.iter().all(knows));
        down_after(&self.sentinels, 30_000);
        self.address.lead_to(new.relay.port);
        old.server.configure(&format!("replicaof 127.0.0.1 {}", new.relay.port));
        old.server.start();
        self.members.swap(0, 1);
    }

    fn settle(&mut self) {
        wait_until("the replica is in step", || self.members.iter().all(Member::is_whole));
        assert!(self.members[0].is_primary());
    }
}

impl Deployment for Replicated {
    fn url(&self) -> String {
        let sentinels: Vec<_> = self.sentinels.iter().map(|one| format!("127.0.0.1:{}", one.port)).collect();
        match sentinels.join(",").as_str() {
            "" => format!("redis://127.0.0.1:{}?wait=1", self.address.port),
            sentinels => format!("redis+sentinel://{sentinels}/saml?wait=1"),
        }
    }

    fn suffer(&mut self, fault: Fault, time: Duration) {
        match fault {
            Fault::Failover => self.fail_over(),
            _ => self.members[0].suffer(fault, time),
        }
        if fault == Fault::Blackhole {
            self.members[1].server.ask("CLIENT KILL TYPE master");
        }
        self.settle();
    }

    fn age(&self, by: Duration) {
        self.members[0].age(by);
    }
}
