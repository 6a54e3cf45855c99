//! Runs refreshes when they are due. One thread waits for all of them, so thousands of tenants cost no more.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, PoisonError, Weak};
use std::thread;
use std::time::{Duration, Instant};

use super::lock;

/// How many refreshes run at once. It takes this many servers that hang to delay the others.
const MAX_RUNNING: usize = 64;

static QUEUE: Mutex<Queue> = Mutex::new(Queue { due: BTreeMap::new(), serial: 0, running: 0, is_watched: false });
static CHANGED: Condvar = Condvar::new();

struct Queue {
    due: BTreeMap<(Instant, u64), Weak<dyn Task>>,
    serial: u64,
    running: usize,
    is_watched: bool,
}

/// A download, which may block.
pub(crate) trait Task: Send + Sync {
    fn run(&self);
}

/// A refresh to come. Dropping it calls that off.
pub(crate) struct Alarm((Instant, u64));

impl Alarm {
    pub(crate) fn set(at: Instant, task: Weak<dyn Task>) -> Self {
        let mut queue = lock(&QUEUE);
        queue.serial += 1;
        let key = (at, queue.serial);
        queue.due.insert(key, task);
        if !queue.is_watched {
            queue.is_watched = spawn(watch);
        }
        CHANGED.notify_one();
        Self(key)
    }

    pub(super) fn at(&self) -> Instant {
        self.0.0
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        lock(&QUEUE).due.remove(&self.0);
        CHANGED.notify_one();
    }
}

pub(super) fn spawn(work: impl FnOnce() + Send + 'static) -> bool {
    let spawned = thread::Builder::new().name("saml-metadata".into()).spawn(work);
    spawned.inspect_err(|error| tracing::error!("SAML metadata: no thread to refresh on: {error}")).is_ok()
}

/// Starts each task at its time, and ends when none is left.
fn watch() {
    const RETRY: Duration = Duration::from_secs(10);
    let mut queue = lock(&QUEUE);
    while let Some((&key, task)) = queue.due.first_key_value() {
        let left = key.0.saturating_duration_since(Instant::now());
        let task = task.clone();
        if left.is_zero() && queue.running < MAX_RUNNING && spawn(move || run(&task)) {
            queue.running += 1;
            queue.due.remove(&key);
        } else {
            let wait = if left.is_zero() { RETRY } else { left };
            queue = CHANGED.wait_timeout(queue, wait).unwrap_or_else(PoisonError::into_inner).0;
        }
    }
    queue.is_watched = false;
}

fn run(task: &Weak<dyn Task>) {
    // The task may be dropped here, which takes the queue's lock.
    if let Some(task) = task.upgrade() {
        task.run();
    }
    lock(&QUEUE).running -= 1;
    CHANGED.notify_one();
}
