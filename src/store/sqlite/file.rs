//! Opens the database, and makes it if it is new.

use std::fs::OpenOptions;
use std::io::ErrorKind;
use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, ErrorCode, OpenFlags, TransactionBehavior};

use crate::store::StoreError;
use crate::store::timing::{Deadline, TIMEOUT};

/// "SAML" in ASCII.
const APPLICATION_ID: i64 = 0x5341_4D4C;
const VERSION: i64 = 1;

/// Opens the connection that writes.
pub(super) fn prepare(path: &Path) -> Result<Connection, StoreError> {
    let unfit = |why: &dyn std::fmt::Display| StoreError::new(format!("the store {}: {why}", path.display()));
    create(path).map_err(|error| unfit(&error).with_source(error))?;
    let deadline = Deadline::after(5 * TIMEOUT);
    loop {
        match connect(path).and_then(|mut connection| Ok((identify(&mut connection)?, connection))) {
            Ok(((APPLICATION_ID, VERSION), connection)) => return Ok(connection),
            Ok(((APPLICATION_ID, version), _)) => {
                return Err(unfit(&format!("it has version {version}, where this samlproof needs version {VERSION}")));
            }
            Ok(_) => return Err(unfit(&"it is another program's database; give samlproof a file of its own")),
            // SQLite does not wait for a process that turns the write-ahead log on at the same time.
            Err(error) if is_busy(&error) && !deadline.left().is_zero() => {
                std::thread::sleep(Duration::from_millis(10));
            }
            Err(error) => return Err(unfit(&error).with_source(error)),
        }
    }
}

/// Makes the file for its owner alone. SQLite gives its log the same mode.
///
/// A file that is there must not be opened here: closing it would drop the locks that SQLite holds in this process.
fn create(path: &Path) -> std::io::Result<()> {
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    match options.write(true).create_new(true).open(path) {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => Err(error),
        _ => Ok(()),
    }
}

/// Tells a file from another that takes its name, such as a backup. Elsewhere than on Unix, an open file keeps its name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct FileId(Option<(u64, u64)>);

impl FileId {
    #[cfg(unix)]
    pub(super) fn of(path: &Path) -> Self {
        use std::os::unix::fs::MetadataExt;

        Self(path.metadata().ok().map(|file| (file.dev(), file.ino())))
    }

    #[cfg(not(unix))]
    pub(super) fn of(_: &Path) -> Self {
        Self(None)
    }
}

pub(super) fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(path, flags)?;
    connection.busy_timeout(TIMEOUT)?;
    connection.set_prepared_statement_cache_capacity(32);
    Ok(connection)
}

/// Gives the application ID and the version. A database that is not ours is left as it is.
fn identify(connection: &mut Connection) -> rusqlite::Result<(i64, i64)> {
    const MARKS: &str = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
                         FROM pragma_application_id, pragma_user_version";
    let marks = |connection: &Connection| -> rusqlite::Result<(i64, i64, i64)> {
        connection.query_row(MARKS, [], |row| row.try_into())
    };
    if marks(connection)? == (0, 0, 0) {
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        if marks(&transaction)? == (0, 0, 0) {
            transaction.execute_batch(include_str!("schema.sql"))?;
            transaction.pragma_update(None, "application_id", APPLICATION_ID)?;
            transaction.pragma_update(None, "user_version", VERSION)?;
        }
        transaction.commit()?;
    }
    let (application, version, _) = marks(connection)?;
    if (application, version) == (APPLICATION_ID, VERSION) {
        connection.pragma_update(None, "journal_mode", "WAL")?;
        connection.pragma_update(None, "journal_size_limit", 16 << 20)?;
        // An ended session's data is overwritten, and not only unlinked.
        connection.pragma_update(None, "secure_delete", true)?;
        // On macOS, a plain fsync stops short of the disk.
        connection.pragma_update(None, "fullfsync", true)?;
    }
    Ok((application, version))
}

pub(super) fn is_busy(error: &rusqlite::Error) -> bool {
    error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)
}

pub(super) fn failed(error: rusqlite::Error) -> StoreError {
    StoreError::new(format!("SQLite: {error}")).with_source(error)
}
