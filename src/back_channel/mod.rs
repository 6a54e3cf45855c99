//! Talking to the IdP directly, over SOAP: logins by [`Artifact`], and logout without the browser.
//!
//! The core makes each [`SoapRequest`] and reads its answer. With the feature `fetch`, the request can send itself.
//! The manual's page on the back channel has the settings, the checks and examples.

#[cfg(feature = "fetch")]
mod client;
#[cfg(feature = "fetch")]
mod worker;

use crate::base::refusal::{Code, Refusal};
pub use crate::binding::Artifact;
use crate::binding::soap;
pub use crate::protocol::soap_request::SoapRequest;
pub use crate::protocol::sso::Resolution;

/// The HTTP response to a SOAP request that was refused: a fault that names the code, and tells no more.
pub fn fault(refusal: &Refusal) -> http::Response<String> {
    let blame = match refusal.code() {
        Code::SoapHeaderNotUnderstood => "MustUnderstand",
        Code::StoreUnavailable | Code::IdpLookupFailed => "Server",
        _ => "Client",
    };
    soap::fault(blame, refusal.code().as_str())
}
