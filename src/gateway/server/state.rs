//! One running gateway: what it keeps from start to end, and the [`Service`] that a reload replaces.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use tokio::sync::watch;

use super::scheduling::Limit;
use crate::Settings;
use crate::gateway::config::{ServerSettings, Storage};
use crate::gateway::metrics::Metrics;
use crate::gateway::service::Service;
use crate::gateway::{Error, storage};
use crate::store::AnyStore;

/// Far more than the client of the back channel lets wait, so that a logout which calls nobody always gets a permit.
const MAX_CALLS: u32 = 4096;

pub(super) struct State {
    /// Locked during a reload, so that the one which reads the file last also takes effect last.
    settings_file: Mutex<PathBuf>,
    storage: Storage,
    service: RwLock<Arc<Service>>,
    pub(super) store: AnyStore,
    pub(super) metrics: Arc<Metrics>,
    pub(super) limits: ServerSettings,
    pub(super) connections: Limit,
    pub(super) logins: Limit,
    /// The requests that may call an IdP, whether they hold a permit for logins or not.
    pub(super) calls: Limit,
    pub(super) draining: watch::Sender<bool>,
}

impl State {
    pub(super) fn open(settings_file: &Path) -> Result<Self, Error> {
        let settings = Settings::from_file(settings_file)?;
        let gateway = settings.gateway()?;
        let storage = settings.gateway_storage()?;
        let store = storage::open(&storage)?;
        let metrics = Arc::default();
        let limits = gateway.server;
        let service = Service::new(settings, gateway, &store, &storage::secrets(&storage, &store)?, &metrics)?;
        Ok(Self {
            settings_file: Mutex::new(settings_file.into()),
            service: RwLock::new(Arc::new(service)),
            connections: Limit::new(limits.max_connections),
            logins: Limit::new(limits.max_concurrent_logins),
            calls: Limit::new(MAX_CALLS),
            draining: watch::Sender::new(false),
            storage,
            store,
            metrics,
            limits,
        })
    }

    pub(super) fn service(&self) -> Arc<Service> {
        self.service.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(super) fn is_draining(&self) -> bool {
        *self.draining.borrow()
    }

    /// Reads the settings again, and keeps the old ones if the new are bad. This blocks.
    pub(super) fn reload(&self) {
        let file = self.settings_file.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = self.read_again(&file).map(|service| {
            std::mem::replace(&mut *self.service.write().unwrap_or_else(PoisonError::into_inner), Arc::new(service))
        });
        self.metrics.count_reload(outcome.is_ok());
        match outcome {
            Ok(_) => tracing::info!("settings reloaded"),
            Err(error) => tracing::error!(cause = %error, "settings not reloaded; the old ones stay"),
        }
    }

    fn read_again(&self, file: &Path) -> Result<Service, Error> {
        let settings = Settings::from_file(file)?;
        let gateway = settings.gateway()?;
        let read = settings.gateway_storage()?;
        if gateway.server != self.limits
            || (&read.data_dir, &read.store) != (&self.storage.data_dir, &self.storage.store)
        {
            tracing::warn!("the listeners, their limits, dataDir and store change only at a restart");
        }
        let mut storage = self.storage.clone();
        storage.cookie_secrets = read.cookie_secrets;
        Service::new(settings, gateway, &self.store, &storage::secrets(&storage, &self.store)?, &self.metrics)
    }
}
