//! What the settings want, and the IdP does not offer.

use super::certificates::named;
use super::{Check, Finding};
use crate::base::text::{quoted, quoted_list};
use crate::crypto::Certificate;
use crate::identity::NameId;
use crate::metadata::{IdpMetadata, Service};
use crate::settings::{Idp, Settings};

fn mismatch(key: &str, message: impl Into<String>) -> Finding {
    Finding::new(Check::IdpMismatch, key, message)
}

/// What shows without the IdP's metadata.
pub(super) fn against_idp(settings: &Settings, idp: &Idp) -> Vec<Finding> {
    let idp = &*idp.fields;
    let security = settings.security();
    let mut findings = Vec::new();
    if settings.slo_url().is_some() && idp.slo.is_none() {
        let message = "is set, but the IdP has no logout service; turn single logout on there, or remove this key";
        findings.push(mismatch("sp.singleLogoutService.url", message));
    }
    if idp.wants_signed_requests && security.authn_requests_signed == Some(false) {
        let message = "is false, but the IdP asks for signed requests; remove this key";
        findings.push(mismatch("security.authnRequestsSigned", message));
    }
    findings
}

/// Whether the IdP's signing keys are those of its metadata, so that there is none in the settings to change.
pub(super) fn has_keys_of_metadata(settings: &Settings, idp: &Idp) -> bool {
    settings.idp_metadata().is_some_and(|loaded| loaded.signing_certificates() == idp.fields.signing)
}

pub(super) fn against_metadata(settings: &Settings, idp: &Idp, metadata: &IdpMetadata) -> Vec<Finding> {
    let fix = if has_keys_of_metadata(settings, idp) {
        "replace idp.metadataFile with today's metadata"
    } else {
        "list all its certificates in idp.x509certMulti.signing, or take them from idp.metadataFile alone"
    };
    let idp = &*idp.fields;
    let offered = metadata.name_id_formats();
    let mut findings = Vec::new();
    // An IdP that lists no formats says nothing of them.
    if let Some(format) = settings.name_id_format().filter(|format| *format != NameId::UNSPECIFIED)
        && !offered.is_empty()
        && !offered.iter().any(|offered| offered == format)
    {
        let format = quoted(format);
        let offered = quoted_list(offered);
        let message = format!("is {format}, but the IdP's metadata offers {offered}; choose one of those, or none");
        findings.push(mismatch("sp.NameIDFormat", message));
    }
    for (key, endpoint, services) in
        [("idp.singleSignOnService", &idp.sso, metadata.sso()), ("idp.singleLogoutService", &idp.slo, metadata.slo())]
    {
        let Some(endpoint) = endpoint else { continue };
        let fits =
            |service: &Service| service.binding() == endpoint.binding.uri() && service.location() == endpoint.url;
        if !services.iter().any(fits) {
            let url = quoted(&endpoint.url);
            let binding = endpoint.binding.uri();
            let fix = "correct it, or load the IdP's current metadata and set no URL beside it";
            let message = format!("is {url} by {binding}, which the IdP's metadata does not offer; {fix}");
            findings.push(mismatch(key, message));
        }
    }
    let is_pinned = |certificate: &Certificate| {
        idp.signing.iter().any(|own| own.has_key_of(certificate))
            || idp.fingerprints.iter().any(|pin| certificate.fingerprint(pin.algorithm) == pin.hex)
    };
    for certificate in metadata.signing_certificates().iter().filter(|certificate| !is_pinned(certificate)) {
        let message =
            format!("lacks {}, which the IdP's metadata says that it may sign with; {fix}", named(certificate));
        findings.push(mismatch("idp.x509cert", message));
    }
    findings
}
