//! Certificates that are near their end, or weak.

use super::{Check, Finding, Horizon};
use crate::base::legacy::Legacy;
use crate::crypto::{Certificate, DigestAlgorithm};
use crate::settings::{Idp, Settings};

pub(super) fn of_sp(settings: &Settings, horizon: Horizon) -> Vec<Finding> {
    let ending = |certificate: &Certificate| {
        let (check, ends) = horizon.judge(certificate.not_after())?;
        let (key, fix) = if settings.certificate() == Some(certificate) {
            ("sp.x509cert", "publish a new one as sp.x509certNew, and have the IdP load the metadata")
        } else {
            ("sp.x509certNew", "replace it")
        };
        Some(Finding::new(
            check,
            key,
            format!("{} {ends}, and some IdPs refuse an expired one; {fix}", named(certificate)),
        ))
    };
    settings.certificates().filter_map(ending).collect()
}

/// Leaves out what loading has warned of: a signing certificate that has expired, or is weak and not allowed.
pub(super) fn of_idp(idp: &Idp, horizon: Horizon) -> Vec<Finding> {
    let fix = match idp.refresher() {
        Some(_) => "have the IdP publish its next key well before it changes to that",
        None => "logins stop when the IdP changes to a key that is not here, so load its new metadata first",
    };
    let idp = &*idp.fields;
    let signing = idp.signing.iter().map(|certificate| ("idp.x509cert", certificate, true));
    let encrypting = idp.encryption.iter().filter(|certificate| !idp.signing.contains(certificate));
    let mut findings = Vec::new();
    for (key, certificate, signs) in signing.chain(encrypting.map(|one| ("idp.x509certMulti.encryption", one, false))) {
        let name = named(certificate);
        let kind = certificate.key_kind();
        match horizon.judge(certificate.not_after()) {
            Some((Check::Expired, _)) if signs => {}
            Some((check, ends)) => findings.push(Finding::new(check, key, format!("{name} {ends}; {fix}"))),
            None => {}
        }
        if kind.is_weak() && (!signs || idp.legacy.contains(&Legacy::Rsa1024)) {
            let message = format!("{name} is {kind}; have the IdP change to a key of 2048 bits or more");
            findings.push(Finding::new(Check::WeakKey, key, message));
        }
    }
    findings
}

pub(super) fn named(certificate: &Certificate) -> String {
    format!("the certificate {}", certificate.fingerprint(DigestAlgorithm::Sha256))
}
