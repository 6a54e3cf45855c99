//! Keeps one IdP from filling a database for the others.
//!
//! A node tallies what it writes for each IdP, and reports a batch at a time to a counter that all nodes share. So a
//! login costs no second write and no turn at a common row, and each node can overshoot a quota by one batch.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use super::parameters::Parameters;
use super::session::{self, unix_millis};
use super::{IDP_QUOTA, LogoutEntry, ReplayEntry, SessionEntry, StoreError};
use crate::base::text::printable;

const BATCH: usize = 64;
/// From this many tallies on, those that have expired are dropped as the number doubles.
const TIDY_FROM: usize = 1024;

/// What one write takes of an IdP's quota. Its times are seconds since 1970.
pub(super) struct Usage<'a> {
    /// Each kind has a quota of its own, so that sessions cannot crowd out logouts.
    kind: &'static str,
    idp: Option<&'a str>,
    units: usize,
    now: i64,
    expires: i64,
}

impl<'a> Usage<'a> {
    pub(super) fn of_replay(entry: &'a ReplayEntry) -> Self {
        let now = seconds(entry.now());
        let expires = seconds(entry.expires());
        Self { kind: "messages", idp: entry.idp(), units: 1, now, expires }
    }

    pub(super) fn of_logout(entry: &'a LogoutEntry) -> Self {
        let now = seconds(entry.now());
        let expires = now + super::timing::millis(entry.time_to_live()) / 1000;
        Self { kind: "logouts", idp: entry.idp(), units: entry.keys().len(), now, expires }
    }

    pub(super) fn of_session(entry: &'a SessionEntry) -> Result<Self, StoreError> {
        let units = session::units(entry.session().data())?;
        let expires = seconds(entry.session().deadline());
        Ok(Self { kind: "sessions", idp: entry.idp(), units, now: seconds(entry.now()), expires })
    }
}

/// Asks a store to add `units` to `counter` until `expires`, and for the sum of what has not expired at `now`.
pub(super) struct Report {
    pub(super) counter: String,
    pub(super) units: i64,
    pub(super) now: i64,
    pub(super) expires: i64,
}

#[derive(Clone)]
pub(super) struct Quota {
    limit: usize,
    tallies: Arc<Mutex<HashMap<String, Tally>>>,
}

#[derive(Default)]
struct Tally {
    unreported: usize,
    expires: i64,
    /// When the shared counter was last seen to be at the limit.
    full_at: Option<i64>,
    /// The IdP, the kind, and the shared counter's sum when it was last seen.
    #[cfg_attr(not(feature = "gateway"), allow(dead_code))]
    seen: (String, &'static str, i64),
}

impl Quota {
    pub(super) fn new(limit: usize) -> Self {
        Self { limit, tallies: Arc::default() }
    }

    pub(super) fn from_url(parameters: &mut Parameters<'_>) -> Result<Self, StoreError> {
        Ok(Self::new(parameters.number("idp_quota")?.unwrap_or(IDP_QUOTA)))
    }

    /// Runs `write`, unless the IdP has used its quota up. `write` gives whether it added a record.
    ///
    /// A counter that cannot be reached fails no login: the quota guards room, and not the login itself.
    pub(super) async fn spend<R: Future<Output = Result<i64, StoreError>>>(
        &self,
        usage: Usage<'_>,
        report: impl Fn(Report) -> R,
        write: impl Future<Output = Result<bool, StoreError>>,
    ) -> Result<bool, StoreError> {
        let Some(idp) = usage.idp else { return write.await };
        let counter = super::key(&["quota", usage.kind, idp]);
        let now = usage.now;
        let full_at = self.tallies().get(&counter).and_then(|tally| tally.full_at);
        if let Some(full_at) = full_at {
            let nothing = Report { counter: counter.clone(), units: 0, now, expires: now + 1 };
            if full_at == now || self.note(&counter, now, report(nothing).await?) {
                return Err(super::over_quota(idp, usage.kind, self.limit));
            }
        }
        let added = write.await?;
        if added && let Some(batch) = self.tally(&counter, &usage) {
            match report(batch).await {
                Ok(sum) => _ = self.note(&counter, now, sum),
                Err(error) => tracing::warn!(idp, cause = printable(&error.to_string()), "SAML quota not counted"),
            }
        }
        Ok(added)
    }

    /// The limit, and what each IdP had used of each kind when this node last heard of it.
    #[cfg(feature = "gateway")]
    pub(super) fn usage(&self) -> (usize, Vec<(String, &'static str, i64)>) {
        let now = seconds(SystemTime::now());
        let tallies = self.tallies();
        (self.limit, tallies.values().filter(|tally| tally.expires > now).map(|tally| tally.seen.clone()).collect())
    }

    /// Gives a report once there is a batch.
    fn tally(&self, counter: &str, usage: &Usage<'_>) -> Option<Report> {
        let mut tallies = self.tallies();
        if tallies.len() >= TIDY_FROM && tallies.len().is_power_of_two() && !tallies.contains_key(counter) {
            tallies.retain(|_, tally| tally.expires > usage.now);
        }
        let seen = || (usage.idp.unwrap_or_default().to_owned(), usage.kind, 0);
        let tally = tallies.entry(counter.to_owned()).or_insert_with(|| Tally { seen: seen(), ..Tally::default() });
        if tally.expires < usage.now {
            tally.unreported = 0;
        }
        tally.expires = if tally.unreported == 0 { usage.expires } else { usage.expires.max(tally.expires) };
        tally.unreported += usage.units;
        (tally.unreported >= BATCH.min(self.limit / BATCH)).then(|| Report {
            counter: counter.to_owned(),
            units: i64::try_from(std::mem::take(&mut tally.unreported)).unwrap_or(i64::MAX),
            now: usage.now,
            expires: rounded_up(usage.now, tally.expires),
        })
    }

    /// Keeps, and gives, whether `sum` is at the limit.
    fn note(&self, counter: &str, now: i64, sum: i64) -> bool {
        let full = usize::try_from(sum).is_ok_and(|sum| sum >= self.limit);
        if let Some(tally) = self.tallies().get_mut(counter) {
            tally.full_at = full.then_some(now);
            tally.seen.2 = sum;
        }
        full
    }

    fn tallies(&self) -> MutexGuard<'_, HashMap<String, Tally>> {
        self.tallies.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Later by at most an eighth of the time left, so that a counter has few distinct expiries whatever the lifetimes.
fn rounded_up(now: i64, expires: i64) -> i64 {
    let step = 1_i64 << ((expires - now) / 8).max(1).ilog2();
    (expires.max(now) / step + 1) * step
}

fn seconds(time: SystemTime) -> i64 {
    unix_millis(time) / 1000
}
