//! Settings that do less than they seem to, and the inputs of a decision that a client can write.

use super::support::client::Client;
use super::support::gateway::{Gateway, folder, settings, usual_settings};
use crate::support::cli::samlproof;

const WIKI: &str = "cookieDomain = 'example.com'\n[[gateway.rules]]\npath = '/'\nhost = 'wiki.example.com'\n";

#[test]
fn the_start_and_doctor_name_each_rule_that_does_less_than_it_seems_to() {
    let rule = |keys: &str| format!("{WIKI}groups = 'staff'\n[[gateway.rules]]\n{keys}");
    for (section, said) in [
        (
            rule("path = '/api'\npublic = true"),
            "opens /api on wiki.example.com too, past that host's stricter gateway.rules[0]",
        ),
        (rule("path = '/api/a'\nhost = '*.example.com'\ngroups = 'all'"), "opens /api/a on wiki.example.com"),
        (rule("path = '/a'\nhost = 'ap.example.com'"), "ap.example.com is no host that the gateway protects"),
        (rule("path = '/'\ngroups = 'team-*'"), "is no pattern"),
        (rule("path = '/'\nattributes = { mail = '*@example.com' }"), "is no pattern"),
        (rule("path = '/a::b'\nhost = 'app.example.com'"), "is read in different ways"),
        ("identity.passGroups = ['*-admins']".into(), "only one at the end is a wildcard"),
    ] {
        let gateway = Gateway::start(&section);
        gateway.run("doctor").says(1, &[said]);
        assert!(gateway.log().contains(said), "{said}");
    }
    for sound in ["path = '/api'\nhost = 'app.example.com'\npublic = true", "path = '/api'\ngroups = 'staff'"] {
        let gateway = Gateway::start(&rule(sound));
        let said = "cookie does not reach https://example.net";
        assert!(
            !gateway.run("doctor").out.contains("gateway.rules[1]")
                && gateway.run("doctor").out.contains("example.net")
        );
        assert!(gateway.log().contains(said) && !gateway.log().contains("gateway.rules[1]"));
    }
}

#[test]
fn caddy_s_own_host_counts_and_a_connect_is_a_get_too() {
    let rules = "public = true\n[[gateway.rules]]\npath = '/'\n[[gateway.rules]]\npath = '/admin'\nhost = 'app.example.com'\n\
                 methods = ['GET']\ngroups = 'admins'";
    let gateway = Gateway::start(&format!("{WIKI}{rules}"));
    let asked = ["X-Forwarded-Method: GET", "X-Forwarded-Host: wiki.example.com", "X-Forwarded-Uri: /a"];
    gateway.client().send("GET", "/check/caddy", &asked, "").is(302, "");
    Client::new(gateway.port, "127.0.0.1").send("GET", "/check/caddy", &asked, "").is(200, "");
    let mut bob = gateway.log_in("bob", &[]);
    assert_eq!(["POST", "CONNECT"].map(|method| bob.check_at("caddy", method, "/admin", &[]).status), [200, 403]);
}

#[test]
fn traefik_s_routers_can_name_their_entry_point_and_leave_tls_to_it() {
    let folder = folder();
    folder
        .file("settings.toml", settings("https://app.example.com", "").replace("example.net", "app.example.com:8443"));
    let print = |options: &str| {
        samlproof(&folder, &format!("proxy-config traefik --settings settings.toml --upstream http://app {options}"))
    };
    print("").says(2, &["two origins share this host"]);
    let counts =
        |options| ["entryPoints: [\"tls\"]", "      tls: {}"].map(|line| print(options).out.matches(line).count());
    assert_eq!([counts("--entry-point tls"), counts("--entry-point tls --entry-point-tls")], [[3, 3], [3, 0]]);
}

#[test]
fn a_relative_store_is_beside_the_settings_and_its_errors_come_alone() {
    let gateway = Gateway::start("store = 'sqlite:s.db'");
    gateway.log_in("ada", &[]);
    let (elsewhere, file) = (folder(), gateway.folder.path().join("settings.toml"));
    let end = || samlproof(&elsewhere, &format!("end-sessions --user ada --settings {}", file.display()));
    end().says(0, &["ended 1 session"]);
    gateway.folder.file("settings.toml", usual_settings("store = 'sqlite:other.db'"));
    end().says(2, &["there is no"]);
    gateway.folder.file("settings.toml", usual_settings("cookieSecret = 'short'"));
    assert!(!end().says(2, &["gateway.cookieSecret"]).err.contains("unknown"));
}
