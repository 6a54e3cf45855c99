//! `samlproof end-sessions`.

use std::path::PathBuf;

use serde_json::json;

use crate::cli::{Failure, output};
use crate::{Settings, gateway};

/// End one user's sessions at the gateway, on every node
#[derive(clap::Args)]
#[command(after_help = "The user can log in again unless the IdP refuses them, so disable the account there first.

Exit status: 0 sessions were ended, 1 there were none, 2 wrong usage or settings, or the store fails.

Examples:
  samlproof end-sessions --settings settings.toml --user ada@example.com
  samlproof end-sessions --settings settings.toml --user ada@example.com --idp acme")]
pub(in crate::cli) struct Arguments {
    /// The gateway's settings, in JSON or TOML
    #[arg(long, value_name = "FILE")]
    settings: PathBuf,
    /// The user's name: what Remote-User holds, decoded, and without an IdP's key ahead of it
    #[arg(long, value_name = "NAME")]
    user: String,
    /// The key of the user's IdP, which Remote-Idp holds. By default it is that of the section idp
    #[arg(long, value_name = "KEY")]
    idp: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(in crate::cli) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let settings = Settings::from_file(&arguments.settings)?;
    let ended = gateway::end_sessions(&settings, arguments.idp.as_deref(), &arguments.user)?;
    match ended {
        _ if arguments.json => output::json(&json!({ "ended": ended })),
        0 => output::text("note: this user has no session. The name and the IdP's key are compared exactly."),
        1 => output::text("ended 1 session"),
        _ => output::text(&format!("ended {ended} sessions")),
    }?;
    if ended == 0 { Err(Failure::Reported) } else { Ok(()) }
}
