//! The manual's path from a metadata file to a protected application, in a real browser at a real IdP.

use super::support::gateway::Gateway;
use super::support::proxy::{Deployment, behind_each_proxy, fixed_port};
use super::support::{free_port, wait_until};
use crate::support::SP_KEY;
use crate::support::browser::encode;
use crate::support::chromium::Chromium;
use crate::support::cli::samlproof;
use crate::support::program::Folder;
use crate::support::simplesamlphp::SimpleSamlPhp;

behind_each_proxy! { "needs Chromium, SimpleSAMLphp, nginx, Caddy and Traefik": logs_in_and_out_at_simplesamlphp }

const LOGIN_FORM: &str = "Enter your username and password";

/// The IdP is on 127.0.0.1, and so on another site.
fn logs_in_and_out_at_simplesamlphp(proxy: &str) {
    let (idp, folder, port) = (SimpleSamlPhp::start(&["--encrypt"]), Folder::new(), free_port());
    let origin = format!("http://app.localhost:{port}");
    folder.file("metadata.xml", idp.metadata());
    // `init` keeps a key that is there, and making one is slow.
    std::fs::create_dir(folder.path().join("certs")).unwrap();
    folder.file("certs/sp.key", SP_KEY.0.to_pem());
    samlproof(&folder, &format!("init --gateway --url {origin} metadata.xml")).says(0, &[]);
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    idp.trust_metadata(&read("sp-metadata.xml"));
    let usual_ports = "listen = \"127.0.0.1:4180\"\nadminListen = \"127.0.0.1:4181\"";
    assert!(read("settings.toml").contains(usual_ports));
    folder.file("settings.toml", read("settings.toml").replace(usual_ports, &fixed_port()));
    let site = Deployment::around(proxy, Gateway::serving(folder), port, "");

    let (browser, link) = (Chromium::start(), format!("{origin}/reports/a%20b/%C3%AB?year=2030&next=%2Fc%3Fd"));
    let log_in = || {
        browser.open(&link);
        browser.shows(LOGIN_FORM);
        browser.enter("username", "user");
        browser.enter("password", "password");
        browser.click("Login");
        assert_eq!(browser.shows("Hello, Zoë O'Neil & Co"), link);
    };
    log_in();
    assert_eq!(browser.run("return document.cookie").unwrap(), "");
    // The IdP asks for the password again, so its own session has ended too.
    browser.click("Log out");
    browser.shows(LOGIN_FORM);

    log_in();
    browser.open(&idp.url(&format!("SingleLogoutService.php?ReturnTo={}", encode(&idp.url("../../logout.php")))));
    wait_until("the IdP has told the gateway", || site.gateway.log().contains(r#""by":"idp""#));
    browser.open(&link);
    browser.shows(LOGIN_FORM);
}
