//! A logout that has been started.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::base::debug::debug_only;
use crate::base::format_version::Version;
use crate::base::refusal::Refusal;
use crate::protocol::pending::SentRequest;
use crate::protocol::provider::ServiceProvider;

/// A logout that awaits the IdP's answer. Keep it as you keep a [`PendingLogin`](crate::PendingLogin).
#[derive(PartialEq, Eq, Serialize, Deserialize)]
#[must_use = "without it, the IdP's answer is refused"]
pub struct PendingLogout {
    version: Version<1>,
    #[serde(rename = "errand")]
    pub(super) sent: SentRequest,
    pub(super) id: String,
}

impl PendingLogout {
    #[cfg(feature = "web")]
    pub(crate) fn state(&self) -> Option<&str> {
        self.sent.state.as_deref()
    }

    pub(super) fn new(sent: SentRequest, id: String) -> Self {
        Self { version: Version, sent, id }
    }

    /// For an application that kept only the request's ID, as php-saml's users do.
    pub fn from_request_id(sp: &ServiceProvider, id: impl Into<String>) -> Result<Self, Refusal> {
        Ok(Self::new(SentRequest::new(&sp.receiver()?), id.into()))
    }

    /// The request's ID, which the answer repeats as `InResponseTo`, and by default as RelayState.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The [key](crate::Idp::key) of the IdP that was asked.
    pub fn idp(&self) -> &str {
        &self.sent.idp
    }

    /// From when on the answer is refused.
    pub fn expires(&self) -> SystemTime {
        self.sent.expires.into()
    }

    /// Where the user was to go afterwards, for an answer that is refused.
    pub fn return_to(&self) -> Option<&str> {
        self.sent.return_to.as_deref()
    }
}

debug_only!(PendingLogout, |it| id: it.id, idp: it.idp());
