//! Who may make which request.

mod path;
mod table;

use self::path::Path;
use self::table::Table;
use crate::gateway::check::forwarded::Forwarded;
use crate::gateway::check::user::User;
use crate::gateway::config::Rule;

pub(super) struct Rules {
    table: Table,
    rules: Vec<Rule>,
}

/// What one request must pass: one rule of each list.
pub(super) struct Demands<'a>(Vec<Vec<&'a Rule>>);

impl Rules {
    pub(super) fn new(rules: Vec<Rule>) -> Self {
        let mut table = Table::default();
        rules.iter().for_each(|rule| table.add(&rule.path, &rule.hosts, &rule.methods));
        Self { table, rules }
    }

    /// `None` if no rule covers the request, in one of the ways to read it.
    pub(super) fn demands(&self, request: &Forwarded<'_>) -> Option<Demands<'_>> {
        let path = Path::of(request.target);
        let mut demands = Vec::new();
        for method in request.methods()? {
            for numbers in self.table.deciding(&request.host, &method, &path)? {
                demands.push(numbers.into_iter().filter_map(|number| self.rules.get(number)).collect());
            }
        }
        Some(Demands(demands))
    }
}

impl Demands<'_> {
    pub(super) fn is_public(&self) -> bool {
        self.0.iter().all(|rules| rules.iter().any(|rule| rule.public))
    }

    /// The path of a rule that keeps `user` out, if one does.
    pub(super) fn unmet_by(&self, user: &User<'_>) -> Option<&str> {
        let unmet = self.0.iter().find(|rules| !rules.iter().any(|rule| admits(rule, user)))?;
        Some(unmet.first().map_or("", |rule| &rule.path))
    }
}

fn admits(rule: &Rule, user: &User<'_>) -> bool {
    let has = |wanted: &[String], value: &str| wanted.iter().any(|wanted| wanted == value);
    (rule.idps.is_empty() || has(&rule.idps, user.idp()))
        && (rule.groups.is_empty() || user.groups().iter().any(|group| has(&rule.groups, group)))
        && rule.attributes.iter().all(|(name, wanted)| user.values(name).any(|value| has(wanted, value)))
}
