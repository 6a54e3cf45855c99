//! `gateway.idps` and `gateway.federation`, which have the keys of the `idp` section.

use std::time::SystemTime;

use serde_json::Value;

use super::strict::{list, refuse_unknown};
use crate::fetch::Source;
use crate::metadata::{IdpMetadata, MetadataReader};
use crate::settings::file::blank::Blanks;
use crate::settings::file::folder::Folder;
use crate::settings::file::section::Section;
use crate::settings::file::syntax::Table;
use crate::settings::file::{idp, metadata_url};
use crate::settings::problem::Findings;
use crate::settings::values::shown;
use crate::settings::{Idp, Problem, Settings};

const PIN: &str = "metadataSignedBy";

/// The IdPs, and when each metadata file ends, the main IdP's too.
pub(super) fn listed(
    section: &mut Section<'_>,
    folder: &Folder,
    settings: &Settings,
) -> (Vec<Idp>, Vec<(String, SystemTime)>) {
    let tables = section.value("idps", "a list of sections", |value| value.as_array().cloned()).unwrap_or_default();
    let main_end = settings.idp().and_then(|idp| file_end(idp, settings.source.idp_metadata.as_ref()));
    let (mut idps, mut ends): (Vec<Idp>, Vec<_>) = (Vec::new(), main_end.into_iter().collect());
    for (index, table) in tables.into_iter().enumerate() {
        let name = format!("idps[{index}]");
        let Some((idp, metadata)) = one(table, folder, settings, &section.key(&name), section.findings) else {
            continue;
        };
        if settings.idp().into_iter().chain(&idps).any(|other| other.key() == idp.key()) {
            let message = format_args!("{} is the key of another IdP too; give each its own", shown(idp.key()));
            section.error(&format!("{name}.key"), message);
        }
        ends.extend(file_end(&idp, metadata.as_ref()));
        idps.push(idp);
    }
    (idps, ends)
}

fn file_end(idp: &Idp, metadata: Option<&IdpMetadata>) -> Option<(String, SystemTime)> {
    Some((idp.key().into(), metadata.filter(|_| idp.refresher().is_none())?.valid_until()?))
}

/// Reads `table` as if it were the `idp` section, and reports its problems under `key`.
fn one(
    table: Value,
    folder: &Folder,
    settings: &Settings,
    key: &str,
    findings: &mut Findings,
) -> Option<(Idp, Option<IdpMetadata>)> {
    let (mut root, mut blanks, mut own) =
        (Table::from_iter([("idp".into(), table)]), Blanks::default(), Findings::default());
    blanks.remove_from(&mut root);
    blanks.report(&root, &mut own);
    // `certs/idp.crt` is the main IdP's.
    let folder = folder.without_defaults();
    let (idp, metadata) = Section::root(root, &mut own).section("idp", |idp| idp::read(idp, &folder, reader(settings)));
    idp.iter().for_each(|idp| idp.add_warnings(SystemTime::now().into(), &mut own));
    let renamed = |problem: &Problem| problem.key().replacen("idp", key, 1);
    match own.finish() {
        Ok(warnings) => {
            warnings.iter().for_each(|warning| findings.warn_of(warning.topic, &renamed(warning), warning.message()));
            if idp.is_none() {
                findings.error(key, "describes no IdP; set metadataFile or metadataUrl");
            }
            idp.map(|idp| (idp, metadata))
        }
        Err(error) => {
            error.problems().iter().for_each(|problem| findings.error(&renamed(problem), problem.message()));
            None
        }
    }
}

/// The aggregate's source, and the entity IDs that are admitted.
pub(super) fn federation(
    gateway: &mut Section<'_>,
    folder: &Folder,
    settings: &Settings,
) -> (Option<Source>, Option<Vec<String>>) {
    let is_there = gateway.peek("federation").is_some();
    gateway.section("federation", |section| {
        if !is_there {
            return (None, None);
        }
        for name in ["metadataUrl", PIN] {
            if section.peek(name).is_none() {
                section.error(name, "is not set, and a federation needs it");
            }
        }
        section.load_references(folder);
        let signers = idp::trusted_keys(section, PIN);
        let source = metadata_url::source(
            section,
            folder,
            signers.into_iter().fold(reader(settings), MetadataReader::signed_by),
        );
        let members = Some(list(section, "entityIds")).filter(|members| !members.is_empty());
        refuse_unknown(section);
        (source, members)
    })
}

fn reader(settings: &Settings) -> MetadataReader {
    MetadataReader::new().limits(*settings.limits()).clock_skew(settings.security().clock_skew)
}
