//! Why a command failed, and its exit status.

use std::fmt::Display;
use std::process::ExitCode;

use serde_json::{Value, json};

use super::output;
use crate::base::refusal::Refusal;
use crate::error::BuildError;
use crate::settings::{Problem, SettingsError};

pub(super) enum Failure {
    /// Exit status 1.
    Refused(Refusal),
    /// Exit status 1, from a command whose own report says why.
    Reported,
    /// Exit status 2.
    Settings(SettingsError),
    /// Exit status 3, after which a service manager must not start the gateway again.
    PinRefused(SettingsError),
    /// Exit status 2.
    Usage { message: String, hint: String },
}

impl Failure {
    pub(super) fn usage(message: impl Display, hint: impl Display) -> Self {
        Self::Usage { message: message.to_string().trim_end().to_owned(), hint: hint.to_string() }
    }

    /// Prints it, as JSON on standard output or as text on standard error.
    pub(super) fn report(&self, json: bool) -> ExitCode {
        match self {
            Self::Reported => {}
            // There is nowhere left to report a failure to print.
            _ if json => drop(output::json(&json!({ "error": self.to_json() }))),
            _ => output::note(&self.to_text()),
        }
        ExitCode::from(match self {
            Self::Refused(_) | Self::Reported => 1,
            Self::Settings(_) | Self::Usage { .. } => 2,
            Self::PinRefused(_) => 3,
        })
    }

    pub(super) fn to_json(&self) -> Value {
        match self {
            // The code stays the library's. Whoever runs this holds the key, and may know the cause.
            Self::Refused(refusal) => {
                let cause = refusal.cause();
                json!({
                    "code": refusal.code().as_str(),
                    "message": cause.to_string(),
                    "hint": cause.hint(),
                    "expected": cause.expected(),
                    "received": cause.received(),
                    "cause": cause.code().as_str(),
                })
            }
            Self::Reported => Value::Null,
            Self::Settings(error) | Self::PinRefused(error) => {
                let problem = |problem: &Problem| json!({ "key": problem.key(), "message": problem.message() });
                let problems: Vec<_> = error.problems().iter().map(problem).collect();
                let hint = "Fix each key that is named. docs/settings.md describes them all.";
                json!({ "code": "settings-invalid", "message": error.to_string(), "hint": hint, "problems": problems })
            }
            Self::Usage { message, hint } => json!({ "code": "usage", "message": message, "hint": hint }),
        }
    }

    fn to_text(&self) -> String {
        match self {
            Self::Refused(refusal) => refusal_text("refused", refusal),
            Self::Reported => String::new(),
            Self::Settings(error) | Self::PinRefused(error) => format!("error: {error}"),
            Self::Usage { message, hint } => format!("error: {message}\n  hint: {hint}"),
        }
    }
}

/// A refusal for people, under `label`.
pub(super) fn refusal_text(label: &str, refusal: &Refusal) -> String {
    let code = refusal.code();
    let cause = refusal.cause();
    let mut lines = vec![format!("{label}: {} [{code}]", code.summary())];
    lines.extend((cause.code() != code).then(|| format!("  cause     {} [{}]", cause.code().summary(), cause.code())));
    let rows = [("  expected  ", cause.expected()), ("  received  ", cause.received()), ("  fix       ", cause.hint())];
    lines.extend(rows.map(|(lead, text)| output::paragraph(lead, text)));
    lines.join("\n")
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<SettingsError> for Failure {
    fn from(error: SettingsError) -> Self {
        Self::Settings(error)
    }
}

impl From<BuildError> for Failure {
    fn from(error: BuildError) -> Self {
        Self::usage(error, "Check the settings.")
    }
}
