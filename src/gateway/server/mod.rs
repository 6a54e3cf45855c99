//! The process: its sockets, its signals and its end.

mod admin;
mod body;
mod descriptors;
mod listener;
mod loader;
pub(super) mod routes;
mod scheduling;
mod signals;
mod state;
mod waiting_room;

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::{fmt, io};

use tokio::net::{TcpListener, TcpSocket};
use tokio::runtime::Runtime;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use self::listener::ListenerOptions;
use self::scheduling::Limit;
use self::signals::{Signal, Signals};
use self::state::State;
use self::waiting_room::WaitingRoom;
use super::Error;

const BACKLOG: u32 = 4096;
const ADMIN_CONNECTIONS: u32 = 32;

/// A gateway whose sockets are bound. Clients wait in their queues until [`run`](Self::run) is called.
///
/// It has a runtime of its own and takes over SIGHUP, SIGINT and SIGTERM, so use it from `main`, outside async code.
pub struct Server {
    state: Arc<State>,
    public: (TcpListener, SocketAddr),
    admin: (TcpListener, SocketAddr),
    signals: Signals,
    runtime: Runtime,
}

impl Server {
    /// Loads the settings, opens the store and binds both listeners. It raises the limit on open files if need be.
    ///
    /// # Errors
    ///
    /// If the settings do not load, no IdP's metadata does, or the data folder, the store's URL or an address cannot be used.
    pub fn bind(settings_file: impl AsRef<Path>) -> Result<Self, Error> {
        let failed = |error: io::Error| Error::unusable("gateway", format_args!("cannot start: {error}"));
        let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build().map_err(failed)?;
        let _context = runtime.enter();
        let (signals, state) = Signals::around(|| State::open(settings_file.as_ref())).map_err(failed)?;
        let state = state?;
        let public = bind("gateway.listen", state.limits.listen)?;
        let admin = bind("gateway.adminListen", state.limits.admin_listen)?;
        Ok(Self { state, public, admin, signals, runtime })
    }

    /// Where it takes the proxy's requests.
    pub fn address(&self) -> SocketAddr {
        self.public.1
    }

    /// Where it serves health and metrics.
    pub fn admin_address(&self) -> SocketAddr {
        self.admin.1
    }

    /// Serves until SIGTERM or SIGINT, and then lets running requests finish. SIGHUP reloads the settings.
    pub fn run(self) {
        let Self { state, public, admin, mut signals, runtime } = self;
        tracing::info!(listen = %public.1, admin = %admin.1, version = env!("CARGO_PKG_VERSION"), "gateway started");
        let client_timeout = state.limits.client_timeout;
        let (close, stop) = watch::channel(false);
        let options = ListenerOptions { connections: state.connections.clone(), seats: None, client_timeout, stop };
        let shared = state.clone();
        let accepting = runtime.spawn(listener::serve(public.0, options, move |request| {
            let state = shared.clone();
            async move { routes::answer(&state, request).await }
        }));
        // It answers to the very end, so that a load balancer sees the drain.
        let (_never, stop) = watch::channel(false);
        let seats = Some(WaitingRoom::new(ADMIN_CONNECTIONS as usize, 0));
        let options = ListenerOptions { connections: Limit::new(ADMIN_CONNECTIONS), seats, client_timeout, stop };
        let shared = state.clone();
        runtime.spawn(listener::serve(admin.0, options, move |request| {
            let state = shared.clone();
            let path = request.uri().path().to_owned();
            async move { admin::answer(&state, &path).await }
        }));

        runtime.block_on(async {
            while signals.next().await == Signal::Reload {
                state.reload_soon();
            }
            state.is_draining.store(true, Ordering::Relaxed);
            sleep(state.limits.drain_delay).await;
            close.send_replace(true);
            let _ = accepting.await;
            tracing::info!(connections = state.connections.in_use(), "gateway draining");
            let drained = timeout(state.limits.drain_timeout, async {
                state.connections.wait_until_unused().await;
                state.scheduler.wait_until_idle().await;
            });
            tracing::info!(drained = drained.await.is_ok(), "gateway stopped");
        });
        runtime.shutdown_background();
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Server").field("address", &self.address()).finish_non_exhaustive()
    }
}

fn bind(key: &'static str, address: SocketAddr) -> Result<(TcpListener, SocketAddr), Error> {
    let bound = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // A restart need not wait for the old connections to time out. On Windows this would share the port.
        socket.set_reuseaddr(cfg!(unix))?;
        socket.bind(address)?;
        let listener = socket.listen(BACKLOG)?;
        listener.local_addr().map(|address| (listener, address))
    };
    bound().map_err(|error| Error::unusable(key, format_args!("cannot listen on {address}: {error}")))
}
