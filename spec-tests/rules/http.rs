//! The rows of the web layer and the gateway, which concern an HTTP request and not a message.

use samlproof::Code;

use super::pick;
use crate::gateway::support::client::{Answer, Client, user};
use crate::gateway::support::gateway::{Gateway, IDP, RULES, folder, usual_settings};

/// Each makes one request, which must get the code if the flag is true.
type Case = (Code, fn(&Gateway, bool) -> Answer);

const CASES: &[Case] = &[
    (Code::RequestInvalid, |at, bad| {
        at.client().get(pick(bad, "/saml/login?return_to=/", "/saml/login?return_to=//a"))
    }),
    (Code::MethodNotAllowed, |at, bad| at.client().send(pick(bad, "GET", "POST"), "/saml/metadata", &[], "")),
    (Code::LogoutCrossOrigin, |at, bad| {
        let site = pick(bad, "Sec-Fetch-Site: same-origin", "Sec-Fetch-Site: cross-site");
        at.client().send("POST", "/saml/logout", &[site], "")
    }),
    (Code::SessionsUnavailable, |at, bad| {
        let mut client = logged_in(at, &["admins"]);
        if bad {
            let database = rusqlite::Connection::open(at.folder.path().join("data/store.sqlite")).unwrap();
            database.execute("UPDATE session SET data = x'02'", ()).unwrap();
        }
        client.check("/admin")
    }),
    (Code::SpFailed, |at, bad| at.client().get(pick(bad, "/saml/login?idp=main", "/saml/login?idp=no-sso"))),
    (Code::Malformed, |at, bad| at.client().check_at("caddy", pick(bad, "GET", ""), "/assets", &[])),
    (Code::UnknownHost, |at, bad| Client::new(at.port, pick(bad, "app.example.com", "a.example")).check("/assets")),
    (Code::ForgedHeader, |at, bad| {
        at.client().check_at("caddy", "GET", "/assets", &[pick(bad, "Remote-Other: a", "Remote_User: a")])
    }),
    (Code::NoRule, |at, bad| at.client().check(pick(bad, "/assets", "/elsewhere"))),
    (Code::LoginNeeded, |at, bad| at.client().check_at("caddy", "POST", pick(bad, "/assets", "/admin"), &[])),
    (Code::NotAllowed, |at, bad| logged_in(at, &[pick(bad, "admins", "staff")]).check("/admin")),
    (Code::HeadersTooLarge, |at, bad| logged_in(at, &["admins", &"g".repeat(pick(bad, 1, 2000))]).check("/admin")),
    (Code::UserNameMissing, |at, bad| {
        at.client().log_in_at("/saml/login?idp=main", &IDP, user(pick(bad, "ada", ""), &[]))
    }),
];

pub(super) fn covered() -> Vec<Code> {
    // These need more than one request. `gateway/server.rs`, `headers.rs` and `neighbours.rs` have their tests.
    CASES.iter().map(|(code, _)| *code).chain([Code::Busy, Code::GroupsOverage, Code::TooManyLogins]).collect()
}

fn logged_in(gateway: &Gateway, groups: &[&str]) -> Client {
    let mut client = gateway.client();
    client.log_in_at("/saml/login?idp=main", &IDP, user("ada", groups)).is(303, "");
    client
}

#[test]
fn each_code_has_an_accepting_and_a_refusing_case() {
    let rules = RULES.replace("path = '/'", "path = '/home'");
    let section = format!(
        "headers.maxBytes = 1024\n{rules}\n\
         [[gateway.idps]]\nkey = 'no-sso'\nentityId = 'urn:no-sso'\nx509cert = {{ file = 'certs/sp.crt' }}\n\
         [security]\nwantNameId = false"
    );
    let gateway = Gateway::in_folder(folder(), &usual_settings(&section));
    for (code, case) in CASES {
        let count = || {
            let counted = ["failures_total{code", "checks_total{outcome"];
            counted.iter().filter_map(|metric| gateway.metric(&format!("{metric}=\"{code}\"}}"))).sum::<u64>()
        };
        let accepted = case(&gateway, false);
        assert!(accepted.status < 400 && count() == 0, "{code}: {accepted:?}");
        let refused = case(&gateway, true);
        assert_eq!((refused.status, count()), (code.http_status().as_u16(), 1), "{code}: {refused:?}");
    }
}
