//! No IdP can choose whose users it speaks for, or keep the others from working.

use std::time::{Duration, SystemTime};

use samlproof::test_idp::TestIdp;

use super::support::client::{Client, user};
use super::support::gateway::{Gateway, IDP, RULES, folder, idp, usual_settings};
use super::support::wait_until;
use crate::support::cli::samlproof;
use crate::tenants::publisher::{Publisher, ok, reply, silence};

const ACME: &str = "[[gateway.idps]]\nkey = 'acme'\nmetadataFile = 'acme.xml'\n";
const MAIN: &str = "[idp]\nmetadataFile = 'idp.xml'\nkey = 'main'\n";

fn fetched(publisher: &Publisher) -> String {
    format!("metadataUrl = '{}'\nmetadataAllowAddresses = ['127.0.0.1/32']\n", publisher.url())
}

fn publishing(idp: &TestIdp) -> Publisher {
    Publisher::new(ok(idp.metadata().unwrap()))
}

fn logged_in(gateway: &Gateway, key: &str, idp: &TestIdp) -> Client {
    let mut client = gateway.client();
    client.log_in_at(&format!("/saml/login?idp={key}"), idp, user("ada", &["admins"])).is(303, "");
    client
}

fn name_at(gateway: &Gateway, client: &Client) -> String {
    gateway.visited_by(client).check("/").is(200, "").header("remote-user").into()
}

/// The section of a federation with one member, whose certificate goes into `federation.crt`.
fn federation(folder: &crate::support::program::Folder, member: &TestIdp) -> (Publisher, String) {
    let (signer, end) = (idp("federation"), SystemTime::now() + Duration::from_secs(86_400));
    folder.file("federation.crt", signer.certificate().to_pem());
    let publisher = Publisher::new(ok(signer.sign_aggregate(&member.metadata().unwrap(), Some(end)).unwrap()));
    let section =
        format!("[gateway.federation]\n{}metadataSignedBy = {{ file = 'federation.crt' }}\n", fetched(&publisher));
    (publisher, section)
}

#[test]
fn a_tenant_keeps_its_first_entity_id_through_a_reload_and_a_restart() {
    let (tenant, member, folder) = (idp("tenant"), idp("member"), folder());
    let (publisher, (_aggregate, federation)) = (publishing(&tenant), federation(&folder, &member));
    let settings = usual_settings(&format!("[[gateway.idps]]\n{}{federation}", fetched(&publisher)));
    let mut gateway = Gateway::in_folder(folder, &settings);
    gateway.run("doctor").says(1, &["gateway.idps[0].entityId"]);
    let ada = logged_in(&gateway, tenant.entity_id(), &tenant);

    for claimed in [member.entity_id(), IDP.entity_id(), "main", "https://new.example"] {
        let impostor = tenant.clone().with_entity_id(claimed);
        publisher.serve(ok(impostor.metadata().unwrap()));
        assert!(gateway.reload(&settings));
        gateway.restart();
        assert_eq!(gateway.metric("idp_left_out{idp=\"gateway.idps[0]\"}"), Some(1));
        gateway
            .client()
            .log_in_at(&format!("/saml/login?entityID={}", member.entity_id()), &impostor, |it| it)
            .is(400, "");
        assert_eq!(
            name_at(&gateway, &logged_in(&gateway, member.entity_id(), &member)),
            format!("{}!ada", member.entity_id())
        );
    }
    assert!(gateway.log().contains("set its entityId"));
    publisher.serve(ok(tenant.metadata().unwrap()));
    assert!(gateway.reload(&settings));
    assert_eq!(name_at(&gateway, &ada), format!("{}!ada", tenant.entity_id()));
}

#[test]
fn a_first_claim_to_another_s_name_gets_nothing() {
    let member = idp("member");
    for (claimed, key) in [(member.entity_id(), ""), (member.entity_id(), "key = 'own'"), ("main", ""), ("MAIN", "")] {
        let (impostor, folder) = (idp("tenant").with_entity_id(claimed), folder());
        let (publisher, (_aggregate, federation)) = (publishing(&impostor), federation(&folder, &member));
        let settings = usual_settings(&format!("[[gateway.idps]]\n{key}\n{}{federation}", fetched(&publisher)));
        let gateway = Gateway::in_folder(folder, &settings);
        let started = gateway.client().get(&format!("/saml/login?entityID={}", member.entity_id()));
        assert!(started.header("location").starts_with("https://member.example.org/"));
        assert_eq!(name_at(&gateway, &logged_in(&gateway, "main", &IDP)), "ada");
        match key {
            "" => assert_eq!(gateway.metric("idp_left_out"), Some(1), "{claimed}"),
            _ => assert_eq!(name_at(&gateway, &logged_in(&gateway, "own", &impostor)), "own!ada"),
        }
    }
}

#[test]
fn a_tenant_that_is_added_later_can_claim_no_name_that_is_or_was_in_use() {
    let (member, folder) = (idp("member"), folder());
    folder.file("acme.xml", idp("acme").metadata().unwrap());
    let (_aggregate, federation) = federation(&folder, &member);
    let gateway = Gateway::in_folder(folder, &usual_settings(&format!("{ACME}{federation}")));
    let claiming = |entity_id| idp("tenant").with_entity_id(entity_id);
    for (tenant, key) in
        [(member.clone(), "key = 'a'"), (claiming(IDP.entity_id()), "key = 'b'"), (claiming("acme"), "")]
    {
        let publisher = publishing(&tenant);
        assert!(
            gateway.reload(&usual_settings(&format!("[[gateway.idps]]\n{key}\n{}{federation}", fetched(&publisher))))
        );
        assert_eq!(gateway.metric("idp_left_out"), Some(1), "{key}");
        for idp in [&member, &IDP] {
            gateway.client().log_in_at(&format!("/saml/login?entityID={}", idp.entity_id()), idp, |it| it).is(303, "");
        }
    }
}

#[test]
fn a_member_that_an_earlier_release_served_under_a_key_keeps_its_users_names() {
    let (member, folder) = (idp("member"), folder());
    let (publisher, (_aggregate, federation)) = (publishing(&member), federation(&folder, &member));
    let settings = usual_settings(&format!("[[gateway.idps]]\nkey = 'uni'\n{}{federation}", fetched(&publisher)));
    let mut gateway = Gateway::in_folder(folder, &settings);
    gateway.restart();
    let mut ada = gateway.client();
    ada.log_in_at(&format!("/saml/login?entityID={}", member.entity_id()), &member, user("ada", &[])).is(303, "");
    assert_eq!(name_at(&gateway, &ada), "uni!ada");
}

#[test]
fn while_the_main_idp_is_left_out_no_other_has_its_names_or_its_rules() {
    let (twin, folder) = (idp("twin").with_entity_id(IDP.entity_id()), folder());
    let (_aggregate, federation) = federation(&folder, &twin);
    let with_main = |keys: &str, more: &str| {
        usual_settings(&format!("{RULES}{more}{federation}")).replace(MAIN, &format!("[idp]\n{keys}\n"))
    };
    let gateway = Gateway::in_folder(folder, &with_main("metadataFile = 'idp.xml'", ""));
    let mut ada = logged_in(&gateway, IDP.entity_id(), &IDP);
    let down = fetched(&Publisher::new(reply("503 Service Unavailable", "")));
    assert!(gateway.reload(&with_main(&down, "")));
    gateway.client().get(&format!("/saml/login?idp={}", IDP.entity_id())).is(400, "");
    assert!(gateway.reload(&with_main(&down, "[[gateway.idps]]\nmetadataFile = 'idp.xml'\n")));
    assert_eq!((name_at(&gateway, &ada), ada.check("/admin").status), (format!("{}!ada", IDP.entity_id()), 403));
}

#[test]
fn no_edit_to_one_idp_renames_another_s_users_unless_main_idp_says_so() {
    let (acme, folder) = (idp("acme"), folder());
    folder.file("acme.xml", acme.metadata().unwrap());
    let both = usual_settings(&format!("{RULES}{ACME}"));
    let gateway = Gateway::in_folder(folder, &both);
    let mut ada = logged_in(&gateway, "acme", &acme);
    let with = |settings: &str, main: &str| settings.replace("[gateway]\n", &format!("[gateway]\nmainIdp = {main}\n"));

    let alone = both.replace(MAIN, "");
    assert!(!gateway.reload(&alone));
    assert_eq!((name_at(&gateway, &ada).as_str(), ada.check("/admin").status), ("acme!ada", 403));
    gateway.run("serve").says(2, &["gateway.mainIdp", "take over the names"]);
    gateway.run("doctor").says(1, &["gateway.mainIdp"]);
    assert!(!gateway.reload(&with(&alone, "false")), "the rule for admins must name its IdP");
    assert!(gateway.reload(&with(&alone.replace("groups =", "idp = 'acme'\ngroups ="), "false")));
    assert_eq!(name_at(&gateway, &ada), "acme!ada");

    assert!(gateway.reload(&with(&alone, "'acme'")) && gateway.reload(&alone));
    assert_eq!((name_at(&gateway, &ada).as_str(), ada.check("/admin").status), ("ada", 200));
    assert!(!gateway.reload(&both));
    assert!(gateway.reload(&with(&both, "'acme'")));
    assert_eq!([name_at(&gateway, &ada), name_at(&gateway, &logged_in(&gateway, "main", &IDP))], ["ada", "main!ada"]);
}

#[test]
fn a_ledger_of_format_1_still_binds() {
    let folder = folder();
    std::fs::create_dir(folder.path().join("data")).unwrap();
    folder.file("data/idps.json", include_str!("fixtures/idps-1.json"));
    folder.file("acme.xml", idp("acme").metadata().unwrap());
    folder.file("settings.toml", usual_settings(ACME).replace(MAIN, ""));
    samlproof(&folder, "serve --settings settings.toml").says(2, &["gateway.mainIdp"]);

    // Its entity ID is known from the ledger alone, since nothing listens there.
    let entry = "[[gateway.idps]]\nmetadataUrl = 'http://127.0.0.1:1/metadata'";
    folder.file("settings.toml", usual_settings(entry));
    let gateway = Gateway::serving(folder);
    gateway.run("end-sessions --idp https://tenant.example --all").says(0, &[]);
    gateway.run("end-sessions --idp https://other.example --all").says(2, &[]);
}

#[test]
fn an_idp_that_is_unreachable_or_stale_is_left_out_and_tried_again() {
    let ([down, hanging, stale, member], folder) = (["down", "hanging", "stale", "member"].map(idp), folder());
    let expired = |idp: &TestIdp| {
        idp.metadata().unwrap().replacen(" entityID=", " validUntil=\"2001-01-01T00:00:00Z\" entityID=", 1)
    };
    folder.file("stale.xml", expired(&stale));
    folder.file("acme.xml", idp("acme").metadata().unwrap());
    let unavailable = || reply("503 Service Unavailable", "");
    let (main, failing, mute) =
        (Publisher::new(unavailable()), Publisher::new(unavailable()), Publisher::new(silence()));
    let (aggregate, federation) = federation(&folder, &member);
    aggregate.serve(unavailable());
    let entries = format!(
        "{ACME}[[gateway.idps]]\nkey = 'down'\n{}[[gateway.idps]]\nkey = 'hanging'\nmetadataTimeout = 600\n{}\
         [[gateway.idps]]\nkey = 'stale'\nmetadataFile = 'stale.xml'\n{federation}",
        fetched(&failing),
        fetched(&mute),
    );
    let settings = usual_settings(&format!("{RULES}{entries}")).replace("metadataFile = 'idp.xml'\n", &fetched(&main));
    let gateway = Gateway::in_folder(folder, &settings);
    let left_out = |name: &str| gateway.metric(&format!("idp_left_out{{idp=\"{name}\"}}")).is_some();
    assert_eq!(
        ["main", "down", "hanging", "stale", "(federation)", "acme"].map(left_out),
        [true, true, true, true, true, false]
    );
    assert_eq!(gateway.metric("metadata_refresh_failing{idp=\"down\"}"), Some(1));
    assert!(gateway.log().contains("an IdP is left out") && gateway.admin("/readyz").status == 200);

    main.serve(ok(IDP.metadata().unwrap()));
    failing.serve(ok(down.metadata().unwrap()));
    gateway.folder.file("stale.xml", stale.metadata().unwrap());
    wait_until("they have arrived", || !["main", "down", "stale"].into_iter().any(left_out));
    let mut clients =
        [("main", &*IDP), ("down", &down), ("stale", &stale)].map(|(key, idp)| logged_in(&gateway, key, idp));
    assert_eq!(clients.each_mut().map(|client| client.check("/admin").status), [200, 403, 403]);

    // A reload keeps the last copy, and however many are asked for, the server that hangs is asked once.
    failing.serve(ok(expired(&hanging)));
    gateway.folder.file("stale.xml", expired(&stale));
    (0..50).for_each(|_| gateway.process.signal("HUP"));
    assert!(gateway.reload(&settings));
    assert!(left_out("stale"));
    assert_eq!((name_at(&gateway, &clients[1]).as_str(), mute.requests().len()), ("down!ada", 1));
}

#[test]
fn a_copy_on_disk_stands_in_for_a_server_that_hangs_and_a_reload_meanwhile_kills_nothing() {
    let (publisher, folder) = (publishing(&IDP), folder());
    let keys = format!("{}metadataCacheFile = 'copy'\nmetadataTimeout = 600\n", fetched(&publisher));
    let mut gateway = Gateway::in_folder(folder, &usual_settings("").replace("metadataFile = 'idp.xml'\n", &keys));
    publisher.serve(silence());
    gateway.restart_and(|process| {
        wait_until("it asks the server", || publisher.requests().len() == 2);
        process.signal("HUP");
    });
    gateway.log_in("ada", &[]).check("/").is(200, "");
    wait_until("it has reloaded", || gateway.metric("reloads_total") == Some(1));
}

#[test]
fn a_link_to_the_chooser_cannot_choose_for_the_user() {
    let folder = folder();
    folder.file("acme.xml", idp("acme").metadata().unwrap());
    let gateway = Gateway::in_folder(folder, &usual_settings(ACME));
    let back =
        crate::support::browser::encode("https://app.example.com/saml/login?idp=evil&entityID=evil&return_to=/a");
    let page = gateway.client().get(&format!("/saml/choose?return={back}"));
    assert!(!page.is(200, "return_to=%2Fa&amp;idp=main").body.contains("evil"));
}
