//! Spends a message in the replay store, so that it works only once (Profiles §4.1.4.5).

use crate::base::refusal::{Code, Refusal};
use crate::protocol::rules::Passed;
use crate::store::{AsyncReplayStore, Insertion, ReplayStore, StoreError};

/// Proof that the store has recorded a message which passed the rules, and had not seen it before.
pub(crate) struct FirstUse<C>(Passed<C>);

impl<C> FirstUse<C> {
    pub(crate) fn into_claims(self) -> C {
        self.0.into_claims()
    }
}

pub(crate) fn spend<C>(passed: Passed<C>, store: &(impl ReplayStore + ?Sized)) -> Result<FirstUse<C>, Refusal> {
    let Some(entry) = passed.entry() else { return Ok(FirstUse(passed)) };
    first_use(store.insert(entry), passed)
}

pub(crate) async fn spend_async<C>(
    passed: Passed<C>,
    store: &(impl AsyncReplayStore + ?Sized),
) -> Result<FirstUse<C>, Refusal> {
    let Some(entry) = passed.entry() else { return Ok(FirstUse(passed)) };
    let insertion = store.insert_async(entry).await;
    first_use(insertion, passed)
}

fn first_use<C>(insertion: Result<Insertion, StoreError>, passed: Passed<C>) -> Result<FirstUse<C>, Refusal> {
    match insertion? {
        Insertion::First => Ok(FirstUse(passed)),
        Insertion::Seen => Err(Refusal::new(Code::Replayed, "a new message", "one whose ID has been used")),
    }
}
