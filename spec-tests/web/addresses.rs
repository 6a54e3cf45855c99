//! Return addresses, and routes that differ only in their query.

use axum::Router;
use axum::routing::get;
use http::Request;
use samlproof::web::{Route, User};
use samlproof::{NameId, ServiceProvider, Settings, Status};

use super::logout::answer_in;
use super::site::{ORIGIN, Page, Site, Visitor};
use crate::support::browser::encode;
use crate::support::{SP, USER, World};

fn world_at(acs: &str, sls: &str) -> World {
    let mut world = World::new();
    let settings = Settings::builder(SP, format!("{ORIGIN}{acs}")).slo_url(format!("{ORIGIN}{sls}"));
    world.sp = ServiceProvider::new(settings.idp(world.sp.idp().unwrap()).build().unwrap());
    world
}

#[tokio::test]
async fn a_nested_router_keeps_its_prefix_in_the_return_address() {
    // The prefix `/app` is absent, or is taken off by a proxy, or by an outer router.
    for (prefix, outer) in [("", ""), ("/app", ""), ("/app", "/app")] {
        let world = world_at(&format!("{prefix}/acs"), &format!("{prefix}/sls"));
        let mut site = Site::with(world, |saml| saml.stripped_prefix(prefix));
        let inner = Router::new().route("/", get(async |_: User| ())).route("/users", get(async |_: User| ()));
        let app = site.saml.mount(Router::new().nest("/admin", inner.clone()).nest("/app", inner));
        let app = if outer.is_empty() { app } else { Router::new().nest(outer, app) };
        site.app = app.layer(site.saml.session_layer(site.sessions.clone()));
        for page in ["/admin/users?a=b", "/admin", "/app/users"] {
            let sent = Visitor::default().get(&site, &format!("{outer}{page}")).await;
            let expected = format!("{ORIGIN}{prefix}/login?return_to={}", encode(&format!("{prefix}{page}")));
            assert_eq!(sent.location(), expected);
        }
    }
}

#[tokio::test]
async fn a_return_address_that_is_encoded_twice_is_held_to_the_same_rules() {
    let (site, mut visitor) = (Site::new(), Visitor::default());
    let twice = |address| format!("/login?return_to={}", encode(&encode(address)));
    for address in ["/pages/a%20b?c=d+e", "https://sp.example.com/pages/a"] {
        let started = visitor.get(&site, &twice(address)).await;
        assert_eq!(visitor.carry(&site, &site.answer(&started).finish().unwrap()).await.location(), address);
    }
    for address in ["//other.example", "https://other.example/", "/a\r\nb: c"] {
        assert_eq!(visitor.get(&site, &twice(address)).await.failure(), (400, "request-invalid"));
    }
}

fn header_bytes(page: &Page) -> usize {
    page.headers.iter().map(|(name, value)| name.as_str().len() + value.len() + 4).sum()
}

#[tokio::test]
async fn no_reply_has_more_headers_than_nginx_takes() {
    let (site, mut visitor) = (Site::new(), Visitor::default());
    for length in [1, 1, 1, 1, 1, 1, 1, 1, 2047, 1800, 1600, 1400, 2047, 2047] {
        site.clock.advance(1);
        let page = visitor.get(&site, &format!("/login?return_to=/{}", "x".repeat(length))).await;
        assert!(header_bytes(&page) <= 3900 && page.status < 400, "{length}: {page:?}");
        assert!(visitor.cookies.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>() < 8000);
    }
    // A proxy that asks whether a request may pass would take 200 for a yes.
    let page = visitor.get(&site, &format!("/pages/a?{}", "/".repeat(2000))).await;
    assert!(header_bytes(&page) <= 3900 && page.status == 401 && page.body.contains("refresh"), "{page:?}");
}

#[tokio::test]
async fn routes_can_differ_in_their_query_alone() {
    for path in ["/", "/index.php"] {
        let (acs, sls) = (format!("{path}?acs"), format!("{path}?sls"));
        let site = Site::with(world_at(&acs, &sls), |saml| {
            let saml = saml.login_path(format!("{path}?sso")).logout_path(format!("{path}?slo"));
            saml.metadata_path(format!("{path}?metadata"))
        });
        assert_eq!(site.saml.routes().collect::<Vec<_>>(), [(Route::Acs, path)]);
        assert_eq!(site.saml.url(Route::Sls), Some(&*format!("{ORIGIN}{sls}")));
        assert_eq!(site.saml.route_for(&path.parse().unwrap()), None);
        let mut visitor = Visitor::default();
        assert!(visitor.get(&site, &format!("{path}?metadata")).await.body.contains("EntityDescriptor"));
        assert_eq!(visitor.get(&site, "/?page=acs").await.body, "nobody");

        for by_idp in [true, false] {
            let sent = visitor.get(&site, "/pages/a").await;
            assert_eq!(sent.location(), format!("{ORIGIN}{path}?sso&return_to=%2Fpages%2Fa"));
            let started = visitor.get(&site, sent.location()).await;
            assert_eq!(visitor.carry(&site, &site.answer(&started).finish().unwrap()).await.location(), "/pages/a");
            assert_eq!(visitor.name(&site).await, USER);
            if by_idp {
                let request = site.idp.logout_request(&format!("{ORIGIN}{sls}"), &NameId::new(USER)).unwrap();
                assert!(answer_in(&visitor.carry(&site, &request.finish().unwrap()).await).contains(Status::SUCCESS));
            } else {
                visitor.post(&site, &format!("{path}?slo=")).await.location();
            }
            assert_eq!(visitor.name(&site).await, "nobody");
        }
    }
}

#[tokio::test]
async fn a_frame_on_another_site_starts_no_login() {
    let (site, mut visitor) = (Site::new(), Visitor::default());
    let framed = |url, by| Request::get(url).header("sec-fetch-dest", "iframe").header("sec-fetch-site", by);
    for url in ["/login?return_to=/pages/a", "/pages/a"] {
        let page = visitor.send(&site, framed(url, "cross-site"), "").await;
        assert!(page.status == 401 && page.body.contains("target=\"_blank\"") && page.set_cookies().is_empty());
        assert!(!page.header("content-security-policy").contains("frame-ancestors"));
        visitor.send(&site, framed(url, "same-origin"), "").await.location();
        let embedded = site.node(|saml| saml.allow_cross_site_frames());
        visitor.send(&embedded, framed(url, "cross-site"), "").await.location();
    }
}
