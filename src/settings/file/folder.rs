//! The files around a settings file.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use zeroize::Zeroizing;

use crate::base::url;
use crate::crypto::KeyError;
use crate::settings::values::{holds_a_secret, shown};

/// Room for a bundle of several hundred certificates.
pub(super) const MAX_KEY_FILE_BYTES: usize = 1 << 20;

#[derive(Clone)]
pub(crate) struct Folder {
    base: PathBuf,
    /// Whether `certs/` fills in for keys that are not set. Settings given as text have no such folder.
    has_defaults: bool,
}

impl Folder {
    pub(super) fn beside(file: &Path) -> Self {
        Self { base: file.parent().unwrap_or(file).into(), has_defaults: true }
    }

    pub(super) fn none() -> Self {
        Self { base: PathBuf::new(), has_defaults: false }
    }

    /// Where a path in the settings leads.
    pub(crate) fn resolve(&self, path: &str) -> PathBuf {
        self.base.join(path)
    }

    pub(super) fn in_certs(&self, name: &str) -> PathBuf {
        self.resolve("certs").join(name)
    }

    /// The file of `certs/` that stands in for a key, unless it is absent.
    ///
    /// One that is there and cannot be reached, such as a broken link, is an error and not "no key".
    pub(super) fn default_file(&self, name: &str) -> Option<PathBuf> {
        let is_absent =
            |error: io::Error| matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory);
        Some(self.in_certs(name)).filter(|path| self.has_defaults && !path.symlink_metadata().is_err_and(is_absent))
    }
}

/// Reads a key or certificates from a file. The error names the file.
pub(super) fn read_key<T>(path: &Path, parse: fn(&[u8]) -> Result<T, KeyError>) -> Result<T, String> {
    parse(&Zeroizing::new(read(path, MAX_KEY_FILE_BYTES)?)).map_err(|error| format!("{}: {error}", named(path)))
}

/// Reads a file of at most `limit` bytes. The error names the file.
pub(super) fn read(path: &Path, limit: usize) -> Result<Vec<u8>, String> {
    let bytes = read_start(path, limit.saturating_add(1))?;
    if bytes.len() > limit {
        return Err(format!("{} is larger than {limit} bytes", named(path)));
    }
    Ok(bytes)
}

/// Reads no more than the first `most` bytes of a file. The error names the file.
fn read_start(path: &Path, most: usize) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(most.try_into().unwrap_or(u64::MAX)).read_to_end(&mut bytes));
    read.map(|_| bytes).map_err(|error| format!("cannot read {}: {error}", named(path)))
}

/// A path as a problem shows it. People do paste a key where its file's name belongs.
pub(super) fn named(path: &Path) -> String {
    let text = path.to_string_lossy();
    if text.contains("://") || !path.has_root() && text.contains(':') && text.contains('@') {
        return shown(&url::without_password(&text));
    }
    if path.parent().is_some_and(Path::is_dir) && !holds_a_secret(&text) && text.len() < 1024 {
        return format!("\"{text}\"");
    }
    shown(&text)
}
