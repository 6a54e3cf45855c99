//! A key that is kept elsewhere, behind the user's own `Signer` and `Decryptor`.

use std::error::Error;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use samlproof::crypto::{
    Cipher, CryptoError, Decryptor, DigestAlgorithm, KeyKind, KeyTransport, PrivateKey, SignatureAlgorithm, Signer,
};
use samlproof::{Binding, BuildError, Code, ServiceProvider, Settings};

use crate::support::log::Log;
use crate::support::{ACS, OTHER_KEY, SP, SP_KEY, USER, World, now, refused};

/// Stands for a KMS. Without a key it cannot be reached.
#[derive(Clone)]
pub struct Vault {
    key: Option<PrivateKey>,
    lacks: Option<KeyTransport>,
    calls: Arc<AtomicUsize>,
}

impl Vault {
    pub fn new(key: Option<&PrivateKey>) -> Self {
        Self { key: key.cloned(), lacks: None, calls: Arc::default() }
    }

    fn call(&self) -> Result<&PrivateKey, CryptoError> {
        self.calls.fetch_add(1, Ordering::Relaxed);
        self.key.as_ref().ok_or_else(|| CryptoError::new("the vault is sealed"))
    }

    /// The usual SP, with no key but this.
    pub fn world(&self) -> World {
        let usual = World::new();
        let settings = Settings::builder(SP, ACS).certificate(SP_KEY.1.clone()).idp(usual.sp.idp().unwrap());
        let settings = settings.signer(self.clone()).decryptor(self.clone()).build().unwrap();
        World { sp: ServiceProvider::new(settings).with_clock(now), ..usual }
    }
}

impl Signer for Vault {
    fn key_kind(&self) -> KeyKind {
        KeyKind::Rsa { bits: 2048 }
    }

    fn sign(&self, algorithm: SignatureAlgorithm, message: &[u8]) -> Result<Vec<u8>, CryptoError> {
        self.call()?.sign(algorithm, message)
    }
}

impl Decryptor for Vault {
    fn key_kind(&self) -> KeyKind {
        KeyKind::Rsa { bits: 2048 }
    }

    fn unwrap_key(&self, transport: KeyTransport, label: &[u8], wrapped: &[u8]) -> Result<Vec<u8>, CryptoError> {
        if self.lacks == Some(transport) {
            return Err(CryptoError::new("UnsupportedAlgorithm"));
        }
        self.call()?.unwrap_key(transport, label, wrapped).map_err(|_| CryptoError::new("InvalidCiphertext"))
    }
}

fn signing(world: World, binding: Binding) -> ServiceProvider {
    let world = world.trust(|idp| idp.sso(binding, "https://idp.example.com/sso").wants_signed_requests(true));
    world.sp.with_ids(|| "_request".into())
}

#[test]
fn a_signer_is_called_once_and_signs_as_the_key_itself_does() {
    for binding in [Binding::Redirect, Binding::Post] {
        let vault = Vault::new(Some(&SP_KEY.0));
        let [own, usual] =
            [vault.world(), World::new()].map(|world| signing(world, binding).login().start().unwrap().0);
        assert_eq!((own.url(), own.xml()), (usual.url(), usual.xml()));
        assert_eq!(vault.calls.load(Ordering::Relaxed), 1);
    }
}

#[test]
fn a_decryptor_is_called_once_and_its_certificate_is_published() {
    let vault = Vault::new(Some(&SP_KEY.0));
    let user = vault.world().login(|r| r.encrypt_assertion(&SP_KEY.1)).unwrap();
    assert_eq!((user.name_id().unwrap().value(), vault.calls.load(Ordering::Relaxed)), (USER, 1));
    assert!(vault.world().sp.metadata().unwrap().contains(r#"use="encryption""#));
}

#[test]
fn a_key_that_cannot_be_reached_fails_the_step() {
    let world = Vault::new(None).world();
    let (log, _guard) = Log::capture();
    // The answer is the same whether or not the ciphertext is for this key.
    for recipient in [&SP_KEY.1, &OTHER_KEY.1] {
        let refusal = refused(world.login(|r| r.encrypt_assertion(recipient)), Code::DecryptorUnavailable);
        assert_eq!(refusal.code().http_status(), 503);
        assert_eq!(refusal.source().unwrap().downcast_ref(), Some(&CryptoError::new("the vault is sealed")));
    }
    assert!(log.text().contains("the vault is sealed"));
    for binding in [Binding::Redirect, Binding::Post] {
        let error = signing(world.clone(), binding).login().start().unwrap_err();
        assert!(
            matches!(error, BuildError::Crypto(_)) && error.source().unwrap().to_string().contains("sealed"),
            "{error}"
        );
    }
}

#[test]
fn a_decryptor_that_words_a_bad_ciphertext_its_own_way_is_no_outage() {
    let [own, usual] = [Vault::new(Some(&SP_KEY.0)).world(), World::new()]
        .map(|world| refused(world.login(|r| r.encrypt_assertion(&OTHER_KEY.1)), Code::DecryptionFailed));
    assert_eq!(format!("{own:?}"), format!("{usual:?}"));
    assert!(own.source().is_none());
}

#[test]
fn a_sender_cannot_fake_an_outage_with_hashes_that_the_decryptor_lacks() {
    let odd = KeyTransport::RsaOaep { digest: DigestAlgorithm::Sha512, mask: DigestAlgorithm::Sha512 };
    let world = Vault { lacks: Some(odd), ..Vault::new(Some(&SP_KEY.0)) }.world();
    let login = world.login(|r| r.encrypt_assertion(&SP_KEY.1).encryption(Cipher::Aes128Gcm, odd));
    assert!(refused(login, Code::AlgorithmUnsupported).expected().contains("Sha1"));
}
