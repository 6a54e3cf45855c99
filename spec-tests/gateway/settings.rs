//! The `gateway` section: what it refuses, and that it troubles no other use of the file.

use std::time::Duration;

use samlproof::Settings;
use samlproof::settings::SettingsError;

use super::support::gateway::{ORIGIN, folder, settings};

fn load(text: &str) -> Settings {
    Settings::from_file(folder().file("settings.toml", text)).unwrap()
}

fn keys(error: &SettingsError) -> Vec<&str> {
    error.problems().iter().map(|problem| problem.key()).collect()
}

#[test]
fn the_library_loads_a_file_with_the_section_and_needs_none_of_its_secrets() {
    let section = "store = 'redis://:hunter2@127.0.0.1'\ncookieSecret = { env = 'SAMLPROOF_TEST_UNSET' }";
    let (with, without) = (load(&settings(ORIGIN, section)), load(&settings(ORIGIN, "").replace("[gateway]", "")));
    assert_eq!(with.warnings(), without.warnings());
    assert!(with.has_gateway() && !without.has_gateway());
    assert!(!format!("{with:?} {:?} {:?}", with.to_builder(), with.gateway().unwrap()).contains("hunter2"));
    assert!(with.gateway_storage().unwrap_err().to_string().contains("SAMLPROOF_TEST_UNSET"));

    let defaults = without.gateway().unwrap();
    assert_eq!(
        [defaults.server.listen, defaults.server.admin_listen].map(|at| at.to_string()),
        ["127.0.0.1:4180", "127.0.0.1:4181"]
    );
    assert_eq!([defaults.session_lifetime, defaults.session_idle_timeout], [8 * 3600, 3600].map(Duration::from_secs));
    assert!(without.gateway_storage().unwrap().data_dir.ends_with("data"));
}

#[test]
fn a_slip_is_an_error_that_names_its_key() {
    for (section, key, words) in [
        ("rule = [{ path = '/' }]", "rule", "did you mean gateway.rules?"),
        ("rules = []", "rules", "is empty"),
        ("rules = [{ path = '/a', group = 'x' }]", "rules[0].group", "did you mean gateway.rules[0].groups?"),
        ("rules = [{ path = '/a', groups = [] }]", "rules[0].groups", "nothing empty"),
        ("rules = [{ path = '/a', groups = [''] }]", "rules[0].groups", "nothing empty"),
        ("rules = [{ path = '/a', attributes = {} }]", "rules[0].attributes", "names no attribute"),
        ("rules = [{ path = '/a', attributes = { site = [] } }]", "rules[0].attributes.site", "nothing empty"),
        ("rules = [{ path = '/a', idp = 'mian' }]", "rules[0].idp", "key of no IdP"),
        ("rules = [{ path = '/a', public = true, groups = 'x' }]", "rules[0].public", "contradicts"),
        ("rules = [{ public = true }]", "rules[0].path", "is not set"),
        ("rules = [{ path = 'admin' }]", "rules[0].path", "start with a slash"),
        ("rules = [{ path = '/admin/*' }]", "rules[0].path", "is no pattern"),
        ("rules = [{ path = '/a%20b' }]", "rules[0].path", "written decoded"),
        ("rules = [{ path = '/a/../b' }]", "rules[0].path", "ends with a dot"),
        ("rules = [{ path = '/', host = 'a.example.com:443' }]", "rules[0].host", "no port"),
        ("rules = [{ path = '/', methods = 'GET, POST' }]", "rules[0].methods", "is no method"),
        ("rules = [{ path = '/a', groups = 'x' }, { path = '/a/' }]", "rules[1]", "same requests as gateway.rules[0]"),
        ("listen = 'example.com:80'", "listen", "an IP address and a port"),
        ("adminListen = '127.0.0.1:4180'", "adminListen", "a port of their own"),
        ("cookieDomain = 'ample.com'", "cookieDomain", "that the ACS's host is in"),
        ("sessionIdleTimeout = 0", "sessionIdleTimeout", "from 1 to"),
        ("maxConnections = 0", "maxConnections", "from 1 to"),
        ("headers.user = 'Remote_User'", "headers.user", "letters and digits"),
        ("headers.user = 'X-Forwarded-Uri'", "headers.user", "a meaning of its own"),
        ("headers.attributes.remote-user = 'uid'", "headers.attributes.remote-user", "another header too"),
        ("jwt = { lifetime = 60, keyRotation = 30 }", "jwt.keyRotation", "outlive its key"),
        ("idps = [{ key = 'main', metadataFile = 'idp.xml' }]", "idps[0].key", "another IdP too"),
        ("idps = [{ metadataFile = 'absent.xml' }]", "idps[0].metadataFile", "cannot read"),
        ("idps = [{ metadataFile = 'idp.xml', metadataSignedBy = '' }]", "idps[0].metadataSignedBy[0]", "empty"),
        ("federation.metadataUrl = 'https://federation.example/'", "federation.metadataSignedBy", "is not set"),
    ] {
        let folder = folder();
        let error = Settings::from_file(folder.file("settings.toml", settings(ORIGIN, section)))
            .unwrap()
            .gateway()
            .unwrap_err();
        assert_eq!(keys(&error), [format!("gateway.{key}")], "{section}");
        assert!(error.to_string().contains(words), "{section}: {error}");
    }
    let misspelt = load(&settings(ORIGIN, "[[gatway.rules]]\npath = '/admin'\ngroups = 'admins'"));
    assert_eq!(keys(&misspelt.gateway().unwrap_err()), ["gatway"]);
    for secret in ["'short'", "''", "[]"] {
        let error = load(&settings(ORIGIN, &format!("cookieSecret = {secret}"))).gateway_storage().unwrap_err();
        assert_eq!(keys(&error), ["gateway.cookieSecret"]);
    }
}

#[test]
fn among_several_idps_and_no_main_one_a_rule_on_groups_must_name_its_idp() {
    let folder = folder();
    let section = "idps = [{ key = 'a', metadataFile = 'idp.xml' }, { key = 'b', metadataFile = 'idp.xml' }]
                   rules = [{ path = '/', groups = 'admins' }]";
    let text = settings(ORIGIN, section).replace("[idp]\nmetadataFile = 'idp.xml'\nkey = 'main'", "");
    let error = Settings::from_file(folder.file("settings.toml", text)).unwrap().gateway().unwrap_err();
    assert_eq!(keys(&error), ["gateway.rules[0].idp"]);
}

#[test]
fn the_settings_of_format_1_load() {
    let folder = folder();
    let text = include_str!("fixtures/settings-1.toml");
    let settings = Settings::from_file(folder.file("settings.toml", text)).unwrap();
    let (gateway, storage) = (settings.gateway().unwrap(), settings.gateway_storage().unwrap());
    assert_eq!((gateway.rules.len(), gateway.idps.len(), storage.cookie_secrets.len()), (3, 1, 2));
    assert_eq!((gateway.server.max_connections, gateway.headers.max_bytes), (500, 16_384));
    assert_eq!(gateway.rules[0].methods, ["GET", "HEAD"]);
}

#[test]
fn every_guard_pin_and_warning_covers_a_listed_idp_under_its_own_key() {
    let folder = folder();
    let load = |text: &str| Settings::from_file(folder.file("settings.toml", text)).unwrap();
    let with_entry = |security: &str, entry: &str| {
        let entry = format!("[[gateway.idps]]\nmetadataFile = 'idp.xml'\n{entry}\n[security]\n{security}");
        load(&settings(ORIGIN, &entry)).gateway()
    };
    let no_single_labels = "allowSingleLabelDomains = false";
    for (security, entry, key) in [
        ("rejectDeprecatedAlgorithm = true", "allowLegacy = ['sha1']", "allowLegacy"),
        (no_single_labels, "singleSignOnService.url = 'https://intranet/sso'", "singleSignOnService.url"),
        (no_single_labels, "artifactResolutionService = [{ url = 'https://intranet/a' }]", "artifactResolutionService"),
    ] {
        assert!(with_entry("", entry).is_ok(), "{entry}");
        assert_eq!(keys(&with_entry(security, entry).unwrap_err()), [format!("gateway.idps[0].{key}")]);
    }
    for (entry, key) in
        [("key = ''", "key"), ("scopes = []", "scopes"), ("backChannel.timeout = 0", "backChannel.timeout")]
    {
        assert_eq!(keys(&with_entry("", entry).unwrap_err()), [format!("gateway.idps[0].{key}")]);
    }
    let text = settings(ORIGIN, "[[gateway.idps]]\nmetadataFile = 'idp.xml'");
    let by_artifact = "assertionConsumerService.binding = 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Artifact'\n[idp]";
    let warnings = load(&text.replace("[idp]", by_artifact)).gateway().unwrap().warnings;
    assert_eq!(Vec::from_iter(warnings.iter().map(|it| it.key())), ["gateway.idps[0].artifactResolutionService"]);
}
