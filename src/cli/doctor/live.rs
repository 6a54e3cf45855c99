//! Settings against the metadata that the IdP publishes today.

use std::path::Path;

use super::certificates::named;
use super::{Check, Finding, mismatches};
use crate::cli::Failure;
use crate::cli::metadata_input::MetadataInput;
use crate::metadata::MetadataReader;
use crate::schema::Timestamp;
use crate::settings::Settings;

pub(super) fn compare(
    settings: &Settings,
    input: &MetadataInput,
    place: &Path,
    now: Timestamp,
) -> Result<Vec<Finding>, Failure> {
    let Some(idp) = settings.idp() else { return Ok(Vec::new()) };
    let reader = input.reader(Some(idp.entity_id()), Some(now))?.limits(*settings.limits());
    let reader = idp.fields.legacy.iter().copied().fold(reader, MetadataReader::allow_legacy);
    let metadata = match input.read(place).and_then(|xml| Ok(reader.read(xml)?)) {
        Err(Failure::Refused(refusal)) => {
            return Ok(vec![Finding::new(Check::LiveMetadata, "idp", format!("{refusal}. {}", refusal.hint()))]);
        }
        read => read?,
    };
    let mut findings = mismatches::against_metadata(settings, idp, &metadata);
    for certificate in idp.fields.signing.iter().filter(|own| !metadata.signing_certificates().contains(own)) {
        let message = format!("trusts {}, which the IdP no longer publishes; remove it", named(certificate));
        findings.push(Finding::new(Check::IdpMismatch, "idp.x509cert", message));
    }
    Ok(findings)
}
