//! Logout with live IdPs, which know the SP only by its metadata and insist on signatures.

use samlproof::metadata::IdpMetadata;
use samlproof::settings::IdpBuilder;
use samlproof::{MemoryStore, ServiceProvider};

use super::*;
use crate::support::browser::{Browser, Page};
use crate::support::live_idp::{LiveIdp, Product, at_each_idp, sp_settings};

struct Live {
    idp: LiveIdp,
    sp: ServiceProvider,
    store: MemoryStore,
    browser: Browser,
    binding: Binding,
}

impl Live {
    fn start(product: Product, binding: Binding, encrypted: bool) -> Self {
        // LemonLDAP::NG goes by the order in the SP's metadata, and the others must be told.
        let told_to_post = binding == Binding::Post && product != Product::LemonLdap;
        let options = [(true, "--require-signed"), (told_to_post, "--post-logout"), (encrypted, "--encrypt")];
        let options: Vec<_> = options.into_iter().filter_map(|(on, option)| on.then_some(option)).collect();
        let published = sp_settings().to_builder().preferred_slo_binding(binding).build().unwrap();
        let idp = LiveIdp::trusting(product, &published.metadata().unwrap(), &options);
        let metadata = IdpMetadata::parse(idp.metadata()).unwrap();
        let mut security = sp_settings().security().clone();
        (security.authn_requests_signed, security.name_id_encrypted) = (Some(true), encrypted);
        let trusted = IdpBuilder::from_metadata(&metadata, binding).build().unwrap();
        let sp = ServiceProvider::new(sp_settings().to_builder().security(security).idp(trusted).build().unwrap());
        Self { idp, sp, store: MemoryStore::new(), browser: Browser::new(), binding }
    }

    fn log_in(&mut self) -> Identity {
        let (request, pending) = self.sp.login().start().unwrap();
        let form = self.idp.log_in(&mut self.browser, &request);
        self.sp.finish_login(form.body(), pending, &self.store).unwrap().into_identity()
    }

    fn asks_for_password(&self) -> bool {
        // With a copy of the cookies: LemonLDAP::NG would answer this request in place of the next.
        let mut browser = Browser::new();
        browser.cookies.clone_from(&self.browser.cookies);
        browser.carry(&self.sp.login().start().unwrap().0).form_with("password").is_some()
    }

    /// Brings the message in `field` from the IdP's `page` to the SP.
    fn process(&self, page: &Page, field: &str, pending: Option<PendingLogout>) -> Logout {
        let logout = if self.binding == Binding::Post {
            let form = page.form(field);
            assert_eq!(form.action, SLO);
            self.sp.process_logout(Encoded::Form(form.body().as_bytes()), pending, &self.store)
        } else {
            assert!(page.url.starts_with(&format!("{SLO}?{field}=")), "{page:?}");
            self.sp.process_logout(Encoded::Query(page.query()), pending, &self.store)
        };
        logout.unwrap()
    }
}

fn in_both_directions(product: Product, binding: Binding, encrypted: bool) {
    let mut live = Live::start(product, binding, encrypted);

    let user = live.log_in();
    let mut security = live.sp.settings().security().clone();
    security.logout_request_signed = Some(false);
    let unsigned = ServiceProvider::new(live.sp.settings().to_builder().security(security).build().unwrap());
    let page = live.browser.carry(&unsigned.logout(&user).start().unwrap().0);
    let complaint = product.signature_complaint();
    assert!((page.body.clone() + &live.idp.log()).contains(complaint), "the IdP must check signatures: {page:?}");
    assert!(!live.asks_for_password());
    // Some give the session another name at each login, and some forget a name that was tried.
    let user = live.log_in();

    let (request, pending) = live.sp.logout(&user).return_to("/bye").start().unwrap();
    assert_eq!((request.binding(), request.xml().contains("EncryptedID")), (binding, encrypted));
    let page = live.browser.carry(&request);
    let answer = as_answer(live.process(&page, "SAMLResponse", Some(pending)));
    assert_eq!((answer.is_complete(), answer.return_to()), (true, Some("/bye")));
    assert!(live.asks_for_password());

    let next = live.log_in();
    let page = live.idp.log_out(&mut live.browser);
    let logged = live.idp.log().len();
    let request = as_request(live.process(&page, "SAMLRequest", None));
    assert_eq!(request.xml().contains("EncryptedID"), encrypted);
    assert!(request.ends(&next) && !request.ends(&user));
    let page = live.browser.carry(&request.answer().finish().unwrap());
    assert!(live.idp.took_logout_answer(&page), "{page:?}");
    // LemonLDAP::NG goes on after a bad answer, and only logs it.
    assert!(!live.idp.log()[logged..].contains("[error]"));
    assert!(live.asks_for_password());
}

at_each_idp!(over_redirect, over_post);

fn over_redirect(product: Product) {
    in_both_directions(product, Binding::Redirect, false);
}

fn over_post(product: Product) {
    in_both_directions(product, Binding::Post, false);
}

#[test]
#[ignore = "needs SimpleSAMLphp"]
fn over_redirect_encrypted() {
    in_both_directions(Product::SimpleSamlPhp, Binding::Redirect, true);
}

#[test]
#[ignore = "needs SimpleSAMLphp"]
fn over_post_encrypted() {
    in_both_directions(Product::SimpleSamlPhp, Binding::Post, true);
}
