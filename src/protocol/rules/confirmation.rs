//! The rows that one bearer confirmation must meet, all together (Profiles §4.1.4.2, §4.1.4.3).

use super::header::answers;
use super::login::Login;
use super::near_miss::exact;
use super::{Context, Finding, Outcome, require};
use crate::base::refusal::Code;
use crate::base::text::quoted;
use crate::schema::{saml, uri};

type Data = saml::SubjectConfirmationData;
type Check = fn(&Context<'_>, &Login, &Data) -> Outcome;

pub(super) const ROWS: &[(Code, Check)] = &[
    (Code::InResponseToMissing, tied_to_request),
    (Code::InResponseToMismatch, answers_our_request),
    (Code::InResponseToUnexpected, answers_no_request),
    (Code::RecipientMismatch, |cx, _, data| {
        exact("sp.assertionConsumerService.url", &cx.parties.settings().acs_url, data.recipient.as_deref())
    }),
    (Code::ExpiryMissing, |_, _, data| require(data.not_on_or_after.is_some(), "NotOnOrAfter", "none")),
    (Code::ConfirmationNotYetValid, |cx, _, data| cx.has_begun("NotBefore", data.not_before)),
    (Code::ConfirmationExpired, |cx, _, data| cx.has_not_ended("NotOnOrAfter", data.not_on_or_after)),
];

/// The data of each bearer confirmation.
pub(super) fn bearers(login: &Login) -> impl Iterator<Item = &Data> {
    let bearers = confirmations(login).filter(|confirmation| confirmation.method == uri::BEARER);
    bearers.filter_map(|confirmation| confirmation.subject_confirmation_data.as_deref())
}

/// One that meets every row if there is one, and else the nearest, whose faults say the most.
pub(super) fn best<'l>(cx: &Context<'_>, login: &'l Login) -> Option<&'l Data> {
    if bearers(login).nth(1).is_none() {
        return bearers(login).next();
    }
    // That no request is answered is the same for all, and takes a pass over them.
    let own = || ROWS.iter().filter(|(code, _)| *code != Code::InResponseToUnexpected);
    bearers(login).min_by_key(|data| own().filter(|(_, check)| check(cx, login, data).is_err()).count())
}

fn confirmations(login: &Login) -> impl Iterator<Item = &saml::SubjectConfirmation> {
    login.assertion.subject.iter().flat_map(|subject| &subject.subject_confirmation)
}

fn tied_to_request(_: &Context<'_>, login: &Login, data: &Data) -> Outcome {
    let header = &login.header;
    let tied =
        login.asked.is_none() || data.in_response_to.is_some() || header.signed && header.in_response_to.is_some();
    let found = if header.in_response_to.is_some() { "one only on the Response, which is not signed" } else { "none" };
    require(tied, "a signed InResponseTo", found)
}

fn answers_our_request(_: &Context<'_>, login: &Login, data: &Data) -> Outcome {
    let Some(asked) = &login.asked else { return Ok(()) };
    answers(&asked.id, data.in_response_to.as_deref())?;
    answers(&asked.id, login.header.in_response_to.as_deref())
}

/// Looks at every confirmation, so that an answer to one browser is no unsolicited login for another.
fn answers_no_request(_: &Context<'_>, login: &Login, _: &Data) -> Outcome {
    let signed =
        confirmations(login).filter_map(|each| each.subject_confirmation_data.as_ref()?.in_response_to.as_ref());
    match signed.chain(&login.header.in_response_to).next() {
        Some(id) if login.asked.is_none() => {
            Err(Finding::new("no InResponseTo, since no login is pending", quoted(id)))
        }
        _ => Ok(()),
    }
}
