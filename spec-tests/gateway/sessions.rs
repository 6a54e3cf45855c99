//! How long a session lasts, and what ends it, in the embedded store.

use std::os::unix::fs::PermissionsExt;
use std::time::{Duration, SystemTime};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use samlproof::store::{SessionEntry, SessionKey, SessionStore, SqliteStore};
use samlproof::{Binding, NameId};

use super::support::client::{Client, user};
use super::support::gateway::{Gateway, IDP, SECRET, usual_settings};

/// Has the IdP log `name` out by POST, with which no cookie comes.
pub fn idp_logs_out(name: &str, mut client: Client) {
    let request = IDP.logout_request("https://app.example.com/saml/slo", &NameId::new(name)).unwrap();
    let answer = client.carry(&request.binding(Binding::Post).finish().unwrap());
    assert!(answer.status < 400, "{answer:?}");
}

#[test]
fn the_cookie_is_a_random_name_and_the_files_show_no_user() {
    let gateway = Gateway::start("");
    let login = gateway.client().log_in_at("/saml/login", &IDP, user("ada-lovelace", &["mathematicians"]));
    let cookie = login.all("set-cookie").into_iter().find(|cookie| cookie.starts_with("__Host-samlproof-")).unwrap();
    let (value, attributes) = cookie.split_once('=').unwrap().1.split_once(';').unwrap();
    assert_eq!((value.len(), attributes), (43, " Path=/; HttpOnly; SameSite=Lax; Secure"));

    let data = gateway.folder.path().join("data");
    let files = data.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect::<Vec<_>>();
    assert!(files.contains(&data.join("store.sqlite")) && files.contains(&data.join("cookie-secret")));
    for file in files.iter().chain([&data]) {
        assert_eq!(file.metadata().unwrap().permissions().mode() & 0o077, 0, "{file:?}");
    }
    let all = files.iter().map(|file| String::from_utf8_lossy(&std::fs::read(file).unwrap()).into_owned());
    let all = all.chain([gateway.log()]).collect::<String>();
    assert!(!all.contains("lovelace") && !all.contains("mathematicians") && !all.contains(value));
}

#[test]
fn a_restart_or_a_reload_logs_nobody_out_and_revives_nobody() {
    let mut gateway = Gateway::start("");
    let clients = ["stays", "leaves", "by-idp", "by-operator"].map(|name| gateway.log_in(name, &[]));
    let mut halfway = gateway.client();
    let response = halfway.response("/saml/login", &IDP, user("halfway", &[]));
    let thief = halfway.clone();

    assert!(clients[1].clone().log_out().header("location").starts_with("https://idp.example.org/"));
    idp_logs_out("by-idp", gateway.client());
    gateway.run("end-sessions --user by-operator").says(0, &["ended 1 session"]);
    gateway.restart();
    gateway.visited_by(&halfway).carry(&response).is(303, "");

    let statuses = |gateway: &Gateway| clients.each_ref().map(|client| gateway.visited_by(client).check("/").status);
    assert_eq!(statuses(&gateway), [200, 302, 302, 302]);
    assert!(gateway.reload(&usual_settings("sessionLifetime = 'PT12H'")));
    assert_eq!(statuses(&gateway), [200, 302, 302, 302]);
    gateway.process.signal("TERM");
    assert!(gateway.process.0.wait().unwrap().success());
    gateway.restart();
    assert_eq!(statuses(&gateway), [200, 302, 302, 302]);
    gateway.visited_by(&thief).carry(&response).is(400, "");
    assert_eq!(gateway.metric("failures_total{code=\"replayed\"}"), Some(1));
}

#[test]
fn an_operator_ends_all_sessions_of_one_user() {
    let gateway = Gateway::start("");
    let mut clients = ["ada", "ada", "bob"].map(|name| gateway.log_in(name, &[]));
    gateway.run("end-sessions --user Ada").says(1, &["no session"]);
    gateway.run("end-sessions --user ada --idp other").says(1, &["no session"]);
    assert_eq!(gateway.run("end-sessions --user ada --json").json()["ended"], 2);
    assert_eq!(clients.each_mut().map(|client| client.check("/").status), [302, 302, 200]);
    gateway.log_in("ada", &[]).check("/").is(200, "");
}

#[test]
fn an_operator_ends_all_sessions_of_one_idp() {
    let gateway = Gateway::start("");
    let mut clients = ["ada", "bob"].map(|name| gateway.log_in(name, &[]));
    gateway.run("end-sessions --idp Main --all").says(2, &["no IdP in the settings has the key"]);
    gateway.run("end-sessions --user ada --all").says(2, &["cannot be used with"]);
    assert_eq!(clients.each_mut().map(|client| client.check("/").status), [200, 200]);
    gateway.run("end-sessions --idp main --all").says(0, &["ended every session"]);
    assert_eq!(clients.each_mut().map(|client| client.check("/").status), [302, 302]);
    gateway.log_in("ada", &[]).check("/").is(200, "");
}

#[test]
fn a_backup_is_restored_by_the_manual_s_steps_and_not_under_a_running_gateway() {
    let mut gateway = Gateway::start("");
    let (leaves, data) = (gateway.log_in("leaves", &[]), gateway.folder.path().join("data"));
    let (file, backup) = (data.join("store.sqlite"), gateway.folder.path().join("backup.sqlite"));
    rusqlite::Connection::open(&file).unwrap().execute("VACUUM INTO ?", [backup.to_str()]).unwrap();
    leaves.clone().log_out().is(303, "");

    for name in ["store.sqlite", "store.sqlite-wal", "store.sqlite-shm"] {
        std::fs::remove_file(data.join(name)).unwrap();
    }
    std::fs::copy(&backup, &file).unwrap();
    leaves.clone().check("/").is(503, "");
    leaves.clone().log_out().is(503, "not complete");
    gateway.admin("/readyz").is(503, "");
    assert!(gateway.log().contains("has been replaced or deleted"));

    gateway.process.signal("TERM");
    gateway.process.0.wait().unwrap();
    std::fs::remove_file(data.join("cookie-secret")).unwrap();
    gateway.restart();
    gateway.visited_by(&leaves).check("/").is(302, "");
    gateway.log_in("leaves", &[]).check("/").is(200, "");
}

#[test]
fn only_a_second_host_s_own_form_logs_out_without_the_button() {
    let gateway = Gateway::start("cookieDomain = 'example.com'");
    let at_wiki = |client: &Client, from: &str| {
        let mut client = Client { host: "wiki.example.com".into(), ..client.clone() };
        client.check_at("caddy", "POST", "/saml/logout", &[&format!("Sec-Fetch-Site: {from}")])
    };
    let (mut ada, bob) = (gateway.log_in("ada", &[]), gateway.log_in("bob", &[]));
    assert_eq!(at_wiki(&ada, "cross-site").is(303, "").header("location"), "https://app.example.com/saml/logout");
    let own = ada.clone();
    let mut post_with_ticket_of = |client: &Client| {
        let onward = at_wiki(client, "same-origin");
        let target = onward.is(307, "").header("location").strip_prefix("https://app.example.com").unwrap();
        (ada.send("POST", target, &["Origin: null", "Sec-Fetch-Site: same-site"], "").status, ada.check("/").status)
    };
    assert_eq!(post_with_ticket_of(&bob), (403, 200));
    assert_eq!(post_with_ticket_of(&own), (303, 302));
}

/// What the two limits then do is tested in `web/stored_sessions.rs`, on a clock that the test moves.
#[tokio::test]
async fn a_session_gets_the_idle_limit_and_the_lifetime_of_the_settings() {
    let gateway = Gateway::start("sessionIdleTimeout = 4000\nsessionLifetime = 9000");
    let before = SystemTime::now() - Duration::from_millis(1);
    let client = gateway.log_in("ada", &[]);
    let (_, id) = client.cookies.iter().find(|(name, _)| name.starts_with("__Host-samlproof-")).unwrap();
    let store = SqliteStore::open(gateway.folder.path().join("data/store.sqlite")).unwrap();
    let stored = store.load_session(&SessionKey::new(id), before).await.unwrap().unwrap();
    assert_eq!(stored.expires() + Duration::from_secs(5000), stored.deadline());
    assert!((before..=SystemTime::now()).contains(&(stored.expires() - Duration::from_secs(4000))));
}

#[test]
fn a_secret_can_be_rotated_and_one_that_is_dropped_ends_its_sessions() {
    let (old, new) = ("o".repeat(32), "n".repeat(32));
    let gateway = Gateway::start(&format!("cookieSecret = '{old}'"));
    let mut before = gateway.log_in("ada", &[]);
    gateway.folder.file("new-secret", format!("{new}\n"));
    assert!(gateway.reload(&usual_settings(&format!("cookieSecret = [{{ file = 'new-secret' }}, '{old}']"))));
    let mut after = gateway.log_in("bob", &[]);
    assert_eq!([before.check("/").status, after.check("/").status], [200, 200]);
    assert!(gateway.reload(&usual_settings(&format!("cookieSecret = '{new}'"))));
    assert_eq!([before.check("/").status, after.check("/").status], [302, 200]);
}

#[tokio::test]
async fn a_record_of_format_1_opens_under_its_own_cookie_only() {
    let fixture: serde_json::Value = serde_json::from_str(include_str!("fixtures/session-1.json")).unwrap();
    let text = |name: &str| fixture[name].as_str().unwrap().to_owned();
    let gateway = Gateway::start(SECRET);
    let store = SqliteStore::open(gateway.folder.path().join("data/store.sqlite")).unwrap();
    let (record, now) = (STANDARD.decode(text("record")).unwrap(), SystemTime::now());
    let mut later_format = record.clone();
    later_format[0] = 2;
    for (value, record, status) in
        [(text("value"), &record, 200), ("A".repeat(43), &record, 302), ("B".repeat(43), &later_format, 503)]
    {
        let entry = SessionEntry::new(SessionKey::new(&value), record.clone(), now, now + Duration::from_secs(600));
        store.create_session(&entry).await.unwrap();
        let mut client = gateway.client();
        client.cookies.insert(text("cookie"), value);
        let answer = client.check("/");
        assert_eq!(
            (answer.status, answer.all("remote-groups")),
            (status, if status == 200 { vec!["admins"] } else { vec![] })
        );
    }
}
