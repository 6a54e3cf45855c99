//! One of the SP's own keys, with its passphrase and its certificate.

use std::path::PathBuf;
use std::sync::Arc;

use zeroize::Zeroizing;

use super::folder;
use super::section::Section;
use crate::crypto::{Certificate, Decryptor, KeyError, PrivateKey, Signer};

/// A key of the settings, and the file that is read if it is not set.
pub(super) struct Place {
    pub(super) name: &'static str,
    pub(super) fallback: Option<PathBuf>,
}

#[derive(Default)]
pub(super) struct KeyPair {
    pub(super) key: Option<PrivateKey>,
    pub(super) certificate: Option<Certificate>,
    /// A key in a token, for each use that the token allows.
    pub(super) signer: Option<Arc<dyn Signer>>,
    pub(super) decryptor: Option<Arc<dyn Decryptor>>,
}

/// The passphrase under `name`. If it cannot be read, that the `key` does not open is no news.
pub(super) fn passphrase(section: &mut Section<'_>, name: &'static str, key: &str) -> Option<Zeroizing<String>> {
    let is_set = section.peek(name).is_some();
    let passphrase = section.secret_text(name);
    if is_set && passphrase.is_none() {
        section.findings.suppress(&section.key(key));
    }
    passphrase
}

pub(super) fn read(section: &mut Section<'_>, [key, mut certificate]: [Place; 2], passphrase: Option<&str>) -> KeyPair {
    let key_name = key.name;
    let certificate_name = certificate.name;
    let held = bytes(section, key);
    #[cfg(feature = "pkcs11")]
    if let Some(uri) = held.as_ref().filter(|bytes| crate::crypto::is_pkcs11_uri(bytes)) {
        return in_token(section, (key_name, uri), certificate, passphrase);
    }
    let opened = held.map(|bytes| PrivateKey::load(&bytes, passphrase));
    let (key, in_archive) = opened.clone().and_then(Result::ok).unzip();
    let in_archive = in_archive.flatten();
    certificate.fallback = certificate.fallback.filter(|_| in_archive.is_none());
    let named = bytes(section, certificate)
        .and_then(|bytes| section.report(certificate_name, own_certificate(&bytes, key.as_ref(), passphrase)));
    opened.and_then(|opened| section.report(key_name, opened));
    KeyPair { key, certificate: named.or(in_archive), ..KeyPair::default() }
}

#[cfg(feature = "pkcs11")]
fn in_token(section: &mut Section<'_>, (name, uri): (&str, &[u8]), certificate: Place, pin: Option<&str>) -> KeyPair {
    let certificate_name = certificate.name;
    let named = bytes(section, certificate);
    let named = named.and_then(|bytes| section.report(certificate_name, Certificate::parse(&*bytes)));
    let opened = crate::crypto::Pkcs11Key::open_in(&section.folder.resolve(""), &String::from_utf8_lossy(uri), pin);
    let Some(key) = section.report(name, opened) else { return KeyPair::default() };
    if named.as_ref().is_some_and(|certificate| !key.matches(certificate)) {
        let fix = "give the key and the certificate that were made together";
        section.error(name, format!("is not the key of {}; {fix}", section.key(certificate_name)));
    }
    let (signs, decrypts) = key.uses();
    KeyPair {
        key: None,
        certificate: named.or_else(|| key.certificate()),
        signer: signs.then(|| Arc::new(key.clone()) as _),
        decryptor: decrypts.then(|| Arc::new(key) as _),
    }
}

/// The certificate of `key`, wherever it stands in a chain, a bundle or an archive.
fn own_certificate(bytes: &[u8], key: Option<&PrivateKey>, passphrase: Option<&str>) -> Result<Certificate, KeyError> {
    let all = Certificate::parse_all(bytes).unwrap_or_default();
    match all
        .into_iter()
        .find(|one| key.is_some_and(|key| key.matches(one)))
        .map_or_else(|| Certificate::parse(bytes), Ok)
    {
        Err(KeyError::Pkcs12) => PrivateKey::load(bytes, passphrase)?.1.ok_or(KeyError::KeyGivenForCertificate),
        found => found,
    }
}

fn bytes(section: &mut Section<'_>, Place { name, fallback }: Place) -> Option<Zeroizing<Vec<u8>>> {
    let Some(path) = fallback.filter(|_| section.peek(name).is_none()) else { return section.secret(name) };
    section.take(name);
    let bytes = section.report(name, folder::read(&path, folder::MAX_KEY_FILE_BYTES))?;
    section.findings.came_from(&section.key(name), folder::named(&path));
    Some(Zeroizing::new(bytes))
}
