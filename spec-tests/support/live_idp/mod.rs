//! Other people's IdPs, live on loopback. The scripts in `interop/` describe their accounts and options.

mod product;

use std::fs::File;
use std::net::TcpListener;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use samlproof::settings::IdpBuilder;
use samlproof::{Idp, Outgoing, ServiceProvider, Settings};

pub use self::product::Product;
use super::browser::{Browser, Form, Page};
use super::program::Folder;
use super::{ACS, IDP_KEY, SLO, SP, SP_KEY};

/// Makes a module of tests for each product, from functions that take a [`Product`].
macro_rules! at_each_idp {
    ($($scenario:ident),* $(,)?) => {
        crate::support::live_idp::at_each_idp!(@ simplesamlphp SimpleSamlPhp "needs SimpleSAMLphp" $($scenario)*);
        crate::support::live_idp::at_each_idp!(@ lemonldap LemonLdap "needs LemonLDAP::NG" $($scenario)*);
        crate::support::live_idp::at_each_idp!(@ pysaml2 Pysaml2 "needs pysaml2" $($scenario)*);
    };
    (@ $module:ident $product:ident $needs:literal $($scenario:ident)*) => {
        mod $module {$(
            #[test]
            #[ignore = $needs]
            fn $scenario() {
                super::$scenario(crate::support::live_idp::Product::$product);
            }
        )*}
    };
}
pub(crate) use at_each_idp;

/// The server ends when this is dropped.
pub struct LiveIdp {
    product: Product,
    server: Child,
    folder: Folder,
    port: u16,
}

impl LiveIdp {
    /// Starts one that trusts the SP of [`sp_settings`].
    pub fn start(product: Product, options: &[&str]) -> Self {
        Self::trusting(product, &ServiceProvider::new(sp_settings()).metadata().unwrap(), options)
    }

    /// Starts one that knows an SP by this metadata alone.
    pub fn trusting(product: Product, sp_metadata: &str, options: &[&str]) -> Self {
        // Another process can take the port between our finding it and the server's binding it.
        for _ in 0..5 {
            let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
            let folder = Folder::new();
            folder.file("idp.key", IDP_KEY.0.to_pem());
            folder.file("idp.crt", IDP_KEY.1.to_pem());
            let server = product
                .command()
                .arg(folder.path())
                .arg(port.to_string())
                .arg(folder.file("sp.xml", sp_metadata))
                .args(options)
                .stdout(Stdio::null())
                .stderr(File::create(folder.path().join("log")).unwrap())
                .spawn()
                .unwrap();
            let mut idp = Self { product, server, folder, port };
            if idp.listens() {
                return idp;
            }
            assert!(idp.log().contains("already in use"), "{product:?} does not start");
        }
        panic!("no free port");
    }

    fn listens(&mut self) -> bool {
        let deadline = Instant::now() + Duration::from_secs(120);
        while self.server.try_wait().unwrap().is_none() && Instant::now() < deadline {
            if self.log().contains(self.product.ready()) {
                return true;
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        false
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.folder.path().join("log")).unwrap_or_default()).into_owned()
    }

    pub fn folder(&self) -> &Folder {
        &self.folder
    }

    /// The URL of `path`, which starts with a slash.
    pub fn at(&self, path: &str) -> String {
        format!("http://127.0.0.1:{}{path}", self.port)
    }

    /// Where its metadata is, which is also its entity ID.
    pub fn metadata_url(&self) -> String {
        self.at(self.product.metadata_path())
    }

    pub fn metadata(&self) -> String {
        Browser::new().get(&self.metadata_url()).body
    }

    /// What its metadata says, as settings.
    pub fn settings(&self) -> IdpBuilder {
        Idp::from_metadata(self.metadata()).unwrap().to_builder()
    }

    /// The SP of [`sp_settings`] on the real clock, trusting this IdP.
    pub fn sp(&self) -> ServiceProvider {
        ServiceProvider::new(sp_settings().to_builder().idp(self.settings().build().unwrap()).build().unwrap())
    }

    /// Carries `request` there, logs in if asked to, and returns the form that goes to the SP.
    #[track_caller]
    pub fn log_in(&self, browser: &mut Browser, request: &Outgoing) -> Form {
        let page = browser.carry(request);
        enter_password(browser, page).form("SAMLResponse")
    }

    /// The same for a login that the IdP starts.
    #[track_caller]
    pub fn log_in_unsolicited(&self, browser: &mut Browser, sp_entity_id: &str, relay_state: &str) -> Form {
        let page = browser.get(&self.at(&self.product.login_path(sp_entity_id, relay_state)));
        enter_password(browser, page).form("SAMLResponse")
    }

    /// Logs out at the IdP, and returns the page with which it turns to the SP.
    pub fn log_out(&self, browser: &mut Browser) -> Page {
        let page = browser.get(&self.at(&self.product.logout_path(&self.metadata_url())));
        match self.product {
            Product::LemonLdap => browser.load_embedded(&page, "sloState"),
            Product::SimpleSamlPhp | Product::Pysaml2 => page,
        }
    }

    /// Whether `page`, where the SP's answer to [`log_out`](Self::log_out) led, shows that the IdP took it.
    pub fn took_logout_answer(&self, page: &Page) -> bool {
        match self.product {
            // It finds its way on only by the RelayState that the answer echoes.
            Product::SimpleSamlPhp => page.url == self.metadata_url(),
            Product::LemonLdap => page.url.ends_with("/ok.png"),
            Product::Pysaml2 => page.body == samlproof::Status::SUCCESS,
        }
    }
}

impl Drop for LiveIdp {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
        if std::thread::panicking() {
            eprintln!("The log of {:?}:\n{}", self.product, self.log());
        }
    }
}

/// The tests' usual SP, with no IdP yet.
pub fn sp_settings() -> Settings {
    Settings::builder(SP, ACS).slo_url(SLO).key(SP_KEY.0.clone()).certificate(SP_KEY.1.clone()).build().unwrap()
}

/// Submits the login form, if `page` is that.
pub fn enter_password(browser: &mut Browser, page: Page) -> Page {
    match page.form_with("password") {
        // LemonLDAP::NG's demonstration account.
        Some(form) if form.get("user").is_some() => browser.submit(&form.set("user", "dwho").set("password", "dwho")),
        Some(form) => browser.submit(&form.set("username", "user").set("password", "password")),
        None => page,
    }
}
