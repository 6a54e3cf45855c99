//! An SP and the test IdP that trust each other, on one stopped clock.

// Which helpers are used depends on the features.
#![allow(dead_code)]

pub mod browser;
pub mod capture;
pub mod chromium;
#[cfg(feature = "cli")]
pub mod cli;
pub mod edit;
pub mod field_failures;
pub mod live_idp;
pub mod log;
pub mod openssl;
pub mod program;
#[cfg(feature = "axum")]
pub mod random;
pub mod recorder;
#[cfg(feature = "cli")]
pub mod server;
pub mod simplesamlphp;
pub mod xmllint;
pub mod xmlsec1;

use std::sync::LazyLock;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use samlproof::crypto::{Certificate, KeyKind, PrivateKey};
use samlproof::settings::{IdpBuilder, Security, SettingsBuilder};
use samlproof::test_idp::{TestIdp, TestResponse, key_pair};
use samlproof::{
    Authenticated, Code, Encoded, LoginBuilder, MemoryStore, PendingLogin, Refusal, Response, ServiceProvider,
    Settings, Unvalidated,
};

pub const SP: &str = "https://sp.example.com/metadata";
pub const ACS: &str = "https://sp.example.com/acs";
pub const SLO: &str = "https://sp.example.com/slo";
pub const USER: &str = "user@example.com";

/// [`now`] as the messages write it.
pub const NOW: &str = "2030-01-01T00:00:00Z";

pub fn now() -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(1_893_456_000)
}

pub type KeyPair = (PrivateKey, Certificate);

pub static SP_KEY: LazyLock<KeyPair> = LazyLock::new(|| key_pair(KeyKind::Rsa { bits: 2048 }, "SP").unwrap());
pub static IDP_KEY: LazyLock<KeyPair> = LazyLock::new(|| key_pair(KeyKind::Rsa { bits: 2048 }, "IdP").unwrap());
pub static OTHER_KEY: LazyLock<KeyPair> = LazyLock::new(|| key_pair(KeyKind::Rsa { bits: 2048 }, "other").unwrap());
pub static WEAK_KEY: LazyLock<KeyPair> = LazyLock::new(|| key_pair(KeyKind::Rsa { bits: 1024 }, "weak").unwrap());

#[derive(Clone)]
pub struct World {
    pub idp: TestIdp,
    pub sp: ServiceProvider,
    pub store: MemoryStore,
}

impl World {
    pub fn new() -> Self {
        Self::with_idp_key(&IDP_KEY)
    }

    pub fn with_idp_key((key, certificate): &KeyPair) -> Self {
        let idp = TestIdp::with_key(key.clone(), certificate.clone()).with_clock(now);
        let settings = Settings::builder(SP, ACS).slo_url(SLO).key(SP_KEY.0.clone()).certificate(SP_KEY.1.clone());
        let settings = settings.idp(idp.settings().build().unwrap()).build().unwrap();
        Self { idp, sp: ServiceProvider::new(settings).with_clock(now), store: MemoryStore::new() }
    }

    /// Changes the SP's settings. Its clock goes back to [`now`].
    pub fn settings(self, change: impl FnOnce(SettingsBuilder) -> SettingsBuilder) -> Self {
        let settings = change(self.sp.settings().to_builder()).build().unwrap();
        Self { sp: ServiceProvider::new(settings).with_clock(now), ..self }
    }

    pub fn security(self, change: impl FnOnce(&mut Security)) -> Self {
        let mut security = self.sp.settings().security().clone();
        change(&mut security);
        self.settings(|settings| settings.security(security))
    }

    /// Changes what the SP's settings say of the IdP.
    pub fn trust(self, change: impl FnOnce(IdpBuilder) -> IdpBuilder) -> Self {
        let idp = change(self.sp.idp().unwrap().to_builder()).build().unwrap();
        self.settings(|settings| settings.idp(idp))
    }

    /// Sets the SP's clock this many seconds after the IdP's.
    pub fn later(self, seconds: i64) -> Self {
        let gap = Duration::from_secs(seconds.unsigned_abs());
        Self { sp: self.sp.with_clock(move || if seconds < 0 { now() - gap } else { now() + gap }), ..self }
    }

    /// Starts a login, and gives the IdP's answer, shaped by `shape`, as XML.
    pub fn response(&self, shape: impl FnOnce(TestResponse) -> TestResponse) -> (String, PendingLogin) {
        let (request, pending) = self.sp.login().start().unwrap();
        (shape(self.idp.respond(&request).unwrap()).finish().unwrap().xml().to_owned(), pending)
    }

    pub fn finish(&self, xml: &str, pending: PendingLogin) -> Result<Authenticated, Refusal> {
        Unvalidated::<Response>::decode(Encoded::Xml(xml.as_bytes()), self.sp.settings().limits())?
            .verify(&self.sp, pending)?
            .authenticate(&self.store)
    }

    /// A whole login.
    pub fn login(&self, shape: impl FnOnce(TestResponse) -> TestResponse) -> Result<Authenticated, Refusal> {
        self.login_tampered(shape, |xml| xml)
    }

    /// A whole login, with options.
    pub fn login_asking(
        &self,
        ask: impl FnOnce(LoginBuilder<'_>) -> LoginBuilder<'_>,
        shape: impl FnOnce(TestResponse) -> TestResponse,
    ) -> Result<Authenticated, Refusal> {
        let (request, pending) = ask(self.sp.login()).start().unwrap();
        let response = shape(self.idp.respond(&request).unwrap()).finish().unwrap();
        self.sp.finish_login(response.form_body(), pending, &self.store)
    }

    /// A whole login, whose XML is changed after signing.
    pub fn login_tampered(
        &self,
        shape: impl FnOnce(TestResponse) -> TestResponse,
        tamper: impl FnOnce(String) -> String,
    ) -> Result<Authenticated, Refusal> {
        let (xml, pending) = self.response(shape);
        self.finish(&tamper(xml), pending)
    }
}

/// Asserts a refusal with `code`, and returns it.
#[track_caller]
pub fn refused<T: std::fmt::Debug>(result: Result<T, Refusal>, code: Code) -> Refusal {
    let refusal = result.unwrap_err();
    assert_eq!(refusal.code(), code, "{refusal}");
    refusal
}
