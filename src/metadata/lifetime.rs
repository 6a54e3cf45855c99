//! How long metadata may be believed, and how soon it should be read again (Metadata §2.3.1).

use std::time::Duration;

use super::Warnings;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::schema::{Timestamp, parse_duration};
use crate::xml::{Element, trim};

/// What Go and .NET write for a time that was never set.
const UNSET_TIME: &str = "0001-01-01T00:00:00";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Lifetime {
    pub(crate) valid_until: Option<Timestamp>,
    pub(crate) cache_duration: Option<Duration>,
}

impl Lifetime {
    /// Reads the two attributes alone, so that the element's children have no say.
    pub(super) fn of(element: Element<'_>, warnings: &mut Warnings) -> Result<Self, Refusal> {
        let mut pass_over = |name: &str, text: &str| {
            warnings.deviation(format!("the {name} of {} is {}, which is passed over", element.name(), quoted(text)));
        };
        let valid_until = match element.attribute("validUntil").map(trim) {
            None => None,
            Some(text) if text.is_empty() || text.starts_with(UNSET_TIME) => {
                pass_over("validUntil", text);
                None
            }
            // Passed over, an end that cannot be read would never come.
            Some(text) => Some(loose_time(text).ok_or_else(|| {
                Refusal::new(Code::SchemaInvalid, format!("a time in validUntil of {}", element.name()), quoted(text))
                    .with_hint("Have its publisher correct it. If it is not signed, correct it in a copy of your own.")
            })?),
        };
        let asked = element.attribute("cacheDuration").map(|text| (text, parse_duration(trim(text))));
        if let Some((text, None)) = asked {
            pass_over("cacheDuration", text);
        }
        Ok(Self { valid_until, cache_duration: asked.and_then(|(_, span)| span) })
    }

    /// An element's lifetime also bounds all that it contains.
    pub(super) fn within(self, outer: Self) -> Self {
        Self {
            valid_until: self.valid_until.into_iter().chain(outer.valid_until).min(),
            cache_duration: self.cache_duration.into_iter().chain(outer.cache_duration).min(),
        }
    }
}

/// Also reads what other date libraries write: a space for the T, no colon in the zone, no seconds, or a date alone.
fn loose_time(text: &str) -> Option<Timestamp> {
    Timestamp::parse(text).or_else(|| {
        let text = text.to_ascii_uppercase();
        let (date, time) = text.split_at_checked("2030-01-31".len())?;
        let time = time.trim_start_matches(['T', ' ']).replace("UTC", "Z").replace(' ', "");
        let (clock, zone) = time.split_at_checked(time.find(['Z', '+', '-']).unwrap_or(time.len()))?;
        let rest_of_clock = "00:00:00".get(clock.len()..).unwrap_or_default();
        let zone = match zone.split_at_checked(3) {
            Some((hours, minutes)) if !minutes.starts_with(':') => format!("{hours}:{minutes:0<2}"),
            _ => zone.into(),
        };
        Timestamp::parse(&format!("{date}T{clock}{rest_of_clock}{zone}"))
    })
}

/// Refuses metadata from the instant of its `validUntil` on.
pub(crate) fn unexpired(valid_until: Option<Timestamp>, now: Timestamp) -> Result<(), Refusal> {
    match valid_until.filter(|end| *end <= now) {
        Some(end) => {
            let expected = format!("a validUntil after {}", now.whole_seconds());
            Err(Refusal::new(Code::MetadataExpired, expected, end.to_string()))
        }
        None => Ok(()),
    }
}
