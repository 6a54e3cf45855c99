//! `samlproof explain`: a captured message, or a rule, for people.
//!
//! Nothing here takes a message to `Authenticated`. What comes out is text.

mod artifact;
mod describe;
mod examine;
mod glossary;
mod report;
mod results;
mod rule;

use std::path::PathBuf;

use self::examine::{Request, examine};
use self::report::Report;
use super::capture::{Capture, Source};
use super::{Failure, files, output};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::binding::{Artifact, Encoded, Incoming};
use crate::protocol::provider::ServiceProvider;
use crate::schema::Timestamp;

/// Show a captured message and everything that is wrong with it, or describe a rule
#[derive(clap::Args)]
#[command(
    after_help = "Exit status: 0 no rule is broken, 1 one is, 2 wrong usage or settings.

Examples:
  samlproof explain login.har
  samlproof explain --settings settings.toml --redact response.b64
  samlproof explain audience-mismatch",
    mut_arg("file", |file| file.value_name("FILE|CODE"))
)]
pub(super) struct Arguments {
    /// The SP's settings, in JSON or TOML. Without them the message is only decoded
    #[arg(long, value_name = "FILE")]
    settings: Option<PathBuf>,
    /// The ID of the request that the message must answer [default: that of a HAR, or the one that the message names]
    #[arg(long, value_name = "ID", allow_hyphen_values = true, requires = "settings")]
    request_id: Option<String>,
    /// Judge it as a login that the IdP started, and allow that, as idp.allowUnsolicited does
    #[arg(long, conflicts_with = "request_id", requires = "settings")]
    unsolicited: bool,
    /// The time to check at [default: when a HAR says that it was sent, or the present]
    #[arg(long, value_name = "RFC3339", value_parser = files::instant, requires = "settings")]
    now: Option<Timestamp>,
    /// Leave out what concerns the user, so that the report can go into a ticket
    #[arg(long)]
    redact: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    source: Source,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    if let Some(code) = rule::named_by(&arguments.source.file)? {
        return if arguments.json { output::json(&rule::to_json(code)) } else { output::text(&rule::to_text(code)) };
    }
    let load = |path: &PathBuf| files::receiver(path, arguments.now, arguments.unsolicited);
    let sp = arguments.settings.as_ref().map(load).transpose()?;
    let limits = sp.as_ref().map_or_else(Limits::default, |sp| *sp.settings().limits());
    let capture = arguments.source.read(&limits)?;
    let mut report = match (capture.artifact(), sp) {
        (Some(found), sp) => artifact::describe(found, sp.as_ref()),
        (None, Some(sp)) => judge(&capture, sp, arguments),
        (None, None) => examine(&|observer| capture.decode_observed(&limits, observer), None, Request::Absent),
    };
    if !report.has_settings && report.results.failures.iter().any(|each| each.code().setting().is_some()) {
        report.notes.push("The default limits apply. To raise one, put it in a file, and add --settings FILE.".into());
    }
    report.captured_as = Some(capture.form);
    report.notes.extend(capture.repairs.iter().map(|repair| super::capture::repair_note(repair)));
    if arguments.redact {
        report.redact();
    }
    if arguments.json { output::json(&report.to_json()) } else { output::text(&report.to_text()) }?;
    if report.results.failures.is_empty() { Ok(()) } else { Err(Failure::Reported) }
}

/// Takes from the capture whatever the options leave open.
fn judge(capture: &Capture, sp: ServiceProvider, arguments: &Arguments) -> Report {
    let sent_at = capture.sent_at.filter(|_| arguments.now.is_none());
    let sp = sent_at.map_or_else(|| sp.clone(), |time| sp.with_clock(move || time.into()));
    let request = match &arguments.request_id {
        Some(id) => Request::Known(id),
        None if arguments.unsolicited => Request::Absent,
        None => Request::Among(&capture.earlier_requests),
    };
    let mut report = examine(&|observer| capture.decode_observed(sp.settings().limits(), observer), Some(&sp), request);
    if capture.times_sent > 1 {
        let found = format!("{} of the same message in this capture", capture.times_sent);
        report.results.fail(Refusal::new(Code::Replayed, "one delivery", found));
    }
    let is_late = [Code::Expired, Code::ConfirmationExpired, Code::LogoutTooOld].map(|code| report.results.broke(code));
    match (sent_at, report.issued_at) {
        (Some(time), _) => report.notes.push(format!("Checked at {time}, when the browser sent it by its own clock.")),
        (None, Some(issued)) if arguments.now.is_none() && is_late.contains(&true) => report.notes.push(format!(
            "A captured message expires within minutes. To check it as when it was new, add --now={issued}"
        )),
        _ => {}
    }
    if report.results.failures.is_empty() && capture.repairs.is_empty() {
        report.notes.push(
            "If the application refuses it all the same, its log names one of the rules that were not reached. \
             Most often the cookie of the pending login did not come along (SameSite), or Back sent the message twice."
                .into(),
        );
    }
    report
}

/// The redacted report, as plain text, on a message that `sp` has just refused with `refusal`.
///
/// It shows the causes of decryption failures, so it is for the holder of the SP's key alone.
pub(super) fn of_refused(message: Encoded<'_>, sp: &ServiceProvider, refusal: &Refusal) -> String {
    let limits = sp.settings().limits();
    let mut report = if Artifact::is_in(message) {
        artifact::describe(Artifact::decode(message), Some(sp))
    } else {
        examine(&|observer| Incoming::decode_observed(message, limits, observer), Some(sp), Request::Among(&[]))
    };
    report.results.fail_first(refusal.clone());
    // The refusal tells whether the request was pending, so nothing is assumed.
    report.notes.clear();
    report.redact();
    report.to_text()
}
