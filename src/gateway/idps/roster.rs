//! Which IdPs take part, and under which keys. A name that came from a download never displaces one of the operator's.

use std::collections::{HashMap, HashSet};

use super::download::FEDERATION_KEY;
use super::ledger::Ledger;
use super::{FEDERATION, Idps};
use crate::gateway::Error;
use crate::gateway::config::{Entry, GatewaySettings};
use crate::settings::file::idp::postponed::Obtained;
use crate::settings::problem::Topic;
use crate::settings::values::shown;
use crate::settings::{Problem, Settings, SettingsError};
use crate::tenants::Federation;

pub(in crate::gateway) struct Roster {
    pub(in crate::gateway) idps: Idps,
    /// Those of the settings. One that is left out has no `idp`.
    pub(in crate::gateway) entries: Vec<Entry>,
    /// What is left out, by its key or else its section, and why.
    pub(in crate::gateway) left_out: Vec<(String, SettingsError)>,
    pub(in crate::gateway) warnings: Vec<Problem>,
    /// What to remember once this is in use. It also has the main IdP's key.
    pub(in crate::gateway) ledger: Ledger,
}

impl Roster {
    /// `obtained` gives the metadata of an entry that still needs it.
    pub(in crate::gateway) fn new(
        settings: &Settings,
        gateway: &GatewaySettings,
        ledger: &Ledger,
        obtained: impl Fn(&Entry) -> Option<Result<Obtained, String>>,
        federation: Option<Result<Federation, String>>,
    ) -> Result<Self, Error> {
        if gateway.entries.is_empty() && gateway.federation.is_none() {
            return Err(Error::unusable("idp", "is not set, so nobody can log in; set idp.metadataFile"));
        }
        let mut entries = gateway.entries.clone();
        let mut faults: Vec<Option<SettingsError>> = Vec::new();
        let mut warnings = Vec::new();
        for entry in &mut entries {
            let completed = obtained(entry).map(|obtained| entry.complete(settings, obtained)).transpose();
            faults.push(completed.map(|found| warnings.extend(found.into_iter().flatten())).err());
        }
        let mut names = Names::new(&entries, ledger, federation.as_ref());
        // The operator's own names come first, then those that were seen before, and new ones last.
        let mut order: Vec<_> = entries.iter_mut().zip(&mut faults).collect();
        order.sort_by_key(|(entry, _)| (chooses_its_name(entry), ledger.entity_id_of(entry).is_none()));
        for (entry, fault) in order {
            if let Err(why) = names.admit(entry, ledger, &mut warnings) {
                *fault = Some(SettingsError::single(&format!("{}.entityId", entry.section), why));
                entry.idp = None;
            }
        }
        let keys: Vec<_> = entries.iter().map(|entry| key_of(entry, ledger).map(str::to_owned)).collect();
        let label = |entry: &Entry| entry.key().unwrap_or(&entry.section).to_owned();
        let faults = entries.iter().zip(faults).filter_map(|(entry, why)| Some((label(entry), why?)));
        let mut left_out: Vec<_> = faults.collect();
        let Names { reserved, claims, .. } = names;
        let unfetched = |why| left_out.push((FEDERATION.into(), SettingsError::single(FEDERATION_KEY, why)));
        let idps = Idps {
            listed: entries.iter().filter_map(|entry| entry.idp.clone()).collect(),
            federation: federation.and_then(|fetched| fetched.map_err(unfetched).ok()),
            reserved: reserved.into(),
            claims: claims.into(),
        };
        if let Some((_, error)) = left_out.first().filter(|_| idps.listed.is_empty() && idps.federation.is_none()) {
            return Err(error.clone().into());
        }
        Ok(Self { ledger: ledger.after(gateway, &entries, &keys)?, idps, entries, left_out, warnings })
    }
}

/// Whether the entry is a tenant's, whose own server says what its entity ID is.
fn chooses_its_name(entry: &Entry) -> bool {
    !entry.is_main_section() && entry.postponed.as_ref().is_some_and(|it| it.unpinned_url().is_some())
}

fn key_of<'a>(entry: &'a Entry, ledger: &'a Ledger) -> Option<&'a str> {
    entry.key().or(ledger.entity_id_of(entry))
}

/// The names that are taken so far.
struct Names<'a> {
    keys: HashSet<String>,
    /// The same in lower case, since many applications compare users' names so.
    folded_keys: HashSet<String>,
    reserved: HashSet<String>,
    claims: HashMap<String, Vec<String>>,
    federation: Option<&'a Federation>,
    /// Whether an IdP or the federation is missing whose names are not known, so that nobody can tell what is free.
    is_incomplete: bool,
}

impl<'a> Names<'a> {
    fn new(entries: &[Entry], ledger: &Ledger, federation: Option<&'a Result<Federation, String>>) -> Self {
        let is_unknown = |entry: &Entry| !chooses_its_name(entry) && key_of(entry, ledger).is_none();
        let written = entries.iter().filter_map(|entry| entry.postponed.as_ref()?.key.as_deref());
        let written: HashSet<String> = written.map(Into::into).collect();
        Self {
            keys: HashSet::new(),
            folded_keys: written.iter().map(|key| key.to_lowercase()).collect(),
            reserved: written,
            claims: HashMap::new(),
            federation: federation.and_then(|fetched| fetched.as_ref().ok()),
            is_incomplete: entries.iter().any(is_unknown) || federation.is_some_and(Result::is_err),
        }
    }

    /// Takes the entry's names, also while it is left out. The error says why it cannot have them.
    fn admit(&mut self, entry: &Entry, ledger: &Ledger, warnings: &mut Vec<Problem>) -> Result<(), String> {
        let Some(key) = key_of(entry, ledger) else { return Ok(()) };
        let first = ledger.entity_id_of(entry);
        let declared = entry.postponed.as_ref().and_then(|postponed| postponed.entity_id());
        let entity_id = entry.idp.as_ref().map(|idp| idp.entity_id()).or(declared).or(first);
        if let Some((first, now)) = first.zip(entity_id).filter(|(first, now)| first != now) {
            return Err(format!(
                "was {}, and the metadata now says {}; if that is meant, set it",
                shown(first),
                shown(now)
            ));
        }
        let has_own_key = entry.postponed.as_ref().is_some_and(|postponed| postponed.key.is_some());
        let is_member =
            entity_id.is_some_and(|id| self.federation.is_some_and(|federation| federation.get(id).is_some()));
        let said = || format!("is not set, and the metadata says {}", shown(entity_id.unwrap_or_default()));
        if chooses_its_name(entry) && !has_own_key {
            let is_taken =
                self.reserved.contains(key) || (first.is_none() && self.folded_keys.contains(&key.to_lowercase()));
            if is_taken || is_member {
                return Err(format!("{}, which is another IdP's name; if that is right, set it", said()));
            }
            if first.is_none() && self.is_incomplete {
                return Err(format!("{}, which may be the name of an IdP that has not loaded; set it", said()));
            }
        }
        if !self.keys.insert(key.into()) {
            return Err(format!("{} is the key of another IdP too; give each its own", shown(key)));
        }
        self.folded_keys.insert(key.to_lowercase());
        match entity_id.filter(|_| chooses_its_name(entry)) {
            Some(claimed) => self.claims.entry(claimed.into()).or_default().push(key.into()),
            None => self.reserved.extend([key].into_iter().chain(entity_id).map(Into::into)),
        }
        if is_member && chooses_its_name(entry) {
            let message = format_args!("{}, which is a member of the federation; if that is right, set it", said());
            warnings.push(Problem::about(Topic::Gateway, &format!("{}.entityId", entry.section), message));
        }
        Ok(())
    }
}
