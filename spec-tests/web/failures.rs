//! What the browser and the log get when a request fails.

use http::Request;
use samlproof::store::{
    AsyncReplayStore, Insertion, LogoutEntry, LogoutStore, LogoutTimes, ReplayEntry, StoreError, StoreFuture,
};
use samlproof::test_idp::Mistake;
use samlproof::{NameId, Status};

use super::site::{Site, Visitor, pages};
use crate::support::log::Log;
use crate::support::{ACS, SLO, USER, World};

struct Broken;

impl AsyncReplayStore for Broken {
    fn insert_async<'a>(&'a self, _: &'a ReplayEntry) -> StoreFuture<'a, Insertion> {
        Box::pin(async { Err(StoreError::new("down")) })
    }
}

impl LogoutStore for Broken {
    fn record_logout<'a>(&'a self, _: &'a LogoutEntry) -> StoreFuture<'a, ()> {
        Box::pin(async { Err(StoreError::new("down")) })
    }

    fn last_logout<'a>(&'a self, _: &'a [String]) -> StoreFuture<'a, Option<LogoutTimes>> {
        Box::pin(async { Err(StoreError::new("down")) })
    }
}

#[tokio::test]
async fn one_page_serves_all_refusals_and_the_log_names_no_one() {
    let (log, _capturing) = Log::capture();
    let (site, mut visitor) = (Site::with(World::new(), |saml| saml.on_failure(|_| None)), Visitor::default());

    let denied = Some("user@example.com is not assigned");
    let refused = [
        ("audience-mismatch", visitor.log_in(&site, |response| response.mistake(Mistake::WrongAudience)).await),
        ("status-not-success", visitor.log_in(&site, |r| r.status(Status::RESPONDER, None, denied)).await),
        ("base64-invalid", visitor.send(&site, Request::post(ACS), "SAMLResponse=<script>").await),
        ("request-invalid", visitor.get(&site, "/login?return_to=mailto:user@example.com").await),
    ];
    visitor.log_in(&site, |response| response.attribute("mail", [USER]).session_index("index-1")).await.location();
    visitor.post(&site, "/logout").await.location();
    super::logout::deliver(&site, site.idp.logout_request(SLO, &NameId::new(USER)).unwrap()).await;

    let (log, mut bodies) = (log.text(), Vec::new());
    for (code, page) in refused {
        let reference = page.body.split("<code>").nth(1).unwrap().split('<').next().unwrap();
        assert_eq!((page.status, reference.len(), page.header("cache-control")), (400, 16, "no-store"));
        assert!(log.lines().any(|line| line.contains(reference) && line.contains(code)), "{code} in {log}");
        bodies.push(page.body.replace(reference, ""));
    }
    assert!(bodies.iter().all(|body| *body == bodies[0]));
    for event in ["message=SAML login idp=", "by=\"user\"", "by=\"idp\""] {
        assert!(log.contains(event), "{event} in {log}");
    }
    assert!(!log.contains(USER) && !log.contains("index-1"), "{log}");
}

#[tokio::test]
async fn a_body_past_the_limit_is_not_read() {
    let site = Site::new();
    let page = Visitor::default().send(&site, Request::post(ACS), vec![b'A'; site.saml.body_limit() + 1]).await;
    assert_eq!(page.failure(), (413, "message-too-large"));
    assert!(page.body.contains("a whole body"), "{page:?}");
}

#[tokio::test]
async fn wrong_methods_and_empty_requests_are_named() {
    let (site, mut visitor) = (Site::new(), Visitor::default());
    let page = visitor.post(&site, "/login").await;
    assert_eq!((page.failure(), page.header("allow")), ((405, "method-not-allowed"), "GET, HEAD"));
    assert_eq!(visitor.send(&site, Request::delete("/logout"), "").await.status, 405);
    for url in [ACS, SLO] {
        assert_eq!(visitor.get(&site, url).await.failure(), (400, "message-missing"));
    }
}

#[tokio::test]
async fn while_the_store_fails_nobody_is_signed_in_and_anybody_can_log_out() {
    let site = Site::new();
    let (broken, mut visitor) = (site.node(|saml| saml.store(Broken)), Visitor::signed_in(&site, |r| r).await);
    for page in [visitor.get(&broken, "/").await, visitor.get(&broken, "/pages/a").await] {
        assert_eq!(page.failure(), (503, "store-unavailable"));
    }
    assert_eq!(Visitor::default().log_in(&broken, |response| response).await.failure(), (503, "store-unavailable"));
    assert_eq!(visitor.name(&site).await, USER);
    visitor.post(&broken, "/logout").await.location();
    assert_eq!(visitor.name(&site).await, "nobody");
}

#[tokio::test]
async fn while_the_store_fails_the_idp_s_request_ends_the_session_at_hand() {
    let site = Site::new();
    let (broken, mut visitor) = (site.node(|saml| saml.store(Broken)), Visitor::signed_in(&site, |r| r).await);
    let request = |name| site.idp.logout_request(SLO, &NameId::new(name)).unwrap();
    let unsigned = request(USER).unsigned().finish().unwrap();
    assert_eq!(visitor.carry(&broken, &unsigned).await.failure(), (400, "logout-not-signed"));
    for (name, left) in [("other", USER), (USER, "nobody")] {
        let page = visitor.carry(&broken, &request(name).finish().unwrap()).await;
        assert!(super::logout::answer_in(&page).contains(Status::RESPONDER));
        assert_eq!(visitor.name(&site).await, left);
    }
}

#[tokio::test]
async fn while_the_store_fails_the_user_s_logout_comes_to_its_end() {
    let site = Site::new();
    let (broken, mut visitor) = (site.node(|saml| saml.store(Broken)), Visitor::signed_in(&site, |r| r).await);
    let started = visitor.post(&broken, "/logout?return_to=/bye").await;
    let answer = site.idp.logout_response(SLO, started.message()).unwrap().finish().unwrap();
    assert_eq!(visitor.carry(&broken, &answer).await.location(), "/bye");
}

#[tokio::test]
async fn a_missing_layer_lets_nobody_in() {
    let mut site = Site::new();
    site.app = site.saml.mount(pages());
    let page = Visitor::default().log_in(&site, |response| response).await;
    assert_eq!(page.failure(), (503, "sessions-unavailable"));
    assert!(page.body.contains("session_layer"), "{page:?}");
    site.app = pages();
    assert_eq!(Visitor::default().get(&site, "/pages/a").await.status, 500);
}
