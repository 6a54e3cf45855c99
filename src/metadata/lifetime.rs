//! How long metadata may be believed, and how soon it should be read again (Metadata §2.3.1).

use std::time::Duration;

use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::schema::{Timestamp, parse_duration};
use crate::xml::{Element, trim};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Lifetime {
    pub(crate) valid_until: Option<Timestamp>,
    pub(crate) cache_duration: Option<Duration>,
}

impl Lifetime {
    /// Reads the two attributes alone, so that the element's children have no say.
    pub(super) fn of(element: Element<'_>) -> Result<Self, Refusal> {
        let time = |text: &str| {
            let expected = || format!("a time in validUntil of {}", element.name());
            Timestamp::parse(trim(text)).ok_or_else(|| Refusal::new(Code::SchemaInvalid, expected(), quoted(text)))
        };
        Ok(Self {
            valid_until: element.attribute("validUntil").map(time).transpose()?,
            cache_duration: element.attribute("cacheDuration").map(trim).and_then(parse_duration),
        })
    }

    /// An element's lifetime also bounds all that it contains.
    pub(super) fn within(self, outer: Self) -> Self {
        Self {
            valid_until: self.valid_until.into_iter().chain(outer.valid_until).min(),
            cache_duration: self.cache_duration.into_iter().chain(outer.cache_duration).min(),
        }
    }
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
