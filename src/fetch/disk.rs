//! The copy on disk: one line of JSON, then the metadata as it was served.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::download::Validators;
use crate::base::format_version::Version;
use crate::crypto::{DigestAlgorithm, hex, unique_id};

const MAX_HEADER_BYTES: u64 = 4096;

#[derive(Serialize, Deserialize)]
struct Header {
    version: Version<1>,
    /// A copy must not outlive a change of the URL, which is hashed since it may hold a secret.
    url_sha256: String,
    #[serde(flatten)]
    validators: Validators,
}

fn digest(url: &str) -> String {
    hex(&DigestAlgorithm::Sha256.digest(url.as_bytes()))
}

/// The copy of `url`, unless it is longer than `most` bytes.
pub(super) fn open(path: &Path, url: &str, most: usize) -> io::Result<(impl Read + use<>, Validators)> {
    let mut file = BufReader::new(File::open(path)?);
    let mut line = Vec::new();
    file.by_ref().take(MAX_HEADER_BYTES).read_until(b'\n', &mut line)?;
    let header: Header = serde_json::from_slice(&line).map_err(io::Error::other)?;
    if header.url_sha256 != digest(url) {
        return Err(io::Error::other("it is the copy of another URL"));
    }
    if file.get_ref().metadata()?.len().saturating_sub(line.len() as u64) > most as u64 {
        return Err(io::Error::other(format!("it is longer than {most} bytes")));
    }
    Ok((file, header.validators))
}

/// A download that is written beside the copy as it is read. A disk that fails does not fail the reading.
pub(super) struct Saving<'a, R> {
    download: R,
    path: &'a Path,
    staged: io::Result<Staged>,
}

/// A file that is removed, unless it has been renamed.
struct Staged {
    file: File,
    path: PathBuf,
}

impl<'a, R> Saving<'a, R> {
    pub(super) fn start(path: &'a Path, url: &str, validators: &Validators, download: R) -> Self {
        let stage = || {
            let header = Header { version: Version, url_sha256: digest(url), validators: validators.clone() };
            let path = path.with_added_extension(unique_id().map_err(io::Error::other)?);
            let mut staged = Staged { file: File::create_new(&path)?, path };
            // Where files cannot be locked, none is ever taken for abandoned either.
            let _ = staged.file.try_lock();
            staged.file.write_all((serde_json::to_string(&header)? + "\n").as_bytes())?;
            Ok(staged)
        };
        Self { download, path, staged: stage() }
    }

    /// Replaces the copy in one step, so that a crash or another process sees the old one or the new.
    pub(super) fn finish(self) -> io::Result<()> {
        let staged = self.staged?;
        staged.file.sync_all()?;
        fs::rename(&staged.path, self.path)
    }
}

impl<R: Read> Read for Saving<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.download.read(buffer)?;
        if let Ok(staged) = &mut self.staged
            && let Err(error) = staged.file.write_all(buffer.get(..length).unwrap_or_default())
        {
            self.staged = Err(error);
        }
        Ok(length)
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        // After a rename there is nothing to remove.
        let _ = fs::remove_file(&self.path);
    }
}

/// Removes what a process had staged when it was killed. A living one holds a lock on its file.
pub(super) fn remove_abandoned(path: &Path) {
    let is_id = |text: &str| {
        text.strip_prefix('_').is_some_and(|id| id.len() == 40 && id.bytes().all(|it| it.is_ascii_hexdigit()))
    };
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    for other in fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
        let is_staged =
            other.file_stem() == path.file_name() && other.extension().and_then(|it| it.to_str()).is_some_and(is_id);
        if is_staged && File::open(&other).is_ok_and(|file| file.try_lock().is_ok()) {
            let _ = fs::remove_file(other);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const URL: &str = "https://idp.example.com/metadata";

    /// Every later release must read this.
    const VERSION_1: &str = concat!(
        r#"{"version":1,"url_sha256":"0c46d14d73479fe20a8c4adb3f8caa094c62911516139b4fa1c2c4c272c3d761","#,
        r#""etag":"\"7\"","last_modified":null}"#,
        "\n<a>\n</a>"
    );

    fn write(path: &Path, url: &str, xml: &[u8], validators: &Validators) -> io::Result<()> {
        let mut saving = Saving::start(path, url, validators, xml);
        io::copy(&mut saving, &mut io::sink())?;
        saving.finish()
    }

    fn read(path: &Path, url: &str, most: usize) -> io::Result<(Vec<u8>, Validators)> {
        let (xml, validators) = open(path, url, most)?;
        Ok((io::read_to_string(xml)?.into_bytes(), validators))
    }

    #[test]
    fn version_1_is_written_and_read() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("copy");
        let validators = Validators { etag: Some("\"7\"".into()), last_modified: None };
        write(&path, URL, b"<a>\n</a>", &validators).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), VERSION_1);
        assert_eq!(read(&path, URL, 99).unwrap(), (b"<a>\n</a>".to_vec(), validators));

        assert!(read(&path, "https://idp.example.com/other", 99).is_err());
        assert!(read(&path, URL, 7).unwrap_err().to_string().contains("longer than 7"));
        fs::write(&path, VERSION_1.replace(":1,", ":2,")).unwrap();
        assert!(read(&path, URL, 99).unwrap_err().to_string().contains("version 2"));
    }

    #[test]
    fn a_failed_write_leaves_nothing_behind() {
        let folder = tempfile::tempdir().unwrap();
        let taken = folder.path().join("copy");
        fs::create_dir(&taken).unwrap();
        write(&taken, URL, b"<a/>", &Validators::default()).unwrap_err();
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
