//! Downloads through tinyproxy. It and every server here are on loopback.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};

use samlproof::crypto::Certificate;
use samlproof::fetch::{Proxy, Source};
use samlproof::{Code, Idp, Refusal};

use super::publisher::{Answer, Publisher, allowed, eventually, ok, reply};
use crate::support::program::Folder;
use crate::support::{World, refused};

struct Tinyproxy {
    folder: Folder,
    port: u16,
    process: Child,
}

impl Tinyproxy {
    fn start(more: &str) -> Self {
        let (folder, port) = (Folder::new(), TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port());
        let log = folder.path().join("log").display().to_string();
        let settings =
            format!("Port {port}\nListen 127.0.0.1\nLogFile \"{log}\"\nLogLevel Connect\nTimeout 60\n{more}\n");
        let mut command = Command::new("tinyproxy");
        let process =
            command.args(["-d", "-c"]).arg(folder.file("conf", settings)).stderr(Stdio::null()).spawn().unwrap();
        let proxy = Self { folder, port, process };
        eventually(|| TcpStream::connect(("127.0.0.1", port)).is_ok());
        proxy
    }

    fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    fn proxy(&self) -> Proxy {
        Proxy::new(&self.url()).unwrap()
    }

    /// How many tunnels it has been asked for.
    fn tunnels(&self) -> usize {
        std::fs::read_to_string(self.folder.path().join("log")).unwrap().matches("): CONNECT ").count()
    }
}

impl Drop for Tinyproxy {
    fn drop(&mut self) {
        drop((self.process.kill(), self.process.wait()));
    }
}

/// A publisher of metadata over TLS.
struct Site {
    publisher: Publisher,
    certificate: Certificate,
    folder: Folder,
}

impl Site {
    fn new() -> Self {
        let folder = Folder::new();
        let certificate = super::tls::issue(&folder, "site", "P-256", "-addext basicConstraints=CA:FALSE");
        let key = std::fs::read(folder.path().join("site.key")).unwrap();
        Self { publisher: Publisher::with_tls(metadata(), certificate.to_pem().as_bytes(), &key), certificate, folder }
    }

    fn url(&self) -> String {
        self.publisher.url().replace("http:", "https:")
    }

    fn fetch(&self, proxy: Proxy) -> Result<Idp, Refusal> {
        Idp::fetch(allowed(self.url()).tls_root(self.certificate.clone()).proxy(proxy), |idp| idp)
    }
}

fn metadata() -> Answer {
    ok(World::new().idp.metadata().unwrap())
}

#[test]
#[ignore = "needs tinyproxy and openssl"]
fn downloads_and_refreshes_go_through_a_tunnel() {
    let (tinyproxy, site) = (Tinyproxy::start(""), Site::new());
    site.fetch(tinyproxy.proxy()).unwrap().refresher().unwrap().refresh_now().unwrap();
    assert_eq!(tinyproxy.tunnels(), 2);
    site.fetch(tinyproxy.proxy().except("127.0.0.0/8")).unwrap();
    Idp::fetch(Publisher::new(metadata()).source().proxy(tinyproxy.proxy()), |idp| idp).unwrap();
    assert_eq!(tinyproxy.tunnels(), 2);

    let untrusted = Idp::fetch(allowed(site.url()).proxy(tinyproxy.proxy()), |idp| idp);
    assert!(refused(untrusted, Code::MetadataUnavailable).received().contains("TLS"));
}

#[test]
#[ignore = "needs tinyproxy and openssl"]
fn the_address_policy_holds_for_each_hop_that_resolves_here() {
    let (tinyproxy, site) = (Tinyproxy::start(""), Site::new());
    for host in ["127.0.0.1", "localhost", "2130706433", "[::ffff:127.0.0.1]"] {
        let source = Source::new(site.url().replace("127.0.0.1", host)).proxy(tinyproxy.proxy());
        refused(Idp::fetch(source, |idp| idp), Code::MetadataUrlForbidden);
    }
    assert_eq!(tinyproxy.tunnels(), 0);

    let inside = Publisher::on("127.0.0.2", metadata(), |stream| Box::new(stream));
    for url in [inside.url(), inside.url().replace("http:", "https:")] {
        site.publisher.serve(reply(&format!("302 Found\r\nLocation: {url}"), ""));
        refused(site.fetch(tinyproxy.proxy()), Code::MetadataUrlForbidden);
    }
    assert!(tinyproxy.tunnels() == 2 && inside.requests().is_empty());
}

#[test]
fn a_name_that_does_not_resolve_here_is_left_to_the_proxy() {
    // No name server is asked about a label that is too long, and this proxy connects to nothing.
    let (host, proxy) = (format!("{}.invalid", "a".repeat(64)), Publisher::new(reply("403 Forbidden", "")));
    let source = Source::new(format!("https://{host}/metadata"));
    let source = source.proxy(Proxy::new(&format!("127.0.0.1:{}", proxy.port())).unwrap());
    assert!(refused(Idp::fetch(source, |idp| idp), Code::MetadataUnavailable).received().contains("403"));
    assert!(proxy.requests()[0].starts_with(&format!("CONNECT {host}:443 ")));
}

#[test]
#[ignore = "needs tinyproxy and openssl"]
fn a_proxy_that_fails_is_named_without_its_password_and_not_gone_around() {
    let (mut tinyproxy, site) = (Tinyproxy::start("BasicAuth user hunter2"), Site::new());
    let url = tinyproxy.url();
    let with = |password: &str| site.fetch(Proxy::new(&url.replace("//", &format!("//user:{password}@"))).unwrap());
    with("hunter%32").unwrap();
    assert!(!site.publisher.requests()[0].to_lowercase().contains("authorization"));
    let wrong = with("hunter3");
    drop((tinyproxy.process.kill(), tinyproxy.process.wait()));
    for refusal in [wrong, with("hunter2")].map(|outcome| refused(outcome, Code::MetadataUnavailable)) {
        assert!(refusal.received().contains(&format!("proxy 127.0.0.1:{}", tinyproxy.port)), "{refusal}");
        assert!(!format!("{refusal:?}").contains("hunter"));
    }
    assert_eq!(site.publisher.requests().len(), 1);
}

#[test]
#[cfg(feature = "cli")]
#[ignore = "needs tinyproxy and openssl"]
fn the_command_and_the_settings_follow_the_environment() {
    use crate::support::{ACS, SP, cli};

    let (tinyproxy, site) = (Tinyproxy::start(""), Site::new());
    let (url, proxy) = (site.url(), tinyproxy.url());
    let run = |arguments: &str, variables: &[(&str, &str)]| {
        let mut command = cli::command(&site.folder, arguments);
        let before = tinyproxy.tunnels();
        let run = cli::finish(command.env_clear().env("SSL_CERT_FILE", "site.crt").envs(variables.iter().copied()));
        (run, tinyproxy.tunnels() - before)
    };
    let settings = |name: &str, more: &str| {
        let sp = format!("[sp]\nentityId = '{SP}'\nassertionConsumerService.url = '{ACS}'");
        let idp = format!("[idp]\nmetadataUrl = '{url}'\nmetadataAllowAddresses = '127.0.0.1'\n{more}");
        site.folder.file(name, format!("{sp}\n{idp}"));
        format!("metadata --settings {name}")
    };
    for arguments in [format!("idp-metadata --allow-address 127.0.0.1 {url}"), settings("usual.toml", "")] {
        for (variables, expected) in [
            (&[("HTTPS_PROXY", &*proxy)][..], 1),
            (&[("HTTPS_PROXY", ""), ("https_proxy", &proxy), ("NO_PROXY", "example.com")], 1),
            (&[("HTTPS_PROXY", &proxy), ("NO_PROXY", "example.com, 127.0.0.1")], 0),
            (&[("HTTPS_PROXY", &proxy), ("no_proxy", "*")], 0),
            (&[("HTTP_PROXY", &proxy)], 0),
        ] {
            let (run, tunnels) = run(&arguments, variables);
            assert_eq!((run.status, tunnels), (0, expected), "{arguments} {variables:?}: {run:?}");
        }
        let (run, _) = run(&arguments, &[("HTTPS_PROXY", &proxy.replace("http://", "socks5://user:hunter2@"))]);
        assert!(!run.says(2, &["HTTPS_PROXY"]).err.contains("hunter2"));
    }
    assert_eq!(run(&settings("off.toml", "metadataProxy = false"), &[("HTTPS_PROXY", &proxy)]).1, 0);
    assert_eq!(run(&settings("own.toml", "metadataProxy.env = 'OWN'"), &[("OWN", &proxy), ("NO_PROXY", "*")]).1, 1);
}

/// A tenant's URL, in a process whose environment names a proxy.
#[test]
fn a_source_uses_no_proxy_unasked() {
    let server = Publisher::new(reply("403 Forbidden", ""));
    if std::env::var_os("SAMLPROOF_TEST_CHILD").is_some() {
        let closing = Publisher::on("127.0.0.1", ok(""), |_| Box::new(std::io::Cursor::new(Vec::new())));
        refused(Idp::fetch(allowed(closing.url().replace("http:", "https:")), |idp| idp), Code::MetadataUnavailable);
        return eventually(|| !closing.requests().is_empty());
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    child
        .args(["--exact", "tenants::proxy::a_source_uses_no_proxy_unasked"])
        .env_clear()
        .env("SAMLPROOF_TEST_CHILD", "1");
    let report = crate::support::program::run(child.env("HTTPS_PROXY", format!("127.0.0.1:{}", server.port())));
    assert!(report.unwrap().contains("1 passed") && server.requests().is_empty());
}
