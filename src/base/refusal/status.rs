//! The outcome that an IdP reports (Core §3.2.2.2).

use std::fmt;

use crate::base::text::{Untrusted, quoted};

const PREFIX: &str = "urn:oasis:names:tc:SAML:2.0:status:";

/// What each status means for the person who set the SP up.
const MEANINGS: &[(&str, &str)] = &[
    (
        "Requester",
        "The IdP finds fault with our request. Compare the entity ID, URLs and certificate that it has for this SP with the settings.",
    ),
    (
        "Responder",
        "The IdP could not finish on its side. Its log has the cause; often a claim rule fails or it lacks the SP's certificate.",
    ),
    ("VersionMismatch", "The IdP does not take SAML 2.0 for this application. Set it to that version."),
    ("AuthnFailed", "The user did not pass the IdP's login, or cancelled it."),
    (
        "InvalidNameIDPolicy",
        "The IdP cannot give the NameID format that we asked for. Change sp.NameIDFormat, leave it out, or set that format up at the IdP.",
    ),
    (
        "NoAuthnContext",
        "The IdP cannot log the user in by the method that we asked for. Change security.requestedAuthnContext, or ask for none.",
    ),
    (
        "NoPassive",
        "The request was passive, and the user has no session at the IdP. Go on without a user, or ask again without IsPassive.",
    ),
    ("PartialLogout", "The IdP could not log the user out of every application."),
    (
        "RequestDenied",
        "The IdP declines. Often the user is not assigned to this application, or our request's signature does not fit the certificate that the IdP has.",
    ),
    (
        "RequestUnsupported",
        "The IdP does not support something in our request. Leave out the subject, extensions or other options.",
    ),
    (
        "UnknownPrincipal",
        "The IdP does not know the user whom our request names. For a logout, their session there may have ended already.",
    ),
    ("UnsupportedBinding", "The IdP cannot answer by the binding that we asked for. Let it use HTTP-POST for this SP."),
];

/// The outcome that an IdP reports.
#[derive(Clone, PartialEq, Eq)]
pub struct Status {
    pub(crate) code: String,
    pub(crate) sub_code: Option<String>,
    pub(crate) message: Option<String>,
    pub(crate) signed: bool,
}

impl Status {
    /// The request was carried out.
    pub const SUCCESS: &'static str = "urn:oasis:names:tc:SAML:2.0:status:Success";
    /// The request was at fault.
    pub const REQUESTER: &'static str = "urn:oasis:names:tc:SAML:2.0:status:Requester";
    /// The answering party was at fault.
    pub const RESPONDER: &'static str = "urn:oasis:names:tc:SAML:2.0:status:Responder";
    /// A sub-code: a passive login found no session.
    pub const NO_PASSIVE: &'static str = "urn:oasis:names:tc:SAML:2.0:status:NoPassive";
    /// A sub-code: some sessions outlived a logout.
    pub const PARTIAL_LOGOUT: &'static str = "urn:oasis:names:tc:SAML:2.0:status:PartialLogout";

    /// The top-level URI.
    pub fn code(&self) -> &str {
        &self.code
    }

    /// The second-level URI, which says more.
    pub fn sub_code(&self) -> Option<&str> {
        self.sub_code.as_deref()
    }

    /// The IdP's own words. They may name the user.
    pub fn message(&self) -> Option<Untrusted<'_>> {
        self.message.as_deref().map(Untrusted)
    }

    /// Whether the code is [`SUCCESS`](Self::SUCCESS).
    pub fn is_success(&self) -> bool {
        self.code == Self::SUCCESS
    }

    /// Whether a signature covers the status. If none does, anyone may have written it.
    pub fn is_signed(&self) -> bool {
        self.signed
    }

    /// The most specific of the codes, in words.
    pub(crate) fn meaning(&self) -> Option<&'static str> {
        let known = |code: &str| MEANINGS.iter().find(|known| Some(known.0) == code.strip_prefix(PREFIX));
        self.sub_code().and_then(known).or_else(|| known(&self.code)).map(|known| known.1)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let short = |code: &str| quoted(code.strip_prefix(PREFIX).unwrap_or(code));
        f.write_str(&short(&self.code))?;
        if let Some(sub_code) = self.sub_code() {
            write!(f, " with the sub-status {}", short(sub_code))?;
        }
        if let Some(message) = self.message() {
            write!(f, " and the message {message}")?;
        }
        f.write_str(if self.signed { "" } else { " (unverified)" })
    }
}

impl fmt::Debug for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Status({self})")
    }
}
