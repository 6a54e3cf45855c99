//! Who may make which request.

mod path;
pub(super) mod review;
mod table;

use std::cell::OnceCell;
use std::collections::HashSet;

use self::path::Path;
use self::table::{Deciding, Table};
use crate::gateway::check::forwarded::Forwarded;
use crate::gateway::check::user::User;
use crate::gateway::config::Rule;

pub(super) struct Rules {
    table: Table,
    rules: Vec<Rule>,
    /// The key of the IdP whose word counts in a rule that names none.
    main_idp: Option<String>,
}

/// What one request must pass: one rule of each reading.
pub(super) struct Demands<'a> {
    rules: &'a Rules,
    deciding: Vec<Deciding>,
}

impl Rules {
    pub(super) fn new(rules: Vec<Rule>, main_idp: Option<String>) -> Self {
        let table = Table::new(rules.iter().map(|rule| (&*rule.path, &*rule.hosts, &*rule.methods)));
        Self { table, rules, main_idp }
    }

    /// `None` if no rule covers the request, in one of the ways to read it.
    pub(super) fn demands(&self, request: &Forwarded<'_>) -> Option<Demands<'_>> {
        let deciding = self.table.deciding(&request.host, &request.methods()?, &Path::of(request.target))?;
        Some(Demands { rules: self, deciding })
    }
}

impl Demands<'_> {
    pub(super) fn is_public(&self) -> bool {
        self.first_unmet(|rule| rule.public).is_none()
    }

    /// The path of a rule that keeps `user` out, if one does.
    pub(super) fn unmet_by(&self, user: &User<'_>) -> Option<&str> {
        let groups = OnceCell::new();
        let is_in = |group: &String| groups.get_or_init(|| HashSet::<_>::from_iter(user.groups())).contains(&**group);
        let has = |wanted: &[String], value: &str| wanted.iter().any(|wanted| wanted == value);
        self.first_unmet(|rule| {
            let is_believed = match rule.idps.as_slice() {
                // Any IdP can say "admins".
                [] => !rule.has_conditions() || self.rules.main_idp.as_deref() == Some(user.idp()),
                named => has(named, user.idp()),
            };
            is_believed
                && (rule.groups.is_empty() || rule.groups.iter().any(is_in))
                && rule.attributes.iter().all(|(name, wanted)| user.values(name).any(|value| has(wanted, value)))
        })
    }

    fn first_unmet(&self, is_met: impl Fn(&Rule) -> bool) -> Option<&str> {
        let rule = |deciding: &Deciding| self.rules.rules.get(deciding.rule);
        let mut readings = self.deciding.chunk_by(|a, b| a.reading == b.reading);
        let unmet = readings.find(|reading| !reading.iter().filter_map(rule).any(&is_met))?;
        Some(unmet.first().and_then(rule).map_or("", |rule| &rule.path))
    }
}
