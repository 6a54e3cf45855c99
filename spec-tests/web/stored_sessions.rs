//! The sessions of the quick start, in one of the library's own stores.

use samlproof::MemoryStore;
use samlproof::store::{SessionEntry, SessionKey, SessionStore};

use super::logout::deliver;
use super::site::{Site, Visitor, pages};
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
    let (data, end) = (include_str!("fixtures/session-1.json"), now() + std::time::Duration::from_secs(3600));
    store.create_session(&SessionEntry::new(SessionKey::new(&id), data, now(), end)).await.unwrap();
    assert_eq!(Visitor { cookies: [(COOKIE.into(), id)].into() }.name(&site_with(&store)).await, USER);
}
