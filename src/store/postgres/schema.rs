//! Creates the tables, and checks their version.
//!
//! The tables for sessions and quotas are optional in version 1. A database that lacks them gets them when they are
//! first needed, and a node that does not know them is not disturbed by them.

use super::statement::Statement;

pub(super) const VERSION: i32 = 1;

pub(super) const RECORDS: &str = include_str!("records.sql");
pub(super) const SESSIONS: &str = include_str!("sessions.sql");

/// Runs `tables` unless the table `last` is there. Nodes that start together take turns.
///
/// Unlike `to_regclass`, `pg_tables` shows at once what another node has just committed.
pub(super) fn create(tables: &str, last: &str) -> Statement {
    // The number is "samlprof" in ASCII.
    Statement::new(format!(
        "SELECT pg_advisory_xact_lock(8314046699613089638);
         DO $create$ BEGIN
             IF NOT EXISTS (SELECT FROM pg_tables WHERE tablename = '{last}' AND schemaname = current_schema()) THEN
                 {tables}
             END IF;
         END $create$"
    ))
}
