//! Single sign-on and single logout: the service provider, the states of a message, and the rules between them.

pub(crate) mod encrypted;
pub(crate) mod options;
pub(crate) mod pending;
pub(crate) mod provider;
pub(crate) mod replay;
pub(crate) mod rules;
pub(crate) mod signatures;
pub(crate) mod slo;
pub(crate) mod soap_request;
pub(crate) mod sso;
pub(crate) mod state;
