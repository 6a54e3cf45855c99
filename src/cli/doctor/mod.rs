//! `samlproof doctor`: what in the settings is unsafe, or will stop logins one day.

mod certificates;
mod exposure;
mod gateway;
mod live;
mod mismatches;

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use clap::ValueEnum;
use serde::Serialize;
use serde_json::json;

use super::metadata_input::MetadataInput;
use super::{Failure, files, output};
use crate::schema::Timestamp;
use crate::settings::{Problem, Settings, Topic};

/// How long before its end something counts as expiring, in days.
const NOTICE: u32 = 30;

/// Check settings for what is unsafe, or will stop logins one day
#[derive(clap::Args)]
#[command(after_help = "Exit status: 0 nothing to fix, 1 something to fix, 2 the settings do not load.

Examples:
  samlproof doctor --settings settings.toml
  samlproof doctor --settings settings.toml --metadata https://idp.example.com/metadata
  samlproof doctor --settings settings.toml --days 60 --allow unsolicited --json")]
pub(super) struct Arguments {
    /// The SP's settings, in JSON or TOML
    #[arg(long, value_name = "FILE")]
    settings: PathBuf,
    /// Compare them with what the IdP publishes here. With idp.metadataUrl, that is done anyway
    #[arg(long, value_name = "FILE|URL")]
    metadata: Option<PathBuf>,
    #[command(flatten)]
    input: MetadataInput,
    /// Report what expires within this many days
    #[arg(long, value_name = "N", default_value_t = NOTICE)]
    days: u32,
    /// Report the findings of this check, but do not fail for them
    #[arg(long, value_name = "CHECK", value_delimiter = ',')]
    allow: Vec<Check>,
    /// The time to check at
    #[arg(long, value_name = "RFC3339", value_parser = files::instant)]
    now: Option<Timestamp>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
enum Check {
    /// A certificate or metadata has expired
    Expired,
    /// A certificate or metadata soon will
    Expiring,
    /// An RSA key has under 2048 bits
    WeakKey,
    /// Something weak is switched on
    Legacy,
    /// The IdP may start logins
    Unsolicited,
    /// A URL is not HTTPS
    PlainHttp,
    /// Other users of this machine can read the SP's key
    KeyExposed,
    /// Logout is set up, and nothing can sign its messages
    LogoutWithoutKey,
    /// The settings and the IdP's metadata do not fit
    IdpMismatch,
    /// The IdP's current metadata cannot be fetched, or is refused
    LiveMetadata,
    /// Something in the IdP's metadata or certificate chain is not used. This is only a note
    PassedOver,
    /// The gateway cannot run, or a rule of its does not do what it seems to
    Gateway,
    /// Any other warning about the settings
    Settings,
}

#[derive(Serialize)]
pub(super) struct Finding {
    check: Check,
    /// The key of the settings that it concerns.
    key: String,
    message: String,
    /// Whether it counts for the exit status.
    pub(super) fails: bool,
}

impl Finding {
    fn new(check: Check, key: &str, message: impl Into<String>) -> Self {
        Self { check, key: key.into(), message: message.into(), fails: true }
    }

    /// Files a warning that loading has given under the check that it belongs to.
    fn of(warning: &Problem) -> Self {
        let check = match warning.topic {
            Topic::Expired => Check::Expired,
            Topic::WeakKey => Check::WeakKey,
            Topic::Legacy => Check::Legacy,
            Topic::LogoutWithoutKey => Check::LogoutWithoutKey,
            Topic::IdpMismatch => Check::IdpMismatch,
            Topic::LiveMetadata => Check::LiveMetadata,
            Topic::PassedOver => Check::PassedOver,
            Topic::Gateway | Topic::GatewayNote => Check::Gateway,
            Topic::Other => Check::Settings,
        };
        let fails = !matches!(warning.topic, Topic::PassedOver | Topic::GatewayNote);
        Self { fails, ..Self::new(check, warning.key(), warning.message()) }
    }

    pub(super) fn to_text(&self) -> String {
        let check = self.check.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default();
        let label = if self.fails { "problem" } else { "note" };
        format!("{label}: {} [{check}]\n{}", self.key, output::paragraph("  ", &self.message))
    }
}

/// How far ahead an expiry is reported.
#[derive(Clone, Copy)]
struct Horizon {
    now: Timestamp,
    days: u32,
}

impl Horizon {
    /// The check that `end` fails, and its words.
    fn judge(self, end: Option<SystemTime>) -> Option<(Check, String)> {
        const DAY: u64 = 86_400;
        let end = Timestamp::from(end?);
        if end < self.now {
            return Some((Check::Expired, format!("expired at {end}")));
        }
        let left = match end.since(self.now).as_secs() / DAY {
            0 => "less than a day".into(),
            1 => "1 day".into(),
            days => format!("{days} days"),
        };
        let is_near = end < self.now + Duration::from_secs(u64::from(self.days) * DAY);
        is_near.then(|| (Check::Expiring, format!("expires in {left}, at {end}")))
    }
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let now = arguments.now.unwrap_or_else(|| SystemTime::now().into());
    let settings = files::settings(&arguments.settings, now)?;
    let horizon = Horizon { now, days: arguments.days };
    let mut findings = examine(&settings, &arguments.settings, horizon);
    if settings.has_gateway() {
        gateway::examine(&settings, horizon, &mut findings)?;
    }
    if let Some(place) = &arguments.metadata {
        for finding in live::compare(&settings, &arguments.input, place, now)? {
            if findings.iter().all(|known| (&known.key, &known.message) != (&finding.key, &finding.message)) {
                findings.push(finding);
            }
        }
    }
    findings.iter_mut().for_each(|finding| finding.fails &= !arguments.allow.contains(&finding.check));
    findings.sort_by_key(|finding| (!finding.fails, finding.check));

    let problems = findings.iter().filter(|finding| finding.fails).count();
    if arguments.json {
        output::json(&json!({ "healthy": problems == 0, "findings": findings }))?;
    } else {
        let verdict = match problems {
            0 => "healthy: nothing to fix".into(),
            _ => format!("unhealthy: {problems} to fix. To accept one, name its check with --allow."),
        };
        output::text(&findings.iter().map(Finding::to_text).chain([verdict]).collect::<Vec<_>>().join("\n\n"))?;
    }
    if problems == 0 { Ok(()) } else { Err(Failure::Reported) }
}

/// What `doctor` would find today in `settings`, which were loaded from `path`.
pub(super) fn findings(settings: &Settings, path: &Path, now: Timestamp) -> Vec<Finding> {
    examine(settings, path, Horizon { now, days: NOTICE })
}

fn examine(settings: &Settings, path: &Path, horizon: Horizon) -> Vec<Finding> {
    let mut findings: Vec<_> = settings.warnings().iter().map(Finding::of).collect();
    findings.extend(certificates::of_sp(settings, horizon));
    findings.extend(exposure::of_sp(settings, path));
    let Some(idp) = settings.idp() else {
        findings.push(Finding::new(Check::Settings, "idp", "is not set, so nobody can log in; set idp.metadataFile"));
        return findings;
    };
    findings.extend(certificates::of_idp(idp, horizon));
    findings.extend(exposure::of_idp(settings, idp));
    findings.extend(mismatches::against_idp(settings, idp));
    if let Some(metadata) = settings.idp_metadata() {
        findings.extend(mismatches::against_metadata(settings, idp, metadata));
        // Metadata that is refreshed is always near its end.
        findings.extend(horizon.judge(metadata.valid_until().filter(|_| idp.refresher().is_none())).map(
            |(check, ends)| {
                let message = format!(
                    "{ends}, and once security.clockSkew has passed too, the settings do not load; download it again"
                );
                Finding::new(check, "idp.metadataFile", message)
            },
        ));
    }
    findings
}
