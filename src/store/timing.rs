//! How long the stores in a database wait, and keep things.

use std::time::{Duration, Instant};

use super::{ReplayEntry, StoreError};

/// How long one operation may take by default, connecting included.
pub(super) const TIMEOUT: Duration = Duration::from_secs(2);

/// How long a record is kept past its expiry, for a node that is slow or whose clock is behind.
pub(super) const MARGIN_MILLIS: i64 = 60_000;

pub(super) fn replay_millis(entry: &ReplayEntry) -> i64 {
    millis(entry.time_to_live()) + MARGIN_MILLIS
}

/// Rounded up, above zero, and at most the 10,000 years that a message's times can span.
pub(super) fn millis(duration: Duration) -> i64 {
    const MAX_MILLIS: i64 = 10_000 * 366 * 86_400_000;
    i64::try_from(duration.as_nanos().div_ceil(1_000_000)).unwrap_or(MAX_MILLIS).clamp(1, MAX_MILLIS)
}

/// When an operation must be over, however many steps it takes.
#[derive(Clone, Copy)]
pub(super) struct Deadline {
    started: Instant,
    timeout: Duration,
}

impl Deadline {
    pub(super) fn after(timeout: Duration) -> Self {
        Self { started: Instant::now(), timeout }
    }

    pub(super) fn left(self) -> Duration {
        self.timeout.saturating_sub(self.started.elapsed())
    }

    pub(super) fn missed(self, server: &str) -> StoreError {
        StoreError::new(format!("{server} did not answer within {:?}", self.timeout))
    }
}
