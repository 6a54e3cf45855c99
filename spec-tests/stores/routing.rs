//! Finding the primary through sentinels or in a cluster, and waiting for its replicas.

use std::time::Duration;

use samlproof::store::{AsyncReplayStore, Insertion, RedisStore, ReplayEntry};

use super::conformance::{PATIENT, insert};
use super::layouts::{Cluster, Deployment, Replicated};
use super::server::{Kind, Server, free_port, wait_until};
use crate::support::now;

const HOUR: Duration = Duration::from_secs(3600);

fn open(url: &str) -> RedisStore {
    RedisStore::new(url).unwrap().with_timeout(PATIENT)
}

async fn failure(store: RedisStore) -> String {
    store.check().await.unwrap_err().to_string()
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn keys_are_followed_while_their_slot_moves() {
    let cluster = Cluster::start();
    let store = open(&cluster.url().replace("?wait=1", ""));
    // The braces put all these keys in the slot 3300, which the first shard has.
    assert_eq!(insert(&store, "{b}moved", now(), HOUR).await, Insertion::First);
    let [from, to] = [0, 1].map(|shard| &cluster.shards[shard][0].server);
    let [from_id, to_id] = [from, to].map(|server| server.ask("CLUSTER MYID"));
    assert_eq!(to.ask(&format!("CLUSTER SETSLOT 3300 IMPORTING {from_id}")), "OK");
    assert_eq!(from.ask(&format!("CLUSTER SETSLOT 3300 MIGRATING {to_id}")), "OK");
    assert_eq!(from.ask(&format!("MIGRATE 127.0.0.1 {} samlproof:1:replay:{{b}}moved 0 60000", to.port)), "OK");
    assert_eq!(insert(&store, "{b}moved", now(), HOUR).await, Insertion::Seen);
    assert_eq!(insert(&store, "{b}new", now(), HOUR).await, Insertion::First);
    for server in [to, from] {
        assert_eq!(server.ask(&format!("CLUSTER SETSLOT 3300 NODE {to_id}")), "OK");
    }
    for key in ["{b}moved", "{b}new"] {
        assert_eq!(insert(&store, key, now(), HOUR).await, Insertion::Seen);
    }

    store.check().await.unwrap();
    cluster.shards[2][0].server.ask("CONFIG SET maxmemory 1");
    assert!(failure(store).await.contains("maxmemory"), "each primary is checked");
    assert!(failure(open(&to.url(to.port))).await.contains("redis+cluster://"));
}

#[tokio::test]
#[ignore = "needs redis-server and redis-sentinel"]
async fn sentinels_are_followed_and_their_loss_is_borne() {
    let mut pair = Replicated::with_sentinels();
    let (silent, url) = (std::net::TcpListener::bind("127.0.0.1:0").unwrap(), pair.url().replace("?wait=1", ""));
    let store = open(&url.replace("://", &format!("://{},", silent.local_addr().unwrap())));
    assert_eq!(insert(&store, "before", now(), HOUR).await, Insertion::First);
    assert!(failure(open(&url.replace("/saml", "/other"))).await.contains("knows no primary named \"other\""));

    // The old primary stays alive, and takes writes until the sentinels get round to it.
    pair.sentinels_are_ready();
    assert_eq!(pair.sentinels[0].ask("SENTINEL FAILOVER saml"), "OK");
    let port = pair.members[1].relay.port.to_string();
    let knows = |sentinel: &Server| sentinel.ask("SENTINEL GET-MASTER-ADDR-BY-NAME saml").ends_with(&port);
    wait_until("the sentinels have failed over", || pair.sentinels.iter().all(knows));
    tokio::time::sleep(Duration::from_millis(1100)).await;
    assert_eq!(insert(&store, "after", now(), HOUR).await, Insertion::First);
    assert_eq!(pair.members[1].server.ask("EXISTS samlproof:1:replay:after"), "1");

    pair.sentinels.clear();
    tokio::time::sleep(Duration::from_millis(1100)).await;
    assert_eq!(insert(&store.with_timeout(Duration::from_secs(4)), "before", now(), HOUR).await, Insertion::Seen);
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn with_wait_a_write_that_no_replica_has_is_refused() {
    let server = Server::new(Kind::Redis);
    let store = RedisStore::new(&format!("{}?wait=1", server.url(server.port))).unwrap();
    let error = store.insert_async(&ReplayEntry::new("key", now(), now() + HOUR)).await.unwrap_err();
    assert_eq!(error.to_string(), "0 replicas of Redis confirmed a write, and `wait` is 1");
}

#[tokio::test]
#[ignore = "needs redis-server and redis-sentinel"]
async fn servers_that_are_discovered_get_tls_and_passwords_too() {
    let primary = Server::prepare(Kind::Redis).with_tls();
    let (certificate, key) = (primary.file("server.pem"), primary.file("server.key"));
    let (pem, tls) = (certificate.display(), |port| format!("tls-port {port}\ntls-key-file {}", key.display()));
    let tls = |port| format!("{}\ntls-cert-file {pem}\ntls-ca-cert-file {pem}\ntls-replication yes", tls(port));
    let primary = primary.started("tls-ca-cert-file server.pem\nrequirepass p@ss,word");
    let [sentinel_port, cluster_port] = [free_port(), free_port()];
    let _sentinel = Server::prepare(Kind::Sentinel).started(&format!(
        "{}\nrequirepass other\nsentinel monitor saml 127.0.0.1 {} 1\nsentinel auth-pass saml p@ss,word",
        tls(sentinel_port),
        primary.tls_port
    ));
    let cluster = format!("{}\ncluster-enabled yes\ntls-cluster yes\ncluster-port {}", tls(cluster_port), free_port());
    let cluster = Server::prepare(Kind::Redis).started(&cluster);
    cluster.ask("CLUSTER ADDSLOTSRANGE 0 16383\nACL SETUSER app on >secret ~samlproof:* +@all");
    wait_until("it serves", || cluster.ask("CLUSTER INFO").contains("cluster_state:ok"));

    let read = |path| std::fs::read(path).unwrap();
    for url in [
        format!("rediss+sentinel://:p%40ss,word@127.0.0.1:{sentinel_port}/saml/3?sentinel_password=other"),
        format!("rediss+cluster://app:secret@127.0.0.1:{cluster_port}"),
    ] {
        let store = open(&url).with_root_certificates(read(&certificate)).unwrap();
        assert!(store.check().await.is_err(), "{url} needs a client certificate");
        let store = store.with_client_certificate(read(&certificate), read(&key)).unwrap();
        assert_eq!(insert(&store, "key", now(), HOUR).await, Insertion::First, "{url}");
    }
    assert!(primary.ask("AUTH p@ss,word\nSELECT 3\nEXISTS samlproof:1:replay:key").ends_with('1'));
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_server_that_announces_its_address_is_verified_by_the_name_in_the_url() {
    let (cluster, port) = (Server::prepare(Kind::Redis), free_port());
    let certificate = cluster.make_certificate_for("server", "DNS:localhost");
    let cluster = cluster.started(&format!(
        "tls-port {port}\ntls-cert-file server.pem\ntls-key-file server.key\ntls-auth-clients no\ntls-ca-cert-file server.pem\n\
         cluster-enabled yes\ntls-cluster yes\ncluster-announce-ip 127.0.0.1\ncluster-port {}",
        free_port()
    ));
    cluster.ask("CLUSTER ADDSLOTSRANGE 0 16383");
    wait_until("it serves", || cluster.ask("CLUSTER INFO").contains("cluster_state:ok"));
    let at = |host| open(&format!("rediss+cluster://{host}:{port}?sslrootcert={}", certificate.display()));
    at("localhost").check().await.unwrap();
    assert!(at("127.0.0.1").check().await.unwrap_err().to_string().contains("announce-hostnames"));
}
