//! `gateway.idps` and `gateway.federation`, which have the keys of the `idp` section, and `gateway.mainIdp`.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::SystemTime;

use serde_json::Value;

use super::strict::{list, refuse_unknown, text};
use crate::fetch::Source;
use crate::metadata::{IdpMetadata, MetadataReader};
use crate::settings::file::idp::postponed::{Obtained, Offline, Postponed};
use crate::settings::file::idp::{SIGNED_BY, certificates, metadata_url};
use crate::settings::file::section::Section;
use crate::settings::problem::{MAIN_IDP, Topic};
use crate::settings::values::shown;
use crate::settings::{Idp, Problem, Settings, SettingsError};

/// The section `idp`, or an entry of `gateway.idps`.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    /// Its key in the settings, such as `gateway.idps[0]`.
    pub(crate) section: String,
    /// `None` while its metadata is still to come.
    pub(crate) idp: Option<Idp>,
    /// The `validUntil` of its `metadataFile`.
    pub(crate) file_end: Option<SystemTime>,
    pub(crate) postponed: Option<Arc<Postponed>>,
}

/// Which IdP's names carry no key, and whose word counts in a rule that names no IdP.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum MainIdp {
    /// What `gateway.mainIdp` says.
    Set(Option<String>),
    /// That of the section `idp`.
    Section,
    /// The one entry of `gateway.idps`, since there is no other IdP.
    OnlyEntry,
    None,
}

impl Entry {
    fn loaded(section: &str, idp: Idp, metadata: Option<&IdpMetadata>) -> Self {
        let file_end = metadata.filter(|_| idp.refresher().is_none()).and_then(IdpMetadata::valid_until);
        Self { section: section.into(), idp: Some(idp), file_end, postponed: None }
    }

    fn postponed(section: &str, postponed: Arc<Postponed>) -> Self {
        Self { section: section.into(), idp: None, file_end: None, postponed: Some(postponed) }
    }

    pub(crate) fn is_main_section(&self) -> bool {
        self.section == MAIN_IDP
    }

    /// The IdP's key, as far as it is known.
    pub(crate) fn key(&self) -> Option<&str> {
        let declared = self.postponed.as_ref().and_then(|it| it.key.as_deref().or(it.entity_id()));
        self.idp.as_ref().map(Idp::key).or(declared)
    }

    /// Takes the metadata that was postponed, and gives the warnings about it.
    pub(crate) fn complete(
        &mut self,
        settings: &Settings,
        obtained: Result<Obtained, String>,
    ) -> Result<Vec<Problem>, SettingsError> {
        let Some(postponed) = self.postponed.clone() else { return Ok(Vec::new()) };
        let obtained = obtained.map_err(|why| SettingsError::single(&postponed.source_key(), why))?;
        let (loaded, warnings) = postponed.finish(settings, obtained)?;
        if let Some(idp) = loaded.idp {
            *self = Self { postponed: Some(postponed), ..Self::loaded(&self.section, idp, loaded.metadata.as_ref()) };
        }
        Ok(warnings)
    }
}

/// The section `idp` if there is one, and then the entries of `gateway.idps`.
pub(super) fn entries(section: &mut Section<'_>, settings: &Settings) -> Vec<Entry> {
    let main = settings.idp().map(|idp| Entry::loaded(MAIN_IDP, idp.clone(), settings.idp_metadata()));
    let main = main.or_else(|| Some(Entry::postponed(MAIN_IDP, settings.postponed_idp()?.clone())));
    let mut keys: HashSet<String> = main.iter().filter_map(Entry::key).map(Into::into).collect();
    let others = section.sections("idps", |section| {
        let entry = further(section, settings)?;
        if let Some(key) = entry.key().filter(|key| !keys.insert((*key).into())) {
            section.error("key", format_args!("{} is the key of another IdP too; give each its own", shown(key)));
        }
        Some(entry)
    });
    main.into_iter().chain(others.into_iter().flatten()).collect()
}

fn further(section: &mut Section<'_>, settings: &Settings) -> Option<Entry> {
    let key = section.own_key().to_owned();
    match settings.read_further_idp(section) {
        Offline::Postponed(postponed) => {
            if postponed.unpinned_url().is_some() {
                let message = "is not set, so whoever serves metadataUrl chooses it. The gateway holds them to the first \
                               one that it sees, for as long as gateway.dataDir lasts; set it";
                section.findings.warn_of(Topic::Gateway, &section.key("entityId"), message);
            }
            Some(Entry::postponed(&key, postponed))
        }
        Offline::Loaded(loaded) => {
            if loaded.idp.is_none() && !section.findings.has_errors_under(&section.key("")) {
                section.findings.error(&key, "describes no IdP; set metadataFile or metadataUrl");
            }
            Some(Entry::loaded(&key, loaded.idp?, loaded.metadata.as_ref()))
        }
    }
}

pub(super) fn main(section: &mut Section<'_>, entries: &[Entry], has_federation: bool) -> MainIdp {
    let convert = |value: &Value| if *value == false { Some(None) } else { text(value).map(Some) };
    match (section.value("mainIdp", "an IdP's key in quotes, or false", convert), entries) {
        (Some(set), _) => MainIdp::Set(set),
        (None, [first, ..]) if first.is_main_section() => MainIdp::Section,
        (None, [_]) if !has_federation => MainIdp::OnlyEntry,
        (None, _) => MainIdp::None,
    }
}

impl MainIdp {
    pub(crate) fn exists(&self) -> bool {
        !matches!(self, Self::Set(None) | Self::None)
    }

    /// Its key, as far as that is known.
    pub(crate) fn key<'a>(&'a self, entries: &'a [Entry]) -> Option<&'a str> {
        match self {
            Self::Set(key) => key.as_deref(),
            Self::Section | Self::OnlyEntry => entries.first()?.key(),
            Self::None => None,
        }
    }
}

#[derive(Default)]
pub(super) struct FederationSection {
    pub(super) source: Option<Source>,
    /// The entity IDs that are admitted.
    pub(super) members: Option<Vec<String>>,
    pub(super) fingerprint: String,
}

pub(super) fn federation(gateway: &mut Section<'_>, settings: &Settings) -> FederationSection {
    let is_there = gateway.peek("federation").is_some();
    gateway.section("federation", |section| {
        if !is_there {
            return FederationSection::default();
        }
        let fingerprint = format!("federation {}", settings.fingerprint(section));
        for name in ["metadataUrl", SIGNED_BY] {
            if section.peek(name).is_none() {
                section.error(name, "is not set, and a federation needs it");
            }
        }
        let signers = certificates::trusted_keys(section, SIGNED_BY);
        let reader = signers.into_iter().fold(settings.metadata_reader(), MetadataReader::signed_by);
        let source = metadata_url::source(section, reader);
        let members = Some(list(section, "entityIds")).filter(|members| !members.is_empty());
        refuse_unknown(section);
        FederationSection { source, members, fingerprint }
    })
}
