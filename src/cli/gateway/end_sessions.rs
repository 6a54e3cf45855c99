//! `samlproof end-sessions`.

use std::path::{Path, PathBuf};

use serde_json::json;

use crate::base::text::quoted;
use crate::cli::{Failure, output};
use crate::{Settings, gateway};

/// End the sessions of one user or of one IdP at the gateway, on every node
#[derive(clap::Args)]
#[command(after_help = "The user can log in again unless the IdP refuses them, so disable the account there first.
After an IdP's key was stolen, stop trusting that key first, and then use --all.

Exit status: 0 sessions were ended, 1 there were none, 2 wrong usage or settings, or the store fails.

Examples:
  samlproof end-sessions --settings settings.toml --user ada@example.com
  samlproof end-sessions --settings settings.toml --user ada@example.com --idp acme
  samlproof end-sessions --settings settings.toml --idp acme --all")]
pub(in crate::cli) struct Arguments {
    /// The gateway's settings, in JSON or TOML
    #[arg(long, value_name = "FILE")]
    settings: PathBuf,
    /// The user's name: what Remote-User holds, decoded, and without an IdP's key ahead of it
    #[arg(long, value_name = "NAME", required_unless_present = "all")]
    user: Option<String>,
    /// End the sessions of all the IdP's users
    #[arg(long, conflicts_with = "user")]
    all: bool,
    /// The key of the IdP, which Remote-Idp holds. By default it is that of the section idp
    #[arg(long, value_name = "KEY")]
    idp: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(in crate::cli) fn run(arguments: &Arguments) -> Result<(), Failure> {
    // An IdP that is named need not be reachable.
    let load = if arguments.idp.is_some() {
        Settings::from_file_postponing_idp
    } else {
        |path: &Path| Settings::from_file(path)
    };
    let settings = load(&arguments.settings)?;
    let Some(user) = &arguments.user else { return end_all(&settings, arguments) };
    let ended = gateway::end_sessions(&settings, arguments.idp.as_deref(), user)?;
    match ended {
        _ if arguments.json => output::json(&json!({ "ended": ended })),
        0 => output::text("note: this user has no session. The name and the IdP's key are compared exactly."),
        1 => output::text("ended 1 session"),
        _ => output::text(&format!("ended {ended} sessions")),
    }?;
    if ended == 0 { Err(Failure::Reported) } else { Ok(()) }
}

/// The store cannot count an IdP's sessions, since their records do not show whose they are.
fn end_all(settings: &Settings, arguments: &Arguments) -> Result<(), Failure> {
    gateway::end_all_sessions(settings, arguments.idp.as_deref())?;
    let main = settings.idp().map(|idp| idp.key());
    let key = arguments.idp.as_deref().or(main).unwrap_or_default();
    if !gateway::may_have_idp(settings, key) {
        let message = format_args!("no IdP in the settings has the key {}; keys are compared exactly", quoted(key));
        return Err(Failure::usage(message, "If that IdP has been removed from them, its sessions have been ended."));
    }
    if arguments.json {
        return output::json(&json!({ "idp": key, "ended": "all" }));
    }
    output::text(&format!("ended every session of the IdP {}", quoted(key)))
}
