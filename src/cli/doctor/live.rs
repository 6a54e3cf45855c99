//! Settings against the metadata that the IdP publishes today.

use std::path::Path;

use super::certificates::named;
use super::{Check, Finding, mismatches};
use crate::cli::Failure;
use crate::cli::metadata_input::MetadataInput;
use crate::crypto::Certificate;
use crate::metadata::{IdpMetadata, MetadataReader};
use crate::schema::Timestamp;
use crate::settings::Settings;

pub(super) fn compare(
    settings: &Settings,
    input: &MetadataInput,
    place: &Path,
    now: Timestamp,
) -> Result<Vec<Finding>, Failure> {
    let Some(idp) = settings.idp() else {
        let message = "is not set, so --metadata was not read; to look at that alone, run `samlproof idp-metadata`";
        return Ok(vec![Finding::new(Check::LiveMetadata, "idp", message)]);
    };
    let reader = MetadataReader::new().entity_id(idp.entity_id()).now(now.into()).limits(*settings.limits());
    let reader = idp.fields.legacy.iter().copied().fold(reader, MetadataReader::allow_legacy);
    let reader = input.reader(reader.clock_skew(settings.security().clock_skew))?;
    let metadata = match input.read(place, &reader, |xml| reader.read_from(xml)) {
        Err(Failure::Refused(refusal)) => {
            return Ok(vec![Finding::new(Check::LiveMetadata, "idp", format!("{refusal}. {}", refusal.hint()))]);
        }
        read => read?,
    };
    let mut findings = mismatches::against_metadata(settings, idp, &metadata);
    let is_published = |own: &&Certificate| metadata.signing_certificates().iter().any(|one| one.has_key_of(own));
    for certificate in idp.fields.signing.iter().filter(|own| !is_published(own)) {
        let fix = if mismatches::has_keys_of_metadata(settings, idp) {
            "replace idp.metadataFile with today's metadata"
        } else {
            "remove it"
        };
        let message = format!("trusts {}, which the IdP no longer publishes; {fix}", named(certificate));
        findings.push(Finding::new(Check::IdpMismatch, "idp.x509cert", message));
    }
    let loaded = settings.idp_metadata().map(IdpMetadata::warnings).unwrap_or_default();
    for warning in metadata.warnings().iter().filter(|warning| !loaded.contains(warning)) {
        let message = format!("in the IdP's current metadata, {warning}");
        let fails = metadata.warnings.losses().contains(warning);
        findings.push(Finding { fails, ..Finding::new(Check::LiveMetadata, "idp", message) });
    }
    Ok(findings)
}
