//! What all share has a bound, and whoever passes it is the one to lose. `benches/gateway/neighbours` has the rates.

use std::io::Write;
use std::net::TcpStream;
use std::process::Command;

use super::support::client::{Answer, many_groups, user};
use super::support::gateway::{Gateway, IDP, Program, SECRET, folder, usual_settings};
use super::support::wait_until;
use crate::stores::server::{Kind, Server};
use crate::support::program::run;

fn unfinished_post(gateway: &Gateway, bytes: usize) -> TcpStream {
    let mut stream = gateway.client().connect();
    let head = format!("POST /saml/acs HTTP/1.1\r\nContent-Length: {}\r\n\r\n", bytes + 1);
    // It may be turned away before it has said all.
    _ = stream.write_all((head + &"a".repeat(bytes)).as_bytes());
    stream
}

#[test]
fn posts_that_never_finish_make_way_for_checks_and_logins() {
    let gateway = Gateway::start("maxConnections = 8\nclientTimeout = 3600");
    let held: Vec<_> = (0..40).map(|_| unfinished_post(&gateway, 4)).collect();
    gateway.log_in("ada", &[]).check("/").is(200, "");
    Answer::read(&held[0]).is(503, "");
    assert!(gateway.metric("connections") < Some(8));
}

#[test]
fn the_largest_bodies_make_way_when_all_together_are_too_much() {
    let gateway = Gateway::start("clientTimeout = 3600");
    let mut client = gateway.client();
    let body = client.response("/saml/login", &IDP, user("ada", &[])).form_body();
    let (request, mut slow) = (client.request("POST", "/saml/acs", &[], &body), client.connect());
    let (start, end) = request.split_at(request.len() - 1);
    slow.write_all(start.as_bytes()).unwrap();
    let _held: Vec<_> = (0..40).map(|_| unfinished_post(&gateway, 2 << 20)).collect();
    wait_until("some have had to go", || gateway.metric("failures_total{code=\"busy\"}") >= Some(8));
    slow.write_all(end.as_bytes()).unwrap();
    Answer::read(&slow).is(303, "");
}

#[test]
fn idle_connections_do_not_hold_up_the_health_check() {
    let gateway = Gateway::start("clientTimeout = 3600");
    let _idle: Vec<_> = (0..100).map(|_| TcpStream::connect(("127.0.0.1", gateway.admin_port)).unwrap()).collect();
    gateway.admin("/healthz").is(200, "");
}

fn a_user_s_logins_displace_only_their_own_sessions(store: &str) {
    let gateway = Gateway::start(&format!("store = '{store}'\n{SECRET}\nmaxSessionsPerUser = 3"));
    wait_until("it is ready", || gateway.admin("/readyz").status == 200);
    let (other, first) = (gateway.log_in("other", &[]), gateway.log_in("ada", &[]));
    let logs_out =
        |index: &str| gateway.client().logged_in(&IDP, |it| user("ada", &[])(it).session_index(index)).log_out();
    ["a", "b", "c", "d"].into_iter().for_each(|index| _ = logs_out(index));
    first.clone().check("/").is(200, "");
    let later = [(); 4].map(|()| gateway.log_in("ada", &[]));
    let statuses: Vec<_> = [other, first].into_iter().chain(later).map(|mut client| client.check("/").status).collect();
    assert_eq!(statuses, [200, 302, 302, 200, 200, 200], "{store}");
}

#[test]
fn sessions_are_displaced_in_the_embedded_stores() {
    ["sqlite:store", "memory:"].into_iter().for_each(a_user_s_logins_displace_only_their_own_sessions);
}

#[test]
#[ignore = "needs Redis and PostgreSQL"]
fn sessions_are_displaced_in_the_shared_stores() {
    for server in [Kind::Redis, Kind::Postgres].map(Server::new) {
        a_user_s_logins_displace_only_their_own_sessions(&server.url(server.port));
    }
}

#[test]
fn one_user_is_refused_before_the_idp_s_quota_is_used_up() {
    for groups in [0, 500].map(many_groups) {
        let gateway = Gateway::start("store = 'sqlite:store?idp_quota=200'");
        let log_in =
            || gateway.client().log_in_at("/saml/login", &IDP, |it| user("ada", &[])(it).attribute("groups", &groups));
        assert_eq!((0..200).map(|_| log_in().status).find(|status| *status != 303), Some(429));
        gateway.log_in("other", &[]).check("/").is(200, "");
        assert_eq!(gateway.metric("failures_total{code=\"too-many-logins\"}"), Some(1));
        let used = gateway.metric("idp_quota_used{idp=\"main\",kind=\"sessions\"}").unwrap();
        assert!((1..100).contains(&used), "{used}");
    }
}

#[test]
fn a_large_session_gets_the_same_answers_in_its_own_queue() {
    let (gateway, groups) = (Gateway::start(""), many_groups(2000));
    let mut ada = gateway.client().logged_in(&IDP, |response| user("ada", &[])(response).attribute("groups", &groups));
    (0..2).for_each(|_| assert_eq!(ada.check("/").header("remote-groups"), groups.join(",")));
    ada.clone().log_out();
    ada.check("/").is(302, "");
}

#[test]
fn a_log_that_nobody_reads_holds_up_nothing() {
    let folder = folder();
    folder.file("settings.toml", usual_settings(""));
    run(Command::new("mkfifo").arg(folder.path().join("pipe"))).unwrap();
    let mut gateway = Gateway::running(Program::through_shell(&folder, "", "2<>pipe"), folder);
    let mut stranger = gateway.client();
    wait_until("lines are dropped", || {
        (0..200).for_each(|_| _ = stranger.send("POST", "/saml/acs", &[], "SAMLResponse=x").is(400, ""));
        gateway.metric("log_lines_dropped_total") > Some(0)
    });
    gateway.log_in("ada", &[]).check("/").is(200, "");
    gateway.process.signal("TERM");
    wait_until("it has ended", || gateway.process.0.try_wait().unwrap().is_some());
}

#[test]
fn the_limit_on_open_files_is_raised_or_else_obeyed() {
    for (limit, is_obeyed) in [("ulimit -S -n 128", false), ("ulimit -n 128", true)] {
        let folder = folder();
        folder.file("settings.toml", usual_settings("clientTimeout = 3600"));
        let gateway = Gateway::running(Program::through_shell(&folder, limit, ""), folder);
        let ada = gateway.log_in("ada", &[]);
        let mut first = ada.connect();
        let _held: Vec<_> = (0..200).map(|_| ada.connect()).collect();
        wait_until("it has taken them", || gateway.metric("connections") == Some(if is_obeyed { 64 } else { 201 }));
        let asked = ["X-Forwarded-Method: GET", "X-Forwarded-Host: app.example.com", "X-Forwarded-Uri: /"];
        first.write_all(ada.request("GET", "/check/caddy", &asked, "").as_bytes()).unwrap();
        Answer::read(&first).is(200, "");
        assert_eq!(gateway.log().contains("fewer connections"), is_obeyed);
    }
}

/// The disk is a small `tmpfs` that only the gateway sees, and libfaketime moves its clock.
#[test]
#[ignore = "needs libfaketime, and the right to make a mount namespace"]
fn a_store_that_has_filled_its_disk_takes_logouts_and_recovers_by_itself() {
    let folder = folder();
    folder.file("settings.toml", usual_settings(""));
    let clock = folder.file("clock", "+0");
    let mount = format!(
        "[ -n \"$INSIDE\" ] || INSIDE=1 exec unshare --map-root-user --mount sh \"$0\" \"$@\"
         mkdir data && mount -t tmpfs -o size=3m tmpfs data || exit
         export LD_PRELOAD='/usr/$LIB/faketime/libfaketimeMT.so.1' FAKETIME_TIMESTAMP_FILE={} FAKETIME_NO_CACHE=1 DONT_FAKE_MONOTONIC=1",
        clock.display()
    );
    let gateway = Gateway::running(Program::through_shell(&folder, &mount, ""), folder);
    let groups = many_groups(300);
    let log_in = |idp, number: usize| {
        let (mut client, name) = (gateway.client(), number.to_string());
        let answer = client.log_in_at("/saml/login", idp, |it| user(&name, &[])(it).attribute("groups", &groups));
        (answer.status == 303).then_some(client)
    };
    let users: Vec<_> = (0..1000).map_while(|number| log_in(&IDP, number)).collect();
    assert!((50..1000).contains(&users.len()) && gateway.log().contains("disk is full"), "{}", users.len());
    users[0].clone().log_out().is(303, "");
    super::sessions::idp_logs_out("1", gateway.client());
    assert_eq!([0, 1, 2].map(|number| users[number].clone().check("/").status), [302, 302, 200]);
    while log_in(&IDP, 1000).is_some() {}

    std::fs::rename(gateway.folder.file("later", "+20h"), clock).unwrap();
    let later = IDP.clone().with_clock(|| std::time::SystemTime::now() + std::time::Duration::from_secs(20 * 3600));
    assert!((0..users.len() - 10).all(|number| log_in(&later, number).is_some()));
    gateway.admin("/readyz").is(200, "");
}
