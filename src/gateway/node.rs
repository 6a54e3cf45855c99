//! One running gateway: what it keeps from start to end, and the [`Service`] that a reload replaces.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, RwLock};

use tokio::sync::watch;

use super::listener::Cap;
use super::metrics::Metrics;
use super::service::Service;
use super::{Error, storage};
use crate::Settings;
use crate::settings::gateway::{ServerSettings, Storage};
use crate::store::AnyStore;

/// Far more than the client of the back channel lets wait, so that a logout which calls nobody always finds a place.
const MAX_CALLS: u32 = 4096;

pub(super) struct Node {
    /// Locked during a reload, so that the one which reads the file last also takes effect last.
    settings_file: Mutex<PathBuf>,
    storage: Storage,
    service: RwLock<Arc<Service>>,
    pub(super) store: AnyStore,
    pub(super) metrics: Arc<Metrics>,
    pub(super) limits: ServerSettings,
    pub(super) connections: Cap,
    pub(super) logins: Cap,
    /// The requests that may call an IdP, whether they have a turn or not.
    pub(super) calls: Cap,
    pub(super) draining: watch::Sender<bool>,
}

impl Node {
    pub(super) fn open(settings_file: &Path) -> Result<Self, Error> {
        let settings = Settings::from_file(settings_file)?;
        let (gateway, storage) = (settings.gateway()?, settings.gateway_storage()?);
        let (store, metrics, limits) = (storage::open(&storage)?, Arc::default(), gateway.server);
        let service = Service::new(settings, gateway, &store, &storage::secrets(&storage, &store)?, &metrics)?;
        Ok(Self {
            settings_file: Mutex::new(settings_file.into()),
            service: RwLock::new(Arc::new(service)),
            connections: Cap::new(limits.max_connections),
            logins: Cap::new(limits.max_concurrent_logins),
            calls: Cap::new(MAX_CALLS),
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
        let (gateway, read) = (settings.gateway()?, settings.gateway_storage()?);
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
