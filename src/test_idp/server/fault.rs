//! What the server tells a developer when it cannot go on.

use http::StatusCode;

use crate::base::refusal::Refusal;
use crate::crypto::CryptoError;
use crate::error::BuildError;

pub(super) struct Fault {
    pub(super) status: StatusCode,
    pub(super) what: String,
    /// What was expected, and what was received.
    pub(super) values: Option<(String, String)>,
    pub(super) hint: String,
}

impl Fault {
    pub(super) fn new(what: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { status: StatusCode::BAD_REQUEST, what: what.into(), values: None, hint: hint.into() }
    }

    pub(super) fn values(self, expected: impl Into<String>, received: impl Into<String>) -> Self {
        Self { values: Some((expected.into(), received.into())), ..self }
    }

    pub(super) fn status(self, status: StatusCode) -> Self {
        Self { status, ..self }
    }

    /// The rule table's hints speak to an SP about its IdP, so they give way to `hint`.
    pub(super) fn refused(what: &str, refusal: &Refusal, hint: &str) -> Self {
        let cause = refusal.cause();
        Self::new(format!("{what}: {}", cause.code().summary()), hint).values(cause.expected(), cause.received())
    }

    /// One line for the log.
    pub(super) fn line(&self) -> String {
        let values = self.values.as_ref().map(|(expected, received)| format!(": expected {expected}, got {received}"));
        crate::base::text::printable(&format!("{}{}. {}", self.what, values.unwrap_or_default(), self.hint))
    }
}

impl From<BuildError> for Fault {
    fn from(error: BuildError) -> Self {
        Self::new(format!("The answer cannot be made: {error}"), "Check the users file and the SP's metadata.")
    }
}

impl From<CryptoError> for Fault {
    fn from(error: CryptoError) -> Self {
        Self::new(format!("The answer cannot be made: {error}"), "Try again.").status(StatusCode::INTERNAL_SERVER_ERROR)
    }
}
