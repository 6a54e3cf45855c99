//! Runs each call on a thread of its own, so that no async runtime is needed, and none is held up.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::thread;

use futures_channel::oneshot;

use crate::base::refusal::{Code, Refusal};
use crate::fetch::lock;

/// How many calls may wait for one IdP. At a tenth of a second each, that is 640 logins a second.
const MAX_PER_IDP: usize = 64;
/// Once this many wait in all, an IdP gets only [`MAX_WHEN_CROWDED`], so that several which hang leave the others room.
const CROWDED: usize = 4 * MAX_PER_IDP;
const MAX_WHEN_CROWDED: usize = 4;
/// Each call holds two sockets, its own and the browser's. Together they stay under the usual limit of 1,024 open files,
/// and leave the gateway most of its connections.
const MAX_IN_ALL: usize = 6 * MAX_PER_IDP;

/// The number of calls that wait, by the IdP's key.
static WAITING: Mutex<BTreeMap<String, usize>> = Mutex::new(BTreeMap::new());

/// The right to make one call. Dropping it frees the slot.
struct Permit(String);

impl Permit {
    fn take(idp: &str) -> Result<Self, Refusal> {
        let mut waiting = lock(&WAITING);
        let own = waiting.get(idp).copied().unwrap_or_default();
        let all = waiting.values().sum::<usize>();
        let max_own = if all < CROWDED { MAX_PER_IDP } else { MAX_WHEN_CROWDED };
        if own >= max_own || all >= MAX_IN_ALL {
            return Err(too_many_calls(&format!("{own} calls that wait for this IdP, and {all} in all")));
        }
        waiting.insert(idp.into(), own + 1);
        Ok(Self(idp.into()))
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        let mut waiting = lock(&WAITING);
        if let Some((idp, count @ 2..)) = waiting.remove_entry(&self.0) {
            waiting.insert(idp, count - 1);
        }
    }
}

fn too_many_calls(received: &str) -> Refusal {
    Refusal::new(Code::BackChannelFailed, "room for another call", received).with_hint(
        "The IdP is slow to answer, or someone floods the SP. Lower idp.backChannel.timeout, and limit the rate of \
         requests to the assertion consumer service.",
    )
}

/// Waits for `call`, which has to end by itself. It runs to its end even if the future is dropped.
pub(super) async fn run<T: Send + 'static>(
    idp: &str,
    call: impl FnOnce() -> Result<T, Refusal> + Send + 'static,
) -> Result<T, Refusal> {
    let permit = Permit::take(idp)?;
    let (sender, receiver) = oneshot::channel();
    let work = move || {
        let outcome = call();
        drop(permit);
        // Nobody is left to tell if the future has been dropped.
        _ = sender.send(outcome);
    };
    let spawned = thread::Builder::new().name("saml-back-channel".into()).spawn(work);
    spawned.map_err(|error| too_many_calls(&format!("no thread: {error}")))?;
    // A panic in the HTTP client drops the sender, so the login does not wait for ever.
    receiver.await.unwrap_or_else(|_| Err(Refusal::new(Code::BackChannelFailed, "an answer", "a panic")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_idp_that_has_used_its_room_leaves_the_others_theirs() {
        let mut permits: Vec<_> = (0..MAX_PER_IDP).map(|_| Permit::take("slow").unwrap()).collect();
        assert!(Permit::take("slow").is_err() && Permit::take("other").is_ok());
        permits.pop();
        assert!(Permit::take("slow").is_ok());
        let crowd: Vec<_> = (0..CROWDED).filter_map(|number| Permit::take(&(number % 4).to_string()).ok()).collect();
        assert!(Permit::take("0").is_err() && Permit::take("other").is_ok());
        drop((permits, crowd));
        assert!(!lock(&WAITING).contains_key("slow"));
    }
}
