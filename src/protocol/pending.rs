//! What an SP remembers of any request while the browser is at the IdP.

use serde::{Deserialize, Serialize};

use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::protocol::provider::{Parties, ServiceProvider};
use crate::schema::Timestamp;

/// Between whom a request was made, until when it is good, and what is to happen afterwards.
#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct SentRequest {
    sp: String,
    /// The IdP's key.
    pub(crate) idp: String,
    pub(crate) expires: Timestamp,
    pub(crate) return_to: Option<String>,
    pub(crate) state: Option<String>,
}

impl SentRequest {
    pub(crate) fn new(parties: &Parties) -> Self {
        Self {
            sp: parties.settings().entity_id().to_owned(),
            idp: parties.idp.key().to_owned(),
            expires: parties.sp.now().whole_seconds() + parties.security().pending_lifetime,
            return_to: None,
            state: None,
        }
    }

    /// The parties, if they are those of the request and it has not expired.
    pub(crate) fn resume(&self, sp: &ServiceProvider) -> Result<Parties, Refusal> {
        let parties = sp.receiver()?;
        let own = parties.settings().entity_id();
        let idp = parties.idp.key();
        if self.sp != *own || self.idp != idp {
            let between = |sp: &str, idp: &str| format!("a request of {} to {}", quoted(sp), quoted(idp));
            return Err(Refusal::new(Code::IdpUnknown, between(own, idp), between(&self.sp, &self.idp)));
        }
        let now = sp.now().whole_seconds();
        if now >= self.expires {
            return Err(Refusal::new(
                Code::PendingExpired,
                format!("an answer before {}", self.expires),
                format!("one at {now}"),
            ));
        }
        Ok(parties)
    }
}
