//! The gateway's commands.

pub(super) mod end_sessions;
pub(super) mod init;
mod log;
pub(super) mod proxy_config;
pub(super) mod serve;

use super::Failure;
use crate::gateway::Error;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Settings(error) => Self::Settings(error),
            other => Self::usage(other, "docs/gateway.md describes the gateway's settings and options."),
        }
    }
}
