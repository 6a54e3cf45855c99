//! The sessions of the quick start, in one of the library's own stores.

use std::time::Duration;

use samlproof::MemoryStore;
use samlproof::store::{SessionEntry, SessionKey, SessionStore};

use super::logout::deliver;
use super::site::{SECRET, Site, Visitor, pages};
use crate::support::{SLO, USER, now};

const COOKIE: &str = "__Host-samlproof";

fn site_with(store: &MemoryStore) -> Site {
    let mut site = Site::new();
    site.app = site.saml.mount_with(pages(), site.saml.sessions(store.clone()));
    site
}

#[tokio::test]
async fn each_login_has_a_new_id_and_either_side_ends_it() {
    let (site, mut visitor) = (site_with(&MemoryStore::new()), Visitor::default());
    let page = visitor.log_in(&site, |response| response).await;
    let cookie = page.set_cookies().into_iter().find(|cookie| cookie.starts_with(&format!("{COOKIE}="))).unwrap();
    assert_eq!(cookie.split_once("; ").unwrap().1, "Path=/; HttpOnly; SameSite=Lax; Secure");

    let mut first = visitor.clone();
    visitor.log_in(&site, |response| response).await.location();
    assert_eq!([first.name(&site).await, visitor.name(&site).await], ["nobody", USER]);

    let mut copy = visitor.clone();
    visitor.post(&site, "/logout").await.location();
    assert!(!visitor.cookies.contains_key(COOKIE));
    assert_eq!(copy.name(&site).await, "nobody");

    visitor.log_in(&site, |response| response).await.location();
    deliver(&site, site.idp.logout_request(SLO, &samlproof::NameId::new(USER)).unwrap()).await;
    assert_eq!(visitor.name(&site).await, "nobody");
}

#[tokio::test]
async fn the_store_is_bounded_and_expired_sessions_make_room() {
    let site = site_with(&MemoryStore::with_capacity(8));
    let mut pages = Vec::new();
    for _ in 0..30 {
        pages.push(Visitor::default().log_in(&site, |response| response).await);
    }
    assert_eq!((pages[0].location(), pages[29].failure()), ("/", (503, "sessions-unavailable")));
    site.clock.advance(8 * 3600 + 60);
    assert_eq!(Visitor::signed_in(&site, |response| response).await.name(&site).await, USER);
}

#[tokio::test]
async fn a_cookie_and_a_record_of_format_1_open() {
    let (store, id) = (MemoryStore::new(), "0123456789abcdef".repeat(4));
    let (data, end) = (include_str!("fixtures/session-1.json"), now() + Duration::from_secs(3600));
    store.create_session(&SessionEntry::new(SessionKey::new(&id), data, now(), end)).await.unwrap();
    assert_eq!(Visitor { cookies: [(COOKIE.into(), id)].into() }.name(&site_with(&store)).await, USER);
}

#[tokio::test]
async fn use_keeps_a_session_until_its_lifetime_and_idleness_ends_it_sooner() {
    let mut site = Site::new();
    let sessions = site.saml.sessions(MemoryStore::new()).idle_timeout(Duration::from_secs(3600));
    site.app = site.saml.mount_with(pages(), sessions);
    let mut idle = Visitor::signed_in(&site, |response| response).await;
    let mut busy = Visitor::signed_in(&site, |response| response).await;
    for step in 1..=9 {
        site.clock.advance(3000);
        assert_eq!(busy.name(&site).await, USER, "step {step}");
        if step == 2 {
            assert_eq!(idle.name(&site).await, "nobody");
        }
    }
    site.clock.advance(3000);
    assert_eq!(busy.name(&site).await, "nobody");
}

#[tokio::test]
async fn a_sealed_record_shows_no_user_and_cannot_be_forged() {
    let store = MemoryStore::new();
    let with_secrets = |site: &Site, secrets: &[&str]| {
        let mut site = site.node(|saml| saml.cookie_secrets(secrets));
        site.app = site.saml.mount_with(pages(), site.saml.sessions(store.clone()).sealed());
        site
    };
    let site = with_secrets(&Site::new(), &[SECRET]);
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    let record = store.load_session(&SessionKey::new(&visitor.cookies[COOKIE]), now()).await.unwrap().unwrap();
    assert!(!String::from_utf8_lossy(record.data()).contains("example.com"));

    let unsealed = include_str!("fixtures/session-1.json").as_bytes();
    for (digit, data) in [("0", record.data()), ("1", unsealed)] {
        let id = digit.repeat(64);
        store.create_session(&SessionEntry::new(SessionKey::new(&id), data, now(), record.deadline())).await.unwrap();
        assert_eq!(Visitor { cookies: [(COOKIE.into(), id)].into() }.name(&site).await, "nobody");
    }
    let new = "n".repeat(32);
    assert_eq!(visitor.name(&with_secrets(&site, &[&new, SECRET])).await, USER);
    assert_eq!(visitor.name(&with_secrets(&site, &[&new])).await, "nobody");
}
