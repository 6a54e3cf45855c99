//! An IdP speaks only for users of its own domains (Subject Identifier Attributes §3.5.2).

use std::collections::HashSet;

use super::login::Login;
use super::{Context, Finding, Outcome};
use crate::base::text::{quoted, quoted_list};
use crate::metadata::PatternMatcher;
use crate::schema::{AttributeValue, saml};
use crate::settings::Idp;

#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// `name@scope`.
    Suffix,
    /// The scope alone.
    Whole,
}

const EDU_PERSON: &[&str] = &["", "urn:mace:dir:attribute-def:"];
const SUBJECT: &[&str] = &["", "urn:oasis:names:tc:SAML:attribute:"];
const SCHAC: &[&str] = &["", "urn:mace:terena.org:attribute-def:", "urn:schac:attribute-def:"];
const OID: &[&str] = &["", "urn:oid:"];

/// The Name of a scoped attribute is one of these prefixes, and then one of the names beside it.
const SCOPED: &[(&[&str], &[&str], Form)] = &[
    (EDU_PERSON, &["eduPersonPrincipalName", "eppn", "eduPersonPrincipalNamePrior"], Form::Suffix),
    (OID, &["1.3.6.1.4.1.5923.1.1.1.6", "1.3.6.1.4.1.5923.1.1.1.12"], Form::Suffix),
    (EDU_PERSON, &["eduPersonScopedAffiliation", "eduPersonUniqueId"], Form::Suffix),
    (OID, &["1.3.6.1.4.1.5923.1.1.1.9", "1.3.6.1.4.1.5923.1.1.1.13"], Form::Suffix),
    (SUBJECT, &["subject-id", "pairwise-id"], Form::Suffix),
    (SCHAC, &["schacHomeOrganization"], Form::Whole),
    (OID, &["1.3.6.1.4.1.25178.1.2.9"], Form::Whole),
];

pub(super) fn within_scopes(cx: &Context<'_>, login: &Login) -> Outcome {
    let mut matcher = PatternMatcher::new(cx.parties.idp.scope_patterns());
    let check = |attribute: &saml::Attribute| {
        form_of(&attribute.name).map_or(Ok(()), |form| has_own_scopes(&cx.parties.idp, &mut matcher, attribute, form))
    };
    login.attributes.iter().try_for_each(check)
}

/// Removes what fails no login, and could yet pass for a scoped value in an application.
///
/// That is an empty value, which every IdP could send. It is also a FriendlyName such as `eppn`, which identifies nothing
/// (Core §2.7.3.1), on an attribute whose values would be refused under that Name.
pub(crate) fn drop_misleading(idp: &Idp, attributes: &mut [saml::Attribute]) {
    for attribute in attributes.iter_mut().filter(|_| idp.scopes().is_some()) {
        if [Some(&attribute.name), attribute.friendly_name.as_ref()]
            .into_iter()
            .any(|name| name.is_some_and(|name| form_of(name).is_some()))
        {
            attribute.attribute_value.retain(|value| !is_empty(value));
        }
    }
    let mut matcher = PatternMatcher::new(idp.scope_patterns());
    for form in [Form::Suffix, Form::Whole] {
        let is_labelled =
            |attribute: &saml::Attribute| attribute.friendly_name.as_deref().and_then(form_of) == Some(form);
        if idp.scopes().is_none() || !attributes.iter().any(is_labelled) {
            continue;
        }
        // Elements of one Name are merged, so the label of one stands for all.
        let foreign = attributes.iter().filter(|attribute| has_own_scopes(idp, &mut matcher, attribute, form).is_err());
        let foreign: HashSet<_> = foreign.map(|attribute| attribute.name.clone()).collect();
        for attribute in attributes.iter_mut().filter(|each| is_labelled(each) && foreign.contains(&each.name)) {
            attribute.friendly_name = None;
        }
    }
}

fn has_own_scopes(idp: &Idp, matcher: &mut PatternMatcher<'_>, attribute: &saml::Attribute, form: Form) -> Outcome {
    let Some(scopes) = idp.scopes() else { return Ok(()) };
    let mut is_own = |scope: &str| scopes.iter().any(|own| own.eq_ignore_ascii_case(scope)) || matcher.matches(scope);
    let mut found =
        attribute.attribute_value.iter().filter(|value| !is_empty(value)).map(|value| scope_of(value, form));
    let Some(foreign) = found.find(|scope| !scope.is_some_and(&mut is_own)) else { return Ok(()) };
    let all = quoted_list(scopes.iter().chain(idp.scope_patterns()));
    let expected = format!("{} within the IdP's scopes: {all}", quoted(&attribute.name));
    Err(Finding::new(expected, foreign.map_or("a value without exactly one scope".into(), quoted)))
}

/// Names compare whole (Core §1.3.1), and without case, because some applications look them up so.
fn form_of(name: &str) -> Option<Form> {
    let (prefix, short) = name.split_at_checked(name.rfind(':').map_or(0, |colon| colon + 1))?;
    let is_among = |known: &[&str], part: &str| known.iter().any(|known| known.eq_ignore_ascii_case(part));
    SCOPED.iter().find(|(prefixes, names, _)| is_among(prefixes, prefix) && is_among(names, short)).map(|row| row.2)
}

fn is_empty(value: &AttributeValue) -> bool {
    matches!(value, AttributeValue::Nil)
        || matches!(value, AttributeValue::Text(text) if crate::xml::trim(text).is_empty())
}

fn scope_of(value: &AttributeValue, form: Form) -> Option<&str> {
    let AttributeValue::Text(text) = value else { return None };
    let scope = if form == Form::Whole { text.as_str() } else { text.split_once('@')?.1 };
    // A second "@" would be read one way here, and the other way by the application.
    Some(crate::xml::trim(scope)).filter(|scope| !scope.contains('@'))
}
