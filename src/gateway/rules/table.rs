//! Which rules decide a request. The work grows with the path and with the rules that it could reach, and no further.

use std::collections::BTreeMap;

use super::path::{Path, Rest, Segment};

/// Rules by their paths, as a tree of folded segments. Each is known by its place in the order in which they were given.
pub(crate) struct Table {
    root: Node,
    names: Names,
}

/// The folded segments, as a trie: for each start of one, the bytes that can follow and where they lead.
///
/// A segment is known by the number of the state at its end. `aho-corasick` takes quadratic time to build for these.
struct Names(Vec<Vec<(u8, usize)>>);

#[derive(Default)]
struct Node {
    children: BTreeMap<usize, Node>,
    /// More than one if paths differ only in what folding drops.
    places: Vec<Place>,
}

/// The rules of one path.
struct Place {
    path: Vec<String>,
    rules: Vec<Scope>,
}

struct Scope {
    number: usize,
    hosts: Vec<String>,
    methods: Vec<String>,
}

/// A rule that decides a request in one way to read it. A request must pass one rule of each reading.
pub(crate) struct Deciding {
    pub(crate) reading: usize,
    pub(crate) rule: usize,
}

/// The tree's depth, which its recursion and its destructor follow. Rules that are deeper still share a node.
const MAX_DEPTH: usize = 64;

impl Table {
    /// Takes each rule's path, hosts and methods. An empty list stands for every host or method.
    pub(crate) fn new<'a>(rules: impl IntoIterator<Item = (&'a str, &'a [String], &'a [String])>) -> Self {
        let mut root = Node::default();
        let mut names = Names(vec![Vec::new()]);
        for (number, (path, hosts, methods)) in rules.into_iter().enumerate() {
            let path: Vec<String> = path.split('/').filter(|segment| !segment.is_empty()).map(Into::into).collect();
            let mut node = &mut root;
            for segment in path.iter().take(MAX_DEPTH) {
                node = node.children.entry(names.insert(&Segment::new(segment).folded)).or_default();
            }
            let scope = Scope { number, hosts: hosts.into(), methods: methods.into() };
            match node.places.iter_mut().find(|place| place.path == path) {
                Some(place) => place.rules.push(scope),
                None => node.places.push(Place { path, rules: vec![scope] }),
            }
        }
        Self { root, names }
    }

    /// For each method and each way to read `path`, the rules that are most specific then.
    ///
    /// `None` if some reading has no rule.
    pub(crate) fn deciding(&self, host: &str, methods: &[impl AsRef<str>], path: &Path) -> Option<Vec<Deciding>> {
        let possible = self.possible(path);
        let is_certain = |place: &Place| {
            place.path.len() <= path.clear.len() && place.path.iter().zip(&path.clear).all(|(a, b)| *a == b.exact)
        };
        let certain: Vec<_> = possible.iter().filter(|place| is_certain(place)).collect();
        let mut deciding = Vec::new();
        for method in methods.iter().map(AsRef::as_ref) {
            let covering = certain.iter().filter(|place| place.best_rank(host, method).is_some());
            let depth = covering.map(|place| place.path.len()).max()?;
            for place in possible.iter().filter(|place| place.path.len() >= depth) {
                let Some(best) = place.best_rank(host, method) else { continue };
                let reading = deciding.len();
                let rules = place.rules.iter().filter(|rule| rule.rank(host, method) == Some(best));
                deciding.extend(rules.map(|rule| Deciding { reading, rule: rule.number }));
            }
        }
        Some(deciding)
    }

    /// The places that `path` is at or below in some reading. This errs towards yes.
    fn possible(&self, path: &Path) -> Vec<&Place> {
        let mut node = &self.root;
        let mut places = Vec::from_iter(&node.places);
        for segment in &path.clear {
            let Some(child) = self.names.get(&segment.folded).and_then(|name| node.children.get(&name)) else {
                return places;
            };
            node = child;
            places.extend(&node.places);
        }
        match &path.rest {
            Rest::Within(rest) if rest.is_empty() || node.children.is_empty() => {}
            Rest::Within(rest) => {
                let is_found = self.names.found_in(rest);
                node.collect_below(&|name| is_found.get(name) != Some(&false), &mut places);
            }
            Rest::Anything => node.collect_below(&|_| true, &mut places),
        }
        places
    }
}

impl Names {
    fn next(&self, state: usize, byte: u8) -> Option<usize> {
        self.0.get(state)?.iter().find(|(own, _)| *own == byte).map(|(_, next)| *next)
    }

    fn get(&self, name: &str) -> Option<usize> {
        name.bytes().try_fold(0, |state, byte| self.next(state, byte))
    }

    fn insert(&mut self, name: &str) -> usize {
        name.bytes().fold(0, |state, byte| {
            self.next(state, byte).unwrap_or_else(|| {
                let new = self.0.len();
                self.0.push(Vec::new());
                self.0.get_mut(state).into_iter().for_each(|edges| edges.push((byte, new)));
                new
            })
        })
    }

    /// For each state, whether its bytes occur anywhere in `text`.
    fn found_in(&self, text: &str) -> Vec<bool> {
        let mut is_found = vec![false; self.0.len()];
        for start in 0..text.len() {
            let mut bytes = text.as_bytes().get(start..).unwrap_or_default().iter();
            for state in std::iter::successors(Some(0), |state| self.next(*state, *bytes.next()?)) {
                is_found.get_mut(state).into_iter().for_each(|flag| *flag = true);
            }
        }
        is_found
    }
}

impl Node {
    fn collect_below<'a>(&'a self, may_follow: &impl Fn(usize) -> bool, places: &mut Vec<&'a Place>) {
        for (_, child) in self.children.iter().filter(|(name, _)| may_follow(**name)) {
            places.extend(&child.places);
            child.collect_below(may_follow, places);
        }
    }
}

impl Place {
    fn best_rank(&self, host: &str, method: &str) -> Option<(usize, bool)> {
        self.rules.iter().filter_map(|rule| rule.rank(host, method)).max()
    }
}

impl Scope {
    /// `None` if the rule is not for this request. The host counts ahead of the method.
    fn rank(&self, host: &str, method: &str) -> Option<(usize, bool)> {
        let is_named = self.methods.iter().any(|named| named == method);
        (is_named || self.methods.is_empty()).then_some((closeness(&self.hosts, host)?, is_named))
    }
}

/// How closely a rule's `hosts` name `host`: 0 if it has none, and `None` if it is not for that host.
pub(super) fn closeness(hosts: &[String], host: &str) -> Option<usize> {
    let of_one = |pattern: &String| match pattern.strip_prefix('*') {
        Some(suffix) => host.ends_with(suffix).then_some(suffix.len()),
        None => (pattern == host).then_some(usize::MAX),
    };
    if hosts.is_empty() { Some(0) } else { hosts.iter().filter_map(of_one).max() }
}
