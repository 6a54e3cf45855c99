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
    let (idp, security) = (&*idp.fields, settings.security());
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

pub(super) fn against_metadata(settings: &Settings, idp: &Idp, metadata: &IdpMetadata) -> Vec<Finding> {
    let (idp, offered) = (&*idp.fields, metadata.name_id_formats());
    let mut findings = Vec::new();
    // An IdP that lists no formats says nothing of them.
    if let Some(format) = settings.name_id_format.as_ref().filter(|format| *format != NameId::UNSPECIFIED)
        && !offered.is_empty()
        && !offered.contains(format)
    {
        let (format, offered) = (quoted(format), quoted_list(offered));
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
            let (url, binding) = (quoted(&endpoint.url), endpoint.binding.uri());
            findings.push(mismatch(key, format!("is {url} by {binding}, which the IdP's metadata does not offer")));
        }
    }
    let is_pinned = |certificate: &Certificate| {
        idp.signing.contains(certificate)
            || idp.fingerprints.iter().any(|pin| certificate.fingerprint(pin.algorithm) == pin.hex)
    };
    for certificate in metadata.signing_certificates().iter().filter(|certificate| !is_pinned(certificate)) {
        let message = format!("lacks {}, which the IdP's metadata says that it may sign with", named(certificate));
        findings.push(mismatch("idp.x509cert", message));
    }
    findings
}
