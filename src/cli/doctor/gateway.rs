//! The `gateway` section: what keeps it from running, and what it exposes.

use super::{Check, Finding, Horizon, certificates, exposure, mismatches};
use crate::cli::Failure;
use crate::gateway::{self, Error};
use crate::identity::NameId;
use crate::settings::Settings;
use crate::settings::gateway::{GatewaySettings, UserSource};

/// Adds to what was found in the rest of the settings.
pub(super) fn examine(settings: &Settings, horizon: Horizon, findings: &mut Vec<Finding>) -> Result<(), Failure> {
    let section = settings.gateway()?;
    // Whether the gateway has an IdP at all is among its obstacles.
    findings.retain(|finding| settings.idp().is_some() || finding.key != "idp");
    findings.extend(section.warnings.iter().chain(&section.notes).map(Finding::of));
    for obstacle in gateway::obstacles(settings, &section) {
        match obstacle {
            Error::Settings(error) => {
                findings.extend(error.problems().iter().map(|it| problem(it.key(), it.message())));
            }
            Error::Unusable { key, message } => findings.push(problem(key, message)),
        }
    }
    if settings.gateway_storage().is_ok_and(|storage| storage.store.is_some_and(|url| *url == "memory:")) {
        findings.push(problem("gateway.store", "is in memory, so a restart logs everyone out; remove the key"));
    }
    findings.extend(exposure(settings, &section));
    if section.rules.iter().all(|rule| rule.path != "/") {
        findings.push(note("gateway.rules", "has no rule for \"/\", so every other path is refused"));
    }
    findings.extend(idps(settings, &section, horizon));
    Ok(())
}

fn problem(key: &str, message: impl Into<String>) -> Finding {
    Finding::new(Check::Gateway, key, message)
}

fn note(key: &str, message: impl Into<String>) -> Finding {
    Finding { fails: false, ..problem(key, message) }
}

fn exposure(settings: &Settings, section: &GatewaySettings) -> Vec<Finding> {
    let mut findings = Vec::new();
    if !section.server.listen.ip().is_loopback() {
        let message = "is open to the network, and carries session cookies in plain HTTP; let only the proxy reach it";
        findings.push(note("gateway.listen", message));
    }
    if !section.server.admin_listen.ip().is_loopback() {
        findings.push(note("gateway.adminListen", "is open to the network, and shows metrics without a login"));
    }
    let is_transient = |format: &String| format == NameId::TRANSIENT;
    let offered = settings.idp_metadata().map(|metadata| metadata.name_id_formats()).unwrap_or_default();
    let formats = settings.name_id_format().map_or_else(|| offered.to_vec(), |format| vec![format.into()]);
    if section.identity.user == UserSource::NameId && !formats.is_empty() && formats.iter().all(is_transient) {
        let message = "is the NameID, which is transient and so new at each login; name an attribute that stays";
        findings.push(note("gateway.identity.user", message));
    }
    if section.federation.is_some() && section.federation_members.is_none() {
        findings.push(note("gateway.federation.entityIds", "is not set, so every user of every member can log in"));
    }
    findings
}

/// What is checked of the main IdP, under the keys of the others.
fn idps(settings: &Settings, section: &GatewaySettings, horizon: Horizon) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (index, idp) in section.idps.iter().enumerate() {
        let end = section.metadata_file_ends.iter().find(|(key, _)| key == idp.key()).map(|(_, end)| *end);
        let ending = horizon.judge(end).map(|(check, ends)| {
            let message = format!(
                "{ends}, and from then on the gateway leaves this IdP out when it loads its settings; download it again"
            );
            Finding::new(check, "idp.metadataFile", message)
        });
        let found = [
            certificates::of_idp(idp, horizon),
            exposure::of_idp(settings, idp),
            mismatches::against_idp(settings, idp),
        ];
        findings.extend(found.into_iter().flatten().chain(ending).map(
            |finding| match finding.key.strip_prefix("idp.") {
                Some(key) => Finding { key: format!("gateway.idps[{index}].{key}"), ..finding },
                None => finding,
            },
        ));
    }
    findings
}
