//! `gateway.rules`.

use std::collections::{HashMap, HashSet};

use serde_json::Value;

use super::Rule;
use super::strict::{LIST, entries, list, non_empty_text, refuse_unknown, texts};
use crate::settings::file::section::Section;
use crate::settings::values::shown;

/// The IdPs that a rule can name.
pub(super) struct Known<'a> {
    /// `None` if there may be others than can be listed yet.
    pub(super) keys: Option<HashSet<&'a str>>,
    pub(super) has_main: bool,
    /// The main IdP's key, if that is known yet.
    pub(super) main: Option<&'a str>,
}

impl Known<'_> {
    pub(super) fn why_unknown(&self, key: &str) -> Option<String> {
        let is_unknown = self.keys.as_ref().is_some_and(|keys| !keys.contains(key));
        is_unknown.then(|| format!("{} is the key of no IdP; a key is the entity ID unless one is set", shown(key)))
    }
}

pub(super) fn read(section: &mut Section<'_>, known: &Known<'_>) -> Vec<Rule> {
    if section.peek("rules").and_then(Value::as_array).is_some_and(Vec::is_empty) {
        section.error("rules", "is empty; add a rule, or remove the key to let in anyone who is logged in");
    }
    let rules = section.sections("rules", |rule| read_one(rule, known));
    let mut firsts = Firsts::default();
    for (index, rule) in rules.iter().enumerate() {
        if let Some(first) = firsts.add(index, rule) {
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
    if let Some(why) = rule.idps.iter().find_map(|key| known.why_unknown(key)) {
        section.error("idp", why);
    }
    let asks = rule.has_conditions();
    if rule.public && (asks || !rule.idps.is_empty()) {
        section.error("public", "lets everyone in, and so contradicts groups, attributes and idp");
    } else if asks && rule.idps.is_empty() {
        // Any IdP can say "admins".
        rule.idps.extend(known.main.map(Into::into));
        if !known.has_main {
            section.error("idp", "must say which IdP's groups and attributes count");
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

/// The first rule for each path, host and method, and for each IdP there.
#[derive(Default)]
struct Firsts<'a>(HashMap<(&'a str, &'a str, &'a str, Users<'a>), usize>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Users<'a> {
    /// Stands for every rule, whoever it is for.
    Some,
    OfEveryIdp,
    /// `None` is the main IdP, whose key is not known yet.
    Of(Option<&'a str>),
}

impl<'a> Firsts<'a> {
    /// Gives an earlier rule that competes: neither is more specific for some request, and one user could come under both.
    fn add(&mut self, index: usize, rule: &'a Rule) -> Option<usize> {
        let or_any = |list: &'a [String]| list.iter().map(String::as_str).chain(list.is_empty().then_some(""));
        let named = rule.idps.iter().map(|key| Users::Of(Some(key)));
        let mut own: Vec<_> =
            named.chain((rule.idps.is_empty() && rule.has_conditions()).then_some(Users::Of(None))).collect();
        let rivals = if own.is_empty() { vec![Users::Some] } else { [own.as_slice(), &[Users::OfEveryIdp]].concat() };
        own.extend(own.is_empty().then_some(Users::OfEveryIdp).into_iter().chain([Users::Some]));
        let mut first = index;
        for (host, method) in or_any(&rule.hosts).flat_map(|host| or_any(&rule.methods).map(move |it| (host, it))) {
            let key = |users: &Users<'a>| (rule.path.as_str(), host, method, *users);
            first = rivals.iter().filter_map(|users| self.0.get(&key(users))).fold(first, |a, b| a.min(*b));
            own.iter().for_each(|users| _ = self.0.entry(key(users)).or_insert(index));
        }
        (first < index && !rule.path.is_empty()).then_some(first)
    }
}
