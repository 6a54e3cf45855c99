//! `samlproof serve`.

use std::path::PathBuf;

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::log::Log;
use crate::cli::{Failure, output};
use crate::crypto::WRONG_PIN;
use crate::gateway::{Error, Server};

/// Run the gateway, which nginx, Caddy or Traefik asks about each request
#[derive(clap::Args)]
#[command(after_help = "It logs JSON on standard error. SIGHUP reloads the settings, and SIGTERM lets requests finish.

Exit status: 0 it was stopped, 2 it cannot start, 3 a PKCS#11 token has refused the PIN.

Examples:
  samlproof serve --settings settings.toml
  samlproof serve --settings /etc/samlproof/settings.toml --log-level warn")]
pub(in crate::cli) struct Arguments {
    /// The SP's settings, in JSON or TOML
    #[arg(long, value_name = "FILE")]
    settings: PathBuf,
    /// The least that is logged: error, warn, info or debug
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log_level: Level,
}

pub(in crate::cli) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let json =
        tracing_subscriber::fmt::layer().json().flatten_event(true).with_current_span(false).with_span_list(false);
    // What other crates say at the lower levels may hold a store's keys and values.
    let levels = Targets::new().with_target("samlproof", arguments.log_level).with_default(Level::ERROR);
    let log = Log::to_standard_error().map_err(|error| Failure::usage(error, "The log needs a thread of its own."))?;
    let _ =
        tracing_subscriber::registry().with(json.with_target(false).with_writer(log.clone())).with(levels).try_init();
    let outcome = serve(arguments);
    log.flush();
    outcome
}

fn serve(arguments: &Arguments) -> Result<(), Failure> {
    let server = Server::bind(&arguments.settings).map_err(|error| match error {
        Error::Settings(error) if error.problems().iter().any(|it| it.message().contains(WRONG_PIN)) => {
            Failure::PinRefused(error)
        }
        other => other.into(),
    })?;
    output::text(&format!(
        "The gateway is at http://{} and its health and metrics are at http://{}\n\
         Open the site through its proxy. Ctrl-C stops the gateway.",
        server.address(),
        server.admin_address(),
    ))?;
    server.run();
    Ok(())
}
