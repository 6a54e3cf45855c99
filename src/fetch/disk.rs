//! The copy on disk: one line of JSON, then the metadata as it was served.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::download::Validators;
use crate::base::format_version::Version;
use crate::crypto::{DigestAlgorithm, hex, unique_id};

const LONGEST_HEADER: u64 = 4096;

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

/// The copy of `url`. One byte more than `most` lets the reader of metadata refuse it in its own words.
pub(super) fn read(path: &Path, url: &str, most: usize) -> io::Result<(Vec<u8>, Validators)> {
    let (mut file, mut line, mut xml) = (BufReader::new(File::open(path)?), Vec::new(), Vec::new());
    file.by_ref().take(LONGEST_HEADER).read_until(b'\n', &mut line)?;
    let header: Header = serde_json::from_slice(&line).map_err(io::Error::other)?;
    if header.url_sha256 != digest(url) {
        return Err(io::Error::other("it is the copy of another URL"));
    }
    file.take((most as u64).saturating_add(1)).read_to_end(&mut xml)?;
    Ok((xml, header.validators))
}

/// Replaces the file in one step, so that a crash or another process sees the old copy or the new.
pub(super) fn write(path: &Path, url: &str, xml: &[u8], validators: &Validators) -> io::Result<()> {
    let header = Header { version: Version, url_sha256: digest(url), validators: validators.clone() };
    let staged = path.with_added_extension(unique_id().map_err(io::Error::other)?);
    let written = File::create_new(&staged).and_then(|mut file| {
        file.write_all((serde_json::to_string(&header)? + "\n").as_bytes())?;
        file.write_all(xml)?;
        file.sync_all()
    });
    written.and_then(|()| fs::rename(&staged, path)).inspect_err(|_| drop(fs::remove_file(&staged)))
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

    #[test]
    fn version_1_is_written_and_read() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("copy");
        let validators = Validators { etag: Some("\"7\"".into()), last_modified: None };
        write(&path, URL, b"<a>\n</a>", &validators).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), VERSION_1);
        assert_eq!(read(&path, URL, 99).unwrap(), (b"<a>\n</a>".to_vec(), validators));

        assert!(read(&path, "https://idp.example.com/other", 99).is_err());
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
