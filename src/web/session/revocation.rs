//! How a logout reaches sessions that did not come with it (Core §3.7.3.1).
//!
//! It is recorded under keys that each matching session can work out for itself. A NameID's format and qualifiers are no
//! part of them, because IdPs leave those out of a LogoutRequest at will. All keys are a stored format.
//!
//! Nodes' clocks differ, so they cannot say whether a login came before a logout. The store does: a login notes the
//! latest `received` under its session's keys, and each logout of that user writes a later one than any before it. A
//! session has ended once that value has grown.

use std::sync::atomic::{AtomicI64, Ordering};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::{MAX_LIFETIME, Session};
use crate::identity::Identity;
use crate::protocol::slo::LogoutRequest;
use crate::protocol::state::Authenticated;
use crate::store::{self, LogoutEntry, LogoutStore, LogoutTimes, StoreError};

/// A request that names more sessions ends all of the user's, so that it cannot fill the store. A session that has more
/// is ended by any request for its user, so that it cannot make each use costly.
const MAX_INDEXES: usize = 32;
/// A record outlasts a session by this, for clocks that differ and for an assertion on its way.
const MARGIN: Duration = Duration::from_secs(3600);
/// How far the nodes' clocks may be apart.
const NODE_SKEW: Duration = Duration::from_secs(60);
/// The latest end of any session is recorded this far ahead, so that few logins have to write it.
const LATEST_END_STEP: Duration = Duration::from_secs(600);

/// The logouts of one SP, as one node sees them at one instant.
pub(crate) struct Revocations<'a> {
    pub(crate) store: &'a dyn LogoutStore,
    /// The SP's entity ID. Several SPs may share a store.
    pub(crate) sp: &'a str,
    pub(crate) now: SystemTime,
    /// That of new sessions.
    pub(crate) session_lifetime: Duration,
}

/// The latest end of a session that this process has recorded, in microseconds since 1970.
#[derive(Default)]
pub(in crate::web) struct LatestEnd(AtomicI64);

/// What a key of one user stands for.
#[derive(Clone, Copy)]
enum Scope<'a> {
    /// All their sessions.
    All,
    Index(&'a str),
    /// Those that have no index, and so cannot be told apart.
    Unindexed,
    /// No session. It holds the latest `received` of all the user's keys.
    Latest,
}

impl Revocations<'_> {
    /// Prepares a new session for later logouts. Gives `false` if one has overtaken its assertion already.
    pub(in crate::web) async fn admit(
        &self,
        session: &mut Session,
        latest_end: &LatestEnd,
    ) -> Result<bool, StoreError> {
        let last = self.store.last_logout(&self.keys_of(session.identity())).await?;
        if last.is_some_and(|last| micros(session.identity().issued_at()) < last.issued) {
            return Ok(false);
        }
        session.last_logout = Some(last.map_or(0, |last| last.received));

        // A logout must be kept until every session has ended, even if the lifetime has been shortened by then.
        if micros(session.expires()) > latest_end.0.load(Ordering::Relaxed) {
            let end = session.expires() + LATEST_END_STEP;
            let times = LogoutTimes { issued: micros(end), received: 0 };
            let time_to_live = end.duration_since(self.now).unwrap_or_default() + NODE_SKEW;
            let entry = LogoutEntry::new(vec![self.latest_end_key()], times, self.now, time_to_live);
            self.store.record_logout(&entry).await?;
            latest_end.0.fetch_max(times.issued, Ordering::Relaxed);
        }
        Ok(true)
    }

    /// `may_return` says that the session itself can come back after its end, so that it has a record of its own.
    pub(super) async fn has_ended(&self, session: &Session, may_return: bool) -> Result<bool, StoreError> {
        let user = session.identity();
        let mut keys = self.keys_of(user);
        keys.extend(may_return.then(|| self.session_key(session)));
        let Some(last) = self.store.last_logout(&keys).await? else { return Ok(false) };
        let came_after_login = match session.last_logout {
            Some(at_login) => last.received > at_login,
            // An earlier release started the session, so there are only the nodes' clocks to go by.
            None => last.received >= micros(session.started()),
        };
        // The IdP's clock catches an assertion that the logout overtook.
        Ok(came_after_login || micros(user.issued_at()) < last.issued)
    }

    /// Ends the sessions that an IdP's request names.
    pub(in crate::web) async fn record_request(&self, logout: &Authenticated<LogoutRequest>) -> Result<(), StoreError> {
        let times = LogoutTimes { issued: micros(logout.issued_at()), received: micros(self.now) };
        self.record(logout.idp(), Some(logout.name_id().value()), self.keys_named_by(logout), times).await
    }

    /// Whether this request, or a later one for the same sessions, has been recorded in full.
    pub(in crate::web) async fn has_request(&self, logout: &Authenticated<LogoutRequest>) -> Result<bool, StoreError> {
        for key in self.keys_named_by(logout) {
            if self.store.last_logout(&[key]).await?.is_none_or(|last| last.issued < micros(logout.issued_at())) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Records the end of one session, and gives whether there was anything to record.
    ///
    /// `by_index` also ends the user's other sessions of the same session at the IdP, which sends us no request for them.
    /// A second login leaves the first session behind, since its cookie does not come with the IdP's POST.
    pub(in crate::web) async fn record_end(
        &self,
        session: &Session,
        may_return: bool,
        by_index: bool,
    ) -> Result<bool, StoreError> {
        let user = session.identity();
        let name = user.name_id().filter(|_| by_index && user.session_indexes().next().is_some());
        let name = name.map(|name_id| name_id.value());
        let mut keys = Vec::from_iter(may_return.then(|| self.session_key(session)));
        if let Some(name) = name {
            let indexes = user.session_indexes().take(MAX_INDEXES);
            keys.extend(indexes.map(|index| self.user_key(user.idp(), name, Scope::Index(index))));
        }
        if keys.is_empty() {
            return Ok(false);
        }
        // The clock of the node that started the session may be ahead of ours.
        let after_login = session.last_logout.unwrap_or_default().saturating_add(1);
        let received = micros(session.started().max(self.now)).max(after_login);
        self.record(user.idp(), name, keys, LogoutTimes { issued: 0, received }).await.map(|()| true)
    }

    /// Ends every session of one IdP. It counts against no quota, so it works while that IdP's is used up.
    pub(crate) async fn record_end_of_idp(&self, idp: &str) -> Result<(), StoreError> {
        let keys = vec![self.idp_key(idp)];
        let last = self.store.last_logout(&keys).await?.map_or(0, |last| last.received);
        // This must be later than the last logout of each of its users. Those cannot all be read, but none is further
        // ahead than a node's clock, or than a few microseconds past the last record under this key.
        let received = micros(self.now + NODE_SKEW).max(last.saturating_add(1_000_000));
        let entry = LogoutEntry::new(keys, LogoutTimes { issued: 0, received }, self.now, MAX_LIFETIME + MARGIN);
        self.store.record_logout(&entry).await
    }

    /// Writes `times` under `keys`, later than any other logout of the user `name`, and until their sessions have ended.
    async fn record(
        &self,
        idp: &str,
        name: Option<&str>,
        mut keys: Vec<String>,
        mut times: LogoutTimes,
    ) -> Result<(), StoreError> {
        keys.extend(name.map(|name| self.user_key(idp, name, Scope::Latest)));
        // One read serves both: the latest end has no `received`, and its `issued` is later than that of any logout.
        let mut known = keys.clone();
        known.extend([self.idp_key(idp), self.latest_end_key()]);
        known.extend(name.map(|name| self.user_key(idp, name, Scope::All)));
        let mut longest_session = self.session_lifetime;
        if let Some(last) = self.store.last_logout(&known).await? {
            times.received = times.received.max(last.received.saturating_add(1));
            let left = u64::try_from(last.issued.saturating_sub(micros(self.now))).unwrap_or_default();
            longest_session = longest_session.max(Duration::from_micros(left).min(MAX_LIFETIME));
        }
        self.store.record_logout(&LogoutEntry::new(keys, times, self.now, longest_session + MARGIN).with_idp(idp)).await
    }

    /// The keys under which a logout of this user's session can be recorded, other than the session's own.
    fn keys_of(&self, user: &Identity) -> Vec<String> {
        let mut keys = vec![self.idp_key(user.idp())];
        if let Some(name_id) = user.name_id() {
            let indexes = user.session_indexes().count();
            let scopes = user.session_indexes().take(MAX_INDEXES).map(Scope::Index);
            let scopes = scopes.chain((indexes == 0 || indexes > MAX_INDEXES).then_some(Scope::Unindexed));
            keys.extend(scopes.chain([Scope::All]).map(|scope| self.user_key(user.idp(), name_id.value(), scope)));
        }
        keys
    }

    fn keys_named_by(&self, logout: &Authenticated<LogoutRequest>) -> Vec<String> {
        let scopes = match logout.session_indexes() {
            indexes if indexes.is_empty() || indexes.len() > MAX_INDEXES => vec![Scope::All],
            indexes => indexes.iter().map(|index| Scope::Index(index)).chain([Scope::Unindexed]).collect(),
        };
        scopes.into_iter().map(|scope| self.user_key(logout.idp(), logout.name_id().value(), scope)).collect()
    }

    fn user_key(&self, idp: &str, name: &str, scope: Scope<'_>) -> String {
        let (kind, index) = match scope {
            Scope::All => ("all", ""),
            Scope::Index(index) => ("index", index),
            Scope::Unindexed => ("unindexed", ""),
            Scope::Latest => ("latest", ""),
        };
        store::key(&[kind, self.sp, idp, name, index])
    }

    /// Stands for one session.
    fn session_key(&self, session: &Session) -> String {
        let started = micros(session.started()).to_string();
        store::key(&["session", self.sp, session.identity().idp(), &started, &session.assertion])
    }

    /// Stands for every session of an IdP.
    fn idp_key(&self, idp: &str) -> String {
        store::key(&["idp", self.sp, idp])
    }

    /// Its `issued` is a time by which every session of the SP has ended.
    fn latest_end_key(&self) -> String {
        store::key(&["latest end", self.sp])
    }
}

fn micros(time: SystemTime) -> i64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_micros().try_into().unwrap_or(i64::MAX)
}
