//! Private-key operations, wherever the key is kept.

use super::{CryptoError, KeyKind, KeyTransport, SignatureAlgorithm};

/// Signs with the service provider's private key.
///
/// [`PrivateKey`](super::PrivateKey) does so in memory. Implement this to keep the key in a KMS or an HSM.
/// Calls are synchronous and may come from several threads at once, so give a remote call a timeout.
///
/// ```
/// use samlproof::crypto::{CryptoError, KeyKind, SignatureAlgorithm, Signer};
/// # struct Hsm;
/// # impl Hsm { fn sign(&self, _: &str, _: &[u8]) -> std::io::Result<Vec<u8>> { unimplemented!() } }
///
/// struct Remote(Hsm);
///
/// impl Signer for Remote {
///     fn key_kind(&self) -> KeyKind {
///         KeyKind::Rsa { bits: 3072 }
///     }
///
///     fn sign(&self, algorithm: SignatureAlgorithm, message: &[u8]) -> Result<Vec<u8>, CryptoError> {
///         self.0.sign(algorithm.uri(), message).map_err(CryptoError::new)
///     }
/// }
/// ```
pub trait Signer: Send + Sync {
    /// The type and size of the key. This is called often and should not do I/O.
    fn key_kind(&self) -> KeyKind;

    /// Hashes `message` as `algorithm` says, and signs it.
    ///
    /// An RSA signature is as long as the modulus, and has the padding that `algorithm` names. An ECDSA signature is
    /// `r` then `s`, each big-endian and padded to 32 bytes on P-256, 48 on P-384 or 66 on P-521 (XML Signature 1.1
    /// §6.4.3). PKCS#11 returns that form; a DER `SEQUENCE`, which many cloud services return, must be converted.
    ///
    /// Return an error for an algorithm that you do not know. An RSA-PSS signature is verified against the SP's
    /// certificate before it is sent, so one with another padding never leaves.
    ///
    /// # Errors
    ///
    /// If the key cannot make such a signature, or cannot be reached.
    fn sign(&self, algorithm: SignatureAlgorithm, message: &[u8]) -> Result<Vec<u8>, CryptoError>;
}

/// Recovers the content key of an encrypted element with the service provider's private key.
///
/// [`PrivateKey`](super::PrivateKey) does so in memory. Implement this to keep the key in a KMS or an HSM.
/// Calls are synchronous and may come from several threads at once, so give a remote call a timeout.
pub trait Decryptor: Send + Sync {
    /// The type and size of the key. This is called often and should not do I/O.
    fn key_kind(&self) -> KeyKind;

    /// Decrypts `wrapped`, the `CipherValue` of an `EncryptedKey`. `label` is its `OAEPparams`, usually empty.
    ///
    /// Anyone can send these arguments, so neither the error nor the time taken may tell one kind of bad padding
    /// from another. For [`KeyTransport::Rsa1_5`], bad padding should give pseudo-random bytes and no error
    /// (implicit rejection), as it does with `PrivateKey`.
    ///
    /// # Errors
    ///
    /// If `wrapped` does not decrypt, the transport is not supported, or the key cannot be reached.
    fn unwrap_key(&self, transport: KeyTransport, label: &[u8], wrapped: &[u8]) -> Result<Vec<u8>, CryptoError>;
}
