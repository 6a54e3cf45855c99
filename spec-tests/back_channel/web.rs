//! The routes, with an IdP whose SOAP endpoint is on loopback.

use std::sync::{Arc, Mutex, RwLock};

use http::Request;
use samlproof::test_idp::{TestArtifact, TestIdp, TestResponse};
use samlproof::{Encoded, MemoryStore, NameId, Status};

use super::service::{Service, allowed, reply};
use super::{SOAP_SLO, fault, world};
use crate::support::{ACS, SLO, SP, USER, World};
use crate::web::site::{Page, Site, Visitor};

/// The IdP's side of the back channel.
struct Idp {
    service: Service,
    issued: Arc<Mutex<Vec<TestArtifact>>>,
    /// Logins with the RelayState "slow" wait for as long as this is locked.
    gate: Arc<RwLock<()>>,
}

impl Idp {
    fn start(idp: TestIdp) -> Self {
        let (issued, gate) = (Arc::<Mutex<Vec<TestArtifact>>>::default(), Arc::<RwLock<()>>::default());
        let (known, waiting) = (issued.clone(), gate.clone());
        let service = Service::new(move |body, stream| {
            if let Ok(answer) = idp.logout_response(SOAP_SLO, Encoded::Soap(body.as_bytes())) {
                return reply(stream, "200 OK", answer.finish_soap().unwrap());
            }
            let is_asked_for = |one: &&TestArtifact| {
                let query = percent_encoding::percent_decode_str(&one.query()).decode_utf8_lossy().into_owned();
                body.contains(&query[8..68])
            };
            let artifact = known.lock().unwrap().iter().find(is_asked_for).cloned().unwrap();
            if artifact.query().ends_with("=slow") {
                drop(waiting.read());
            }
            reply(stream, "200 OK", artifact.answer(body).unwrap())
        });
        Self { service, issued, gate }
    }

    fn issue(&self, response: TestResponse) -> TestArtifact {
        let artifact = response.finish_artifact().unwrap();
        self.issued.lock().unwrap().push(artifact.clone());
        artifact
    }

    async fn log_in(&self, site: &Site, session: &str) -> Visitor {
        let mut visitor = Visitor::default();
        let artifact = self.issue(site.answer(&visitor.get(site, "/login").await).session_index(session));
        assert_eq!(visitor.get(site, &artifact.url()).await.location(), "/");
        visitor
    }
}

fn start(change: impl FnOnce(World) -> World) -> (Site, Idp) {
    let idp = Idp::start(world().idp);
    (Site::with(change(world().trust(|trusted| idp.service.serving(trusted, allowed()))), |saml| saml), idp)
}

async fn post_soap(site: &Site, url: &str, xml: String) -> Page {
    Visitor::default().send(site, Request::post(url).header("content-type", "text/xml"), xml).await
}

#[tokio::test]
async fn an_artifact_logs_in_by_get_and_by_post_and_works_once() {
    let (site, idp) = start(|world| world);
    for posted in [false, true] {
        let mut visitor = Visitor::default();
        let artifact = idp.issue(site.answer(&visitor.get(&site, "/login?return_to=/pages/one").await));
        let mut thief = visitor.clone();
        let page = match posted {
            true => visitor.send(&site, Request::post(ACS), artifact.query()).await,
            false => visitor.get(&site, &artifact.url()).await,
        };
        assert_eq!((page.location(), &*visitor.name(&site).await), ("/pages/one", USER));
        assert_eq!(thief.get(&site, &artifact.url()).await.failure(), (400, "replayed"));
    }
    assert_eq!(idp.service.requests().len(), 2);
}

#[tokio::test]
async fn without_its_relay_state_it_still_finds_its_tab() {
    let (site, idp) = start(|world| world);
    let mut visitor = Visitor::default();
    let artifact = idp.issue(site.answer(&visitor.get(&site, "/login?return_to=/pages/one").await).relay_state("lost"));
    visitor.get(&site, "/login?return_to=/pages/two").await;
    assert_eq!(visitor.get(&site, &artifact.url()).await.location(), "/pages/one");
}

#[tokio::test]
async fn a_stranger_cannot_make_the_sp_call_the_idp() {
    let (site, idp) = start(|world| world);
    let stolen = idp.issue(site.answer(&Visitor::default().get(&site, "/login").await));
    assert_eq!(Visitor::default().get(&site, &stolen.url()).await.failure(), (400, "unsolicited-not-allowed"));

    let mut visitor = Visitor::default();
    let started = visitor.get(&site, "/login").await;
    let foreign = site.idp.clone().at("https://idp.example.net").respond(started.message()).unwrap();
    assert_eq!(visitor.get(&site, &idp.issue(foreign).url()).await.failure(), (400, "artifact-source-mismatch"));
    assert_eq!(idp.service.requests(), []);

    // With a pending login of their own they can, and the Response is not theirs.
    assert_eq!(visitor.get(&site, &stolen.url()).await.failure(), (400, "in-response-to-unexpected"));
}

#[tokio::test]
async fn an_idp_that_may_start_logins_does_so_beside_a_pending_one() {
    let (site, idp) = start(|world| world.trust(|idp| idp.allow_unsolicited()));
    for has_pending in [false, true] {
        let mut visitor = Visitor::default();
        if has_pending {
            visitor.get(&site, "/login").await;
        }
        visitor.get(&site, &idp.issue(site.idp.unsolicited(SP, ACS).unwrap()).url()).await;
        assert_eq!(visitor.name(&site).await, USER);
    }
}

/// The runtime has one thread, so any call that blocked it would keep the gate shut for ever.
#[tokio::test]
#[allow(clippy::await_holding_lock)]
async fn calls_that_hang_delay_no_other_login() {
    let (site, idp) = start(|world| world);
    let shut = idp.gate.write().unwrap();
    let mut hanging = Vec::new();
    for _ in 0..20 {
        let (site, mut visitor) = (site.clone(), Visitor::default());
        let url = idp.issue(site.answer(&visitor.get(&site, "/login").await).relay_state("slow")).url();
        hanging.push(tokio::spawn(async move { visitor.get(&site, &url).await.status }));
    }
    while idp.service.requests().len() < hanging.len() {
        assert!(!hanging.iter().any(|login| login.is_finished()));
        tokio::time::sleep(std::time::Duration::from_millis(5)).await;
    }
    assert_eq!(idp.log_in(&site, "s").await.name(&site).await, USER);
    assert!(!hanging.iter().any(|login| login.is_finished()));
    drop(shut);
    for login in hanging {
        assert_eq!(login.await.unwrap(), 303);
    }
}

#[tokio::test]
async fn an_idp_that_fails_is_a_gateway_error() {
    let short = allowed().timeout(std::time::Duration::from_millis(200));
    for (service, options, failure) in [
        (Service::silent(), short, (504, "back-channel-timeout")),
        (Service::replying("503 Busy", ""), allowed(), (502, "back-channel-failed")),
        (Service::replying("500 Fault", fault(USER)), allowed(), (502, "soap-fault")),
    ] {
        let site = Site::with(world().trust(|idp| service.serving(idp, options)), |saml| saml);
        let mut visitor = Visitor::default();
        let artifact = site.answer(&visitor.get(&site, "/login").await).finish_artifact().unwrap();
        let page = visitor.get(&site, &artifact.url()).await;
        assert_eq!(page.failure(), failure);
        // The page holds the text that is logged.
        assert!(!page.body.contains(USER), "{page:?}");
    }
}

#[tokio::test]
async fn a_soap_request_ends_its_session_on_every_node() {
    for url in [SOAP_SLO, SLO] {
        let (site, idp) = start(|world| world.settings(|settings| settings.slo_soap_url(url)));
        let store = MemoryStore::new();
        let [one, two] = [(); 2].map(|()| site.node(|saml| saml.store(store.clone())));
        let (mut ended, mut kept) = (idp.log_in(&one, "ended").await, idp.log_in(&one, "kept").await);
        let request = site.idp.logout_request(url, &NameId::new(USER)).unwrap().session_index("ended");

        let page = post_soap(&two, url, request.clone().unsigned().finish_soap().unwrap()).await;
        assert!(page.status == 500 && page.body.contains("<faultstring>logout-not-signed<"), "{page:?}");
        assert_eq!(ended.name(&one).await, USER);

        let page = post_soap(&two, url, request.finish_soap().unwrap()).await;
        assert!(page.status == 200 && page.body.contains(Status::SUCCESS), "{page:?}");
        assert_eq!((&*ended.name(&one).await, &*kept.name(&one).await), ("nobody", USER));
    }
}

#[tokio::test]
async fn the_soap_route_takes_only_posted_requests() {
    let (site, _idp) = start(|world| world);
    assert_eq!(Visitor::default().get(&site, SOAP_SLO).await.failure(), (405, "method-not-allowed"));
    let page = post_soap(&site, SOAP_SLO, "<a/>".into()).await;
    assert!(page.status == 500 && page.body.contains("wrong-message-type"), "{page:?}");
}

#[tokio::test]
async fn the_logout_route_tells_an_idp_that_prefers_soap_and_ends_the_session_whatever_it_says() {
    let (site, idp) = start(|world| world.trust(|idp| idp.prefer_soap_logout()));
    let mut visitor = idp.log_in(&site, "s").await;
    assert_eq!(visitor.post(&site, "/logout?return_to=/bye").await.location(), "/bye");
    assert!(idp.service.requests()[1].1.contains("<samlp:SessionIndex>s<"));
    assert_eq!(visitor.name(&site).await, "nobody");

    let broken = Service::replying("500 Error", "");
    let world = World::new().trust(|idp| broken.serving(idp, allowed()).prefer_soap_logout());
    let site = Site::with(world, |saml| saml);
    let mut visitor = Visitor::signed_in(&site, |response| response).await;
    assert_eq!(visitor.post(&site, "/logout").await.failure(), (502, "back-channel-failed"));
    assert_eq!(visitor.name(&site).await, "nobody");
}
