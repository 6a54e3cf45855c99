//! The `idp` section, whose keys are laid over the IdP's metadata if it names a file or a URL.

use std::fs::File;

use super::folder::{self, Folder};
use super::section::{Section, choose};
use crate::base::legacy::Legacy;
use crate::binding::{Binding, Endpoint};
use crate::crypto::{Certificate, DigestAlgorithm, KeyError, end_entities, without_issuers};
use crate::metadata::{IdpMetadata, MetadataReader};
use crate::settings::idp::explained;
use crate::settings::idp_builder::FINGERPRINT_ALGORITHMS;
use crate::settings::keys::is_rsa;
use crate::settings::problem::{Findings, Topic};
use crate::settings::{Idp, IdpBuilder};

const FILE: &str = "metadataFile";
pub(super) const URL: &str = "metadataUrl";

/// The IdP, unless there is none or its problems are reported, and the metadata that it was made from.
pub(super) fn read(
    section: &mut Section<'_>,
    folder: &Folder,
    reader: MetadataReader,
) -> (Option<Idp>, Option<IdpMetadata>) {
    section.load_references(folder);
    // A template that is not filled in still names bindings and algorithms.
    let is_described = ["entityId", FILE, URL, "x509cert", "x509certMulti", "certFingerprint"]
        .into_iter()
        .map(|name| section.peek(name))
        .chain(["singleSignOnService", "singleLogoutService"].map(|name| section.peek(name)?.get("url")))
        .any(|value| value.is_some());

    let with_back_channel = super::back_channel::read(section, folder);
    let (fetched, metadata) = metadata(section, folder, reader, with_back_channel.clone());
    let builder = with_back_channel(describe(section, folder, metadata.as_ref()));
    let build = || is_described.then(|| builder.build().map_err(|error| section.findings.absorb(error)).ok())?;
    (fetched.or_else(build), metadata)
}

/// The IdP that the section's keys describe, laid over `metadata`.
pub(super) fn describe(section: &mut Section<'_>, folder: &Folder, metadata: Option<&IdpMetadata>) -> IdpBuilder {
    let (entity_id, legacy) = (section.text("entityId"), legacy(section));
    let start = |preferred| match metadata {
        Some(metadata) => IdpBuilder::from_metadata(metadata, preferred),
        None => Idp::builder(entity_id.clone().unwrap_or_default()),
    };

    let mut builder = legacy.into_iter().fold(start(Binding::Redirect), IdpBuilder::allow_legacy);
    builder.fields.sso =
        section.section("singleSignOnService", |sso| endpoint(sso, |preferred| start(preferred).fields.sso));
    section.section("singleLogoutService", |slo| {
        let is_soap = slo.is_soap();
        let soap_url = slo.text("soapUrl").or_else(|| is_soap.then(|| slo.text("url")).flatten());
        builder.fields.slo_soap_url = soap_url.or(builder.fields.slo_soap_url.take());
        builder.fields.prefers_soap_logout = is_soap;
        if is_soap && builder.fields.slo_soap_url.is_none() {
            let message = "is SOAP, for which the IdP has no URL; set idp.singleLogoutService.soapUrl";
            slo.findings.warn_of(Topic::IdpMismatch, &slo.key("binding"), message);
        }
        builder.fields.slo = endpoint(slo, |preferred| start(preferred).fields.slo);
        builder.slo_response_url = slo.text("responseUrl");
    });
    let resolvers = section.sections("artifactResolutionService", |service| {
        (service.number("index").unwrap_or_default(), service.text("url").unwrap_or_default())
    });
    builder.fields.artifact_resolution.extend(resolvers);
    builder = with_keys(builder, section, folder, metadata.is_none());
    builder = section.text("key").into_iter().fold(builder, IdpBuilder::key);
    section.set_flag("allowUnsolicited", &mut builder.fields.allow_unsolicited);
    section.set_flag("wantAuthnRequestsSigned", &mut builder.fields.wants_signed_requests);
    with_scopes(builder, section)
}

fn with_scopes(builder: IdpBuilder, section: &mut Section<'_>) -> IdpBuilder {
    let (scopes, patterns) = (section.texts("scopes"), section.texts("scopePatterns"));
    match (scopes.is_empty() && patterns.is_empty(), section.flag("allowAnyScope") == Some(true)) {
        (true, false) => builder,
        (true, true) => builder.allow_any_scope(),
        (false, any) => {
            if any {
                section.error("allowAnyScope", "contradicts idp.scopes and idp.scopePatterns; remove it, or those");
            }
            builder.scopes(scopes).scope_patterns(patterns)
        }
    }
}

fn legacy(section: &mut Section<'_>) -> Vec<Legacy> {
    let options: Vec<_> = Legacy::ALL.iter().map(|entry| (entry.as_str(), *entry)).collect();
    let (names, key) = (section.texts("allowLegacy"), section.key("allowLegacy"));
    names
        .iter()
        .filter_map(|name| choose(name, &options).map_err(|why| section.findings.error(&key, why)).ok())
        .collect()
}

/// The metadata that the section names. With a URL, also the IdP that follows it, each copy after `adjust`.
fn metadata(
    section: &mut Section<'_>,
    folder: &Folder,
    mut reader: MetadataReader,
    #[cfg_attr(not(feature = "fetch"), expect(unused_variables))] adjust: impl Fn(IdpBuilder) -> IdpBuilder
    + Send
    + Sync
    + 'static,
) -> (Option<Idp>, Option<IdpMetadata>) {
    let named = [FILE, URL].into_iter().find(|name| section.peek(name).is_some());
    if named.is_none() && section.peek("metadataSignedBy").is_some() {
        section.warn("metadataSignedBy", "has no effect without idp.metadataFile or idp.metadataUrl");
    }
    // `describe` takes these two, and reports their faults.
    let mut unreported = Findings::default();
    let mut ahead = Section::root(section.rest(), &mut unreported);
    reader = ahead.text("entityId").into_iter().fold(reader, MetadataReader::entity_id);
    reader = legacy(&mut ahead).into_iter().fold(reader, MetadataReader::allow_legacy);
    reader = trusted_keys(section, "metadataSignedBy").into_iter().fold(reader, MetadataReader::signed_by);

    let (fetched, metadata) = match named {
        #[cfg(feature = "fetch")]
        Some(URL) => super::metadata_url::read(section, folder, reader, adjust).unzip(),
        _ => {
            without_url(section);
            let read = section.text(FILE).map(|name| read_metadata(&name, folder, &reader));
            (None, read.and_then(|read| section.report(FILE, read)))
        }
    };
    match (named, &metadata) {
        (Some(name), Some(metadata)) => {
            let key = section.key(name);
            metadata.warnings.losses().iter().for_each(|loss| section.warn(name, loss));
            metadata
                .warnings
                .deviations()
                .iter()
                .for_each(|deviation| section.findings.warn_of(Topic::PassedOver, &key, deviation));
        }
        (Some(_), None) => {
            for key in ["idp.entityId", "idp.x509cert", "idp.singleLogoutService.url"] {
                section.findings.suppress(key);
            }
        }
        (None, _) => {}
    }
    (fetched, metadata)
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

fn read_metadata(name: &str, folder: &Folder, reader: &MetadataReader) -> Result<IdpMetadata, String> {
    if name.contains("://") || name.starts_with('<') {
        return Err("must be the name of a file; save the metadata beside the settings, or use idp.metadataUrl".into());
    }
    let path = folder.resolve(name);
    let file = File::open(&path).map_err(|error| format!("cannot read {}: {error}", folder::named(&path)))?;
    reader.read_from(file).map_err(|refusal| format!("{}: {}", folder::named(&path), explained(&refusal)))
}

/// `offered` gives the metadata's endpoint, in the preferred binding if it has that.
fn endpoint(service: &mut Section<'_>, offered: impl Fn(Binding) -> Option<Endpoint>) -> Option<Endpoint> {
    let binding = service.binding();
    let offered = offered(binding.unwrap_or_default());
    let offered_binding = offered.as_ref().map(|endpoint| endpoint.binding);
    if let Some(url) = service.text("url") {
        return Some(Endpoint { binding: binding.or(offered_binding).unwrap_or_default(), url, response_url: None });
    }
    if let Some((_, used)) = binding.zip(offered_binding).filter(|(asked, used)| asked != used) {
        let message = format!("is not in the IdP's metadata, so {} is used", used.uri());
        service.findings.warn_of(Topic::IdpMismatch, &service.key("binding"), message);
    }
    offered
}

/// As in php-saml, the lists win over the certificate, and that over the fingerprint. Each wins over metadata.
fn with_keys(mut builder: IdpBuilder, section: &mut Section<'_>, folder: &Folder, may_use_certs: bool) -> IdpBuilder {
    let parse = Certificate::parse_keys;
    let has_list =
        section.peek("x509certMulti").is_some_and(|lists| !lists.is_object() || lists.get("signing").is_some());
    let [listed, for_encryption] =
        section.section("x509certMulti", |lists| ["signing", "encryption"].map(|name| trusted_keys(lists, name)));
    let algorithm =
        section.choice("certFingerprintAlgorithm", &FINGERPRINT_ALGORITHMS).unwrap_or(DigestAlgorithm::Sha1);
    let fingerprints = section.texts("certFingerprint");
    let single = if has_list {
        section.take("x509cert");
        if listed.is_empty() {
            section.findings.suppress("idp.x509cert");
        }
        None
    } else if may_use_certs && fingerprints.is_empty() {
        section.inline_or_file("x509cert", folder, "idp.crt", parse)
    } else {
        section.inline("x509cert", parse)
    };
    let single = without_authorities(section, "x509cert", vec![single.unwrap_or_default()]);

    let encrypts = |certificate: &&Certificate| is_rsa(certificate.key_kind());
    // A list without RSA is passed on all the same, so that it is reported.
    let encryption = for_encryption.iter().find(encrypts).or(for_encryption.first()).or(single.iter().find(encrypts));
    builder.fields.encryption = encryption.cloned().or(builder.fields.encryption);

    let signing = if has_list { listed } else { single };
    if !signing.is_empty() || !fingerprints.is_empty() {
        builder.fields.signing.clear();
    }
    if signing.is_empty() {
        return fingerprints.iter().fold(builder, |builder, hex| builder.fingerprint(algorithm, hex));
    }
    signing.into_iter().fold(builder, IdpBuilder::signing_certificate)
}

/// A chain may be one entry or several. Either way only its end entity is meant.
fn without_authorities(section: &mut Section<'_>, name: &str, entries: Vec<Vec<Certificate>>) -> Vec<Certificate> {
    let (all, key) = (entries.concat(), section.key(name));
    let not_issuing = without_issuers(&all);
    let mut ends: Vec<_> = entries.iter().flat_map(|entry| end_entities(entry, true)).collect();
    ends.retain(|end| not_issuing.contains(end));
    if ends.is_empty() && !all.is_empty() {
        section.error(name, "holds only authorities that have issued each other; give the end entity's certificate");
    }
    for authority in all.iter().filter(|one| !ends.contains(one)) {
        let name = authority.fingerprint(DigestAlgorithm::Sha256);
        let why = match not_issuing.contains(authority) {
            true => {
                "is a CA's and stands with an end entity's, so it is not trusted; if it does sign, give it an entry \
                     of its own in a list"
            }
            false => "has issued another, so it is not trusted",
        };
        let message = format_args!("the certificate {name} {why}");
        section.findings.warn_of(Topic::PassedOver, &key, message);
    }
    ends
}

/// The keys to trust that a text or a list of texts names.
pub(super) fn trusted_keys(section: &mut Section<'_>, name: &'static str) -> Vec<Certificate> {
    let entries = entries(section, name, Certificate::parse_keys);
    without_authorities(section, name, entries)
}

#[cfg(feature = "fetch")]
pub(super) fn certificates(
    section: &mut Section<'_>,
    name: &'static str,
    parse: fn(&[u8]) -> Result<Vec<Certificate>, KeyError>,
) -> Vec<Certificate> {
    entries(section, name, parse).concat()
}

/// The certificates in each text of a list.
fn entries(
    section: &mut Section<'_>,
    name: &'static str,
    parse: fn(&[u8]) -> Result<Vec<Certificate>, KeyError>,
) -> Vec<Vec<Certificate>> {
    let texts = section.texts(name);
    let parsed = (0..)
        .zip(texts)
        .filter_map(|(index, text)| section.report(&format!("{name}[{index}]"), parse(text.as_bytes())));
    parsed.collect()
}

/// The `idp` section of a settings file that says what `metadata` says.
#[cfg(any(test, feature = "cli"))]
pub(crate) fn idp_section(metadata: &IdpMetadata, preferred: Binding) -> serde_json::Value {
    use serde_json::json;

    let fields = IdpBuilder::from_metadata(metadata, preferred).fields;
    let service = |endpoint: Endpoint| json!({ "url": endpoint.url, "responseUrl": endpoint.response_url, "binding": endpoint.binding.uri() });
    let encoded = |certificate: &Certificate| crate::schema::base64::encode(certificate.der());
    let mut logout = fields.slo.map_or_else(|| json!({}), service);
    logout
        .as_object_mut()
        .into_iter()
        .for_each(|table| drop(table.insert("soapUrl".into(), json!(fields.slo_soap_url))));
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
    super::syntax::keep_what_is_set(&mut section);
    section
}
