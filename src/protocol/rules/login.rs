//! The rows of a login (Profiles §4.1.4).

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::near_miss::exact;
use super::{Context, Finding, Header, Outcome, Passed, Verdicts, authn_context, confirmation, pass, require, verdict};
use crate::base::refusal::{Code, Refusal};
use crate::base::text::{quoted, quoted_list};
use crate::identity::NameId;
use crate::schema::{Timestamp, saml};
use crate::settings::RequestedAuthnContext;
use crate::store::ReplayEntry;
use crate::xml::{self, Name, XSI};

/// What a response says, decrypted, and what was asked of it.
pub(crate) struct Login {
    pub(crate) header: Header,
    /// Its subject's name and its attributes are in the fields below.
    pub(crate) assertion: saml::Assertion,
    pub(crate) name_id: Option<NameId>,
    pub(crate) attributes: Vec<saml::Attribute>,
    /// `None` for a login that the IdP started.
    pub(crate) asked: Option<Asked>,
}

/// What an AuthnRequest asked for.
#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Asked {
    pub(crate) id: String,
    /// With ForceAuthn, the time of the request.
    pub(crate) fresh_since: Option<Timestamp>,
    pub(crate) authn_context: Option<RequestedAuthnContext>,
    pub(crate) subject: Option<NameId>,
}

type Check = fn(&Context<'_>, &Login) -> Outcome;

/// The rows before those of the bearer confirmation.
const ADDRESS_AND_CONDITIONS: &[(Code, Check)] = &[
    (Code::IssuerMismatch, issuers),
    (Code::DestinationMissing, |cx, login| cx.has_destination(&login.header)),
    (Code::DestinationMismatch, |cx, login| {
        login.header.was_sent_to("sp.assertionConsumerService.url", Some(&cx.parties.settings().acs_url))
    }),
    (Code::ConditionUnknown, known_conditions),
    (Code::NotYetValid, |cx, login| cx.has_begun("NotBefore", login.conditions().and_then(|all| all.not_before))),
    (Code::IssuedInFuture, |cx, login| cx.has_begun("IssueInstant", Some(login.assertion.issue_instant))),
    (Code::Expired, |cx, login| cx.has_not_ended("NotOnOrAfter", login.conditions_end())),
    (Code::AudienceMissing, |_, login| {
        require(login.restrictions().next().is_some(), "an AudienceRestriction", "none")
    }),
    (Code::AudienceMismatch, audiences),
    (Code::BearerMissing, |_, login| {
        require(confirmation::bearers(login).next().is_some(), "a bearer SubjectConfirmation with its data", "none")
    }),
];

/// The rows after them.
const USER: &[(Code, Check)] =
    &[
        (Code::AuthnStatementMissing, |_, login| {
            require(!login.assertion.authn_statement.is_empty(), "an AuthnStatement", "none")
        }),
        (Code::SessionExpired, |cx, login| {
            let ends = login.assertion.authn_statement.iter().filter_map(|statement| statement.session_not_on_or_after);
            cx.has_not_ended("SessionNotOnOrAfter", ends.min())
        }),
        (Code::AuthnContextMismatch, method),
        (Code::AuthnNotFresh, freshness),
        (Code::NameIdMissing, |cx, login| {
            if cx.parties.security().want_name_id { names_user(login.name_id.as_ref()) } else { Ok(()) }
        }),
        (Code::SubjectMismatch, subject),
        (Code::AttributesMissing, |cx, login| {
            let wanted = cx.parties.security().want_attribute_statement;
            require(!wanted || !login.attributes.is_empty(), "an AttributeStatement with an attribute", "none")
        }),
        (Code::AttributeRepeated, distinct_attributes),
        (Code::ScopeMismatch, super::scope::within_scopes),
    ];

impl Login {
    /// Without a bearer confirmation, the rows that concern it give no verdict.
    pub(crate) fn verdicts<'a>(&'a self, cx: &'a Context<'_>) -> impl Verdicts + 'a {
        let rows =
            move |rows: &'static [(Code, Check)]| rows.iter().map(move |(code, check)| verdict(*code, check(cx, self)));
        let of_bearer = confirmation::best(cx, self).into_iter().flat_map(move |data| {
            confirmation::ROWS.iter().map(move |(code, check)| verdict(*code, check(cx, self, data)))
        });
        rows(ADDRESS_AND_CONDITIONS).chain(of_bearer).chain(rows(USER))
    }

    pub(crate) fn check(&self, cx: &Context<'_>) -> Result<Passed, Refusal> {
        pass(self.verdicts(cx), || {
            let expires = self.latest_expiry().unwrap_or(cx.now) + cx.skew();
            Some(ReplayEntry::of("assertion", cx.parties.idp.entity_id(), &self.assertion.id, cx.now, expires))
        })
    }

    /// The end of the last window in which any confirmation could pass, not only the one that did.
    pub(crate) fn latest_expiry(&self) -> Option<Timestamp> {
        let last = confirmation::bearers(self).filter_map(|data| data.not_on_or_after).max()?;
        Some(self.conditions_end().map_or(last, |end| end.min(last)))
    }

    pub(crate) fn restrictions(&self) -> impl Iterator<Item = &saml::AudienceRestriction> {
        self.conditions().into_iter().flat_map(|conditions| &conditions.audience_restriction)
    }

    fn conditions(&self) -> Option<&saml::Conditions> {
        self.assertion.conditions.as_deref()
    }

    fn conditions_end(&self) -> Option<Timestamp> {
        self.conditions()?.not_on_or_after
    }

    /// With no request the settings hold, or else starting at the IdP would get round them.
    fn requested_context<'a>(&'a self, cx: &'a Context<'_>) -> Option<&'a RequestedAuthnContext> {
        let of_settings = &cx.parties.security().requested_authn_context;
        let requested = self.asked.as_ref().map_or(of_settings, |asked| &asked.authn_context);
        requested.as_ref().filter(|context| !context.classes.is_empty())
    }

    /// The statements whose method is one that was asked for.
    fn fitting_statements<'a>(&'a self, cx: &'a Context<'_>) -> impl Iterator<Item = &'a saml::AuthnStatement> {
        let requested = self.requested_context(cx);
        self.assertion.authn_statement.iter().filter(move |statement| {
            let fits = |requested| class(statement).is_some_and(|used| authn_context::meets(requested, used));
            requested.is_none_or(fits)
        })
    }
}

fn class(statement: &saml::AuthnStatement) -> Option<&str> {
    statement.authn_context.authn_context_class_ref.as_deref().filter(|class| !class.is_empty())
}

fn issuers(cx: &Context<'_>, login: &Login) -> Outcome {
    let mut issuers = [&login.assertion.issuer].into_iter().chain(login.header.issuer.as_deref());
    issuers.try_for_each(|issuer| cx.is_issuer(Some(issuer)))
}

/// The replay store meets OneTimeUse, and ProxyRestriction binds only those who issue assertions.
fn known_conditions(_: &Context<'_>, login: &Login) -> Outcome {
    let Some(unknown) = login.conditions().and_then(|conditions| conditions.condition.first()) else { return Ok(()) };
    let kind = unknown.attribute(Name { prefix: "xsi", namespace: XSI, local: "type" });
    Err(Finding::new("only the conditions that SAML defines", format!("a Condition of the type {}", quoted_list(kind))))
}

/// Each restriction must name the SP; within one, any audience will do.
fn audiences(cx: &Context<'_>, login: &Login) -> Outcome {
    let own = &cx.parties.settings().entity_id;
    login
        .restrictions()
        .try_for_each(|restriction| exact("sp.entityId", own, restriction.audience.iter().map(String::as_str)))
}

fn method(cx: &Context<'_>, login: &Login) -> Outcome {
    match login.requested_context(cx) {
        Some(requested) if login.fitting_statements(cx).next().is_none() => Err(Finding::new(
            format!("{} ({})", quoted_list(&requested.classes), format!("{:?}", requested.comparison).to_lowercase()),
            quoted_list(login.assertion.authn_statement.iter().filter_map(class)),
        )),
        _ => Ok(()),
    }
}

fn freshness(cx: &Context<'_>, login: &Login) -> Outcome {
    let since = login.asked.as_ref().and_then(|asked| asked.fresh_since);
    match since.zip(login.fitting_statements(cx).map(|statement| statement.authn_instant).max()) {
        Some((since, latest)) if latest + cx.skew() < since => {
            Err(Finding::new(format!("an AuthnInstant after the request, {since}"), latest.to_string()))
        }
        _ => Ok(()),
    }
}

pub(crate) fn names_user(name_id: Option<&NameId>) -> Outcome {
    let name_id = name_id.ok_or_else(|| Finding::new("a NameID", "none"))?;
    require(!xml::trim(name_id.value()).is_empty(), "a NameID", "an empty one")
}

fn subject(_: &Context<'_>, login: &Login) -> Outcome {
    let Some(wanted) = login.asked.as_ref().and_then(|asked| asked.subject.as_ref()) else { return Ok(()) };
    let same = login.name_id.as_ref().is_some_and(|name_id| name_id.is_same_user(wanted));
    require(same, "the NameID of the request", "another")
}

fn distinct_attributes(cx: &Context<'_>, login: &Login) -> Outcome {
    if cx.parties.security().allow_repeat_attribute_name {
        return Ok(());
    }
    let names = login.attributes.iter().map(|attribute| ("name", &attribute.name));
    let friendly = login.attributes.iter().filter_map(|attribute| attribute.friendly_name.as_ref());
    let friendly = friendly.filter(|name| !name.is_empty()).map(|name| ("friendly name", name));
    let mut seen = HashSet::new();
    match names.chain(friendly).find(|name| !seen.insert(*name)) {
        Some((kind, name)) => Err(Finding::new(format!("each {kind} once"), format!("{} again", quoted(name)))),
        None => Ok(()),
    }
}
