//! What an operator does from outside the running gateway.

use std::time::SystemTime;

use super::idps::download::fetch_federation;
use super::idps::ledger::Ledger;
use super::idps::roster::Roster;
use super::service::user_key;
use super::site::Site;
use super::{Error, storage};
use crate::Settings;
use crate::gateway::config::{GatewaySettings, Storage};
use crate::store::{AnyStore, SessionStore, StoreError};
use crate::web::session::MAX_LIFETIME;
use crate::web::session::revocation::Revocations;

/// Ends every session of one user, on every node, and returns how many there were. This blocks.
///
/// `name` is what `gateway.identity.user` gave at the login, with nothing encoded. `idp` is the IdP's
/// [key](crate::Idp::key); without it, the IdP of the settings is meant.
///
/// # Errors
///
/// If the IdP is not given and the settings have none, or the store is not there or fails.
pub fn end_sessions(settings: &Settings, idp: Option<&str>, name: &str) -> Result<u64, Error> {
    let key = user_key(settings.entity_id(), idp_or_main(settings, idp)?, name);
    ask_store(&existing_storage(settings)?, async |store| store.end_user_sessions(&key, SystemTime::now()).await)
}

/// Ends every session of one IdP, on every node. Later logins are not affected. This blocks.
///
/// `idp` is the IdP's [key](crate::Idp::key); without it, the IdP of the settings is meant. The settings need not have
/// it any more.
///
/// # Errors
///
/// As for [`end_sessions`].
pub fn end_all_sessions(settings: &Settings, idp: Option<&str>) -> Result<(), Error> {
    let idp = idp_or_main(settings, idp)?;
    ask_store(&existing_storage(settings)?, async |store| {
        let sp = settings.entity_id();
        let revocations = Revocations { store: &store, sp, now: SystemTime::now(), session_lifetime: MAX_LIFETIME };
        revocations.record_end_of_idp(idp).await
    })
}

fn idp_or_main<'a>(settings: &'a Settings, idp: Option<&'a str>) -> Result<&'a str, Error> {
    let idp = idp.or(settings.idp().map(|idp| idp.key()));
    idp.ok_or_else(|| Error::unusable("idp", "is not set, so name the IdP by its key"))
}

/// A store that would be new, or this process's own, cannot be the one that the gateway uses.
fn existing_storage(settings: &Settings) -> Result<Storage, Error> {
    let storage = settings.gateway_storage()?;
    if let Some(path) = storage::database(&storage).filter(|path| !path.exists()) {
        let message = format_args!("there is no {}; run this where the gateway runs, as its user", path.display());
        return Err(Error::unusable(
            if storage.store.is_some() { "gateway.store" } else { "gateway.dataDir" },
            message,
        ));
    }
    if storage.store.as_deref().is_some_and(|url| url == "memory:") {
        let message = "is in the gateway's memory, which no command can reach; a restart ends all sessions";
        return Err(Error::unusable("gateway.store", message));
    }
    Ok(storage)
}

/// What would keep a gateway with these settings from starting or from being ready. This blocks.
///
/// It asks the store, unless that is a file which is still to be made, and fetches a federation's aggregate. It makes no `dataDir`.
pub fn obstacles(settings: &Settings, gateway: &GatewaySettings) -> Vec<Error> {
    let store = || {
        let storage = settings.gateway_storage()?;
        if storage::database(&storage).is_none_or(|path| path.exists()) {
            storage::require_secret(
                &storage,
                &ask_store(&storage, async |store| store.check().await.map(|()| store))?,
            )?;
        }
        Ok(())
    };
    let left_out =
        roster(settings, gateway).map(|roster| roster.left_out.into_iter().map(|(_, why)| why.into()).collect());
    let others = [Site::new(settings, gateway).map(drop), store()];
    others.into_iter().filter_map(Result::err).chain(left_out.unwrap_or_else(|error| vec![error])).collect()
}

fn roster(settings: &Settings, gateway: &GatewaySettings) -> Result<Roster, Error> {
    let ledger = settings.gateway_storage().map_or(Ok(Ledger::new()), |storage| Ledger::read(&storage.data_dir))?;
    let members = gateway.federation_members.as_deref();
    let federation = gateway.federation.clone().map(|source| fetch_federation(source, members));
    Roster::new(settings, gateway, &ledger, |_| None, federation)
}

/// Whether the settings have an IdP with this key, or could have.
#[cfg(feature = "cli")]
pub(crate) fn may_have_idp(settings: &Settings, key: &str) -> bool {
    let ledger = settings.gateway_storage().ok().and_then(|storage| Ledger::read(&storage.data_dir).ok());
    settings.read_gateway().map_or(true, |gateway| {
        let key_of = |entry| ledger.as_ref().and_then(|ledger| ledger.entity_id_of(entry));
        gateway.federation.is_some()
            || gateway.entries.iter().any(|it| it.key().or(key_of(it)).is_none_or(|own| own == key))
    })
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
