//! Serves HTTP/1.1 on a socket, with a cap on connections and no patience for slow clients.

use std::convert::Infallible;
use std::pin::pin;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use http::Request;
use hyper::body::Incoming;
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, watch};
use tokio::time::{Instant, sleep, sleep_until};

use crate::web::Reply;

/// The most bytes of a request's line and headers.
const HEAD_BYTES: usize = 128 << 10;
/// The pause after a failure to accept, which is mostly for want of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(250);

/// A bound on how many things go on at once.
#[derive(Clone)]
pub(super) struct Cap {
    places: Arc<Semaphore>,
    size: u32,
}

impl Cap {
    pub(super) fn new(size: u32) -> Self {
        Self { places: Arc::new(Semaphore::new(size as usize)), size }
    }

    pub(super) async fn enter(&self) -> Option<OwnedSemaphorePermit> {
        self.places.clone().acquire_owned().await.ok()
    }

    pub(super) fn in_use(&self) -> u64 {
        u64::from(self.size).saturating_sub(self.places.available_permits() as u64)
    }

    pub(super) async fn emptied(&self) {
        let _ = self.places.acquire_many(self.size).await;
    }
}

#[derive(Clone)]
pub(super) struct Terms {
    /// Connections past it wait in the system's queue.
    pub(super) connections: Cap,
    /// How long a client has to take one answer and send the head of its next request.
    pub(super) client_timeout: Duration,
    /// Turns true when no new request is to be taken.
    pub(super) stop: watch::Receiver<bool>,
}

/// Returns, and closes the socket, once it is told to stop. Open connections then finish their requests.
pub(super) async fn serve<F, R>(socket: TcpListener, terms: Terms, answer: F)
where
    F: Fn(Request<Incoming>) -> R + Clone + Send + Sync + 'static,
    R: Future<Output = Reply> + Send + 'static,
{
    let accepting = async {
        loop {
            match socket.accept().await {
                Ok((stream, _)) => {
                    let (place, terms, answer) = (terms.connections.enter().await, terms.clone(), answer.clone());
                    tokio::spawn(async move {
                        converse(stream, terms, answer).await;
                        drop(place);
                    });
                }
                Err(error) => {
                    tracing::error!(cause = %error, "a connection was not accepted");
                    sleep(ACCEPT_PAUSE).await;
                }
            }
        }
    };
    tokio::select! {
        () = accepting => {}
        () = stopped(terms.stop.clone()) => {}
    }
}

async fn converse<F, R>(stream: TcpStream, terms: Terms, answer: F)
where
    F: Fn(Request<Incoming>) -> R,
    R: Future<Output = Reply>,
{
    let _ = stream.set_nodelay(true);
    // Since when it is the client's turn. One clock covers a slow head, a slow reader and an idle connection.
    let waiting = Arc::new(Mutex::new(Some(Instant::now())));
    let set = |waiting: &Mutex<_>, since| *waiting.lock().unwrap_or_else(PoisonError::into_inner) = since;
    let service = service_fn(|request| {
        set(&waiting, None);
        let (reply, waiting) = (answer(request), waiting.clone());
        async move {
            let reply = reply.await;
            set(&waiting, Some(Instant::now()));
            Ok::<_, Infallible>(reply)
        }
    });
    let mut http = http1::Builder::new();
    http.title_case_headers(true).max_buf_size(HEAD_BYTES).header_read_timeout(None);
    let mut connection = pin!(http.serve_connection(TokioIo::new(stream), service));
    let mut too_slow = pin!(async {
        loop {
            let since = *waiting.lock().unwrap_or_else(PoisonError::into_inner);
            let deadline = since.unwrap_or_else(Instant::now) + terms.client_timeout;
            if deadline <= Instant::now() {
                break;
            }
            sleep_until(deadline).await;
        }
    });
    tokio::select! {
        biased;
        _ = &mut connection => return,
        () = &mut too_slow => return,
        () = stopped(terms.stop.clone()) => connection.as_mut().graceful_shutdown(),
    }
    tokio::select! {
        _ = connection => {}
        () = too_slow => {}
    }
}

async fn stopped(mut stop: watch::Receiver<bool>) {
    let _ = stop.wait_for(|stop| *stop).await;
}
