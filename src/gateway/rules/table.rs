//! Which rules decide a request.

use super::path::{Path, Segment};

/// Rules by their paths. Each is known by its place in the order of [`add`](Self::add).
#[derive(Default)]
pub(crate) struct Table {
    places: Vec<Place>,
    count: usize,
}

/// The rules of one path.
struct Place {
    path: Vec<Segment>,
    rules: Vec<Scope>,
}

struct Scope {
    number: usize,
    hosts: Vec<String>,
    methods: Vec<String>,
}

impl Table {
    /// An empty list stands for every host or method.
    pub(crate) fn add(&mut self, path: &str, hosts: &[String], methods: &[String]) {
        let path: Vec<_> = path.split('/').filter(|segment| !segment.is_empty()).map(Segment::new).collect();
        let scope = Scope { number: self.count, hosts: hosts.into(), methods: methods.into() };
        self.count += 1;
        match self.places.iter_mut().find(|place| place.path == path) {
            Some(place) => place.rules.push(scope),
            None => self.places.push(Place { path, rules: vec![scope] }),
        }
    }

    /// For each way to read `path`, the rules that are most specific then. A request must pass one rule of each.
    ///
    /// `None` if some reading has no rule.
    pub(crate) fn deciding(&self, host: &str, method: &str, path: &Path) -> Option<Vec<Vec<usize>>> {
        let possible = self.places.iter().filter(|place| path.may_be_under(&place.path));
        let mut possible: Vec<_> = possible.map(|place| (place, place.most_specific(host, method))).collect();
        possible.retain(|(_, rules)| !rules.is_empty());
        let certain = possible.iter().filter(|(place, _)| path.is_under(&place.path));
        let depth = certain.map(|(place, _)| place.path.len()).max()?;
        Some(possible.into_iter().filter(|(place, _)| place.path.len() >= depth).map(|(_, rules)| rules).collect())
    }
}

impl Place {
    fn most_specific(&self, host: &str, method: &str) -> Vec<usize> {
        let ranked = || self.rules.iter().filter_map(|rule| Some((rule.rank(host, method)?, rule.number)));
        let best = ranked().map(|(rank, _)| rank).max();
        ranked().filter(|(rank, _)| Some(*rank) == best).map(|(_, number)| number).collect()
    }
}

impl Scope {
    /// `None` if the rule is not for this request. The host counts ahead of the method.
    fn rank(&self, host: &str, method: &str) -> Option<(usize, bool)> {
        let closeness = |pattern: &String| match pattern.strip_prefix('*') {
            Some(suffix) => host.ends_with(suffix).then_some(suffix.len()),
            None => (pattern == host).then_some(usize::MAX),
        };
        let by_host = if self.hosts.is_empty() { 0 } else { self.hosts.iter().filter_map(closeness).max()? };
        let is_named = self.methods.iter().any(|named| named == method);
        (is_named || self.methods.is_empty()).then_some((by_host, is_named))
    }
}
