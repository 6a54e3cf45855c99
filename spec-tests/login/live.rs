//! Logins at live IdPs, which know the SP only by its metadata.

use samlproof::settings::Security;
use samlproof::{Authenticated, Binding, Code, Legacy, MemoryStore, NameId, ServiceProvider};

use crate::support::browser::Browser;
use crate::support::live_idp::{LiveIdp, Product, at_each_idp, enter_password};
use crate::support::{ACS, OTHER_KEY, SP, USER, refused};

at_each_idp!(plain, signed_requests_over_both_bindings, encrypted, started_by_the_idp);

fn secured(sp: &ServiceProvider, change: impl FnOnce(&mut Security)) -> ServiceProvider {
    let mut security = Security::default();
    change(&mut security);
    ServiceProvider::new(sp.settings().to_builder().security(security).build().unwrap())
}

#[track_caller]
fn log_in(idp: &LiveIdp, sp: &ServiceProvider) -> Authenticated {
    let (request, pending) = sp.login().start().unwrap();
    let form = idp.log_in(&mut Browser::new(), &request);
    assert_eq!(form.action, ACS);
    let user = sp.finish_login(form.body(), pending, &MemoryStore::new()).unwrap();
    assert_is_the_account(&user);
    user
}

#[track_caller]
fn assert_is_the_account(user: &Authenticated) {
    assert_eq!(user.email(), Some(USER));
    assert_eq!(user.display_name(), Some("Zoë O'Neil & Co"));
}

fn plain(product: Product) {
    let idp = LiveIdp::start(product, &[]);
    let settings = idp.sp().settings().to_builder().name_id_format(NameId::EMAIL_ADDRESS);
    let user = log_in(&idp, &ServiceProvider::new(settings.build().unwrap()));
    assert_eq!(user.name_id().unwrap().value(), USER);
    assert_eq!(user.idp(), idp.metadata_url());
}

#[test]
#[ignore = "needs SimpleSAMLphp"]
fn passive_needs_a_session_and_forced_ignores_it() {
    let idp = LiveIdp::start(Product::SimpleSamlPhp, &[]);
    let (sp, store, mut browser) = (idp.sp(), MemoryStore::new(), Browser::new());

    let (request, pending) = sp.login().passive().start().unwrap();
    let answer = browser.carry(&request).form("SAMLResponse");
    let refusal = refused(sp.finish_login(answer.body(), pending, &store), Code::StatusNotSuccess);
    assert!(refusal.received().contains("NoPassive"), "{refusal}");

    idp.log_in(&mut browser, &sp.login().start().unwrap().0);
    let (request, pending) = sp.login().passive().start().unwrap();
    let answer = browser.carry(&request).form("SAMLResponse");
    assert_is_the_account(&sp.finish_login(answer.body(), pending, &store).unwrap());

    let (request, pending) = sp.login().force_authn().start().unwrap();
    assert!(browser.carry(&request).form_with("password").is_some());
    assert_is_the_account(&sp.finish_login(idp.log_in(&mut browser, &request).body(), pending, &store).unwrap());
}

fn signed_requests_over_both_bindings(product: Product) {
    let idp = LiveIdp::start(product, &["--require-signed"]);
    for binding in [Binding::Redirect, Binding::Post] {
        let facing = idp.settings().sso(binding, idp.at(product.sso_path())).build().unwrap();
        let sp = ServiceProvider::new(idp.sp().settings().to_builder().idp(facing).build().unwrap());
        let signing = secured(&sp, |security| security.authn_requests_signed = Some(true));
        log_in(&idp, &signing);

        // The IdP does check: it gives no answer for no signature, or for another key's.
        let unsigned = secured(&sp, |security| security.authn_requests_signed = Some(false));
        let stranger = signing.settings().to_builder().key(OTHER_KEY.0.clone()).certificate(OTHER_KEY.1.clone());
        for sp in [unsigned, ServiceProvider::new(stranger.build().unwrap())] {
            let mut browser = Browser::new();
            let page = browser.carry(&sp.login().start().unwrap().0);
            assert!(enter_password(&mut browser, page).form_with("SAMLResponse").is_none());
        }
    }
}

fn encrypted(product: Product) {
    let idp = LiveIdp::start(product, &["--encrypt"]);
    let mut sp = secured(&idp.sp(), |security| {
        security.want_assertions_encrypted = true;
        // The others encrypt the assertion, and not the NameID inside it as well.
        security.want_name_id_encrypted = product == Product::SimpleSamlPhp;
    });
    if product == Product::Pysaml2 {
        let (request, pending) = sp.login().start().unwrap();
        let answer = idp.log_in(&mut Browser::new(), &request);
        let refusal = sp.finish_login(answer.body(), pending, &MemoryStore::new()).unwrap_err();
        assert!(refusal.hint().contains(Legacy::TripleDes.as_str()), "{refusal}");
        sp = sp.with_idp(idp.settings().allow_legacy(Legacy::TripleDes).build().unwrap());
    }
    assert!(log_in(&idp, &sp).name_id().is_some());
}

fn started_by_the_idp(product: Product) {
    let idp = LiveIdp::start(product, &[]);
    let (sp, store) = (idp.sp(), MemoryStore::new());
    let body = idp.log_in_unsolicited(&mut Browser::new(), SP, "/inbox").body();
    refused(sp.accept_unsolicited(&body, &store), Code::UnsolicitedNotAllowed);

    let sp = sp.with_idp(idp.settings().allow_unsolicited().build().unwrap());
    assert_is_the_account(&sp.accept_unsolicited(&body, &store).unwrap());
    refused(sp.accept_unsolicited(&body, &store), Code::Replayed);
}
