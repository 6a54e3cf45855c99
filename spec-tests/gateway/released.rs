//! What operators have on disk from the release `41d52c1`: its `dataDir`, and the proxy configurations that it printed.
//!
//! The `dataDir` was written with the clock in the year 2099, so that its records have not expired. Its
//! write-ahead log has been checkpointed into the one file.

use std::collections::BTreeMap;

use super::sessions::idp_logs_out;
use super::support::client::{Client, user};
use super::support::gateway::{Gateway, IDP, Program, RULES, SECRET, folder, usual_settings};
use super::support::proxy::{Deployment, behind_each_proxy};
use super::support::wait_until;
use crate::stores::released::released_command;
use crate::stores::server::{Kind, Server};
use crate::support::program::{Folder, in_repository};

behind_each_proxy! { "needs nginx, Caddy and Traefik", in each version: its_printed_configuration_still_works }

#[test]
fn its_data_folder_keeps_a_live_session_the_ended_ones_and_a_spent_assertion() {
    let folder = folder();
    std::fs::create_dir(folder.path().join("data")).unwrap();
    for name in ["store.sqlite", "cookie-secret"] {
        let fixture = in_repository("spec-tests/gateway/fixtures/data-1").join(name);
        std::fs::copy(fixture, folder.path().join("data").join(name)).unwrap();
    }
    let gateway = Gateway::in_folder(folder, &usual_settings(RULES));
    let cookies: BTreeMap<String, _> = serde_json::from_str(include_str!("fixtures/data-1/browsers.json")).unwrap();
    let browser = |name: &str| Client { cookies: BTreeMap::clone(&cookies[name]), ..gateway.client() };

    assert_eq!(browser("stays").check("/admin").is(200, "").header("remote-user"), "stays");
    browser("leaves").check("/").is(302, "");
    browser("by-idp").check("/").is(302, "");
    let spent = gateway.client().log_in_at("/saml/login", &IDP, |response| response.ids("_response", "_stays"));
    assert_eq!((spent.status, gateway.metric("failures_total{code=\"replayed\"}")), (400, Some(1)));
    gateway.run("end-sessions --user stays").says(0, &["ended 1 session"]);
    browser("stays").check("/").is(302, "");
}

fn its_printed_configuration_still_works(proxy: &str) {
    let site = Deployment::released(proxy, RULES);
    let mut client = site.client();
    client.get("/assets/a.css").is(200, "\"target\"");
    client.send("GET", "/page", &["Sec-Fetch-Mode: cors", "Sec-Fetch-Dest: empty"], "").is(401, "");
    let to_login = client.get("/page?a=b");
    let back = client.log_in_at(to_login.is(302, "").header("location"), &IDP, user("ada", &["staff"]));
    assert_eq!(back.header("location"), "/page?a=b");

    let page = client.send("GET", "/page", &["Remote-User: root", "Remote_Groups: admins"], "");
    assert!(!page.is(200, r#"["Remote-User", "ada"]"#).body.contains("admins"), "{page:?}");
    client.get("/admin").is(403, "ada");
    client.get("/saml/metadata").is(200, "EntityDescriptor");

    let mut copy = client.clone();
    client.get("/saml/logout").is(200, "Log out");
    client.log_out();
    copy.get("/page").is(302, "");
}

#[test]
#[ignore = "needs Redis and PostgreSQL, and builds the release"]
fn it_shares_a_store_with_todays_gateway_and_a_logout_at_either_holds_at_both() {
    let (servers, shared) = ([Kind::Redis, Kind::Postgres].map(Server::new), Folder::new());
    let file = format!("sqlite:{}", shared.path().join("store.sqlite").display());
    for store in servers.iter().map(|server| server.url(server.port)).chain([file]) {
        let nodes = [Program::at(released_command()), Program::built()].map(|program| {
            let folder = folder();
            folder.file("settings.toml", usual_settings(&format!("store = '{store}'\n{SECRET}")));
            let node = Gateway::running(program, folder);
            wait_until("it is ready", || node.admin("/readyz").status == 200);
            node
        });
        let statuses = |client: &Client| nodes.each_ref().map(|node| node.visited_by(client).check("/").status);
        for (starts, ends) in [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(starts, ends)| (&nodes[starts], &nodes[ends])) {
            let log_in = |name, index| starts.client().logged_in(&IDP, |it| user(name, &[])(it).session_index(index));
            // The same users each time, so that earlier logouts are in the store.
            let users = [("stays", "a"), ("leaves", "a"), ("leaves", "a"), ("by-idp", "a"), ("by-operator", "a")];
            let clients = users.map(|(name, index)| log_in(name, index));
            assert_eq!(clients.each_ref().map(statuses), [[200; 2]; 5], "{store}");
            ends.visited_by(&clients[1]).log_out().is(303, "");
            idp_logs_out("by-idp", ends.client());
            ends.run("end-sessions --user by-operator").says(0, &[]);
            assert_eq!(clients.each_ref().map(statuses), [[200; 2], [302; 2], [302; 2], [302; 2], [302; 2]], "{store}");
        }
    }
}
