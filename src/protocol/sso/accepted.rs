//! What the application gets from a login that has passed.

use std::ops::Deref;
use std::time::SystemTime;

use super::Response;
use crate::base::text::Untrusted;
use crate::identity::Identity;
use crate::protocol::rules::drop_misleading;
use crate::protocol::rules::login::Login;
use crate::protocol::state::{Authenticated, Exchange, Received};
use crate::schema::Timestamp;

pub(crate) struct Accepted {
    identity: Identity,
    response_id: String,
    assertion_id: String,
    request_id: Option<String>,
    audiences: Vec<String>,
    assertion_expires: Timestamp,
    return_to: Option<String>,
    state: Option<String>,
}

impl Accepted {
    pub(super) fn new(login: Login, Exchange { parties, request }: Exchange, received: &Received) -> Self {
        let (asked, sent) = request.unzip();
        let (return_to, state) = match sent {
            Some(sent) => (sent.return_to, sent.state),
            None => (
                received
                    .relay_state
                    .as_deref()
                    .filter(|_| received.relay_bytes.is_none())
                    .and_then(|address| parties.sp.return_address(address).ok()),
                None,
            ),
        };
        let audiences = login.restrictions().flat_map(|restriction| restriction.audience.clone()).collect();
        let assertion_expires = login.latest_expiry().unwrap_or_default();
        let Login { header, assertion, name_id, mut attributes } = login;
        drop_misleading(&parties.idp, &mut attributes);
        Self {
            identity: Identity::new(
                &parties.idp,
                assertion.issue_instant,
                name_id,
                assertion.authn_statement,
                attributes,
            ),
            response_id: header.id,
            assertion_id: assertion.id,
            request_id: asked.map(|asked| asked.id),
            audiences,
            assertion_expires,
            return_to,
            state,
        }
    }
}

#[cfg(feature = "web")]
impl Login {
    /// A copy of the identity that it will give.
    pub(crate) fn to_identity(&self, idp: &crate::Idp) -> Identity {
        let mut attributes = self.attributes.clone();
        drop_misleading(idp, &mut attributes);
        let statements = self.assertion.authn_statement.clone();
        Identity::new(idp, self.assertion.issue_instant, self.name_id.clone(), statements, attributes)
    }
}

impl Authenticated<Response> {
    /// The user, as a plain value for the application's session.
    pub fn into_identity(self) -> Identity {
        self.into_parts().0.identity
    }

    /// Where to send the user now. It is a local path or on an allowed origin.
    ///
    /// For a login that the IdP started, it is the RelayState, if that is such an address.
    pub fn return_to(&self) -> Option<&str> {
        self.outcome().return_to.as_deref()
    }

    /// What the application attached with [`state`](crate::LoginBuilder::state).
    pub fn state(&self) -> Option<&str> {
        self.outcome().state.as_deref()
    }

    /// The ID of the request that was answered. A login that the IdP started has none.
    pub fn request_id(&self) -> Option<&str> {
        self.outcome().request_id.as_deref()
    }

    /// The ID of the Response, which only a signature on the Response covers.
    pub fn response_id(&self) -> Untrusted<'_> {
        Untrusted(&self.outcome().response_id)
    }

    /// The ID of the assertion.
    pub fn assertion_id(&self) -> &str {
        &self.outcome().assertion_id
    }

    /// Until when the assertion could be delivered. This is no limit on the session.
    pub fn assertion_expires(&self) -> SystemTime {
        self.outcome().assertion_expires.into()
    }

    /// Every audience that the assertion names, this SP among them.
    pub fn audiences(&self) -> &[String] {
        &self.outcome().audiences
    }

    /// The assertion as it came, decrypted, for an audit trail. It may use prefixes that only the
    /// Response declares.
    pub fn assertion_xml(&self) -> &str {
        let Received { xml, decrypted, assertion, .. } = self.received();
        decrypted.as_ref().unwrap_or(xml).get(assertion.clone()).unwrap_or_default()
    }
}

impl Deref for Authenticated<Response> {
    type Target = Identity;

    fn deref(&self) -> &Identity {
        &self.outcome().identity
    }
}

impl From<Authenticated<Response>> for Identity {
    fn from(user: Authenticated<Response>) -> Self {
        user.into_identity()
    }
}
