//! The thread that writes. What arrives while it waits for the disk goes into the next transaction together.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, SyncSender, TrySendError, sync_channel};
use std::time::Duration;

use rusqlite::{Connection, TransactionBehavior};
use tokio::sync::oneshot;

use super::file::{failed, is_busy};
use super::room::Room;
use crate::store::StoreError;
use crate::store::timing::{Deadline, MARGIN_MILLIS};

const QUEUE: usize = 4096;
const BATCH: usize = 256;
/// How long the thread waits for another process's lock before it looks at the deadlines again.
const BUSY_STEP: Duration = Duration::from_millis(20);

/// Each write may delete this many expired rows of each table, which is more than it can add.
const SWEEP_PER_WRITE: i64 = 64;

/// The same where the disk has little room: so many steps of so many rows.
const SMALL_SWEEPS: usize = 16;
const SMALL_SWEEP: i64 = 4;
const SWEEPS: [&str; 4] = [
    "DELETE FROM replay WHERE key IN (SELECT key FROM replay WHERE expires <= ?1 LIMIT ?2)",
    "DELETE FROM logout WHERE key IN (SELECT key FROM logout WHERE expires <= ?1 LIMIT ?2)",
    "DELETE FROM session WHERE rowid IN (SELECT rowid FROM session WHERE expires <= ?1 LIMIT ?2)",
    "DELETE FROM quota WHERE (counter, expires) IN
        (SELECT counter, expires FROM quota WHERE expires <= ?1 / 1000 LIMIT ?2)",
];

type Work = Box<dyn Fn(&Connection) -> rusqlite::Result<i64> + Send>;

/// A change to make. Its work gives a count, and may be run again after an error has undone it.
pub(super) struct Write {
    work: Work,
    /// The caller's time in milliseconds since 1970, by which expired rows are deleted.
    now: Option<i64>,
    durable: bool,
    is_login: bool,
}

impl Write {
    pub(super) fn new(now: Option<i64>, work: impl Fn(&Connection) -> rusqlite::Result<i64> + Send + 'static) -> Self {
        Self { work: Box::new(work), now, durable: true, is_login: false }
    }

    /// Leaves the last room on the disk to logouts.
    pub(super) fn for_login(self) -> Self {
        Self { is_login: true, ..self }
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
    pub(super) fn start(mut connection: Connection, path: PathBuf) -> Result<Self, StoreError> {
        connection.busy_timeout(BUSY_STEP).map_err(failed)?;
        let (sender, queue) = sync_channel(QUEUE);
        let thread = std::thread::Builder::new().name("samlproof-sqlite".into());
        match thread.spawn(move || serve(&mut connection, &path, &queue)) {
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

fn serve(connection: &mut Connection, path: &Path, queue: &Receiver<Job>) {
    let mut jobs = Vec::new();
    // How many of the jobs have failed together. Each gets a transaction of its own, since one may have been the cause.
    let mut suspects: usize = 0;
    loop {
        if jobs.is_empty() {
            let Ok(job) = queue.recv() else { return };
            jobs.push(job);
        }
        jobs.extend(queue.try_iter().take(BATCH - jobs.len()));
        for job in jobs.extract_if(.., |job| job.deadline.left().is_zero()) {
            _ = job.reply.send(Err(job.deadline.missed("SQLite, whose file is locked or whose disk is slow,")));
        }
        let room = Room::at(path);
        let count = jobs.len().min(if room.is_low() || suspects > 0 { 1 } else { BATCH });
        let batch = jobs.get(..count).unwrap_or_default();
        let outcome = if room.is_low() {
            commit_in_little_room(connection, path, batch)
        } else {
            commit(connection, batch, room, SWEEP_PER_WRITE)
        };
        match outcome {
            Err(error) if is_busy(&error) => continue,
            Err(_) if count > 1 => suspects = count + 1,
            Ok(counts) => jobs.drain(..count).zip(counts).for_each(|(job, count)| _ = job.reply.send(Ok(count))),
            Err(error) => {
                let error = failed(error);
                jobs.drain(..count).for_each(|job| _ = job.reply.send(Err(error.clone())));
            }
        }
        suspects = suspects.saturating_sub(1);
    }
}

/// Each job may first delete `sweep_per_write` expired rows of each table.
fn commit(connection: &mut Connection, jobs: &[Job], room: Room, sweep_per_write: i64) -> rusqlite::Result<Vec<i64>> {
    let durable = jobs.iter().any(|job| job.write.durable);
    connection.pragma_update(None, "synchronous", if durable { "FULL" } else { "NORMAL" })?;
    let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
    room.bound(&transaction, jobs.iter().any(|job| job.write.is_login))?;
    if let Some(now) = earliest_time(jobs) {
        sweep(&transaction, now, sweep_per_write * i64::try_from(jobs.len()).unwrap_or(1))?;
    }
    let counts = jobs.iter().map(|job| (job.write.work)(&transaction)).collect::<Result<_, _>>()?;
    transaction.commit()?;
    Ok(counts)
}

/// Deletes expired rows in steps of their own, which hold even if the job fails, and empties the log after each step.
fn commit_in_little_room(connection: &mut Connection, path: &Path, jobs: &[Job]) -> rusqlite::Result<Vec<i64>> {
    let empty_log =
        |connection: &Connection| _ = connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |_| Ok(()));
    // Overwriting all that is deleted would put it into the log.
    connection.pragma_update(None, "secure_delete", "FAST")?;
    for now in earliest_time(jobs).into_iter().cycle().take(SMALL_SWEEPS) {
        empty_log(connection);
        if !sweep(connection, now, SMALL_SWEEP).is_ok_and(|deleted| deleted > 0) {
            break;
        }
    }
    empty_log(connection);
    let outcome = commit(connection, jobs, Room::at(path), 0);
    empty_log(connection);
    _ = connection.pragma_update(None, "secure_delete", true);
    outcome
}

fn earliest_time(jobs: &[Job]) -> Option<i64> {
    jobs.iter().filter_map(|job| job.write.now).min()
}

/// Deletes at most `most` expired rows of each table, and gives how many in all.
fn sweep(connection: &Connection, now: i64, most: i64) -> rusqlite::Result<usize> {
    SWEEPS.iter().map(|sweep| connection.prepare_cached(sweep)?.execute((now - MARGIN_MILLIS, most))).sum()
}
