//! A real proxy that runs exactly what `samlproof proxy-config` prints, in front of a gateway and `app.py`.

use std::fs::{File, Permissions, read_to_string, set_permissions};
use std::net::TcpStream;
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use super::client::Client;
use super::gateway::{Gateway, folder, settings};
use super::{Process, free_port, wait_until};
use crate::support::SP_KEY;
use crate::support::cli::samlproof;
use crate::support::program::{Folder, in_repository, installed};

/// What an operator's `nginx.conf` may do, with every file in the folder.
const NGINX: &str = "daemon off; master_process off; user nobody nogroup; pid nginx.pid; error_log stderr;
events {}
http {
    access_log off; TRUST
    client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    include printed;
}";

/// A test that runs once behind each proxy.
///
/// The current versions are conda-forge's. They, and Traefik, trust a load balancer on loopback.
macro_rules! behind_each_proxy {
    ($why:literal: $($test:ident),* $(,)?) => {
        $(behind_each_proxy! { @one $why, $test, nginx caddy traefik })*
    };
    ($why:literal, in each version: $($test:ident),* $(,)?) => {
        $(behind_each_proxy! { @one $why, $test, nginx caddy traefik nginx_current caddy_current })*
    };
    (@one $why:literal, $test:ident, $($proxy:ident)*) => {
        mod $test {$(
            #[test]
            #[ignore = $why]
            fn $proxy() {
                super::$test(stringify!($proxy));
            }
        )*}
    };
}

pub(crate) use behind_each_proxy;

/// The name that `proxy-config` has for it.
pub fn product(proxy: &str) -> &str {
    proxy.trim_end_matches("_current")
}

pub struct Deployment {
    pub gateway: Gateway,
    pub port: u16,
    pub app_port: u16,
    _proxy: Proxy,
    _app: Process,
}

/// Settings of `[gateway]` for a port that is known beforehand.
pub fn fixed_port() -> String {
    format!("listen = '127.0.0.1:{}'\nadminListen = '127.0.0.1:0'", free_port())
}

/// A folder with what `samlproof init --gateway` makes, on a free port, and with the settings as `edit` leaves them.
pub fn initialised(origin: &str, idp_metadata: &str, edit: impl FnOnce(String) -> String) -> Folder {
    let folder = Folder::new();
    folder.file("metadata.xml", idp_metadata);
    // `init` keeps a key that is there, and making one is slow.
    std::fs::create_dir(folder.path().join("certs")).unwrap();
    folder.file("certs/sp.key", SP_KEY.0.to_pem());
    samlproof(&folder, &format!("init --gateway --url {origin} metadata.xml")).says(0, &[]);
    let settings = read_to_string(folder.path().join("settings.toml")).unwrap();
    let usual_ports = "listen = \"127.0.0.1:4180\"\nadminListen = \"127.0.0.1:4181\"";
    assert!(settings.contains(usual_ports));
    folder.file("settings.toml", edit(settings.replace(usual_ports, &fixed_port())));
    folder
}

impl Deployment {
    /// At `http://127.0.0.1:PORT`, with the test IdP.
    pub fn start(proxy: &str, gateway: &str) -> Self {
        let port = free_port();
        let settings = settings(&format!("http://127.0.0.1:{port}"), &format!("{}\n{gateway}", fixed_port()));
        Self::around(proxy, Gateway::in_folder(folder(), &settings), port, "")
    }

    /// The same, with the configuration that the release `41d52c1` printed. Only its three ports are changed.
    pub fn released(proxy: &str, gateway: &str) -> Self {
        let port = free_port();
        let settings = settings(&format!("http://127.0.0.1:{port}"), &format!("{}\n{gateway}", fixed_port()));
        Self::with_configuration(proxy, Gateway::in_folder(folder(), &settings), port, |gateway, app_port| {
            let printed =
                read_to_string(in_repository("spec-tests/gateway/fixtures/printed-1").join(product(proxy))).unwrap();
            let ports = [("8080", port), ("4180", gateway.port), ("3000", app_port)];
            let marked = ports.iter().fold(printed, |text, (old, _)| text.replace(old, &format!("<{old}>")));
            ports.iter().fold(marked, |text, (old, new)| text.replace(&format!("<{old}>"), &new.to_string()))
        })
    }

    pub fn around(proxy: &str, gateway: Gateway, port: u16, options: &str) -> Self {
        Self::with_configuration(proxy, gateway, port, |gateway, app_port| printed(proxy, gateway, app_port, options))
    }

    /// `configuration` gets the application's port.
    fn with_configuration(
        proxy: &str,
        gateway: Gateway,
        port: u16,
        configuration: impl FnOnce(&Gateway, u16) -> String,
    ) -> Self {
        let app_port = free_port();
        let mut app = Command::new("python3");
        app.arg(in_repository("spec-tests/gateway/support/app.py")).arg(app_port.to_string());
        let app = Process(app.stderr(Stdio::null()).spawn().unwrap());
        let proxy = Proxy::start(proxy, port, &configuration(&gateway, app_port));
        wait_until("the application listens", || TcpStream::connect(("127.0.0.1", app_port)).is_ok());
        Self { gateway, port, app_port, _proxy: proxy, _app: app }
    }

    pub fn client(&self) -> Client {
        Client::new(self.port, &format!("127.0.0.1:{}", self.port))
    }
}

pub struct Proxy {
    _process: Process,
    folder: Folder,
}

impl Proxy {
    /// With what `proxy-config` prints for an application at `app_port`.
    pub fn for_app(proxy: &str, gateway: &Gateway, port: u16, app_port: u16, options: &str) -> Self {
        Self::start(proxy, port, &printed(proxy, gateway, app_port, options))
    }

    pub fn start(proxy: &str, port: u16, printed: &str) -> Self {
        let folder = Folder::new();
        set_permissions(folder.path(), Permissions::from_mode(0o755)).unwrap();
        let mut command = command(proxy, &folder, port, printed);
        let log = File::create(folder.path().join("log")).unwrap();
        command.current_dir(folder.path()).env_clear().env("HOME", folder.path()).stdin(Stdio::null());
        let mut process = Process(command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap());
        wait_until("the proxy listens", || {
            let log = read_to_string(folder.path().join("log")).unwrap();
            assert!(process.0.try_wait().unwrap().is_none(), "{proxy} has ended:\n{log}\n{printed}");
            TcpStream::connect(("127.0.0.1", port)).is_ok()
        });
        let started = Self { _process: process, folder };
        // Traefik listens before it has its routes.
        if let Some(host) = printed.split_whitespace().nth(1).unwrap().strip_prefix("http://") {
            wait_until("it has routes", || Client::new(port, host).get("/saml/metadata").status != 404);
        }
        started
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("The proxy's log:\n{}", read_to_string(self.folder.path().join("log")).unwrap());
        }
    }
}

pub fn printed(proxy: &str, gateway: &Gateway, app_port: u16, options: &str) -> String {
    let printed =
        gateway.run(&format!("proxy-config {} --upstream http://127.0.0.1:{app_port} {options}", product(proxy)));
    // Many an `nginx.conf` has this, for error pages of its own.
    let usual = if product(proxy) == "nginx" { "\nproxy_intercept_errors on;" } else { "" };
    printed.says(0, &[]).out.clone() + usual
}

fn command(proxy: &str, folder: &Folder, port: u16, printed: &str) -> Command {
    let is_current = proxy != product(proxy);
    let (program, arguments) = match product(proxy) {
        "nginx" => {
            folder.file("printed", printed);
            folder.file(
                "nginx.conf",
                NGINX.replace("TRUST", if is_current { "set_real_ip_from 127.0.0.1;" } else { "" }),
            );
            let program =
                if is_current { in_repository("target/tools/conda/sbin/nginx") } else { "/usr/sbin/nginx".into() };
            (program, format!("-e stderr -p {} -c nginx.conf", folder.path().display()))
        }
        "caddy" => {
            folder.file("printed", printed);
            // Caddy would otherwise take port 2019, which all tests would share, and port 80.
            let trust = if is_current { "\tservers {\n\t\ttrusted_proxies static private_ranges\n\t}\n" } else { "" };
            folder.file(
                "Caddyfile",
                format!("{{\n\tadmin off\n\tauto_https disable_redirects\n{trust}}}\nimport printed\n"),
            );
            (if is_current { installed("caddy") } else { "/usr/bin/caddy".into() }, "run".into())
        }
        _ => {
            folder.file("printed.yml", printed);
            let quiet = "--global.checkNewVersion=false --global.sendAnonymousUsage=false";
            let entry = format!(
                "--entryPoints.web.address=127.0.0.1:{port} --entryPoints.web.forwardedHeaders.trustedIPs=127.0.0.1"
            );
            (installed("traefik"), format!("{quiet} {entry} --providers.file.filename=printed.yml"))
        }
    };
    let mut command = Command::new(program);
    command.args(arguments.split(' '));
    command
}
