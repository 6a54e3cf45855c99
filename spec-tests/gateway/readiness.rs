//! `/readyz` and `doctor` fail where a login or a logout would.

use std::io::{Seek, SeekFrom, Write};

use super::support::gateway::{Gateway, SECRET};
use super::support::wait_until;
use crate::stores::server::{Kind, Server};

#[test]
fn a_damaged_table_of_sessions_shows() {
    let mut gateway = Gateway::start("");
    gateway.admin("/readyz").is(200, "");
    gateway.process.signal("TERM");
    gateway.process.0.wait().unwrap();
    let path = gateway.folder.path().join("data/store.sqlite");
    let root = "SELECT rootpage FROM sqlite_schema WHERE name = 'session'";
    let page: u32 = rusqlite::Connection::open(&path).unwrap().query_row(root, [], |row| row.get(0)).unwrap();
    let mut file = std::fs::File::options().write(true).open(&path).unwrap();
    file.seek(SeekFrom::Start(u64::from(page - 1) * 4096)).unwrap();
    file.write_all(&[0; 4096]).unwrap();
    gateway.restart();
    gateway.admin("/readyz").is(503, "malformed");
    gateway.run("doctor").says(1, &["gateway.store"]);
}

#[test]
fn it_says_that_it_drains_before_it_closes() {
    let gateway = Gateway::start("drainDelay = 3600");
    gateway.process.signal("TERM");
    wait_until("it is not ready", || gateway.admin("/readyz").status == 503);
    gateway.log_in("ada", &[]).check("/").is(200, "");
}

#[test]
#[ignore = "needs Redis and PostgreSQL"]
fn each_right_that_a_login_or_a_logout_needs_is_tried() {
    let [redis, postgres] = [Kind::Redis, Kind::Postgres].map(Server::new);
    redis.ask("ACL SETUSER app on >secret ~* +@all");
    postgres.ask(&format!(
        "{}; CREATE ROLE app LOGIN; GRANT ALL ON ALL TABLES IN SCHEMA public TO app",
        samlproof::store::PostgresStore::SCHEMA
    ));
    let acl = |right: &str| (format!("ACL SETUSER app -{right}"), "ACL SETUSER app +@all".to_owned());
    let grant = |right: &str| {
        (format!("REVOKE {right} ON samlproof_session FROM app"), format!("GRANT {right} ON samlproof_session TO app"))
    };
    let standby = |names| format!("ALTER SYSTEM SET synchronous_standby_names = '{names}';\nSELECT pg_reload_conf();");
    for (server, url, faults) in [
        (&redis, redis.url(redis.port).replace("//", "//app:secret@"), vec![acl("del"), acl("@sortedset")]),
        (
            &postgres,
            postgres.url(postgres.port).replace("test@", "app@"),
            vec![grant("DELETE"), grant("INSERT"), (standby("gone"), standby(""))],
        ),
    ] {
        let gateway = Gateway::start(&format!("store = '{url}'\n{SECRET}"));
        for (damage, repair) in faults {
            wait_until("it is ready", || gateway.admin("/readyz").status == 200);
            server.ask(&damage);
            wait_until(&damage, || gateway.admin("/readyz").status == 503);
            gateway.run("doctor").says(1, &["gateway.store"]);
            server.ask(&repair);
        }
    }
}

#[test]
#[ignore = "needs Redis"]
fn a_redis_that_is_full_keeps_its_connection() {
    let redis = Server::new(Kind::Redis);
    let gateway = Gateway::start(&format!("store = '{}'\n{SECRET}", redis.url(redis.port)));
    let mut ada = gateway.log_in("ada", &[]);
    redis.ask("CONFIG SET maxmemory 1");
    let connections = || {
        let line =
            redis.ask("INFO stats").lines().find(|line| line.starts_with("total_connections_rec")).unwrap().to_owned();
        line.split(':').nth(1).unwrap().trim().parse::<u32>().unwrap()
    };
    let before = connections();
    for _ in 0..20 {
        gateway.admin("/readyz").is(503, "OOM");
        ada.check("/").is(200, "");
    }
    // One is the test's own.
    assert_eq!(connections(), before + 1);
}
