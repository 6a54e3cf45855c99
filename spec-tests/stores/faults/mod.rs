//! The fault suite: real processes log users in and out while nodes and stores fail, and the history is checked.
//!
//! | Variable | Default | Sets |
//! |---|---|---|
//! | `FAULT_ROUNDS` | 1 | How often each fault occurs |
//! | `FAULT_SEED` | 1 | The order of the faults, and the users' choices |
//! | `FAULT_STORES` | all | Which stores, such as `Sentinel,Cluster` |

pub mod client;
mod history;
pub mod library;
pub mod node;
mod traffic;

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use super::layouts::{Fault, Layout};
use crate::support::random::{Random, number};
use history::{History, Violation};
use library::Library;
use node::{Node, Program, new_idp};
use traffic::Traffic;

/// Longer than a node waits for its store.
const OUTAGE: Duration = Duration::from_millis(2500);
const USERS: u64 = 3;

/// Runs the suite on nodes of `program`, with all stores at the same time since it mostly waits.
pub fn survives_every_fault(program: &dyn Program) {
    let wanted = std::env::var("FAULT_STORES").ok();
    let is_wanted = |layout: &Layout| wanted.as_ref().is_none_or(|names| names.contains(&format!("{layout:?}")));
    let layouts: Vec<_> = Layout::ALL.into_iter().filter(is_wanted).collect();
    assert!(!layouts.is_empty(), "FAULT_STORES names none of {:?}", Layout::ALL);
    let unacknowledged = &AtomicUsize::new(0);
    std::thread::scope(|scope| {
        for layout in layouts {
            scope.spawn(move || {
                let history = run(program, layout, |_| true);
                println!("{layout:?}: {history}");
                assert_eq!(history.violations(), [], "{layout:?}");
                let seen = [history.logins(), history.logouts(), history.refused_replays(), history.unavailable()];
                assert!(!seen.contains(&0), "{layout:?} was not put to the test: {history}");
                unacknowledged.fetch_add(history.unacknowledged_logouts(), Ordering::Relaxed);
            });
        }
    });
    assert_ne!(unacknowledged.load(Ordering::Relaxed), 0, "no logout met with a fault");
}

/// In each round a node is killed, and the store suffers each of its faults that is `wanted`.
fn run(program: &dyn Program, layout: Layout, wanted: impl Fn(&Fault) -> bool) -> History {
    let (seed, idp, mut store) = (number("FAULT_SEED", 1), new_idp(), layout.start());
    let count = if layout == Layout::Sqlite { 1 } else { 2 };
    let nodes: Vec<_> = (0..count).map(|_| Node::start(program, &idp, &store.url())).collect();
    let (traffic, over, mut random) = (Traffic::new(&nodes), AtomicBool::new(false), Random(seed + layout as u64));
    std::thread::scope(|scope| {
        let _stop = SetOnDrop(&over);
        for user in 1..=USERS {
            let (traffic, over, mut random) = (&traffic, &over, Random(seed ^ (user << 32)));
            scope.spawn(move || {
                while !over.load(Ordering::Relaxed) {
                    traffic.visit(&mut random);
                    std::thread::sleep(Duration::from_millis(random.below(200) as u64));
                }
            });
        }
        for _ in 0..number("FAULT_ROUNDS", 1) {
            let mut faults: Vec<_> = store.faults().iter().copied().filter(&wanted).map(Some).chain([None]).collect();
            while !faults.is_empty() {
                std::thread::sleep(Duration::from_millis(500));
                let fault = faults.swap_remove(random.below(faults.len()));
                match fault {
                    Some(fault) => store.suffer(fault, OUTAGE),
                    None => random.pick(&nodes).kill_and_restart(),
                }
                traffic.recover_from(fault.map_or("Kill".into(), |fault| format!("{fault:?}")));
                traffic.revisit(&mut random);
            }
        }
    });
    traffic.revisit(&mut random);
    traffic.into_history()
}

/// Stops the users, also when a fault cannot be caused.
struct SetOnDrop<'a>(&'a AtomicBool);

impl Drop for SetOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

#[test]
#[ignore = "needs Redis, Valkey, PostgreSQL and PgBouncer"]
fn the_library_survives_every_fault_on_every_store() {
    library::serve_if_asked();
    survives_every_fault(&Library::Plain);
}

#[test]
#[ignore = "needs redis-server"]
fn a_replay_check_that_is_not_atomic_is_found() {
    let violations = run(&Library::NotAtomic, Layout::Redis, |fault| *fault == Fault::Restart).violations();
    assert!(violations.iter().any(|(violation, _)| *violation == Violation::LoggedInTwice), "{violations:?}");
}
