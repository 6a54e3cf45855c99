//! Costly work that anyone can ask for. It is done a few at a time, and on threads that answer no checks.
//!
//! The work goes on if the client hangs up, so a logout is never left half done.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::state::State;
use crate::base::refusal::Code;
use crate::gateway::check::unavailable;
use crate::web::Reply;

/// How long a login waits for a permit.
const QUEUE_TIMEOUT: Duration = Duration::from_secs(5);
/// How long work keeps its permit while it waits for I/O. A healthy store answers sooner, so its answer is read at once.
const PERMIT_GRACE: Duration = Duration::from_millis(50);

/// A bound on how many things go on at once.
#[derive(Clone)]
pub(super) struct Limit {
    permits: Arc<Semaphore>,
    size: u32,
}

impl Limit {
    pub(super) fn new(size: u32) -> Self {
        Self { permits: Arc::new(Semaphore::new(size as usize)), size }
    }

    pub(super) async fn acquire(&self) -> Option<OwnedSemaphorePermit> {
        self.permits.clone().acquire_owned().await.ok()
    }

    pub(super) fn in_use(&self) -> u64 {
        u64::from(self.size).saturating_sub(self.permits.available_permits() as u64)
    }

    pub(super) async fn wait_until_unused(&self) {
        let _ = self.permits.acquire_many(self.size).await;
    }
}

/// Runs `work` on a thread for blocking work, once one of the permits for logins is free.
pub(super) async fn run_blocking(state: &State, work: impl FnOnce() -> Reply + Send + 'static) -> Reply {
    let Ok(Some(permit)) = timeout(QUEUE_TIMEOUT, state.logins.acquire()).await else {
        return busy(state);
    };
    let done = spawn_blocking(move || {
        let _permit = permit;
        work()
    });
    done.await.unwrap_or_else(|_| unavailable())
}

/// Like [`run_blocking`], for work that may call an IdP. It releases its permit while it waits, so an IdP that hangs
/// keeps nobody else out.
pub(super) async fn run_releasing_permit(state: &State, work: impl Future<Output = Reply> + Send + 'static) -> Reply {
    let admitted = async { (state.calls.acquire().await, state.logins.acquire().await) };
    let Ok((Some(call_permit), Some(permit))) = timeout(QUEUE_TIMEOUT, admitted).await else {
        return busy(state);
    };
    let limit = state.logins.clone();
    let done = tokio::spawn(async move {
        let _call_permit = call_permit;
        drive(work, permit, &limit).await
    });
    done.await.ok().flatten().unwrap_or_else(unavailable)
}

/// Polls `work` on threads for blocking work, holding a permit for each poll.
async fn drive(
    work: impl Future<Output = Reply> + Send + 'static,
    mut permit: OwnedSemaphorePermit,
    limit: &Limit,
) -> Option<Reply> {
    let mut work = Box::pin(work);
    let notifier = Arc::new(Notifier(Notify::new()));
    loop {
        let waker = Waker::from(notifier.clone());
        let step = spawn_blocking(move || (work.as_mut().poll(&mut Context::from_waker(&waker)), work));
        work = match step.await.ok()? {
            (Poll::Ready(reply), _) => return Some(reply),
            (Poll::Pending, rest) => rest,
        };
        let mut woken = pin!(notifier.0.notified());
        if timeout(PERMIT_GRACE, woken.as_mut()).await.is_err() {
            drop(permit);
            woken.await;
            permit = limit.acquire().await?;
        }
    }
}

/// A waker that another task can wait for.
struct Notifier(Notify);

impl Wake for Notifier {
    fn wake(self: Arc<Self>) {
        self.0.notify_one();
    }
}

fn busy(state: &State) -> Reply {
    tracing::warn!(code = Code::Busy.as_str(), hint = Code::Busy.hint(), "SAML request refused");
    state.metrics.count_failure(Code::Busy.as_str());
    unavailable()
}
