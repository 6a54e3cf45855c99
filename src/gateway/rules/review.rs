//! Rules that load, and do less than they seem to. The start logs these, and `doctor` reports them.

use std::collections::{BTreeSet, HashMap};
use std::slice;

use percent_encoding::utf8_percent_encode;

use super::path::Path;
use super::table::closeness;
use crate::base::url::Origin;
use crate::gateway::config::{GatewaySettings, Rule};
use crate::gateway::site::{NOT_IN_URL, Site};
use crate::settings::problem::Topic;
use crate::settings::values::shown;
use crate::settings::{Problem, Settings};

const REACH: &str = "put its origin in sp.allowedReturnOrigins, within gateway.cookieDomain";

pub(in crate::gateway) fn review(settings: &Settings, gateway: &GatewaySettings) -> Vec<Problem> {
    // Why there is no site is reported where one is needed.
    let Ok(site) = Site::new(settings, gateway) else { return Vec::new() };
    let hosts: BTreeSet<&str> = site.origins().map(|origin| origin.host.as_str()).collect();
    let mut found = Vec::new();
    for (index, rule) in gateway.rules.iter().enumerate() {
        let key = |name| format!("gateway.rules[{index}].{name}");
        found.extend(slips(rule, &hosts).map(|(name, message)| Problem::about(Topic::Gateway, &key(name), message)));
    }
    found.extend(hosts.iter().flat_map(|host| opened(&gateway.rules, host)));
    found.extend(other_methods(&gateway.rules));
    let has_inner_star = |pattern: &&String| pattern.strip_suffix('*').unwrap_or(pattern).contains('*');
    if let Some(pattern) = gateway.identity.pass_groups.iter().flatten().find(has_inner_star) {
        let message =
            format_args!("{} has a * that is compared as it is; only one at the end is a wildcard", shown(pattern));
        found.push(Problem::about(Topic::Gateway, "gateway.identity.passGroups", message));
    }
    let origins = settings.return_origins().iter().filter_map(|text| Origin::parse(text));
    for origin in origins.filter(|origin| !site.origins().any(|served| served == origin)) {
        let message = format_args!(
            "the session's cookie does not reach {origin}, so the gateway refuses every request for it; to protect it, \
             give it https and set gateway.cookieDomain to a domain that has both hosts"
        );
        found.push(Problem::about(Topic::GatewayNote, "sp.allowedReturnOrigins", message));
    }
    found
}

/// The keys of one rule that cannot be meant as they are written, each with what to say of it.
fn slips(rule: &Rule, hosts: &BTreeSet<&str>) -> impl Iterator<Item = (&'static str, String)> {
    let is_served = |pattern: &String| hosts.iter().any(|host| closeness(slice::from_ref(pattern), host).is_some());
    let unserved = rule.hosts.iter().find(|pattern| !is_served(pattern));
    let unserved = unserved.map(|host| format!("{host} is no host that the gateway protects; correct it, or {REACH}"));
    let starred = |mut values: &mut dyn Iterator<Item = &String>| {
        let value = Iterator::find(&mut values, |value| value.contains('*'))?;
        Some(format!("{} is no pattern, so its * is compared as it is; list each value", shown(value)))
    };
    let sent = utf8_percent_encode(&rule.path, NOT_IN_URL).to_string();
    let is_unclear = Path::of(sent.as_bytes()).clear.len() < rule.path.trim_end_matches('/').matches('/').count();
    let unclear = "is read in different ways by servers, so its requests must also satisfy a rule with a shorter path";
    [
        ("host", unserved),
        ("path", is_unclear.then(|| unclear.to_owned())),
        ("idp", starred(&mut rule.idps.iter())),
        ("groups", starred(&mut rule.groups.iter())),
        ("attributes", starred(&mut rule.attributes.iter().flat_map(|(_, values)| values))),
    ]
    .into_iter()
    .filter_map(|(name, message)| Some((name, message?)))
}

/// The rules that are not for `host` in particular, and by their longer path override a stricter one that is.
fn opened(rules: &[Rule], host: &str) -> Vec<Problem> {
    let for_host =
        rules.iter().enumerate().filter_map(|(index, rule)| Some((closeness(&rule.hosts, host)?, index, rule)));
    // The closest rule of each path, and how close one is that takes every method.
    let mut closest = HashMap::new();
    let mut covering = HashMap::new();
    for (close, index, rule) in for_host.clone() {
        let best = closest.entry(&*rule.path).or_insert((close, index, rule));
        if (close, !rule.public) > (best.0, !best.2.public) {
            *best = (close, index, rule);
        }
        if rule.methods.is_empty() {
            covering.entry(&*rule.path).and_modify(|best: &mut usize| *best = close.max(*best)).or_insert(close);
        }
    }
    let deciding = for_host.filter(|(close, _, rule)| covering.get(&*rule.path).is_none_or(|best| best <= close));
    let overridden = deciding.filter_map(|(close, index, rule)| {
        let above = rule.path.rmatch_indices('/').map(|(at, _)| rule.path.get(..at.max(1)).unwrap_or("/"));
        let mut above = above.filter(|path| *path != rule.path).filter_map(|path| closest.get(path));
        let (_, other, own) = above.find(|(closer, ..)| *closer > close).filter(|(.., own)| admits_more(rule, own))?;
        let message = format_args!(
            "opens {} on {host} too, past that host's stricter gateway.rules[{other}] for {}, because the longer path \
             wins; give this rule a host",
            rule.path, own.path
        );
        Some(Problem::about(Topic::Gateway, &format!("gateway.rules[{index}]"), message))
    });
    overridden.collect()
}

/// Whether `rule` lets in someone whom `other` keeps out.
fn admits_more(rule: &Rule, other: &Rule) -> bool {
    let is_within = |own: &[String], theirs: &[String]| !own.is_empty() && own.iter().all(|it| theirs.contains(it));
    let keeps = |own: &[String], theirs: &[String]| theirs.is_empty() || is_within(own, theirs);
    let keeps_attribute = |(name, theirs): &(String, Vec<String>)| {
        rule.attributes.iter().any(|(own_name, own)| own_name == name && is_within(own, theirs))
    };
    let is_as_strict = !rule.public
        && keeps(&rule.idps, &other.idps)
        && keeps(&rule.groups, &other.groups)
        && other.attributes.iter().all(keeps_attribute);
    !other.public && !is_as_strict
}

/// Many applications serve a method that they do not know as they serve GET.
fn other_methods(rules: &[Rule]) -> Vec<Problem> {
    let mut takes_the_rest = HashMap::<_, Vec<&[String]>>::new();
    for rule in rules.iter().filter(|rule| rule.methods.is_empty()) {
        takes_the_rest.entry(&rule.path).or_default().push(&rule.hosts);
    }
    let is_alone = |rule: &Rule| {
        let covers = |hosts: &&[String]| {
            hosts.is_empty() || (!rule.hosts.is_empty() && rule.hosts.iter().all(|own| closeness(hosts, own).is_some()))
        };
        !rule.public
            && !rule.methods.is_empty()
            && !takes_the_rest.get(&rule.path).is_some_and(|all| all.iter().any(covers))
    };
    let alone = rules.iter().enumerate().filter(|(_, rule)| is_alone(rule));
    let note = |(index, rule): (usize, &Rule)| {
        let message = format_args!("leaves the other methods on {} to a rule with a shorter path", rule.path);
        Problem::about(Topic::GatewayNote, &format!("gateway.rules[{index}].methods"), message)
    };
    alone.map(note).collect()
}
