//! Why the gateway cannot do what it is asked.

use std::fmt;

use crate::settings::SettingsError;

/// Why the gateway does not start, or a command on it fails. It holds no secret.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Error {
    /// The settings do not load.
    Settings(SettingsError),
    /// They load, and something that they or an option name cannot be used.
    #[non_exhaustive]
    Unusable {
        /// The key of the settings, or the option.
        key: &'static str,
        /// What is wrong, and what to do.
        message: String,
    },
}

impl Error {
    pub(super) fn unusable(key: &'static str, message: impl fmt::Display) -> Self {
        Self::Unusable { key, message: message.to_string() }
    }
}

impl From<SettingsError> for Error {
    fn from(error: SettingsError) -> Self {
        Self::Settings(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Settings(error) => error.fmt(f),
            Self::Unusable { key, message } => write!(f, "{key}: {message}"),
        }
    }
}

impl std::error::Error for Error {}
