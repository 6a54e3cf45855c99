//! The embedded store. It has no server, so a node's own death and another process's lock are all that can befall it.

use std::path::PathBuf;
use std::time::Duration;

use super::{Deployment, Fault};
use crate::support::program::Folder;

pub struct Sqlite(Folder);

impl Sqlite {
    pub fn new() -> Self {
        Self(Folder::new())
    }

    fn path(&self) -> PathBuf {
        self.0.path().join("store.db")
    }
}

impl Deployment for Sqlite {
    fn url(&self) -> String {
        format!("sqlite:{}", self.path().display())
    }

    fn faults(&self) -> &'static [Fault] {
        &[Fault::Lock]
    }

    fn suffer(&mut self, _: Fault, time: Duration) {
        let connection = rusqlite::Connection::open(self.path()).unwrap();
        connection.busy_timeout(Duration::from_secs(60)).unwrap();
        connection.execute_batch("BEGIN EXCLUSIVE").unwrap();
        std::thread::sleep(time);
    }

    fn age(&self, _: Duration) {}
}
