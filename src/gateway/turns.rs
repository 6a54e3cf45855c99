//! Costly work that anyone can ask for. It is done a few at a time, and on threads that answer no checks.
//!
//! The work goes on if the client hangs up, so a logout is never left half done.

use std::pin::pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use tokio::sync::{Notify, OwnedSemaphorePermit};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::listener::Cap;
use super::node::Node;
use super::pages;
use crate::web::Reply;

/// How long a login waits for its turn.
const QUEUE_TIMEOUT: Duration = Duration::from_secs(5);
/// How long work that waits keeps its turn. A sound store answers sooner, and so is never left waiting for us.
const PATIENCE: Duration = Duration::from_millis(50);

pub(super) async fn in_turn(node: &Node, work: impl FnOnce() -> Reply + Send + 'static) -> Reply {
    let Ok(Some(turn)) = timeout(QUEUE_TIMEOUT, node.logins.enter()).await else {
        return busy(node);
    };
    let done = spawn_blocking(move || {
        let _turn = turn;
        work()
    });
    done.await.unwrap_or_else(|_| pages::unavailable())
}

/// For work that may call an IdP. It gives up its turn while it waits, so an IdP that hangs keeps nobody else out.
pub(super) async fn by_turns(node: &Node, work: impl Future<Output = Reply> + Send + 'static) -> Reply {
    let admitted = async { (node.calls.enter().await, node.logins.enter().await) };
    let Ok((Some(place), Some(turn))) = timeout(QUEUE_TIMEOUT, admitted).await else {
        return busy(node);
    };
    let turns = node.logins.clone();
    let done = tokio::spawn(async move {
        let _place = place;
        drive(work, turn, &turns).await
    });
    done.await.ok().flatten().unwrap_or_else(pages::unavailable)
}

async fn drive(
    work: impl Future<Output = Reply> + Send + 'static,
    mut turn: OwnedSemaphorePermit,
    turns: &Cap,
) -> Option<Reply> {
    let (mut work, bell) = (Box::pin(work), Arc::new(Bell(Notify::new())));
    loop {
        let waker = Waker::from(bell.clone());
        let step = spawn_blocking(move || (work.as_mut().poll(&mut Context::from_waker(&waker)), work));
        work = match step.await.ok()? {
            (Poll::Ready(reply), _) => return Some(reply),
            (Poll::Pending, rest) => rest,
        };
        let mut rung = pin!(bell.0.notified());
        if timeout(PATIENCE, rung.as_mut()).await.is_err() {
            drop(turn);
            rung.await;
            turn = turns.enter().await?;
        }
    }
}

struct Bell(Notify);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.0.notify_one();
    }
}

fn busy(node: &Node) -> Reply {
    tracing::warn!(code = "busy", hint = "Add a node, or raise gateway.maxConcurrentLogins.", "SAML request refused");
    node.metrics.count_failure("busy");
    pages::unavailable()
}
