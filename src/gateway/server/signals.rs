//! What the operator's signals ask for. Elsewhere than on Unix there is only Ctrl-C.

use std::io;

#[cfg(unix)]
use tokio::signal::unix::{self, SignalKind, signal};

#[derive(PartialEq, Eq)]
pub(super) enum Signal {
    #[cfg_attr(not(unix), allow(dead_code))]
    Reload,
    Stop,
}

#[cfg(unix)]
pub(super) struct Signals {
    hangup: unix::Signal,
    interrupt: unix::Signal,
    terminate: unix::Signal,
}

#[cfg(unix)]
impl Signals {
    /// Takes the signals over. A reload that is asked for during `start` is done afterwards, and a stop ends the process.
    pub(super) fn around<T>(start: impl FnOnce() -> T) -> io::Result<(Self, T)> {
        let hangup = signal(SignalKind::hangup())?;
        let started = start();
        Ok((
            Self { hangup, interrupt: signal(SignalKind::interrupt())?, terminate: signal(SignalKind::terminate())? },
            started,
        ))
    }

    pub(super) async fn next(&mut self) -> Signal {
        tokio::select! {
            _ = self.hangup.recv() => Signal::Reload,
            _ = self.interrupt.recv() => Signal::Stop,
            _ = self.terminate.recv() => Signal::Stop,
        }
    }
}

#[cfg(not(unix))]
pub(super) struct Signals;

#[cfg(not(unix))]
impl Signals {
    pub(super) fn around<T>(start: impl FnOnce() -> T) -> io::Result<(Self, T)> {
        Ok((Self, start()))
    }

    pub(super) async fn next(&mut self) -> Signal {
        let _ = tokio::signal::ctrl_c().await;
        Signal::Stop
    }
}
