//! A login that has been started.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::base::debug::debug_only;
use crate::base::format_version::Version;
use crate::base::refusal::Refusal;
use crate::protocol::pending::SentRequest;
use crate::protocol::provider::ServiceProvider;
use crate::protocol::rules::login::Asked;

/// A login that awaits the IdP's answer: which IdP was asked, and for what.
///
/// Keep it with the browser that started it, where the user cannot change it: in a server-side
/// session, or a sealed cookie. Keep several by their [`id`](Self::id), since a user may have
/// several tabs, and remove each when it is used. Its serde form is versioned.
///
/// ```
/// # fn keep(sp: &samlproof::ServiceProvider) -> Result<(), Box<dyn std::error::Error>> {
/// let (request, pending) = sp.login().start()?;
/// let for_the_session = serde_json::to_string(&pending)?;
///
/// // Later, at the assertion consumer service:
/// let pending: samlproof::PendingLogin = serde_json::from_str(&for_the_session)?;
/// # Ok(()) }
/// ```
#[derive(PartialEq, Eq, Serialize, Deserialize)]
#[must_use = "without it, the IdP's answer is refused"]
pub struct PendingLogin {
    version: Version<1>,
    #[serde(rename = "errand")]
    pub(super) sent: SentRequest,
    pub(super) asked: Asked,
}

impl PendingLogin {
    pub(super) fn new(sent: SentRequest, asked: Asked) -> Self {
        Self { version: Version, sent, asked }
    }

    /// For an application that kept only the request's ID, as php-saml's users do.
    ///
    /// The ID must come from the browser's own session, never from the response. The answer is
    /// held to the settings, but not to options of the one request, and its lifetime starts now.
    pub fn from_request_id(sp: &ServiceProvider, id: impl Into<String>) -> Result<Self, Refusal> {
        let parties = sp.receiver()?;
        Ok(Self::new(SentRequest::new(&parties), Asked::by_settings(&parties, id.into())))
    }

    /// The request's ID, which the answer repeats as `InResponseTo`, and by default as RelayState.
    pub fn id(&self) -> &str {
        &self.asked.id
    }

    /// The [key](crate::Idp::key) of the IdP that was asked.
    pub fn idp(&self) -> &str {
        &self.sent.idp
    }

    /// From when on the answer is refused.
    pub fn expires(&self) -> SystemTime {
        self.sent.expires.into()
    }

    /// Where the user was to go afterwards, for a login that fails.
    pub fn return_to(&self) -> Option<&str> {
        self.sent.return_to.as_deref()
    }
}

debug_only!(PendingLogin, |it| id: it.id(), idp: it.idp());
