//! What `serve`, `proxy-config`, `end-sessions`, `doctor` and `init` say when something is amiss.

use super::support::gateway::{ANY_PORTS, Gateway, ORIGIN, folder, settings};
use crate::support::SP_KEY;
use crate::support::cli::{Run, samlproof};

fn run(origin: &str, section: &str, arguments: &str) -> Run {
    let folder = folder();
    folder.file("settings.toml", settings(origin, section));
    samlproof(&folder, &format!("{arguments} --settings settings.toml"))
}

#[test]
fn serve_says_why_it_does_not_start() {
    let running = Gateway::start("");
    let taken = format!("listen = '127.0.0.1:{}'", running.port);
    run(ORIGIN, &taken, "serve").says(2, &["gateway.listen", "cannot listen"]);
    for (origin, section, words) in [
        (ORIGIN, "store = 'redis://:hunter2@127.0.0.1:1'", "gateway.cookieSecret: is needed with a shared store"),
        (ORIGIN, "store = 'mysql://:hunter2@127.0.0.1:1'", "gateway.store"),
        (ORIGIN, "dataDir = 'idp.xml'", "gateway.dataDir"),
        (ORIGIN, "rules = [{ path = '/', pubic = true }]", "gateway.rules[0].pubic"),
        ("http://app.example.com", "", "must be HTTPS"),
    ] {
        let outcome = run(origin, &format!("{ANY_PORTS}\n{section}"), "serve");
        assert!(!outcome.says(2, &[words]).err.contains("hunter2"));
    }
    running.folder.file("data/cookie-secret", "cut");
    running.run("serve").says(2, &["cookie-secret", "cut short"]);
}

#[test]
fn proxy_config_needs_no_secret_and_writes_only_what_it_has_checked() {
    let section =
        "listen = '0.0.0.0:4999'\ncookieDomain = 'example.com'\ncookieSecret = { env = 'SAMLPROOF_TEST_UNSET' }";
    for proxy in ["nginx", "caddy", "traefik"] {
        let print = |options: &str| run(ORIGIN, section, &format!("proxy-config {proxy} {options}"));
        print("--upstream http://app:3000/").says(0, &["127.0.0.1:4999", "http://app:3000", "/saml/acs", "/saml/slo"]);
        let other = print("--upstream http://wiki --origin https://wiki.example.com --gateway gate:4180");
        assert!(!other.says(0, &["wiki.example.com", "gate:4180"]).out.contains("/saml/acs"));
        for (options, words) in [
            ("--upstream http://app:3000/base", "with no path"),
            ("--upstream http://app;return", "upstream"),
            ("--upstream app:3000", "upstream"),
            ("--upstream https://app.example.com", "the proxy's own address"),
            ("--upstream http://app --origin https://example.net", "within gateway.cookieDomain"),
            ("--upstream http://app --tls-certificate a\"; --tls-key b", "a path must not"),
        ] {
            print(options).says(2, &[words]);
        }
    }
}

#[test]
fn end_sessions_makes_no_store_of_its_own() {
    run(ORIGIN, "", "end-sessions --user ada").says(2, &["store.sqlite", "where the gateway runs"]);
}

#[test]
fn doctor_checks_the_section() {
    run(ORIGIN, "", "doctor").says(0, &["healthy"]);
    run(ORIGIN, "rules = [{ path = '/', group = 'a' }]", "doctor").says(2, &["gateway.rules[0].group"]);
    for (section, status, words) in [
        ("cookieSecret = { env = 'SAMLPROOF_TEST_UNSET' }", 1, "SAMLPROOF_TEST_UNSET"),
        ("store = 'memory:'", 1, "a restart logs everyone out"),
        ("rules = [{ path = '/', host = 'admin.example.com' }]", 1, "is no host that the gateway protects"),
        ("rules = [{ path = '/app' }]", 0, "every other path is refused"),
        ("rules = [{ path = '/' }, { path = '/a', methods = 'GET', groups = 'x' }]", 0, "other methods"),
        ("listen = '0.0.0.0:4180'", 0, "only the proxy"),
        (
            "idps = [{ key = 'b', metadataFile = 'idp.xml', allowUnsolicited = true }]",
            1,
            "gateway.idps[0].allowUnsolicited",
        ),
    ] {
        run(ORIGIN, section, "doctor").says(status, &[words]);
    }
}

#[test]
fn init_writes_settings_that_the_gateway_takes() {
    let folder = folder();
    std::fs::remove_file(folder.path().join("certs/sp.crt")).unwrap();
    folder.file("certs/sp.key", SP_KEY.0.to_pem());
    samlproof(&folder, "init --gateway --url http://app.example.com idp.xml").says(2, &["https"]);
    let init = samlproof(&folder, &format!("init --gateway --url {ORIGIN} idp.xml"));
    init.says(0, &["samlproof serve --settings settings.toml", "samlproof proxy-config"]);
    samlproof(&folder, "doctor --settings settings.toml").says(0, &["healthy"]);
    samlproof(&folder, "proxy-config caddy --settings settings.toml --upstream http://127.0.0.1:3000")
        .says(0, &[ORIGIN]);
}
