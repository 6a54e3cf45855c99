//! Several nodes on one store, and the fault suite with gateways as its nodes.

use std::fs::File;
use std::io::Write;
use std::process::Command;

use super::sessions::idp_logs_out;
use super::support::client::user;
use super::support::gateway::{Gateway, IDP, RULES, SECRET};
use super::support::wait_until;
use crate::stores::faults::node::{Program, Setup};
use crate::stores::faults::survives_every_fault;
use crate::stores::server::{Kind, Server};

fn any_node_answers_and_none_lets_through_while_the_store_is_down(kind: Kind) {
    let mut store = Server::new(kind);
    let settings = format!("store = '{}'\n{SECRET}\n{RULES}", store.url(store.port));
    let [one, other] = [(); 2].map(|()| Gateway::start(&settings));
    wait_until("both are ready", || [&one, &other].iter().all(|node| node.admin("/readyz").status == 200));
    assert!(!one.folder.path().join("data").exists());

    let mut stays = one.client();
    let response = stays.response("/saml/login", &IDP, user("stays", &[]));
    let mut stays = other.visited_by(&stays);
    stays.carry(&response).is(303, "");
    let ended = ["leaves", "by-idp", "by-operator"].map(|name| one.log_in(name, &[]));
    assert_eq!(ended.each_ref().map(|client| other.visited_by(client).check("/").status), [200; 3]);
    ended[0].clone().log_out();
    idp_logs_out("by-idp", one.client());
    one.run("end-sessions --user by-operator").says(0, &["ended 1 session"]);
    assert_eq!(ended.each_ref().map(|client| other.visited_by(client).check("/").status), [302; 3]);
    one.visited_by(&stays).check("/").is(200, "");

    store.stop();
    for proxy in ["nginx", "caddy", "traefik"] {
        stays.check_at(proxy, "GET", "/", &[]).is(503, "");
    }
    assert_eq!(stays.check("/assets/app.css").is(200, "").header("remote-user"), "");
    other.admin("/readyz").is(503, "the store fails");
    other.admin("/healthz").is(200, "");
    other.run("doctor").says(1, &["gateway.store"]);
    assert_eq!(stays.clone().log_out().status, 503);
    let late = Gateway::start(&settings);

    store.start();
    wait_until("the store is back", || [&other, &late].iter().all(|node| node.admin("/readyz").status == 200));
    wait_until("sessions are read", || other.visited_by(&late.log_in("ada", &[])).check("/").status == 200);
}

#[test]
#[ignore = "needs Redis"]
fn on_redis() {
    any_node_answers_and_none_lets_through_while_the_store_is_down(Kind::Redis);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn on_postgres() {
    any_node_answers_and_none_lets_through_while_the_store_is_down(Kind::Postgres);
}

struct Serve;

impl Program for Serve {
    fn command(&self, setup: &Setup<'_>) -> Command {
        let Setup { port, store, cookie_secret, .. } = setup;
        let section = format!(
            "[gateway]\nlisten = '127.0.0.1:{port}'\nadminListen = '127.0.0.1:0'\nstore = '{store}'\n\
             cookieSecret = '{cookie_secret}'"
        );
        writeln!(File::options().append(true).open(setup.folder.join("settings.toml")).unwrap(), "{section}").unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_samlproof"));
        command.args(["serve", "--settings", "settings.toml"]);
        command
    }

    fn user_check(&self) -> (&'static str, &'static [(&'static str, &'static str)]) {
        (
            "/check/nginx",
            &[("X-Forwarded-Method", "GET"), ("X-Forwarded-Host", "sp.example.com"), ("X-Forwarded-Uri", "/")],
        )
    }
}

#[test]
#[ignore = "needs Redis, PostgreSQL and PgBouncer"]
fn gateways_survive_every_fault() {
    survives_every_fault(&Serve);
}
