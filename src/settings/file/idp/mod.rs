//! The one way to load an IdP from a file: the section `idp`, or an entry of `gateway.idps`.
//!
//! Its keys are laid over the IdP's metadata, if it names a file or a URL.

mod back_channel;
pub(crate) mod certificates;
#[cfg(feature = "fetch")]
pub(crate) mod metadata_url;
mod overrides;
#[cfg(feature = "gateway")]
pub(crate) mod postponed;

use std::fs::File;
use std::path::{Path, PathBuf};

use self::overrides::Overrides;
use super::folder;
use super::section::{Section, blank_pin};
use crate::base::refusal::Code;
use crate::metadata::{IdpMetadata, MetadataReader};
use crate::schema::Timestamp;
use crate::settings::idp::explained;
use crate::settings::problem::Topic;
use crate::settings::{Idp, SettingsBuilder};

const FILE: &str = "metadataFile";
const URL: &str = "metadataUrl";
pub(crate) const SIGNED_BY: &str = "metadataSignedBy";

/// What one section gives.
pub(crate) struct Loaded {
    /// `None` if the section describes no IdP, or its problems have been reported.
    pub(crate) idp: Option<Idp>,
    /// What the metadata said, before the other keys replaced any of it.
    pub(crate) metadata: Option<IdpMetadata>,
}

impl SettingsBuilder {
    pub(super) fn metadata_reader(&self) -> MetadataReader {
        MetadataReader::new().limits(self.limits).clock_skew(self.security.clock_skew)
    }
}

/// Loads the main IdP. `SettingsBuilder::build` runs its guards and warnings, since code may still replace it.
pub(super) fn load_main(now: Timestamp) -> impl Fn(&mut Section<'_>, &mut SettingsBuilder) {
    move |section, settings| {
        let loaded = Description::read(section, settings.metadata_reader().now(now.into())).load(section);
        settings.idp = loaded.idp;
        settings.idp_metadata = loaded.metadata;
    }
}

/// What a section says, before any metadata is read.
struct Description {
    /// A template that is not filled in still names bindings and algorithms, and describes no IdP.
    is_filled_in: bool,
    /// The key that names the metadata, if one does.
    source: Option<&'static str>,
    overrides: Overrides,
    reader: MetadataReader,
}

impl Description {
    fn read(section: &mut Section<'_>, reader: MetadataReader) -> Self {
        let is_filled_in = ["entityId", FILE, URL, "x509cert", "x509certMulti", "certFingerprint"]
            .into_iter()
            .map(|name| section.peek(name))
            .chain(["singleSignOnService", "singleLogoutService"].map(|name| section.peek(name)?.get("url")))
            .any(|value| value.is_some());
        let source = [FILE, URL].into_iter().find(|name| section.peek(name).is_some());
        let overrides = Overrides::read(section, source);
        let reader = with_signers(overrides.narrow(reader), section, source);
        Self { is_filled_in, source, overrides, reader }
    }

    fn load(&self, section: &mut Section<'_>) -> Loaded {
        let (fetched, metadata) = match self.source {
            #[cfg(feature = "fetch")]
            Some(URL) => metadata_url::follow(section, self.reader.clone(), self.overrides.clone()).unzip(),
            _ => {
                let read = metadata_file(section).map(|path| read_metadata(&path, &self.reader));
                (None, read.and_then(|read| section.report(FILE, read.map_err(|unread| unread.why))))
            }
        };
        self.finish(section, fetched, metadata)
    }

    /// Makes the IdP, unless it has been `fetched`, and warns of what its metadata shows.
    fn finish(&self, section: &mut Section<'_>, fetched: Option<Idp>, metadata: Option<IdpMetadata>) -> Loaded {
        if let Some(source) = self.source {
            report_metadata(section, source, metadata.as_ref());
        }
        self.overrides.warn_of_mismatches(metadata.as_ref(), section);
        #[cfg(feature = "fetch")]
        fetched.iter().for_each(|idp| metadata_url::warn_of_stand_in(section, idp));
        if fetched.is_some() || !self.is_filled_in {
            return Loaded { idp: fetched, metadata };
        }
        let key = section.own_key().to_owned();
        let idp = self.overrides.apply(metadata.as_ref()).build();
        Loaded { idp: idp.map_err(|error| section.findings.merge_for_idp(&key, error.into())).ok(), metadata }
    }
}

/// `reader`, with the keys that must have signed the metadata under `source`.
fn with_signers(reader: MetadataReader, section: &mut Section<'_>, source: Option<&str>) -> MetadataReader {
    if source.is_none() && section.peek(SIGNED_BY).is_some() {
        section.warn(SIGNED_BY, "has no effect without idp.metadataFile or idp.metadataUrl");
    }
    // Even `null` counts here: it is what an unset variable becomes in many a template.
    if source.is_some() && section.is_blank(SIGNED_BY, &[]) {
        section.error(&format!("{SIGNED_BY}[0]"), blank_pin("the metadata's signature would not be checked"));
    }
    certificates::trusted_keys(section, SIGNED_BY).into_iter().fold(reader, MetadataReader::signed_by)
}

fn report_metadata(section: &mut Section<'_>, source: &str, metadata: Option<&IdpMetadata>) {
    let Some(metadata) = metadata else {
        // Its failure has been reported, and these would have come from it.
        for name in ["entityId", "x509cert", "singleLogoutService.url"] {
            section.findings.suppress(&section.key(name));
        }
        return;
    };
    for loss in metadata.warnings.losses() {
        section.warn(source, loss);
    }
    for deviation in metadata.warnings.deviations() {
        section.findings.warn_of(Topic::PassedOver, &section.key(source), deviation);
    }
}

/// Takes the keys of a section that is not fetched, and says so of each that is set.
fn without_url(section: &mut Section<'_>) {
    let has_url = section.take(URL).is_some();
    if has_url && cfg!(feature = "fetch") {
        section.error(URL, "cannot stand beside idp.metadataFile; for a copy on disk, use idp.metadataCacheFile");
    } else if has_url {
        section.error(URL, "needs samlproof's feature \"fetch\"; turn it on, or use idp.metadataFile");
    }
    for name in [
        "metadataCacheFile",
        "metadataAllowAddresses",
        "metadataProxy",
        "metadataTlsRoots",
        "metadataTimeout",
        "metadataRefresh",
    ] {
        if section.take(name).is_some() && !has_url {
            section.warn(name, "has no effect without idp.metadataUrl");
        }
    }
}

/// The path in `metadataFile`, of a section that is not fetched.
fn metadata_file(section: &mut Section<'_>) -> Option<PathBuf> {
    without_url(section);
    let name = section.text(FILE)?;
    if name.contains("://") || name.starts_with('<') {
        section
            .error(FILE, "must be the name of a file; save the metadata beside the settings, or use idp.metadataUrl");
        return None;
    }
    Some(section.folder.resolve(&name))
}

/// Why a metadata file gave no metadata.
struct Unread {
    why: String,
    #[cfg_attr(not(feature = "gateway"), allow(dead_code))]
    has_expired: bool,
}

fn read_metadata(path: &Path, reader: &MetadataReader) -> Result<IdpMetadata, Unread> {
    let name = folder::named(path);
    let file =
        File::open(path).map_err(|error| Unread { why: format!("cannot read {name}: {error}"), has_expired: false })?;
    reader.read_from(file).map_err(|refusal| Unread {
        why: format!("{name}: {}", explained(&refusal)),
        has_expired: refusal.code() == Code::MetadataExpired,
    })
}

/// The `idp` section of a settings file that says what `metadata` says.
#[cfg(any(test, feature = "cli"))]
pub(crate) fn idp_section(metadata: &IdpMetadata, preferred: crate::Binding) -> serde_json::Value {
    use serde_json::json;

    use crate::binding::Endpoint;
    use crate::crypto::Certificate;
    use crate::settings::IdpBuilder;

    let fields = IdpBuilder::from_metadata(metadata, preferred).fields;
    let service = |endpoint: Endpoint| json!({ "url": endpoint.url, "responseUrl": endpoint.response_url, "binding": endpoint.binding.uri() });
    let encoded = |certificate: &Certificate| crate::schema::base64::encode(certificate.der());
    let mut logout = fields.slo.map_or_else(|| json!({}), service);
    if let Some(table) = logout.as_object_mut() {
        table.insert("soapUrl".into(), json!(fields.slo_soap_url));
    }
    let resolvers = fields.artifact_resolution.iter().map(|(index, url)| json!({ "index": index, "url": url }));
    let mut section = json!({
        "entityId": fields.entity_id,
        "singleSignOnService": fields.sso.map(service),
        "singleLogoutService": logout,
        "artifactResolutionService": resolvers.collect::<Vec<_>>(),
        "x509certMulti": {
            "signing": fields.signing.iter().map(encoded).collect::<Vec<_>>(),
            "encryption": fields.encryption.iter().map(encoded).collect::<Vec<_>>(),
        },
        // An empty list allows nothing, but a file would read it as "not set". No one can have this domain.
        "scopes": fields.scopes.map(|scopes| if scopes.is_empty() { vec!["none.invalid".into()] } else { scopes }),
        "scopePatterns": fields.scope_patterns,
        "wantAuthnRequestsSigned": fields.wants_signed_requests.then_some(true),
    });
    super::blank::keep_what_is_set(&mut section);
    section
}
