//! The manual's path from a metadata file to a protected application, in a real browser at a real IdP.

use super::support::gateway::Gateway;
use super::support::proxy::{Deployment, behind_each_proxy, initialised};
use super::support::{free_port, wait_until};
use crate::support::browser::encode;
use crate::support::chromium::Chromium;
use crate::support::simplesamlphp::SimpleSamlPhp;

behind_each_proxy! { "needs Chromium, SimpleSAMLphp, nginx, Caddy and Traefik": logs_in_and_out_at_simplesamlphp }

const LOGIN_FORM: &str = "Enter your username and password";

/// The IdP is on 127.0.0.1, and so on another site.
fn logs_in_and_out_at_simplesamlphp(proxy: &str) {
    let (idp, port) = (SimpleSamlPhp::start(&["--encrypt"]), free_port());
    let origin = format!("http://app.localhost:{port}");
    let folder = initialised(&origin, &idp.metadata(), |settings| settings);
    idp.trust_metadata(&std::fs::read_to_string(folder.path().join("sp-metadata.xml")).unwrap());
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
    browser.click("Log out");
    browser.shows("Your identity provider has logged you out too.");

    log_in();
    browser.open(&idp.url(&format!("SingleLogoutService.php?ReturnTo={}", encode(&idp.url("../../logout.php")))));
    wait_until("the IdP has told the gateway", || site.gateway.log().contains(r#""by":"idp""#));
    browser.open(&link);
    browser.shows(LOGIN_FORM);
}
