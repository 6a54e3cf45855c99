//! How an IdP's LogoutRequest reaches sessions that did not come with it (Core §3.7.3.1).
//!
//! The request is recorded under keys that each matching session can work out for itself. A NameID's
//! format and qualifiers are no part of them, because IdPs leave those out of a LogoutRequest at will.
//! The user's own logout is recorded in the same way, so that no copy of the session outlives it.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::Session;
use crate::base::refusal::Refusal;
use crate::identity::{Identity, NameId};
use crate::protocol::slo::LogoutRequest;
use crate::protocol::state::Authenticated;
use crate::store::{self, LogoutEntry, LogoutTimes, StoreError};
use crate::web::Saml;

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
    pub(in crate::web) async fn record_logout(&self, logout: &Authenticated<LogoutRequest>) -> Result<(), StoreError> {
        let scopes = match logout.session_indexes() {
            indexes if indexes.is_empty() || indexes.len() > MAX_INDEXES => vec![Scope::All],
            indexes => indexes.iter().map(|index| Scope::Index(index)).chain([Scope::Unindexed]).collect(),
        };
        let times = LogoutTimes { issued: micros(logout.issued_at()), received: micros(self.0.sp.now().into()) };
        self.record(logout.idp(), self.keys(logout.idp(), logout.name_id(), scopes), times).await
    }

    /// Ends `session` for good, and the user's other sessions of the same session at the IdP, which sends us no
    /// request for them.
    ///
    /// A second login leaves the first session behind, since its cookie does not come with the IdP's POST.
    pub(in crate::web) async fn record_own_logout(
        &self,
        session: &Session,
        end_is_final: bool,
    ) -> Result<(), StoreError> {
        let user = session.identity();
        let scopes = user.session_indexes().take(MAX_INDEXES).map(Scope::Index).collect();
        let mut keys = self.user_keys(user, scopes);
        keys.extend((!end_is_final).then(|| self.session_key(session)));
        self.record_end_of(session, keys).await
    }

    /// Ends `session` for good, and no other.
    pub(in crate::web) async fn record_session_end(&self, session: &Session) -> Result<(), StoreError> {
        self.record_end_of(session, vec![self.session_key(session)]).await
    }

    async fn record_end_of(&self, session: &Session, keys: Vec<String>) -> Result<(), StoreError> {
        // The clock of the node that started the session may be ahead of ours.
        let received = micros(session.started().max(self.0.sp.now().into()));
        self.record(session.identity().idp(), keys, LogoutTimes { issued: 0, received }).await
    }

    async fn record(&self, idp: &str, keys: Vec<String>, times: LogoutTimes) -> Result<(), StoreError> {
        if keys.is_empty() {
            return Ok(());
        }
        let entry = LogoutEntry::new(keys, times, self.0.sp.now().into(), self.0.session_lifetime + MARGIN);
        self.0.store.record_logout(&entry.with_idp(idp)).await
    }

    pub(super) async fn is_logged_out(&self, session: &Session, end_is_final: bool) -> Result<bool, Refusal> {
        let user = session.identity();
        let mut scopes: Vec<_> = user.session_indexes().map(Scope::Index).collect();
        if scopes.is_empty() {
            scopes.push(Scope::Unindexed);
        }
        scopes.push(Scope::All);
        let mut keys = self.user_keys(user, scopes);
        keys.extend((!end_is_final).then(|| self.session_key(session)));
        if keys.is_empty() {
            return Ok(false);
        }
        let last = self.0.store.last_logout(&keys).await?;
        // The IdP's clock catches an assertion that the logout overtook, and is the same for all nodes.
        // It often has whole seconds only, so ours decides between a logout and a login in one second.
        Ok(last
            .is_some_and(|last| micros(user.issued_at()) < last.issued || micros(session.started()) <= last.received))
    }

    /// Without a single logout service or a NameID, no record is kept or looked for by the user's name.
    fn user_keys(&self, user: &Identity, scopes: Vec<Scope<'_>>) -> Vec<String> {
        let name_id = user.name_id().filter(|_| self.0.sp.settings().takes_logouts());
        name_id.map(|name_id| self.keys(user.idp(), name_id, scopes)).unwrap_or_default()
    }

    /// Stands for one session. It is a stored format, like the other keys.
    fn session_key(&self, session: &Session) -> String {
        let idp = session.identity().idp();
        let started = micros(session.started()).to_string();
        store::key(&["session", self.0.sp.settings().entity_id(), idp, &started, &session.assertion])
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
