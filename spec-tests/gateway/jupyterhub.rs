//! An application that makes a session of its own from the first request, and never looks at the header again.

use std::fs::File;
use std::process::{Command, Stdio};

use super::logout::{log_in_at_the_form, parties};
use super::support::client::Client;
use super::support::proxy::{Proxy, behind_each_proxy};
use super::support::{Process, free_port, wait_until};
use crate::support::chromium::Chromium;
use crate::support::program::{Folder, in_repository, installed};

behind_each_proxy! { "needs Chromium, JupyterHub, nginx, Caddy and Traefik": each_user_gets_their_own_server }

struct Hub {
    process: Process,
    port: u16,
    folder: Folder,
}

impl Hub {
    fn start() -> Self {
        let (folder, ports, program) = (Folder::new(), [(); 3].map(|()| free_port()), installed("jupyterhub"));
        let path = format!("{}:{}", program.parent().unwrap().display(), std::env::var("PATH").unwrap());
        let log = File::create(folder.path().join("log")).unwrap();
        let mut command = Command::new(&program);
        command.arg("-f").arg(in_repository("spec-tests/gateway/support/jupyterhub_config.py"));
        command.current_dir(folder.path()).env_clear().env("PATH", path).env("HOME", folder.path());
        command.env("PORTS", ports.map(|port| port.to_string()).join(" ")).stdin(Stdio::null());
        let process = Process(command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap());
        let mut hub = Self { process, port: ports[0], folder };
        wait_until("the hub runs", || {
            assert!(hub.process.0.try_wait().unwrap().is_none(), "the hub has ended");
            hub.log().contains("JupyterHub is now running")
        });
        assert_eq!(Client::new(hub.port, "127.0.0.1").get("/hub/health").status, 200);
        hub
    }

    fn log(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("log")).unwrap()
    }
}

impl Drop for Hub {
    /// It then ends its proxy and the users' servers.
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("The hub's log:\n{}", self.log());
        }
        if self.process.0.try_wait().unwrap().is_none() {
            self.process.signal("TERM");
            let _ = self.process.0.wait();
        }
    }
}

/// Whose server the hub shows to `user`, to `admin` after `user` has logged out, and to `user` after the session of
/// `admin` has ended without a logout.
fn servers_shown(proxy: &str, edit: impl FnOnce(String) -> String) -> [String; 3] {
    let (browser, hub, port) = (Chromium::start(), Hub::start(), free_port());
    let origin = format!("http://hub.localhost:{port}");
    let (idp, gateway) = parties(&origin, &["--keep-session"], edit);
    let _proxy = Proxy::for_app(proxy, &gateway, port, hub.port, "");
    let server_shown_to = |name| {
        browser.open(&origin);
        log_in_at_the_form(&browser, name);
        browser.shows("The files of ");
        browser.text().replace("The files of ", "")
    };

    let first = server_shown_to("user");
    browser.open(&format!("{origin}/saml/logout"));
    browser.click("Log out");
    browser.shows("You are logged out");
    let second = server_shown_to("admin");

    gateway.run("end-sessions --all").says(0, &[]);
    browser.open(&idp.at("/"));
    browser.delete_cookies();
    [first, second, server_shown_to("user")]
}

fn each_user_gets_their_own_server(proxy: &str) {
    assert_eq!(servers_shown(proxy, |settings| settings), ["user", "admin", "user"]);
}

#[test]
#[ignore = "needs Chromium, JupyterHub and nginx"]
fn without_clear_site_data_the_next_user_gets_the_first_one_s() {
    assert_eq!(servers_shown("nginx", |settings| settings.replace("clearSiteData = true", "")), ["user"; 3]);
}
