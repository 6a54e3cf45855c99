//! Reading a request's body, within the memory that all bodies share.

use std::time::Duration;

use http_body_util::BodyExt;
use hyper::body::{Body, Incoming};
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::timeout;

use super::scheduling::{HUGE_BYTES, Scheduler};
use super::waiting_room::Seat;

/// How long a huge body keeps its turn while its rest arrives. A slower one queues again once it is whole.
const TURN_PATIENCE: Duration = Duration::from_millis(250);

/// The body, and its turn among the huge ones if it has that. `None` if it is larger than `limit`, or breaks off.
pub(super) async fn read(
    incoming: Incoming,
    limit: usize,
    seat: &Seat,
    scheduler: &Scheduler,
) -> Option<(Vec<u8>, Option<OwnedSemaphorePermit>)> {
    if incoming.size_hint().lower() > limit as u64 {
        return None;
    }
    let mut reader = Reader { incoming, bytes: Vec::new(), limit, seat };
    let mut turn = None;
    if !reader.read_past(HUGE_BYTES).await? {
        turn = scheduler.huge_turn().await;
        if let Ok(is_whole) = timeout(TURN_PATIENCE, reader.read_past(limit)).await {
            is_whole?;
        } else {
            turn = None;
            reader.read_past(limit).await?;
        }
    }
    Some((reader.bytes, turn))
}

struct Reader<'a> {
    incoming: Incoming,
    bytes: Vec<u8>,
    limit: usize,
    seat: &'a Seat,
}

impl Reader<'_> {
    /// Reads until it has more than `size`, or all. Gives whether it has all.
    async fn read_past(&mut self, size: usize) -> Option<bool> {
        while self.bytes.len() <= size {
            let Some(frame) = self.incoming.frame().await else { return Some(true) };
            let data = frame.ok()?.into_data().unwrap_or_default();
            if self.bytes.len() + data.len() > self.limit {
                return None;
            }
            self.seat.grow(data.len());
            self.bytes.extend_from_slice(&data);
        }
        Some(false)
    }
}
