//! A bound on those who wait, under which nobody can keep others out by staying.
//!
//! When it is full, the one who has been there longest must leave. When their bodies are too much, the largest must.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use tokio::sync::Notify;

use crate::fetch::lock;

#[derive(Clone)]
pub(super) struct WaitingRoom(Arc<Mutex<Seats>>);

struct Seats {
    /// In the order of arrival.
    taken: BTreeMap<u64, Occupant>,
    arrivals: u64,
    bytes: usize,
    max_occupants: usize,
    max_bytes: usize,
}

#[derive(Default)]
struct Occupant {
    bytes: usize,
    is_served: bool,
    eviction: Arc<Notify>,
}

/// It is given up when it is dropped.
pub(super) struct Seat {
    room: WaitingRoom,
    number: u64,
    eviction: Arc<Notify>,
}

impl WaitingRoom {
    pub(super) fn new(max_occupants: usize, max_bytes: usize) -> Self {
        Self(Arc::new(Mutex::new(Seats { taken: BTreeMap::new(), arrivals: 0, bytes: 0, max_occupants, max_bytes })))
    }

    /// The newcomer is evicted at once if all others are being served.
    pub(super) fn enter(&self) -> Seat {
        let mut seats = lock(&self.0);
        seats.arrivals += 1;
        let number = seats.arrivals;
        let eviction = seats.taken.entry(number).or_default().eviction.clone();
        if seats.taken.len() > seats.max_occupants {
            let oldest = seats.taken.iter().find(|(_, occupant)| !occupant.is_served).map(|(number, _)| *number);
            seats.evict(oldest.unwrap_or(number));
        }
        Seat { room: self.clone(), number, eviction }
    }
}

impl Seats {
    fn evict(&mut self, number: u64) {
        if let Some(occupant) = self.taken.remove(&number) {
            self.bytes -= occupant.bytes;
            occupant.eviction.notify_one();
        }
    }
}

impl Seat {
    /// What `work` gives, unless the occupant is evicted first.
    pub(super) async fn unless_evicted<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        tokio::select! {
            biased;
            () = self.eviction.notified() => None,
            done = work => Some(done),
        }
    }

    /// Counts more of the occupant's body.
    pub(super) fn grow(&self, bytes: usize) {
        let mut seats = lock(&self.room.0);
        let Some(occupant) = seats.taken.get_mut(&self.number) else { return };
        occupant.bytes += bytes;
        seats.bytes += bytes;
        while seats.bytes > seats.max_bytes {
            let waiting = seats.taken.iter().filter(|(_, occupant)| !occupant.is_served);
            let Some(largest) = waiting.max_by_key(|(_, it)| it.bytes).map(|(number, _)| *number) else { break };
            seats.evict(largest);
        }
    }

    /// One who is being served cannot be evicted.
    pub(super) fn set_served(&self, is_served: bool) {
        if let Some(occupant) = lock(&self.room.0).taken.get_mut(&self.number) {
            occupant.is_served = is_served;
        }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        lock(&self.room.0).evict(self.number);
    }
}
