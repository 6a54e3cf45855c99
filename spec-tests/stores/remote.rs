//! The stores in Redis and PostgreSQL, against real servers.

use std::time::Duration;

use samlproof::store::{AnyStore, PostgresStore, RedisStore, SessionStore};

use super::conformance::PATIENT;
use super::server::{Kind, Server};
use super::{conformance, outages, sessions};
use crate::support::log::Log;
use crate::web::formats;

const HASTY: Duration = Duration::from_millis(300);

fn redis(url: &str) -> [RedisStore; 2] {
    let store = RedisStore::new(url).unwrap();
    [store.clone().with_timeout(PATIENT), store.with_timeout(HASTY)]
}

fn postgres(url: &str) -> [PostgresStore; 2] {
    let store = PostgresStore::new(url).unwrap();
    [store.clone().with_timeout(PATIENT), store.with_timeout(HASTY)]
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
#[ignore = "needs redis-server"]
async fn redis_outlives_outages() {
    let mut server = Server::new(Kind::Redis);
    let url = server.url(server.port);
    outages::logins_fail_while_it_is_stopped(&mut server, redis(&url)).await;
    outages::a_silent_connection_is_replaced(&server, redis).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
#[ignore = "needs postgresql"]
async fn postgres_conforms_and_outlives_outages() {
    let mut server = Server::new(Kind::Postgres);
    let url = server.url(server.port);
    let age = |by: Duration| {
        for table in ["samlproof_replay", "samlproof_logout"] {
            server.ask(&format!("UPDATE {table} SET expires = expires - interval '{} s'", by.as_secs()));
        }
    };
    // Both nodes find no tables, and race to create them.
    conformance::run([postgres(&url)[0].clone(), postgres(&url)[0].clone()], age).await;
    assert_eq!(server.ask("SELECT count(*) FROM samlproof_replay WHERE expires <= now()"), "0");
    outages::logins_fail_while_it_is_stopped(&mut server, postgres(&url)).await;
    outages::a_silent_connection_is_replaced(&server, postgres).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn redis_opens_format_1_over_verified_tls() {
    let server = Server::new(Kind::Redis);
    server.ask(include_str!("../web/fixtures/redis-1.txt"));
    let [store, _] = redis(&format!("rediss://127.0.0.1:{}", server.tls_port));
    let trusting = |file| store.clone().with_root_certificates(std::fs::read(file).unwrap()).unwrap();
    for stranger in [store.clone(), trusting(server.make_certificate("other"))] {
        let error = stranger.check().await.unwrap_err().to_string();
        assert!(error.contains("certificate"), "{error}");
    }
    formats::holds_the_rows_of_format_1(trusting(server.file("server.pem"))).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn redis_that_may_evict_is_warned_of() {
    let (server, (log, _capturing)) = (Server::new(Kind::Redis), Log::capture());
    for (setting, warned) in [("maxmemory-policy volatile-lru", false), ("maxmemory 100mb", true)] {
        server.ask(&format!("CONFIG SET {setting}"));
        redis(&server.url(server.port))[0].check().await.unwrap();
        assert_eq!(log.text().contains("noeviction"), warned, "{setting}");
    }
}

#[tokio::test]
#[ignore = "needs postgresql"]
async fn postgres_opens_schema_1_over_verified_tls_and_no_later_one() {
    let server = Server::new(Kind::Postgres);
    server.ask(include_str!("../web/fixtures/postgres-1.sql"));
    server.ask("CREATE ROLE app LOGIN; GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO app");
    let trusting = |file: std::path::PathBuf| {
        let (port, file) = (server.tls_port, file.display());
        postgres(&format!("postgres://app@127.0.0.1:{port}/postgres?sslmode=verify-full&sslrootcert={file}"))[0].clone()
    };
    let error = trusting(server.make_certificate("other")).check().await.unwrap_err().to_string();
    assert!(error.contains("certificate"), "{error}");
    formats::holds_the_rows_of_format_1(trusting(server.file("server.pem"))).await;

    server.ask("INSERT INTO samlproof_schema VALUES (2)");
    let error = trusting(server.file("server.pem")).check().await.unwrap_err().to_string();
    assert!(error.contains("has version 2"), "{error}");
}

#[tokio::test]
#[ignore = "needs redis-server and postgresql"]
async fn sessions_and_quotas_of_format_1_open() {
    let [redis_server, postgres_server] = [Kind::Redis, Kind::Postgres].map(Server::new);
    redis_server.ask(include_str!("fixtures/redis-sessions-1.txt"));
    postgres_server.ask(include_str!("../web/fixtures/postgres-1.sql"));
    postgres_server.ask(include_str!("fixtures/postgres-sessions-1.sql"));
    for server in [&redis_server, &postgres_server] {
        let store = AnyStore::open(&server.url(server.port)).unwrap().with_timeout(PATIENT);
        sessions::holds_the_sessions_of_format_1(store).await;
    }
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn the_acl_in_the_manual_is_enough() {
    let (server, manual) = (Server::new(Kind::Redis), include_str!("../../docs/stores.md"));
    let rules = manual.lines().find(|line| line.starts_with("ACL SETUSER")).unwrap();
    assert_eq!(server.ask(rules), "OK");
    let store = AnyStore::open(&format!("redis://app:PASSWORD@127.0.0.1:{}/1", server.port)).unwrap();
    let nodes = [store.clone().with_timeout(PATIENT), store.with_timeout(PATIENT)];
    nodes[0].check().await.unwrap();
    sessions::run(&nodes).await;
    super::quotas::one_idp_cannot_fill_it(nodes).await;
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn a_caller_who_walks_away_costs_no_connection() {
    let server = Server::new(Kind::Redis);
    let [store, _] = redis(&server.url(server.port));
    store.check().await.unwrap();
    server.ask("CONFIG RESETSTAT\nCLIENT PAUSE 2000 WRITE");
    for _ in 0..3 {
        assert!(tokio::time::timeout(Duration::from_millis(10), store.check()).await.is_err());
    }
    store.check().await.unwrap();
    let statistics = server.ask("INFO stats");
    assert!(statistics.contains("total_connections_received:1\r"), "only this question is new: {statistics}");
}

#[tokio::test]
#[ignore = "needs redis-server"]
async fn every_key_in_redis_expires() {
    let server = Server::new(Kind::Redis);
    let store = redis(&server.url(server.port))[0].clone().with_idp_quota(10);
    let session =
        sessions::session("id", "data").with_idp("acme").with_user(samlproof::store::UserKey::new("acme", "a"));
    store.create_session(&session).await.unwrap();
    let keyspace = server.ask("INFO keyspace");
    assert!(keyspace.contains("keys=3,expires=3"), "{keyspace}");
}

#[tokio::test]
#[ignore = "needs postgresql"]
async fn a_role_that_may_not_create_tables_logs_in_as_before_and_is_told_what_sessions_need() {
    let (server, (log, _capturing)) = (Server::new(Kind::Postgres), Log::capture());
    let grant = "GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO app";
    server.ask(include_str!("../web/fixtures/postgres-1.sql"));
    server.ask(&format!("REVOKE CREATE ON SCHEMA public FROM PUBLIC; CREATE ROLE app LOGIN; {grant}"));
    let store = postgres(&server.url(server.port).replace("test@", "app@"))[0].clone().with_idp_quota(10);
    store.check().await.unwrap();
    let entry = conformance::logout(&["key"], (1, 1), crate::support::now(), PATIENT).with_idp("acme");
    samlproof::store::LogoutStore::record_logout(&store, &entry).await.unwrap();
    assert!(log.text().contains("SAML quota not counted"), "{}", log.text());

    let session = sessions::session("id", "personal data");
    let error = store.create_session(&session).await.unwrap_err().to_string();
    assert!(error.contains("run PostgresStore::SCHEMA"), "{error}");
    let server_log = std::fs::read_to_string(server.file("log")).unwrap();
    assert!(server_log.contains("INSERT INTO samlproof_session") && !server_log.contains("706572736f6e616c"));
    server.ask(&format!("{}{grant}", PostgresStore::SCHEMA));
    store.create_session(&session).await.unwrap();
}

#[tokio::test]
#[ignore = "needs postgresql"]
async fn postgres_gets_a_client_certificate_and_is_verified_only_when_asked() {
    let server = Server::prepare(Kind::Postgres).with_tls();
    let [own, other] =
        [server.file("server.pem"), server.make_certificate("test")].map(|path| path.display().to_string());
    std::fs::write(server.file("data/pg_hba.conf"), "hostssl all all 127.0.0.1/32 cert").unwrap();
    let client = format!("sslcert={other}&sslkey={}", server.file("test.key").display());
    let server = server.started("ssl_ca_file = '../test.pem'");
    for (query, connects) in [
        (format!("sslmode=verify-full&sslrootcert={own}&{client}"), true),
        (format!("sslmode=verify-full&sslrootcert={own}"), false),
        (format!("sslmode=verify-ca&sslrootcert={other}&{client}"), false),
        // With `sslrootcert`, libpq would check the certificate in this mode.
        (format!("sslmode=require&sslrootcert={other}&{client}"), true),
        (client.clone(), true),
        (format!("sslmode=allow&{client}"), false),
    ] {
        let checked = postgres(&format!("postgres://test@127.0.0.1:{}/postgres?{query}", server.port))[0].check().await;
        assert_eq!(checked.is_ok(), connects, "{query}: {checked:?}");
    }
}

#[tokio::test]
async fn a_server_that_never_answers_times_out() {
    let socket = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = socket.local_addr().unwrap();
    let (redis, postgres) = (redis(&format!("redis://{address}")), postgres(&format!("postgres://test@{address}")));
    let (redis, postgres) = tokio::join!(redis[1].check(), postgres[1].check());
    assert_eq!(redis.unwrap_err().to_string(), "Redis did not answer within 300ms");
    assert_eq!(postgres.unwrap_err().to_string(), "PostgreSQL did not answer within 300ms");
}

#[test]
fn passwords_stay_out_of_errors_and_debug() {
    for (url, fit) in [
        ("redis://:hunter2@127.0.0.1", [true, false]),
        ("postgres://app:hunter2@127.0.0.1/app", [false, true]),
        ("redis://:hunter2@127.0.0.1:port", [false, false]),
        ("postgres://app:hunter2@127.0.0.1/app?sslmode=maybe", [false, false]),
        ("hunter2", [false, false]),
    ] {
        let (redis, postgres) = (RedisStore::new(url), PostgresStore::new(url));
        assert_eq!([redis.is_ok(), postgres.is_ok()], fit, "{url}");
        assert!(!format!("{redis:?} {postgres:?}").contains("hunter2"), "{redis:?} {postgres:?}");
    }
}
