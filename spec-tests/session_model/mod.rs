//! Seeded random histories of two nodes, checked against the [model] of a session's life.
//!
//! | Variable | Default | Sets |
//! |---|---|---|
//! | `MODEL_HISTORIES` | 24 | How many histories each test runs |
//! | `MODEL_SEED` | 1 | The seed of the first. A failure names its own. |

mod gateway;
mod history;
mod idps;
mod library;
mod model;

use std::collections::BTreeMap;
use std::time::SystemTime;

use self::history::History;
use self::idps::Idps;
use self::library::{Library, SessionKind};
use self::model::NodeSettings;
use crate::support::random::{Random, number};

const EVENTS: usize = 100;

/// Two nodes that share a store, with the routes under `/saml` and the check at `/check/caddy`.
trait Nodes {
    fn port(&self, node: usize) -> u16;

    fn reload(&self, node: usize, settings: NodeSettings);

    /// Stops the node's clock at `time`.
    fn set_clock(&self, node: usize, time: SystemTime);

    /// Has the store fail at a step that `random` picks, and says at which.
    fn break_store(&self, random: &mut Random) -> String;

    fn mend_store(&self);

    /// Gives whether the node reported success.
    fn end_all_sessions(&self, node: usize, idp: &str) -> bool;

    fn has_idle_limit(&self) -> bool;

    /// What the store allows one IdP, in records of each kind.
    fn quota(&self) -> usize;
}

fn run<N: Nodes>(start: impl Fn(&Idps) -> N) {
    let (idps, first) = (Idps::new(), number("MODEL_SEED", 1));
    let mut seen = BTreeMap::new();
    for seed in first..first + number("MODEL_HISTORIES", 24) {
        let nodes = start(&idps);
        let mut history = History::new(seed, &idps, &nodes, &mut seen);
        (0..EVENTS).for_each(|_| history.step());
        history.check_every_session();
    }
    println!("{seen:#?}");
    let missing: Vec<_> = history::OUTCOMES.iter().filter(|outcome| !seen.contains_key(*outcome)).collect();
    assert!(missing.is_empty() || std::env::var("MODEL_HISTORIES").is_ok(), "no history had {missing:?}");
}

#[test]
fn the_library_with_stored_sessions() {
    run(|idps| Library::start(idps, SessionKind::Stored));
}

#[test]
fn the_library_with_tower_sessions() {
    run(|idps| Library::start(idps, SessionKind::Tower));
}

#[test]
#[ignore = "needs libfaketime"]
fn the_gateway() {
    run(gateway::Gateways::start);
}
