//! `gateway.rules`.

use serde_json::Value;

use super::Rule;
use super::strict::{LIST, entries, list, non_empty_text, refuse_unknown, texts};
use crate::settings::Idp;
use crate::settings::file::section::Section;
use crate::settings::values::shown;

/// The IdPs that a rule can name.
pub(super) struct Known<'a> {
    pub(super) main: Option<&'a Idp>,
    pub(super) others: &'a [Idp],
    pub(super) has_federation: bool,
}

impl Known<'_> {
    /// Whose word counts in a rule that names no IdP.
    fn implied(&self) -> Option<&Idp> {
        match self.others {
            [only] if !self.has_federation => self.main.or(Some(only)),
            _ => self.main,
        }
    }

    fn may_have(&self, key: &str) -> bool {
        self.has_federation || self.main.into_iter().chain(self.others).any(|idp| idp.key() == key)
    }
}

pub(super) fn read(section: &mut Section<'_>, known: &Known<'_>) -> Vec<Rule> {
    if section.peek("rules").and_then(Value::as_array).is_some_and(Vec::is_empty) {
        section.error("rules", "is empty; add a rule, or remove the key to let in anyone who is logged in");
    }
    let rules = section.sections("rules", |rule| read_one(rule, known));
    for (index, rule) in rules.iter().enumerate() {
        if let Some(first) = rules.iter().take(index).position(|earlier| compete(earlier, rule)) {
            let message = format_args!(
                "is for the same requests as gateway.rules[{first}]; join the two, or give each its own idp"
            );
            section.error(&format!("rules[{index}]"), message);
        }
    }
    if rules.is_empty() { vec![Rule { path: "/".into(), ..Rule::default() }] } else { rules }
}

fn read_one(section: &mut Section<'_>, known: &Known<'_>) -> Rule {
    let has_empty_attributes = section.peek("attributes").and_then(Value::as_object).is_some_and(|it| it.is_empty());
    let mut rule = Rule {
        hosts: each(section, "host", host),
        path: path(section).unwrap_or_default(),
        methods: each(section, "methods", method),
        public: section.flag("public").unwrap_or_default(),
        idps: list(section, "idp"),
        groups: list(section, "groups"),
        attributes: entries(section, "attributes", LIST, texts),
    };
    if has_empty_attributes {
        section.error("attributes", "names no attribute; add one, or remove the key");
    }
    if rule.methods.iter().any(|method| method == "GET") {
        rule.methods.push("HEAD".into());
    }
    if let Some(key) = rule.idps.iter().find(|key| !known.may_have(key)) {
        section.error(
            "idp",
            format_args!("{} is the key of no IdP; a key is the entity ID unless one is set", shown(key)),
        );
    }
    let asks = !rule.groups.is_empty() || !rule.attributes.is_empty();
    if rule.public && (asks || !rule.idps.is_empty()) {
        section.error("public", "lets everyone in, and so contradicts groups, attributes and idp");
    } else if asks && rule.idps.is_empty() {
        // Any IdP can say "admins".
        match known.implied() {
            Some(idp) => rule.idps.push(idp.key().into()),
            None => section.error("idp", "must say which IdP's groups and attributes count"),
        }
    }
    refuse_unknown(section);
    rule
}

fn each(section: &mut Section<'_>, name: &'static str, check: fn(&str) -> Result<String, String>) -> Vec<String> {
    list(section, name).iter().filter_map(|text| section.report(name, check(text))).collect()
}

fn path(section: &mut Section<'_>) -> Option<String> {
    if section.peek("path").is_none() {
        section.error("path", "is not set; for the whole site, write path = \"/\"");
    }
    let path = non_empty_text(section, "path")?;
    let trimmed = path.strip_suffix('/').unwrap_or(&path);
    let is_odd = |segment: &str| segment.is_empty() || segment.ends_with('.') || segment.trim() != segment;
    let fault = if !path.starts_with('/') {
        "must start with a slash"
    } else if path.contains(['*', '{']) {
        "is no pattern: a rule covers its path and all below it, so write \"/admin\" for \"/admin/*\""
    } else if path.contains(|c: char| c.is_control() || "%\\;?#".contains(c)) {
        "must be written decoded, with no query, and none of % \\ ; ? #"
    } else if trimmed.split('/').skip(1).any(is_odd) {
        "has a segment that is empty, ends with a dot, or has a space at one end"
    } else {
        return Some(if trimmed.is_empty() { "/" } else { trimmed }.into());
    };
    section.report("path", Err(format!("{} {fault}", shown(&path))))
}

fn host(text: &str) -> Result<String, String> {
    let host = text.trim_end_matches('.').to_ascii_lowercase();
    let is_label = |label: &str| {
        !label.is_empty() && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
    };
    if host.strip_prefix("*.").unwrap_or(&host).split('.').all(is_label) {
        Ok(host)
    } else {
        Err(format!("{} must be like \"app.example.com\" or \"*.example.com\", with no port", shown(text)))
    }
}

fn method(text: &str) -> Result<String, String> {
    if text.bytes().all(|byte| byte.is_ascii_alphabetic() || byte == b'-') {
        Ok(text.to_ascii_uppercase())
    } else {
        Err(format!("{} is no method; write a list such as [\"GET\", \"POST\"]", shown(text)))
    }
}

/// Whether neither is more specific for some request, and one user could come under both.
fn compete(a: &Rule, b: &Rule) -> bool {
    let share = |a: &[String], b: &[String]| a.iter().any(|item| b.contains(item));
    let tie = |a: &[String], b: &[String]| (a.is_empty() && b.is_empty()) || share(a, b);
    let same_users = a.idps.is_empty() || b.idps.is_empty() || share(&a.idps, &b.idps);
    !a.path.is_empty() && a.path == b.path && tie(&a.hosts, &b.hosts) && tie(&a.methods, &b.methods) && same_users
}
