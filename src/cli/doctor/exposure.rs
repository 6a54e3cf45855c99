//! Protection that the settings give up: plain HTTP, legacy switches, a readable key.

use std::path::Path;

use super::{Check, Finding};
use crate::base::legacy::Legacy;
use crate::base::text::quoted;
use crate::base::url;
use crate::binding::AcsBinding;
use crate::settings::{Idp, IdpFields, Settings};

pub(super) fn of_sp(settings: &Settings, path: &Path) -> Vec<Finding> {
    let unencrypted = settings.endpoints().filter_map(|(key, url)| plain_http(&key, url));
    unencrypted.chain(readable_key(path)).collect()
}

pub(super) fn of_idp(settings: &Settings, idp: &Idp) -> Vec<Finding> {
    let idp = &*idp.fields;
    let urls = idp.endpoints().filter(|(key, _)| match *key {
        // These are called only if the SP uses the back channel.
        IdpFields::ARTIFACT_KEY => settings.require_acs(AcsBinding::Artifact).is_ok(),
        IdpFields::SOAP_LOGOUT_KEY => idp.prefers_soap_logout,
        _ => true,
    });
    let unsolicited = idp.allow_unsolicited.then(|| {
        let message = "is on, so a user can be tricked into someone else's account; \
                       turn it off unless logins must start at the IdP";
        Finding::new(Check::Unsolicited, "idp.allowUnsolicited", message)
    });
    urls.filter_map(|(key, url)| plain_http(key, url)).chain(idp.legacy.iter().map(legacy)).chain(unsolicited).collect()
}

fn legacy(entry: &Legacy) -> Finding {
    let (risk, instead) = match entry {
        Legacy::Sha1 => ("SHA-1 collisions are practical", "sign with SHA-256"),
        Legacy::Rsa1024 => ("such keys may be broken", "use keys of 2048 bits or more"),
        Legacy::Rsa1_5 => ("that padding can give away what is encrypted", "encrypt with RSA-OAEP"),
        Legacy::TripleDes => ("that cipher is obsolete", "encrypt with AES-GCM"),
        Legacy::UnsignedLogout => ("anyone can log a user out", "sign its logout messages"),
        Legacy::UnaddressedLogout => ("its other SPs can log a user out here", "send a Destination"),
    };
    let message = format!("has \"{entry}\", and {risk}; have the IdP {instead}, then remove the entry");
    Finding::new(Check::Legacy, "idp.allowLegacy", message)
}

fn plain_http(key: &str, url: &str) -> Option<Finding> {
    let origin = url::Origin::of(url).filter(|origin| !origin.is_https)?;
    let is_local = origin.loopback().is_some();
    let effect = if is_local {
        "which will do on this machine, but not in production"
    } else {
        "so anyone on the network can read and use what is sent there; use https"
    };
    let message = format!("{} is plain HTTP, {effect}", quoted(url));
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
