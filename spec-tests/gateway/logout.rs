//! After "Log out", nobody at that browser sees anything of that user without logging in.
//!
//! Each test runs in Chromium, with the settings of `init`, at an IdP that keeps a session of its own.

use super::support::gateway::{Gateway, SECRET};
use super::support::proxy::{Deployment, Proxy, behind_each_proxy, initialised};
use super::support::{free_port, wait_until};
use crate::stores::server::{Kind, Server as Store};
use crate::support::World;
use crate::support::browser::Browser;
use crate::support::chromium::Chromium;
use crate::support::program::Folder;
use crate::support::server::Server;

behind_each_proxy! { "needs Chromium, Redis, nginx, Caddy and Traefik":
    while_the_store_is_down,
    without_single_logout,
    after_the_idle_limit_and_with_a_double_click,
    the_cache_keeps_only_public_pages,
    on_a_second_host,
}

/// What only the IdP's form shows.
pub const FORM: &str = "admin@example.com";
const LOGGED_OUT: &str = "You are logged out";
const IDP_MAY_LIVE: &str = "You may still be logged in at your identity provider";

/// The test IdP, and a gateway for `origin` that trusts it.
pub fn parties(origin: &str, idp_options: &[&str], edit: impl FnOnce(String) -> String) -> (Server, Gateway) {
    // `init` needs the IdP's metadata first. The IdP reads this file again for each message.
    let stand_in = Folder::new();
    stand_in.file("sp.xml", World::new().sp.metadata().unwrap());
    let idp = Server::test_idp(stand_in, idp_options);
    let folder = initialised(origin, &Browser::new().get(&idp.at("/metadata")).body, edit);
    std::fs::copy(folder.path().join("sp-metadata.xml"), idp.folder().path().join("sp.xml")).unwrap();
    (idp, Gateway::serving(folder))
}

/// At the IdP's form, logs in as `user` or `admin`.
pub fn log_in_at_the_form(browser: &Chromium, name: &str) {
    browser.shows(FORM);
    browser.click(&format!("{name}@example.com"));
    browser.click("Log in");
}

struct Stage {
    browser: Chromium,
    site: Deployment,
    idp: Server,
    origin: String,
}

impl Stage {
    fn new(proxy: &str, idp_options: &[&str], edit: impl FnOnce(String) -> String) -> Self {
        let (browser, port) = (Chromium::start(), free_port());
        let origin = format!("http://app.site.localhost:{port}");
        let (idp, gateway) = parties(&origin, &[&["--keep-session"], idp_options].concat(), edit);
        wait_until("it is ready", || gateway.admin("/readyz").status == 200);
        Self { browser, site: Deployment::around(proxy, gateway, port, ""), idp, origin }
    }

    #[track_caller]
    fn open(&self, path: &str) {
        self.browser.open(&format!("{}{path}", self.origin));
    }

    /// Fails unless the visitor is asked to log in.
    #[track_caller]
    fn log_in(&self, path: &str) {
        self.open(path);
        log_in_at_the_form(&self.browser, "user");
        self.browser.shows("Hello, ");
    }
}

/// Adds keys to the section `[gateway]`.
fn with(keys: &str) -> impl FnOnce(String) -> String {
    move |settings| settings.replace("[gateway]\n", &format!("[gateway]\n{keys}\n"))
}

/// The browser then keeps its cookies, so that only what the logout itself removes is gone.
fn without_clearing(settings: String) -> String {
    assert!(settings.contains("clearSiteData = true"));
    settings.replace("clearSiteData = true", "")
}

fn while_the_store_is_down(proxy: &str) {
    let mut store = Store::new(Kind::Redis);
    let stage = Stage::new(proxy, &[], with(&format!("store = '{}'\n{SECRET}", store.url(store.port))));
    let Stage { browser, idp, site, .. } = &stage;
    let bring_back = |store: &mut Store| {
        store.start();
        wait_until("the store is back", || site.gateway.admin("/readyz").status == 200);
    };

    stage.log_in("/a");
    store.stop();
    browser.click("Log out");
    browser.shows("The logout is not complete");
    bring_back(&mut store);

    stage.log_in("/b");
    store.stop();
    browser.open(&idp.at("/"));
    browser.click("Log out");
    browser.shows("Responder");
    bring_back(&mut store);
    stage.log_in("/c");
}

fn without_single_logout(proxy: &str) {
    let stage = Stage::new(proxy, &["--vendor", "google"], |settings| settings);
    stage.log_in("/a");
    // The IdP does have a session: it lets the user back in without its form.
    stage.site.gateway.run("end-sessions --all").says(0, &[]);
    stage.open("/b");
    stage.browser.shows("Hello, ");

    stage.browser.click("Log out");
    stage.browser.shows(LOGGED_OUT);
    stage.browser.reload();
    assert!(stage.browser.text().contains(IDP_MAY_LIVE));
    stage.browser.click("Log in again");
    log_in_at_the_form(&stage.browser, "admin");
    stage.browser.shows("Hello, ");
}

fn after_the_idle_limit_and_with_a_double_click(proxy: &str) {
    let stage = Stage::new(proxy, &[], without_clearing);
    let Stage { browser, site, .. } = &stage;
    stage.log_in("/a");
    // The browser drops the answer to the first click, which would have taken it to the IdP.
    let first_click = "return fetch('/saml/logout', { method: 'POST', redirect: 'manual' }).then(() => true)";
    browser.run(first_click).unwrap();
    browser.click("Log out");
    browser.shows(LOGGED_OUT);
    assert!(stage.browser.text().contains(IDP_MAY_LIVE));

    stage.log_in("/b");
    // The store's own clock test is elsewhere. Here the session's idle time is simply over.
    let store = rusqlite::Connection::open(site.gateway.folder.path().join("data/store.sqlite")).unwrap();
    assert_eq!(store.execute("UPDATE session SET expires = 1", []).unwrap(), 1);
    browser.click("Log out");
    browser.shows(LOGGED_OUT);
    assert!(stage.browser.text().contains(IDP_MAY_LIVE));
    stage.log_in("/c");
}

fn the_cache_keeps_only_public_pages(proxy: &str) {
    let public = "[[gateway.rules]]\npath = '/assets'\npublic = true\n";
    let stage = Stage::new(proxy, &[], |settings| without_clearing(settings) + public);
    let Stage { browser, idp, .. } = &stage;
    let read = |path| {
        stage.open("/assets/elsewhere");
        stage.open(path);
        browser.shows("Hello, ");
        stage.browser.text()
    };
    stage.log_in("/");
    assert_eq!(read("/assets/page"), read("/assets/page"));
    for path in ["/report", "/report?cache"] {
        assert_ne!(read(path), read(path));
    }

    browser.click("Log out");
    browser.shows("Your identity provider has logged you out too.");
    browser.back();
    browser.shows(FORM);
    browser.new_tab();
    stage.log_in("/report");

    // No answer of ours reaches the browser at this logout, so nothing can clear its cache.
    read("/report?cache");
    browser.open(&idp.at("/"));
    stage.site.gateway.run("end-sessions --all").says(0, &[]);
    browser.delete_cookies();
    browser.back();
    browser.shows(FORM);
    browser.new_tab();
    stage.log_in("/report?cache");
}

fn on_a_second_host(proxy: &str) {
    let port = free_port();
    let wiki = format!("http://wiki.site.localhost:{port}");
    let stage = Stage::new(proxy, &[], |settings| {
        let settings = settings.replace("[sp]\n", &format!("[sp]\nallowedReturnOrigins = ['{wiki}']\n"));
        with("cookieDomain = 'site.localhost'")(settings)
    });
    let Stage { browser, site, .. } = &stage;
    let _second = Proxy::for_app(proxy, &site.gateway, port, site.app_port, &format!("--origin {wiki}"));
    for link in [None, Some(format!("{wiki}/saml/logout"))] {
        browser.open(&format!("{wiki}/page"));
        log_in_at_the_form(browser, "user");
        assert_eq!(browser.shows("Hello, "), format!("{wiki}/page"));
        if let Some(link) = link {
            browser.open(&link);
            browser.shows("Log out?");
        }
        browser.click("Log out");
        browser.shows("Your identity provider has logged you out too.");
    }
    stage.log_in("/");
}
