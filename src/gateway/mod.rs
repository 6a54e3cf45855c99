//! SAML for an application in any language: the forward-authentication service behind `samlproof serve`.
//!
//! nginx, Caddy or Traefik asks it about each request, and passes on those that it allows, with headers that name the
//! user. `docs/gateway.md` is the manual.
//!
//! ```no_run
//! samlproof::gateway::Server::bind("settings.toml")?.run();
//! # Ok::<(), samlproof::gateway::Error>(())
//! ```

mod allowance;
mod check;
mod chooser;
mod commands;
pub(crate) mod config;
mod idps;
mod logout;
pub(crate) mod metrics;
mod proxy;
pub(crate) mod rate;
mod rules;
mod server;
mod service;
mod site;
mod storage;

use std::fmt;

#[cfg(feature = "cli")]
pub(crate) use self::commands::may_have_idp;
pub use self::commands::{end_all_sessions, end_sessions, obstacles, protected_hosts};
pub use self::proxy::{Proxy, ProxyConfig};
pub use self::server::Server;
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
    fn unusable(key: &'static str, message: impl fmt::Display) -> Self {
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
