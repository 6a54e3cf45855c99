//! The keys that a signature may come from.

use super::profile::signature_algorithm;
use crate::base::legacy::Legacy;
use crate::base::refusal::{Code, Refusal};
use crate::crypto::{Certificate, DigestAlgorithm, Scheme};
use crate::schema::ds;

/// The most certificates of one KeyInfo that are looked at. A chain has about three.
const MAX_NAMED: usize = 8;

/// The digest of a certificate that is trusted when a message carries it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fingerprint {
    pub(crate) algorithm: DigestAlgorithm,
    /// Lower-case hex.
    pub(crate) hex: String,
}

/// One party's configured keys. A message can at most select among them.
#[derive(Clone, Copy)]
pub(crate) struct Trust<'a> {
    pub(crate) certificates: &'a [Certificate],
    pub(crate) fingerprints: &'a [Fingerprint],
    pub(crate) legacy: &'a [Legacy],
}

impl Trust<'_> {
    /// Verifies the signature of a Redirect query (Bindings §3.4.4.1), which carries no certificate.
    pub(crate) fn verify_query(&self, algorithm: &str, octets: &[u8], value: &[u8]) -> Result<(), Refusal> {
        let algorithm = Scheme::from(signature_algorithm(algorithm)?);
        if self.certificates.is_empty() {
            let refusal = Refusal::new(
                Code::SignatureInvalid,
                "a certificate to verify with",
                "a signed URL, which carries none",
            );
            return Err(refusal.with_hint("A fingerprint cannot verify HTTP-Redirect messages. Set idp.x509cert."));
        }
        let holds = |certificate: &Certificate| certificate.verify_der_or_raw(algorithm, octets, value);
        self.find_signer(algorithm, None, &holds, &Vec::new).map_err(|refusal| {
            match refusal.code() {
            Code::SignatureInvalid => with_salt_hint(algorithm, refusal.with_hint(
                "Pass the query string untouched: a gateway that decodes and re-encodes it changes the signed bytes. \
                 Where that cannot be helped, use HTTP-POST. Otherwise the IdP may have rotated its key.",
            )),
            _ => refusal,
        }
        })
    }

    /// Succeeds if the signature `holds` under a configured key, and nothing weak is needed unasked.
    ///
    /// `named` gives the certificates that the message carries.
    pub(super) fn find_signer(
        &self,
        algorithm: Scheme,
        digest: Option<DigestAlgorithm>,
        holds: &dyn Fn(&Certificate) -> bool,
        named: &dyn Fn() -> Vec<Certificate>,
    ) -> Result<(), Refusal> {
        let (key, pinned_by) = match self.certificates.iter().find(|certificate| holds(certificate)) {
            Some(certificate) => (certificate.key_kind(), None),
            None => {
                let named = named();
                let mut pinned = named.iter().filter_map(|certificate| Some((certificate, self.pin_of(certificate)?)));
                let (certificate, pin) = pinned.find(|(certificate, _)| holds(certificate)).ok_or_else(|| {
                    self.not_built(algorithm, &named)
                        .unwrap_or_else(|| with_salt_hint(algorithm, self.no_signer(&named)))
                })?;
                (certificate.key_kind(), Some(pin.algorithm))
            }
        };
        let sha1 = Some(DigestAlgorithm::Sha1);
        Legacy::require(
            &[
                (Some(algorithm.digest()) == sha1, Legacy::Sha1, "an RSA-SHA1 signature"),
                (digest == sha1, Legacy::Sha1, "a SHA-1 digest"),
                (pinned_by == sha1, Legacy::Sha1, "a certificate that only a SHA-1 fingerprint pins"),
                (key.is_weak(), Legacy::Rsa1024, "a signing key under 2048 bits"),
            ],
            self.legacy,
        )
    }

    fn pin_of(&self, certificate: &Certificate) -> Option<&Fingerprint> {
        self.fingerprints.iter().find(|pin| certificate.fingerprint(pin.algorithm) == pin.hex)
    }

    /// The refusal if a trusted key may have made the signature, in a way that this build cannot verify.
    fn not_built(&self, algorithm: Scheme, named: &[Certificate]) -> Option<Refusal> {
        let trusted = self.certificates.iter().chain(named.iter().filter(|one| self.pin_of(one).is_some()));
        let curve = trusted.map(Certificate::key_kind).find(|kind| algorithm.needs_full_ecdsa(*kind))?;
        let (expected, received) = ("ECDSA with SHA-256 or SHA-384 on P-256 or P-384", algorithm.digest().uri());
        let refusal = Refusal::new(Code::AlgorithmUnsupported, expected, format!("ECDSA with {received} on {curve}"));
        Some(refusal.with_hint("Turn on samlproof's feature \"full-ecdsa\", which has every SHA-2 digest and P-521."))
    }

    fn no_signer(&self, named: &[Certificate]) -> Refusal {
        let sha256 = |certificate: &Certificate| certificate.fingerprint(DigestAlgorithm::Sha256);
        let configured: Vec<_> =
            self.certificates.iter().map(sha256).chain(self.fingerprints.iter().map(|pin| pin.hex.clone())).collect();
        let expected = format!("a signature by the certificate with the fingerprint {}", configured.join(" or "));
        let known = |certificate: &Certificate| {
            self.certificates.iter().any(|own| own.has_key_of(certificate)) || self.pin_of(certificate).is_some()
        };
        match named.first() {
            Some(_) if named.iter().any(known) => Refusal::new(Code::SignatureInvalid, expected, "one that names it but does not hold")
                .with_hint("The certificate is the right one, so the XML was changed after signing. Even re-indenting it does that."),
            Some(other) => Refusal::new(Code::SignerUnknown, expected, format!("one that names {} (SHA-256)", sha256(other))),
            None if self.certificates.is_empty() => Refusal::new(Code::SignerUnknown, expected, "one that carries no certificate")
                .with_hint("A fingerprint only works when the message carries the certificate. Set idp.x509cert."),
            None => Refusal::new(Code::SignatureInvalid, expected, "one that does not hold"),
        }
    }
}

/// OpenSSL signs with the longest salt unless it is told otherwise.
fn with_salt_hint(algorithm: Scheme, refusal: Refusal) -> Refusal {
    let (Scheme::Pss(pss), Code::SignatureInvalid) = (algorithm, refusal.code()) else { return refusal };
    let hint =
        format!("{} Or the IdP's PSS salt is not of {} bytes, as its algorithm says.", refusal.hint(), pss.salt_len);
    refusal.with_hint(hint)
}

/// The readable certificates of a KeyInfo. Being there makes none of them trusted.
pub(crate) fn certificates_in(key_info: &ds::KeyInfo) -> Vec<Certificate> {
    let all = key_info.x509_data.iter().flat_map(|data| &data.x509_certificate);
    all.take(MAX_NAMED).filter_map(|der| Certificate::from_der(der).ok()).collect()
}
