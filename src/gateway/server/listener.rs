//! Serves HTTP/1.1 on a socket, with a limit on connections and no patience for slow clients.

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
use tokio::sync::watch;
use tokio::time::{Instant, sleep, sleep_until};

use super::scheduling::Limit;
use super::waiting_room::WaitingRoom;
use crate::web::Reply;

/// The most bytes of a request's line and headers.
const HEAD_BYTES: usize = 128 << 10;
const MAX_HEADERS: usize = 1024;
/// The pause after a failure to accept, which is mostly for want of file descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_millis(250);

#[derive(Clone)]
pub(super) struct ListenerOptions {
    /// Connections past it wait in the system's queue.
    pub(super) connections: Limit,
    /// With this, the oldest connection is closed to make room.
    pub(super) seats: Option<WaitingRoom>,
    /// How long a client has to take one answer and send the head of its next request.
    pub(super) client_timeout: Duration,
    /// Turns true when no new request is to be taken.
    pub(super) stop: watch::Receiver<bool>,
}

/// Returns, and closes the socket, once it is told to stop. Open connections then finish their requests.
pub(super) async fn serve<F, R>(socket: TcpListener, options: ListenerOptions, answer: F)
where
    F: Fn(Request<Incoming>) -> R + Clone + Send + Sync + 'static,
    R: Future<Output = Reply> + Send + 'static,
{
    let accepting = async {
        loop {
            match socket.accept().await {
                Ok((stream, _)) => {
                    let seat = options.seats.as_ref().map(WaitingRoom::enter);
                    let permit = options.connections.acquire().await;
                    let options = options.clone();
                    let answer = answer.clone();
                    tokio::spawn(async move {
                        let serving = serve_connection(stream, options, answer);
                        match seat {
                            Some(seat) => _ = seat.unless_evicted(serving).await,
                            None => serving.await,
                        }
                        drop(permit);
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
        () = stopped(options.stop.clone()) => {}
    }
}

async fn serve_connection<F, R>(stream: TcpStream, options: ListenerOptions, answer: F)
where
    F: Fn(Request<Incoming>) -> R,
    R: Future<Output = Reply>,
{
    let _ = stream.set_nodelay(true);
    // Since when we have been waiting for the client, or `None` while we work on its request. One clock covers
    // a slow head, a slow reader and an idle connection.
    let waiting = Arc::new(Mutex::new(Some(Instant::now())));
    let set = |waiting: &Mutex<_>, since| *waiting.lock().unwrap_or_else(PoisonError::into_inner) = since;
    let service = service_fn(|request| {
        set(&waiting, None);
        let reply = answer(request);
        let waiting = waiting.clone();
        async move {
            let reply = reply.await;
            set(&waiting, Some(Instant::now()));
            Ok::<_, Infallible>(reply)
        }
    });
    let mut http = http1::Builder::new();
    http.title_case_headers(true).max_buf_size(HEAD_BYTES).max_headers(MAX_HEADERS).header_read_timeout(None);
    let mut connection = pin!(http.serve_connection(TokioIo::new(stream), service));
    let mut too_slow = pin!(async {
        loop {
            let since = *waiting.lock().unwrap_or_else(PoisonError::into_inner);
            let deadline = since.unwrap_or_else(Instant::now) + options.client_timeout;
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
        () = stopped(options.stop.clone()) => connection.as_mut().graceful_shutdown(),
    }
    tokio::select! {
        _ = connection => {}
        () = too_slow => {}
    }
}

async fn stopped(mut stop: watch::Receiver<bool>) {
    let _ = stop.wait_for(|stop| *stop).await;
}
