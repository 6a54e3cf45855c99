//! One running gateway: what it keeps from start to end, and the [`Service`] that a reload replaces.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, PoisonError, RwLock, Weak};

use super::descriptors;
use super::loader::Loader;
use super::scheduling::{Limit, Scheduler};
use crate::gateway::Error;
use crate::gateway::config::ServerSettings;
use crate::gateway::service::{Lasting, Service};

pub(super) struct State {
    service: RwLock<Arc<Service>>,
    pub(super) lasting: Arc<Lasting>,
    pub(super) limits: ServerSettings,
    pub(super) connections: Limit,
    pub(super) scheduler: Scheduler,
    /// Held while the SP's key is tried, so that a token which hangs takes one thread.
    pub(super) key_probe: Limit,
    pub(super) is_draining: AtomicBool,
    is_reload_due: AtomicBool,
    /// Wakes the one thread that loads. Whatever is asked for while that works is done once afterwards.
    wake: SyncSender<()>,
}

impl State {
    pub(super) fn open(settings_file: &Path) -> Result<Arc<Self>, Error> {
        let (wake, woken) = sync_channel(1);
        let on_arrival = wake.clone();
        let (loader, service) = Loader::open(settings_file, Arc::new(move || _ = on_arrival.try_send(())))?;
        let limits = loader.limits;
        let connections = descriptors::room_for(limits.max_connections);
        let state = Arc::new(Self {
            lasting: loader.lasting.clone(),
            connections: Limit::new(connections),
            scheduler: Scheduler::new(connections, limits.max_concurrent_logins, service.saml.body_limit()),
            service: RwLock::new(Arc::new(service)),
            key_probe: Limit::new(1),
            is_draining: false.into(),
            is_reload_due: false.into(),
            limits,
            wake,
        });
        let own = Arc::downgrade(&state);
        let thread = std::thread::Builder::new().name("samlproof-load".into());
        let started = thread.spawn(move || keep_loading(loader, &own, &woken));
        started.map(|_| state).map_err(|error| Error::unusable("gateway", format_args!("cannot start: {error}")))
    }

    pub(super) fn service(&self) -> Arc<Service> {
        self.service.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Has the settings read again. The old ones stay if the new are bad.
    pub(super) fn reload_soon(&self) {
        self.is_reload_due.store(true, Ordering::SeqCst);
        _ = self.wake.try_send(());
    }

    fn replace(&self, service: Service) {
        // The old one is freed after the lock is.
        let _old =
            std::mem::replace(&mut *self.service.write().unwrap_or_else(PoisonError::into_inner), Arc::new(service));
    }
}

impl Drop for State {
    /// The thread that loads then finds that it is of no more use.
    fn drop(&mut self) {
        _ = self.wake.try_send(());
    }
}

fn keep_loading(mut loader: Loader, state: &Weak<State>, woken: &Receiver<()>) {
    while let Some(state) = woken.recv().ok().and_then(|()| state.upgrade()) {
        if state.is_reload_due.swap(false, Ordering::SeqCst) {
            let outcome = loader.reload().map(|service| state.replace(service));
            match &outcome {
                Ok(()) => tracing::info!("settings reloaded"),
                Err(error) => tracing::error!(cause = %error, "settings not reloaded; the old ones stay"),
            }
            state.lasting.metrics.count_reload(outcome.is_ok());
            if outcome.is_ok() {
                continue;
            }
        }
        match loader.refresh() {
            Some(Ok(service)) => state.replace(service),
            Some(Err(error)) => tracing::error!(cause = %error, "metadata that has arrived is not used"),
            None => {}
        }
    }
}
