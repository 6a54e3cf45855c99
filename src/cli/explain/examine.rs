//! Runs the library's own pipeline on a message, with an observer that goes on past each failure as far as it can.

use std::cell::RefCell;
use std::sync::Arc;

use super::describe::{Coverage, describe};
use super::report::Report;
use super::results::Verdict;
use crate::base::legacy::Legacy;
use crate::base::refusal::{Code, Observer, Refusal, Stage, Step};
use crate::base::text::quoted;
use crate::binding::Incoming;
use crate::protocol::provider::{Parties, ServiceProvider};
use crate::protocol::rules::login::Asked;
use crate::protocol::rules::{self, Claims, Context};
use crate::protocol::sso::artifact;
use crate::protocol::state::{LogoutRequest, LogoutResponse, Message, Protocol, Response, Unvalidated};
use crate::schema::{Timestamp, samlp};
use crate::settings::Idp;
use crate::xml;

/// What is known of the request that a message must answer.
#[derive(Clone, Copy)]
pub(super) enum Request<'a> {
    Known(&'a str),
    /// There was none.
    Absent,
    /// It is one of these, or unknown if there are none.
    Among(&'a [String]),
}

/// The pipeline consumes a message, and may run several times.
type Decode<'a> = &'a dyn Fn(Observer<'_>) -> Result<Incoming, Refusal>;

/// Without `sp`, the message is only decoded.
pub(super) fn examine(decode: Decode<'_>, sp: Option<&ServiceProvider>, request: Request<'_>) -> Report {
    let mut report = Report { has_settings: sp.is_some(), ..Report::default() };
    let idp = sp.and_then(ServiceProvider::idp);
    let innermost = |observer: Observer<'_>| {
        let incoming = decode(observer)?;
        let is_carrier = incoming.root().is(samlp::ARTIFACT_RESPONSE);
        Ok(if is_carrier { incoming.into_resolved(idp.as_ref().map_or("", Idp::key)) } else { incoming })
    };
    if let Err(refusal) = fill(&mut report, &innermost, sp, request) {
        report.results.fail(refusal);
    }
    report
}

fn fill(
    report: &mut Report,
    decode: Decode<'_>,
    sp: Option<&ServiceProvider>,
    request: Request<'_>,
) -> Result<(), Refusal> {
    let trace = RefCell::default();
    let incoming = decode(Observer(Some(&trace)));
    report.results.record(&trace.take(), if incoming.is_ok() { Stage::Structure } else { Stage::Binding }, None);
    let incoming = incoming?;
    let root = incoming.root();
    report.kind = (root.name().namespace == samlp::NAMESPACE).then(|| root.name().local.to_owned());
    report.issued_at = root.attribute("IssueInstant").and_then(Timestamp::parse).map(Timestamp::whole_seconds);
    let Some(sp) = sp else {
        report.sections = describe(&incoming, None, Coverage::default());
        return if report.kind.is_some() { Ok(()) } else { Unvalidated::<Response>::of(incoming).map(drop) };
    };
    let parties = sp.receiver()?;
    if let Some(around) = incoming.artifact_response().or(root.is(samlp::ARTIFACT_RESPONSE).then_some(root)) {
        // The ID of the SP's ArtifactResolve is not known here.
        artifact::check_response(around, &parties, None).unwrap_or_else(|refusal| report.results.fail(refusal));
    }
    let mut exam = Exam { decode, parties: &parties, report, coverage: Coverage::default() };
    let outcome = match root {
        _ if root.is(samlp::LOGOUT_REQUEST) => {
            exam.run::<LogoutRequest>(None);
            Ok(())
        }
        _ if root.is(samlp::LOGOUT_RESPONSE) => exam.logout_response(request),
        _ if root.is(samlp::ARTIFACT_RESPONSE) => Ok(()),
        _ => exam.login(request),
    };
    let coverage = exam.coverage;
    diagnose_indentation(report, &incoming, &parties);
    report.sections = describe(&incoming, Some(&relaxed(&parties)), coverage);
    outcome
}

struct Exam<'a> {
    decode: Decode<'a>,
    parties: &'a Parties,
    report: &'a mut Report,
    coverage: Coverage,
}

impl Exam<'_> {
    fn login(&mut self, request: Request<'_>) -> Result<(), Refusal> {
        let message = || Unvalidated::<Response>::of((self.decode)(Observer::default())?);
        let confirmed = || {
            let trace = RefCell::default();
            let parties = relaxed(self.parties);
            let cx = Context { observer: Observer(Some(&trace)), ..Context::new(Response::KIND, &parties, None) };
            Response::read(message().ok()?.incoming, &cx).ok()?.0.into_inner().confirmed_request().map(Into::into)
        };
        let response = message()?;
        let claimed = response.claimed_in_response_to().map(|id| id.as_untrusted_str().to_owned()).or_else(confirmed);
        let asked = self.asked(request, claimed);
        if asked.is_none() && !self.parties.idp.fields.allow_unsolicited {
            self.report.results.fail(response.not_solicited());
        }
        self.run::<Response>(asked.map(|asked| (asked, request)));
        Ok(())
    }

    fn logout_response(&mut self, request: Request<'_>) -> Result<(), Refusal> {
        let response = Unvalidated::<LogoutResponse>::of((self.decode)(Observer::default())?)?;
        let asked = self.asked(request, response.claimed_in_response_to().map(|id| id.as_untrusted_str().to_owned()));
        if matches!(request, Request::Absent) {
            self.report.results.fail(response.unexpected());
        }
        self.run::<LogoutResponse>(Some((
            asked.unwrap_or_else(|| Asked::by_settings(self.parties, String::new())),
            request,
        )));
        Ok(())
    }

    /// Runs under the settings. After a failure it runs under looser ones too, to show what would be refused next.
    fn run<M: Message>(&mut self, answered: Option<(Asked, Request<'_>)>) {
        let asked = answered.as_ref().map(|(asked, _)| asked);
        // A login that was copied out of its envelope does not show how it came.
        let shows_binding = |incoming: &Incoming| incoming.field.is_some() || incoming.envelope.is_some();
        if let Some(incoming) = (self.decode)(Observer::default()).ok().filter(shows_binding) {
            M::check_binding(&incoming, self.parties).unwrap_or_else(|refusal| self.report.results.fail(refusal));
        }
        let allowances = [&[][..], &[], &[Legacy::TripleDes, Legacy::Rsa1_5], Legacy::ALL, Legacy::ALL];
        for (round, legacy) in allowances.into_iter().enumerate() {
            let parties = &relaxed_where(self.parties, legacy, |code| round > 0 && self.report.results.broke(code));
            let trace = RefCell::default();
            let cx = Context { observer: Observer(Some(&trace)), ..Context::new(M::KIND, parties, asked) };
            let message = (self.decode)(cx.observer).and_then(Unvalidated::<M>::of);
            let read = cx.observer.step(Step::Routing, message).and_then(|message| M::read(message.incoming, &cx));
            let is_verified = read.is_ok() && cx.observer.verdict().is_ok();
            let stopped = read.as_ref().err().cloned();
            if let Ok((claims, _)) = read {
                let is_sound = is_verified && round == 0;
                self.coverage = Coverage { message: is_sound && claims.parts().0.signed, assertion: is_sound };
                drop(rules::check(&cx, claims));
            }
            let reached = if stopped.is_some() { Stage::Structure } else { Stage::Content };
            self.report.results.record(&trace.take(), reached, Some(&Context::new(M::KIND, self.parties, asked)));
            if let Some(refusal) = stopped {
                self.report.results.fail(refusal);
            }
            if is_verified {
                break;
            }
        }
        // The request was taken from the message itself.
        if matches!(answered, Some((_, Request::Among([])))) {
            self.report.results.others.insert(Code::InResponseToMismatch, Verdict::NotReached);
        }
    }

    /// The request to hold the message to, where it says that it answers `claimed`.
    fn asked(&mut self, request: Request<'_>, claimed: Option<String>) -> Option<Asked> {
        let id = match request {
            Request::Known(id) => Some(id.to_owned()),
            Request::Absent => None,
            Request::Among([]) => claimed.inspect(|id| {
                let id = quoted(id);
                self.report
                    .notes
                    .push(format!("Assumed: that this browser started the request {id}, which the message answers."));
            }),
            Request::Among(ids) => claimed.filter(|id| ids.contains(id)).or_else(|| ids.last().cloned()),
        };
        id.map(|id| Asked::by_settings(self.parties, id))
    }
}

/// `parties` without the settings that stop a message from being read at all.
fn relaxed(parties: &Parties) -> Parties {
    relaxed_where(parties, Legacy::ALL, |_| true)
}

/// `parties` with `legacy` allowed. A rule is relaxed only if it `has_failed`, or it would pass without having run.
fn relaxed_where(parties: &Parties, legacy: &[Legacy], has_failed: impl Fn(Code) -> bool) -> Parties {
    let mut security = parties.security().clone();
    let mut idp = (*parties.idp.fields).clone();
    security.want_xml_validation &= !has_failed(Code::SchemaInvalid);
    security.reject_cbc &= !has_failed(Code::AlgorithmUnsupported);
    idp.legacy.extend(legacy);
    idp.security = Some(security);
    Parties { idp: Idp { fields: Arc::new(idp), feed: None }, sp: parties.sp.clone() }
}

/// Shows that a broken signature is only a pretty-printer's work, by undoing that.
fn diagnose_indentation(report: &mut Report, incoming: &Incoming, parties: &Parties) {
    let is_altered = |refusal: &&mut Refusal| [Code::DigestMismatch, Code::SignatureInvalid].contains(&refusal.code());
    let Some(refusal) = report.results.failures.iter_mut().find(is_altered) else { return };
    let limits = parties.settings().limits();
    let parties = relaxed(parties);
    let without_indent = |piece| match piece {
        (1.., text) if xml::trim(text).starts_with('<') => text.trim_start_matches(xml::is_space),
        (_, text) => text,
    };
    let pieces = (0_usize..).zip(incoming.document.text().split_inclusive('>'));
    let compact: String = pieces.map(without_indent).collect();
    let Ok(compact) = xml::Document::parse(compact, xml::Kind::Message, limits) else { return };
    let signable = [compact.root()].into_iter().chain(compact.root().children().take(8));
    let outcomes: Result<Vec<_>, _> =
        signable.map(|element| crate::dsig::verify(element, parties.idp.trust(), limits)).collect();
    let holds = outcomes.is_ok_and(|outcomes| outcomes.iter().any(Option::is_some));
    if holds && incoming.query_signature.is_none() && compact.text() != incoming.document.text() {
        *refusal = refusal.clone().with_hint(
            "The XML was indented after signing: without the white space between its tags, the signature holds. \
             Take the base64 as the IdP sent it, not the XML as a viewer shows it.",
        );
    }
}
