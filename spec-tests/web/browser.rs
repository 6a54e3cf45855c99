//! What only a real browser or proxy shows: service workers, frames, cookie prefixes and nginx's buffer.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use axum::response::Html;
use axum::routing::get;
use http::{HeaderMap, Uri};
use samlproof::web::Saml;
use samlproof::{Binding, Encoded, ServiceProvider, Settings};

use super::site::pages;
use crate::support::chromium::Chromium;
use crate::support::program::Folder;
use crate::support::{SP, SP_KEY, USER, World, now};

/// An application at `app.localhost`, and on another site an IdP that logs everyone in without asking.
struct Served {
    origin: String,
    other_site: String,
    port: u16,
    _runtime: tokio::runtime::Runtime,
}

impl Served {
    /// `proxy_port` is the port of a proxy in front of the application.
    fn start(proxy_port: Option<u16>) -> Self {
        let runtime = tokio::runtime::Runtime::new().unwrap();
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let port = listener.local_addr().unwrap().port();
        let origin = format!("http://app.localhost:{}", proxy_port.unwrap_or(port));
        let other_site = format!("http://127.0.0.1:{port}");

        let idp = World::new().idp;
        let trusted = idp.settings().sso(Binding::Redirect, format!("{other_site}/sso")).build().unwrap();
        let settings = Settings::builder(SP, format!("{origin}/acs")).key(SP_KEY.0.clone());
        let settings = settings.certificate(SP_KEY.1.clone()).idp(trusted).build().unwrap();
        let saml = Saml::new(ServiceProvider::new(settings).with_clock(now)).unwrap();

        let respond = move |uri: Uri| async move {
            idp.respond(Encoded::Query(uri.query().unwrap())).unwrap().finish().unwrap().into_response()
        };
        let worker = async |uri: Uri| {
            let options = if uri.query().is_some() { ", { cache: 'no-store' }" } else { "" };
            let script = format!("onfetch = event => event.respondWith(fetch(event.request{options}))");
            ([("content-type", "text/javascript")], script)
        };
        let framing = Html(format!("<p>The portal</p><iframe src=\"{origin}/pages/a\"></iframe>"));
        let cookies = async |headers: HeaderMap| format!("Cookies: {:?}.", headers.get("cookie"));
        let app = pages()
            .route("/sso", get(respond))
            .route("/worker.js", get(worker))
            .route("/portal", get(framing))
            .route("/cookies", get(cookies));
        // Chromium takes `Secure` cookies from localhost, so this is the cookie that HTTPS gets.
        let sessions = saml.session_layer(tower_sessions::MemoryStore::default());
        let app = saml.mount(app).layer(sessions.with_name("__Host-id").with_secure(true));
        runtime.spawn(async { axum::serve(listener, app).await });
        Self { origin, other_site, port, _runtime: runtime }
    }

    fn at(&self, path: &str) -> String {
        format!("{}{path}", self.origin)
    }
}

/// The page's text, once it is one of the application's and has loaded.
fn settled(browser: &Chromium, site: &Served) -> String {
    let deadline = Instant::now() + Duration::from_secs(120);
    loop {
        let page = browser.run("return [document.readyState, location.origin, document.body.innerText]");
        if let Ok(page) = &page
            && page[0] == "complete"
            && page[1] == site.origin
            && !page[2].as_str().unwrap().contains("Continue")
        {
            return page[2].as_str().unwrap().to_owned();
        }
        assert!(Instant::now() < deadline, "{page:?}");
        std::thread::sleep(Duration::from_millis(100));
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_service_worker_can_pass_a_login_on() {
    let browser = Chromium::start();
    for worker in ["/worker.js", "/worker.js?with-options"] {
        let site = Served::start(None);
        browser.open(&site.at("/logout"));
        browser.click("Log out");
        browser.shows("You are logged out");
        browser.open(&site.at("/"));
        let register = format!("navigator.serviceWorker.register('{worker}'); return navigator.serviceWorker.ready");
        browser.run(&format!("{register}.then(() => true)")).unwrap();

        browser.open(&site.at("/pages/a"));
        assert_eq!(settled(&browser, &site), USER, "{worker}");
        assert_eq!(browser.run("return navigator.serviceWorker.controller !== null").unwrap(), true);
        let script = "return fetch('/login', { redirect: 'manual' }).then(reply => reply.status)";
        assert_eq!(browser.run(script).unwrap(), 400);
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_logout_removes_the_host_cookie() {
    let (site, browser) = (Served::start(None), Chromium::start());
    let has_cookie = || {
        browser.open(&site.at("/cookies"));
        settled(&browser, &site).contains("__Host-id")
    };
    browser.open(&site.at("/pages/a"));
    browser.shows(USER);
    assert!(has_cookie());
    browser.open(&site.at("/logout"));
    browser.click("Log out");
    browser.shows("You are logged out");
    assert!(!has_cookie());
}

#[test]
#[ignore = "needs Chromium"]
fn back_does_not_show_a_page_of_a_session_that_has_ended() {
    let (site, browser) = (Served::start(None), Chromium::start());
    browser.open(&site.at("/pages/a"));
    browser.shows(USER);
    browser.open(&site.at("/"));
    browser.shows(USER);
    browser.open(&site.at("/cookies"));
    browser.delete_cookies();
    browser.back();
    browser.shows("nobody");
}

#[test]
#[ignore = "needs Chromium"]
fn a_frame_offers_to_log_in_in_a_tab() {
    let (site, browser) = (Served::start(None), Chromium::start());
    // The application's own frame goes to the IdP once, and comes back without its `Lax` cookie.
    for portal in [&site.other_site, &site.origin] {
        browser.open(&format!("{portal}/portal"));
        browser.enter_frame();
        assert_eq!(browser.shows("Log in"), site.at("/pages/a"));
        let link = browser.run("return [document.links[0].href, document.links[0].target]").unwrap();
        assert_eq!(link, serde_json::json!([site.at("/login?return_to=%2Fpages%2Fa"), "_blank"]));
    }
}

/// nginx with its default buffers. It ends when this is dropped.
struct Nginx(Child, #[expect(dead_code, reason = "it holds nginx's files")] Folder);

impl Nginx {
    fn start(port: u16, upstream: u16) -> Self {
        let folder = Folder::new();
        let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path .;"));
        let config = format!(
            "daemon off; master_process off; pid pid; events {{}}\n\
             http {{ access_log off; {} server {{ listen 127.0.0.1:{port};\n\
             location / {{ proxy_pass http://127.0.0.1:{upstream}; }} }} }}",
            temporary.concat()
        );
        let mut command = Command::new("/usr/sbin/nginx");
        command.args(["-e", "log", "-p"]).arg(folder.path()).arg("-c").arg(folder.file("nginx.conf", config));
        let (nginx, deadline) = (Self(command.spawn().unwrap(), folder), Instant::now() + Duration::from_secs(60));
        while TcpStream::connect(("127.0.0.1", port)).is_err() {
            assert!(Instant::now() < deadline, "nginx does not start");
            std::thread::sleep(Duration::from_millis(20));
        }
        nginx
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
#[ignore = "needs Chromium and nginx"]
fn the_longest_link_survives_nginx_s_default_buffer() {
    let (browser, reserved) = (Chromium::start(), TcpListener::bind("127.0.0.1:0").unwrap());
    let port = reserved.local_addr().unwrap().port();
    let site = Served::start(Some(port));
    drop(reserved);
    let _nginx = Nginx::start(port, site.port);

    let link = site.at(&format!("/pages/a?q={}", "(a,b):/&".repeat(254)));
    browser.open(&link);
    assert_eq!(settled(&browser, &site), USER);
    assert_eq!(browser.shows(USER), link);
}
