//! A logout holds whatever fails, and ends nothing else. `session_model` mixes these cases at random.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::routing::get;
use http::header::SET_COOKIE;
use http::{HeaderMap, HeaderValue, Request};
use samlproof::tenants::Registry;
use samlproof::web::{SamlBuilder, User};
use samlproof::{MemoryStore, NameId, Status};

use super::failing::{Failing, Failure};
use super::logout::{answer_in, deliver, logout_of, without_single_logout, xml_in};
use super::site::{ORIGIN, Page, SESSION_COOKIE, Site, Visitor, pages};
use crate::support::{SLO, USER, World, now};

/// A node whose sessions and logouts are in `store`.
fn node(world: World, store: &Failing, options: impl FnOnce(SamlBuilder) -> SamlBuilder) -> Site {
    let mut site = Site::with(world, |saml| options(saml.store(store.clone())));
    site.app = site.saml.mount_with(pages(), site.saml.sessions(store.clone()));
    site
}

fn new_store() -> Failing {
    Failing::new(MemoryStore::new())
}

#[tokio::test]
async fn while_the_store_is_down_the_browser_is_logged_out_and_is_told_what_is_missing() {
    for (in_tower, by_idp) in [(false, false), (false, true), (true, false), (true, true)] {
        let store = new_store();
        let mut site = node(World::new(), &store, |saml| saml.on_failure(|_| None));
        if in_tower {
            site.app = site.saml.mount(pages()).layer(site.saml.session_layer(store.clone()));
        }
        let mut visitor = Visitor::signed_in(&site, |response| response).await;
        store.fail(Some(Failure::OUTAGE));
        if by_idp {
            let page = visitor.carry(&site, &logout_of(&site, USER).finish().unwrap()).await;
            assert!(answer_in(&page).contains(Status::RESPONDER));
        } else {
            let page = visitor.post(&site, "/logout").await;
            assert!(page.status == 503 && page.body.contains("The logout is not complete"), "{page:?}");
        }
        assert!(!visitor.cookies.contains_key(SESSION_COOKIE) && !visitor.cookies.contains_key("__Host-samlproof"));
        store.fail(None);
        assert_eq!(visitor.name(&site).await, "nobody");
        visitor.log_in(&site, |response| response).await.location();
        assert_eq!(visitor.name(&site).await, USER);
    }
}

#[tokio::test]
async fn a_store_that_takes_no_writes_still_lets_the_user_go_on_to_the_idp() {
    let store = new_store();
    let site = node(World::new(), &store, |saml| saml.on_failure(|_| None));
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    store.fail(Some(Failure { after: 1, ..Failure::OUTAGE }));
    let page = visitor.post(&site, "/logout").await;
    assert!(page.status == 503 && page.body.contains("href=\"https://idp.example.com/slo?SAMLRequest="), "{page:?}");
}

#[tokio::test]
async fn the_idp_can_try_again_after_a_failure_but_nobody_can_replay_its_request() {
    let store = new_store();
    let site = node(World::new(), &store, |saml| saml);
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    let request = logout_of(&site, USER).finish().unwrap();
    store.fail(Some(Failure { after: 1, ..Failure::OUTAGE }));
    assert!(answer_in(&Visitor::default().carry(&site, &request).await).contains(Status::RESPONDER));
    store.fail(None);
    assert!(answer_in(&Visitor::default().carry(&site, &request).await).contains(Status::SUCCESS));
    assert_eq!(visitor.name(&site).await, "nobody");

    visitor.log_in(&site, |response| response).await;
    assert_eq!(visitor.carry(&site, &request).await.failure(), (400, "replayed"));
    assert_eq!(visitor.name(&site).await, USER);
}

#[tokio::test]
async fn logins_that_fill_the_replay_quota_do_not_stop_a_logout() {
    let site = Site::with(World::new(), |saml| saml.store(MemoryStore::new().with_idp_quota(4)));
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    while Visitor::default().log_in(&site, |response| response).await.status == 303 {}
    deliver(&site, logout_of(&site, USER)).await;
    assert_eq!(visitor.name(&site).await, "nobody");
}

#[tokio::test]
async fn no_change_of_settings_revives_a_session() {
    let store = new_store();
    let usual = node(World::new(), &store, |saml| saml);
    let brief = node(World::new(), &store, |saml| saml.session_lifetime(Duration::from_secs(60)));
    let (mut one, mut other) = (Visitor::signed_in(&usual, |r| r).await, Visitor::signed_in(&usual, |r| r).await);
    deliver(&brief, logout_of(&brief, USER)).await;
    assert_eq!(one.name(&node(without_single_logout(), &store, |saml| saml)).await, "nobody");

    usual.clock.advance(7 * 3600);
    // The store drops expired records when it writes.
    deliver(&usual, logout_of(&usual, "other")).await;
    assert_eq!(other.name(&usual).await, "nobody");
}

#[tokio::test]
async fn the_order_of_a_login_and_a_logout_does_not_depend_on_the_nodes_clocks() {
    let store = new_store();
    let [slow, mut fast] = [(); 2].map(|()| node(World::new(), &store, |saml| saml));
    fast.clock.advance(45);
    fast.idp = slow.idp.clone();
    for (logs_in, logs_out) in [(&slow, &fast), (&fast, &slow), (&slow, &fast), (&slow, &slow)] {
        let mut visitor = Visitor::signed_in(logs_in, |response| response).await;
        assert_eq!([visitor.name(&slow).await, visitor.name(&fast).await], [USER; 2]);
        deliver(logs_out, logout_of(logs_out, USER)).await;
        assert_eq!(visitor.name(logs_in).await, "nobody");
    }
}

#[tokio::test]
async fn ending_all_sessions_of_an_idp_spares_later_logins_and_other_idps() {
    let store = Failing::new(MemoryStore::new().with_idp_quota(8));
    let [one, other] = [(); 2].map(|()| node(World::new(), &store, |saml| saml));
    let twin = node(World::new().trust(|idp| idp.key("twin")), &store, |saml| saml);
    let mut stays = Visitor::signed_in(&twin, |response| response).await;
    for _ in 0..2 {
        let mut named = Visitor::signed_in(&one, |response| response).await;
        let mut second = Visitor::signed_in(&other, |response| response.name_id(NameId::new("second"))).await;
        assert_eq!([named.name(&other).await, second.name(&one).await], [USER, "second"]);
        other.saml.end_all_sessions(one.idp.entity_id()).await.unwrap();
        assert_eq!([named.name(&one).await, second.name(&one).await], ["nobody"; 2]);
    }
    assert_eq!(stays.name(&twin).await, USER);
}

fn asks_to_reauthenticate(started: &Page) -> bool {
    xml_in(started).contains("ForceAuthn=\"true\"")
}

#[tokio::test]
async fn the_next_login_asks_the_idp_for_its_form_unless_it_has_confirmed_the_logout() {
    let site = Site::new();
    for (status, says) in [(Status::SUCCESS, "has logged you out too"), (Status::RESPONDER, "may still be logged in")] {
        let mut visitor = Visitor::signed_in(&site, |response| response).await;
        let started = visitor.post(&site, "/logout").await;
        assert!(asks_to_reauthenticate(&visitor.clone().get(&site, "/login").await));
        let answer = site.idp.logout_response(SLO, started.message()).unwrap().status(status, None);
        let back = visitor.carry(&site, &answer.finish().unwrap()).await;
        assert!(visitor.get(&site, back.location()).await.body.contains(says));
        assert_eq!(asks_to_reauthenticate(&visitor.get(&site, "/login").await), status != Status::SUCCESS);

        visitor.log_in(&site, |response| response).await.location();
        assert!(!asks_to_reauthenticate(&visitor.get(&site, "/login").await));
        // Anyone can link to that page, and Back leads there.
        assert!(visitor.get(&site, back.location()).await.body.contains("Log out?"));
    }
}

#[tokio::test]
async fn a_logout_that_failed_is_tried_again_at_a_reload_and_at_the_next_login() {
    for by_login in [false, true] {
        let store = new_store();
        let site = node(World::new(), &store, |saml| saml);
        let mut visitor = Visitor::signed_in(&site, |response| response).await;
        let mut copy = visitor.clone();
        store.fail(Some(Failure::OUTAGE));
        assert_eq!(
            [visitor.post(&site, "/logout").await.status, visitor.post(&site, "/logout").await.status],
            [503; 2]
        );
        store.fail(None);
        assert_eq!(copy.name(&site).await, USER);
        match by_login {
            true => assert_eq!(visitor.log_in(&site, |response| response).await.location(), "/"),
            false => assert!(visitor.post(&site, "/logout").await.location().contains("SAMLRequest=")),
        }
        assert_eq!(copy.name(&site).await, "nobody");
        assert!(!visitor.cookies.keys().any(|name| name.contains("unfinished")));
    }
}

#[tokio::test]
async fn a_login_from_before_the_logout_cannot_be_finished() {
    let site = Site::with(without_single_logout(), |saml| saml);
    let mut visitor = Visitor::default();
    let in_another_tab = visitor.response(&site, |response| response).await;
    visitor.log_in(&site, |response| response).await.location();
    visitor.post(&site, "/logout").await.location();
    assert_eq!(visitor.carry(&site, &in_another_tab).await.failure(), (400, "in-response-to-unexpected"));
}

#[tokio::test]
async fn no_link_keeps_the_idp_from_being_told_or_claims_that_it_was() {
    let site = Site::new();
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    assert!(visitor.post(&site, "/logout?return_to=//other.example").await.location().contains("SAMLRequest="));
    let mut stranger = Visitor::default();
    assert!(stranger.get(&site, "/logout?done=everywhere").await.body.contains("may still be logged in"));
    assert!(asks_to_reauthenticate(&stranger.get(&site, "/login").await));
}

/// Follows a redirect as a browser does that has been told to drop its cookies.
async fn follow_with_no_cookies(visitor: &mut Visitor, site: &Site, page: &Page) -> Page {
    assert!(page.headers.get_all("clear-site-data").iter().any(|it| it.to_str().unwrap().contains("cookies")));
    visitor.cookies.clear();
    visitor.get(site, page.location()).await
}

#[tokio::test]
async fn the_notes_outlast_the_clearing_and_a_login_at_one_idp_settles_nothing_at_another() {
    let world = World::new();
    let other = world.idp.settings().key("other").build().unwrap();
    let site = Site::with(world, |saml| saml.clear_site_data().idps(Registry::from_iter([other])));
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    let started = visitor.post(&site, "/logout").await;
    let answer = site.idp.logout_response(SLO, started.message()).unwrap().status(Status::RESPONDER, None);
    let page = visitor.carry(&site, &answer.finish().unwrap()).await;
    follow_with_no_cookies(&mut visitor, &site, &page).await;

    // The last user is still known, in case a late answer has set one of their cookies again.
    let started = visitor.get(&site, "/login?idp=other").await;
    let page = visitor.carry(&site, &site.answer(&started).finish().unwrap()).await;
    let started = follow_with_no_cookies(&mut visitor, &site, &page).await;
    assert!(!asks_to_reauthenticate(&started));
    visitor.carry(&site, &site.answer(&started).finish().unwrap()).await;
    assert_eq!(visitor.name(&site).await, USER);
    assert!(asks_to_reauthenticate(&visitor.get(&site, "/login").await));
}

#[tokio::test]
async fn the_application_can_have_a_page_of_its_own() {
    let site = Site::with(without_single_logout(), |saml| saml.after_logout("/bye"));
    assert_eq!(Visitor::default().post(&site, "/logout").await.location(), "/bye");
    let elsewhere = samlproof::web::Saml::builder(World::new().sp).after_logout("https://other.example/").build();
    assert!(elsewhere.unwrap_err().to_string().contains("after_logout"));
}

#[tokio::test]
async fn the_hook_hears_of_each_logout_and_adds_its_headers() {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let events = heard.clone();
    let site = Site::with(World::new(), |saml| {
        saml.on_logout(move |event| {
            let name = event.name_id().map_or("", |name| name.value());
            let told = format!("{} {name} {:?} {}", event.is_by_idp(), event.session_indexes(), event.user().is_some());
            events.lock().unwrap().push(told);
            async { HeaderMap::from_iter([(SET_COOKIE, HeaderValue::from_static("cart=; Max-Age=0"))]) }
        })
    });
    let mut visitor = Visitor::signed_in(&site, |response| response.session_index("a")).await;
    visitor.cookies.insert("cart".into(), "full".into());
    visitor.send(&site, Request::post("/logout").header("origin", "https://other.example"), "").await;
    visitor.carry(&site, &logout_of(&site, USER).unsigned().finish().unwrap()).await;
    assert!(heard.lock().unwrap().is_empty());

    visitor.post(&site, "/logout").await;
    assert!(!visitor.cookies.contains_key("cart"));
    deliver(&site, logout_of(&site, "other")).await;
    assert_eq!(*heard.lock().unwrap(), [format!("false {USER} [\"a\"] true"), "true other [] false".into()]);
}

#[tokio::test]
async fn an_answer_for_a_user_stays_out_of_caches_and_any_other_is_left_alone() {
    let caching = |page: Page| Vec::from_iter(page.headers.get_all("cache-control").iter().cloned());
    for is_kept in [false, true] {
        let mut site = Site::with(World::new(), |saml| if is_kept { saml.keep_cache_headers() } else { saml });
        let own = [("cache-control", "max-age=60")];
        let app = pages().route("/logo", get(async move || own)).route("/own", get(async move |_: User| own));
        site.app = site.saml.mount_with(app, site.saml.sessions(MemoryStore::new()));
        let mut visitor = Visitor::signed_in(&site, |response| response).await;
        assert_eq!(caching(visitor.get(&site, "/logo").await), ["max-age=60"]);
        let script = visitor.send(&site, Request::get("/own").header("sec-fetch-dest", "script"), "").await;
        let answers = [visitor.get(&site, "/own").await, script].map(caching);
        match is_kept {
            true => assert_eq!(answers, [["max-age=60"]; 2]),
            false => assert_eq!(answers, [["max-age=60", "no-store"], ["max-age=60", "private, no-cache"]]),
        }
    }
}

#[tokio::test]
async fn another_user_s_login_starts_over_once_with_a_clean_browser() {
    let site = Site::with(World::new(), SamlBuilder::clear_site_data);
    let clears = |page: &Page| page.headers.get_all("clear-site-data").iter().any(|it| it.len() > "\"cache\"".len());
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    assert!(!clears(&visitor.log_in(&site, |response| response).await));

    let next = |response: samlproof::test_idp::TestResponse| response.name_id(NameId::new("next"));
    let page = visitor.log_in(&site, next).await;
    assert!(clears(&page) && page.location().starts_with(&format!("{ORIGIN}/login?")), "{page:?}");
    // This visitor ignores the header, and must not go round for ever.
    assert_eq!(visitor.log_in(&site, next).await.location(), "/");
    assert_eq!(visitor.name(&site).await, "next");
}

#[tokio::test]
async fn the_notes_and_records_of_format_1_still_count() {
    use samlproof::store::{LogoutEntry, LogoutStore, LogoutTimes, SessionEntry, SessionKey, SessionStore};

    let fixture: serde_json::Value = serde_json::from_str(include_str!("fixtures/logout-1.json")).unwrap();
    let text = |name: &str| fixture[name].as_str().unwrap().to_owned();
    let (store, id, day) = (new_store(), "0".repeat(64), Duration::from_secs(86_400));
    let site = node(World::new(), &store, SamlBuilder::clear_site_data);
    let restore = async || {
        let entry = SessionEntry::new(SessionKey::new(&id), text("session"), now(), now() + day);
        store.create_session(&entry).await.unwrap();
    };
    let with = |notes: &[&str]| {
        let notes = notes.iter().map(|note| text(note).split_once('=').map(|(a, b)| (a.into(), b.into())).unwrap());
        Visitor { cookies: notes.chain([("__Host-samlproof".into(), id.clone())]).collect() }
    };
    assert!(asks_to_reauthenticate(&with(&["reauthenticate"]).get(&site, "/login").await));
    assert_eq!(with(&["last user"]).log_in(&site, |response| response).await.location(), "/");
    assert_ne!(with(&["last user"]).log_in(&site, |it| it.name_id(NameId::new("next"))).await.location(), "/");

    restore().await;
    for (received, name) in [(fixture["last logout"].as_i64().unwrap(), USER), (i64::MAX / 2, "nobody")] {
        let entry = LogoutEntry::new(vec![text("key of the IdP")], LogoutTimes { issued: 0, received }, now(), day);
        store.record_logout(&entry).await.unwrap();
        assert_eq!(with(&[]).name(&site).await, name);
    }
    let (store, site) = (new_store(), Site::new());
    let site = Site { app: site.saml.mount_with(pages(), site.saml.sessions(store.clone())), ..site };
    store.create_session(&SessionEntry::new(SessionKey::new(&id), text("session"), now(), now() + day)).await.unwrap();
    assert_eq!([with(&[]).name(&site).await, with(&["logged out"]).name(&site).await], [USER, "nobody"]);
}
