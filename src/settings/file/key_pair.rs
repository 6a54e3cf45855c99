//! One of the SP's own keys, with its passphrase and its certificate.

use std::path::PathBuf;

use zeroize::Zeroizing;

use super::folder::{self, Folder};
use super::section::Section;
use crate::crypto::{Certificate, KeyError, PrivateKey};

/// A key of the settings, and the file that is read if it is not set.
pub(super) struct Place {
    pub(super) name: &'static str,
    pub(super) fallback: Option<PathBuf>,
}

pub(super) struct KeyPair {
    pub(super) key: Option<PrivateKey>,
    pub(super) certificate: Option<Certificate>,
}

/// The passphrase under `name`. If it cannot be read, that the `key` does not open is no news.
pub(super) fn passphrase(
    section: &mut Section<'_>,
    folder: &Folder,
    name: &'static str,
    key: &str,
) -> Option<Zeroizing<String>> {
    let (is_set, passphrase) = (section.peek(name).is_some(), section.secret_text(name, folder));
    if is_set && passphrase.is_none() {
        section.findings.excuse(&section.key(key));
    }
    passphrase
}

pub(super) fn read(
    section: &mut Section<'_>,
    folder: &Folder,
    [key, mut certificate]: [Place; 2],
    passphrase: Option<&str>,
) -> KeyPair {
    let (key_name, certificate_name) = (key.name, certificate.name);
    let opened = bytes(section, folder, key).map(|bytes| PrivateKey::load(&bytes, passphrase));
    let (key, in_archive) = opened.clone().and_then(Result::ok).unzip();
    let in_archive = in_archive.flatten();
    certificate.fallback = certificate.fallback.filter(|_| in_archive.is_none());
    let named = bytes(section, folder, certificate)
        .and_then(|bytes| section.report(certificate_name, own_certificate(&bytes, key.as_ref(), passphrase)));
    opened.and_then(|opened| section.report(key_name, opened));
    KeyPair { key, certificate: named.or(in_archive) }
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

fn bytes(section: &mut Section<'_>, folder: &Folder, Place { name, fallback }: Place) -> Option<Zeroizing<Vec<u8>>> {
    let Some(path) = fallback.filter(|_| section.peek(name).is_none()) else { return section.secret(name, folder) };
    section.take(name);
    let bytes = section.report(name, folder::read(&path, folder::LARGEST_KEY_FILE))?;
    section.findings.came_from(&section.key(name), folder::named(&path));
    Some(Zeroizing::new(bytes))
}
