//! Lets `samlproof explain` watch the pipeline. The library itself runs with no observer.

use std::cell::RefCell;

use super::{Code, Refusal};

/// A part of the pipeline that raises rules which are no function of a message's claims.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Step {
    // In `binding::incoming`.
    Size,
    Parameters,
    Base64,
    Inflate,
    Parse,
    /// `Unvalidated::of`: the message is of the kind that the route takes.
    Routing,
    /// `pending` and `tenants`: finding the request and the IdP.
    Lookup,
    // In `protocol::signatures`.
    Layout,
    QuerySignature,
    XmlSignature,
    SignaturePolicy,
    /// `sso::read` and `slo::read`: the schema and the version.
    Schema,
    /// `sso::read`: what a Response must hold, and in which form.
    Contents,
    Decrypt,
    /// `protocol::replay`.
    Store,
    Metadata,
    /// `binding::soap`, `sso::artifact` and the client.
    BackChannel,
    /// `web` and `gateway`, which refuse HTTP requests and not messages.
    Http,
}

/// What has run: a step with all its rules, or one rule.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Checked {
    Step(Step),
    Rule(Code),
}

/// All that has run, in order, each with its refusal if it failed.
pub(crate) type Trace = Vec<(Checked, Option<Refusal>)>;

/// Proof that an observer has noted a failure. Its [verdict](Observer::verdict) then refuses, so no message can pass.
#[derive(Clone, Copy)]
pub(crate) struct NotedFailure(());

#[derive(Clone, Copy, Default)]
pub(crate) struct Observer<'a>(pub(crate) Option<&'a RefCell<Trace>>);

impl Observer<'_> {
    pub(crate) fn step<T>(self, step: Step, outcome: Result<T, Refusal>) -> Result<T, Refusal> {
        self.note(Checked::Step(step), outcome)
    }

    pub(crate) fn note<T>(self, checked: Checked, outcome: Result<T, Refusal>) -> Result<T, Refusal> {
        if let Some(trace) = self.0 {
            trace.borrow_mut().push((checked, outcome.as_ref().err().cloned()));
        }
        outcome
    }

    /// Notes a failure so that the run can go on. Without an observer, it refuses.
    pub(crate) fn go_past(self, checked: Checked, refusal: Refusal) -> Result<NotedFailure, Refusal> {
        let Some(trace) = self.0 else { return Err(refusal) };
        trace.borrow_mut().push((checked, Some(refusal)));
        Ok(NotedFailure(()))
    }

    /// An observer wants to see what else is wrong, so for it a noted failure gives `None`, and the run goes on.
    pub(crate) fn go_on<T>(self, outcome: Result<T, Refusal>) -> Result<Option<T>, Refusal> {
        if self.0.is_some() { Ok(outcome.ok()) } else { outcome.map(Some) }
    }

    /// The first failure that the run has gone past.
    pub(crate) fn verdict(self) -> Result<(), Refusal> {
        self.0.and_then(|trace| trace.borrow().iter().find_map(|(_, refusal)| refusal.clone())).map_or(Ok(()), Err)
    }
}
