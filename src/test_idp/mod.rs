//! An identity provider for tests, with no server. It logs in whoever it is told to.
//!
//! ```
//! use samlproof::test_idp::{Mistake, TestIdp};
//! use samlproof::{Code, MemoryStore, ServiceProvider, Settings};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let idp = TestIdp::new()?;
//! let settings = Settings::builder("https://sp.example.com", "https://sp.example.com/acs");
//! let sp = ServiceProvider::new(settings.idp(idp.settings().build()?).build()?);
//! let store = MemoryStore::new();
//!
//! let (request, pending) = sp.login().start()?;
//! let response = idp.respond(&request)?.attribute("role", ["admin"]).finish()?;
//! let user = sp.finish_login(response.form_body(), pending, &store)?;
//! assert_eq!(user.first_value("role"), Some("admin"));
//!
//! let (request, pending) = sp.login().start()?;
//! let response = idp.respond(&request)?.mistake(Mistake::WrongAudience).finish()?;
//! let refusal = sp.finish_login(response.form_body(), pending, &store).unwrap_err();
//! assert_eq!(refusal.code(), Code::AudienceMismatch);
//! # Ok(()) }
//! ```

mod aggregate;
mod artifact;
mod assertion;
mod logout;
mod metadata;
mod mistake;
mod protection;
mod received;
mod response;
#[cfg(feature = "cli")]
pub(crate) mod server;
mod shape;
mod user;
mod vendor;

use std::sync::Arc;
use std::time::{Duration, SystemTime};

pub use artifact::TestArtifact;
pub use logout::TestLogout;
pub use mistake::Mistake;
pub use response::{Sign, TestResponse};
pub use user::TestUser;
pub use vendor::Vendor;

pub use crate::xml::Canonicalization;

use self::shape::Shape;
use crate::base::debug::debug_only;
use crate::binding::Binding;
use crate::crypto::{Certificate, CryptoError, KeyKind, PrivateKey};
use crate::schema::{Timestamp, saml};
use crate::settings::{Idp, IdpBuilder};

/// An identity provider for tests. Never trust its certificate in production.
///
/// ```
/// use samlproof::test_idp::TestIdp;
/// use samlproof::{ServiceProvider, Settings};
///
/// # fn example() -> Result<(), Box<dyn std::error::Error>> {
/// let idp = TestIdp::new()?;
/// let settings = Settings::builder("https://sp.example.com", "https://sp.example.com/acs");
/// let sp = ServiceProvider::new(settings.idp(idp.settings().build()?).build()?);
/// let (request, pending) = sp.login().start()?;
/// let what_the_browser_posts = idp.respond(&request)?.finish()?.form_body();
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct TestIdp {
    entity_id: String,
    sso_url: String,
    slo_url: String,
    artifact_url: String,
    soap_slo_url: String,
    key: PrivateKey,
    certificate: Certificate,
    vendor: Option<Vendor>,
    publishes_soap: bool,
    clock: Arc<dyn Fn() -> SystemTime + Send + Sync>,
}

impl TestIdp {
    /// An IdP at `https://idp.example.com`, with a new P-256 key, which is quick to make.
    pub fn new() -> Result<Self, CryptoError> {
        let (key, certificate) = key_pair(KeyKind::P256, "samlproof test IdP")?;
        Ok(Self::with_key(key, certificate))
    }

    /// The same with a key of your choice. It takes an RSA key to read an encrypted NameID.
    pub fn with_key(key: PrivateKey, certificate: Certificate) -> Self {
        let idp = Self {
            entity_id: String::new(),
            sso_url: String::new(),
            slo_url: String::new(),
            artifact_url: String::new(),
            soap_slo_url: String::new(),
            key,
            certificate,
            vendor: None,
            publishes_soap: false,
            clock: Arc::new(SystemTime::now),
        };
        idp.at("https://idp.example.com")
    }

    /// Moves it to `base`: its entity ID is `{base}/metadata`, its endpoints `{base}/sso` and `{base}/slo`, and
    /// those for SOAP `{base}/artifact` and `{base}/soap-slo`.
    #[must_use]
    pub fn at(self, base: &str) -> Self {
        let url = |path: &str| format!("{}/{path}", base.trim_end_matches('/'));
        Self {
            entity_id: url("metadata"),
            sso_url: url("sso"),
            slo_url: url("slo"),
            artifact_url: url("artifact"),
            soap_slo_url: url("soap-slo"),
            ..self
        }
    }

    /// Gives it another entity ID.
    #[must_use]
    pub fn with_entity_id(self, entity_id: impl Into<String>) -> Self {
        Self { entity_id: entity_id.into(), ..self }
    }

    /// Shapes its messages and metadata as `vendor` does. Its entity ID, URLs and key stay.
    ///
    /// ```
    /// use samlproof::test_idp::{TestIdp, TestUser, Vendor};
    /// use samlproof::{MemoryStore, ServiceProvider, Settings};
    ///
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// let idp = TestIdp::new()?.like(Vendor::Shibboleth);
    /// let settings = Settings::builder("https://sp.example.com", "https://sp.example.com/acs");
    /// let sp = ServiceProvider::new(settings.idp(idp.settings().build()?).build()?);
    ///
    /// let (request, pending) = sp.login().start()?;
    /// let response = idp.respond(&request)?.user(&TestUser::new("user@example.com").name("Test", "User")).finish()?;
    /// let user = sp.finish_login(response.form_body(), pending, &MemoryStore::new())?;
    /// assert_eq!(user.first_value("urn:oid:2.5.4.42"), Some("Test"));
    /// # Ok(()) }
    /// ```
    #[must_use]
    pub fn like(self, vendor: Vendor) -> Self {
        Self { vendor: Some(vendor), ..self }
    }

    /// Lists its SOAP endpoints in its [metadata](Self::metadata). Its [settings](Self::settings) have them anyway.
    #[must_use]
    pub fn with_soap_in_metadata(self) -> Self {
        Self { publishes_soap: true, ..self }
    }

    /// Puts it on another clock.
    #[must_use]
    pub fn with_clock(self, clock: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        Self { clock: Arc::new(clock), ..self }
    }

    /// Its entity ID.
    pub fn entity_id(&self) -> &str {
        &self.entity_id
    }

    /// The certificate of its key.
    pub fn certificate(&self) -> &Certificate {
        &self.certificate
    }

    /// The settings with which an SP trusts it, with both endpoints on HTTP-Redirect, unless its vendor logs out
    /// otherwise.
    pub fn settings(&self) -> IdpBuilder {
        let idp = Idp::builder(&self.entity_id)
            .sso(Binding::Redirect, &self.sso_url)
            .artifact_resolution(artifact::INDEX, &self.artifact_url)
            .signing_certificate(self.certificate.clone());
        let idp = match self.soap_logout() {
            Some(url) => idp.slo_soap_url(url),
            None => idp,
        };
        match self.shape().logout.first() {
            Some(binding) => idp.slo(*binding, &self.slo_url),
            None => idp,
        }
    }

    /// Where it takes LogoutRequests over SOAP. No vendor's shape does.
    fn soap_logout(&self) -> Option<&str> {
        self.vendor.is_none().then_some(&self.soap_slo_url)
    }

    fn shape(&self) -> &'static Shape {
        self.vendor.map_or(&Shape::PLAIN, Vendor::shape)
    }

    fn now(&self) -> Timestamp {
        self.shape().instant((self.clock)().into())
    }

    fn issuer(&self) -> saml::NameId {
        self.shape().issuer(self.entity_id.clone())
    }
}

debug_only!(TestIdp, |it| entity_id: it.entity_id);

/// A new key with a self-signed certificate that lasts ten years, for a test's SP or IdP.
pub fn key_pair(kind: KeyKind, common_name: &str) -> Result<(PrivateKey, Certificate), CryptoError> {
    const DAY: Duration = Duration::from_secs(86_400);
    let key = PrivateKey::generate(kind)?;
    let now = SystemTime::now();
    let certificate = key.self_signed(common_name, now - DAY, now + 3650 * DAY)?;
    Ok((key, certificate))
}
