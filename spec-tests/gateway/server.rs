//! The process: reloads, the drain, slow clients, caps, the log and the metrics.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, UNIX_EPOCH};

use samlproof::test_idp::Mistake;

use super::support::client::{Answer, user};
use super::support::gateway::{Gateway, IDP, RULES, folder, usual_settings};
use super::support::wait_until;

#[test]
fn a_reload_takes_good_settings_and_keeps_the_old_ones_otherwise() {
    let gateway = Gateway::start("");
    let mut bob = gateway.log_in("bob", &[]);
    bob.check("/admin").is(200, "");
    assert!(gateway.reload(&usual_settings(RULES)));
    for bad in [String::new(), "not TOML".into(), usual_settings(&RULES.replace("groups", "group"))] {
        assert!(!gateway.reload(&bad));
        assert_eq!([bob.check("/admin").status, bob.check("/").status], [403, 200]);
    }
    wait_until("it says why", || gateway.log().contains("did you mean gateway.rules[0].groups?"));
    assert!(gateway.reload(&usual_settings("dataDir = 'elsewhere'")));
    assert!(gateway.log().contains("change only at a restart"));
    bob.check("/admin").is(200, "");
}

#[test]
fn sigterm_lets_a_running_login_finish() {
    let mut gateway = Gateway::start("clientTimeout = 120\ndrainTimeout = 120");
    let mut client = gateway.client();
    let body = client.response("/saml/login", &IDP, user("ada", &[])).form_body();
    let request = client.request("POST", "/saml/acs", &["Expect: 100-continue"], &body);
    let (mut idle, mut stream) = (client.connect(), client.connect());
    stream.write_all(request.strip_suffix(&body).unwrap().as_bytes()).unwrap();
    stream.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();

    gateway.process.signal("TERM");
    wait_until("it is not ready", || gateway.admin("/readyz").status == 503);
    wait_until("it takes no connection", || TcpStream::connect(("127.0.0.1", gateway.port)).is_err());
    assert_eq!(idle.read(&mut [0]).unwrap(), 0);
    stream.write_all(body.as_bytes()).unwrap();
    Answer::read(&stream).is(303, "");
    assert!(gateway.process.0.wait().unwrap().success());
    assert!(gateway.log().contains(r#""drained":true"#));
}

#[test]
fn the_drain_has_an_end() {
    let mut gateway = Gateway::start("clientTimeout = 3600\ndrainTimeout = 1");
    let mut stream = gateway.client().connect();
    stream.write_all(b"POST /saml/acs HTTP/1.1\r\nContent-Length: 9\r\nExpect: 100-continue\r\n\r\n").unwrap();
    stream.read_exact(&mut [0]).unwrap();
    gateway.process.signal("TERM");
    wait_until("it has ended", || gateway.process.0.try_wait().unwrap().is_some());
    assert!(gateway.log().contains(r#""drained":false"#));
}

#[test]
fn slow_clients_are_dropped_and_large_bodies_are_not_read() {
    let gateway = Gateway::start("clientTimeout = 2");
    let send = |text: &str| {
        let mut stream = gateway.client().connect();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    };
    let (mut silent, slow_body) = (send(""), send("POST /saml/acs HTTP/1.1\r\nContent-Length: 9\r\n\r\nSAML"));
    let mut dripping = send("GET /check/caddy HTTP/1.1\r\nX-Slow: ");
    wait_until("the slow head is cut off", || dripping.write_all(b"a").is_err());
    assert_eq!(silent.read(&mut [0]).unwrap(), 0);
    Answer::read(&slow_body).is(408, "");
    Answer::read(&send("POST /saml/acs HTTP/1.1\r\nContent-Length: 999999999\r\n\r\n")).is(413, "");
}

#[test]
fn a_connection_past_the_cap_waits_and_health_still_answers() {
    let gateway = Gateway::start("maxConnections = 2\nclientTimeout = 120");
    let held = [(); 2].map(|()| gateway.client().connect());
    wait_until("both are taken", || gateway.metric("connections") == Some(2));
    let mut third = gateway.client().connect();
    third.write_all(b"GET /saml/metadata HTTP/1.1\r\n\r\n").unwrap();
    third.set_read_timeout(Some(Duration::from_millis(500))).unwrap();
    assert!(third.read(&mut [0]).is_err());
    drop(held);
    third.set_read_timeout(Some(Duration::from_secs(120))).unwrap();
    Answer::read(&third).is(200, "EntityDescriptor");
}

#[test]
fn logins_past_the_cap_wait_and_are_then_turned_away() {
    // A store that takes connections and never answers keeps each login in its turn until the store's time-out.
    let store = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let settings = format!("store = 'redis://{}'\ncookieSecret = '{}'", store.local_addr().unwrap(), "s".repeat(32));
    let gateway = Gateway::start(&format!("{settings}\nmaxConcurrentLogins = 1"));
    let mut client = gateway.client();
    let body = client.response("/saml/login", &IDP, user("ada", &[])).form_body();
    let streams = [(); 8].map(|()| client.connect());
    for mut stream in &streams {
        stream.write_all(client.request("POST", "/saml/acs", &[], &body).as_bytes()).unwrap();
    }
    gateway.client().check("/").is(302, "");
    assert_eq!(streams.each_ref().map(|stream| Answer::read(stream).status), [503; 8]);
    let count = |code| gateway.metric(&format!("failures_total{{code=\"{code}\"}}")).unwrap_or_default();
    assert!(count("busy") > 0 && count("busy") + count("store-unavailable") == 8);
}

#[test]
fn the_log_is_json_and_metrics_count_refusals_and_show_what_expires() {
    let folder = folder();
    folder.file(
        "idp.xml",
        IDP.metadata().unwrap().replacen(" entityID=", " validUntil=\"2099-01-01T00:00:00Z\" entityID=", 1),
    );
    let gateway = Gateway::in_folder(folder, &usual_settings(""));
    gateway.log_in("ada", &[]).check("/").is(200, "");
    gateway.client().check("/").is(302, "");
    let page = gateway.client().log_in_at("/saml/login", &IDP, |response| response.mistake(Mistake::WrongAudience));

    let events: Vec<serde_json::Value> =
        gateway.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let refusal = events.iter().find(|event| event["code"] == "audience-mismatch").unwrap();
    assert!(refusal["level"] == "WARN" && refusal["timestamp"].is_string() && refusal["hint"].is_string());
    page.is(400, refusal["reference"].as_str().unwrap());

    let idp_certificate_end = IDP.certificate().not_after().unwrap().duration_since(UNIX_EPOCH).unwrap().as_secs();
    for (sample, value) in [
        ("logins_total", 1),
        ("checks_total{outcome=\"allowed\"}", 1),
        ("checks_total{outcome=\"login-needed\"}", 1),
        ("checks_total{outcome=\"unavailable\"}", 0),
        ("failures_total{code=\"audience-mismatch\"}", 1),
        ("certificate_expiry_timestamp_seconds{idp=\"main\"", idp_certificate_end),
        ("metadata_expiry_timestamp_seconds{idp=\"main\"}", 4_070_908_800),
    ] {
        assert_eq!(gateway.metric(sample), Some(value), "{sample}");
    }
    assert!(gateway.metric("certificate_expiry_timestamp_seconds{idp=\"\"").is_some());
}
