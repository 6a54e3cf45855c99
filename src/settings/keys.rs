//! The SP's own keys: which signs, which decrypt, and which certificates are published for what.

use std::fmt;
use std::sync::Arc;

use super::problem::{Findings, Topic};
use crate::crypto::{Certificate, CryptoError, Decryptor, KeyKind, PrivateKey, SignatureAlgorithm, Signer};

#[derive(Clone, Default)]
pub(super) struct Keys {
    pub(super) key: Option<PrivateKey>,
    pub(super) certificate: Option<Certificate>,
    pub(super) next_key: Option<PrivateKey>,
    pub(super) next_certificate: Option<Certificate>,
    /// Signs in place of `key`.
    pub(super) external_signer: Option<Arc<dyn Signer>>,
    pub(super) external_decryptors: Vec<Arc<dyn Decryptor>>,
}

impl Keys {
    /// The signer, unless its key is too weak.
    pub(super) fn signer(&self) -> Option<Arc<dyn Signer>> {
        let in_memory = || self.key.clone().map(|key| Arc::new(key) as Arc<dyn Signer>);
        let certificates = self.certificates().cloned().collect();
        let external = self.external_signer.clone().map(|signer| Arc::new(Checked { signer, certificates }) as _);
        external.or_else(in_memory).filter(|signer| !signer.key_kind().is_weak())
    }

    /// Every key that can decrypt, the current one first.
    pub(super) fn decryptors(&self) -> Vec<Arc<dyn Decryptor>> {
        let in_memory = |key: &Option<PrivateKey>| key.clone().map(|key| Arc::new(key) as Arc<dyn Decryptor>);
        let all = in_memory(&self.key).into_iter().chain(self.external_decryptors.iter().cloned());
        all.chain(in_memory(&self.next_key)).filter(|key| is_rsa(key.key_kind())).collect()
    }

    pub(super) fn certificates(&self) -> impl Iterator<Item = &Certificate> {
        self.certificate
            .iter()
            .chain(self.next_certificate.iter().filter(|next| Some(*next) != self.certificate.as_ref()))
    }

    /// The certificates whose keys are here to decrypt with. An IdP may pick any that is published.
    pub(super) fn decrypting_certificates(&self) -> impl Iterator<Item = &Certificate> {
        // An external key shows only its kind, so each stands for one certificate of that kind.
        let mut external: Vec<_> = self.external_decryptors.iter().map(|key| key.key_kind()).collect();
        self.certificates().filter(|certificate| is_rsa(certificate.key_kind())).filter(move |certificate| {
            self.key.iter().chain(&self.next_key).any(|key| key.matches(certificate))
                || external
                    .iter()
                    .position(|kind| *kind == certificate.key_kind())
                    .map(|at| external.remove(at))
                    .is_some()
        })
    }

    /// Why nothing can be signed.
    pub(super) fn signing_obstacle(&self) -> Option<String> {
        let in_memory = || self.key.as_ref().map(PrivateKey::key_kind);
        match self.external_signer.as_ref().map(|signer| signer.key_kind()).or_else(in_memory) {
            None => Some("is not set".into()),
            Some(kind) => kind.is_weak().then(|| format!("is {kind}, under the 2048 bits that signing takes")),
        }
    }

    /// Why nothing can be decrypted.
    pub(super) fn decryption_obstacle(&self) -> Option<String> {
        let obstacle = |key: &PrivateKey| format!("is {}, but only RSA decrypts", key.key_kind());
        self.decryptors().is_empty().then(|| self.key.as_ref().map_or("is not set".into(), obstacle))
    }

    pub(super) fn check_algorithm(&self, key: &str, algorithm: SignatureAlgorithm, findings: &mut Findings) {
        let Some(kind) = self.signer().map(|signer| signer.key_kind()) else { return };
        let is_external = self.external_signer.is_some();
        if !(algorithm.fits(kind) && is_external || PrivateKey::signs(kind, algorithm)) {
            findings.error(key, format_args!("sp.privateKey is {kind}, which {}", kind.cannot_sign(algorithm)));
        } else if is_external && algorithm.is_pss() && self.certificates().next().is_none() {
            findings.error("sp.x509cert", format_args!("is not set, and {key} needs it to check the signer's padding"));
        }
    }

    pub(super) fn check(&self, findings: &mut Findings) {
        let fits = |key: &Option<PrivateKey>, certificate: &Option<Certificate>| {
            key.as_ref().zip(certificate.as_ref()).map(|(key, certificate)| key.matches(certificate))
        };
        if let Some((signer, certificate)) = self.external_signer.as_ref().zip(self.certificate.as_ref()) {
            let held = signer.key_kind();
            let named = certificate.key_kind();
            if held != named {
                findings
                    .error("sp.x509cert", format_args!("is for a key of the kind {named}, but the signer's is {held}"));
            }
        } else if fits(&self.key, &self.certificate) == Some(false) {
            let fix = match fits(&self.key, &self.next_certificate) {
                Some(true) => "it belongs to sp.x509certNew, so move it to sp.privateKeyNew or swap the certificates",
                _ => "give the key and the certificate that were made together",
            };
            findings.error("sp.privateKey", format_args!("is not the key of sp.x509cert; {fix}"));
        }
        for (name, certificate) in [("sp.x509cert", &self.certificate), ("sp.x509certNew", &self.next_certificate)] {
            if certificate.as_ref().is_some_and(Certificate::is_bare_key) {
                findings.error(name, "is a bare public key, which IdPs do not take; give its certificate");
            }
        }
        if fits(&self.next_key, &self.next_certificate) == Some(false) {
            let fix = "give the key and the certificate that were made together";
            findings.error("sp.privateKeyNew", format_args!("is not the key of sp.x509certNew; {fix}"));
        }
        for (name, key) in [("sp.privateKey", &self.key), ("sp.privateKeyNew", &self.next_key)] {
            if let Some(kind) = key.as_ref().map(PrivateKey::key_kind).filter(|kind| kind.is_weak()) {
                let effect = "it never signs, and decrypts only with \"rsa1024\" in idp.allowLegacy";
                findings.warn_of(
                    Topic::WeakKey,
                    name,
                    format_args!("is {kind}: {effect}; replace it with a key of 2048 bits or more"),
                );
            }
        }
    }
}

impl fmt::Debug for Keys {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keys")
            .field("certificate", &self.certificate)
            .field("next_certificate", &self.next_certificate)
            .field("signs", &self.signer().is_some())
            .field("decryptors", &self.decryptors().len())
            .finish()
    }
}

pub(super) fn is_rsa(kind: KeyKind) -> bool {
    matches!(kind, KeyKind::Rsa { .. })
}

/// A signer of the application's. One that looks only at the digest would answer RSA-PSS with the older padding.
struct Checked {
    signer: Arc<dyn Signer>,
    certificates: Vec<Certificate>,
}

impl Signer for Checked {
    fn key_kind(&self) -> KeyKind {
        self.signer.key_kind()
    }

    fn sign(&self, algorithm: SignatureAlgorithm, message: &[u8]) -> Result<Vec<u8>, CryptoError> {
        let signature = self.signer.sign(algorithm, message)?;
        if algorithm.is_pss() && !self.certificates.iter().any(|one| one.verify(algorithm, message, &signature)) {
            let uri = algorithm.uri();
            let fix = "it must use PSS padding, with a salt as long as the digest";
            return Err(CryptoError::new(format_args!("sp.x509cert does not verify the signer's {uri}; {fix}")));
        }
        Ok(signature)
    }
}
