//! Who gets in, by path, host, method, group and attribute.

use super::support::client::{Client, user};
use super::support::gateway::{Gateway, IDP, RULES};

/// Each is `/admin` to some server.
pub const WAYS_TO_ADMIN: &[&str] = &[
    "/admin",
    "/admin/",
    "/ADMIN",
    "/%61dmin",
    "/%2561dmin",
    "//admin",
    "/./admin",
    "/admin;x=1",
    "/admin.",
    "/admin%20",
    "/admin%00.css",
    "/admin%2fusers",
    "/admin%5cusers",
    "/admin\\users",
    "/admin#/../assets",
    "/admin%23/../assets",
    "/admin/../assets",
    // The query took part in matching in GHSA-7rh7-c77v-6434.
    "/admin?/assets",
    "/admin?x=/../assets/",
    // Dot segments were not resolved in CVE-2019-9901.
    "/assets/../admin",
    "/assets/%2e%2e/admin",
    "/assets/.%2E/admin",
    "/assets/%252e%252e/admin",
    "/assets/..%2fadmin",
    "/assets%2f..%2fadmin",
    "/assets/..%5cadmin",
    "/assets\\..\\admin",
    "/assets/..;/admin",
    "/assets;/../admin",
    "/assets#/../admin",
    "/assets//../admin",
    "/assets/.%09./admin",
    "/assets/%c0%ae%c0%ae/admin",
    "/assets/%u002e%u002e/admin",
    "//assets/admin",
    // A URL that did not parse was let through in GHSA-68wm-pfjf-wqp6.
    "/admin/%",
    "/admin/%zz",
];

#[test]
fn the_most_specific_path_wins_and_whole_segments_match() {
    let gateway = Gateway::start(RULES);
    let mut clients =
        [gateway.client(), gateway.log_in("bob", &["staff"]), gateway.log_in("ada", &["staff", "admins"])];
    for (path, expected) in [
        ("/", [302, 200, 200]),
        ("/admin", [302, 403, 200]),
        ("/admin/users?page=2", [302, 403, 200]),
        ("/administrator", [302, 200, 200]),
        ("/assets", [200, 200, 200]),
        ("/assets/admin/app.css", [200, 200, 200]),
        ("/assets-private", [302, 200, 200]),
        ("/ASSETS/app.css", [302, 200, 200]),
        ("/report?/assets", [302, 200, 200]),
    ] {
        assert_eq!(clients.each_mut().map(|client| client.check(path).status), expected, "{path}");
    }
    for path in WAYS_TO_ADMIN {
        assert_eq!(clients.each_mut().map(|client| client.check(path).status), [302, 403, 200], "{path}");
    }
}

#[test]
fn where_no_rule_applies_nobody_gets_in() {
    let gateway = Gateway::start("[[gateway.rules]]\npath = '/app'");
    for mut client in [gateway.client(), gateway.log_in("ada", &[])] {
        for path in ["/", "/other", "/app/../other", "/APP"] {
            client.check(path).is(403, "not open to anyone");
        }
    }
    gateway.log_in("ada", &[]).check("/app/group%2Fproject").is(200, "");
}

#[test]
fn rules_go_by_method_and_an_override_counts_too() {
    let gateway = Gateway::start(
        "[[gateway.rules]]\npath = '/api'\nmethods = ['get']\npublic = true
         [[gateway.rules]]\npath = '/api'\nmethods = ['DELETE']\ngroups = 'admins'
         [[gateway.rules]]\npath = '/api'",
    );
    let mut clients = [gateway.client(), gateway.log_in("bob", &[]), gateway.log_in("ada", &["admins"])];
    for (method, headers, expected) in [
        ("GET", &[][..], [200, 200, 200]),
        ("HEAD", &[], [200, 200, 200]),
        ("POST", &[], [401, 200, 200]),
        ("DELETE", &[], [401, 403, 200]),
        ("delete", &[], [401, 403, 200]),
        ("POST", &["X-HTTP-Method-Override: delete"], [401, 403, 200]),
        ("POST", &["X_Method_Override: DELETE"], [401, 403, 200]),
        ("POST", &["X-HTTP-Method-Override: GET"], [401, 200, 200]),
    ] {
        let statuses = clients.each_mut().map(|client| client.check_at("traefik", method, "/api/1", headers).status);
        assert_eq!(statuses, expected, "{method} {headers:?}");
    }
}

#[test]
fn rules_go_by_host_and_a_session_spans_the_domain() {
    let gateway = Gateway::start(
        "cookieDomain = 'example.com'
         [[gateway.rules]]\npath = '/'\nhost = '*.eu.example.com'\ngroups = 'eu'
         [[gateway.rules]]\npath = '/'\nhost = ['wiki.example.com']\npublic = true
         [[gateway.rules]]\npath = '/'",
    );
    let mut bob = gateway.client();
    let login = bob.log_in_at("/saml/login", &IDP, user("bob", &[]));
    let cookie = login.all("set-cookie").into_iter().find(|cookie| cookie.starts_with("__Secure-samlproof-")).unwrap();
    assert!(cookie.ends_with("; Path=/; HttpOnly; SameSite=Lax; Secure; Domain=example.com"), "{cookie}");

    let clients = [gateway.client(), bob, gateway.log_in("ada", &["eu"])];
    let at = |host: &str, client: &Client| Client { host: host.into(), ..client.clone() }.check("/page?a=b");
    for (host, expected) in [
        ("app.example.com", [302, 200, 200]),
        ("wiki.example.com", [200, 200, 200]),
        ("ops.eu.example.com", [302, 403, 200]),
        ("OPS.EU.example.com.:443", [302, 403, 200]),
        // The cookie would never come back from the first, so a login would go round for ever.
        ("example.net", [403, 403, 403]),
        ("unlisted.example.com", [403, 403, 403]),
    ] {
        assert_eq!(clients.each_ref().map(|client| at(host, client).status), expected, "{host}");
    }
    let to_login = at("ops.eu.example.com", &clients[0]);
    let back = gateway.client().log_in_at(to_login.header("location"), &IDP, user("eve", &[]));
    assert_eq!(back.header("location"), "https://ops.eu.example.com/page?a=b");
}

#[test]
fn a_rule_needs_one_of_its_groups_and_each_of_its_attributes() {
    let gateway = Gateway::start(
        "[[gateway.rules]]\npath = '/'\ngroups = ['a', 'b']\nattributes = { site = ['rome', 'oslo'], 'urn:oid:1.2' = 'yes' }",
    );
    for (group, site, other, expected) in [
        ("b", "oslo", "yes", 200),
        ("c", "oslo", "yes", 403),
        ("B", "oslo", "yes", 403),
        ("a,b", "oslo", "yes", 403),
        ("b", "bern", "yes", 403),
        ("b", "oslo", "no", 403),
    ] {
        let mut client = gateway.client().logged_in(&IDP, |response| {
            response.attribute("groups", ["x", group]).attribute("site", ["x", site]).attribute("urn:oid:1.2", [other])
        });
        assert_eq!(client.check("/").status, expected, "{group} {site} {other}");
    }
    gateway.log_in("ada", &["a"]).check("/").is(403, "");
}
