//! Counters that outlast a reload, and Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, PoisonError};

use crate::base::refusal::Code;

/// The log belongs to the process, and not to one server.
pub(crate) static DROPPED_LOG_LINES: AtomicU64 = AtomicU64::new(0);

/// How a check ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outcome {
    Allowed,
    Denied(Code),
    /// The request was sent on to the logout route.
    Logout,
    /// The store or the signer failed. That failure is counted under its own code.
    Unavailable,
}

/// Each has a sample from the start, so that a rate can be taken of its first increase.
const OUTCOMES: [Outcome; 10] = [
    Outcome::Allowed,
    Outcome::Denied(Code::LoginNeeded),
    Outcome::Denied(Code::NotAllowed),
    Outcome::Denied(Code::NoRule),
    Outcome::Denied(Code::UnknownHost),
    Outcome::Denied(Code::ForgedHeader),
    Outcome::Denied(Code::HeadersTooLarge),
    Outcome::Denied(Code::Malformed),
    Outcome::Logout,
    Outcome::Unavailable,
];

impl Outcome {
    fn label(self) -> &'static str {
        match self {
            Self::Allowed => "allowed",
            Self::Denied(code) => code.as_str(),
            Self::Logout => "logout",
            Self::Unavailable => "unavailable",
        }
    }
}

#[derive(Default)]
pub(super) struct Metrics {
    checks: [AtomicU64; OUTCOMES.len()],
    logins: AtomicU64,
    failures: Mutex<BTreeMap<&'static str, u64>>,
    reloads: AtomicU64,
    last_reload_failed: AtomicBool,
}

impl Metrics {
    pub(super) fn count_check(&self, outcome: Outcome) {
        if let Some((_, counter)) = OUTCOMES.iter().zip(&self.checks).find(|(known, _)| **known == outcome) {
            counter.fetch_add(1, Relaxed);
        }
    }

    pub(super) fn count_login(&self) {
        self.logins.fetch_add(1, Relaxed);
    }

    pub(super) fn count_failure(&self, code: &'static str) {
        *self.failures.lock().unwrap_or_else(PoisonError::into_inner).entry(code).or_default() += 1;
    }

    pub(super) fn count_reload(&self, succeeded: bool) {
        self.last_reload_failed.store(!succeeded, Relaxed);
        self.reloads.fetch_add(1, Relaxed);
    }

    pub(super) fn write(&self, out: &mut Exposition) {
        out.family("checks_total", "counter", "Requests that the proxy asked about.");
        for (outcome, counter) in OUTCOMES.into_iter().zip(&self.checks) {
            out.sample(&[("outcome", outcome.label())], counter.load(Relaxed));
        }
        out.family("logins_total", "counter", "Sessions that were started.");
        out.sample(&[], self.logins.load(Relaxed));
        out.family("failures_total", "counter", "Refused SAML messages and other failures, by code.");
        for (code, count) in self.failures.lock().unwrap_or_else(PoisonError::into_inner).iter() {
            out.sample(&[("code", code)], *count);
        }
        out.family("log_lines_dropped_total", "counter", "Lines that were too many, or that nobody read.");
        out.sample(&[], DROPPED_LOG_LINES.load(Relaxed));
        out.family("reloads_total", "counter", "Attempts to reload the settings.");
        out.sample(&[], self.reloads.load(Relaxed));
        out.family("last_reload_successful", "gauge", "0 while the settings file is one that did not load.");
        out.sample(&[], u64::from(!self.last_reload_failed.load(Relaxed)));
    }
}

/// A page of metrics. Each sample belongs to the family that was started last.
#[derive(Default)]
pub(super) struct Exposition {
    pub(super) text: String,
    name: &'static str,
}

impl Exposition {
    pub(super) fn family(&mut self, name: &'static str, kind: &str, help: &str) {
        self.name = name;
        let _ = writeln!(self.text, "# HELP samlproof_{name} {help}\n# TYPE samlproof_{name} {kind}");
    }

    pub(super) fn sample(&mut self, labels: &[(&str, &str)], value: u64) {
        let escaped = |text: &str| text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
        let labels: Vec<_> = labels.iter().map(|(name, text)| format!("{name}=\"{}\"", escaped(text))).collect();
        let labels = if labels.is_empty() { String::new() } else { format!("{{{}}}", labels.join(",")) };
        let _ = writeln!(self.text, "samlproof_{}{labels} {value}", self.name);
    }
}
