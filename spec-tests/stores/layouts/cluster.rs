//! Redis Cluster, with three primaries and a replica for each.

use std::time::Duration;

use super::redis::Member;
use super::{Deployment, Fault};
use crate::stores::server::{free_port, wait_until};

pub struct Cluster {
    /// Each shard's primary, and its replica.
    pub shards: Vec<[Member; 2]>,
    faults: usize,
}

impl Cluster {
    pub fn start() -> Self {
        let mut known = Vec::new();
        let mut member = || {
            let bus = free_port();
            let member = Member::start("redis-server".into(), |port| {
                format!(
                    "cluster-enabled yes\ncluster-port {bus}\ncluster-announce-port {port}\ncluster-replica-validity-factor 0"
                )
            });
            member.server.ask(&format!("CLUSTER SET-CONFIG-EPOCH {}", known.len() + 1));
            member.server.ask(&known.join("\n"));
            known.push(format!("CLUSTER MEET 127.0.0.1 {} {bus}", member.relay.port));
            member
        };
        let shards: Vec<_> = (0..3).map(|_| [member(), member()]).collect();
        for ([primary, replica], slots) in shards.iter().zip(["0 5460", "5461 10922", "10923 16383"]) {
            assert_eq!(primary.server.ask(&format!("CLUSTER ADDSLOTSRANGE {slots}")), "OK");
            let follow = format!("CLUSTER REPLICATE {}", primary.server.ask("CLUSTER MYID"));
            wait_until("the replica knows its primary", || replica.server.ask(&follow) == "OK");
        }
        let cluster = Self { shards, faults: 0 };
        cluster.settle();
        cluster
    }

    fn set_node_timeout(&self, millis: u32) {
        for member in self.shards.iter().flatten() {
            // One of them may be down.
            let _ = member.server.try_ask(&format!("CONFIG SET cluster-node-timeout {millis}"));
        }
    }

    fn settle(&self) {
        let whole =
            |member: &Member| member.is_whole() && member.server.ask("CLUSTER INFO").contains("cluster_state:ok");
        wait_until("the cluster is whole", || self.shards.iter().flatten().all(whole));
    }
}

impl Deployment for Cluster {
    fn url(&self) -> String {
        let [first, second] = [0, 1].map(|shard| self.shards[shard][0].relay.port);
        format!("redis+cluster://127.0.0.1:{first},127.0.0.1:{second}?wait=1")
    }

    /// Each fault befalls the next shard.
    fn suffer(&mut self, fault: Fault, time: Duration) {
        let shard = self.faults % self.shards.len();
        self.faults += 1;
        if fault == Fault::Failover {
            let knows_all = |member: &Member| member.server.ask("CLUSTER NODES").matches("slave").count() == 3;
            wait_until("all know the replicas", || self.shards.iter().flatten().all(knows_all));
            self.shards[shard][0].server.crash();
            self.set_node_timeout(2000);
            wait_until("the replica has taken over", || self.shards[shard][1].is_primary());
            self.set_node_timeout(15_000);
            self.shards[shard][0].server.start();
        } else {
            self.shards[shard][0].suffer(fault, time);
        }
        if fault == Fault::Blackhole {
            self.shards[shard][1].server.ask("CLIENT KILL TYPE master");
        }
        self.settle();
        for pair in self.shards.iter_mut().filter(|pair| pair[1].is_primary()) {
            pair.swap(0, 1);
        }
    }

    fn age(&self, by: Duration) {
        self.shards.iter().for_each(|[primary, _]| primary.age(by));
    }
}
