//! How much of a [`MemoryStore`](super::MemoryStore) each IdP takes.

use std::collections::HashMap;
use std::sync::Arc;

use crate::store::{StoreError, over_quota};

#[derive(Clone, Copy, Debug)]
pub(super) struct Limits {
    pub(super) per_idp: usize,
    pub(super) total: usize,
}

/// The count of one kind of record. Records that name no IdP count as those of one.
#[derive(Default)]
pub(super) struct Quota {
    total: usize,
    by_idp: HashMap<Arc<str>, usize>,
}

/// What one record takes.
pub(super) struct Charge {
    pub(super) idp: Arc<str>,
    pub(super) units: usize,
}

impl Quota {
    pub(super) fn check(&self, idp: Option<&str>, units: usize, limits: Limits, kind: &str) -> Result<(), StoreError> {
        let full = |most| StoreError::new(format!("the in-memory store is full, with {most} live {kind}"));
        if self.by_idp.get(idp.unwrap_or_default()).unwrap_or(&0) + units > limits.per_idp {
            return Err(idp.map_or_else(|| full(limits.per_idp), |idp| over_quota(idp, kind, limits.per_idp)));
        }
        if self.total + units > limits.total { Err(full(limits.total)) } else { Ok(()) }
    }

    pub(super) fn charge(&mut self, idp: Option<&str>, units: usize) -> Charge {
        let idp = idp.unwrap_or_default();
        let idp = self.by_idp.get_key_value(idp).map_or_else(|| idp.into(), |(known, _)| known.clone());
        *self.by_idp.entry(idp.clone()).or_default() += units;
        self.total += units;
        Charge { idp, units }
    }

    pub(super) fn release(&mut self, charge: &Charge) {
        self.total -= charge.units;
        if let Some(taken) = self.by_idp.get_mut(&charge.idp) {
            *taken -= charge.units;
            if *taken == 0 {
                self.by_idp.remove(&charge.idp);
            }
        }
    }
}
