//! The assertion consumer services: where the SP takes logins, and by which binding.

use super::problem::Findings;
use super::{Settings, SettingsBuilder};
use crate::base::refusal::{Code, Refusal};
use crate::binding::{Acs, AcsBinding};

pub(super) const KEY: &str = "sp.assertionConsumerService";
pub(super) const OTHERS_KEY: &str = "sp.otherAssertionConsumerServices";

/// All about the services but the URL of the main one.
#[derive(Clone, Debug)]
pub(super) struct AcsOptions {
    pub(super) binding: AcsBinding,
    pub(super) index: u16,
    pub(super) send_index: bool,
    pub(super) others: Vec<Acs>,
}

impl Default for AcsOptions {
    fn default() -> Self {
        // The index is php-saml's, so that an IdP which has stored it needs no change.
        Self { binding: AcsBinding::Post, index: 1, send_index: false, others: Vec::new() }
    }
}

impl SettingsBuilder {
    /// How the IdP delivers a login (`sp.assertionConsumerService.binding`). A login by another binding is refused.
    pub fn acs_binding(mut self, binding: AcsBinding) -> Self {
        self.acs.binding = binding;
        self
    }

    /// The number of the service in the metadata (`sp.assertionConsumerService.index`). By default 1.
    pub fn acs_index(mut self, index: u16) -> Self {
        self.acs.index = index;
        self
    }

    /// Has requests name a service by its index, not by URL and binding (`sp.assertionConsumerService.sendIndex`).
    pub fn send_acs_index(mut self) -> Self {
        self.acs.send_index = true;
        self
    }

    /// Adds a service that a login can [choose](crate::LoginBuilder::acs) (`sp.otherAssertionConsumerServices`).
    pub fn other_acs(mut self, index: u16, binding: AcsBinding, url: impl Into<String>) -> Self {
        self.acs.others.push(Acs { index, binding, url: url.into() });
        self
    }

    /// The main one first.
    pub(super) fn all_acs(&self) -> Vec<Acs> {
        let main = Acs { index: self.acs.index, binding: self.acs.binding, url: self.acs_url.clone() };
        std::iter::once(main).chain(self.acs.others.iter().cloned()).collect()
    }

    pub(super) fn check_acs(&self, findings: &mut Findings) {
        let all = self.all_acs();
        for (place, other) in self.acs.others.iter().enumerate() {
            findings.url(&format!("{OTHERS_KEY}[{place}].url"), &other.url);
            if all.iter().take(place + 1).any(|earlier| earlier.index == other.index) {
                findings.error(&format!("{OTHERS_KEY}[{place}].index"), "is that of another service; choose a new one");
            }
        }
        if all.iter().all(|acs| acs.binding != AcsBinding::Artifact) {
            return;
        }
        if let Some(obstacle) = self.keys.signing_obstacle() {
            findings.error("sp.privateKey", format_args!("{obstacle}, and resolving an artifact needs a key to sign"));
        }
        if self.idp.as_ref().is_some_and(|idp| idp.fields.artifact_resolution.is_empty()) {
            let fix = format!("take it from the IdP's administrator, or set {KEY}.binding to HTTP-POST");
            findings.warn(
                "idp.artifactResolutionService",
                format_args!("is not set, so no artifact can be resolved; {fix}"),
            );
        }
    }
}

impl Settings {
    /// Holds if some service takes logins by `binding`.
    pub(crate) fn require_acs(&self, binding: AcsBinding) -> Result<(), Refusal> {
        let name = |binding| match binding {
            AcsBinding::Post => "a login by HTTP-POST",
            AcsBinding::Artifact => "a login by HTTP-Artifact",
        };
        match self.acs.iter().any(|acs| acs.binding == binding) {
            true => Ok(()),
            false => Err(Refusal::new(Code::BindingNotAllowed, name(self.source.acs.binding), name(binding))),
        }
    }

    /// The URL of the service of this binding that `named` is, or else that of the first one of this binding.
    pub(crate) fn acs_url_like(&self, named: Option<&str>, by_artifact: bool) -> &str {
        let binding = if by_artifact { AcsBinding::Artifact } else { AcsBinding::Post };
        let services = self.acs.iter().filter(|acs| acs.binding == binding);
        services.min_by_key(|acs| Some(acs.url.as_str()) != named).map_or(&self.acs_url, |acs| &acs.url)
    }

    pub(crate) fn sends_acs_index(&self) -> bool {
        self.source.acs.send_index
    }
}
