//! How sessions end, and what `tower-sessions` keeps of them.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use axum::routing::get;
use samlproof::NameId;
use samlproof::web::User;
use tokio::sync::Barrier;
use tower_sessions::session::{Id, Record};
use tower_sessions::{Expiry, SessionStore, session_store};

use super::failing::Answer;
use super::logout::without_single_logout;
use super::site::{SESSION_COOKIE, Site, Visitor, pages};
use crate::support::{USER, World};

/// Adds `/write`, which changes the session after it has met the test twice at `barrier`.
fn with_writer(mut site: Site, barrier: Arc<Barrier>) -> Site {
    let write = move |_: User, session: tower_sessions::Session| async move {
        barrier.wait().await;
        barrier.wait().await;
        session.insert("seen", true).await.unwrap();
    };
    site.app =
        site.saml.mount(pages().route("/write", get(write))).layer(site.saml.session_layer(site.sessions.clone()));
    site
}

#[tokio::test]
async fn a_request_in_flight_does_not_bring_an_ended_session_back() {
    let no_index = |xml: String| xml.replace(" SessionIndex=\"none\"", "");
    for (world, by_logout) in [(without_single_logout(), true), (World::new(), true), (World::new(), false)] {
        let barrier = Arc::new(Barrier::new(2));
        let site = with_writer(Site::with(world, |saml| saml), barrier.clone());
        let mut visitor = Visitor::signed_in(&site, |response| response.session_index("none").edit(no_index)).await;
        let mut elsewhere = Visitor::signed_in(&site, |response| response.session_index("none").edit(no_index)).await;
        let mut slow = visitor.clone();
        let end = async {
            barrier.wait().await;
            match by_logout {
                true => visitor.post(&site, "/logout").await,
                false => visitor.log_in(&site, |response| response.name_id(NameId::new("next"))).await,
            };
            barrier.wait().await;
        };
        assert_eq!(tokio::join!(slow.get(&site, "/write"), end).0.status, 200);
        assert_eq!([slow.name(&site).await, elsewhere.name(&site).await], ["nobody", USER]);
    }
}

async fn hours_kept(site: &Site, visitor: &Visitor) -> f64 {
    let record = site.sessions.load(&visitor.cookies[SESSION_COOKIE].parse().unwrap()).await.unwrap().unwrap();
    (SystemTime::from(record.expiry_date).duration_since(SystemTime::now()).unwrap().as_secs_f64() / 3600.0).round()
}

#[tokio::test]
async fn the_record_is_kept_as_long_as_the_login_lasts() {
    for hours in [3, 30 * 24] {
        let site = Site::with(World::new(), |saml| saml.session_lifetime(Duration::from_secs(hours * 3600)));
        let site = with_writer(site, Arc::new(Barrier::new(1)));
        let mut visitor = Visitor::signed_in(&site, |response| response).await;
        assert_eq!(hours_kept(&site, &visitor).await, hours as f64);
        site.clock.advance(3600);
        visitor.get(&site, "/write").await;
        assert_eq!(hours_kept(&site, &visitor).await, hours as f64 - 1.0);
    }
}

#[tokio::test]
async fn closing_the_browser_ends_the_login_unless_the_application_sets_an_expiry() {
    let week = Expiry::OnInactivity(Duration::from_secs(7 * 24 * 3600).try_into().unwrap());
    for (expiry, afterwards) in [(None, "nobody"), (Some(week), USER)] {
        let (mut site, mut visitor) = (Site::new(), Visitor::default());
        if let Some(expiry) = expiry {
            site.app =
                site.saml.mount(pages()).layer(site.saml.session_layer(site.sessions.clone()).with_expiry(expiry));
        }
        let page = visitor.log_in(&site, |response| response).await;
        assert_eq!(visitor.name(&site).await, USER);
        for cookie in page.set_cookies().iter().filter(|cookie| !cookie.contains("Max-Age")) {
            visitor.cookies.remove(cookie.split('=').next().unwrap());
        }
        assert_eq!(visitor.name(&site).await, afterwards);
        visitor.log_in(&site, |response| response).await;
        assert_eq!(visitor.name(&site).await, USER);
    }
}

#[tokio::test]
async fn the_header_that_removes_a_host_cookie_is_secure() {
    let site = Site::new();
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    let mut copy = visitor.clone();
    for page in [visitor.post(&site, "/logout").await, copy.get(&site, "/").await] {
        let removes = |cookie: &&str| cookie.starts_with("__Host-id=;") && cookie.contains("; Secure");
        assert!(page.set_cookies().iter().any(removes), "{page:?}");
    }
}

#[derive(Clone, Debug)]
struct ReadOnly;

impl SessionStore for ReadOnly {
    fn save<'a: 'c, 'b: 'c, 'c>(&'a self, _: &'b Record) -> Answer<'c, ()> {
        Box::pin(async { Err(session_store::Error::Backend("the disk is full".into())) })
    }

    fn load<'a: 'c, 'b: 'c, 'c>(&'a self, _: &'b Id) -> Answer<'c, Option<Record>> {
        Box::pin(async { Ok(None) })
    }

    fn delete<'a: 'c, 'b: 'c, 'c>(&'a self, _: &'b Id) -> Answer<'c, ()> {
        Box::pin(async { Ok(()) })
    }
}

#[tokio::test]
async fn a_session_that_cannot_be_saved_is_a_failure_with_a_cause() {
    let mut site = Site::new();
    site.app = site.saml.mount(pages()).layer(site.saml.session_layer(ReadOnly));
    let page = Visitor::default().log_in(&site, |response| response).await;
    assert_eq!(page.failure(), (503, "sessions-unavailable"));
    assert!(page.body.contains("the disk is full"), "{page:?}");
}

#[tokio::test]
async fn the_hook_gets_the_session_store_s_own_error_as_the_source() {
    let mut site = Site::with(World::new(), |saml| {
        saml.on_failure(|failure| {
            let source = std::error::Error::source(failure)?;
            let error = source.downcast_ref::<tower_sessions::session::Error>()?;
            http::Response::builder().status(503).body(error.to_string()).ok()
        })
    });
    site.app = site.saml.mount(pages()).layer(site.saml.session_layer(ReadOnly));
    let page = Visitor::default().log_in(&site, |response| response).await;
    assert_eq!(page.body, "the disk is full");
}

#[tokio::test]
async fn the_idp_s_own_clock_skew_counts_for_the_end_of_a_session() {
    let world = World::new();
    let mut security = world.sp.settings().security().clone();
    security.clock_skew = Duration::from_secs(10);
    let site = Site::with(world.trust(|idp| idp.security(security)), |saml| saml);
    let limit =
        |xml: String| xml.replace(" SessionIndex=", " SessionNotOnOrAfter=\"2030-01-01T00:30:00Z\" SessionIndex=");
    let mut visitor = Visitor::signed_in(&site, |response| response.edit(limit)).await;
    site.clock.advance(1805);
    assert_eq!(visitor.name(&site).await, USER);
    site.clock.advance(10);
    assert_eq!(visitor.name(&site).await, "nobody");
}

#[tokio::test]
async fn a_session_from_an_idp_that_has_left_the_settings_is_over() {
    let site = Site::new();
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    let mut replaced = Site::with(World::new().trust(|idp| idp.key("another")), |saml| saml);
    replaced.sessions = site.sessions.clone();
    assert_eq!(visitor.name(&replaced.node(|saml| saml)).await, "nobody");
}
