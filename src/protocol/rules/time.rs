//! Compares an IdP's instants with our clock, within the allowed skew.

use std::time::Duration;

use super::{Context, Finding, Outcome};
use crate::schema::Timestamp;

impl Context<'_> {
    pub(super) fn skew(&self) -> Duration {
        self.security.clock_skew
    }

    /// Holds if `start`, the value of `name`, has come.
    pub(super) fn has_begun(&self, name: &str, start: Option<Timestamp>) -> Outcome {
        let Some(start) = start.filter(|start| self.now + self.skew() < *start) else { return Ok(()) };
        let gap = format_duration(start.since(self.now));
        let skew = format_duration(self.skew());
        Err(Finding::new(
            format!("{name} no later than now, {}", self.now.whole_seconds()),
            format!("{start}, {gap} ahead"),
        )
        .hint(format!(
            "The IdP's clock is at least {gap} ahead of the SP's, and {skew} are allowed. \
             Synchronise the clocks, or raise security.clockSkew."
        )))
    }

    /// Holds if `end`, a NotOnOrAfter, has not come.
    pub(super) fn has_not_ended(&self, end: Option<Timestamp>) -> Outcome {
        let Some((finding, gap)) = self.past("NotOnOrAfter", end) else { return Ok(()) };
        Err(finding.hint(format!(
            "Start again. If fresh messages expire too, the SP's clock is at least {gap} ahead of the IdP's: \
             synchronise the clocks."
        )))
    }

    /// The finding if `end`, the value of `name`, has come, and how long ago that was.
    pub(super) fn past(&self, name: &str, end: Option<Timestamp>) -> Option<(Finding, String)> {
        let end = end.filter(|end| self.now >= *end + self.skew())?;
        let now = self.now.whole_seconds();
        let skew = format_duration(self.skew());
        let gap = format_duration(self.now.since(end));
        Some((
            Finding::new(format!("{name} later than now, {now}, give or take {skew}"), format!("{end}, {gap} ago")),
            gap,
        ))
    }
}

/// A duration in its two largest units.
pub(super) fn format_duration(duration: Duration) -> String {
    match duration.as_secs() {
        seconds @ ..600 => format!("{seconds} s"),
        seconds @ ..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds @ ..172_800 => format!("{} h {} min", seconds / 3600, seconds % 3600 / 60),
        seconds => format!("{} days", seconds / 86_400),
    }
}
