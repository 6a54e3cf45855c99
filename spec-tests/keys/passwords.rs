//! A URL's password is printed nowhere, whatever it holds and wherever the URL was put.

use samlproof::fetch::Source;
use samlproof::{Idp, Settings};
use serde_json::json;

use crate::support::cli::samlproof;
use crate::support::program::Folder;
use crate::support::{ACS, SP};
use crate::tenants::publisher::{Publisher, ok, reply};

/// However each is read, it names no server but the test's own.
fn urls(server: &Publisher) -> Vec<String> {
    let host = format!("127.0.0.1:{}", server.port());
    let passwords = ["SECRET", "SECRET#SECRET", "SECRET?SECRET", "SECRET/SECRET", "SECRET@SECRET", "SECRET://SECRET"];
    let users = passwords.map(|password| format!("user:{password}")).into_iter();
    users.chain(["SECRET".into(), format!("{host}#SECRET")]).map(|user| format!("http://{user}@{host}/a")).collect()
}

#[track_caller]
fn assert_hidden(text: &str) {
    assert!(!text.contains("SECRET"), "{text}");
}

#[test]
fn in_settings() {
    let server = Publisher::new(ok(""));
    for url in urls(&server).into_iter().chain([format!("user:SECRET@127.0.0.1:{}/a", server.port())]) {
        for key in [
            "baseurl",
            "sp.assertionConsumerService.url",
            "sp.singleLogoutService.url",
            "sp.discoveryResponseUrl",
            "sp.allowedReturnOrigins",
            "organization.en.url",
            "idp.metadataUrl",
            "idp.metadataFile",
            "idp.singleSignOnService.url",
            "idp.singleLogoutService.responseUrl",
        ] {
            let mut settings = json!({ "sp": { "entityId": SP, "assertionConsumerService": { "url": ACS } }, "idp": { "entityId": "urn:a" } });
            *key.split('.').fold(&mut settings, |parent, name| &mut parent[name]) = url.clone().into();
            assert_hidden(&format!("{key} {:?}", Settings::from_json(&settings.to_string()).unwrap_err()));
        }
    }
}

#[test]
fn in_a_redirect() {
    let server = Publisher::new(ok(""));
    for url in urls(&server) {
        server.serve(reply(&format!("302 Found\r\nLocation: {}", url.replace('#', "[")), ""));
        assert_hidden(&format!("{:?}", Idp::fetch(server.source(), |idp| idp).unwrap_err()));
    }
}

#[test]
fn in_a_source() {
    let server = Publisher::new(ok(""));
    for url in urls(&server) {
        let source = Source::new(url);
        assert_hidden(&format!("{source:?}"));
        let refusal = Idp::fetch(source, |idp| idp).unwrap_err();
        assert_eq!(refusal.code(), samlproof::Code::MetadataUrlForbidden);
        assert_hidden(&format!("{refusal} {refusal:?}"));
    }
}

#[test]
fn on_the_command_line() {
    let folder = Folder::new();
    folder.file("settings.toml", super::settings_with(""));
    let server = Publisher::new(ok(""));
    for url in urls(&server).into_iter().chain(["user:SECRET@host".into(), "https:/user:SECRET@host".into()]) {
        for arguments in [
            "URL",
            "idp-metadata URL",
            "idp-metadata a URL --json",
            "idp-metadata --signed-by URL a",
            "idp-metadata --allow-address URL a",
            "init --url URL a",
            "doctor --settings URL",
            "doctor --settings settings.toml --metadata URL",
            "verify --settings settings.toml URL",
            "test-idp --sp-metadata URL --sp-metadata absent",
        ] {
            let run = samlproof(&folder, &arguments.replace("URL", &url));
            assert_ne!(run.status, 0);
            assert_hidden(&format!("{arguments}: {}{}", run.out, run.err));
        }
    }
}
