//! The assertion consumer services: where the SP takes logins, and by which binding.

use super::idp::IdpFields;
use super::problem::Findings;
use super::{Idp, Settings, SettingsBuilder};
use crate::base::refusal::{Code, Refusal};
use crate::binding::{Acs, AcsBinding};

pub(super) const KEY: &str = "sp.assertionConsumerService";
pub(super) const OTHERS_KEY: &str = "sp.otherAssertionConsumerServices";

#[derive(Clone, Debug)]
pub(super) struct Services {
    pub(super) main: Acs,
    pub(super) others: Vec<Acs>,
    pub(super) send_index: bool,
}

impl Services {
    pub(super) fn new(url: String) -> Self {
        // The index is php-saml's, so that an IdP which has stored it needs no change.
        Self { main: Acs { index: 1, binding: AcsBinding::Post, url }, others: Vec::new(), send_index: false }
    }

    /// The main one first.
    pub(super) fn all(&self) -> impl Iterator<Item = &Acs> {
        [&self.main].into_iter().chain(&self.others)
    }

    fn takes(&self, binding: AcsBinding) -> bool {
        self.all().any(|acs| acs.binding == binding)
    }
}

impl SettingsBuilder {
    /// How the IdP delivers a login (`sp.assertionConsumerService.binding`). A login by another binding is refused.
    pub fn acs_binding(mut self, binding: AcsBinding) -> Self {
        self.acs.main.binding = binding;
        self
    }

    /// The number of the service in the metadata (`sp.assertionConsumerService.index`). By default 1.
    pub fn acs_index(mut self, index: u16) -> Self {
        self.acs.main.index = index;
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

    pub(super) fn check_acs(&self, findings: &mut Findings) {
        for (place, other) in self.acs.others.iter().enumerate() {
            if self.acs.all().take(place + 1).any(|earlier| earlier.index == other.index) {
                findings.error(&format!("{OTHERS_KEY}[{place}].index"), "is that of another service; choose a new one");
            }
        }
        if self.acs.takes(AcsBinding::Artifact)
            && let Some(obstacle) = self.keys.signing_obstacle()
        {
            findings.error("sp.privateKey", format_args!("{obstacle}, and resolving an artifact needs a key to sign"));
        }
    }

    pub(super) fn check_artifact_resolution(&self, idp: &Idp, findings: &mut Findings) {
        if self.acs.takes(AcsBinding::Artifact) && idp.fields.artifact_resolution.is_empty() {
            let fix = format!("take it from the IdP's administrator, or set {KEY}.binding to HTTP-POST");
            findings.warn(IdpFields::ARTIFACT_KEY, format_args!("is not set, so no artifact can be resolved; {fix}"));
        }
    }
}

impl Settings {
    /// Every assertion consumer service, the main one first.
    pub(crate) fn acs(&self) -> impl Iterator<Item = &Acs> {
        self.values.acs.all()
    }

    /// Holds if some service takes logins by `binding`.
    pub(crate) fn require_acs(&self, binding: AcsBinding) -> Result<(), Refusal> {
        let name = |binding| match binding {
            AcsBinding::Post => "a login by HTTP-POST",
            AcsBinding::Artifact => "a login by HTTP-Artifact",
        };
        if self.values.acs.takes(binding) {
            Ok(())
        } else {
            Err(Refusal::new(Code::BindingNotAllowed, name(self.values.acs.main.binding), name(binding)))
        }
    }

    /// The URL of the service of this binding that `named` is, or else that of the first one of this binding.
    pub(crate) fn acs_url_like(&self, named: Option<&str>, by_artifact: bool) -> &str {
        let binding = if by_artifact { AcsBinding::Artifact } else { AcsBinding::Post };
        let services = self.acs().filter(|acs| acs.binding == binding);
        services.min_by_key(|acs| Some(acs.url.as_str()) != named).map_or(self.acs_url(), |acs| &acs.url)
    }

    pub(crate) fn sends_acs_index(&self) -> bool {
        self.values.acs.send_index
    }
}
