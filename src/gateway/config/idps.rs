//! `gateway.idps` and `gateway.federation`, which have the keys of the `idp` section.

use std::collections::HashSet;
use std::time::SystemTime;

use super::strict::{list, refuse_unknown};
use crate::fetch::Source;
use crate::metadata::{IdpMetadata, MetadataReader};
use crate::settings::file::idp::{Loaded, SIGNED_BY, certificates, metadata_url};
use crate::settings::file::section::Section;
use crate::settings::values::shown;
use crate::settings::{Idp, Settings};

/// The IdPs, and when each metadata file ends, the main IdP's too.
pub(super) fn listed(section: &mut Section<'_>, settings: &Settings) -> (Vec<Idp>, Vec<(String, SystemTime)>) {
    let mut keys: HashSet<String> = settings.idp().map(|idp| idp.key().into()).into_iter().collect();
    let mut ends = Vec::from_iter(settings.idp().and_then(|idp| file_end(idp, settings.idp_metadata())));
    let idps = section.sections("idps", |entry| {
        let Loaded { idp, metadata } = settings.load_further_idp(entry);
        let Some(idp) = idp else {
            if !entry.findings.has_errors_under(&entry.key("")) {
                let key = entry.own_key().to_owned();
                entry.findings.error(&key, "describes no IdP; set metadataFile or metadataUrl");
            }
            return None;
        };
        if !keys.insert(idp.key().into()) {
            entry.error("key", format_args!("{} is the key of another IdP too; give each its own", shown(idp.key())));
        }
        ends.extend(file_end(&idp, metadata.as_ref()));
        Some(idp)
    });
    (idps.into_iter().flatten().collect(), ends)
}

fn file_end(idp: &Idp, metadata: Option<&IdpMetadata>) -> Option<(String, SystemTime)> {
    Some((idp.key().into(), metadata.filter(|_| idp.refresher().is_none())?.valid_until()?))
}

/// The aggregate's source, and the entity IDs that are admitted.
pub(super) fn federation(gateway: &mut Section<'_>, settings: &Settings) -> (Option<Source>, Option<Vec<String>>) {
    let is_there = gateway.peek("federation").is_some();
    gateway.section("federation", |section| {
        if !is_there {
            return (None, None);
        }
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
        (source, members)
    })
}
