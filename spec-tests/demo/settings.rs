//! `demo --settings`, against an IdP in another process.

use samlproof::test_idp::{Mistake, TestIdp};

use super::{assert_shows, demo_and_idp, sp_folder, start_login};
use crate::support::browser::Browser;
use crate::support::program::Folder;
use crate::support::server::Server;
use crate::support::{OTHER_KEY, USER};

#[test]
fn logs_in_at_the_idp_of_the_settings_and_explains_every_fault_at_once() {
    let ((demo, idp), mut browser) = (demo_and_idp("127.0.0.1", &[], ""), Browser::new());
    assert_shows(&browser.get(&demo.url), 200, &[&idp.at("/metadata"), &demo.at("/saml/acs")]);
    let mut log_in = |mistake| {
        let form = start_login(&mut browser, &demo.url).form("user").set("mistake", mistake);
        let answer = browser.submit(&form).form("SAMLResponse");
        browser.submit(&answer)
    };
    assert_shows(&log_in("expired"), 400, &["Refused: expired", "[confirmation-expired]", "not reached:"]);
    assert_shows(&log_in("none"), 200, &["Signed in as", USER]);
}

#[test]
fn the_test_idp_fetches_an_sps_metadata_from_its_url() {
    let (demo, _idp) = demo_and_idp("127.0.0.1", &[], "");
    let url = demo.at("/saml/metadata");
    let idp = Server::test_idp_for(Folder::new(), &url, &[]);
    assert_shows(&Browser::new().get(&idp.at("/login")), 200, &[&url]);
}

#[test]
fn behind_a_proxy_the_explanation_goes_to_the_terminal_only() {
    let idp = TestIdp::new().unwrap();
    let folder = sp_folder("https://sp.example.com", &idp.metadata().unwrap(), "allowUnsolicited = true");
    let demo = Server::start(folder, &["demo", "--settings", "settings.toml", "--port", "0"]).unwrap();
    let banner = demo.banner();
    let local = banner.split_once("listens on ").unwrap().1.split_once("/,").unwrap().0;

    let response = idp.unsolicited("https://sp.example.com/saml/metadata", "https://sp.example.com/saml/acs").unwrap();
    for (response, code) in [
        (response.clone().encrypt_assertion(&OTHER_KEY.1), "decryption-failed"),
        (response.mistake(Mistake::WrongAudience), "audience-mismatch"),
    ] {
        let page = Browser::new().post(&format!("{local}/saml/acs"), &response.finish().unwrap().form_body());
        assert!(page.status == 400 && !page.body.contains(code), "{page:?}");
        assert!(demo.log().contains(&format!("[{code}]")) && !demo.log().contains(USER));
    }
}

#[test]
fn the_acs_may_share_the_path_of_the_home_page() {
    let idp = TestIdp::new().unwrap();
    let folder = sp_folder("https://sp.example.com", &idp.metadata().unwrap(), "allowUnsolicited = true");
    let settings = std::fs::read_to_string(folder.path().join("settings.toml")).unwrap();
    folder.file("settings.toml", settings.replace("/saml/acs", "/?acs"));
    let demo = Server::start(folder, &["demo", "--settings", "settings.toml", "--port", "0"]).unwrap();
    let banner = demo.banner();
    let local = banner.split_once("listens on ").unwrap().1.split_once("/,").unwrap().0;

    let response = idp.unsolicited("https://sp.example.com/saml/metadata", "https://sp.example.com/?acs").unwrap();
    let page = Browser::new().post(&format!("{local}/?acs"), &response.finish().unwrap().form_body());
    assert_shows(&page, 200, &["Signed in as"]);
}

#[test]
fn settings_that_it_cannot_serve_are_named() {
    let metadata = TestIdp::new().unwrap().metadata().unwrap();
    let taken = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    for (origin, text) in [
        ("http://sp.example.com".into(), "must be HTTPS"),
        (format!("http://{}", taken.local_addr().unwrap()), "stop the program that has it"),
    ] {
        let exit =
            Server::start(sp_folder(&origin, &metadata, ""), &["demo", "--settings", "settings.toml"]).unwrap_err();
        assert!(exit.status == Some(2) && exit.log.contains(text), "{exit:?}");
    }
}
