//! The HTTP kit that the web layer, the gateway, the demo and the test IdP share. It knows nothing of SAML.

pub(crate) mod cookie;
pub(crate) mod reply;
pub(crate) mod request;
pub(crate) mod seal;
