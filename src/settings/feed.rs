//! What connects an [`Idp`](super::Idp) to the metadata that keeps it current.

use std::fmt::Debug;
use std::sync::Arc;

use super::idp::IdpFields;

/// Neither method waits for the network.
pub(crate) trait Feed: Debug + Send + Sync {
    /// The IdP as the last good copy describes it, where that replaces the one at hand.
    fn latest(&self) -> Option<Arc<IdpFields>> {
        None
    }

    /// Asks for a refresh soon, because the IdP may have a new key.
    fn refresh_soon(&self);

    #[cfg(feature = "fetch")]
    fn refresher(self: Arc<Self>) -> crate::fetch::Refresher;
}
