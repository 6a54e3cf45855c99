//! The application's view of metadata that is being kept current.

use std::fmt::Debug;
use std::sync::Arc;
use std::time::SystemTime;

use crate::base::refusal::Refusal;

/// A [`Cached`](super::Cached) of any type.
pub(super) trait Refreshed: Debug + Send + Sync {
    fn refresh(&self) -> Result<(), Refusal>;
    fn last_success(&self) -> Option<SystemTime>;
    fn last_error(&self) -> Option<Refusal>;
}

/// How the refreshes of one source are going, for a health check or a tenant's admin page.
///
/// ```no_run
/// # fn check(idp: samlproof::Idp) {
/// if let Some(error) = idp.refresher().and_then(|refresher| refresher.last_error()) {
///     eprintln!("{} runs on an old copy of its metadata: {error}", idp.key());
/// }
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct Refresher(pub(super) Arc<dyn Refreshed>);

impl Refresher {
    /// Refreshes at once, and waits for it. Logins go on meanwhile.
    ///
    /// # Errors
    ///
    /// If the download fails or is refused. The last good copy stays in use.
    pub fn refresh_now(&self) -> Result<(), Refusal> {
        self.0.refresh()
    }

    /// When the server last gave or confirmed the copy in use. `None` if that came from disk, and it has not yet.
    pub fn last_success(&self) -> Option<SystemTime> {
        self.0.last_success()
    }

    /// Why the latest refresh failed, if it did.
    pub fn last_error(&self) -> Option<Refusal> {
        self.0.last_error()
    }
}
