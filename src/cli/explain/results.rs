//! Which rules a message has passed, failed or not reached.

use std::collections::BTreeSet;

use crate::base::refusal::{Code, Refusal, Stage};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Failed,
    Passed,
    NotReached,
}

impl Verdict {
    pub(super) const ALL: [Self; 3] = [Self::Failed, Self::Passed, Self::NotReached];

    pub(super) fn as_str(self) -> &'static str {
        match self {
            Self::Failed => "failed",
            Self::Passed => "passed",
            Self::NotReached => "not reached",
        }
    }
}

/// The rules that take a running application's memory, and of which a message alone says nothing.
const OF_APPLICATION: &[Code] = &[Code::IdpUnknown, Code::IdpAmbiguous, Code::IdpLookupFailed, Code::PendingExpired];

#[derive(Default)]
pub(super) struct Results {
    /// The one with which the library refuses comes first.
    pub(super) failures: Vec<Refusal>,
    passed: BTreeSet<Code>,
    /// Those of another kind of message.
    foreign: BTreeSet<Code>,
}

impl Results {
    pub(super) fn fail(&mut self, refusal: Refusal) {
        if self.failures.iter().all(|known| known.cause().to_string() != refusal.cause().to_string()) {
            self.failures.push(refusal);
        }
    }

    /// Puts `refusal` ahead of the others, in place of any of its rule.
    pub(super) fn fail_first(&mut self, refusal: Refusal) {
        self.failures.retain(|known| known.code() != refusal.code());
        self.failures.insert(0, refusal);
    }

    pub(super) fn pass_stage(&mut self, stage: Stage) {
        self.passed.extend(Code::ALL.iter().filter(|code| code.stage() == stage && !OF_APPLICATION.contains(code)));
    }

    /// Takes back a pass that rested on an assumption.
    pub(super) fn doubt(&mut self, code: Code) {
        self.passed.remove(&code);
    }

    /// Records the outcome of a step that checks `rules`.
    pub(super) fn step<T>(&mut self, rules: &[Code], outcome: Result<T, Refusal>) -> Option<T> {
        match outcome {
            Ok(value) => {
                self.passed.extend(rules);
                Some(value)
            }
            Err(refusal) => {
                rules.iter().for_each(|rule| self.doubt(*rule));
                self.fail(refusal);
                None
            }
        }
    }

    pub(super) fn leave_out(&mut self, rules: impl IntoIterator<Item = Code>) {
        self.foreign.extend(rules);
    }

    pub(super) fn broke(&self, code: Code) -> bool {
        self.failures.iter().any(|refusal| refusal.code() == code || refusal.cause().code() == code)
    }

    /// Every rule that concerns the message, in the order of the table.
    pub(super) fn verdicts(&self) -> impl Iterator<Item = (Code, Verdict)> {
        Code::ALL.iter().filter_map(|&code| match code {
            _ if self.broke(code) => Some((code, Verdict::Failed)),
            _ if code.stage() == Stage::Metadata || self.foreign.contains(&code) => None,
            _ if self.passed.contains(&code) => Some((code, Verdict::Passed)),
            _ => Some((code, Verdict::NotReached)),
        })
    }
}
