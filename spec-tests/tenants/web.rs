//! One set of routes for all tenants.

use percent_encoding::percent_decode_str;
use samlproof::store::{StoreError, StoreFuture};
use samlproof::tenants::{AsyncIdpResolver, Registry};
use samlproof::test_idp::TestIdp;
use samlproof::web::{Saml, SamlBuilder};
use samlproof::{Idp, NameId};

use super::idp;
use crate::support::{ACS, SLO, SP, USER, World, now};
use crate::web::site::{ORIGIN, Page, Site, Visitor};

/// Beside the IdP of the settings: `acme` and `rival` under one entity ID, and `solo`.
struct Saas {
    site: Site,
    tenants: Registry,
    acme: TestIdp,
    rival: TestIdp,
    solo: TestIdp,
}

impl Saas {
    fn new(options: impl FnOnce(SamlBuilder) -> SamlBuilder) -> Self {
        let [acme, rival, solo] = ["acme", "acme", "solo"].map(|name| idp(name).with_clock(now));
        let trusted = |(key, idp): (&str, &TestIdp)| idp.settings().key(key).allow_unsolicited().build().unwrap();
        let tenants = Registry::from_iter([("acme", &acme), ("rival", &rival), ("solo", &solo)].map(trusted));
        let site = Site::with(World::new(), |saml| options(saml.idps(tenants.clone())));
        Self { site, tenants, acme, rival, solo }
    }

    /// Starts at `url`, and delivers the answer of `idp`.
    async fn log_in(&self, url: &str, idp: &TestIdp) -> (Visitor, Page) {
        let mut visitor = Visitor::default();
        let started = visitor.get(&self.site, url).await;
        let page = visitor.carry(&self.site, &idp.respond(started.message()).unwrap().finish().unwrap()).await;
        (visitor, page)
    }

    async fn get(&self, url: &str) -> Page {
        Visitor::default().get(&self.site, url).await
    }

    async fn log_out(&self, visitor: &mut Visitor, by: &TestIdp) -> Page {
        self.site.clock.advance(1);
        let request = by.clone().with_clock(|| now() + std::time::Duration::from_secs(5));
        visitor.carry(&self.site, &request.logout_request(SLO, &NameId::new(USER)).unwrap().finish().unwrap()).await
    }
}

#[tokio::test]
async fn the_query_chooses_the_idp_and_the_pending_login_holds_to_it() {
    let saas = Saas::new(|saml| saml);
    let (mut visitor, _) = saas.log_in("/login?idp=acme", &saas.acme).await;
    assert_eq!(visitor.name(&saas.site).await, USER);
    let (mut visitor, page) = saas.log_in("/login?idp=acme", &saas.rival).await;
    assert_eq!((page.failure(), &*visitor.name(&saas.site).await), ((400, "signer-unknown"), "nobody"));

    let by_entity_id = |idp: &TestIdp| format!("/login?entityID={}", idp.entity_id());
    assert_eq!(saas.log_in(&by_entity_id(&saas.solo), &saas.solo).await.1.location(), "/");
    assert_eq!(saas.get(&by_entity_id(&saas.acme)).await.failure(), (400, "idp-ambiguous"));
    assert_eq!(saas.get("/login?idp=nobody").await.failure(), (400, "idp-unknown"));
}

#[tokio::test]
async fn no_tenant_displaces_the_idp_of_the_settings() {
    let saas = Saas::new(|saml| saml);
    let usurper = saas.rival.clone().with_entity_id(saas.site.idp.entity_id());
    saas.tenants.insert(usurper.settings().allow_unsolicited().build().unwrap());
    assert_eq!(saas.log_in("/login", &saas.site.idp).await.1.location(), "/");
    assert_eq!(saas.log_in("/login", &usurper).await.1.failure(), (400, "signer-unknown"));
    let unsolicited = usurper.unsolicited(SP, ACS).unwrap().finish().unwrap();
    assert_eq!(Visitor::default().carry(&saas.site, &unsolicited).await.failure(), (400, "unsolicited-not-allowed"));
}

#[tokio::test]
async fn a_callback_goes_before_the_query() {
    let saas = Saas::new(|saml| {
        saml.choose_idp(|request| {
            std::future::ready(request.uri.query().and_then(|q| q.contains("@solo").then(|| "solo".into())))
        })
    });
    assert!(saas.get("/login?idp=acme&email=user@solo").await.location().starts_with("https://idp.solo.example/sso?"));
    assert!(saas.get("/login?idp=acme").await.location().starts_with("https://idp.acme.example/sso?"));

    let (request, ()) = http::Request::get("/step-up").body(()).unwrap().into_parts();
    let reply = saas.site.saml.start_login_at(&request, "solo", |login| login.force_authn()).await;
    assert!(reply.headers()["location"].to_str().unwrap().starts_with("https://idp.solo.example/sso?"));
    assert_eq!(Site::new().saml.start_login_at(&request, "solo", |login| login).await.status(), 400);
}

#[tokio::test]
async fn the_discovery_service_is_asked_once_and_the_return_address_survives() {
    let saas = Saas::new(|saml| saml.discovery_service("https://ds.example/ds?style=plain"));
    let asked = saas.get("/login?return_to=/pages/a%3Fb%26c").await;
    let query = asked.location().strip_prefix("https://ds.example/ds?style=plain&entityID=").unwrap();
    let decoded = |text| percent_decode_str(text).decode_utf8().unwrap();
    let (own, back) = query.split_once("&return=").map(|(own, back)| (decoded(own), decoded(back))).unwrap();
    assert_eq!((&*own, back.split('?').next().unwrap()), (SP, &*format!("{ORIGIN}/login")));

    let (_, page) = saas.log_in(&format!("{back}&entityID={}", saas.solo.entity_id()), &saas.solo).await;
    assert_eq!(page.location(), "/pages/a?b&c");
    let longest = saas.get(&format!("/login?return_to=/a{}", "/".repeat(2000))).await;
    assert!(longest.location().ends_with("return_to%3D%252F"), "{longest:?}");
    assert_eq!(saas.get(&back).await.failure(), (400, "request-invalid"));
    assert_eq!(saas.get("/login?return_to=//elsewhere.example").await.failure(), (400, "request-invalid"));
}

#[test]
fn the_metadata_names_the_way_back_from_discovery() {
    let world = World::new().settings(|settings| settings.discovery_response_url(format!("{ORIGIN}/login")));
    let xml = world.sp.metadata().unwrap();
    samlproof::metadata::validate(&xml).unwrap();
    let element = xml.split("<idpdisc:DiscoveryResponse ").nth(1).unwrap().split('>').next().unwrap();
    assert!(element.contains(&format!(r#"Location="{ORIGIN}/login" index="1""#)), "{element}");
}

#[tokio::test]
async fn a_tenants_idp_logs_in_and_out_only_its_own() {
    let saas = Saas::new(|saml| saml);
    let (mut of_acme, _) = saas.log_in("/login?idp=acme", &saas.acme).await;
    let mut of_rival = Visitor::default();
    of_rival.carry(&saas.site, &saas.rival.unsolicited(SP, ACS).unwrap().finish().unwrap()).await.location();
    assert_eq!(of_rival.name(&saas.site).await, USER);

    saas.log_out(&mut of_acme, &saas.rival).await.location();
    assert_eq!([of_acme.name(&saas.site).await, of_rival.name(&saas.site).await], [USER, "nobody"]);

    // With acme's key copied, only the browser's session can say which tenant is meant.
    saas.tenants.insert(saas.acme.settings().key("rival").build().unwrap());
    assert_eq!(saas.log_out(&mut Visitor::default(), &saas.acme).await.failure(), (400, "idp-ambiguous"));
    saas.log_out(&mut of_acme, &saas.acme).await.location();
    assert_eq!(of_acme.name(&saas.site).await, "nobody");
}

#[tokio::test]
async fn a_user_logs_out_at_their_own_idp_or_locally_if_it_is_gone() {
    let saas = Saas::new(|saml| saml);
    let (mut visitor, _) = saas.log_in("/login?idp=solo", &saas.solo).await;
    let started = visitor.post(&saas.site, "/logout").await;
    assert!(started.location().starts_with("https://idp.solo.example/slo?"));
    let answer = saas.solo.logout_response(SLO, started.message()).unwrap().finish().unwrap();
    assert!(visitor.carry(&saas.site, &answer).await.location().contains("/logout?done=everywhere"));

    let (mut visitor, _) = saas.log_in("/login?idp=solo", &saas.solo).await;
    saas.tenants.remove("solo");
    assert_eq!(visitor.post(&saas.site, "/logout").await.location(), format!("{ORIGIN}/logout?done=here"));
}

#[tokio::test]
async fn class_27_an_idp_that_is_removed_logs_nobody_in() {
    let (saas, mut visitor) = (Saas::new(|saml| saml), Visitor::default());
    let started = visitor.get(&saas.site, "/login?idp=solo").await;
    let pending = saas.solo.respond(started.message()).unwrap().finish().unwrap();
    let unasked = saas.solo.unsolicited(crate::support::SP, crate::support::ACS).unwrap().finish().unwrap();
    let solo = saas.tenants.remove("solo").unwrap();
    for response in [&pending, &unasked] {
        assert_eq!(visitor.carry(&saas.site, response).await.status, 400);
    }
    assert_eq!(visitor.get(&saas.site, "/login?idp=solo").await.status, 400);
    saas.tenants.insert(solo);
    assert_eq!(visitor.name(&saas.site).await, "nobody");
    for response in [&pending, &unasked] {
        visitor.carry(&saas.site, response).await.location();
    }
}

#[tokio::test]
async fn a_removed_idp_s_sessions_are_refused_until_it_is_back_or_they_are_ended() {
    let saas = Saas::new(|saml| saml);
    let (mut removed, _) = saas.log_in("/login?idp=acme", &saas.acme).await;
    let (mut replaced, _) = saas.log_in("/login?idp=solo", &saas.solo).await;
    let (mut kept, _) = saas.log_in("/login?idp=rival", &saas.rival).await;
    let acme = saas.tenants.remove("acme").unwrap();
    saas.tenants.insert(saas.rival.settings().key("solo").build().unwrap());
    let site = &saas.site;
    assert_eq!(
        [removed.name(site).await, replaced.name(site).await, kept.name(site).await],
        ["nobody", "nobody", USER]
    );
    saas.tenants.insert(acme);
    assert_eq!(removed.name(site).await, USER);
    site.saml.end_all_sessions("acme").await.unwrap();
    assert_eq!(removed.name(site).await, "nobody");

    let down = site.node(|saml| saml.idps(Down));
    assert_eq!(kept.get(&down, "/").await.failure(), (503, "idp-lookup-failed"));
    assert_eq!(kept.name(site).await, USER);
}

struct Down;

impl AsyncIdpResolver for Down {
    fn by_key_async<'a>(&'a self, _: &'a str) -> StoreFuture<'a, Option<Idp>> {
        Box::pin(async { Err(StoreError::new("down")) })
    }
}

#[tokio::test]
async fn a_resolver_that_is_down_is_the_servers_fault() {
    assert_eq!(Saas::new(|saml| saml.idps(Down)).get("/login?idp=acme").await.failure(), (503, "idp-lookup-failed"));
}

#[test]
fn options_that_cannot_work_are_refused() {
    let builder = || Saml::builder(World::new().sp);
    for (builder, key) in [
        (builder().discovery_service("/choose"), "discovery_service"),
        (builder().choose_idp(|_| async { None }), "choose_idp"),
        (builder().idps(Registry::new()).discovery_service("ds.example"), "discovery_service"),
    ] {
        assert_eq!(builder.build().unwrap_err().problems()[0].key(), key);
    }
}
