//! `samlproof idp-metadata`: an IdP's metadata, as settings.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::metadata_input::{MetadataInput, without_settings};
use super::{Failure, files, output};
use crate::Binding;
use crate::base::text::printable;
use crate::metadata::{Aggregate, IdpMetadata, Service, placeholder_warning};
use crate::schema::Timestamp;
use crate::settings::idp_section;

/// Read an IdP's metadata, or pick one from an aggregate, and print it as settings
#[derive(clap::Args)]
#[command(after_help = "Examples:
  samlproof idp-metadata FederationMetadata.xml
  samlproof idp-metadata https://idp.example.com/metadata
  samlproof idp-metadata --search 'technical university' aggregate.xml
  samlproof idp-metadata --entity-id https://idp.example.edu/idp --signed-by federation.crt aggregate.xml")]
pub(super) struct Arguments {
    /// Which IdP of an aggregate
    #[arg(long, value_name = "ID")]
    entity_id: Option<String>,
    /// List the IdPs of an aggregate
    #[arg(long, conflicts_with = "entity_id")]
    list: bool,
    /// List those with each of these words in a name, the entity ID or a scope
    #[arg(long, value_name = "WORDS", conflicts_with = "entity_id")]
    search: Option<String>,
    #[command(flatten)]
    input: MetadataInput,
    /// The time to hold validUntil against
    #[arg(long, value_name = "RFC3339", value_parser = files::instant)]
    now: Option<Timestamp>,
    /// Print a summary as JSON, rather than settings
    #[arg(long)]
    json: bool,
    /// The metadata: a file, an https URL, or - for standard input
    #[arg(value_name = "FILE|URL")]
    metadata: PathBuf,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let input = &arguments.input;
    let place = &arguments.metadata;
    let reader = input.reader(without_settings(arguments.entity_id.as_deref(), arguments.now))?;
    if arguments.list || arguments.search.is_some() {
        let aggregate = input.read(place, &reader, |xml| reader.read_all_from(xml))?;
        return list(&aggregate, arguments.search.as_deref().unwrap_or_default(), arguments.json);
    }
    let metadata = input.read(place, &reader, |xml| reader.read_from(xml))?;
    let keyless = metadata.signing_certificates().is_empty().then(|| "it has no signing key that can be used".into());
    for warning in metadata.warnings().iter().cloned().chain(keyless).chain(placeholder_warning(metadata.entity_id())) {
        output::note(&format!("warning: {warning}"));
    }
    output::json(&if arguments.json {
        summary(&metadata)
    } else {
        json!({ "idp": idp_section(&metadata, Binding::Redirect) })
    })
}

fn list(aggregate: &Aggregate, words: &str, as_json: bool) -> Result<(), Failure> {
    aggregate.warnings().iter().for_each(|warning| output::note(&format!("warning: {warning}")));
    let matches = |idp: &&IdpMetadata| idp.listing().matches(words, idp.entity_id(), idp.scopes());
    let found: Vec<_> = aggregate.idps().iter().filter(matches).collect();
    if as_json {
        let idps: Vec<_> = found.into_iter().map(summary).collect();
        return output::json(&json!({ "idps": idps, "skipped": aggregate.warnings() }));
    }
    for idp in &found {
        let name = idp.listing().display_name("en").unwrap_or_default();
        output::exact(&format!("{}\t{}", printable(idp.entity_id()), printable(name)))?;
    }
    output::note(&format!("{} of {} IdPs", found.len(), aggregate.idps().len()));
    Ok(())
}

fn summary(metadata: &IdpMetadata) -> Value {
    let first_of_each = |services: &[Service]| {
        let mut locations = Map::new();
        for service in services {
            locations.entry(service.binding()).or_insert(service.location().into());
        }
        locations
    };
    let names = metadata.listing().display_names();
    json!({
        "entity_id": metadata.entity_id(),
        "sso": first_of_each(metadata.sso()),
        "slo": first_of_each(metadata.slo()),
        "signing_sha256": metadata.signing_sha256(),
        "name_id_formats": metadata.name_id_formats(),
        "wants_signed_requests": metadata.wants_signed_requests(),
        "scopes": metadata.scopes(),
        "scope_patterns": metadata.scope_patterns(),
        "display_names": Map::from_iter(names.map(|(language, name)| (language.into(), name.into()))),
        "categories": metadata.listing().categories(),
        "supported_categories": metadata.listing().supported_categories(),
        "valid_until": metadata.valid_until().map(Timestamp::from),
        "warnings": metadata.warnings(),
    })
}
