//! Decrypts an element. Whatever fails from the key unwrap on gives one and the same refusal.

use std::sync::Arc;

use zeroize::Zeroizing;

use super::Budget;
use super::envelope::Envelope;
use crate::base::legacy::Legacy;
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal, Stage};
use crate::base::text::{printable, quoted};
use crate::crypto::{self, Certificate, CryptoError, Decryptor, DigestAlgorithm, KeyTransport};
use crate::schema::saml;
use crate::xml::{Document, Element, Name};

/// Every KMS and HSM has one of these.
const USUAL_OAEP: [KeyTransport; 2] = [
    KeyTransport::RsaOaepMgf1p { digest: DigestAlgorithm::Sha1 },
    KeyTransport::RsaOaep { digest: DigestAlgorithm::Sha256, mask: DigestAlgorithm::Sha256 },
];

/// The SP's keys, and what one IdP may use with them in one message.
pub(crate) struct Decryption<'a> {
    pub(crate) decryptors: &'a [Arc<dyn Decryptor>],
    /// The SP's own, with which to test a decryptor that fails.
    pub(crate) certificates: Vec<&'a Certificate>,
    pub(crate) legacy: &'a [Legacy],
    pub(crate) reject_cbc: bool,
    pub(crate) limits: &'a Limits,
    pub(crate) budget: Budget,
}

/// A decrypted element. Its author is unknown.
pub(crate) struct Plaintext<'d> {
    document: Document,
    parent: Element<'d>,
    /// Whether the cipher would have noticed a change to the ciphertext.
    pub(crate) tamper_proof: bool,
}

impl<'d> Plaintext<'d> {
    pub(crate) fn root(&self) -> Element<'_> {
        self.document.root()
    }

    /// The element that held the ciphertext.
    pub(crate) fn parent(&self) -> Element<'d> {
        self.parent
    }

    pub(crate) fn into_document(self) -> Document {
        self.document
    }

    /// Parses the same text with only `namespaces` in scope.
    pub(crate) fn parse_again(&mut self, namespaces: &[(&str, &str)], limits: &Limits) -> Result<(), Refusal> {
        let range = self.root().range();
        let text = self.document.free_tree().get(range).unwrap_or_default();
        self.document = Document::parse_within(namespaces, text, limits).map_err(|refusal| {
            Refusal::decryption_failed(refusal.with_hint(
                "The encrypted XML relies on a namespace declaration that no signature covers. \
                 Have the IdP declare its prefixes inside what it encrypts.",
            ))
        })?;
        Ok(())
    }
}

impl Decryption<'_> {
    /// Decrypts `encrypted`, which was read from the document of `within`, to one element named `name`.
    pub(crate) fn open<'d>(
        &self,
        encrypted: &saml::EncryptedElement,
        within: Element<'d>,
        name: Name<'_>,
    ) -> Result<Plaintext<'d>, Refusal> {
        let context = within.at(encrypted.origin)?;
        let envelope = Envelope::of(encrypted, self.legacy, self.limits)?;
        let tamper_proof = envelope.cipher.is_authenticated();
        if self.reject_cbc && !tamper_proof {
            let refusal = Refusal::new(Code::AlgorithmUnsupported, "AES-GCM", quoted(envelope.cipher.uri()));
            return Err(refusal.with_hint("Have the IdP encrypt with AES-GCM, or turn off security.rejectCbc."));
        }

        let mut cause = failed("a key that unwraps with the SP's key", "none that does")
            .with_hint("The IdP encrypts for another certificate than the SP's. Give it the current SP metadata.");
        let mut errors = Vec::new();
        for decryptor in self.usable_decryptors()? {
            for wrapped in &envelope.keys {
                // With RSA1_5, bad padding must look like any wrong key, so the work goes on with a random
                // one (XML Encryption §6.1.2). It is drawn first, so that drawing it takes no telling time.
                let is_oaep = wrapped.transport != KeyTransport::Rsa1_5;
                let stand_in = (!is_oaep).then(|| crypto::random_bytes(envelope.cipher.key_len()).ok()).flatten();
                let key = decryptor.unwrap_key(wrapped.transport, wrapped.label, wrapped.value).map(Zeroizing::new);
                if let Some(error) = key.as_ref().err().filter(|error| **error != CryptoError::decryption()) {
                    tracing::warn!(cause = %printable(&error.to_string()), "a SAML decryptor failed");
                    errors.extend(is_oaep.then(|| (decryptor, wrapped.transport, error.clone())));
                }
                let Some(key) = key.ok().filter(|key| key.len() == envelope.cipher.key_len()).or(stand_in) else {
                    continue;
                };
                match self.parse(&envelope, &key, context, name) {
                    Ok(document) => return Ok(Plaintext { document, parent: context, tamper_proof }),
                    // OAEP has shown that this is the key. Trying more would make a bad plaintext measurably slower.
                    Err(refusal) if is_oaep => return Err(Refusal::decryption_failed(refusal)),
                    // What a stand-in key makes of the data must not hide what the real one has found.
                    Err(_) if is_of_plaintext(cause.code()) => {}
                    Err(refusal) => cause = refusal,
                }
            }
        }
        let outage =
            errors.into_iter().find_map(|(decryptor, transport, error)| self.outage(decryptor, transport, error));
        Err(outage.unwrap_or_else(|| Refusal::decryption_failed(cause)))
    }

    /// A decryptor may give the same `error` for a bad ciphertext as for a KMS that is down. So it is tested on a key
    /// of our own, and the answer to the sender depends on that alone.
    fn outage(&self, decryptor: &dyn Decryptor, transport: KeyTransport, error: CryptoError) -> Option<Refusal> {
        let test = |transport, mut error| {
            for certificate in self.certificates.iter().filter(|each| each.key_kind() == decryptor.key_kind()) {
                let test = decryptor.unwrap_key(transport, &[], &certificate.wrap_key(transport, &[0; 16]).ok()?);
                error = test.err().filter(|error| *error != CryptoError::decryption())?;
            }
            Some(error)
        };
        let error = test(transport, error)?;
        // The sender names the hashes, and must not be able to fake an outage with some that the decryptor lacks.
        Some(match USUAL_OAEP.into_iter().find(|usual| *usual != transport && test(*usual, error.clone()).is_none()) {
            Some(usual) => Refusal::new(Code::AlgorithmUnsupported, format!("{usual:?}"), format!("{transport:?}"))
                .with_hint("The SP's decryptor lacks this form of RSA-OAEP. Have the IdP use the expected one."),
            None => Refusal::outage(Code::DecryptorUnavailable, "an answer from the decryptor", error),
        })
    }

    fn usable_decryptors(&self) -> Result<Vec<&dyn Decryptor>, Refusal> {
        if self.decryptors.is_empty() {
            return Err(Refusal::new(Code::DecryptionKeyMissing, "an RSA key in the settings", "none"));
        }
        let allowed = |key: &&dyn Decryptor| !key.key_kind().is_weak() || self.legacy.contains(&Legacy::Rsa1024);
        let usable: Vec<_> = self.decryptors.iter().map(Arc::as_ref).filter(allowed).collect();
        Legacy::require(
            &[(usable.is_empty(), Legacy::Rsa1024, "encryption for an SP key under 2048 bits")],
            self.legacy,
        )?;
        Ok(usable)
    }

    fn parse(
        &self,
        envelope: &Envelope<'_>,
        key: &[u8],
        context: Element<'_>,
        name: Name<'_>,
    ) -> Result<Document, Refusal> {
        let bytes = envelope.cipher.decrypt(key, envelope.ciphertext).map_err(|_| {
            failed("data that decrypts with the key beside it", "data that does not")
                .with_hint("The ciphertext was changed on the way, or the IdP encrypts for another certificate.")
        })?;
        // XML Encryption knows only UTF-8. In other encodings, most garbled blocks would pass as text.
        let text = String::from_utf8(bytes).map_err(|_| {
            Refusal::new(Code::EncodingInvalid, "UTF-8 inside the ciphertext", "other bytes")
                .with_hint("The ciphertext was changed on the way, or the IdP does not encrypt UTF-8.")
        })?;
        let document = self.budget.parse(&context.namespaces_in_scope(), &text, self.limits)?;
        match document.root().name() {
            found if found == name => Ok(document),
            found => Err(Refusal::new(Code::SchemaInvalid, format!("an encrypted {name}"), found.to_string())),
        }
    }
}

/// Whether a plaintext came out, and has this fault.
pub(crate) fn is_of_plaintext(cause: Code) -> bool {
    cause != Code::EncodingInvalid && !matches!(cause.stage(), Stage::Signature | Stage::Decryption)
}

fn failed(expected: &str, received: &str) -> Refusal {
    Refusal::new(Code::DecryptionFailed, expected, received)
}
