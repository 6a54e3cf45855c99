//! The sessions that are costly to read. An IdP chooses their size, so their checks must not hold up the others.

use std::collections::HashSet;
use std::sync::{PoisonError, RwLock};

/// About 800 groups.
const LARGE_BYTES: usize = 32 << 10;
/// Past this, all are forgotten, and found again at their next check.
const MAX_KNOWN: usize = 16_384;

/// Their IDs.
#[derive(Default)]
pub(in crate::gateway) struct LargeSessions(RwLock<HashSet<String>>);

impl LargeSessions {
    /// The record of the session `id` has been read.
    pub(in crate::gateway) fn note(&self, id: &str, bytes: usize) {
        if bytes > LARGE_BYTES && !self.has(|| Some(id)) {
            let mut known = self.0.write().unwrap_or_else(PoisonError::into_inner);
            if known.len() >= MAX_KNOWN {
                known.clear();
            }
            known.insert(id.into());
        }
    }

    /// `id` is not called while there are none.
    pub(in crate::gateway) fn has<'a>(&self, id: impl FnOnce() -> Option<&'a str>) -> bool {
        let known = self.0.read().unwrap_or_else(PoisonError::into_inner);
        !known.is_empty() && id().is_some_and(|id| known.contains(id))
    }
}
