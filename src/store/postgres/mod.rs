//! The store in PostgreSQL.

mod pool;
mod records;
mod schema;
mod sessions;
mod statement;

use std::error::Error;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgRow};
use sqlx::{ConnectOptions, Row};

use super::StoreError;
use super::parameters::Parameters;
use super::quota::{Quota, Report, Usage};
use super::timing::{Deadline, TIMEOUT};
use pool::{Pool, UNDEFINED_TABLE, has_code};
use statement::{Statement, text};

/// One write in this many also deletes expired rows, far more than that many writes can add.
const SWEEP_EVERY: u32 = 32;

/// The parameters that `sqlx` reads. It would pass over any other, and log its value.
const CLIENT_PARAMETERS: [&str; 18] = [
    "sslmode",
    "sslrootcert",
    "sslcert",
    "sslkey",
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "application_name",
    "options",
    "statement-cache-capacity",
    "ssl-mode",
    "ssl-root-cert",
    "ssl-ca",
    "ssl-cert",
    "ssl-key",
];

/// Needs each privilege and lock that a login or a logout needs. It writes a row, so its commit waits for a standby.
const CHECK: &str = "
    INSERT INTO samlproof_replay VALUES ('check', now())
        ON CONFLICT (key) DO UPDATE SET expires = excluded.expires;
    INSERT INTO samlproof_logout SELECT * FROM samlproof_logout WHERE false
        ON CONFLICT (key) DO UPDATE SET expires = excluded.expires";

/// A store in PostgreSQL, for several nodes. It needs a Tokio runtime. Clones share up to 10 connections.
///
/// It connects at its first use and again after any failure, so the application can start, and go
/// on, while the database is down. It creates its tables if they are missing, and deletes expired rows.
/// It works through PgBouncer, in session mode and in transaction mode.
///
/// ```no_run
/// # async fn connect() -> Result<(), samlproof::store::StoreError> {
/// let store = samlproof::store::PostgresStore::new("postgres://app@db.example.com/app?sslmode=verify-full")?;
/// store.check().await?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct PostgresStore {
    pool: Arc<Pool>,
    timeout: Duration,
    pub(super) quota: Quota,
    writes: Arc<Writes>,
}

#[derive(Default)]
struct Writes {
    records: AtomicU32,
    sessions: AtomicU32,
}

impl PostgresStore {
    /// The SQL that creates the tables, for a database whose application role may not. It can be run again.
    pub const SCHEMA: &'static str = concat!(include_str!("records.sql"), include_str!("sessions.sql"));

    /// A store at a `postgres://` URL, which takes these parameters, and libpq's for the address and the login:
    ///
    /// | Parameter | Does |
    /// |---|---|
    /// | `sslmode=verify-full` | Demands TLS, and checks the server's certificate and name. |
    /// | `sslrootcert=FILE` | Trusts this authority too. |
    /// | `sslcert=FILE`, `sslkey=FILE` | Shows this client certificate. |
    /// | `synchronous_commit=on` | Sets this, or `remote_write` or `remote_apply`, whatever the server's default is. |
    /// | `idp_quota=N` | As [`with_idp_quota`](Self::with_idp_quota). |
    ///
    /// # Errors
    ///
    /// If the URL cannot be read.
    pub fn new(url: &str) -> Result<Self, StoreError> {
        if !url.starts_with("postgres://") && !url.starts_with("postgresql://") {
            return Err(StoreError::new("the URL of PostgreSQL must start with postgres://"));
        }
        let (base, mut parameters) = Parameters::split(url);
        let quota = Quota::from_url(&mut parameters)?;
        let settings = match parameters.text("synchronous_commit")?.as_deref() {
            None => String::new(),
            Some(level @ ("on" | "remote_write" | "remote_apply")) => {
                format!("SET LOCAL synchronous_commit = {level};")
            }
            Some(_) => return Err(StoreError::new("synchronous_commit must be on, remote_write or remote_apply")),
        };
        parameters.refuse_unknown("PostgreSQL", "idp_quota, synchronous_commit", &CLIENT_PARAMETERS)?;
        let authority = base.split('/').nth(2).unwrap_or_default();
        if authority.rsplit('@').next().is_some_and(|hosts| hosts.contains(',')) {
            return Err(StoreError::new(
                "the URL of PostgreSQL takes one host; give an address that follows the primary",
            ));
        }
        let options: PgConnectOptions = format!("{base}{}", parameters.rest()).parse().map_err(failed)?;
        // PgBouncer refuses a connection that sets the former.
        let options = options.extra_float_digits(None).disable_statement_logging();
        Ok(Self { pool: Arc::new(Pool::new(options, settings)), timeout: TIMEOUT, quota, writes: Arc::default() })
    }

    /// Sets how long one operation may take, connecting included: 2 seconds by default. The server is told too.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Sets how many live records of each kind one IdP may have: a million by default.
    #[must_use]
    pub fn with_idp_quota(self, records: usize) -> Self {
        Self { quota: Quota::new(records), ..self }
    }

    /// Checks that the server would take a login and a logout, for a start-up or health check.
    ///
    /// # Errors
    ///
    /// If it does not answer, is read-only, denies a privilege, or has the schema of another release.
    pub async fn check(&self) -> Result<(), StoreError> {
        self.run(Statement::new(CHECK), self.deadline()).await.map(drop)
    }

    fn deadline(&self) -> Deadline {
        Deadline::after(self.timeout)
    }

    /// Runs `statement`, and again after making the tables if one is missing.
    async fn run(&self, statement: Statement, deadline: Deadline) -> Result<Option<PgRow>, StoreError> {
        let statement = Arc::new(statement);
        let outcome = self.pool.run(statement.clone(), deadline).await;
        let cause = outcome.as_ref().err().and_then(|error| error.source()?.downcast_ref::<sqlx::Error>());
        if !cause.is_some_and(|cause| has_code(cause, UNDEFINED_TABLE)) {
            return outcome;
        }
        for (tables, last) in [(schema::RECORDS, "samlproof_schema"), (schema::SESSIONS, "samlproof_quota")] {
            if let Err(error) = self.pool.run(Arc::new(schema::create(tables, last)), deadline).await {
                let advice = "a table is missing; run PostgresStore::SCHEMA as a role that may create it";
                return Err(StoreError::new(format!("{advice} ({error})")).with_source(error));
            }
        }
        self.pool.run(statement, deadline).await
    }

    /// Makes a write that counts against a quota, and gives whether it returned a row.
    async fn add(&self, usage: Usage<'_>, statement: Statement, deadline: Deadline) -> Result<bool, StoreError> {
        let write = async { Ok(self.run(statement, deadline).await?.is_some()) };
        self.quota.spend(usage, |report| self.count(report, deadline), write).await
    }

    async fn count(&self, report: Report, deadline: Deadline) -> Result<i64, StoreError> {
        let counter = text(&report.counter);
        let Report { units, now, expires, .. } = report;
        let statement = Statement::new(format!(
            "INSERT INTO samlproof_quota AS old VALUES ({counter}, {expires}, {units})
                 ON CONFLICT (counter, expires) DO UPDATE SET units = old.units + excluded.units;
             DELETE FROM samlproof_quota WHERE (counter, expires) IN (
                 SELECT counter, expires FROM samlproof_quota WHERE expires <= {now} LIMIT 100 FOR UPDATE SKIP LOCKED);
             SELECT coalesce(sum(units), 0)::bigint FROM samlproof_quota WHERE counter = {counter} AND expires > {now}"
        ));
        number(self.run(statement, deadline).await?)
    }

    /// Now and then, deletes expired rows in the time that a write has left.
    async fn sweep(&self, writes: &AtomicU32, sql: impl Into<String>, deadline: Deadline) {
        if writes.fetch_add(1, Ordering::Relaxed).is_multiple_of(SWEEP_EVERY)
            && let Err(error) = self.run(Statement::new(sql), deadline).await
        {
            tracing::warn!(cause = error.to_string(), "expired SAML rows were not deleted");
        }
    }
}

fn number(row: Option<PgRow>) -> Result<i64, StoreError> {
    row.ok_or(sqlx::Error::RowNotFound).and_then(|row| row.try_get(0)).map_err(failed)
}

fn failed(error: sqlx::Error) -> StoreError {
    StoreError::new(format!("PostgreSQL: {error}")).with_source(error)
}

impl fmt::Debug for PostgresStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let host = self.pool.options.get_host();
        let port = self.pool.options.get_port();
        f.debug_struct("PostgresStore").field("host", &host).field("port", &port).finish_non_exhaustive()
    }
}
