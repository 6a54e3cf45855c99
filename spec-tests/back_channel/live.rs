//! Artifacts and SOAP logout at live IdPs, which know the SP only by its metadata.

use std::process::Command;
use std::sync::{Arc, Mutex, OnceLock};

use samlproof::back_channel::Artifact;
use samlproof::crypto::{Certificate, PrivateKey};
use samlproof::settings::{BackChannel, SettingsBuilder};
use samlproof::{AcsBinding, Binding, Code, Encoded, Identity, Legacy, Logout, MemoryStore, Refusal, ServiceProvider};

use super::service::{Service, allowed, reply};
use crate::support::browser::Browser;
use crate::support::live_idp::{LiveIdp, Product, enter_password, sp_settings};
use crate::support::program::{Folder, run};
use crate::support::{ACS, OTHER_KEY, USER, refused};

fn by_artifact() -> SettingsBuilder {
    let mut security = sp_settings().security().clone();
    security.authn_requests_signed = Some(true);
    sp_settings().to_builder().acs_binding(AcsBinding::Artifact).security(security)
}

fn start(product: Product, settings: SettingsBuilder, options: &[&str]) -> (LiveIdp, ServiceProvider) {
    let idp = LiveIdp::trusting(product, &settings.clone().build().unwrap().metadata().unwrap(), options);
    // pysaml2 encrypts with nothing else.
    let trusted = idp.settings().back_channel(allowed()).allow_legacy(Legacy::TripleDes).build().unwrap();
    (idp, ServiceProvider::new(settings.idp(trusted).build().unwrap()))
}

fn log_in(sp: &ServiceProvider, browser: &mut Browser) -> Result<Identity, Refusal> {
    log_in_resolving_as(sp, sp, browser)
}

fn log_in_resolving_as(
    sp: &ServiceProvider,
    resolver: &ServiceProvider,
    browser: &mut Browser,
) -> Result<Identity, Refusal> {
    let ((request, pending), store) = (sp.login().start().unwrap(), MemoryStore::new());
    let page = browser.carry(&request);
    let page = enter_password(browser, page);
    let (url, fields) = match page.form_with("SAMLart") {
        Some(form) => (form.action.clone(), form.body()),
        None => (page.url.clone(), page.query().into()),
    };
    assert!(url.starts_with(ACS), "{page:?}");
    let resolution = Artifact::decode(Encoded::Query(&fields))?.resolve(resolver, Some(&pending), &store)?;
    let answer = resolution.request().send()?;
    let user = resolution.decode(answer)?.verify(sp, pending)?.authenticate(&store)?;
    assert_eq!((user.email(), user.display_name()), (Some(USER), Some("Zoë O'Neil & Co")));
    Ok(user.into_identity())
}

fn logs_in_by_artifact(product: Product) {
    for options in [&["--require-signed"][..], &["--require-signed", "--encrypt"]] {
        let (idp, sp) = start(product, by_artifact(), options);
        log_in(&sp, &mut Browser::new()).unwrap();
        let posting = sp.idp().unwrap().to_builder().sso(Binding::Post, idp.at(product.sso_path()));
        log_in(&sp.with_idp(posting.build().unwrap()), &mut Browser::new()).unwrap();

        // The IdP does check the signature of the ArtifactResolve.
        let stranger = sp.settings().to_builder().key(OTHER_KEY.0.clone()).certificate(OTHER_KEY.1.clone());
        let stranger = ServiceProvider::new(stranger.build().unwrap());
        refused(log_in_resolving_as(&sp, &stranger, &mut Browser::new()), Code::BackChannelFailed);
    }
}

#[test]
#[ignore = "needs LemonLDAP::NG"]
fn artifact_login_at_lemonldap() {
    logs_in_by_artifact(Product::LemonLdap);
}

#[test]
#[ignore = "needs pysaml2"]
fn artifact_login_at_pysaml2() {
    logs_in_by_artifact(Product::Pysaml2);
}

/// A key and a certificate for 127.0.0.1, which are also left in `folder`.
fn tls_pair(folder: &Folder, name: &str) -> (PrivateKey, Certificate) {
    let mut command = Command::new("openssl");
    command.args("req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2".split(' '));
    command.args(["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=critical,CA:FALSE"]);
    command.args(["-subj", &format!("/CN={name}"), "-keyout", &format!("{name}.key"), "-out", &format!("{name}.crt")]);
    run(command.current_dir(folder.path())).unwrap();
    let read = |kind: &str| std::fs::read(folder.path().join(format!("{name}.{kind}"))).unwrap();
    (PrivateKey::parse(read("key")).unwrap(), Certificate::parse(read("crt")).unwrap())
}

#[test]
#[ignore = "needs pysaml2 and OpenSSL"]
fn artifact_login_at_pysaml2_over_mutual_tls() {
    let folder = Folder::new();
    let [server, client, stranger] = ["server", "client", "stranger"].map(|name| tls_pair(&folder, name));
    let (idp, sp) = start(Product::Pysaml2, by_artifact(), &["--mutual-tls", folder.path().to_str().unwrap()]);
    let with = |options: BackChannel| {
        log_in(&sp.with_idp(idp.settings().back_channel(options).build().unwrap()), &mut Browser::new())
    };
    let trusting = || allowed().tls_root(server.1.clone());
    with(trusting().client_certificate(client.0.clone(), [client.1.clone()])).unwrap();

    for (options, advice) in [
        (allowed().client_certificate(client.0, [client.1]), "tlsRoots"),
        (trusting(), "clientCert"),
        (trusting().client_certificate(stranger.0, [stranger.1]), "clientCert"),
    ] {
        let refusal = refused(with(options), Code::BackChannelTlsFailed);
        assert!(refusal.hint().contains(advice), "{refusal}: {}", refusal.hint());
    }
}

/// The SP's SOAP endpoint. It keeps the requests that it has accepted, for the sessions to be looked up in.
struct Endpoint {
    service: Service,
    sp: Arc<OnceLock<ServiceProvider>>,
    sessions: Arc<Mutex<Vec<Identity>>>,
}

impl Endpoint {
    fn start() -> Self {
        let (sp, sessions) = (Arc::<OnceLock<ServiceProvider>>::default(), Arc::<Mutex<Vec<Identity>>>::default());
        let (own, kept) = (sp.clone(), sessions.clone());
        let service = Service::new(move |body, stream| {
            let logout = own.get().unwrap().process_logout(Encoded::Soap(body.as_bytes()), None, &MemoryStore::new());
            let Logout::Requested(request) = logout.unwrap() else { panic!() };
            kept.lock().unwrap().retain(|user| !request.ends(user));
            reply(stream, "200 OK\r\nContent-Type: text/xml", request.answer().into_response().unwrap().body())
        });
        Self { service, sp, sessions }
    }
}

fn logs_out_in_both_directions(product: Product, options: &[&str]) {
    let endpoint = Endpoint::start();
    let (idp, sp) = start(product, by_artifact().slo_soap_url(&endpoint.service.url).prefer_soap_logout(), options);
    endpoint.sp.set(sp.clone()).unwrap();
    let asks_for_password =
        |browser: &mut Browser| browser.carry(&sp.login().start().unwrap().0).form_with("password").is_some();

    let mut browser = Browser::new();
    let user = log_in(&sp, &mut browser).unwrap();
    endpoint.sessions.lock().unwrap().push(user);
    let page = idp.log_out(&mut browser);
    assert!(idp.took_logout_answer(&page), "{page:?}");
    assert!(endpoint.sessions.lock().unwrap().is_empty() && asks_for_password(&mut browser));

    let mut browser = Browser::new();
    let (request, pending) = sp.logout(&log_in(&sp, &mut browser).unwrap()).start_soap().unwrap();
    let answer = sp.process_logout(Encoded::Soap(&request.send().unwrap()), Some(pending), &MemoryStore::new());
    assert!(matches!(answer.unwrap(), Logout::Answered(answer) if answer.is_complete()));
    assert!(asks_for_password(&mut browser));
}

#[test]
#[ignore = "needs LemonLDAP::NG"]
fn soap_logout_at_lemonldap() {
    logs_out_in_both_directions(Product::LemonLdap, &["--require-signed"]);
}

#[test]
#[ignore = "needs pysaml2"]
fn soap_logout_at_pysaml2() {
    logs_out_in_both_directions(Product::Pysaml2, &["--require-signed", "--soap-logout"]);
}
