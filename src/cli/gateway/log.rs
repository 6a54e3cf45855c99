//! The gateway's log. A thread of its own writes it, so that a reader who stops holds up no request.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Sender, SyncSender, channel, sync_channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use tracing::Metadata;
use tracing::callsite::Identifier;
use tracing_subscriber::fmt::MakeWriter;

use crate::fetch::lock;
use crate::gateway::metrics::DROPPED_LOG_LINES;
use crate::gateway::rate::LeakyBucket;

/// The most bytes that wait to be written. Refusals, which anyone can cause, get half of that.
const QUEUE_BYTES: usize = 2 << 20;
/// Past a burst, each kind of refusal is logged this far apart.
const REFUSAL_INTERVAL: Duration = Duration::from_millis(10);
const REFUSAL_BURST: Duration = REFUSAL_INTERVAL.saturating_mul(1000);
/// A line is as a rule written before its request is answered, so that a crash loses none. But requests wait only this
/// long for one line, and past a burst only for one part in `WAITING_SHARE` of the time.
const LINE_PATIENCE: Duration = Duration::from_millis(100);
const WAITING_SHARE: u32 = 100;
const WAITING_BURST: Duration = Duration::from_secs(20);
const FLUSH_PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(super) struct Log(Arc<Shared>);

struct Shared {
    /// Each line comes with a sender, which is dropped once the line is written.
    queue: Sender<(Vec<u8>, SyncSender<()>)>,
    queued_bytes: Arc<AtomicUsize>,
    refusals: Mutex<HashMap<Identifier, LeakyBucket>>,
    waiting: Mutex<LeakyBucket>,
}

/// Takes one event, which is written in one call.
pub(super) struct Line<'a> {
    log: &'a Log,
    room: usize,
}

impl Log {
    pub(super) fn to_standard_error() -> io::Result<Self> {
        let (queue, lines) = channel::<(Vec<u8>, SyncSender<()>)>();
        let queued_bytes = Arc::new(AtomicUsize::new(0));
        let left = queued_bytes.clone();
        std::thread::Builder::new().name("samlproof-log".into()).spawn(move || {
            for (line, _written) in lines {
                if io::stderr().write_all(&line).is_err() {
                    DROPPED_LOG_LINES.fetch_add(1, Ordering::Relaxed);
                }
                left.fetch_sub(line.len(), Ordering::Relaxed);
            }
        })?;
        Ok(Self(Arc::new(Shared { queue, queued_bytes, refusals: Mutex::default(), waiting: Mutex::default() })))
    }

    /// Waits a moment for what is still to be written.
    pub(super) fn flush(&self) {
        self.send(Vec::new(), FLUSH_PATIENCE);
    }

    fn send(&self, line: Vec<u8>, patience: Duration) {
        let (written, wait) = sync_channel(0);
        self.0.queued_bytes.fetch_add(line.len(), Ordering::Relaxed);
        _ = self.0.queue.send((line, written));
        if !patience.is_zero() {
            _ = wait.recv_timeout(patience);
        }
    }
}

impl<'a> MakeWriter<'a> for Log {
    type Writer = Line<'a>;

    fn make_writer(&'a self) -> Line<'a> {
        Line { log: self, room: QUEUE_BYTES }
    }

    fn make_writer_for(&'a self, event: &Metadata<'_>) -> Line<'a> {
        if event.fields().field("code").is_none() {
            return self.make_writer();
        }
        let now = Instant::now();
        let mut refusals = lock(&self.0.refusals);
        let bucket = refusals.entry(event.callsite()).or_default();
        if bucket.level(now) >= REFUSAL_BURST {
            return Line { log: self, room: 0 };
        }
        bucket.pour(REFUSAL_INTERVAL, now);
        Line { log: self, room: QUEUE_BYTES / 2 }
    }
}

impl Write for Line<'_> {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let Shared { queued_bytes, waiting, .. } = &*self.log.0;
        if queued_bytes.load(Ordering::Relaxed) + line.len() > self.room {
            DROPPED_LOG_LINES.fetch_add(1, Ordering::Relaxed);
            return Ok(line.len());
        }
        let start = Instant::now();
        let may_wait = lock(waiting).level(start) < WAITING_BURST;
        self.log.send(line.into(), if may_wait { LINE_PATIENCE } else { Duration::ZERO });
        if may_wait {
            lock(waiting).pour(start.elapsed() * WAITING_SHARE, start);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
