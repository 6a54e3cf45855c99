//! The checks of a login (Profiles §4.1.4).

use std::collections::HashSet;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::logout::Logout;
use super::near_miss::exact;
use super::time::format_duration;
use super::{Claims, Context, Finding, Header, Outcome, authn_context, confirmation, require};
use crate::base::text::{quoted, quoted_list};
use crate::identity::NameId;
use crate::protocol::provider::Parties;
use crate::schema::{Timestamp, saml};
use crate::settings::RequestedAuthnContext;
use crate::store::ReplayEntry;
use crate::xml::{self, Name, XSI};

/// How long after its IssueInstant an assertion can be used at most. It is remembered for as long as it can be used,
/// so without a bound an IdP could take room in the store for years.
const MAX_AGE: Duration = Duration::from_secs(24 * 3600);

/// What a response says, decrypted.
pub(crate) struct Login {
    pub(crate) header: Header,
    /// Its subject's name and its attributes are in the fields below.
    pub(crate) assertion: saml::Assertion,
    pub(crate) name_id: Option<NameId>,
    pub(crate) attributes: Vec<saml::Attribute>,
}

/// What a request asked for. A LogoutRequest has only its ID.
#[derive(PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Asked {
    pub(crate) id: String,
    /// With ForceAuthn, the time of the request.
    pub(crate) fresh_since: Option<Timestamp>,
    pub(crate) authn_context: Option<RequestedAuthnContext>,
    pub(crate) subject: Option<NameId>,
}

impl Asked {
    /// What the settings alone ask for.
    pub(crate) fn by_settings(parties: &Parties, id: String) -> Self {
        let authn_context =
            parties.security().requested_authn_context.clone().filter(|context| !context.classes.is_empty());
        Self { id, fresh_since: None, authn_context, subject: None }
    }
}

impl Claims for Login {
    fn parts(&self) -> (&Header, Option<&Login>, Option<&Logout>) {
        (&self.header, Some(self), None)
    }

    fn replay_entry(&self, cx: &Context<'_>) -> Option<ReplayEntry> {
        let expires = self.latest_expiry().unwrap_or(cx.now).min(self.assertion.issue_instant + MAX_AGE) + cx.skew();
        Some(ReplayEntry::of("assertion", cx.parties.idp.entity_id(), &self.assertion.id, cx.now, expires))
    }
}

impl Context<'_> {
    /// With no request the settings hold, or else starting at the IdP would get round them.
    pub(super) fn requested_context(&self) -> Option<&RequestedAuthnContext> {
        let requested = self.asked.map_or(&self.security.requested_authn_context, |asked| &asked.authn_context);
        requested.as_ref().filter(|context| !context.classes.is_empty())
    }
}

impl Login {
    pub(super) fn confirmations(&self) -> impl Iterator<Item = &saml::SubjectConfirmation> {
        self.assertion.subject.iter().flat_map(|subject| &subject.subject_confirmation)
    }

    /// The first request that any confirmation says it answers.
    pub(crate) fn confirmed_request(&self) -> Option<&str> {
        self.confirmations().find_map(|each| each.subject_confirmation_data.as_ref()?.in_response_to.as_deref())
    }

    /// The end of the last window in which any confirmation could pass, not only the one that did.
    pub(crate) fn latest_expiry(&self) -> Option<Timestamp> {
        let last = confirmation::bearers(self).filter_map(|data| data.not_on_or_after).max()?;
        Some(self.conditions_end().map_or(last, |end| end.min(last)))
    }

    pub(crate) fn restrictions(&self) -> impl Iterator<Item = &saml::AudienceRestriction> {
        self.conditions().into_iter().flat_map(|conditions| &conditions.audience_restriction)
    }

    pub(super) fn conditions(&self) -> Option<&saml::Conditions> {
        self.assertion.conditions.as_deref()
    }

    fn conditions_end(&self) -> Option<Timestamp> {
        self.conditions()?.not_on_or_after
    }

    /// The statements whose method is one that was asked for.
    fn fitting_statements<'a>(&'a self, cx: &'a Context<'_>) -> impl Iterator<Item = &'a saml::AuthnStatement> {
        let requested = cx.requested_context();
        self.assertion.authn_statement.iter().filter(move |statement| {
            let fits = |requested| class(statement).is_some_and(|used| authn_context::meets(requested, used));
            requested.is_none_or(fits)
        })
    }
}

fn class(statement: &saml::AuthnStatement) -> Option<&str> {
    statement.authn_context.authn_context_class_ref.as_deref().filter(|class| !class.is_empty())
}

pub(super) fn unexpired(cx: &Context<'_>, login: &Login) -> Outcome {
    cx.has_not_ended(login.conditions_end())?;
    let issued = login.assertion.issue_instant;
    let last = login.latest_expiry();
    // A confirmation that ends sooner has a rule of its own.
    if cx.now < issued + MAX_AGE + cx.skew() || last.is_none_or(|last| last <= issued + MAX_AGE) {
        return Ok(());
    }
    let found = format!("one of {issued}, {} ago", format_duration(cx.now.since(issued)));
    Err(Finding::new(format!("an assertion of the last {}", format_duration(MAX_AGE)), found))
}

/// The replay store meets OneTimeUse, and ProxyRestriction binds only those who issue assertions.
pub(super) fn known_conditions(_: &Context<'_>, login: &Login) -> Outcome {
    let Some(unknown) = login.conditions().and_then(|conditions| conditions.condition.first()) else { return Ok(()) };
    let kind = unknown.attribute(Name { prefix: "xsi", namespace: XSI, local: "type" });
    Err(Finding::new("only the conditions that SAML defines", format!("a Condition of the type {}", quoted_list(kind))))
}

pub(super) fn has_audience(_: &Context<'_>, login: &Login) -> Outcome {
    require(login.restrictions().next().is_some(), "an AudienceRestriction", "none")
}

/// Each restriction must name the SP; within one, any audience will do.
pub(super) fn audiences(cx: &Context<'_>, login: &Login) -> Outcome {
    let own = cx.parties.settings().entity_id();
    login
        .restrictions()
        .try_for_each(|restriction| exact("sp.entityId", own, restriction.audience.iter().map(String::as_str)))
}

pub(super) fn has_authn_statement(_: &Context<'_>, login: &Login) -> Outcome {
    require(!login.assertion.authn_statement.is_empty(), "an AuthnStatement", "none")
}

pub(super) fn session(cx: &Context<'_>, login: &Login) -> Outcome {
    let ends = login.assertion.authn_statement.iter().filter_map(|statement| statement.session_not_on_or_after);
    cx.past("SessionNotOnOrAfter", ends.min()).map_or(Ok(()), |(finding, _)| Err(finding))
}

pub(super) fn method(cx: &Context<'_>, login: &Login) -> Outcome {
    match cx.requested_context() {
        Some(requested) if login.fitting_statements(cx).next().is_none() => {
            let used = || login.assertion.authn_statement.iter().filter_map(class);
            let unnamed = "The IdP names no method. Have it send an AuthnContextClassRef, or ask for none.";
            let comparison = format!("{:?}", requested.comparison).to_lowercase();
            Err(Finding::new(format!("{} ({comparison})", quoted_list(&requested.classes)), quoted_list(used()))
                .hint(used().next().is_none().then(|| unnamed.into())))
        }
        _ => Ok(()),
    }
}

pub(super) fn freshness(cx: &Context<'_>, login: &Login) -> Outcome {
    let since = cx.asked.and_then(|asked| asked.fresh_since);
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

pub(super) fn subject(cx: &Context<'_>, login: &Login) -> Outcome {
    let Some(wanted) = cx.asked.and_then(|asked| asked.subject.as_ref()) else { return Ok(()) };
    let same = login.name_id.as_ref().is_some_and(|name_id| name_id.is_same_user(wanted));
    require(same, "the NameID of the request", "another")
}

pub(super) fn has_attributes(_: &Context<'_>, login: &Login) -> Outcome {
    require(!login.attributes.is_empty(), "an AttributeStatement with an attribute", "none")
}

pub(super) fn distinct_attributes(_: &Context<'_>, login: &Login) -> Outcome {
    let names = login.attributes.iter().map(|attribute| ("name", &attribute.name));
    let friendly = login.attributes.iter().filter_map(|attribute| attribute.friendly_name.as_ref());
    let friendly = friendly.filter(|name| !name.is_empty()).map(|name| ("friendly name", name));
    let mut seen = HashSet::new();
    match names.chain(friendly).find(|name| !seen.insert(*name)) {
        Some((kind, name)) => Err(Finding::new(format!("each {kind} once"), format!("{} again", quoted(name)))),
        None => Ok(()),
    }
}

/// Runs if no request is pending and the IdP may not start a login. The calls that verify refuse this sooner, before
/// they do any work. A response that names a request is left to `in-response-to-unexpected`.
pub(super) fn solicited(_: &Context<'_>, login: &Login) -> Outcome {
    let names_a_request = login.header.in_response_to.is_some();
    require(names_a_request, "the answer to a request of ours", "a response with no InResponseTo")
}
