//! A leaky bucket, for limits on how often something may happen.

use std::time::{Duration, Instant};

/// Each event pours in the time that it is worth, and the bucket drains as time passes.
#[derive(Clone, Copy, Default)]
pub(crate) struct LeakyBucket {
    empty_at: Option<Instant>,
}

impl LeakyBucket {
    pub(crate) fn level(self, now: Instant) -> Duration {
        self.empty_at.map_or(Duration::ZERO, |empty_at| empty_at.saturating_duration_since(now))
    }

    pub(crate) fn pour(&mut self, amount: Duration, now: Instant) {
        self.empty_at = now.checked_add(self.level(now).saturating_add(amount)).or(self.empty_at);
    }
}
