//! What is wrong with settings, key by key.

use std::collections::HashSet;
use std::fmt;

use super::file::Blanks;
use crate::base::text::{printable, shortened};

/// Something to fix in the settings. It never holds key material.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Problem {
    key: String,
    message: String,
    pub(crate) topic: Topic,
}

/// What a warning is about, for `samlproof doctor` to file it under.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Topic {
    Expired,
    WeakKey,
    Legacy,
    LogoutWithoutKey,
    IdpMismatch,
    #[cfg(feature = "fetch")]
    LiveMetadata,
    /// Something in the IdP's metadata or chain that is of no use and does no harm.
    PassedOver,
    /// The gateway does less than its settings seem to say.
    #[cfg(feature = "gateway")]
    Gateway,
    /// The same, where that may well be meant.
    #[cfg(feature = "gateway")]
    GatewayNote,
    Other,
}

impl Problem {
    fn new(key: &str, message: impl fmt::Display) -> Self {
        Self { key: printable(&shortened(key, 120)), message: printable(&message.to_string()), topic: Topic::Other }
    }

    pub(crate) fn about(topic: Topic, key: &str, message: impl fmt::Display) -> Self {
        Self { topic, ..Self::new(key, message) }
    }

    /// The key as a settings file spells it, such as `sp.privateKey`. Empty if a whole file is at fault.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// What is wrong, and what to do.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let colon = if self.key.is_empty() { "" } else { ": " };
        write!(f, "{}{colon}{}", self.key, self.message)
    }
}

/// Settings that cannot be used, with all their problems at once.
///
/// ```
/// let error = samlproof::Settings::from_toml("[sp]").unwrap_err();
/// assert!(error.problems().iter().any(|problem| problem.key() == "sp.entityId"));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SettingsError {
    problems: Vec<Problem>,
    warnings: Vec<Problem>,
}

impl SettingsError {
    pub(crate) fn single(key: &str, message: impl fmt::Display) -> Self {
        Self { problems: vec![Problem::new(key, message)], warnings: Vec::new() }
    }

    /// The problems without the warnings, for one line of a log.
    pub(crate) fn in_one_line(&self) -> String {
        self.problems.iter().map(Problem::to_string).collect::<Vec<_>>().join("; ")
    }

    /// What must be fixed. There is at least one.
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    /// What would not have stopped the settings from loading. A misspelt key here often explains a missing one.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }
}

impl fmt::Display for SettingsError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let [only] = self.problems.as_slice() {
            write!(f, "{only}")?;
        } else {
            write!(f, "{} problems in the settings:", self.problems.len())?;
            self.problems.iter().try_for_each(|problem| write!(f, "\n  {problem}"))?;
        }
        self.warnings.iter().try_for_each(|warning| write!(f, "\n  warning: {warning}"))
    }
}

impl std::error::Error for SettingsError {}

/// The key of the section that describes the main IdP. Checks of an IdP name their problems under it.
pub(crate) const MAIN_IDP: &str = "idp";

/// Collects problems while settings are read and checked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    errors: Vec<Problem>,
    warnings: Vec<Problem>,
    /// Each of both, so that none is listed twice.
    listed: HashSet<(bool, Problem)>,
    /// Keys whose values could not be read. That they are missing later on is no news.
    unread: Vec<String>,
    /// Keys whose values were read from a file or a variable, each with its name.
    origins: Vec<(String, String)>,
    pub(super) blanks: Blanks,
}

impl From<SettingsError> for Findings {
    fn from(SettingsError { problems, warnings }: SettingsError) -> Self {
        let mut findings = Self::default();
        problems.into_iter().for_each(|problem| findings.add(problem, true));
        warnings.into_iter().for_each(|warning| findings.add(warning, false));
        findings
    }
}

impl Findings {
    pub(crate) fn error(&mut self, key: &str, message: impl fmt::Display) {
        self.add(Problem::new(key, message), true);
    }

    pub(super) fn warn(&mut self, key: &str, message: impl fmt::Display) {
        self.warn_of(Topic::Other, key, message);
    }

    pub(crate) fn warn_of(&mut self, topic: Topic, key: &str, message: impl fmt::Display) {
        self.add(Problem::about(topic, key, message), false);
    }

    /// Reports a value that cannot be read, and nothing more about that key.
    pub(super) fn unreadable(&mut self, key: &str, message: impl fmt::Display) {
        // A single value may stand for a list of one.
        let origin = self.origins.iter().find(|(own, _)| matches!(key.strip_prefix(own), Some("" | "[0]")));
        let origin = origin.map(|(_, origin)| format!("{origin}: ")).unwrap_or_default();
        self.error(key, format_args!("{origin}{message}"));
        self.suppress(key);
    }

    /// Notes where the value of `key` was read, in case it turns out to be unreadable.
    pub(super) fn came_from(&mut self, key: &str, origin: String) {
        self.origins.push((key.to_owned(), origin));
    }

    /// Reports nothing more about `key` or the keys under it, since an error elsewhere is the cause.
    pub(super) fn suppress(&mut self, key: &str) {
        self.unread.push(key.to_owned());
    }

    /// Takes in what a check of one IdP has found, with the key of its `section` in place of [`MAIN_IDP`].
    pub(super) fn merge_for_idp(&mut self, section: &str, found: Findings) {
        let renamed = |problem: Problem| match problem.key.strip_prefix(MAIN_IDP) {
            Some(rest) => Problem { key: format!("{section}{rest}"), ..problem },
            None => problem,
        };
        for error in found.errors {
            self.add(renamed(error), true);
        }
        for warning in found.warnings {
            self.add(renamed(warning), false);
        }
    }

    #[cfg(feature = "fetch")]
    pub(crate) fn has_errors_under(&self, prefix: &str) -> bool {
        self.errors.iter().any(|error| error.key.starts_with(prefix))
    }

    /// The warnings, if there are no errors.
    pub(crate) fn finish(self) -> Result<Vec<Problem>, SettingsError> {
        let Self { errors: problems, warnings, .. } = self;
        if problems.is_empty() { Ok(warnings) } else { Err(SettingsError { problems, warnings }) }
    }

    fn add(&mut self, problem: Problem, is_error: bool) {
        let mut below = self.unread.iter().filter_map(|unread| problem.key.strip_prefix(unread));
        if !below.any(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
            && self.listed.insert((is_error, problem.clone()))
        {
            if is_error { &mut self.errors } else { &mut self.warnings }.push(problem);
        }
    }
}
