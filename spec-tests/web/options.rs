//! The paths, and the options that are refused.

use std::time::Duration;

use axum::Router;
use samlproof::web::{Route, Saml, SamlBuilder};
use samlproof::{ServiceProvider, Settings};

use super::site::{ORIGIN, Site, Visitor};
use crate::support::{ACS, SP, USER, World};

fn builder(acs_url: &str) -> SamlBuilder {
    Saml::builder(ServiceProvider::new(Settings::builder(SP, acs_url).build().unwrap()))
}

#[test]
fn the_routes_sit_beside_the_acs() {
    let saml = builder("https://sp.example.com/saml/acs").logout_path("/bye").build().unwrap();
    let expected = [
        (Route::Acs, "/saml/acs"),
        (Route::Login, "/saml/login"),
        (Route::Logout, "/bye"),
        (Route::Metadata, "/saml/metadata"),
    ];
    assert_eq!(saml.routes().collect::<Vec<_>>(), expected);
}

#[test]
fn logout_answers_are_served_at_their_own_url_too() {
    for (answers, expected) in [("back", &["/sls", "/back"][..]), ("sls?back", &["/sls"])] {
        let settings = Settings::builder(SP, ACS).slo_url(format!("{ORIGIN}/sls"));
        let settings = settings.slo_response_url(format!("{ORIGIN}/{answers}")).build().unwrap();
        let saml = Saml::new(ServiceProvider::new(settings)).unwrap();
        let served: Vec<_> = saml.routes().filter(|(route, _)| *route == Route::Sls).map(|(_, path)| path).collect();
        assert_eq!(served, expected);
    }
}

#[test]
fn unfit_options_are_named() {
    for (builder, expected) in [
        (builder("http://sp.example.com/acs"), "must be HTTPS"),
        (builder("http://localhost.example.com/acs"), "must be HTTPS"),
        (builder("https://sp.example.com/login"), "login_path: the path \"/login\" is taken"),
        (builder("https://sp.example.com/?acs").logout_path("/?acs="), "is taken by the route Acs"),
        (builder(ACS).login_path("/?a#b"), "cannot be a route"),
        (builder(ACS).login_path("login"), "must start with \"/\""),
        (builder(ACS).login_path("/{name}"), "cannot be a route"),
        (builder(ACS).stripped_prefix("/app"), "must start with \"/app/\""),
        (builder(ACS).cookie_secrets(["short"]), "has 5 bytes and needs 32"),
        (builder(ACS).cookie_secrets([""; 0]), "at least one"),
        (builder(ACS).session_lifetime(Duration::MAX), "at most a year"),
    ] {
        let error = builder.build().unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[tokio::test]
async fn the_metadata_is_served() {
    let page = Visitor::default().get(&Site::new(), "/metadata").await;
    assert_eq!((page.status, page.header("content-type")), (200, "application/samlmetadata+xml"));
    assert!(page.body.contains(&format!("Location=\"{ACS}\"")));
}

#[tokio::test]
async fn a_stripped_prefix_stays_in_public_addresses() {
    let mut world = World::new();
    let settings = Settings::builder(SP, format!("{ORIGIN}/app/saml/acs")).idp(world.sp.idp().unwrap());
    world.sp = ServiceProvider::new(settings.build().unwrap());
    let (mut site, mut visitor) = (Site::with(world, |saml| saml.stripped_prefix("/app")), Visitor::default());
    site.app = Router::new().nest("/app", site.app);

    let sent = visitor.get(&site, "/app/pages/a").await;
    let started = visitor.get(&site, sent.location()).await;
    assert_eq!(visitor.carry(&site, &site.answer(&started).finish().unwrap()).await.location(), "/app/pages/a");
    assert_eq!(visitor.get(&site, "/app/pages/a").await.body, USER);
    assert_eq!(
        visitor.post(&site, "/app/saml/logout").await.location(),
        "https://sp.example.com/app/saml/logout?done=here"
    );
}
