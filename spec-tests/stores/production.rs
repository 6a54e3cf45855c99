//! What servers do in production that a healthy one in a test does not.
//!
//! With `STORES_RELEASED=1` the nodes are the released commit's, which shows each failure that these tests guard against.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::faults::client::Answer;
use super::faults::library::Library;
use super::faults::node::{Node, Program, new_idp};
use super::layouts::pgbouncer;
use super::relay::Relay;
use super::released::Released;
use super::server::{Kind, Server, free_port, wait_until};

fn node(url: &str) -> Node {
    let released = std::env::var_os("STORES_RELEASED").is_some();
    Node::start(if released { &Released } else { &Library::CookieSessions as &dyn Program }, &new_idp(), url)
}

/// Logs in, uses the session, and is logged out by the IdP.
#[track_caller]
fn works(node: &Node, user: &str) {
    let login = node.log_in(user);
    assert!(login.is_redirect(), "{login:?}");
    let used = node.use_session(&login.cookies);
    assert_eq!(used.status, 200, "{used:?}");
    assert!(node.log_out_from_idp(user).reports_success());
    assert_eq!(node.use_session(&login.cookies).status, 401);
}

/// Runs `work` while a crowd tries to log in.
fn under_load<T>(node: &Node, work: impl FnOnce() -> T) -> T {
    let over = AtomicBool::new(false);
    std::thread::scope(|scope| {
        for _ in 0..15 {
            scope.spawn(|| {
                while !over.load(Ordering::Relaxed) {
                    node.log_in("crowd");
                    std::thread::sleep(Duration::from_millis(100));
                }
            });
        }
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
        over.store(true, Ordering::Relaxed);
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn backends(server: &Server) -> u32 {
    let ours = "backend_type = 'client backend' AND application_name <> 'psql'";
    server.ask(&format!("SELECT count(*) FROM pg_stat_activity WHERE {ours}")).parse().unwrap()
}

#[track_caller]
fn unavailable(answer: &Answer, cause: &str) {
    assert!(answer.status == 503 && answer.body.contains(cause), "{cause}: {answer:?}");
}

#[test]
#[ignore = "needs postgresql"]
fn behind_a_lock_a_node_holds_no_more_backends_than_its_pool() {
    let server = Server::new(Kind::Postgres);
    let node = node(&server.url(server.port));
    works(&node, "before");
    let held = "BEGIN; LOCK samlproof_replay; SELECT pg_sleep(5);
                SELECT count(*) FROM pg_locks WHERE NOT granted; COMMIT";
    let waiting: u32 = under_load(&node, || server.ask(held)).parse().unwrap();
    assert!((1..=10).contains(&waiting), "{waiting} backends wait for the lock");
    works(&node, "after");
}

#[test]
#[ignore = "needs postgresql"]
fn commits_that_wait_for_a_lost_standby_are_refused_and_do_not_pile_up() {
    let server = Server::new(Kind::Postgres);
    let node = node(&server.url(server.port));
    works(&node, "before");
    server.ask("ALTER SYSTEM SET synchronous_standby_names = 'gone'; SELECT pg_reload_conf(), pg_sleep(0.5)");
    under_load(&node, || {
        (0..4).for_each(|_| unavailable(&node.log_in("unconfirmed"), "PostgreSQL"));
        // A connection that replaces another is open for a moment before it has cancelled that one's statement.
        let count = backends(&server);
        assert!(count <= 20, "{count} backends");
    });
}

#[test]
#[ignore = "needs postgresql"]
fn logins_resume_when_all_open_connections_have_fallen_silent() {
    let server = Server::new(Kind::Postgres);
    let relay = Relay::to(server.port);
    let node = node(&server.url(relay.port));
    works(&node, "before");
    // The lock makes the node fill its pool.
    under_load(&node, || server.ask("BEGIN; LOCK samlproof_replay; SELECT pg_sleep(1); COMMIT"));
    assert_eq!(backends(&server), 10);
    relay.fall_silent();
    relay.lead_to(server.port);
    let failures = (0..20).take_while(|_| !node.log_in("after").is_redirect()).count();
    assert!(failures <= 1, "{failures} logins failed, one after the other");
}

#[test]
#[ignore = "needs postgresql and pgbouncer"]
fn pgbouncer_works_with_its_defaults_in_both_modes() {
    let server = Server::new(Kind::Postgres);
    // With two backends for all connections, a statement that was prepared would meet another of its name.
    for settings in ["", "pool_mode = transaction\ndefault_pool_size = 2"] {
        let pooler = pgbouncer(server.port, settings);
        let node = node(&pooler.url(pooler.port));
        works(&node, "first");
        under_load(&node, || (0..5).for_each(|user| works(&node, &format!("user-{user}"))));
        assert_eq!(pooler.ask("SHOW statement_timeout"), "0", "a setting was left for other clients");
    }
}

#[test]
#[ignore = "needs postgresql"]
fn a_stricter_default_isolation_fails_nothing() {
    let server = Server::prepare(Kind::Postgres).started("default_transaction_isolation = serializable");
    let node = node(&server.url(server.port));
    works(&node, "user");
    // The node's write waits for this one, whose rows it could not see at that level.
    let answer = std::thread::scope(|scope| {
        scope.spawn(|| server.ask("BEGIN; UPDATE samlproof_logout SET issued = issued; SELECT pg_sleep(1); COMMIT"));
        let sleeping = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'";
        let started = Instant::now();
        wait_until("the rows are locked", || server.ask(sleeping) == "1" || started.elapsed().as_secs() > 5);
        node.log_out_from_idp("user")
    });
    assert!(answer.reports_success());
}

#[test]
#[ignore = "needs postgresql"]
fn the_check_fails_on_a_postgres_that_takes_no_logins() {
    let server = Server::prepare(Kind::Postgres).started("");
    works(&node(&server.url(server.port)), "user");
    server.ask("CREATE ROLE reader LOGIN; GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader");
    unavailable(&node(&server.url(server.port).replace("test@", "reader@")).get("/check"), "permission denied");
    let standby = server.standby();
    unavailable(&node(&standby.url(standby.port)).get("/check"), "standby");
}

#[test]
#[ignore = "needs redis-server"]
fn the_check_fails_on_a_redis_that_takes_no_logins_or_logouts() {
    let server = Server::new(Kind::Redis);
    let node = node(&server.url(server.port));
    let replica_of_nobody = format!("REPLICAOF 127.0.0.1 {}", free_port());
    let faults = [
        (replica_of_nobody.as_str(), "replica", "REPLICAOF NO ONE"),
        ("CONFIG SET maxmemory 1", "maxmemory", "CONFIG SET maxmemory 0"),
        ("ACL SETUSER default -eval", "'eval'", "ACL SETUSER default +eval"),
    ];
    let missed = faults.into_iter().filter(|(fault, cause, cure)| {
        assert_eq!(node.get("/check").status, 200);
        assert_eq!(server.ask(fault), "OK");
        let answer = node.get("/check");
        assert_eq!(server.ask(cure), "OK");
        answer.status != 503 || !answer.body.contains(cause)
    });
    assert_eq!(missed.collect::<Vec<_>>(), []);
}

#[test]
#[ignore = "needs redis-server"]
fn one_address_that_refuses_commands_across_slots_works() {
    // This is how a hosted service that shards behind one address behaves.
    let server = Server::prepare(Kind::Redis).started(&format!("cluster-enabled yes\ncluster-port {}", free_port()));
    server.ask("CLUSTER ADDSLOTSRANGE 0 16383");
    wait_until("it serves", || server.ask("CLUSTER INFO").contains("cluster_state:ok"));
    works(&node(&server.url(server.port)), "user");
}

#[test]
#[ignore = "needs redis-server"]
fn a_primary_that_became_a_replica_is_left_without_failing_a_login() {
    let [old, new] = [Kind::Redis; 2].map(Server::new);
    let address = Relay::to(old.port);
    let node = node(&old.url(address.port));
    works(&node, "before");
    address.lead_to(new.port);
    old.ask(&format!("REPLICAOF 127.0.0.1 {}", new.port));
    works(&node, "after");
}

#[test]
#[ignore = "needs redis-server"]
fn a_connection_to_redis_has_keepalive() {
    let server = Server::new(Kind::Redis);
    let node = node(&server.url(server.port));
    works(&node, "user");
    // A socket's third field is its peer, and its sixth the timer that runs: 2 is that of keep-alive.
    let peer = format!("0100007F:{:04X}", server.port);
    let started = Instant::now();
    wait_until("the timer runs", || {
        let sockets = std::fs::read_to_string("/proc/net/tcp").unwrap();
        let mut sockets = sockets.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
        assert!(started.elapsed().as_secs() < 10, "no keep-alive timer runs");
        sockets.any(|fields| fields[2] == peer && fields[5].starts_with("02:"))
    });
}

#[test]
#[ignore = "needs redis-server"]
fn redis_gets_the_client_certificate_that_it_demands_by_default() {
    let server = Server::prepare(Kind::Redis).with_tls();
    let [authority, certificate, key] =
        [server.file("server.pem"), server.make_certificate("app"), server.file("app.key")];
    let server = server.started("tls-ca-cert-file app.pem");
    let url = format!("rediss://127.0.0.1:{}?sslrootcert={}", server.tls_port, authority.display());
    unavailable(&node(&url).log_in("stranger"), "Redis");
    works(&node(&format!("{url}&sslcert={}&sslkey={}", certificate.display(), key.display())), "user");
}
