//! The printed configurations, in the real proxies.

use std::process::Command;

use serde_json::Value;

use super::rules::WAYS_TO_ADMIN;
use super::support::client::{Answer, Client, many_groups, user};
use super::support::gateway::{Gateway, IDP, RULES, SECRET, folder, settings};
use super::support::proxy::{Deployment, Proxy, behind_each_proxy, fixed_port, printed, product};
use super::support::{free_port, wait_until};
use crate::support::program::run;

behind_each_proxy! { "needs nginx, Caddy and Traefik", in each version:
    behind_a_load_balancer_no_client_chooses_the_host,
    a_user_with_500_groups_logs_in_works_and_logs_out,
    no_forged_header_changes_what_the_application_is_told,
    no_path_trick_reaches_a_protected_path,
    only_a_websocket_is_upgraded,
    nothing_protected_passes_without_the_store_or_the_gateway,
    an_https_origin_is_served,
}

/// What the application received.
#[track_caller]
fn received(answer: &Answer) -> Value {
    serde_json::from_str(&answer.is(200, "").body).unwrap()
}

/// The values that are not empty, of every header that CGI or PHP would file under `name`.
#[track_caller]
fn told(answer: &Answer, name: &str) -> Vec<String> {
    let filed = |name: &str| name.to_uppercase().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
    let headers: Vec<(String, String)> = serde_json::from_value(received(answer)["headers"].take()).unwrap();
    headers
        .into_iter()
        .filter(|header| filed(&header.0) == filed(name) && !header.1.is_empty())
        .map(|header| header.1)
        .collect()
}

fn a_user_with_500_groups_logs_in_works_and_logs_out(proxy: &str) {
    let site = Deployment::start(proxy, &format!("[gateway.jwt]\n{RULES}"));
    let (mut client, groups, link) = (site.client(), many_groups(500), "/reports/a%20b?year=2030&next=%2Fc");
    client.send("GET", link, &["Sec-Fetch-Mode: cors"], "").is(401, "Log in");
    client.send("POST", link, &[], "a=b").is(401, "Log in");
    let socket = ["Connection: Upgrade", "Upgrade: websocket", "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ=="];
    client.send("GET", link, &socket, "").is(401, "");
    let to_login = client.get(link);
    let back = client.log_in_at(to_login.is(302, "").header("location"), &IDP, |response| {
        user("ada", &[])(response).attribute("groups", &groups).attribute("displayName", ["{env.HOME} $host"])
    });
    assert_eq!(back.header("location"), link);

    let page = client.get(link);
    assert_eq!(received(&page)["target"], link);
    assert_eq!(told(&page, "Remote-Groups"), [groups.join(",")]);
    assert_eq!(told(&page, "Remote-Name"), ["{env.HOME} $host"]);
    assert_eq!(told(&page, "Remote-Email"), [""; 0]);
    assert_eq!(told(&page, "Remote-Jwt").len(), 1);
    assert_eq!(told(&page, "Host"), [client.host.clone()]);
    let body = "a".repeat(200_000);
    assert_eq!(received(&client.send("POST", "/form", &[], &body))["body"], body);
    assert_eq!(told(&client.send("GET", "/socket", &socket, ""), "Upgrade"), ["websocket"]);
    client.get("/own-401").is(401, "\"target\"");
    client.get("/admin").is(403, "You are logged in as ada");
    site.client().get("/saml/jwks").is(200, "P-256");

    let mut copy = client.clone();
    client.log_out();
    copy.get(link).is(302, "");
}

/// Look-alikes are the kind of CVE-2025-64484, and `Connection` that of CVE-2021-32813.
fn no_forged_header_changes_what_the_application_is_told(proxy: &str) {
    let site =
        Deployment::start(proxy, &format!("headers.attributes.X-Auth-Site = 'site'\nheaders.name = 'X-Name'\n{RULES}"));
    let mut bob = site.client().logged_in(&IDP, user("bob", &["staff"]));
    let names = [
        "Remote-User",
        "Remote-Groups",
        "Remote-Idp",
        "Remote-Email",
        "Remote-Name",
        "X-Name",
        "X-Auth-Site",
        "X-Original-URL",
    ];
    let truth = ["bob", "staff", "main", "", "", "", "", ""];
    for (client, path, truth) in [(&mut site.client(), "/assets/a", [""; 8]), (&mut bob, "/", truth)] {
        let mut assert_truth = |headers: &[String], may_be_refused: bool| {
            let answer = client.send("GET", path, &headers.iter().map(String::as_str).collect::<Vec<_>>(), "");
            if !(may_be_refused && answer.status == 403) {
                assert_eq!(names.map(|name| told(&answer, name).join("|")), truth, "{headers:?}");
            }
        };
        for separator in ["-", "_", "."] {
            let forged = names.map(|name| format!("{}: admins", name.replace('-', separator)));
            assert_truth(&[forged.clone(), forged.map(|header| header.to_uppercase())].concat(), false);
        }
        for name in ["X_Auth-Site", "x.auth_site", "X-Original_URL", "Remote~User", "X*Name"] {
            assert_truth(&[format!("{name}: admins")], true);
        }
        assert_truth(&[format!("Connection: {}", names.join(", "))], false);
        assert_truth(&["Connection: close, Remote-User".into(), "Remote-User: root".into()], false);
    }
    for header in [
        "X-Forwarded-Uri: /assets",
        "X-Original-URL: /assets",
        "X-Original-URI: /assets",
        "X-Forwarded-Prefix: /assets",
        "X-Forwarded-Host: wiki.example.com",
        "X-Forwarded-Method: OPTIONS",
        "Connection: X-Forwarded-Uri, X-Forwarded-Host, X-Forwarded-Method",
        "Remote-Groups: admins",
        "User-Agent: GoogleHC/1.0",
    ] {
        let statuses = [&mut site.client(), &mut bob].map(|client| client.send("GET", "/admin", &[header], "").status);
        assert_eq!(statuses, [302, 403], "{header}");
    }
}

fn no_path_trick_reaches_a_protected_path(proxy: &str) {
    let site = Deployment::start(proxy, RULES);
    let mut clients = [site.client(), site.client().logged_in(&IDP, user("bob", &[]))];
    let absolute = format!("http://{}/assets/../admin", clients[0].host);
    let by_our_paths = ["/saml/acs/../../admin", "/admin/../saml/metadata", "/saml/metadata/..;/..;/admin", &absolute];
    const HARMLESS: [&str; 2] = ["/assets", "/assets/admin"];
    for client in &mut clients {
        for path in WAYS_TO_ADMIN.iter().chain(&by_our_paths) {
            let answer = client.send("GET", path, &[], "");
            // A proxy may resolve the path itself. It is then harmless if the application gets the result.
            let target = serde_json::from_str::<Value>(&answer.body).ok().map(|seen| seen["target"].to_string());
            assert!(target.is_none_or(|target| HARMLESS.contains(&target.trim_matches('"'))), "{path}: {answer:?}");
        }
    }
    for path in [
        "/check/nginx",
        "/check/caddy",
        "/explain/nginx",
        "/.samlproof/check",
        "/metrics",
        "/check/caddy/../../saml/acs",
    ] {
        let question =
            ["X-Forwarded-Method: GET", &format!("X-Forwarded-Host: {}", clients[0].host), "X-Forwarded-Uri: /assets"];
        assert_ne!(clients[0].send("GET", path, &question, "").status, 200, "{path}");
    }
    let mut ada = site.client().logged_in(&IDP, user("ada", &["admins"]));
    assert_eq!(received(&ada.get("/admin/users"))["target"], "/admin/users");
    assert_eq!(received(&clients[0].get("/assets/a%20b.css?v=/../admin"))["target"], "/assets/a%20b.css?v=/../admin");
}

/// After an upgrade to h2c, the proxy would pass on any request unchecked.
fn only_a_websocket_is_upgraded(proxy: &str) {
    let site = Deployment::start(proxy, RULES);
    for upgrades in [&["h2c"][..], &["h2c", "websocket"], &["websocket", "h2c"], &["h2c, websocket"], &["TLS/1.0"]] {
        let upgrades: Vec<_> = upgrades.iter().map(|protocol| format!("Upgrade: {protocol}")).collect();
        let mut headers = vec!["Connection: Upgrade, HTTP2-Settings", "HTTP2-Settings: AAMAAABkAAQAAP__"];
        headers.extend(upgrades.iter().map(String::as_str));
        let answer = site.client().send("GET", "/assets/a", &headers, "");
        assert!(told(&answer, "Upgrade").iter().all(|protocol| protocol == "websocket"), "{upgrades:?}: {answer:?}");
    }
}

fn nothing_protected_passes_without_the_store_or_the_gateway(proxy: &str) {
    let mut site = Deployment::start(proxy, &format!("{SECRET}\n{RULES}"));
    let mut ada = site.client().logged_in(&IDP, user("ada", &[]));
    ada.get("/").is(200, "ada");
    let mute_store = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let settings = std::fs::read_to_string(site.gateway.folder.path().join("settings.toml")).unwrap();
    let store = format!("{SECRET}\nstore = 'redis://{}'", mute_store.local_addr().unwrap());
    site.gateway.folder.file("settings.toml", settings.replace(SECRET, &store));
    site.gateway.restart();
    ada.get("/").is(503, "not available");
    site.client().get("/assets/a").is(200, "");

    site.gateway.process.0.kill().unwrap();
    site.gateway.process.0.wait().unwrap();
    assert!(ada.get("/").status >= 500);
}

fn behind_a_load_balancer_no_client_chooses_the_host(proxy: &str) {
    let (port, outer_port) = (free_port(), free_port());
    let rules = "cookieDomain = 'site.localhost'\n[[gateway.rules]]\npath = '/'\nhost = 'wiki.site.localhost'\npublic = true\n\
                 [[gateway.rules]]\npath = '/'";
    let settings = settings(&format!("http://app.site.localhost:{port}"), &format!("{}\n{rules}", fixed_port()));
    let settings = settings.replace("https://example.net", &format!("http://wiki.site.localhost:{port}"));
    let site = Deployment::around(proxy, Gateway::in_folder(folder(), &settings), port, "");
    // Like many a cloud's, it passes on all that the client sends.
    let balancer = format!(
        "server {{ listen 127.0.0.1:{outer_port}; location / {{ proxy_pass http://127.0.0.1:{port}; proxy_http_version 1.1;
         proxy_set_header Host $http_host; proxy_set_header X-Forwarded-For $remote_addr; }} }}"
    );
    let _balancer = Proxy::start("nginx", outer_port, &balancer);

    let (mut stranger, wiki) = (Client::new(outer_port, &format!("app.site.localhost:{port}")), "wiki.site.localhost");
    for header in [
        format!("X-Forwarded-Host: {wiki}"),
        format!("X-Forwarded-Host: {wiki}:{port}"),
        format!("Forwarded: host={wiki}"),
    ] {
        stranger.send("GET", "/admin", &[&header], "").is(302, "");
    }
    let mut ada = stranger.logged_in(&IDP, user("ada", &[]));
    let page = ada.send("GET", "/admin", &[&format!("X-Forwarded-Host: {wiki}")], "");
    assert_eq!(told(&page, "X-Forwarded-Host"), [ada.host.clone()]);
    let many: Vec<_> = (0..200).map(|number| format!("X-{number}: a")).collect();
    let many: Vec<_> = many.iter().map(String::as_str).collect();
    Client::new(site.gateway.port, "app.site.localhost")
        .check_at(product(proxy), "GET", "/", &many)
        .is(if proxy.starts_with("nginx") { 401 } else { 302 }, "");
}

#[test]
#[ignore = "needs Caddy"]
fn caddy_takes_no_other_server_s_200_for_the_gateway_s() {
    for proxy in ["caddy", "caddy_current"] {
        let (site, port) = (Deployment::start(proxy, ""), free_port());
        let astray = printed(proxy, &site.gateway, site.app_port, &format!("--gateway 127.0.0.1:{}", site.app_port));
        let _astray = Proxy::start(
            proxy,
            port,
            &astray.replace(&format!("127.0.0.1:{}", site.port), &format!("127.0.0.1:{port}")),
        );
        Client::new(port, &format!("127.0.0.1:{port}"))
            .send("GET", "/admin", &["Samlproof-Allowed: yes"], "")
            .is(502, "");
    }
}

fn an_https_origin_is_served(proxy: &str) {
    let (port, folder) = (free_port(), folder());
    let (certificate, key) = (folder.path().join("site.crt"), folder.path().join("site.key"));
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=site -keyout site.key -out site.crt \
                   -addext subjectAltName=DNS:app.localhost";
    run(Command::new("openssl").args(request.split_whitespace()).current_dir(folder.path())).unwrap();
    let origin = format!("https://app.localhost:{port}");
    let gateway = Gateway::in_folder(folder, &settings(&origin, &fixed_port()));
    let ada = Client::new(gateway.port, "app.localhost").logged_in(&IDP, user("ada", &[]));
    let options = format!("--tls-certificate {} --tls-key {}", certificate.display(), key.display());
    let _site = Deployment::around(proxy, gateway, port, &options);

    let curl = |cookies: &str| {
        let mut curl = Command::new("curl");
        curl.args(["-si", "--noproxy", "*", "--resolve", &format!("app.localhost:{port}:127.0.0.1"), "-b", cookies]);
        run(curl.arg("--cacert").arg(&certificate).arg(format!("{origin}/page"))).unwrap_or_default()
    };
    wait_until("it sends a stranger to log in", || curl("a=b").contains(&format!("{origin}/saml/login?return_to=")));
    let page = curl(&ada.cookies.iter().map(|(name, value)| format!("{name}={value}; ")).collect::<String>());
    assert!(page.contains(r#"["Remote-User", "ada"]"#) && page.contains(r#"["X-Forwarded-Proto", "https"]"#), "{page}");
}
