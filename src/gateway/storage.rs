//! Opens the store, and finds or makes the secret.

use std::fs::{self, DirBuilder, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use zeroize::Zeroizing;

use super::Error;
use crate::crypto::random_bytes;
use crate::gateway::config::Storage;
use crate::store::{self, AnyStore, SqliteStore};
use crate::web::http::seal::SECRET_BYTES;

const DATABASE: &str = "store.sqlite";
const SECRET: &str = "cookie-secret";

pub(super) type Secrets = Vec<Zeroizing<Vec<u8>>>;

/// The embedded store's file, unless the settings name another kind of store.
pub(super) fn database(storage: &Storage) -> Option<PathBuf> {
    storage.store.as_ref().map_or(Some(storage.data_dir.join(DATABASE)), |url| store::sqlite_path(url).map(Into::into))
}

/// A shared store is not asked yet, so the gateway starts while that is down.
pub(super) fn open(storage: &Storage) -> Result<AnyStore, Error> {
    if let Some(url) = &storage.store {
        return AnyStore::open(url).map_err(|error| Error::unusable("gateway.store", error));
    }
    let path = storage.data_dir.join(DATABASE);
    make_folder(&storage.data_dir).map_err(|error| unusable(&storage.data_dir, error))?;
    SqliteStore::open(&path).map(AnyStore::from).map_err(|error| unusable(&path, error))
}

/// Nodes that share a store must share a secret too, so none of them may make its own.
pub(super) fn require_secret(storage: &Storage, store: &AnyStore) -> Result<(), Error> {
    if store.is_shared() && storage.cookie_secrets.is_empty() {
        let message = "is needed with a shared store, the same on every node; make one with `openssl rand -hex 32`";
        return Err(Error::unusable("gateway.cookieSecret", message));
    }
    Ok(())
}

/// Those of the settings, or else the one in `dataDir`, which is made if it is not there.
pub(super) fn secrets(storage: &Storage, store: &AnyStore) -> Result<Secrets, Error> {
    require_secret(storage, store)?;
    if !storage.cookie_secrets.is_empty() {
        return Ok(storage.cookie_secrets.clone());
    }
    let path = storage.data_dir.join(SECRET);
    if !path.exists() {
        make_secret(&storage.data_dir, &path).map_err(|error| unusable(&path, error))?;
    }
    let text = Zeroizing::new(fs::read(&path).map_err(|error| unusable(&path, error))?);
    if text.trim_ascii().len() < SECRET_BYTES {
        return Err(unusable(&path, "it is cut short; restore it, or delete it, which logs everyone out"));
    }
    Ok(vec![text.trim_ascii().to_vec().into()])
}

/// 256 random bits in 43 characters that fit a file name.
fn random_token() -> io::Result<Zeroizing<String>> {
    Ok(URL_SAFE_NO_PAD.encode(&*random_bytes(SECRET_BYTES).map_err(io::Error::other)?).into())
}

/// The file appears whole or not at all, and never replaces one that another process has just made.
fn make_secret(folder: &Path, path: &Path) -> io::Result<()> {
    let draft = write_draft(path, random_token()?.as_bytes())?;
    // Some file systems have no links.
    let placed = fs::hard_link(&draft, path).or_else(|_| if path.exists() { Ok(()) } else { fs::rename(&draft, path) });
    let _ = fs::remove_file(&draft);
    // Windows cannot open a folder.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    placed
}

/// The file is replaced whole or not at all.
pub(super) fn replace_file(path: &Path, line: &[u8]) -> io::Result<()> {
    fs::rename(write_draft(path, line)?, path)
}

/// Writes a new file beside `path`, for its owner alone, and gives its name.
fn write_draft(path: &Path, line: &[u8]) -> io::Result<PathBuf> {
    path.parent().map(make_folder).transpose()?;
    let draft = path.with_extension(random_token()?.as_str());
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.write(true).create_new(true).open(&draft)?;
    let written = file.write_all(line).and_then(|()| file.write_all(b"\n")).and_then(|()| file.sync_all());
    written.inspect_err(|_| _ = fs::remove_file(&draft)).map(|()| draft)
}

fn make_folder(path: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}

pub(super) fn unusable(path: &Path, why: impl std::fmt::Display) -> Error {
    Error::unusable("gateway.dataDir", format_args!("cannot use {}: {why}", path.display()))
}
