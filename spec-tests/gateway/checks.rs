//! What the proxy gets for a request that is not let through.

use super::support::client::user;
use super::support::gateway::{Gateway, IDP, RULES};

#[test]
fn only_a_navigation_starts_a_login() {
    let gateway = Gateway::start("");
    let mut client = gateway.client();
    for (method, headers, expected) in [
        ("GET", &["Sec-Fetch-Mode: navigate", "Sec-Fetch-Dest: document"][..], 302),
        ("GET", &["Accept: text/html,*/*;q=0.8"], 302),
        // A service worker passes a navigation on, as it is or with options.
        ("GET", &["Sec-Fetch-Mode: navigate", "Sec-Fetch-Dest: empty"], 302),
        ("GET", &["Sec-Fetch-Mode: same-origin", "Sec-Fetch-Dest: empty", "Accept: text/html"], 302),
        ("GET", &["Sec-Fetch-Mode: same-origin", "Sec-Fetch-Dest: empty", "Accept: */*"], 401),
        ("GET", &["Sec-Fetch-Mode: cors", "Sec-Fetch-Dest: empty", "Accept: text/html"], 401),
        ("GET", &["Sec-Fetch-Dest: image"], 401),
        ("GET", &["Accept: application/json, text/plain, */*"], 401),
        ("GET", &["X-Requested-With: XMLHttpRequest"], 401),
        ("GET", &["Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ=="], 401),
        ("POST", &["Sec-Fetch-Mode: navigate"], 401),
    ] {
        for proxy in ["caddy", "traefik"] {
            let answer = client.check_at(proxy, method, "/", headers);
            assert_eq!(
                (answer.status, answer.all("location").len()),
                (expected, usize::from(expected == 302)),
                "{headers:?}"
            );
        }
        assert_eq!(client.check_at("nginx", method, "/", headers).status, 401);
    }
}

/// A backslash led to another site in CVE-2019-3877.
#[test]
fn a_login_comes_back_to_the_deep_link_and_never_leaves_the_site() {
    let gateway = Gateway::start("");
    let too_long = format!("/{}", "a".repeat(3000));
    for (asked, back) in [
        ("/a%20b/c?d=%2F&e=f+g", "/a%20b/c?d=%2F&e=f+g"),
        ("/zoë", "/zo%C3%AB"),
        ("//other.example/", "/"),
        ("/\\other.example/", "/%5Cother.example/"),
        (&too_long, "/"),
    ] {
        let mut client = gateway.client();
        let to_login = client.check(asked);
        assert!(to_login.header("location").starts_with("https://app.example.com/saml/login?"));
        assert_eq!(client.log_in_at(to_login.header("location"), &IDP, user("ada", &[])).header("location"), back);
    }
    for address in ["https://other.example/", "http:%5C%5Cother.example", "/%5Cother.example"] {
        gateway.client().get(&format!("/saml/login?return_to={address}")).is(400, "");
        gateway.client().send("POST", &format!("/saml/logout?return_to={address}"), &[], "").is(400, "");
    }
}

#[test]
fn a_user_who_is_not_allowed_is_told_so_and_is_not_sent_round() {
    let gateway = Gateway::start(RULES);
    let answer = gateway.log_in("<b>bob</b>", &[]).check("/admin/secret-plan");
    answer.is(403, "You are logged in as &lt;b&gt;bob&lt;/b&gt;").is(403, "https://app.example.com/saml/logout");
    assert!(answer.all("location").is_empty() && answer.all("remote-user").is_empty());
    assert_eq!(gateway.metric("checks_total{outcome=\"not-allowed\"}"), Some(1));
    let log = gateway.log();
    assert!(log.contains(r#""rule":"/admin""#) && !log.contains("bob") && !log.contains("secret-plan"), "{log}");
}

/// A client's own `X-Forwarded-Uri` was believed in CVE-2026-40575.
#[test]
fn a_question_that_is_incomplete_or_double_is_refused() {
    let gateway = Gateway::start(RULES);
    let mut client = gateway.client();
    let known = ["X-Forwarded-Method: GET", "X-Forwarded-Host: app.example.com"];
    for proxy in ["nginx", "caddy", "traefik"] {
        for more in [
            &[][..],
            &["X-Original-URL: https://app.example.com/assets", "X-Original-URI: /assets"],
            &["X-Forwarded-Uri: /assets", "X-Forwarded-Uri: /admin"],
            &["X-Forwarded-Uri: assets"],
            &["X-Forwarded-Uri: https://app.example.com/assets"],
        ] {
            client.send("GET", &format!("/check/{proxy}?/assets"), &[&known, more].concat(), "").is(400, "");
        }
    }
    let allowed = [&known[..], &["X-Forwarded-Uri: /assets"]].concat();
    client.send("GET", "/check/nginx", &allowed, "").is(200, "");
    client.send("GET", "/explain/nginx", &allowed, "").is(503, "");
}

/// A health checker's `User-Agent` opened every path in CVE-2026-34457.
#[test]
fn no_request_to_the_public_listener_counts_as_a_health_check() {
    let gateway = Gateway::start("");
    let mut client = gateway.client();
    for path in ["/healthz", "/readyz", "/metrics", "/ping"] {
        for agent in ["User-Agent: GoogleHC/1.0", "User-Agent: kube-probe/1.30"] {
            client.send("GET", path, &[agent], "").is(404, "");
            client.check_at("nginx", "GET", path, &[agent]).is(401, "");
        }
    }
    gateway.admin("/healthz").is(200, "ok");
    gateway.admin("/readyz").is(200, "ready");
    gateway.admin("/check/caddy").is(404, "");
}
