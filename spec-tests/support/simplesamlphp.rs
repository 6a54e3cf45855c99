//! The live IdP that can be given another SP while it runs, as tests of whole applications need.

use std::ops::Deref;

use samlproof::ServiceProvider;

use super::live_idp::{LiveIdp, Product};
#[allow(unused_imports, reason = "which are used depends on the features")]
pub use super::live_idp::{enter_password, sp_settings};

pub struct SimpleSamlPhp(LiveIdp);

impl SimpleSamlPhp {
    /// Starts one that trusts the SP of [`sp_settings`].
    pub fn start(options: &[&str]) -> Self {
        Self(LiveIdp::start(Product::SimpleSamlPhp, options))
    }

    /// Starts one that trusts the SP of this metadata.
    pub fn trusting(sp_metadata: &str, options: &[&str]) -> Self {
        Self(LiveIdp::trusting(Product::SimpleSamlPhp, sp_metadata, options))
    }

    /// Replaces the metadata of the SP that it trusts.
    pub fn trust(&self, sp: &ServiceProvider) {
        self.trust_metadata(&sp.metadata().unwrap());
    }

    pub fn trust_metadata(&self, sp_metadata: &str) {
        self.folder().file("sp.xml", sp_metadata);
    }

    /// The URL of a page such as `SSOService.php`.
    pub fn url(&self, page: &str) -> String {
        self.at(&format!("/saml2/idp/{page}"))
    }
}

impl Deref for SimpleSamlPhp {
    type Target = LiveIdp;

    fn deref(&self) -> &LiveIdp {
        &self.0
    }
}
