//! Several IdPs, the chooser, and a federation.

use std::time::{Duration, SystemTime};

use samlproof::test_idp::TestIdp;

use super::support::client::{Client, user};
use super::support::gateway::{Gateway, IDP, RULES, folder, idp, usual_settings};
use super::support::wait_until;
use crate::tenants::publisher::{Publisher, ok};

const ACME: &str = "[[gateway.idps]]\nkey = 'acme'\nmetadataFile = 'acme.xml'\n";

fn with_acme(settings: &str) -> (Gateway, TestIdp) {
    let (folder, acme) = (folder(), idp("acme"));
    folder.file("acme.xml", acme.metadata().unwrap());
    (Gateway::in_folder(folder, &usual_settings(&format!("{settings}\n{ACME}"))), acme)
}

fn log_in(gateway: &Gateway, key: &str, idp: &TestIdp, name: &str, groups: &[&str]) -> Client {
    let mut client = gateway.client();
    client.log_in_at(&format!("/saml/login?idp={key}"), idp, user(name, groups)).is(303, "");
    client
}

/// The address behind the link with this text.
fn link(page: &str, text: &str) -> String {
    let before = page.split_once(&format!("\">{text}</a>")).unwrap_or_else(|| panic!("no {text} in {page}")).0;
    before.rsplit_once('"').unwrap().1.replace("&amp;", "&")
}

#[test]
fn the_chooser_leads_to_the_idp_and_back_to_the_deep_link() {
    let (gateway, acme) = with_acme("");
    let mut client = gateway.client();
    let to_login = client.check("/report?year=2030");
    let to_chooser = client.get(to_login.header("location"));
    let page = client.get(to_chooser.header("location"));
    assert!(link(&page.is(200, "Where do you log in?").body, "main").ends_with("&idp=main"));
    let back = client.log_in_at(&link(&page.body, "acme"), &acme, user("ada", &[]));
    assert_eq!(back.header("location"), "/report?year=2030");

    let page = client.get("/saml/choose?return=https://other.example/&q=%22%3E%3Cscript%3E").body;
    assert!(!page.contains("other.example") && !page.contains("<script>") && page.contains("Nothing was found"));
}

#[test]
fn two_idps_that_send_one_name_are_two_users() {
    let ops = "[[gateway.rules]]\npath = '/ops'\nidp = 'acme'\ngroups = 'admins'
               [[gateway.rules]]\npath = '/ops'\nidp = 'main'\ngroups = 'ops'";
    let (gateway, acme) = with_acme(&format!("{RULES}{ops}"));
    let mut clients = [
        log_in(&gateway, "main", &IDP, "ada", &["admins"]),
        log_in(&gateway, "acme", &acme, "ada", &["admins"]),
        log_in(&gateway, "main", &IDP, "acme!ada", &["ops"]),
    ];
    let told = clients.each_mut().map(|client| {
        let answer = client.check("/");
        ["remote-user", "remote-groups", "remote-idp"].map(|name| answer.header(name)).join(" ")
    });
    assert_eq!(told, ["ada admins main", "acme!ada acme!admins acme", "acme%21ada ops main"]);
    let mut statuses = |path| clients.each_mut().map(|client| client.check(path).status);
    assert_eq!([statuses("/admin"), statuses("/ops")], [[200, 403, 403], [403, 200, 200]]);
    gateway.run("end-sessions --user ada").says(0, &["ended 1 session"]);
    assert_eq!(statuses("/"), [302, 200, 200]);

    assert!(gateway.reload(&usual_settings(&format!("identity.qualify = false\n{ACME}"))));
    assert_eq!(clients[1].check("/").header("remote-user"), "ada");
    gateway.client().log_in_at("/saml/login?idp=main", &acme, user("ada", &[])).is(400, "");
}

#[test]
fn an_idp_that_is_removed_or_replaced_takes_its_sessions_along() {
    let (gateway, acme) = with_acme("");
    let mut clients = [log_in(&gateway, "main", &IDP, "ada", &[]), log_in(&gateway, "acme", &acme, "ada", &[])];
    assert!(gateway.reload(&usual_settings("")));
    assert_eq!(clients.each_mut().map(|client| client.check("/").status), [200, 302]);
    gateway.folder.file("idp.xml", acme.metadata().unwrap());
    assert!(gateway.reload(&usual_settings("")));
    clients[0].check("/").is(302, "");
}

#[test]
fn a_federation_is_searched_and_refreshes_itself() {
    let (signer, members) = (idp("federation"), ["north", "south", "unwanted"].map(idp));
    let aggregate = |members: &[TestIdp]| {
        let entities: String = members.iter().map(|member| member.metadata().unwrap()).collect();
        ok(signer.sign_aggregate(&entities, Some(SystemTime::now() + Duration::from_secs(86_400))).unwrap())
    };
    let (publisher, folder) = (Publisher::new(aggregate(&members)), folder());
    folder.file("federation.crt", signer.certificate().to_pem());
    let [north, south] = [0, 1].map(|index| members[index].entity_id());
    let settings = format!(
        "[gateway.federation]\nmetadataUrl = '{}'\nmetadataSignedBy = {{ file = 'federation.crt' }}
         metadataAllowAddresses = ['127.0.0.1/32']\nmetadataRefresh = {{ shortest = 1, longest = 1 }}
         entityIds = ['{north}', '{south}']",
        publisher.url()
    );
    let gateway = Gateway::in_folder(folder, &usual_settings(&settings));
    let mut client = gateway.client();
    let all = client.get("/saml/choose").body;
    assert!(all.contains(north) && all.contains(south) && !all.contains("unwanted"));
    let found = client.get("/saml/choose?q=NORTH").body;
    assert!(!found.contains(south));
    client.log_in_at(&link(&found, north), &members[0], user("ada", &[])).is(303, "");
    assert_eq!(client.check("/").header("remote-user"), format!("{north}!ada"));
    assert!(gateway.metric("metadata_expiry_timestamp_seconds{idp=\"(federation)\"}").is_some());

    publisher.serve(aggregate(&members[1..]));
    wait_until("the member has left", || client.check("/").status == 302);
    publisher.serve(ok("not metadata"));
    wait_until("the failure shows", || gateway.metric("metadata_refresh_failing") == Some(1));
}
