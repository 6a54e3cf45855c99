//! Where the user goes after a login or a logout.

use http::Method;
use http::request::Parts;

use super::failure::Cause;
use super::{Saml, request};

/// The longest return address. With the rest of a pending request it fills most of a cookie.
const MAX_BYTES: usize = 2048;

/// The public path and query of a request, from an adapter whose router shortens the request's own URI.
#[derive(Clone)]
#[cfg_attr(not(feature = "axum"), allow(dead_code, reason = "only the axum adapter sets it"))]
pub(super) struct PublicAddress(pub(super) String);

impl Saml {
    /// Where the query wants the user to go afterwards, or else home.
    pub(super) fn return_to(&self, request: &Parts) -> Result<String, Cause> {
        let Some(address) = request::parameter(request, "return_to") else { return Ok(self.0.paths.home.clone()) };
        // Proxies and discovery services encode a value that is encoded already. It then has no slash left.
        let address = match address.contains('/') {
            true => address.as_str().into(),
            false => percent_encoding::percent_decode_str(&address).decode_utf8_lossy(),
        };
        // The address stays out of the log: a link may hold personal data.
        self.allowed_return_address(&address).ok_or_else(|| {
            Cause::Invalid(format!(
                "return_to must be a local path or on sp.allowedReturnOrigins, in at most {MAX_BYTES} bytes"
            ))
        })
    }

    /// The address of the page that `request` asks for. The way back is a GET, so it cannot repeat a form's POST.
    pub(super) fn way_back(&self, request: &Parts) -> Option<String> {
        let here = request.uri.path_and_query().filter(|_| request.method == Method::GET)?;
        match request.extensions.get() {
            Some(PublicAddress(address)) => self.allowed_return_address(address),
            None => self.allowed_return_address(&format!("{}{here}", self.0.paths.prefix)),
        }
    }

    fn allowed_return_address(&self, address: &str) -> Option<String> {
        self.0.sp.return_address(address).ok().filter(|address| address.len() <= MAX_BYTES)
    }
}
