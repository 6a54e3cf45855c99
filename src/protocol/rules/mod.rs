//! The checks of what a message says. Each is one row: a [`Code`], and a function of plain facts.
//!
//! Validation stops at the first row that fails. `samlproof explain` runs them all.

mod authn_context;
mod confirmation;
mod header;
pub(crate) mod login;
pub(crate) mod logout;
mod near_miss;
mod scope;
mod time;

pub(crate) use header::{Header, require_version};
pub(crate) use scope::drop_misleading_labels;

use crate::base::refusal::{Code, Refusal};
use crate::protocol::provider::Parties;
use crate::schema::Timestamp;
use crate::store::ReplayEntry;

/// Who checks a message, and when.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) parties: &'a Parties,
    pub(crate) now: Timestamp,
}

/// Proof that every row holds. It says what the replay store must record.
pub(crate) struct Passed(Option<ReplayEntry>);

impl Passed {
    /// `None` only for a logout message that is allowed to be unsigned.
    pub(crate) fn entry(&self) -> Option<&ReplayEntry> {
        self.0.as_ref()
    }
}

/// The verdict of each row, in order, computed as it is asked for.
pub(crate) trait Verdicts: Iterator<Item = (Code, Result<(), Refusal>)> {}

impl<I: Iterator<Item = (Code, Result<(), Refusal>)>> Verdicts for I {}

/// How a message breaks a row.
pub(crate) struct Finding {
    expected: String,
    received: String,
    hint: Option<String>,
}

type Outcome = Result<(), Finding>;

impl Finding {
    fn new(expected: impl Into<String>, received: impl Into<String>) -> Self {
        Self { expected: expected.into(), received: received.into(), hint: None }
    }

    fn hint(self, hint: impl Into<Option<String>>) -> Self {
        Self { hint: hint.into(), ..self }
    }
}

fn require(holds: bool, expected: &str, received: &str) -> Outcome {
    if holds { Ok(()) } else { Err(Finding::new(expected, received)) }
}

fn verdict(code: Code, outcome: Outcome) -> (Code, Result<(), Refusal>) {
    let refuse = |Finding { expected, received, hint }| {
        hint.into_iter().fold(Refusal::new(code, expected, received), Refusal::with_hint)
    };
    (code, outcome.map_err(refuse))
}

fn pass(mut verdicts: impl Verdicts, entry: impl FnOnce() -> Option<ReplayEntry>) -> Result<Passed, Refusal> {
    verdicts.try_for_each(|(_, result)| result).map(|()| Passed(entry()))
}
