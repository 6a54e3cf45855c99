//! The thread on which all copies of one aggregate are read.
//!
//! glibc's allocator keeps what a thread has freed for that thread's arena. If each refresh ran on whichever thread
//! is at hand, every arena would come to hold the memory of a whole federation.

use std::sync::mpsc::{self, SendError, Sender};

use tracing::dispatcher;

use super::{Size, timer};

type Job = Box<dyn FnOnce() + Send>;

/// Its thread ends when it is dropped.
pub(super) struct Worker(Sender<Job>);

impl Worker {
    /// A single IdP's metadata gets no thread, and is read by the caller.
    pub(super) fn new(size: Size) -> Self {
        let (sender, jobs) = mpsc::channel::<Job>();
        if size == Size::Aggregate {
            timer::spawn(move || jobs.into_iter().for_each(|job| job()));
        }
        Self(sender)
    }

    /// Waits for `work`, which logs where the caller does. `None` if it panics.
    pub(super) fn run<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> Option<T> {
        let (sender, outcome) = mpsc::channel();
        let log = dispatcher::get_default(Clone::clone);
        let job = move || drop(sender.send(dispatcher::with_default(&log, work)));
        if let Err(SendError(job)) = self.0.send(Box::new(job)) {
            job();
        }
        outcome.recv().ok()
    }
}
