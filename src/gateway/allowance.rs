//! One user's share of the logins, so that one who logs in without end takes nothing from the others.
//!
//! Each node counts for itself. It keeps only the users who have logged in lately.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::rate::LeakyBucket;
use crate::base::refusal::{Code, Refusal};
use crate::fetch::lock;
use crate::store::UserKey;

/// The most units of an IdP's quota that one user may take at once, and again within each session lifetime.
const MAX_SHARE: usize = 20_000;
/// What a login takes beside its session: a replay record, and later the records of its logout.
const OTHER_UNITS: usize = 2;
/// Past a burst, one user's logins are answered this far apart.
const INTERVAL: Duration = Duration::from_millis(20);
const BURST: Duration = INTERVAL.saturating_mul(200);
const MAX_DELAY: Duration = Duration::from_secs(1);
const TIDY_FROM: usize = 1024;

pub(super) struct Allowance {
    share: u32,
    users: Mutex<Users>,
}

#[derive(Default)]
struct Users {
    all: HashMap<UserKey, Buckets>,
    tidy_at: usize,
    /// The session lifetime in which the buckets are measured.
    lifetime: Duration,
}

#[derive(Default)]
struct Buckets {
    units: LeakyBucket,
    logins: LeakyBucket,
}

/// How long the server holds the answer to a request back. It is one of the request's extensions.
#[derive(Clone, Default)]
pub(super) struct Delay(Arc<Mutex<Duration>>);

impl Delay {
    pub(super) fn get(&self) -> Duration {
        *lock(&self.0)
    }
}

impl Allowance {
    pub(super) fn new(idp_quota: usize) -> Self {
        Self { share: (idp_quota / 4).clamp(1, MAX_SHARE).try_into().unwrap_or(1), users: Mutex::default() }
    }

    /// Counts a login whose session has about `bytes` and lasts for `lifetime`, unless the user has had their share.
    pub(super) fn take(
        &self,
        user: UserKey,
        bytes: usize,
        lifetime: Duration,
        delay: Option<&Delay>,
    ) -> Result<(), Refusal> {
        let now = Instant::now();
        let mut users = lock(&self.users);
        if users.lifetime != lifetime {
            *users = Users { lifetime, ..Users::default() };
        }
        if users.all.len() >= users.tidy_at {
            users.all.retain(|_, it| !it.units.level(now).is_zero() || !it.logins.level(now).is_zero());
            users.tidy_at = TIDY_FROM.max(2 * users.all.len());
        }
        let buckets = users.all.entry(user).or_default();
        let hold_back = |time: Duration| delay.into_iter().for_each(|delay| *lock(&delay.0) = time);
        if buckets.units.level(now) >= lifetime {
            hold_back(MAX_DELAY);
            let expected = format!("logins of at most {} KiB within a session's lifetime", self.share);
            return Err(Refusal::new(Code::TooManyLogins, expected, "more from one user"));
        }
        let units = u32::try_from(bytes.div_ceil(1024) + OTHER_UNITS).unwrap_or(u32::MAX);
        buckets.units.pour((lifetime / self.share).saturating_mul(units), now);
        let ahead = buckets.logins.level(now).saturating_sub(BURST);
        if ahead < MAX_DELAY {
            buckets.logins.pour(INTERVAL, now);
        }
        hold_back(ahead);
        Ok(())
    }
}
