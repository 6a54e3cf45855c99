//! What the gateway remembers of its IdPs, so that nobody's name changes hands at a reload or a restart.
//!
//! It is the file `idps.json` in `dataDir`, and a stored format.

use std::collections::{BTreeMap, BTreeSet};
use std::io::ErrorKind;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::base::format_version::Version;
use crate::gateway::config::{Entry, GatewaySettings, MainIdp};
use crate::gateway::{Error, storage};
use crate::settings::values::shown;
use crate::store;

const FILE: &str = "idps.json";

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::gateway) struct Ledger {
    version: Version<1>,
    /// `None` until settings have been in use.
    main: Option<Main>,
    /// The first entity ID of each metadata URL whose section sets none, by a digest of the URL.
    entity_ids: BTreeMap<String, String>,
    /// Every key that a listed IdP has had. The application may still have accounts under it.
    pub(super) keys: BTreeSet<String>,
    /// The entries with a `key` and no `entityId` that the first start found to be members of the federation, by their
    /// URLs' digests. Earlier releases let such an entry take the member's place, and its users have their names from that.
    members: BTreeSet<String>,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
struct Main {
    key: Option<String>,
    /// Whether it was the main IdP only because there was no other.
    was_alone: bool,
}

impl Ledger {
    pub(in crate::gateway) fn new() -> Self {
        Self {
            version: Version,
            main: None,
            entity_ids: BTreeMap::new(),
            keys: BTreeSet::new(),
            members: BTreeSet::new(),
        }
    }

    pub(in crate::gateway) fn read(data_dir: &Path) -> Result<Self, Error> {
        let path = data_dir.join(FILE);
        match std::fs::read(&path) {
            Ok(json) => serde_json::from_slice(&json).map_err(|error| storage::unusable(&path, error)),
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(Self::new()),
            Err(error) => Err(storage::unusable(&path, error)),
        }
    }

    /// A gateway with one IdP of a known name makes no `dataDir` just for this.
    pub(in crate::gateway) fn write(&self, data_dir: &Path, gateway: &GatewaySettings) {
        let path = data_dir.join(FILE);
        let has_others = gateway.entries.iter().any(|entry| !entry.is_main_section());
        if !has_others && self.entity_ids.is_empty() && !data_dir.exists() {
            return;
        }
        let json = serde_json::to_vec_pretty(self).unwrap_or_default();
        if std::fs::read(&path).is_ok_and(|written| written.trim_ascii() == json) {
            return;
        }
        if let Err(error) = storage::replace_file(&path, &json) {
            let advice = "set gateway.mainIdp, and entityId beside each metadataUrl";
            tracing::warn!(cause = %storage::unusable(&path, error), advice, "a restart will forget the IdPs' names");
        }
    }

    /// The entity ID that this entry's URL gave first.
    pub(in crate::gateway) fn entity_id_of(&self, entry: &Entry) -> Option<&str> {
        self.entity_ids.get(&url_digest(entry)?).map(String::as_str)
    }

    /// Whether no settings have been in use yet, as at the first start after an upgrade.
    pub(super) fn is_new(&self) -> bool {
        self.keys.is_empty() && self.main.is_none()
    }

    pub(super) fn replaces_member(&self, entry: &Entry) -> bool {
        url_digest(entry).is_some_and(|digest| self.members.contains(&digest))
    }

    pub(super) fn let_replace_member(&mut self, entry: &Entry) {
        self.members.extend(url_digest(entry));
    }

    /// The ledger once these settings are in use. `keys` are those of `entries`, as far as they are known.
    ///
    /// # Errors
    ///
    /// If an edit to one IdP would give its users' names to another, or rename another's users.
    pub(super) fn after(
        &self,
        gateway: &GatewaySettings,
        entries: &[Entry],
        keys: &[Option<String>],
    ) -> Result<Self, Error> {
        let main = Main { key: main_key(gateway, keys), was_alone: gateway.main_idp == MainIdp::OnlyEntry };
        let is_known = main.key.is_some() || !gateway.main_idp.exists();
        if let Some(before) = self.main.as_ref().filter(|before| before.key != main.key) {
            refuse_handover(before, &main, gateway, keys)?;
        }
        let entity_id =
            |entry: &Entry| self.entity_id_of(entry).or(entry.idp.as_ref().map(|it| it.entity_id())).map(Into::into);
        Ok(Self {
            version: Version,
            main: if is_known { Some(main) } else { self.main.clone() },
            entity_ids: entries.iter().filter_map(|entry| Some((url_digest(entry)?, entity_id(entry)?))).collect(),
            keys: self.keys.iter().chain(keys.iter().flatten()).cloned().collect(),
            members: entries.iter().filter_map(url_digest).filter(|digest| self.members.contains(digest)).collect(),
        })
    }
}

/// `None` also while the main IdP is left out and its key is not known. `keys` are those of the entries.
pub(super) fn main_key(gateway: &GatewaySettings, keys: &[Option<String>]) -> Option<String> {
    match &gateway.main_idp {
        MainIdp::Set(key) => key.clone(),
        MainIdp::Section | MainIdp::OnlyEntry => keys.first().cloned().flatten(),
        MainIdp::None => None,
    }
}

fn refuse_handover(before: &Main, now: &Main, gateway: &GatewaySettings, keys: &[Option<String>]) -> Result<(), Error> {
    let is_set = matches!(gateway.main_idp, MainIdp::Set(_));
    let message = match (&before.key, &now.key) {
        (_, Some(heir)) if now.was_alone => format!(
            "is needed, because {0} is now the only IdP, and its users would take over the names without a key and the \
             rules without an idp; set it to false to keep them apart, or to {0} to allow that",
            shown(heir)
        ),
        (Some(alone), _) if before.was_alone && !is_set && gateway.identity.qualify && keys.contains(&before.key) => {
            format!(
                "is needed, because {0} is no longer the only IdP, and its users would be renamed; set it to {0} to keep \
                 their names, or to false to have every name carry its IdP's key",
                shown(alone)
            )
        }
        _ => return Ok(()),
    };
    Err(Error::unusable("gateway.mainIdp", message))
}

/// The URL itself may hold a secret.
fn url_digest(entry: &Entry) -> Option<String> {
    Some(store::key(&["metadata", entry.postponed.as_ref()?.unpinned_url()?]))
}
