//! How a store fails.

use std::error::Error;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crate::base::refusal::{Code, Refusal};

/// A store could not do its work. The message that needed it is refused.
///
/// Its text is complete in itself. Where a database's client failed, [`source`](Error::source) gives that error.
#[derive(Clone)]
pub struct StoreError {
    message: String,
    /// A source is only ever read, so a panic cannot leave it half changed.
    source: Option<Arc<AssertUnwindSafe<Box<dyn Error + Send + Sync>>>>,
}

impl StoreError {
    /// `cause` goes into the operator's log, so it must hold no password.
    pub fn new(cause: impl fmt::Display) -> Self {
        Self { message: cause.to_string(), source: None }
    }

    /// Keeps the error behind this one, for [`source`](Error::source). It must hold no password either.
    #[must_use]
    pub fn with_source(self, source: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        Self { source: Some(Arc::new(AssertUnwindSafe(source.into()))), ..self }
    }
}

impl fmt::Display for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// Leaves the source out, since a database's own error may quote the row that it refused.
impl fmt::Debug for StoreError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("StoreError").field(&self.message).finish()
    }
}

impl Error for StoreError {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&*self.source.as_ref()?.0)
    }
}

impl From<StoreError> for Refusal {
    fn from(error: StoreError) -> Self {
        Self::outage(Code::StoreUnavailable, "a working store", error)
    }
}
