//! Logging in, and staying signed in.

use std::time::Duration;

use axum::routing::get;
use http::Request;
use http::request::Parts;
use samlproof::{Binding, NameId};

use super::site::{ORIGIN, SESSION_COOKIE, Site, Visitor, pages};
use crate::support::browser::encode;
use crate::support::{ACS, SP, USER, World};

#[tokio::test]
async fn a_deep_link_survives_the_login_and_stays_from_the_idp() {
    let (site, mut visitor) = (Site::new(), Visitor::default());
    let link = format!("/pages/zo%C3%AB?q=a+b&long={}", "x".repeat(1500));
    let sent = visitor.get(&site, &link).await;
    assert!(sent.location().starts_with(&format!("{ORIGIN}/login?return_to=")));

    let started = visitor.get(&site, sent.location()).await;
    assert!(started.location().starts_with("https://idp.example.com/sso?"));
    let response = site.answer(&started).finish().unwrap();
    let relay_state = response.relay_state().unwrap();
    assert!(relay_state.len() <= 80 && !relay_state.contains("pages"), "{relay_state}");

    assert_eq!(visitor.carry(&site, &response).await.location(), link);
    assert_eq!(visitor.get(&site, &link).await.body, USER);
    assert_eq!(Visitor::default().name(&site).await, "nobody");
}

#[tokio::test]
async fn two_tabs_finish_in_either_order() {
    for order in [[0, 1], [1, 0]] {
        let (site, mut visitor) = (Site::new(), Visitor::default());
        let tabs = [visitor.get(&site, "/login?return_to=/0").await, visitor.get(&site, "/login?return_to=/1").await];
        for tab in order {
            let page = visitor.carry(&site, &site.answer(&tabs[tab]).finish().unwrap()).await;
            assert_eq!(page.location(), format!("/{tab}"));
        }
    }
}

#[tokio::test]
async fn a_request_is_answered_once() {
    let (site, mut visitor) = (Site::new(), Visitor::default());
    let started = visitor.get(&site, "/login").await;
    let (response, mut copy) = (site.answer(&started).finish().unwrap(), visitor.clone());
    visitor.carry(&site, &response).await.location();

    assert_eq!(visitor.carry(&site, &response).await.failure(), (400, "replayed"));
    assert_eq!(visitor.carry(&site, &site.answer(&started).finish().unwrap()).await.failure(), (400, "replayed"));
    assert_eq!(visitor.name(&site).await, USER);
    assert_eq!(copy.carry(&site, &response).await.failure(), (400, "replayed"));
    assert_eq!(copy.name(&site).await, "nobody");
}

#[tokio::test]
async fn another_browser_s_response_is_refused_even_where_unsolicited_ones_pass() {
    let site = Site::with(World::new().trust(|idp| idp.allow_unsolicited()), |saml| saml);
    let (response, mut victim) = (Visitor::default().response(&site, |response| response).await, Visitor::default());
    let own = victim.response(&site, |response| response).await;
    let page = victim.carry(&site, &response).await;
    assert_eq!(page.failure(), (400, "in-response-to-unexpected"));
    assert!(page.body.contains("SameSite"), "{page:?}");

    // The envelope is unsigned, so it can be made to name the victim's request, or none.
    let (from, to) = (response.relay_state().unwrap(), own.relay_state().unwrap());
    for (attribute, relay_state, code) in [
        (format!(" InResponseTo=\"{to}\""), to, "in-response-to-mismatch"),
        (String::new(), to, "in-response-to-mismatch"),
        (String::new(), "/", "in-response-to-unexpected"),
    ] {
        let xml = response.xml().replacen(&format!(" InResponseTo=\"{from}\""), &attribute, 1);
        let xml = base64::Engine::encode(&base64::engine::general_purpose::STANDARD, xml);
        let body = format!("SAMLResponse={}&RelayState={relay_state}", encode(&xml));
        assert_eq!(victim.send(&site, Request::post(ACS), body).await.failure(), (400, code));
    }
    assert_eq!(victim.name(&site).await, "nobody");
    assert_eq!(victim.carry(&site, &own).await.location(), "/");
}

#[tokio::test]
async fn an_unsolicited_login_needs_the_opt_in_and_goes_to_safe_places_only() {
    let (closed, mut visitor) = (Site::new(), Visitor::default());
    let response = |relay_state| closed.idp.unsolicited(SP, ACS).unwrap().relay_state(relay_state).finish().unwrap();
    assert_eq!(visitor.carry(&closed, &response("/")).await.failure(), (400, "unsolicited-not-allowed"));

    let open = Site::with(World::new().trust(|idp| idp.allow_unsolicited()), |saml| saml);
    for (relay_state, location) in [("/inbox", "/inbox"), ("https://other.example/", "/"), ("<b>", "/")] {
        assert_eq!(visitor.carry(&open, &response(relay_state)).await.location(), location);
    }
}

#[tokio::test]
async fn a_return_address_is_local_or_on_an_allowed_origin() {
    let world = World::new().settings(|settings| settings.allow_return_origin("https://app.example.com"));
    let (site, mut visitor) = (Site::with(world, |saml| saml), Visitor::default());
    let long = format!("/{}", "x".repeat(2048));
    for address in
        ["https://other.example/", "//other.example", "/\\other.example", "/a\r\nb: c", "javascript:1", &long]
    {
        let page = visitor.get(&site, &format!("/login?return_to={}", encode(address))).await;
        assert_eq!(page.failure(), (400, "request-invalid"), "{address}");
    }
    assert!(visitor.cookies.is_empty());

    let started = visitor.get(&site, "/login?a=b&return_to=https://app.example.com/a").await;
    let page = visitor.carry(&site, &site.answer(&started).finish().unwrap()).await;
    assert_eq!(page.location(), "https://app.example.com/a");
    // A link that is too long is lost, and the login is not.
    assert_eq!(Visitor::default().get(&site, &format!("/pages{long}")).await.location(), format!("{ORIGIN}/login"));
}

#[tokio::test]
async fn only_pages_are_sent_to_log_in() {
    let (site, mut visitor) = (Site::new(), Visitor::default());
    let to = |request: http::request::Builder, destination| request.header("sec-fetch-dest", destination);
    assert_eq!(visitor.send(&site, to(Request::get("/pages/a"), "empty"), "").await.status, 401);
    assert_eq!(visitor.post(&site, "/pages/a").await.status, 401);
    assert_eq!(visitor.send(&site, Request::get("/pages/a").header("sec-websocket-key", "a"), "").await.status, 401);
    for (mode, status) in [("navigate", 303), ("cors", 401), ("no-cors", 401), ("same-origin", 401)] {
        let by_worker = to(Request::get("/pages/a"), "empty").header("sec-fetch-mode", mode);
        assert_eq!(visitor.send(&site, by_worker, "").await.status, status, "{mode}");
    }
    let form = visitor.send(&site, to(Request::post("/pages/a"), "document"), "").await;
    assert_eq!(form.location(), format!("{ORIGIN}/login"));
    let image = visitor.send(&site, to(Request::get("/login"), "image"), "").await;
    assert_eq!(image.failure(), (400, "request-invalid"));
    assert!(visitor.cookies.is_empty());
}

#[tokio::test]
async fn the_session_id_changes_and_only_the_same_user_keeps_its_values() {
    let mut site = Site::new();
    let count = async |session: tower_sessions::Session| {
        let count = session.get::<u32>("count").await.unwrap().unwrap_or_default() + 1;
        session.insert("count", count).await.unwrap();
        count.to_string()
    };
    let sessions = site.saml.session_layer(tower_sessions::MemoryStore::default());
    site.app = site.saml.mount(pages().route("/count", get(count))).layer(sessions);

    let mut visitor = Visitor::default();
    visitor.get(&site, "/count").await;
    for (name, count) in [(USER, "2"), (USER, "3"), ("other@example.com", "1")] {
        let mut before = visitor.clone();
        visitor.log_in(&site, |response| response.name_id(NameId::new(name))).await.location();
        assert_ne!(visitor.cookies[SESSION_COOKIE], before.cookies[SESSION_COOKIE]);
        assert_eq!(before.name(&site).await, "nobody");
        assert_eq!(visitor.get(&site, "/count").await.body, count);
    }
}

#[tokio::test]
async fn a_session_ends_with_its_lifetime_or_when_the_idp_says() {
    let site = Site::with(World::new(), |saml| saml.session_lifetime(Duration::from_secs(7200)));
    let limit =
        |xml: String| xml.replace(" SessionIndex=", " SessionNotOnOrAfter=\"2030-01-01T00:30:00Z\" SessionIndex=");
    let mut limited = Visitor::signed_in(&site, |response| response.edit(limit)).await;
    let (mut first, mut second) = (Visitor::signed_in(&site, |r| r).await, Visitor::signed_in(&site, |r| r).await);

    site.clock.advance(1799);
    assert_eq!(limited.name(&site).await, USER);
    site.clock.advance(1801);
    assert_eq!([limited.name(&site).await, first.name(&site).await], ["nobody", USER]);
    assert_eq!(first.name(&site.node(|saml| saml.session_lifetime(Duration::from_secs(60)))).await, "nobody");
    site.clock.advance(3600);
    assert_eq!(second.name(&site.node(|saml| saml.session_lifetime(Duration::from_secs(86_400)))).await, "nobody");
    assert!(!second.cookies.contains_key(SESSION_COOKIE));
}

#[tokio::test]
async fn the_callback_can_turn_a_user_away() {
    let site = Site::with(World::new(), |saml| {
        saml.on_login(|login| async move {
            let refusal = http::Response::builder().status(403).body("not for you".to_owned()).unwrap();
            if login.first_value("role") == Some("admin") { Ok(login) } else { Err(refusal) }
        })
    });
    let mut visitor = Visitor::default();
    assert_eq!(visitor.log_in(&site, |response| response).await.status, 403);
    assert_eq!(visitor.name(&site).await, "nobody");
    visitor.log_in(&site, |response| response.attribute("role", ["admin"])).await.location();
    assert_eq!(visitor.name(&site).await, USER);
}

#[tokio::test]
async fn the_application_can_start_a_login_with_options() {
    let (mut site, mut visitor) = (Site::new(), Visitor::default());
    let saml = site.saml.clone();
    let start = move |request: Parts| async move {
        saml.start_login(&request, |login| login.subject(NameId::new("asked@example.com")).return_to("/done")).await
    };
    site.app = site.app.route("/start", get(start));
    let started = visitor.get(&site, "/start").await;
    let other = site.answer(&started).name_id(NameId::new(USER)).finish().unwrap();
    assert_eq!(visitor.carry(&site, &other).await.failure(), (400, "subject-mismatch"));
    assert_eq!(visitor.carry(&site, &site.answer(&started).finish().unwrap()).await.location(), "/done");
}

#[tokio::test]
async fn a_request_by_post_is_a_form_under_a_strict_policy() {
    let world = World::new().trust(|idp| idp.sso(Binding::Post, "https://idp.example.com/sso"));
    let page = Visitor::default().get(&Site::with(world, |saml| saml), "/login").await;
    assert_eq!((page.status, page.set_cookies().len()), (200, 1));
    assert!(page.body.contains("name=\"SAMLRequest\"") && page.body.contains("<button>"));
    let script = page.body.split("<script>").nth(1).unwrap().split("</script>").next().unwrap();
    let hash = ring::digest::digest(&ring::digest::SHA256, script.as_bytes());
    let hash = base64::Engine::encode(&base64::engine::general_purpose::STANDARD, hash);
    let policy = page.header("content-security-policy");
    assert!(policy.contains("default-src 'none'") && policy.contains(&format!("'sha256-{hash}'")), "{policy}");
}
