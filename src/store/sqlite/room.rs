//! Keeps the database from filling its disk.
//!
//! SQLite needs room even to delete: a change goes into the log first, and the log is emptied only once the file has
//! grown by all that was added. On a disk that is quite full, nothing could ever be removed again.

use std::path::Path;

use rusqlite::Connection;

/// Below this, each write is moved from the log into the file at once, so that the log stays small.
const LOW_BYTES: u64 = 16 << 20;
/// What a login must leave free, and what any other write must.
const LEFT_BY_LOGINS: u64 = 640 << 10;
const LEFT_BY_OTHERS: u64 = 384 << 10;
/// The most that SQLite allows.
const MAX_PAGES: u32 = 0xffff_fffe;

/// The free bytes of the disk, and the size of the file.
#[derive(Clone, Copy)]
pub(super) struct Room {
    free: u64,
    file: u64,
}

impl Room {
    pub(super) fn at(path: &Path) -> Self {
        Self { free: free_bytes(path).unwrap_or(u64::MAX), file: path.metadata().map_or(0, |file| file.len()) }
    }

    pub(super) fn is_low(self) -> bool {
        self.free < LOW_BYTES
    }

    /// Has SQLite report a full disk before it is. Pages that are free inside the file can always be used.
    pub(super) fn bound(self, connection: &Connection, is_login: bool) -> rusqlite::Result<()> {
        const SIZE: &str = "SELECT page_count, page_size FROM pragma_page_count, pragma_page_size";
        let (pages, page): (u32, u32) = connection.prepare_cached(SIZE)?.query_row([], |row| row.try_into())?;
        let only_in_log = (u64::from(pages) * u64::from(page)).saturating_sub(self.file);
        let spare = self.free.saturating_sub(only_in_log + if is_login { LEFT_BY_LOGINS } else { LEFT_BY_OTHERS });
        // A new page takes room in the log, and again in the file.
        let more = u32::try_from(spare / 2 / u64::from(page).max(1)).unwrap_or(MAX_PAGES);
        connection.pragma_update(None, "max_page_count", pages.saturating_add(more).min(MAX_PAGES))
    }
}

/// `None` if the system does not say.
#[cfg(unix)]
fn free_bytes(path: &Path) -> Option<u64> {
    let disk = rustix::fs::statvfs(path).ok().filter(|disk| disk.f_blocks > 0)?;
    let blocks = if rustix::process::geteuid().is_root() { disk.f_bfree } else { disk.f_bavail };
    Some(blocks.saturating_mul(disk.f_frsize))
}

#[cfg(not(unix))]
fn free_bytes(_: &Path) -> Option<u64> {
    None
}
