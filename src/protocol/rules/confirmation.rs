//! The checks that one bearer confirmation must meet, all together (Profiles §4.1.4.2, §4.1.4.3).

use super::header::answers;
use super::login::Login;
use super::near_miss::exact;
use super::{Check, Context, Outcome, require, rule};
use crate::base::refusal::Code;
use crate::schema::{saml, uri};

type Data = saml::SubjectConfirmationData;

/// The data of each bearer confirmation.
pub(super) fn bearers(login: &Login) -> impl Iterator<Item = &Data> {
    let bearers = login.confirmations().filter(|confirmation| confirmation.method == uri::BEARER);
    bearers.filter_map(|confirmation| confirmation.subject_confirmation_data.as_deref())
}

/// One that meets every check if there is one, and else the nearest, whose faults say the most.
pub(super) fn best<'l>(cx: &Context<'_>, login: &'l Login) -> Option<&'l Data> {
    if bearers(login).nth(1).is_none() {
        return bearers(login).next();
    }
    let checks: Vec<_> =
        Code::ALL.iter().filter(|code| cx.in_force(**code)).flat_map(|code| rule(*code).checks).collect();
    let fails = |check: &Check, data| matches!(check, Check::Bearer(check) if check(cx, login, data).is_err());
    bearers(login).min_by_key(|data| checks.iter().filter(|check| fails(check, data)).count())
}

pub(super) fn present(_: &Context<'_>, login: &Login) -> Outcome {
    require(bearers(login).next().is_some(), "a bearer SubjectConfirmation with its data", "none")
}

pub(super) fn tied_to_request(_: &Context<'_>, login: &Login, data: &Data) -> Outcome {
    let on_response = login.header.in_response_to.is_some();
    let found = if on_response { "one only on the Response, which is not signed" } else { "none" };
    require(data.in_response_to.is_some() || login.header.signed && on_response, "a signed InResponseTo", found)
}

pub(super) fn in_response_to(cx: &Context<'_>, _: &Login, data: &Data) -> Outcome {
    answers(cx, data.in_response_to.as_deref())
}

/// Looks at every confirmation, so that an answer to one browser is no unsolicited login for another.
pub(super) fn answer_no_request(cx: &Context<'_>, login: &Login) -> Outcome {
    answers(cx, login.confirmed_request())
}

pub(super) fn recipient(cx: &Context<'_>, login: &Login, data: &Data) -> Outcome {
    let recipient = data.recipient.as_deref();
    let own = cx.parties.settings().acs_url_like(recipient, login.header.over_soap);
    exact("sp.assertionConsumerService.url", own, recipient)
}
