//! An IdP whose metadata the gateway gets later, so that one which is unreachable or stale holds up no other.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime};

use serde_json::Value;

use super::{Description, FILE, Loaded, URL, metadata_file, metadata_url, read_metadata};
use crate::fetch::{Size, Source};
use crate::metadata::{IdpMetadata, MetadataReader};
use crate::settings::file::folder::Folder;
use crate::settings::file::section::Section;
use crate::settings::idp::explained;
use crate::settings::problem::Findings;
use crate::settings::{Idp, Problem, Settings, SettingsBuilder, SettingsError, fetched};

/// How soon a metadata file that has expired is read again.
const FILE_INTERVAL: Duration = Duration::from_secs(10);

static FILES_READ: AtomicU64 = AtomicU64::new(0);

pub(crate) struct Postponed {
    /// The key of its section, such as `gateway.idps[0]`.
    section: String,
    place: Place,
    description: Description,
    /// The IdP's key, if the section sets one.
    pub(crate) key: Option<String>,
    /// Is the same for two sections only if they would load the same IdP from the same metadata.
    pub(crate) fingerprint: String,
}

enum Place {
    Url(Box<Source>),
    ExpiredFile(PathBuf),
}

/// What [`Postponed::get`] gives: the metadata, and the IdP that follows it if it is at a URL.
#[derive(Clone)]
pub(crate) struct Obtained(pub(crate) Option<Idp>, IdpMetadata);

/// What a section gives without the network.
pub(crate) enum Offline {
    Loaded(Box<Loaded>),
    Postponed(Arc<Postponed>),
}

impl Settings {
    /// Like [`from_file`](Self::from_file), but the main IdP may be [postponed](Self::postponed_idp).
    pub(crate) fn from_file_postponing_idp(path: &Path) -> Result<Self, SettingsError> {
        let load_main = |section: &mut Section<'_>, settings: &mut SettingsBuilder| match read(section, settings) {
            Offline::Loaded(loaded) => (settings.idp, settings.idp_metadata) = (loaded.idp, loaded.metadata),
            Offline::Postponed(postponed) => settings.gateway.postponed_idp = Some(postponed),
        };
        SettingsBuilder::from_file_with(path, &load_main)?.build()
    }

    pub(crate) fn postponed_idp(&self) -> Option<&Arc<Postponed>> {
        self.values.gateway.postponed_idp.as_ref()
    }

    pub(crate) fn metadata_reader(&self) -> MetadataReader {
        self.values.metadata_reader()
    }

    /// Reads an IdP beside the main one, with the same reader, guards and warnings.
    pub(crate) fn read_further_idp(&self, section: &mut Section<'_>) -> Offline {
        let prefix = section.key("");
        section.findings.blanks.remove_from(&prefix, &mut section.table);
        let offline = read(section, &self.values);
        if let Offline::Loaded(loaded) = &offline {
            self.check_loaded(loaded, section);
        }
        offline
    }

    fn check_loaded(&self, loaded: &Loaded, section: &mut Section<'_>) {
        if let Some(idp) = &loaded.idp {
            let key = section.own_key().to_owned();
            self.values.check_idp(idp, &key, SystemTime::now().into(), section.findings);
        }
    }

    /// The fingerprint of a section that says how metadata is fetched. Call it before any key is taken.
    pub(crate) fn fingerprint(&self, section: &Section<'_>) -> String {
        fingerprint(section, &self.values)
    }
}

fn fingerprint(section: &Section<'_>, settings: &SettingsBuilder) -> String {
    section.digest(&format!("{:?} {:?}", settings.limits, settings.security.clock_skew))
}

fn read(section: &mut Section<'_>, settings: &SettingsBuilder) -> Offline {
    // A file is read anew at each reload, so what an earlier reading got from it must never be taken over.
    let fingerprint = match section.peek(URL) {
        Some(_) => fingerprint(section, settings),
        None => format!("file {}", FILES_READ.fetch_add(1, Ordering::Relaxed)),
    };
    let key = section.peek("key").and_then(Value::as_str).map(Into::into);
    let description = Description::read(section, settings.metadata_reader());
    let place = if description.source == Some(URL) {
        metadata_url::source(section, description.reader.clone()).map(|source| Place::Url(Box::new(source)))
    } else {
        let path = metadata_file(section);
        match path.as_ref().map(|path| read_metadata(path, &description.reader)).transpose() {
            Err(unread) if unread.has_expired => path.map(Place::ExpiredFile),
            read => {
                let metadata = section.report(FILE, read.map_err(|unread| unread.why)).flatten();
                return Offline::Loaded(Box::new(description.finish(section, None, metadata)));
            }
        }
    };
    let section = section.own_key().to_owned();
    match place {
        Some(place) => Offline::Postponed(Arc::new(Postponed { section, place, description, key, fingerprint })),
        None => Offline::Loaded(Box::new(Loaded { idp: None, metadata: None })),
    }
}

impl Postponed {
    /// The IdP's entity ID, if the section sets it.
    pub(crate) fn entity_id(&self) -> Option<&str> {
        self.description.overrides.entity_id.as_deref()
    }

    /// The metadata's URL, if whoever serves it also chooses the entity ID.
    pub(crate) fn unpinned_url(&self) -> Option<&str> {
        match &self.place {
            Place::Url(source) if self.entity_id().is_none() => Some(&source.url),
            _ => None,
        }
    }

    /// The key of the setting that names the metadata.
    pub(crate) fn source_key(&self) -> String {
        format!("{}.{}", self.section, self.description.source.unwrap_or(URL))
    }

    /// The first wait after a failure.
    pub(crate) fn retry_interval(&self) -> Duration {
        match &self.place {
            Place::Url(source) => source.intervals(Size::of_one_idp(source)).0,
            Place::ExpiredFile(_) => FILE_INTERVAL,
        }
    }

    /// Gets the metadata, and blocks. `adjust` can change how it is fetched.
    pub(crate) fn get(&self, adjust: impl FnOnce(Source) -> Source) -> Result<Obtained, String> {
        let Description { overrides, reader, .. } = &self.description;
        match &self.place {
            Place::Url(source) => {
                let overrides = overrides.clone();
                let followed = fetched::follow(adjust(Source::clone(source)), move |it| overrides.apply(Some(it)));
                followed.map(|(idp, metadata)| Obtained(Some(idp), metadata)).map_err(|refusal| explained(&refusal))
            }
            Place::ExpiredFile(path) => {
                let read = read_metadata(path, &reader.clone().now(SystemTime::now()));
                read.map(|metadata| Obtained(None, metadata)).map_err(|unread| unread.why)
            }
        }
    }

    /// Holds the IdP to the guards of `settings`, and gives it with its warnings.
    pub(crate) fn finish(
        &self,
        settings: &Settings,
        obtained: Obtained,
    ) -> Result<(Loaded, Vec<Problem>), SettingsError> {
        let (folder, mut findings) = (Folder::none(), Findings::default());
        let loaded = Section::root(Default::default(), &folder, &mut findings).entry(&self.section, |section| {
            let loaded = self.description.finish(section, obtained.0, Some(obtained.1));
            settings.check_loaded(&loaded, section);
            loaded
        });
        findings.finish().map(|warnings| (loaded, warnings))
    }
}

impl fmt::Debug for Postponed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Postponed({})", self.section)
    }
}
