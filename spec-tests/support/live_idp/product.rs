//! What differs between the live IdPs.

use std::process::Command;

use crate::support::browser::encode;
use crate::support::program::{in_repository, installed};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Product {
    SimpleSamlPhp,
    LemonLdap,
    Pysaml2,
}

impl Product {
    pub(super) fn command(self) -> Command {
        let (interpreter, script) = match self {
            Self::SimpleSamlPhp => ("bash".into(), "simplesamlphp-idp"),
            Self::LemonLdap => ("python3".into(), "lemonldap-idp"),
            Self::Pysaml2 => (installed("python3"), "pysaml2-idp"),
        };
        let mut command = Command::new(interpreter);
        command.arg(in_repository("spec-tests/interop").join(script));
        command
    }

    /// What it logs once it listens.
    pub(super) fn ready(self) -> &'static str {
        match self {
            Self::SimpleSamlPhp => ") started",
            Self::LemonLdap | Self::Pysaml2 => "Accepting connections",
        }
    }

    pub(super) fn metadata_path(self) -> &'static str {
        match self {
            Self::SimpleSamlPhp => "/saml2/idp/metadata.php",
            Self::LemonLdap => "/saml/metadata",
            Self::Pysaml2 => "/metadata",
        }
    }

    pub fn sso_path(self) -> &'static str {
        match self {
            Self::SimpleSamlPhp => "/saml2/idp/SSOService.php",
            Self::LemonLdap => "/saml/singleSignOn",
            Self::Pysaml2 => "/sso",
        }
    }

    /// Where a user starts a login at the IdP.
    pub fn login_path(self, sp_entity_id: &str, relay_state: &str) -> String {
        let start = match self {
            Self::SimpleSamlPhp => "/saml2/idp/SSOService.php?spentityid",
            Self::LemonLdap => "/saml/singleSignOn?IDPInitiated=1&sp",
            Self::Pysaml2 => "/start?sp",
        };
        format!("{start}={}&RelayState={}", encode(sp_entity_id), encode(relay_state))
    }

    /// Where a user starts a logout at the IdP.
    pub(super) fn logout_path(self, return_to: &str) -> String {
        match self {
            Self::SimpleSamlPhp => format!("/saml2/idp/SingleLogoutService.php?ReturnTo={}", encode(return_to)),
            Self::LemonLdap => "/?logout=1".into(),
            Self::Pysaml2 => "/logout".into(),
        }
    }

    /// What shows, in its page or its log, that it missed a signature on a LogoutRequest.
    pub fn signature_complaint(self) -> &'static str {
        match self {
            Self::SimpleSamlPhp => "no signature found",
            Self::LemonLdap => "Signature is not valid",
            Self::Pysaml2 => "IncorrectlySigned",
        }
    }
}
