//! How an IdP's LogoutRequest reaches sessions that did not come with it (Core §3.7.3.1).
//!
//! The request is recorded under keys that each matching session can work out for itself. A NameID's
//! format and qualifiers are no part of them, because IdPs leave those out of a LogoutRequest at will.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::{Saml, Session};
use crate::base::refusal::Refusal;
use crate::identity::{Identity, NameId};
use crate::protocol::slo::LogoutRequest;
use crate::protocol::state::Authenticated;
use crate::store::{self, LogoutEntry, LogoutTimes, StoreError};

/// A request that names more sessions ends all of the user's, so that it cannot fill the store.
const MAX_INDEXES: usize = 32;
/// A record outlasts a session by this, for clocks that differ and for an assertion on its way.
const MARGIN: Duration = Duration::from_secs(3600);

/// Which of a user's sessions a key stands for.
enum Scope<'a> {
    All,
    Index(&'a str),
    /// Those that have no index, and so cannot be told apart.
    Unindexed,
}

impl Saml {
    pub(super) async fn record_logout(&self, logout: &Authenticated<LogoutRequest>) -> Result<(), StoreError> {
        let scopes = match logout.session_indexes() {
            indexes if indexes.is_empty() || indexes.len() > MAX_INDEXES => vec![Scope::All],
            indexes => indexes.iter().map(|index| Scope::Index(index)).chain([Scope::Unindexed]).collect(),
        };
        self.record(self.keys(logout.idp(), logout.name_id(), scopes), logout.issued_at()).await
    }

    /// Ends the user's other sessions of the same session at the IdP, which sends us no request for them.
    ///
    /// A second login leaves the first session behind, since its cookie does not come with the IdP's POST.
    pub(super) async fn record_own_logout(&self, user: &Identity) -> Result<(), StoreError> {
        let scopes: Vec<_> = user.session_indexes().take(MAX_INDEXES).map(Scope::Index).collect();
        match self.name_in_records(user).filter(|_| !scopes.is_empty()) {
            Some(name_id) => self.record(self.keys(user.idp(), name_id, scopes), UNIX_EPOCH).await,
            None => Ok(()),
        }
    }

    /// Without a single logout service or a NameID, no record is kept or looked for.
    fn name_in_records<'a>(&self, user: &'a Identity) -> Option<&'a NameId> {
        user.name_id().filter(|_| self.0.sp.settings().slo_url().is_some())
    }

    async fn record(&self, keys: Vec<String>, issued: SystemTime) -> Result<(), StoreError> {
        let now = self.0.sp.now().into();
        let times = LogoutTimes { issued: micros(issued), received: micros(now) };
        self.0.store.record_logout(&LogoutEntry::new(keys, times, now, self.0.session_lifetime + MARGIN)).await
    }

    pub(super) async fn is_logged_out(&self, session: &Session) -> Result<bool, Refusal> {
        let user = session.identity();
        let Some(name_id) = self.name_in_records(user) else { return Ok(false) };
        let mut scopes: Vec<_> = user.session_indexes().map(Scope::Index).collect();
        if scopes.is_empty() {
            scopes.push(Scope::Unindexed);
        }
        scopes.push(Scope::All);
        let keys = self.keys(user.idp(), name_id, scopes);
        let last = self.0.store.last_logout(&keys).await?;
        // The IdP's clock catches an assertion that the logout overtook, and is the same for all nodes.
        // It often has whole seconds only, so ours decides between a logout and a login in one second.
        Ok(last
            .is_some_and(|last| micros(user.issued_at()) < last.issued || micros(session.started()) <= last.received))
    }

    /// These are a stored format: records outlive an upgrade.
    fn keys(&self, idp: &str, name_id: &NameId, scopes: Vec<Scope<'_>>) -> Vec<String> {
        let key = |kind, index| store::key(&[kind, self.0.sp.settings().entity_id(), idp, name_id.value(), index]);
        let keys = scopes.into_iter().map(|scope| match scope {
            Scope::All => key("all", ""),
            Scope::Index(index) => key("index", index),
            Scope::Unindexed => key("unindexed", ""),
        });
        keys.collect()
    }
}

fn micros(time: SystemTime) -> i64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_micros().try_into().unwrap_or(i64::MAX)
}
