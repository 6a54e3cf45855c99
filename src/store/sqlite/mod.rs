//! The embedded store, in a file of SQLite. Expiry goes by the caller's clock.

mod file;
mod records;
mod room;
mod sessions;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use rusqlite::{Connection, Params};

use super::parameters::{self, Parameters};
use super::quota::{Quota, Report, Usage};
use super::timing::{Deadline, TIMEOUT};
use super::{IDP_QUOTA, StoreError};
use crate::base::debug::debug_only;
use file::{FileId, failed};
use writer::{Write, Writer};

/// A store in one file, for one machine. It survives a restart, and needs no server and no async runtime.
///
/// A write is on the disk before it is acknowledged. Reads run on the caller's thread and wait for no write. Other
/// processes on the same machine may open the file too, but it must not be on a network file system. Clones share it.
///
/// ```no_run
/// let store = samlproof::store::SqliteStore::open("/var/lib/app/saml.db")?;
/// # Ok::<(), samlproof::store::StoreError>(())
/// ```
#[derive(Clone)]
pub struct SqliteStore {
    database: Arc<Database>,
    timeout: Duration,
    pub(super) quota: Quota,
}

struct Database {
    path: PathBuf,
    /// The file that the writer has open.
    file: FileId,
    /// A pool of read connections. It grows to the most threads that have read at once.
    readers: Mutex<Vec<Connection>>,
    writer: Writer,
}

impl SqliteStore {
    /// Opens the file, or makes it, readable by its owner alone. SQLite keeps two more beside it, whose names end in
    /// `-wal` and `-shm`.
    ///
    /// # Errors
    ///
    /// If its folder is missing or cannot be written to, or if it is another program's file or a later release's.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, StoreError> {
        // SQLite would take some relative paths for a URI, or for a database in memory.
        let path = std::path::absolute(path).map_err(|error| StoreError::new(format!("the store's path: {error}")))?;
        let writer = Writer::start(file::prepare(&path)?, path.clone())?;
        let database = Arc::new(Database { file: FileId::of(&path), path, readers: Mutex::default(), writer });
        Ok(Self { database, timeout: TIMEOUT, quota: Quota::new(IDP_QUOTA) })
    }

    /// Takes `sqlite:PATH` and `sqlite://PATH`.
    pub(super) fn from_url(url: &str) -> Result<Self, StoreError> {
        let (_, mut parameters) = Parameters::split(url);
        let quota = Quota::from_url(&mut parameters)?;
        match path_in(url) {
            Some(path) if parameters.rest().is_empty() => Ok(Self { quota, ..Self::open(path)? }),
            _ => Err(StoreError::new("the URL of SQLite must be sqlite:PATH, and its only parameter is idp_quota")),
        }
    }

    /// Sets how long a write may wait for its turn, as when another process has locked the file: 2 seconds by default.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets how many live records of each kind one IdP may have: a million by default.
    #[must_use]
    pub fn with_idp_quota(self, records: usize) -> Self {
        Self { quota: Quota::new(records), ..self }
    }

    /// Writes to the file, for a start-up or health check.
    ///
    /// # Errors
    ///
    /// If it is locked, or the disk is full or read-only.
    pub async fn check(&self) -> Result<(), StoreError> {
        let probe = |connection: &Connection| execute(connection, "REPLACE INTO replay VALUES ('check', 0)", ());
        self.write(Write::new(None, probe).without_sync()).await.map(drop)
    }

    fn read<T>(&self, query: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T, StoreError> {
        let readers = || self.database.readers.lock().unwrap_or_else(PoisonError::into_inner);
        let idle = readers().pop();
        let connection = idle.map_or_else(|| file::connect(&self.database.path), Ok).map_err(failed)?;
        let found = query(&connection).map_err(failed)?;
        self.require_same_file()?;
        readers().push(connection);
        Ok(found)
    }

    async fn write(&self, write: Write) -> Result<i64, StoreError> {
        self.write_by(write, Deadline::after(self.timeout)).await
    }

    async fn write_by(&self, write: Write, deadline: Deadline) -> Result<i64, StoreError> {
        let written = self.database.writer.run(write, deadline).await;
        self.require_same_file().and(written)
    }

    /// Open connections keep a file that is deleted or replaced, and new ones get the other. What one wrote, the other
    /// would never see: a logout would be lost, and an assertion could be used twice.
    fn require_same_file(&self) -> Result<(), StoreError> {
        if FileId::of(&self.database.path) == self.database.file {
            return Ok(());
        }
        let path = self.database.path.display();
        Err(StoreError::new(format!(
            "the store {path} has been replaced or deleted; stop every process that uses it, and start them again"
        )))
    }

    /// Makes a write that counts against a quota, and gives whether it changed a row.
    async fn add(&self, usage: Usage<'_>, write: Write) -> Result<bool, StoreError> {
        let deadline = Deadline::after(self.timeout);
        let report = |report| self.write_by(Write::new(None, move |db| count(db, &report)).without_sync(), deadline);
        self.quota.spend(usage, report, async { Ok(self.write_by(write, deadline).await? > 0) }).await
    }
}

/// The file that `url` names, if it is a URL of SQLite.
pub(crate) fn path_in(url: &str) -> Option<String> {
    let (base, _) = Parameters::split(url);
    let path = base.strip_prefix("sqlite://").or(base.strip_prefix("sqlite:"))?;
    parameters::decode(path).ok().filter(|path| !path.is_empty())
}

fn count(connection: &Connection, report: &Report) -> rusqlite::Result<i64> {
    const ADD: &str = "INSERT INTO quota VALUES (?1, ?2, ?3) ON CONFLICT DO UPDATE SET units = units + excluded.units";
    const SUM: &str = "SELECT coalesce(sum(units), 0) FROM quota WHERE counter = ?1 AND expires > ?2";
    execute(connection, ADD, (&report.counter, report.expires, report.units))?;
    connection.prepare_cached(SUM)?.query_row((&report.counter, report.now), |row| row.get(0))
}

/// Gives the number of rows that it changed.
fn execute(connection: &Connection, sql: &str, parameters: impl Params) -> rusqlite::Result<i64> {
    Ok(connection.prepare_cached(sql)?.execute(parameters)?.try_into().unwrap_or(i64::MAX))
}

debug_only!(SqliteStore, |it| path: it.database.path);
