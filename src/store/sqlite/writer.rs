//! The thread that writes. What arrives while it waits for the disk goes into the next transaction together.

use std::sync::mpsc::{Receiver, SyncSender, TrySendError, sync_channel};
use std::time::Duration;

use rusqlite::Connection;
use tokio::sync::oneshot;

use super::file::{failed, is_busy};
use crate::store::StoreError;
use crate::store::timing::{Deadline, MARGIN_MILLIS};

const QUEUE: usize = 4096;
const BATCH: usize = 256;
/// How long the thread waits for another process's lock before it looks at the deadlines again.
const BUSY_STEP: Duration = Duration::from_millis(20);

/// Each write may delete this many expired rows of each table, which is more than it can add.
const SWEEP_PER_WRITE: i64 = 64;

const SWEEPS: [&str; 4] = [
    "DELETE FROM replay WHERE key IN (SELECT key FROM replay WHERE expires <= ?1 LIMIT ?2)",
    "DELETE FROM logout WHERE key IN (SELECT key FROM logout WHERE expires <= ?1 LIMIT ?2)",
    "DELETE FROM session WHERE rowid IN (SELECT rowid FROM session WHERE expires <= ?1 LIMIT ?2)",
    "DELETE FROM quota WHERE (counter, expires) IN
        (SELECT counter, expires FROM quota WHERE expires <= ?1 / 1000 LIMIT ?2)",
];

type Work = Box<dyn Fn(&Connection) -> rusqlite::Result<i64> + Send>;

/// A change to make. Its work gives a count, and any error undoes the whole transaction.
pub(super) struct Write {
    work: Work,
    /// The caller's time in milliseconds since 1970, by which expired rows are deleted.
    now: Option<i64>,
    durable: bool,
}

impl Write {
    pub(super) fn new(now: Option<i64>, work: impl Fn(&Connection) -> rusqlite::Result<i64> + Send + 'static) -> Self {
        Self { work: Box::new(work), now, durable: true }
    }

    /// Does not wait for the disk, so a power cut may undo it.
    pub(super) fn without_sync(self) -> Self {
        Self { durable: false, ..self }
    }
}

struct Job {
    write: Write,
    deadline: Deadline,
    reply: oneshot::Sender<Result<i64, StoreError>>,
}

/// The thread ends when this is dropped.
pub(super) struct Writer(SyncSender<Job>);

impl Writer {
    pub(super) fn start(mut connection: Connection) -> Result<Self, StoreError> {
        connection.busy_timeout(BUSY_STEP).map_err(failed)?;
        let (sender, queue) = sync_channel(QUEUE);
        let thread = std::thread::Builder::new().name("samlproof-sqlite".into());
        match thread.spawn(move || serve(&mut connection, &queue)) {
            Ok(_) => Ok(Self(sender)),
            Err(error) => Err(StoreError::new(format!("SQLite's thread did not start: {error}")).with_source(error)),
        }
    }

    pub(super) async fn run(&self, write: Write, deadline: Deadline) -> Result<i64, StoreError> {
        let stopped = || StoreError::new("SQLite's thread has stopped");
        let (reply, answer) = oneshot::channel();
        self.0.try_send(Job { write, deadline, reply }).map_err(|error| match error {
            TrySendError::Full(_) => StoreError::new(format!("{QUEUE} writes are waiting for SQLite's disk")),
            TrySendError::Disconnected(_) => stopped(),
        })?;
        answer.await.map_err(|_| stopped())?
    }
}

/// Waits on this thread for a future that only the writer wakes. It needs no runtime, and works inside one.
pub(super) fn block_on<T>(future: impl Future<Output = T>) -> T {
    // Tokio would make a task that has used its budget yield, which it cannot do from here.
    pollster::block_on(tokio::task::unconstrained(future))
}

fn serve(connection: &mut Connection, queue: &Receiver<Job>) {
    let mut jobs = Vec::new();
    loop {
        if jobs.is_empty() {
            let Ok(job) = queue.recv() else { return };
            jobs.push(job);
        }
        jobs.extend(queue.try_iter().take(BATCH - jobs.len()));
        for job in jobs.extract_if(.., |job| job.deadline.left().is_zero()) {
            _ = job.reply.send(Err(job.deadline.missed("SQLite, whose file is locked or whose disk is slow,")));
        }
        match commit(connection, &jobs) {
            Ok(counts) => jobs.drain(..).zip(counts).for_each(|(job, count)| _ = job.reply.send(Ok(count))),
            Err(error) if is_busy(&error) => (),
            Err(error) => {
                let error = failed(error);
                jobs.drain(..).for_each(|job| _ = job.reply.send(Err(error.clone())));
            }
        }
    }
}

fn commit(connection: &mut Connection, jobs: &[Job]) -> rusqlite::Result<Vec<i64>> {
    let durable = jobs.iter().any(|job| job.write.durable);
    connection.pragma_update(None, "synchronous", if durable { "FULL" } else { "NORMAL" })?;
    let transaction = connection.transaction_with_behavior(rusqlite::TransactionBehavior::Immediate)?;
    if let Some(now) = jobs.iter().filter_map(|job| job.write.now).min() {
        let most = SWEEP_PER_WRITE * i64::try_from(jobs.len()).unwrap_or(1);
        for sweep in SWEEPS {
            transaction.prepare_cached(sweep)?.execute((now - MARGIN_MILLIS, most))?;
        }
    }
    let counts = jobs.iter().map(|job| (job.write.work)(&transaction)).collect::<Result<_, _>>()?;
    transaction.commit()?;
    Ok(counts)
}
