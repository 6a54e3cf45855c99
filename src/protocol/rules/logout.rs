//! The rows of a logout message (Profiles §4.4.4).

use super::header::answers;
use super::login::names_user;
use super::time::format_duration;
use super::{Context, Finding, Header, Outcome, Passed, Verdicts, pass, require, verdict};
use crate::base::refusal::{Code, Refusal, Status};
use crate::identity::NameId;
use crate::schema::Timestamp;
use crate::store::ReplayEntry;

/// What a logout message says, decrypted.
pub(crate) struct Logout<Body> {
    pub(crate) header: Header,
    pub(crate) body: Body,
}

pub(crate) struct Request {
    pub(crate) name_id: Option<NameId>,
    pub(crate) session_indexes: Vec<String>,
    pub(crate) not_on_or_after: Option<Timestamp>,
    pub(crate) reason: Option<String>,
}

pub(crate) struct Response {
    /// The ID of the request that it must answer.
    pub(crate) request_id: String,
    pub(crate) status: Status,
}

type Check<T> = fn(&Context<'_>, &T) -> Outcome;

/// A kind of logout message, with the rows that only it has.
pub(crate) trait Body: Sized + 'static {
    const ROWS: &'static [(Code, Check<Logout<Self>>)];
}

const COMMON: &[(Code, Check<Header>)] = &[
    (Code::IssuerMismatch, |cx, header| cx.is_issuer(header.issuer.as_deref())),
    (Code::DestinationMissing, |cx, header| cx.has_destination(header)),
    (Code::DestinationMismatch, destination),
    (Code::IssuedInFuture, |cx, header| cx.has_begun("IssueInstant", Some(header.issue_instant))),
    (Code::LogoutTooOld, age),
];

impl Body for Request {
    const ROWS: &'static [(Code, Check<Logout<Self>>)] = &[
        (Code::Expired, |cx, logout| cx.has_not_ended("NotOnOrAfter", logout.body.not_on_or_after)),
        (Code::NameIdMissing, |_, logout| names_user(logout.body.name_id.as_ref())),
    ];
}

impl Body for Response {
    const ROWS: &'static [(Code, Check<Logout<Self>>)] = &[
        (Code::InResponseToMissing, |_, logout| {
            require(logout.header.in_response_to.is_some(), "InResponseTo", "none")
        }),
        (Code::InResponseToMismatch, |_, logout| {
            answers(&logout.body.request_id, logout.header.in_response_to.as_deref())
        }),
    ];
}

impl<B: Body> Logout<B> {
    pub(crate) fn verdicts<'a>(&'a self, cx: &'a Context<'_>) -> impl Verdicts + 'a {
        let common = COMMON.iter().map(|(code, check)| verdict(*code, check(cx, &self.header)));
        common.chain(B::ROWS.iter().map(move |(code, check)| verdict(*code, check(cx, self))))
    }

    pub(crate) fn check(&self, cx: &Context<'_>) -> Result<Passed, Refusal> {
        let (header, issuer) = (&self.header, cx.parties.idp.entity_id());
        let entry = || ReplayEntry::of("logout", issuer, &header.id, cx.now, too_old_at(cx, header));
        // Anyone can give an unsigned message a new ID. Recording it would only let them fill the store.
        pass(self.verdicts(cx), || header.signed.then(entry))
    }
}

/// An answer may also come to the response URL. Not every IdP heeds that, so the usual one stays good.
fn destination(cx: &Context<'_>, header: &Header) -> Outcome {
    let settings = cx.parties.settings();
    let usual = header.was_sent_to("sp.singleLogoutService.url", settings.slo_url());
    match settings.slo_response_url().filter(|_| header.in_response_to.is_some()) {
        Some(url) => usual.or_else(|_| header.was_sent_to("sp.singleLogoutService.responseUrl", Some(url))),
        None => usual,
    }
}

/// A logout message need have no expiry, and the replay store cannot keep it for ever.
fn too_old_at(cx: &Context<'_>, header: &Header) -> Timestamp {
    header.issue_instant + cx.parties.security().logout_max_age + cx.skew()
}

fn age(cx: &Context<'_>, header: &Header) -> Outcome {
    if cx.now < too_old_at(cx, header) {
        return Ok(());
    }
    let (most, issued) = (format_duration(cx.parties.security().logout_max_age), header.issue_instant);
    Err(Finding::new(
        format!("a message of the last {most}"),
        format!("one of {issued}, {} ago", format_duration(cx.now.since(issued))),
    ))
}
