//! A node's connections to PostgreSQL.
//!
//! The pool of `sqlx` tests a connection with no time-out as it takes it back, so a server that falls silent keeps
//! that place for good. Here every use of a connection has a deadline, and one that fails takes the idle ones with it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use sqlx::postgres::{PgConnectOptions, PgDatabaseError, PgRow, PgSeverity};
use sqlx::{ConnectOptions, PgConnection, Row};
use tokio::sync::Semaphore;
use tokio::time::timeout;

use super::statement::{Statement, text_array};
use super::{failed, schema};
use crate::crypto;
use crate::store::StoreError;
use crate::store::timing::Deadline;

const CONNECTIONS: usize = 10;
/// Less than the 4 minutes after which some load balancers forget a connection without a word.
const MAX_IDLE: Duration = Duration::from_secs(200);
/// Lets the connections follow a name that has moved to another address.
const MAX_AGE: Duration = Duration::from_secs(1800);
/// How long past its deadline a statement keeps its place, while the server's own time-out is on its way.
const GRACE: Duration = Duration::from_secs(1);

pub(super) const UNDEFINED_TABLE: &str = "42P01";
/// The classes of errors in the connection, and in the state of its transaction, such as being read-only.
const BROKEN: [&str; 2] = ["08", "25"];

pub(super) struct Pool {
    pub(super) options: PgConnectOptions,
    /// `SET LOCAL` statements for each transaction.
    settings: String,
    places: Arc<Semaphore>,
    idle: Mutex<Vec<Connection>>,
    /// The labels of connections that were closed with a statement under way.
    abandoned: Mutex<Vec<String>>,
}

struct Connection {
    open: PgConnection,
    /// An SQL comment that no other connection has.
    label: String,
    opened: Instant,
    used: Instant,
}

impl Pool {
    pub(super) fn new(options: PgConnectOptions, settings: String) -> Self {
        let places = Arc::new(Semaphore::new(CONNECTIONS));
        Self { options, settings, places, idle: Mutex::default(), abandoned: Mutex::default() }
    }

    pub(super) async fn run(
        self: &Arc<Self>,
        statement: Arc<Statement>,
        deadline: Deadline,
    ) -> Result<Option<PgRow>, StoreError> {
        let work = async {
            let place = self.places.clone().acquire_owned().await.map_err(StoreError::new)?;
            let pool = self.clone();
            // A caller that gives up must not free the place while the backend is still at work.
            let task = tokio::spawn(async move {
                let outcome = pool.run_in_place(&statement, deadline).await;
                drop(place);
                outcome
            });
            task.await.map_err(StoreError::new)?
        };
        timeout(deadline.left(), work).await.unwrap_or_else(|_| {
            // The others most likely lead to the same silent server.
            lock(&self.idle).clear();
            Err(deadline.missed("PostgreSQL"))
        })
    }

    async fn run_in_place(&self, statement: &Statement, deadline: Deadline) -> Result<Option<PgRow>, StoreError> {
        let mut held = self.take_idle();
        let attempts = async {
            if let Some(connection) = &mut held {
                match self.send(connection, statement, deadline).await {
                    // The server may have closed it while it was idle. If the statement did get through, repeating
                    // it can only refuse a login.
                    Err(error) if is_broken(&error) => lock(&self.idle).clear(),
                    outcome => return Ok(outcome),
                }
            }
            held = None;
            let connection = held.insert(self.connect().await?);
            self.check_connection(connection, deadline).await?;
            Ok::<_, StoreError>(self.send(connection, statement, deadline).await)
        };
        let Ok(outcome) = timeout(deadline.left().saturating_add(GRACE), attempts).await else {
            let mut abandoned = lock(&self.abandoned);
            if abandoned.len() < 10 * CONNECTIONS {
                abandoned.extend(held.map(|connection| connection.label));
            }
            return Err(deadline.missed("PostgreSQL"));
        };
        let outcome: sqlx::Result<_> = outcome?;
        if !outcome.as_ref().is_err_and(is_broken) {
            lock(&self.idle).extend(held.map(|connection| Connection { used: Instant::now(), ..connection }));
        }
        outcome.map_err(failed)
    }

    fn take_idle(&self) -> Option<Connection> {
        let mut idle = lock(&self.idle);
        idle.retain(|connection| connection.used.elapsed() < MAX_IDLE && connection.opened.elapsed() < MAX_AGE);
        idle.pop()
    }

    async fn connect(&self) -> Result<Connection, StoreError> {
        let label = format!("/* samlproof {} */", crypto::hex(&crypto::random_bytes(8).map_err(StoreError::new)?));
        let open = self.options.connect().await.map_err(failed)?;
        Ok(Connection { open, label, opened: Instant::now(), used: Instant::now() })
    }

    /// Makes sure that a new connection leads to a primary with our tables.
    async fn check_connection(&self, connection: &mut Connection, deadline: Deadline) -> Result<(), StoreError> {
        self.cancel_abandoned(connection, deadline).await;
        let state = Statement::new("SELECT pg_is_in_recovery(), max(version) FROM samlproof_schema");
        let mut found = self.send(connection, &state, deadline).await;
        if found.as_ref().is_err_and(|error| has_code(error, UNDEFINED_TABLE)) {
            let create = schema::create(schema::RECORDS, "samlproof_schema");
            self.send(connection, &create, deadline).await.map_err(failed)?;
            found = self.send(connection, &state, deadline).await;
        }
        let row = found.and_then(|row| row.ok_or(sqlx::Error::RowNotFound)).map_err(failed)?;
        match (row.try_get(0).map_err(failed)?, row.try_get::<Option<i32>, _>(1).map_err(failed)?) {
            (true, _) => Err(StoreError::new("PostgreSQL is a standby, which may lag; give the primary's address")),
            (false, Some(schema::VERSION)) => Ok(()),
            (false, found) => Err(StoreError::new(format!(
                "PostgreSQL has version {} in samlproof_schema, where this samlproof needs version {}",
                found.unwrap_or_default(),
                schema::VERSION
            ))),
        }
    }

    /// No time-out of the server ends a commit that waits for a synchronous standby, and nor does a closed socket.
    async fn cancel_abandoned(&self, connection: &mut Connection, deadline: Deadline) {
        let labels = std::mem::take(&mut *lock(&self.abandoned));
        if let Some(length) = labels.first().map(String::len) {
            let cancel = Statement::new(format!(
                "SELECT pg_cancel_backend(pid) FROM pg_stat_activity
                 WHERE state = 'active' AND left(query, {length}) = ANY({})",
                text_array(&labels)
            ));
            if let Err(error) = self.send(connection, &cancel, deadline).await {
                tracing::warn!(cause = error.to_string(), "abandoned SAML statements were not cancelled");
            }
        }
    }

    async fn send(&self, to: &mut Connection, statement: &Statement, by: Deadline) -> sqlx::Result<Option<PgRow>> {
        // The server gives up first, so that its error can say why.
        statement.run(&mut to.open, &to.label, &self.settings, by.left() / 10 * 9).await
    }
}

/// Whether the connection is closed, or leads to a server that takes no writes.
fn is_broken(error: &sqlx::Error) -> bool {
    let error_of_server = error.as_database_error().and_then(|error| error.try_downcast_ref());
    error_of_server.is_none_or(|error: &PgDatabaseError| {
        error.severity() != PgSeverity::Error || BROKEN.iter().any(|class| error.code().starts_with(class))
    })
}

pub(super) fn has_code(error: &sqlx::Error, code: &str) -> bool {
    error.as_database_error().and_then(|error| error.code()).is_some_and(|found| found == code)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
