//! python3-saml's keys that forbid other settings. They hold for every IdP, wherever it comes from.
//!
//! An IdP in the settings is checked when they load. One that comes later, from a resolver, a federation or a refresh
//! of its metadata, is held to them when it is used.

use std::sync::Arc;

use super::idp::IdpFields;
use super::problem::Findings;
use super::values::shown;
use super::{Idp, Settings};
use crate::base::legacy::Legacy;
use crate::base::url::Origin;
use crate::error::BuildError;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Guards {
    /// `security.rejectDeprecatedAlgorithm` is true.
    pub(super) no_sha1: bool,
    /// `security.allowSingleLabelDomains` is false.
    pub(super) no_single_label_hosts: bool,
}

impl Settings {
    pub(crate) fn guards(&self) -> Guards {
        self.values.guards
    }
}

impl Guards {
    pub(super) fn check_idp(self, idp: &Idp, findings: &mut Findings) {
        if self.forbids_legacy_of(idp) {
            let message = "has \"sha1\", which security.rejectDeprecatedAlgorithm forbids; remove one of the two";
            findings.error("idp.allowLegacy", message);
        }
        for (key, url) in idp.fields.endpoints() {
            self.check_url(key, url, findings);
        }
    }

    pub(super) fn check_url(self, key: &str, url: &str, findings: &mut Findings) {
        if let Some(fault) = self.url_fault(url) {
            findings.error(key, fault);
        }
    }

    /// `idp`, without the legacy entries that are forbidden.
    pub(crate) fn restrict(self, idp: Idp) -> Idp {
        if !self.forbids_legacy_of(&idp) {
            return idp;
        }
        let mut fields = IdpFields::clone(&idp.fields);
        fields.legacy.retain(|entry| *entry != Legacy::Sha1);
        Idp { fields: Arc::new(fields), ..idp }
    }

    /// Holds if a message may be sent to this URL of an IdP.
    pub(crate) fn allow_sending_to(self, url: &str) -> Result<(), BuildError> {
        self.url_fault(url).map_or(Ok(()), |fault| Err(BuildError::NotConfigured(format!("idp: {fault}"))))
    }

    fn forbids_legacy_of(self, idp: &Idp) -> bool {
        self.no_sha1 && idp.fields.legacy.contains(&Legacy::Sha1)
    }

    fn url_fault(self, url: &str) -> Option<String> {
        // An IPv6 address has colons in place of dots.
        let is_single_label = |origin: Origin| !origin.host.contains(['.', ':']) && origin.host != "localhost";
        (self.no_single_label_hosts && Origin::of(url).is_some_and(is_single_label)).then(|| {
            let fix = "write the full name, or set security.allowSingleLabelDomains to true";
            format!("{} has a host name with no dot; {fix}", shown(url))
        })
    }
}
