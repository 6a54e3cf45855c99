//! When to refresh next.

use std::time::Duration;

use crate::metadata::Lifetime;
use crate::schema::Timestamp;

/// For metadata that has no `cacheDuration`.
const USUAL: Duration = Duration::from_secs(3600);

/// The wait after a refresh, or after `failures` in a row.
///
/// `chance` takes up to a fifth off, so that nodes which started together do not ask together.
pub(super) fn wait(
    lifetime: Lifetime,
    now: Timestamp,
    failures: u32,
    (shortest, longest): (Duration, Duration),
    chance: u8,
) -> Duration {
    let asked = lifetime.cache_duration.unwrap_or(USUAL);
    // Half of what is left keeps time for more attempts before the end.
    let in_time = lifetime.valid_until.map_or(asked, |end| asked.min(end.since(now) / 2));
    let backed_off = match failures.checked_sub(1) {
        Some(doublings) => in_time.min(USUAL).min(shortest.saturating_mul(2u32.saturating_pow(doublings))),
        None => in_time,
    };
    let whole = backed_off.min(longest).max(shortest);
    whole - whole / 5 * u32::from(chance) / 255
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds(cache: Option<u64>, left: Option<u64>, failures: u32, chance: u8) -> u64 {
        let now = Timestamp::default();
        let duration = Duration::from_secs;
        let lifetime =
            Lifetime { cache_duration: cache.map(duration), valid_until: left.map(|left| now + duration(left)) };
        wait(lifetime, now, failures, (duration(60), duration(86_400)), chance).as_secs()
    }

    #[test]
    fn the_metadata_sets_the_pace_within_the_bounds() {
        for (cache, left, expected) in [
            (None, None, 3600),
            (Some(7200), Some(99_999), 7200),
            (Some(7200), Some(1000), 500),
            (Some(0), None, 60),
            (None, Some(0), 60),
            (Some(u64::MAX), None, 86_400),
        ] {
            assert_eq!(seconds(cache, left, 0, 0), expected, "{cache:?} {left:?}");
        }
    }

    #[test]
    fn failures_back_off_up_to_an_hour_but_not_past_the_end() {
        let waits = [1, 2, 3, 6, 7, u32::MAX].map(|failures| seconds(Some(86_400), None, failures, 0));
        assert_eq!(waits, [60, 120, 240, 1920, 3600, 3600]);
        assert_eq!(seconds(None, Some(400), 9, 0), 200);
    }

    #[test]
    fn jitter_takes_off_up_to_a_fifth() {
        assert_eq!([0, 51, 255].map(|chance| seconds(Some(1000), None, 0, chance)), [1000, 960, 800]);
    }
}
