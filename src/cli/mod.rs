//! The command line. It is part of the library only to reach what the library keeps to itself.

mod capture;
mod completions;
mod demo;
mod doctor;
mod explain;
mod failure;
mod files;
mod gateway;
mod idp_metadata;
mod init;
mod metadata_input;
mod output;
mod progress;
mod serve;
mod sp_metadata;
mod test_idp;
mod verify;

use std::process::ExitCode;

use clap::Parser;
use clap::error::{ContextKind, ContextValue};

use crate::base::url;
use failure::Failure;

/// SAML 2.0 for service providers: check messages, read and write metadata.
#[derive(Parser)]
#[command(name = "samlproof", version, after_help = "Exit status: 0 accepted, 1 refused, 2 wrong usage or settings.")]
enum Command {
    Demo(demo::Arguments),
    Init(init::Arguments),
    Serve(gateway::serve::Arguments),
    ProxyConfig(gateway::proxy_config::Arguments),
    EndSessions(gateway::end_sessions::Arguments),
    Doctor(doctor::Arguments),
    Explain(explain::Arguments),
    Verify(verify::Arguments),
    IdpMetadata(idp_metadata::Arguments),
    Metadata(sp_metadata::Arguments),
    TestIdp(test_idp::Arguments),
    Completions(completions::Arguments),
}

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    // Known ahead of parsing, so that wrong usage is reported as JSON too.
    let json = std::env::args_os().take_while(|argument| argument != "--").any(|argument| argument == "--json");
    let outcome = match Command::try_parse().map_err(without_passwords) {
        Ok(Command::Demo(arguments)) => demo::run(&arguments),
        Ok(Command::Init(arguments)) => init::run(&arguments),
        Ok(Command::Serve(arguments)) => gateway::serve::run(&arguments),
        Ok(Command::ProxyConfig(arguments)) => gateway::proxy_config::run(&arguments),
        Ok(Command::EndSessions(arguments)) => gateway::end_sessions::run(&arguments),
        Ok(Command::Doctor(arguments)) => doctor::run(&arguments),
        Ok(Command::Explain(arguments)) => explain::run(&arguments),
        Ok(Command::Verify(arguments)) => verify::run(&arguments),
        Ok(Command::IdpMetadata(arguments)) => idp_metadata::run(&arguments),
        Ok(Command::Metadata(arguments)) => sp_metadata::run(&arguments),
        Ok(Command::TestIdp(arguments)) => test_idp::run(arguments),
        Ok(Command::Completions(arguments)) => completions::run(&arguments),
        Err(error) if json && error.use_stderr() => Err(Failure::usage(error.render(), "See samlproof --help.")),
        Err(error) => error.exit(),
    };
    outcome.map_or_else(|failure| failure.report(json), |()| ExitCode::SUCCESS)
}

/// clap repeats the argument that it stumbles over, which may be a URL.
fn without_passwords(mut error: clap::Error) -> clap::Error {
    for kind in [ContextKind::InvalidArg, ContextKind::InvalidValue, ContextKind::InvalidSubcommand] {
        if let Some(ContextValue::String(text)) = error.get(kind) {
            let shown = url::without_password(text).into_owned();
            if shown != *text {
                error.insert(kind, ContextValue::String(shown));
                error.remove(ContextKind::Suggested);
            }
        }
    }
    error
}
