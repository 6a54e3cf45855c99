//! Checks that what the `security` section asks for can be done with the keys at hand.

use std::time::Duration;

use super::keys::Keys;
use super::problem::{Findings, Topic};
use super::{Idp, Security};
use crate::crypto::{Cipher, DigestAlgorithm, SignatureAlgorithm};

/// Beyond this, an assertion's five minutes of validity mean little.
const LARGE_SKEW: Duration = Duration::from_secs(3600);

/// One `Security`, with what it applies to.
pub(super) struct SecurityCheck<'a> {
    /// Its key: `security`, or `idp.security`.
    pub(super) section: &'a str,
    pub(super) security: &'a Security,
    pub(super) keys: &'a Keys,
    pub(super) has_logout: bool,
}

impl SecurityCheck<'_> {
    pub(super) fn check(&self, findings: &mut Findings) {
        self.check_signing(findings);
        self.check_encryption(findings);
        self.check_algorithms(findings);
        self.check_values(findings);
    }

    /// Whether `idp` fits. Only the main IdP can stop the settings from loading: with any other, its own logouts fail.
    pub(super) fn check_against(&self, idp: &Idp, is_main: bool, findings: &mut Findings) {
        if self.security.authn_requests_signed.is_none()
            && idp.fields.wants_signed_requests
            && let Some(obstacle) = self.keys.signing_obstacle()
        {
            let fix = format!("give a key, or set {} to false if it does not insist", self.key("authnRequestsSigned"));
            let message = format_args!("{obstacle}, and the IdP asks for signed requests; {fix}");
            findings.warn_of(Topic::IdpMismatch, "sp.privateKey", message);
        }
        if self.security.name_id_encrypted && idp.fields.encryption.is_none() {
            const KEY: &str = "idp.x509certMulti.encryption";
            let wanted = self.key("nameIdEncrypted");
            let message = format_args!("is not set, and {wanted} needs an RSA certificate of the IdP to encrypt for");
            if is_main { findings.error(KEY, message) } else { findings.warn_of(Topic::IdpMismatch, KEY, message) }
        }
    }

    fn key(&self, name: &str) -> String {
        format!("{}.{name}", self.section)
    }

    fn check_signing(&self, findings: &mut Findings) {
        let Some(obstacle) = self.keys.signing_obstacle() else { return };
        let security = self.security;
        for (name, wanted) in [
            ("authnRequestsSigned", security.authn_requests_signed),
            ("logoutRequestSigned", security.logout_request_signed),
            ("logoutResponseSigned", security.logout_response_signed),
        ] {
            if wanted == Some(true) {
                findings.error("sp.privateKey", format_args!("{obstacle}, and {} needs a key to sign", self.key(name)));
            }
        }
        if self.has_logout {
            let effect = "so logout messages go unsigned, which many IdPs refuse (ADFS with MSIS7084)";
            findings.warn_of(Topic::LogoutWithoutKey, "sp.privateKey", format_args!("{obstacle}, {effect}"));
        }
    }

    fn check_encryption(&self, findings: &mut Findings) {
        let security = self.security;
        for (name, wanted) in [
            ("wantAssertionsEncrypted", security.want_assertions_encrypted),
            ("wantNameIdEncrypted", security.want_name_id_encrypted),
        ] {
            if wanted && let Some(obstacle) = self.keys.decryption_obstacle() {
                findings
                    .error("sp.privateKey", format_args!("{obstacle}, and {} needs a key to decrypt", self.key(name)));
            }
        }
    }

    fn check_algorithms(&self, findings: &mut Findings) {
        let security = self.security;
        if let Some(algorithm) = security.signature_algorithm {
            self.keys.check_algorithm(&self.key("signatureAlgorithm"), algorithm, findings);
        }
        for (name, is_sha1) in [
            (
                "signatureAlgorithm",
                security.signature_algorithm.map(SignatureAlgorithm::digest) == Some(DigestAlgorithm::Sha1),
            ),
            ("digestAlgorithm", security.digest_algorithm == DigestAlgorithm::Sha1),
        ] {
            if is_sha1 {
                findings.warn_of(
                    Topic::Legacy,
                    &self.key(name),
                    "SHA-1 is broken for signatures; remove this key to use SHA-256",
                );
            }
        }
        if security.name_id_cipher == Cipher::TripleDesCbc {
            findings.warn(&self.key("encryption_algorithm"), "Triple DES is obsolete; remove this key to use AES");
        }
    }

    fn check_values(&self, findings: &mut Findings) {
        let security = self.security;
        for class in security.requested_authn_context.iter().flat_map(|context| &context.classes) {
            findings.identifier(&self.key("requestedAuthnContext"), class);
        }
        if security.requested_authn_context.as_ref().is_some_and(|context| context.classes.is_empty()) {
            let message = "has no class, so any way of logging in is accepted; give one, or do not set it";
            findings.warn(&self.key("requestedAuthnContext"), message);
        }
        if security.pending_lifetime.is_zero() {
            findings.error(&self.key("pendingLifetime"), "is zero, so every login would expire; 900 seconds is usual");
        }
        if security.clock_skew > LARGE_SKEW {
            let effect = "which keeps every message valid for that much longer; the unit is seconds, and 180 is usual";
            findings.warn(&self.key("clockSkew"), format_args!("is over an hour, {effect}"));
        }
    }
}
