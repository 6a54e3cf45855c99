//! Which rules a message has passed or failed, from the trace of the pipeline and the rule table.

use std::collections::BTreeMap;

use crate::base::refusal::{Checked, Code, Refusal, Stage, Step, Trace};
use crate::protocol::rules::{Check, Context, rule};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Verdict {
    Failed,
    Passed,
    NotRequired,
    NotReached,
}

impl Verdict {
    pub(super) const ALL: [(Self, &str); 4] = [
        (Self::Failed, "failed"),
        (Self::Passed, "passed"),
        (Self::NotRequired, "not required"),
        (Self::NotReached, "not reached"),
    ];
}

#[derive(Default)]
pub(super) struct Results {
    /// The one with which the library refuses comes first.
    pub(super) failures: Vec<Refusal>,
    /// For each rule that concerns the message, unless it has failed.
    pub(super) others: BTreeMap<Code, Verdict>,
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

    /// Takes in a run that has finished every stage ahead of `reached`. `cx` has the settings, if there are any.
    pub(super) fn record(&mut self, trace: &Trace, reached: Stage, cx: Option<&Context<'_>>) {
        trace.iter().filter_map(|(_, refusal)| refusal.clone()).for_each(|refusal| self.fail(refusal));
        self.others.clear();
        let failed_in =
            |step| trace.iter().any(|(checked, refusal)| *checked == Checked::Step(step) && refusal.is_some());
        let is_shut = failed_in(Step::Decrypt);
        let is_broken = failed_in(Step::XmlSignature) || failed_in(Step::QuerySignature);
        let concerns = |code: &&Code| cx.map_or(!code.messages().is_empty(), |cx| code.concerns(cx.message));
        for &code in Code::ALL.iter().filter(concerns) {
            let is_in = |step| rule(code).checks.iter().any(|check| matches!(check, Check::In(own) if *own == step));
            let is_own =
                |checked| checked == Checked::Rule(code) || matches!(checked, Checked::Step(step) if is_in(step));
            let runs = trace.iter().filter(|(checked, _)| is_own(*checked));
            let verdict = match runs.map(|(_, refusal)| refusal.is_none()).min() {
                _ if cx.is_some_and(|cx| !cx.in_force(code)) => Verdict::NotRequired,
                // What stayed encrypted has not been looked at, and a broken signature covers nothing.
                Some(true) if is_shut && [Step::Layout, Step::XmlSignature, Step::Schema].into_iter().any(is_in) => {
                    Verdict::NotReached
                }
                Some(true) if is_broken && is_in(Step::SignaturePolicy) && code.stage() == Stage::Signature => {
                    Verdict::NotReached
                }
                Some(true) => Verdict::Passed,
                // The message has no such part. Only a running application can look a request up.
                None if code.stage() < reached && !is_in(Step::Lookup) => Verdict::NotRequired,
                _ => Verdict::NotReached,
            };
            self.others.insert(code, verdict);
        }
    }

    pub(super) fn broke(&self, code: Code) -> bool {
        self.failures.iter().any(|refusal| refusal.code() == code || refusal.cause().code() == code)
    }

    /// Every rule that concerns the message, in the order of the table.
    pub(super) fn verdicts(&self) -> impl Iterator<Item = (Code, Verdict)> {
        let verdict = |code| if self.broke(code) { Some(Verdict::Failed) } else { self.others.get(&code).copied() };
        Code::ALL.iter().filter_map(move |&code| Some((code, verdict(code)?)))
    }
}
