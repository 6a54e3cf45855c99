//! What an operator does from outside the running gateway.

use std::time::SystemTime;

use super::idps::Idps;
use super::service::user_key;
use super::site::Site;
use super::{Error, storage};
use crate::Settings;
use crate::gateway::config::{GatewaySettings, Storage};
use crate::store::{AnyStore, SessionStore, StoreError};

/// Ends every session of one user, on every node, and returns how many there were. This blocks.
///
/// `name` is what `gateway.identity.user` gave at the login, with nothing encoded. `idp` is the IdP's
/// [key](crate::Idp::key); without it, the IdP of the settings is meant.
///
/// # Errors
///
/// If the IdP is not given and the settings have none, or the store is not there or fails.
pub fn end_sessions(settings: &Settings, idp: Option<&str>, name: &str) -> Result<u64, Error> {
    let idp = idp.or(settings.idp().map(|idp| idp.key()));
    let idp = idp.ok_or_else(|| Error::unusable("idp", "is not set, so name the user's IdP by its key"))?;
    let storage = settings.gateway_storage()?;
    if let Some(path) = storage::database(&storage).filter(|path| !path.exists()) {
        let message = format_args!("there is no {}; run this where the gateway runs, as its user", path.display());
        return Err(Error::unusable("gateway.dataDir", message));
    }
    let key = user_key(settings.entity_id(), idp, name);
    ask_store(&storage, async |store| store.end_user_sessions(&key, SystemTime::now()).await)
}

/// What would keep a gateway with these settings from starting or from being ready. This blocks.
///
/// It asks a store that the settings name, and fetches a federation's aggregate. It makes no `dataDir`.
pub fn obstacles(settings: &Settings, gateway: &GatewaySettings) -> Vec<Error> {
    let store = || {
        let storage = settings.gateway_storage()?;
        if storage.store.is_some() {
            storage::require_secret(
                &storage,
                &ask_store(&storage, async |store| store.check().await.map(|()| store))?,
            )?;
        }
        Ok(())
    };
    let outcomes = [Site::new(settings, gateway).map(drop), Idps::load(settings, gateway).map(drop), store()];
    outcomes.into_iter().filter_map(Result::err).collect()
}

/// The hosts whose requests the gateway can allow: the ACS's, and those that share its session.
pub fn protected_hosts(settings: &Settings, gateway: &GatewaySettings) -> Vec<String> {
    Site::new(settings, gateway).iter().flat_map(Site::origins).map(|origin| origin.host.clone()).collect()
}

fn ask_store<T>(storage: &Storage, ask: impl AsyncFnOnce(AnyStore) -> Result<T, StoreError>) -> Result<T, Error> {
    let failed = |why: &dyn std::fmt::Display| Error::unusable("gateway.store", why);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(|error| failed(&error))?;
    runtime.block_on(async { ask(storage::open(storage)?).await.map_err(|error| failed(&error)) })
}
