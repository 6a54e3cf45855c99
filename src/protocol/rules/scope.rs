//! An IdP speaks only for users of its own domains (Subject Identifier Attributes §3.5.2).

use std::collections::HashMap;

use super::login::Login;
use super::{Context, Finding, Outcome};
use crate::base::text::{quoted, quoted_list};
use crate::schema::AttributeValue;

#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// `name@scope`.
    Suffix,
    /// The scope alone.
    Whole,
}

/// Each scoped attribute by its OID and its short names. The subject identifiers have no OID.
const SCOPED: &[(&[&str], Form)] = &[
    (&["1.3.6.1.4.1.5923.1.1.1.6", "eduPersonPrincipalName", "eppn"], Form::Suffix),
    (&["1.3.6.1.4.1.5923.1.1.1.9", "eduPersonScopedAffiliation"], Form::Suffix),
    (&["1.3.6.1.4.1.5923.1.1.1.12", "eduPersonPrincipalNamePrior"], Form::Suffix),
    (&["1.3.6.1.4.1.5923.1.1.1.13", "eduPersonUniqueId"], Form::Suffix),
    (&["subject-id", "pairwise-id"], Form::Suffix),
    (&["1.3.6.1.4.1.25178.1.2.9", "schacHomeOrganization"], Form::Whole),
];

pub(super) fn within_scopes(cx: &Context<'_>, login: &Login) -> Outcome {
    let Some(scopes) = cx.parties.idp.scopes() else { return Ok(()) };
    // An application can find an attribute by its friendly name, and elements of one name are merged. So a
    // friendly name on one element binds all the elements of that name.
    let mut scoped = HashMap::new();
    for attribute in &login.attributes {
        let names = [&attribute.name].into_iter().chain(&attribute.friendly_name);
        for form in names.filter_map(|name| form_of(name)) {
            scoped.entry(&attribute.name).or_insert(form);
        }
    }
    for attribute in &login.attributes {
        let Some(form) = scoped.get(&attribute.name) else { continue };
        for scope in attribute.attribute_value.iter().map(|value| scope_of(value, *form)) {
            if !scope.is_some_and(|scope| scopes.iter().any(|own| own.eq_ignore_ascii_case(scope))) {
                let expected = format!("{} within the IdP's scopes: {}", quoted(&attribute.name), quoted_list(scopes));
                let received = scope.map_or("a value without exactly one scope".into(), quoted);
                return Err(Finding::new(expected, received));
            }
        }
    }
    Ok(())
}

/// Goes by what follows the last colon, which covers `urn:oid:`, `urn:mace:dir:attribute-def:` and bare names.
fn form_of(name: &str) -> Option<Form> {
    let short = name.rsplit(':').next()?;
    SCOPED.iter().find(|(names, _)| names.iter().any(|known| known.eq_ignore_ascii_case(short))).map(|(_, form)| *form)
}

fn scope_of(value: &AttributeValue, form: Form) -> Option<&str> {
    let AttributeValue::Text(text) = value else { return None };
    let scope = if form == Form::Whole { text.as_str() } else { text.split_once('@')?.1 };
    // A second "@" would be read one way here, and the other way by the application.
    Some(crate::xml::trim(scope)).filter(|scope| !scope.contains('@'))
}
