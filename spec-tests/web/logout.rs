//! Logout, started by either side.

use http::Request;
use samlproof::test_idp::TestLogout;
use samlproof::{Binding, Code, Legacy, Limits, LogoutMessage, MemoryStore, NameId, ServiceProvider, Settings, Status};

use super::site::{ORIGIN, Page, SESSION_COOKIE, Site, Visitor};
use crate::support::{ACS, OTHER_KEY, SLO, SP, USER, World};

pub fn logout_of(site: &Site, name: &str) -> TestLogout {
    site.idp.logout_request(SLO, &NameId::new(name)).unwrap()
}

pub fn without_single_logout() -> World {
    let mut world = World::new();
    world.sp = ServiceProvider::new(Settings::builder(SP, ACS).idp(world.sp.idp().unwrap()).build().unwrap());
    world
}

/// The XML of the LogoutResponse in a redirect.
pub fn answer_in(page: &Page) -> String {
    assert!(matches!(LogoutMessage::decode(page.message(), &Limits::default()), Ok(LogoutMessage::Response(_))));
    xml_in(page)
}

/// The XML of the message in a redirect.
pub fn xml_in(page: &Page) -> String {
    let value = page.location().split(['=', '&']).nth(1).unwrap();
    let value: Vec<u8> = percent_encoding::percent_decode_str(value).collect();
    let deflated = base64::Engine::decode(&base64::engine::general_purpose::STANDARD, value).unwrap();
    std::io::read_to_string(flate2::read::DeflateDecoder::new(&deflated[..])).unwrap()
}

/// Delivers the request with no cookie, and asserts that the SP reports success.
pub async fn deliver(site: &Site, logout: TestLogout) {
    let page = Visitor::default().carry(site, &logout.finish().unwrap()).await;
    assert!(answer_in(&page).contains(Status::SUCCESS));
}

#[tokio::test]
async fn the_user_logs_out_here_first_and_then_at_the_idp() {
    for binding in [Binding::Redirect, Binding::Post] {
        let site = Site::new();
        let mut visitor = Visitor::signed_in(&site, |response| response).await;
        let mut copy = visitor.clone();
        let started = visitor.post(&site, "/logout?return_to=/bye").await;
        assert!(started.location().starts_with("https://idp.example.com/slo?SAMLRequest="));
        assert_eq!([visitor.name(&site).await, copy.name(&site).await], ["nobody"; 2]);

        let answer = site.idp.logout_response(SLO, started.message()).unwrap().binding(binding).finish().unwrap();
        assert_eq!(copy.carry(&site, &answer).await.failure(), (400, "in-response-to-unexpected"));
        assert_eq!(visitor.carry(&site, &answer).await.location(), "/bye");
        assert_eq!(visitor.carry(&site, &answer).await.failure(), (400, "replayed"));
    }
}

#[tokio::test]
async fn another_site_cannot_log_the_user_out() {
    let site = Site::new();
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    for (name, value) in [
        ("origin", "https://other.example"),
        ("origin", "null"),
        ("origin", "http://sp.example.com"),
        ("sec-fetch-site", "cross-site"),
        ("sec-fetch-site", "same-site"),
    ] {
        let page = visitor.send(&site, Request::post("/logout").header(name, value), "").await;
        assert_eq!(page.failure(), (403, "logout-cross-origin"), "{value}");
    }
    let asking = visitor.get(&site, "/logout").await;
    assert!(asking.body.contains("<form method=\"post\">"));
    assert!(asking.header("content-security-policy").contains("frame-ancestors 'none'"));
    assert_eq!(visitor.name(&site).await, USER);

    // Under `Referrer-Policy: no-referrer` the application's own pages send this pair.
    let own = Request::post("/logout").header("origin", "null").header("sec-fetch-site", "same-origin");
    visitor.send(&site, own, "").await.location();
    assert_eq!(visitor.name(&site).await, "nobody");
}

#[tokio::test]
async fn without_single_logout_the_local_session_still_ends() {
    let site = Site::with(without_single_logout(), |saml| saml);
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    let done = format!("{ORIGIN}/logout?done=here");
    assert_eq!(visitor.post(&site, &format!("{ORIGIN}/logout")).await.location(), done);
    assert_eq!(visitor.name(&site).await, "nobody");
    assert_eq!(visitor.post(&site, "/logout").await.location(), done);

    visitor.log_in(&site, |response| response).await.location();
    let page = visitor.post(&site, "/logout?return_to=//other.example").await;
    assert_eq!((page.failure(), visitor.name(&site).await.as_str()), ((400, "request-invalid"), "nobody"));
}

#[tokio::test]
async fn the_idp_s_request_ends_the_sessions_that_it_names_on_every_node() {
    let store = MemoryStore::new();
    let site = Site::with(World::new(), |saml| saml.store(store.clone()));
    let other_node = site.node(|saml| saml.store(store));
    let no_index = |xml: String| xml.replace(" SessionIndex=\"none\"", "");
    let mut visitors = [
        Visitor::signed_in(&site, |response| response.session_index("a")).await,
        Visitor::signed_in(&site, |response| response.session_index("b")).await,
        Visitor::signed_in(&site, |response| response.session_index("none").edit(no_index)).await,
        Visitor::signed_in(&site, |response| response.session_index("a").name_id(NameId::new("other"))).await,
    ];
    for (logout, left) in [
        (logout_of(&site, "unknown"), [USER, USER, USER, "other"]),
        (logout_of(&site, USER).session_index("c").session_index("a"), ["nobody", USER, "nobody", "other"]),
        (logout_of(&site, USER), ["nobody", "nobody", "nobody", "other"]),
    ] {
        deliver(&other_node, logout).await;
        for (visitor, name) in visitors.iter_mut().zip(left) {
            assert_eq!(visitor.name(&site).await, name);
        }
    }
    // All of this took place within one second of the IdP's clock.
    assert_eq!(Visitor::signed_in(&site, |response| response.session_index("a")).await.name(&site).await, USER);
}

#[tokio::test]
async fn the_session_that_brings_the_request_ends_only_if_it_is_named() {
    let site = Site::new();
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    visitor.carry(&site, &logout_of(&site, "other").finish().unwrap()).await.location();
    let unsigned = logout_of(&site, USER).unsigned().finish().unwrap();
    assert_eq!(visitor.carry(&site, &unsigned).await.failure(), (400, Code::LogoutNotSigned.as_str()));
    assert_eq!(visitor.name(&site).await, USER);

    let page = visitor.carry(&site, &logout_of(&site, USER).relay_state("<b>").finish().unwrap()).await;
    assert!(page.location().contains("&RelayState=%3Cb%3E&"));
    assert!(!visitor.cookies.contains_key(SESSION_COOKIE));
}

#[tokio::test]
async fn an_unsigned_request_reaches_only_the_session_that_brings_it() {
    let site = Site::with(World::new().trust(|idp| idp.allow_legacy(Legacy::UnsignedLogout)), |saml| saml);
    let (mut here, mut elsewhere) = (Visitor::signed_in(&site, |r| r).await, Visitor::signed_in(&site, |r| r).await);
    let request = logout_of(&site, USER).unsigned().finish().unwrap();
    assert!(answer_in(&Visitor::default().carry(&site, &request).await).contains(Status::RESPONDER));
    assert!(answer_in(&here.carry(&site, &request).await).contains(Status::SUCCESS));
    assert_eq!([here.name(&site).await, elsewhere.name(&site).await], ["nobody", USER]);
}

#[tokio::test]
async fn a_logout_that_overtakes_an_assertion_ends_its_session() {
    let (site, mut visitor) = (Site::new(), Visitor::default());
    let response = visitor.response(&site, |response| response).await;
    site.clock.advance(2);
    deliver(&site, logout_of(&site, USER)).await;
    visitor.carry(&site, &response).await;
    assert_eq!(visitor.name(&site).await, "nobody");
}

#[tokio::test]
async fn a_logout_is_remembered_while_the_session_could_last() {
    let site = Site::new();
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    let many = (0..100).fold(logout_of(&site, USER), |logout, index| logout.session_index(index.to_string()));
    deliver(&site, many).await;
    site.clock.advance(8 * 3600 - 1);
    deliver(&site, logout_of(&site, "other")).await;
    assert_eq!(visitor.name(&site).await, "nobody");
}

#[tokio::test]
async fn an_idp_of_the_same_entity_id_under_another_key_ends_nothing() {
    let store = MemoryStore::new();
    let site = Site::with(World::new(), |saml| saml.store(store.clone()));
    let twin = Site::with(World::with_idp_key(&OTHER_KEY).trust(|idp| idp.key("twin")), |saml| saml.store(store));
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    twin.clock.advance(10);
    deliver(&twin, logout_of(&twin, USER)).await;
    assert_eq!(visitor.name(&site).await, USER);
}

#[tokio::test]
async fn a_logout_that_cannot_be_recorded_is_reported_as_failed() {
    // There is room for the request's ID, and not for the two records that it needs.
    let site = Site::with(World::new(), |saml| saml.store(MemoryStore::with_capacity(1)));
    let request = logout_of(&site, USER).session_index("a").finish().unwrap();
    assert!(answer_in(&Visitor::default().carry(&site, &request).await).contains(Status::RESPONDER));
}

#[tokio::test]
async fn the_users_logout_ends_what_an_earlier_login_left_behind() {
    let site = Site::new();
    let mut earlier = Visitor::signed_in(&site, |response| response.session_index("here")).await;
    let mut visitor = Visitor::signed_in(&site, |response| response.session_index("here")).await;
    let mut elsewhere = Visitor::signed_in(&site, |response| response.session_index("there")).await;
    visitor.post(&site, "/logout").await.location();
    assert_eq!([earlier.name(&site).await, elsewhere.name(&site).await], ["nobody", USER]);

    let mut again = Visitor::signed_in(&site, |response| response.session_index("here")).await;
    assert_eq!(again.name(&site).await, USER);
}
