//! Costly work that anyone can ask for. It runs on threads that answer no ordinary checks, and on half the cores.
//!
//! The work goes on if the client hangs up, so a logout is never left half done.

use std::num::NonZero;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use tokio::runtime::Handle;
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::waiting_room::{Seat, WaitingRoom};
use crate::web::Reply;

/// How long work waits for its permits.
const QUEUE_TIMEOUT: Duration = Duration::from_secs(5);
/// How long work keeps its permit while it waits for I/O. A healthy store answers sooner, so its answer is read at once.
const PERMIT_GRACE: Duration = Duration::from_millis(50);
/// Work that has had a core for this long is taken to be waiting for a PKCS#11 token, and gives the core up.
const CORE_GRACE: Duration = Duration::from_secs(1);
/// The most bytes of all bodies together, unless one alone may be larger.
const BODY_BYTES: usize = 64 << 20;
/// Bodies above each of these sizes queue among themselves first, so that a smaller one never waits behind many.
const SIZE_CLASSES: [usize; 2] = [HUGE_BYTES, 64 << 10];
pub(super) const HUGE_BYTES: usize = 512 << 10;
/// Far more than the client of the back channel lets wait, so that a logout which calls nobody always gets a permit.
const MAX_CALLS: u32 = 4096;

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

pub(super) struct Scheduler {
    /// Every request that is no check, from its head to its answer. They get half the connections.
    pub(super) requests: WaitingRoom,
    size_classes: [Limit; SIZE_CLASSES.len()],
    logins: Limit,
    cores: Limit,
    /// The requests that may call an IdP, whether they hold a permit for logins or not.
    calls: Limit,
    /// The checks of large sessions, which get a quarter of the connections, and cores of their own.
    large_checks: WaitingRoom,
    large_check_cores: Limit,
}

/// What a request to the SAML routes needs.
pub(super) struct Demand {
    pub(super) body_bytes: usize,
    /// Such work releases its permit for logins while it waits, so an IdP that hangs keeps nobody else out.
    pub(super) may_call_idp: bool,
    /// Its [turn among the huge bodies](Scheduler::huge_turn), if it has that already.
    pub(super) turn: Option<OwnedSemaphorePermit>,
}

impl Scheduler {
    pub(super) fn new(connections: u32, concurrent_logins: u32, body_limit: usize) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let part = |parts: usize| Limit::new((cores / parts).max(1).try_into().unwrap_or(1));
        let seats = |parts: u32| (connections / parts).max(1) as usize;
        Self {
            requests: WaitingRoom::new(seats(2), BODY_BYTES.max(body_limit.saturating_mul(2))),
            size_classes: [Limit::new(1), part(4)],
            logins: Limit::new(concurrent_logins),
            cores: part(2),
            calls: Limit::new(MAX_CALLS),
            large_checks: WaitingRoom::new(seats(4), 0),
            large_check_cores: part(4),
        }
    }

    /// Runs `work` when its turn has come. `None` if that takes too long, or its seat is needed.
    pub(super) async fn run(
        &self,
        seat: &Seat,
        demand: Demand,
        work: impl Future<Output = Reply> + Send + 'static,
    ) -> Option<Reply> {
        let class = SIZE_CLASSES.iter().zip(&self.size_classes).find(|(size, _)| demand.body_bytes > **size);
        let class = class.filter(|_| demand.turn.is_none());
        let admitted = async {
            let mut held = Vec::from_iter(demand.turn);
            for limit in class.map(|(_, limit)| limit).into_iter().chain(demand.may_call_idp.then_some(&self.calls)) {
                held.push(limit.acquire().await?);
            }
            Some((held, self.logins.acquire().await?, self.cores.acquire().await?))
        };
        let (held, login, core) = seat.unless_evicted(timeout(QUEUE_TIMEOUT, admitted)).await?.ok()??;
        seat.set_served(true);
        let again = demand.may_call_idp.then(|| (self.logins.clone(), self.cores.clone()));
        let done = tokio::spawn(async move {
            let _held = held;
            drive(work, login, core, again).await
        });
        let reply = done.await.ok()?;
        seat.set_served(false);
        reply
    }

    /// Waits for the turn of a body that has passed [`HUGE_BYTES`], so that the rest stays with its sender until then.
    pub(super) async fn huge_turn(&self) -> Option<OwnedSemaphorePermit> {
        timeout(QUEUE_TIMEOUT, self.size_classes.first()?.acquire()).await.ok().flatten()
    }

    /// Runs the check of a large session when its turn has come.
    pub(super) async fn run_large_check(&self, check: impl Future<Output = Reply> + Send + 'static) -> Option<Reply> {
        let seat = self.large_checks.enter();
        let core = seat.unless_evicted(timeout(QUEUE_TIMEOUT, self.large_check_cores.acquire())).await?.ok()??;
        let runtime = Handle::current();
        let done = spawn_blocking(move || {
            let _core = core;
            runtime.block_on(check)
        });
        done.await.ok()
    }

    pub(super) async fn wait_until_idle(&self) {
        self.calls.wait_until_unused().await;
        self.logins.wait_until_unused().await;
    }
}

/// Polls `work` on threads for blocking work. Its first poll, which reads the message, has a core.
///
/// With `again`, it releases its permit while it waits, and then queues for both again: an IdP's answer is to be read.
async fn drive(
    work: impl Future<Output = Reply> + Send + 'static,
    mut login: OwnedSemaphorePermit,
    core: OwnedSemaphorePermit,
    again: Option<(Limit, Limit)>,
) -> Option<Reply> {
    let mut work = Box::pin(work);
    let mut core = Some(core);
    let notifier = Arc::new(Notifier(Notify::new()));
    loop {
        let waker = Waker::from(notifier.clone());
        let mut step = spawn_blocking(move || (work.as_mut().poll(&mut Context::from_waker(&waker)), work));
        let in_time = timeout(CORE_GRACE, &mut step).await;
        drop(core.take());
        let step = match in_time {
            Ok(step) => step,
            Err(_) => step.await,
        };
        work = match step.ok()? {
            (Poll::Ready(reply), _) => return Some(reply),
            (Poll::Pending, rest) => rest,
        };
        let mut woken = pin!(notifier.0.notified());
        let Some((logins, cores)) = &again else {
            woken.await;
            continue;
        };
        if timeout(PERMIT_GRACE, woken.as_mut()).await.is_err() {
            drop(login);
            woken.await;
            login = logins.acquire().await?;
            core = cores.acquire().await;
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
