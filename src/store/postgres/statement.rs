//! One statement, sent so that it is a transaction of its own with a time-out on the server.
//!
//! A pooler may give each transaction another backend, so nothing is prepared or set beyond one. The settings and
//! the statement go as one message, which costs one round trip, and leaves no transaction open if the node dies.

use std::time::Duration;

use sqlx::postgres::PgRow;
use sqlx::{AssertSqlSafe, Executor, PgConnection};

use crate::crypto;
use crate::store::timing;

/// SQL that is put together from constants, numbers and [`text`].
pub(super) struct Statement {
    sql: String,
    /// The value of `$1`. Session data is bound, since the server logs the SQL of a statement that fails.
    data: Option<Vec<u8>>,
}

impl Statement {
    pub(super) fn new(sql: impl Into<String>) -> Self {
        Self { sql: sql.into(), data: None }
    }

    pub(super) fn with_data(self, data: &[u8]) -> Self {
        Self { data: Some(data.to_vec()), ..self }
    }

    /// Gives the last row, once the transaction has committed.
    ///
    /// `label` starts each message, so that `pg_stat_activity` shows it. `settings` are `SET LOCAL` statements.
    pub(super) async fn run(
        &self,
        connection: &mut PgConnection,
        label: &str,
        settings: &str,
        timeout: Duration,
    ) -> sqlx::Result<Option<PgRow>> {
        let sql = &self.sql;
        let millis = timing::millis(timeout).min(i32::MAX.into());
        // The statements are atomic at this level. A stricter one would only add failures to serialise.
        let settings = format!(
            "SET TRANSACTION ISOLATION LEVEL READ COMMITTED; SET LOCAL statement_timeout = {millis}; \
             SET LOCAL lock_timeout = {millis}; {settings}"
        );
        let Some(data) = &self.data else {
            return Ok(connection.fetch_all(AssertSqlSafe(format!("{label} {settings} {sql}"))).await?.pop());
        };
        let begin = format!("{label} BEGIN; {settings} SET LOCAL idle_in_transaction_session_timeout = {millis}");
        let query = sqlx::query(AssertSqlSafe(format!("{label} {sql}"))).bind(data.as_slice()).persistent(false);
        let transaction = async {
            connection.execute(AssertSqlSafe(begin)).await?;
            let mut rows = connection.fetch_all(query).await?;
            connection.execute(AssertSqlSafe(format!("{label} COMMIT"))).await.map(|_| rows.pop())
        };
        match transaction.await {
            Err(error) => connection.execute("ROLLBACK").await.and(Err(error)),
            committed => committed,
        }
    }
}

/// `value` as an expression of type `text`. Only letters and digits stand between its quotes.
pub(super) fn text(value: &str) -> String {
    if value.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        format!("'{value}'::text")
    } else {
        format!("convert_from(decode('{}', 'hex'), 'UTF8')", crypto::hex(value.as_bytes()))
    }
}

pub(super) fn text_array(values: &[String]) -> String {
    format!("ARRAY[{}]::text[]", values.iter().map(|value| text(value)).collect::<Vec<_>>().join(", "))
}
