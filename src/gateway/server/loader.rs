//! Makes the [`Service`] from the settings: at the start, at a reload, and when an IdP's metadata arrives late.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::Settings;
use crate::gateway::allowance::Allowance;
use crate::gateway::config::{GatewaySettings, ServerSettings, Storage};
use crate::gateway::idps::download::{Downloads, OnArrival};
use crate::gateway::idps::ledger::Ledger;
use crate::gateway::idps::roster::Roster;
use crate::gateway::service::{Lasting, Service};
use crate::gateway::storage::Secrets;
use crate::gateway::{Error, storage};
use crate::settings::Problem;

pub(super) struct Loader {
    file: PathBuf,
    /// As they were at the start.
    storage: Storage,
    pub(super) limits: ServerSettings,
    pub(super) lasting: Arc<Lasting>,
    on_arrival: OnArrival,
    ledger: Ledger,
    /// The reading of the settings that is in use.
    current: Option<Reading>,
}

struct Reading {
    settings: Settings,
    gateway: GatewaySettings,
    secrets: Secrets,
    downloads: Downloads,
    logged: HashSet<Problem>,
}

impl Loader {
    /// Opens the store, and gives the first service. This blocks.
    pub(super) fn open(file: &Path, on_arrival: OnArrival) -> Result<(Self, Service), Error> {
        let (settings, gateway, storage) = read(file)?;
        let store = storage::open(&storage)?;
        let allowance = Allowance::new(store.quota_usage().0);
        let lasting =
            Arc::new(Lasting { store, allowance, metrics: Arc::default(), large_sessions: Default::default() });
        let ledger = Ledger::read(&storage.data_dir)?;
        let limits = gateway.server;
        let mut loader =
            Self { file: file.into(), storage: storage.clone(), limits, lasting, on_arrival, ledger, current: None };
        let service = loader.take(settings, gateway, &storage)?;
        Ok((loader, service))
    }

    /// Reads the settings again. If that fails, nothing has changed. This blocks.
    pub(super) fn reload(&mut self) -> Result<Service, Error> {
        let (settings, gateway, read) = read(&self.file)?;
        if gateway.server != self.limits
            || (&read.data_dir, &read.store) != (&self.storage.data_dir, &self.storage.store)
        {
            tracing::warn!("the listeners, their limits, dataDir and store change only at a restart");
        }
        let storage = Storage { cookie_secrets: read.cookie_secrets, ..self.storage.clone() };
        self.take(settings, gateway, &storage)
    }

    /// The service of the same settings, with the metadata that has arrived since.
    pub(super) fn refresh(&mut self) -> Option<Result<Service, Error>> {
        let mut reading = self.current.take()?;
        let service = self.build(&mut reading);
        self.current = Some(reading);
        Some(service)
    }

    fn take(&mut self, settings: Settings, gateway: GatewaySettings, storage: &Storage) -> Result<Service, Error> {
        let secrets = storage::secrets(storage, &self.lasting.store)?;
        let earlier = self.current.as_ref().map(|reading| reading.downloads.clone()).unwrap_or_default();
        let downloads = earlier.renewed(&gateway, &self.ledger, &self.on_arrival);
        let mut reading = Reading { settings, gateway, secrets, downloads, logged: HashSet::new() };
        let service = self.build(&mut reading)?;
        self.current = Some(reading);
        Ok(service)
    }

    fn build(&mut self, reading: &mut Reading) -> Result<Service, Error> {
        let Reading { settings, gateway, secrets, downloads, logged } = reading;
        let roster =
            Roster::new(settings, gateway, &self.ledger, |entry| downloads.idp(entry), downloads.federation(gateway))?;
        let warnings =
            settings.warnings().iter().chain(&gateway.warnings).chain(&gateway.notes).chain(&roster.warnings);
        for warning in warnings.filter(|warning| logged.insert(Problem::clone(warning))) {
            tracing::warn!(key = warning.key(), advice = warning.message(), "a setting deserves a look");
        }
        let problems = roster.left_out.iter().flat_map(|(_, why)| why.problems());
        for problem in problems.filter(|problem| logged.insert(Problem::clone(problem))) {
            tracing::error!(key = problem.key(), cause = problem.message(), "an IdP is left out");
        }
        let ledger = roster.ledger.clone();
        let service = Service::new(settings, gateway.clone(), roster, secrets, &self.lasting)?;
        ledger.write(&self.storage.data_dir, gateway);
        self.ledger = ledger;
        Ok(service)
    }
}

fn read(file: &Path) -> Result<(Settings, GatewaySettings, Storage), Error> {
    let settings = Settings::from_file_postponing_idp(file)?;
    let (gateway, storage) = (settings.read_gateway()?, settings.gateway_storage()?);
    Ok((settings, gateway, storage))
}
