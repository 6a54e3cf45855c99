//! How messages travel: HTTP-Redirect, HTTP-POST and HTTP-Artifact through the browser, and SOAP (Bindings §3).

mod acs;
pub(crate) mod artifact;
mod garbled;
mod incoming;
mod outgoing;
mod parameters;
mod post_form;
pub(crate) mod soap;
#[cfg(test)]
mod tests;

pub(crate) use acs::Acs;
pub use acs::AcsBinding;
pub use artifact::Artifact;
pub use incoming::Encoded;
pub(crate) use incoming::Incoming;
pub use outgoing::Outgoing;
pub(crate) use outgoing::{Delivery, Sendable};
pub(crate) use parameters::Field;
#[cfg(feature = "cli")]
pub(crate) use parameters::naming_other_protocol;
#[cfg(feature = "test-idp")]
pub(crate) use {outgoing::with_query, parameters::encode as percent_encoded};

/// A way for a message to travel through the browser.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Binding {
    /// Compressed into the query of a URL. The query carries the signature.
    #[default]
    Redirect,
    /// In a form that submits itself. The XML carries the signature.
    Post,
}

impl Binding {
    /// The identifier that metadata and settings use.
    pub fn uri(self) -> &'static str {
        match self {
            Self::Redirect => "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect",
            Self::Post => "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST",
        }
    }

    pub(crate) fn from_uri(uri: &str) -> Option<Self> {
        [Self::Redirect, Self::Post].into_iter().find(|binding| binding.uri() == uri)
    }
}

/// Where and how the other party takes messages. Its URLs have passed `url::Origin::of`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Endpoint {
    pub(crate) binding: Binding,
    pub(crate) url: String,
    /// Where responses go, if not to `url`.
    pub(crate) response_url: Option<String>,
}
