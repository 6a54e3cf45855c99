//! A TCP relay on loopback that can fall silent, and can be pointed at another server like a floating address.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU16, Ordering};

use tokio::io::copy_bidirectional;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

use super::server::free_port;

/// It ends when this is dropped.
pub struct Relay {
    pub port: u16,
    target: Arc<AtomicU16>,
    silent: Arc<AtomicBool>,
    silence: watch::Sender<()>,
    _running: tokio::sync::oneshot::Sender<()>,
}

impl Relay {
    pub fn to(target: u16) -> Self {
        let (port, (running, dropped)) = (free_port(), tokio::sync::oneshot::channel());
        let (target, silent, silence) = (Arc::new(AtomicU16::new(target)), Arc::default(), watch::Sender::new(()));
        let relay = Self { port, target, silent, silence, _running: running };
        let (target, silent, silence) = (relay.target.clone(), relay.silent.clone(), relay.silence.clone());
        let listener = std::net::TcpListener::bind(("127.0.0.1", port)).unwrap();
        listener.set_nonblocking(true).unwrap();
        let accept = async move {
            let listener = TcpListener::from_std(listener).unwrap();
            while let Ok((near, _)) = listener.accept().await {
                let silenced = silence.subscribe();
                let target = (!silent.load(Ordering::SeqCst)).then(|| target.load(Ordering::SeqCst));
                tokio::spawn(pass(near, target, silenced));
            }
        };
        std::thread::spawn(move || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
            runtime.spawn(accept);
            let _ = runtime.block_on(dropped);
        });
        relay
    }

    /// From here on, open and new connections carry nothing, not even a reset. None of them ever recovers.
    pub fn fall_silent(&self) {
        self.silent.store(true, Ordering::SeqCst);
        self.silence.send_replace(());
    }

    /// New connections lead to `target`.
    pub fn lead_to(&self, target: u16) {
        self.target.store(target, Ordering::SeqCst);
        self.silent.store(false, Ordering::SeqCst);
    }
}

async fn pass(mut near: TcpStream, target: Option<u16>, mut silenced: watch::Receiver<()>) {
    let Some(target) = target else { return std::future::pending().await };
    let Ok(mut far) = TcpStream::connect(("127.0.0.1", target)).await else { return };
    let _ = (near.set_nodelay(true), far.set_nodelay(true));
    tokio::select! {
        biased;
        _ = silenced.changed() => std::future::pending().await,
        _ = copy_bidirectional(&mut near, &mut far) => (),
    }
}
