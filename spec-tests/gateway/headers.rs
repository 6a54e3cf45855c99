//! What the application is told.

use samlproof::NameId;

use super::support::client::{many_groups, user};
use super::support::gateway::{Gateway, IDP, RULES, usual_settings};

const NAMES: [&str; 5] = ["Remote-User", "Remote-Email", "Remote-Name", "Remote-Groups", "Remote-Idp"];

#[test]
fn every_header_is_sent_once_and_is_empty_without_a_value() {
    let gateway = Gateway::start(RULES);
    let mut ada = gateway.client().logged_in(&IDP, |response| {
        let response = user("ada", &["a", "b"])(response).attribute("mail", ["ada@example.com"]);
        response.attribute("givenName", ["Ada"]).attribute("sn", ["King"])
    });
    for (answer, expected) in [
        (ada.check("/"), ["ada", "ada@example.com", "Ada King", "a,b", "main"]),
        (ada.check_at("nginx", "GET", "/assets", &[]), ["ada", "ada@example.com", "Ada King", "a,b", "main"]),
        (gateway.log_in("bob", &[]).check("/"), ["bob", "", "", "", "main"]),
        (gateway.client().check("/assets"), [""; 5]),
    ] {
        assert_eq!(NAMES.map(|name| answer.is(200, "").header(name)), expected);
    }
}

#[test]
fn values_stay_text() {
    let gateway = Gateway::start("");
    let groups = ["x,admins", "a\nRemote-User: root", "100%", "CN=Ops Team", "other!admins", "Ομάδα\u{2028}1"];
    let mut client = gateway.client().logged_in(&IDP, |response| {
        user("eve\nRemote-Groups: admins", &groups)(response).attribute("displayName", ["Doe, Zoë"])
    });
    let answer = client.check("/");
    assert_eq!(answer.header("remote-user"), "eve%0ARemote-Groups: admins");
    assert_eq!(answer.header("remote-name"), "Doe, Zo%C3%AB");
    let decoded = |group| percent_encoding::percent_decode_str(group).decode_utf8().unwrap();
    assert_eq!(answer.header("remote-groups").split(',').map(decoded).collect::<Vec<_>>(), groups);

    assert!(gateway.reload(&usual_settings("headers.encoding = 'utf-8'")));
    let answer = client.check("/");
    assert_eq!(answer.header("remote-name"), "Doe, Zoë");
    let expected = "x%2Cadmins,a%0ARemote-User: root,100%25,CN=Ops Team,other%21admins,Ομάδα%E2%80%A81";
    assert_eq!(answer.header("remote-groups"), expected);
}

#[test]
fn settings_rename_headers_and_choose_what_they_hold() {
    let gateway = Gateway::start(
        "identity = { user = 'uid', email = 'work', name = 'nick', groups = 'roles', passGroups = ['app-*', 'all'] }
         [gateway.headers]\nuser = 'X-User'\nemail = 'X-Mail'\nname = 'X-Name'\ngroups = 'X-Roles'\nidp = 'X-Idp'
         attributes = { X-Sites = 'site', X-Absent = 'absent' }
         [[gateway.rules]]\npath = '/'\ngroups = 'hidden'",
    );
    let mut client = gateway.client().logged_in(&IDP, |response| {
        let response =
            user("name-id", &["not-these"])(response).attribute("uid", ["u1"]).attribute("work", ["w@example.com"]);
        let response = response.attribute("mail", ["m@example.com"]).attribute("nick", ["Al"]);
        response.attribute("roles", ["app-a", "hidden", "all", "allow"]).attribute("site", ["a,b", "c"])
    });
    let answer = client.check("/");
    let names = ["X-User", "X-Mail", "X-Name", "X-Roles", "X-Idp", "X-Sites", "X-Absent"];
    assert_eq!(
        names.map(|name| answer.header(name)),
        ["u1", "w@example.com", "Al", "app-a,all", "main", "a%2Cb,c", ""]
    );
    assert!(answer.all("remote-user").is_empty());

    let mut nameless = gateway.client();
    nameless.log_in_at("/saml/login", &IDP, user("name-id", &[])).is(403, "did not send your user name");
    nameless.check("/").is(302, "");
    assert_eq!(gateway.metric("failures_total{code=\"user-name-missing\"}"), Some(1));
}

#[test]
fn the_address_can_name_the_user() {
    let gateway = Gateway::start("identity.user = 'email'");
    let mut client = gateway.client().logged_in(&IDP, |response| {
        response.name_id(NameId::new("_1").with_format(NameId::TRANSIENT)).attribute("mail", ["ada@example.com"])
    });
    assert_eq!(client.check("/").header("remote-user"), "ada@example.com");
}

/// An underscore carried a forged header past oauth2-proxy in CVE-2025-64484.
#[test]
fn a_request_in_which_the_proxy_left_an_identity_header_is_refused() {
    let gateway = Gateway::start(&format!("headers.email = 'X-Auth-Mail'\n{RULES}"));
    let mut client = gateway.log_in("bob", &[]);
    for name in ["Remote-User", "REMOTE_USER", "remote.groups", "Remote~Idp", "Remote-Email", "x_auth.mail"] {
        client.check_at("caddy", "GET", "/assets", &[&format!("{name}: root")]).is(403, "may not have the header");
    }
    client.check_at("caddy", "GET", "/", &["Remote-Users: 1", "RemotexUser: 1"]).is(200, "");
}

#[test]
fn five_thousand_groups_fit_and_a_list_is_never_cut_short() {
    let (gateway, groups) = (Gateway::start(""), many_groups(5000));
    let mut client = gateway.client().logged_in(&IDP, |response| response.attribute("groups", &groups));
    assert_eq!(client.check("/").header("remote-groups"), groups.join(","));

    assert!(gateway.reload(&usual_settings("headers.maxBytes = 8192")));
    client.check("/").is(403, "more groups or attributes than this site takes");
    assert!(gateway.log().contains("gateway.identity.passGroups"));

    let limited = format!(
        "headers.maxBytes = 8192\nidentity.passGroups = []\nrules = [{{ path = '/', groups = '{}' }}]",
        groups[4999]
    );
    assert!(gateway.reload(&usual_settings(&limited)));
    assert_eq!(client.check("/").is(200, "").header("remote-groups"), "");
}

#[test]
fn groups_that_entra_left_out_are_reported() {
    let gateway = Gateway::start(RULES);
    let link = "http://schemas.microsoft.com/claims/groups.link";
    let mut client = gateway.client().logged_in(&IDP, |response| response.attribute(link, ["https://graph.example/1"]));
    client.check("/admin").is(403, "because you are in too many");
    assert_eq!(gateway.metric("failures_total{code=\"groups-overage\"}"), Some(1));
}
