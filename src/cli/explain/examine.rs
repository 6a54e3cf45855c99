//! Runs the library's own checks on a message, and goes on past each failure as far as it can.

use super::describe::{Coverage, describe};
use super::report::Report;
use super::results::Results;
use super::{relax, unverified};
use crate::base::refusal::{Code, Refusal, Stage};
use crate::base::text::quoted;
use crate::binding::Incoming;
use crate::protocol::provider::{Parties, ServiceProvider};
use crate::protocol::rules::logout::{Body, Logout};
use crate::protocol::rules::{Context, Verdicts};
use crate::protocol::state::Unvalidated;
use crate::protocol::{slo, sso};
use crate::schema::{Timestamp, samlp};
use crate::xml;
use crate::{LogoutMessage, Response};

/// What is known of the request that a message must answer.
#[derive(Clone, Copy)]
pub(super) enum Request<'a> {
    Known(&'a str),
    /// There was none.
    Absent,
    /// It is one of these, or unknown if there are none.
    Among(&'a [String]),
}

/// Verifying consumes a message, and it may be verified several times.
type Decode<'a> = &'a dyn Fn() -> Result<Incoming, Refusal>;

pub(crate) const OF_LOGOUT: [Code; 2] = [Code::LogoutNotSigned, Code::LogoutTooOld];
const OF_LOGIN: [Code; 9] = [
    Code::UnsolicitedNotAllowed,
    Code::StatusNotSuccess,
    Code::AssertionMissing,
    Code::TooManyAssertions,
    Code::SignatureMissing,
    Code::AssertionNotSigned,
    Code::AssertionNotEncrypted,
    Code::NameIdNotEncrypted,
    Code::TooManyEncryptedAttributes,
];

pub(super) fn without_settings(decoded: Result<Incoming, Refusal>) -> Report {
    let mut report = Report::default();
    let Some(incoming) = note_decoding(decoded, &mut report) else { return report };
    if incoming.document.root().name().namespace != samlp::NAMESPACE {
        report.results.step(&[], Unvalidated::<Response>::of(incoming));
        return report;
    }
    report.sections = describe(&incoming, None, Coverage::default());
    report
}

pub(super) fn with_settings(decode: Decode<'_>, sp: &ServiceProvider, request: Request<'_>) -> Report {
    let mut report = Report { has_settings: true, ..Report::default() };
    let Some(incoming) = note_decoding(decode(), &mut report) else { return report };
    let Some(parties) = report.results.step(&[], sp.receiver()) else { return report };
    let mut exam = Exam { decode, parties, request, report, coverage: Coverage::default() };
    let root = incoming.document.root();
    if root.is(samlp::LOGOUT_REQUEST) || root.is(samlp::LOGOUT_RESPONSE) {
        exam.logout();
    } else {
        exam.login(&incoming);
    }
    exam.diagnose_indentation(&incoming);
    Report { sections: describe(&incoming, Some(&exam.parties), exam.coverage), ..exam.report }
}

fn note_decoding(decoded: Result<Incoming, Refusal>, report: &mut Report) -> Option<Incoming> {
    let failed_at = decoded.as_ref().err().map(|refusal| refusal.code().stage());
    let passed = [Stage::Binding, Stage::Xml].into_iter().filter(|stage| failed_at.is_none_or(|at| *stage < at));
    passed.for_each(|stage| report.results.pass_stage(stage));
    let incoming = report.results.step(&[], decoded)?;
    let root = incoming.document.root();
    report.kind = (root.name().namespace == samlp::NAMESPACE).then(|| root.name().local.to_owned());
    report.issued_at = root.attribute("IssueInstant").and_then(Timestamp::parse).map(Timestamp::whole_seconds);
    Some(incoming)
}

struct Exam<'a> {
    decode: Decode<'a>,
    /// Without the demands that have failed so far.
    parties: Parties,
    request: Request<'a>,
    report: Report,
    coverage: Coverage,
}

impl Exam<'_> {
    fn results(&mut self) -> &mut Results {
        &mut self.report.results
    }

    fn login(&mut self, incoming: &Incoming) -> Option<()> {
        self.results().leave_out(OF_LOGOUT);
        let response = (self.decode)().and_then(Unvalidated::<Response>::of);
        let response = self.results().step(&[Code::WrongMessageType], response)?;
        let answered = response.claimed_in_response_to().map(|id| id.as_untrusted_str());
        let asked = |parties: &Parties| answered.map(|id| sso::asked(parties, id.into()));
        let verified = self.verified(|incoming, parties| sso::verify::verify(incoming, parties, asked(parties)));
        if let Some(contents) = verified.as_ref().filter(|_| self.report.results.failures.is_empty()) {
            self.coverage = Coverage { message: contents.login.header.signed, assertion: true };
        }
        let login = verified
            .map(|contents| contents.login)
            .or_else(|| unverified::login(incoming.document.root(), &self.parties, &mut self.report.results));

        let of_subject = login.iter().flat_map(|login| &login.assertion.subject).flat_map(|s| &s.subject_confirmation);
        let mut confirmed =
            of_subject.filter_map(|each| each.subject_confirmation_data.as_ref()?.in_response_to.clone());
        let claimed = response.claimed_in_response_to().map(|id| id.as_untrusted_str().to_owned());
        let id = self.request_id(claimed.or_else(|| confirmed.next()));
        if let Some(mut login) = login {
            login.asked = id.clone().map(|id| sso::asked(&self.parties, id));
            let parties = self.parties.clone();
            self.judge(login.verdicts(&Context { parties: &parties, now: parties.sp.now() }));
        }
        if id.is_none() && !self.parties.idp.fields.allow_unsolicited {
            // The library asks this before all else.
            let refusal = response.verify_unsolicited(&self.parties.sp).err()?;
            self.results().fail_first(refusal);
        }
        self.results().step(&[Code::UnsolicitedNotAllowed], Ok(()))
    }

    fn logout(&mut self) -> Option<()> {
        self.results().leave_out(OF_LOGIN);
        let message = (self.decode)().and_then(LogoutMessage::of);
        match self.results().step(&[Code::WrongMessageType], message)? {
            LogoutMessage::Request(_) => {
                let contents = self.verified(slo::received_request::verify)?;
                self.judge_logout(&contents.logout);
            }
            LogoutMessage::Response(response) => {
                let claimed = response.claimed_in_response_to().map(|id| id.as_untrusted_str().to_owned());
                let id = self.request_id(claimed);
                if matches!(self.request, Request::Absent) {
                    self.results().fail(response.unexpected());
                }
                let id = id.unwrap_or_default();
                let contents =
                    self.verified(|incoming, parties| slo::received_response::verify(incoming, parties, id.clone()))?;
                self.judge_logout(&contents.logout);
            }
        }
        Some(())
    }

    fn judge_logout<B: Body>(&mut self, logout: &Logout<B>) {
        self.coverage.message = logout.header.signed && self.report.results.failures.is_empty();
        let parties = self.parties.clone();
        let cx = Context { parties: &parties, now: parties.sp.now() };
        let own: Vec<_> = logout.verdicts(&cx).map(|(code, _)| code).collect();
        let content = Code::ALL.iter().copied().filter(|code| code.stage() == Stage::Content);
        self.results().leave_out(content.filter(|code| !own.contains(code)));
        self.judge(logout.verdicts(&cx));
    }

    /// Verifies, giving up one demand of the settings after another until nothing more gives way.
    fn verified<T>(&mut self, verify: impl Fn(Incoming, &Parties) -> Result<T, Refusal>) -> Option<T> {
        loop {
            match (self.decode)().and_then(|incoming| verify(incoming, &self.parties)) {
                Ok(contents) => {
                    let stages = [Stage::Structure, Stage::Signature, Stage::Decryption];
                    stages.into_iter().for_each(|stage| self.results().pass_stage(stage));
                    return Some(contents);
                }
                Err(refusal) => {
                    let relaxed = relax::past(&refusal, &self.parties);
                    self.results().fail(refusal);
                    self.parties = relaxed?;
                }
            }
        }
    }

    fn judge(&mut self, verdicts: impl Verdicts) {
        for (code, outcome) in verdicts {
            self.results().step(&[code], outcome);
        }
        // Only the application knows whether it forced a fresh login, or asked for one user.
        [Code::AuthnNotFresh, Code::SubjectMismatch].into_iter().for_each(|code| self.results().doubt(code));
        if matches!(self.request, Request::Among([])) {
            self.results().doubt(Code::InResponseToMismatch);
        }
    }

    /// The request to hold the message to, where it says that it answers `claimed`.
    fn request_id(&mut self, claimed: Option<String>) -> Option<String> {
        match self.request {
            Request::Known(id) => Some(id.to_owned()),
            Request::Absent => None,
            Request::Among([]) => claimed.inspect(|id| {
                let id = quoted(id);
                self.report
                    .notes
                    .push(format!("Assumed: that this browser started the request {id}, which the message answers."));
            }),
            Request::Among(ids) => claimed.filter(|id| ids.contains(id)).or_else(|| ids.last().cloned()),
        }
    }

    /// Shows that a broken signature is only a pretty-printer's work, by undoing that.
    fn diagnose_indentation(&mut self, incoming: &Incoming) {
        let is_altered =
            |refusal: &&mut Refusal| [Code::DigestMismatch, Code::SignatureInvalid].contains(&refusal.code());
        let Some(refusal) = self.report.results.failures.iter_mut().find(is_altered) else { return };
        let limits = &self.parties.settings().limits;
        let without_indent = |piece| match piece {
            (1.., text) if xml::trim(text).starts_with('<') => text.trim_start_matches(xml::is_space),
            (_, text) => text,
        };
        let pieces = (0_usize..).zip(incoming.document.text().split_inclusive('>'));
        let compact: String = pieces.map(without_indent).collect();
        let Ok(compact) = xml::Document::parse(compact, xml::Kind::Message, limits) else { return };
        let signable = [compact.root()].into_iter().chain(compact.root().children().take(8));
        let outcomes: Result<Vec<_>, _> =
            signable.map(|element| crate::dsig::verify(element, self.parties.idp.trust(), limits)).collect();
        let holds = outcomes.is_ok_and(|outcomes| outcomes.iter().any(Option::is_some));
        if holds && !incoming.in_query && compact.text() != incoming.document.text() {
            *refusal = refusal.clone().with_hint(
                "The XML was indented after signing: without the white space between its tags, the signature holds. \
                 Take the base64 as the IdP sent it, not the XML as a viewer shows it.",
            );
        }
    }
}
