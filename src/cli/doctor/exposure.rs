//! Protection that the settings give up: plain HTTP, legacy switches, a readable key.

use std::net::IpAddr;
use std::path::Path;

use super::{Check, Finding};
use crate::base::legacy::Legacy;
use crate::base::text::quoted;
use crate::base::url;
use crate::binding::AcsBinding;
use crate::settings::{Idp, Settings};

pub(super) fn of_sp(settings: &Settings, path: &Path) -> Vec<Finding> {
    let urls = [
        ("sp.assertionConsumerService.url", Some(settings.acs_url())),
        ("sp.singleLogoutService.url", settings.slo_url()),
        ("sp.singleLogoutService.soapUrl", settings.slo_soap_url()),
    ];
    urls.into_iter().filter_map(plain_http).chain(readable_key(path)).collect()
}

pub(super) fn of_idp(settings: &Settings, idp: &Idp) -> Vec<Finding> {
    let idp = &*idp.fields;
    let urls = [
        ("idp.singleSignOnService.url", idp.sso.as_ref().map(|sso| &*sso.url)),
        ("idp.singleLogoutService.url", idp.slo.as_ref().map(|slo| &*slo.url)),
        ("idp.singleLogoutService.responseUrl", idp.slo.as_ref().and_then(|slo| slo.response_url.as_deref())),
    ];
    let resolvers = idp.artifact_resolution.values().map(|url| ("idp.artifactResolutionService", Some(url.as_str())));
    // These are called only if the SP uses the back channel.
    let called = resolvers.filter(|_| settings.require_acs(AcsBinding::Artifact).is_ok());
    let logout = ("idp.singleLogoutService.soapUrl", idp.slo_soap_url.as_deref().filter(|_| idp.prefers_soap_logout));
    let urls = urls.into_iter().chain(called).chain([logout]);
    let unsolicited = idp.allow_unsolicited.then(|| {
        let message = "is on, so a user can be tricked into someone else's account; \
                       turn it off unless logins must start at the IdP";
        Finding::new(Check::Unsolicited, "idp.allowUnsolicited", message)
    });
    urls.filter_map(plain_http).chain(idp.legacy.iter().map(legacy)).chain(unsolicited).collect()
}

fn legacy(entry: &Legacy) -> Finding {
    let (risk, instead) = match entry {
        Legacy::Sha1 => ("SHA-1 collisions are practical", "sign with SHA-256"),
        Legacy::Rsa1024 => ("such keys may be broken", "use keys of 2048 bits or more"),
        Legacy::Rsa1_5 => ("that padding can give away what is encrypted", "encrypt with RSA-OAEP"),
        Legacy::TripleDes => ("that cipher is obsolete", "encrypt with AES-GCM"),
        Legacy::UnsignedLogout => ("anyone can log a user out", "sign its logout messages"),
    };
    let message = format!("has \"{entry}\", and {risk}; have the IdP {instead}, then remove the entry");
    Finding::new(Check::Legacy, "idp.allowLegacy", message)
}

fn plain_http((key, url): (&str, Option<&str>)) -> Option<Finding> {
    let origin = url::origin(url?).filter(|origin| origin.starts_with("http:"))?.parse::<http::Uri>().ok()?;
    let host = origin.host()?.trim_matches(['[', ']']);
    let is_local =
        host.rsplit('.').next() == Some("localhost") || host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback());
    let effect = match is_local {
        true => "which will do on this machine, but not in production",
        false => "so anyone on the network can read and use what is sent there; use https",
    };
    let message = format!("{} is plain HTTP, {effect}", quoted(url?));
    Some(Finding { fails: !is_local, ..Finding::new(Check::PlainHttp, key, message) })
}

/// Only a note: a checkout or a mounted secret often has such a mode inside a folder that is closed.
#[cfg(unix)]
fn readable_key(settings: &Path) -> Option<Finding> {
    use std::os::unix::fs::PermissionsExt;

    let file = if settings.is_dir() { settings } else { settings.parent()? }.join("certs/sp.key");
    (file.metadata().ok()?.permissions().mode() & 0o004 != 0).then(|| {
        let message = format!("every user of this machine may read {}; give it the mode 600", file.display());
        Finding { fails: false, ..Finding::new(Check::KeyExposed, "sp.privateKey", message) }
    })
}

#[cfg(not(unix))]
fn readable_key(_: &Path) -> Option<Finding> {
    None
}
