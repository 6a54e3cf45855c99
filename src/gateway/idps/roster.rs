//! Which IdPs take part, and under which keys. A name that came from a download never displaces one of the operator's.

use std::collections::HashSet;

use super::download::FEDERATION_KEY;
use super::ledger::{self, Ledger};
use super::{FEDERATION, Idps};
use crate::gateway::Error;
use crate::gateway::config::{Entry, GatewaySettings};
use crate::settings::file::idp::postponed::Obtained;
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
    pub(in crate::gateway) main_key: Option<String>,
    /// What to remember once this is in use.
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
        let mut ledger = ledger.clone();
        if let Some(Ok(federation)) = federation.as_ref().filter(|_| ledger.is_new()) {
            let members = entries.iter().filter(|entry| has_own_key(entry) && looks_like_its_member(entry, federation));
            members.for_each(|entry| ledger.let_replace_member(entry));
        }
        let ledger = &ledger;
        let mut names = Names::new(&entries, ledger, federation.as_ref());
        // The operator's own names come first, then those that were seen before, and new ones last.
        let mut order: Vec<_> = entries.iter_mut().zip(&mut faults).collect();
        order.sort_by_key(|(entry, _)| (chooses_its_name(entry), ledger.entity_id_of(entry).is_none()));
        for (entry, fault) in order {
            if let Err(why) = names.admit(entry, ledger) {
                *fault = Some(SettingsError::single(&format!("{}.entityId", entry.section), why));
                entry.idp = None;
            }
        }
        let keys: Vec<_> = entries.iter().map(|entry| key_of(entry, ledger).map(str::to_owned)).collect();
        let label = |entry: &Entry| entry.key().unwrap_or(&entry.section).to_owned();
        let faults = entries.iter().zip(faults).filter_map(|(entry, why)| Some((label(entry), why?)));
        let mut left_out: Vec<_> = faults.collect();
        let mut reserved = names.reserved;
        // An IdP that is missing may have any key that has been in use.
        if entries.iter().zip(&keys).any(|(entry, key)| key.is_none() && !chooses_its_name(entry)) {
            reserved.extend(ledger.keys.iter().cloned());
        }
        let unfetched = |why| left_out.push((FEDERATION.into(), SettingsError::single(FEDERATION_KEY, why)));
        let idps = Idps {
            listed: entries.iter().filter_map(|entry| entry.idp.clone()).collect(),
            federation: federation.and_then(|fetched| fetched.map_err(unfetched).ok()),
            reserved: reserved.into(),
        };
        if let Some((_, error)) = left_out.first().filter(|_| idps.listed.is_empty() && idps.federation.is_none()) {
            return Err(error.clone().into());
        }
        let main_key = ledger::main_key(gateway, &keys);
        Ok(Self { main_key, ledger: ledger.after(gateway, &entries, &keys)?, idps, entries, left_out, warnings })
    }
}

/// Whether the entry is a tenant's, whose own server says what its entity ID is.
fn chooses_its_name(entry: &Entry) -> bool {
    !entry.is_main_section() && entry.postponed.as_ref().is_some_and(|it| it.unpinned_url().is_some())
}

fn key_of<'a>(entry: &'a Entry, ledger: &'a Ledger) -> Option<&'a str> {
    entry.key().or(ledger.entity_id_of(entry))
}

/// Whether the entry is, as far as its metadata shows, the federation's member of its entity ID.
fn looks_like_its_member(entry: &Entry, federation: &Federation) -> bool {
    entry.idp.as_ref().is_some_and(|own| {
        federation.get(own.entity_id()).is_some_and(|member| {
            own.sso_url() == member.sso_url()
                && own.signing_certificates().iter().any(|it| member.signing_certificates().contains(it))
        })
    })
}

fn has_own_key(entry: &Entry) -> bool {
    entry.postponed.as_ref().is_some_and(|postponed| postponed.key.is_some())
}

/// The names that are taken so far.
struct Names<'a> {
    keys: HashSet<String>,
    /// Those, and all that were ever used, in lower case, since many applications compare users' names so.
    folded_keys: HashSet<String>,
    reserved: HashSet<String>,
    federation: Option<&'a Federation>,
    /// Whether an IdP or the federation is missing whose names are not known, so that nobody can tell what is free.
    is_incomplete: bool,
}

impl<'a> Names<'a> {
    fn new(entries: &[Entry], ledger: &Ledger, federation: Option<&'a Result<Federation, String>>) -> Self {
        let is_unknown = |entry: &Entry| !chooses_its_name(entry) && key_of(entry, ledger).is_none();
        let written = entries.iter().filter_map(|entry| entry.postponed.as_ref()?.key.as_ref());
        Self {
            keys: HashSet::new(),
            folded_keys: written.clone().chain(&ledger.keys).map(|key| key.to_lowercase()).collect(),
            reserved: written.cloned().collect(),
            federation: federation.and_then(|fetched| fetched.as_ref().ok()),
            is_incomplete: entries.iter().any(is_unknown) || federation.is_some_and(Result::is_err),
        }
    }

    /// Takes the entry's names, also while it is left out. The error says why it cannot have them.
    fn admit(&mut self, entry: &Entry, ledger: &Ledger) -> Result<(), String> {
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
        let is_vouched_for = !chooses_its_name(entry) || ledger.replaces_member(entry);
        if let Some(claimed) = entity_id.filter(|_| !is_vouched_for) {
            self.weigh_claim(entry, claimed, ledger).map_err(|what| {
                format!("is not set, and the metadata says {}, which {what}; if that is right, set it", shown(claimed))
            })?;
        }
        if !self.keys.insert(key.into()) {
            return Err(format!("{} is the key of another IdP too; give each its own", shown(key)));
        }
        self.folded_keys.insert(key.to_lowercase());
        if is_vouched_for {
            self.reserved.extend([key].into_iter().chain(entity_id).map(Into::into));
        }
        Ok(())
    }

    /// Says what is wrong with the entity ID that a tenant has chosen, if anything.
    fn weigh_claim(&self, entry: &Entry, claimed: &str, ledger: &Ledger) -> Result<(), &'static str> {
        let is_first_sight = ledger.entity_id_of(entry).is_none();
        let is_member = self.federation.is_some_and(|federation| federation.get(claimed).is_some());
        let is_another_s = is_member || self.reserved.contains(claimed);
        // Under a key of its own it gets nobody's users, so an entry that an earlier release has served stays.
        let (is_refused, is_its_key) = (is_first_sight && !ledger.is_new(), !has_own_key(entry));
        if is_another_s && (is_its_key || is_refused) {
            Err("is another IdP's name")
        } else if is_its_key && is_first_sight && self.folded_keys.contains(&claimed.to_lowercase()) {
            Err("is or was an IdP's key")
        } else if is_its_key && is_first_sight && self.is_incomplete {
            Err("may be the name of an IdP that has not loaded")
        } else {
            Ok(())
        }
    }
}
