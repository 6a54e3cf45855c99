//! Where and how the SP takes logins.

use super::Binding;

/// A way for the IdP to deliver a login (Profiles §4.1.2).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AcsBinding {
    /// The browser posts the Response.
    #[default]
    Post,
    /// The browser brings an artifact, for which the SP gets the Response from the IdP.
    /// See [`back_channel`](crate::back_channel).
    Artifact,
}

impl AcsBinding {
    pub(crate) const ALL: [Self; 2] = [Self::Post, Self::Artifact];

    /// The identifier that metadata and settings use.
    pub fn uri(self) -> &'static str {
        match self {
            Self::Post => Binding::Post.uri(),
            Self::Artifact => "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Artifact",
        }
    }
}

/// An assertion consumer service.
#[derive(Clone, Debug)]
pub(crate) struct Acs {
    pub(crate) index: u16,
    pub(crate) binding: AcsBinding,
    pub(crate) url: String,
}
