//! The server's key, which a file can keep across restarts.

use std::fs::{File, OpenOptions};
use std::io::{ErrorKind, Read, Write};
use std::path::Path;

use zeroize::Zeroizing;

use crate::crypto::{Certificate, KeyKind, PrivateKey};
use crate::test_idp::key_pair;

/// A key and its certificate take a few kilobytes.
const MAX_FILE_BYTES: u64 = 1 << 20;

/// A new key. It is RSA, which every SP verifies and can encrypt for.
pub(crate) fn new_key(common_name: &str) -> Result<(PrivateKey, Certificate), String> {
    key_pair(KeyKind::Rsa { bits: 2048 }, common_name).map_err(|error| error.to_string())
}

/// The key and certificate in `path`. A file that is absent is made, and one that is there is never changed.
pub(crate) fn kept_key(path: &Path, common_name: &str) -> Result<(PrivateKey, Certificate), String> {
    let mut bytes = Zeroizing::new(Vec::new());
    match File::open(path).and_then(|file| file.take(MAX_FILE_BYTES).read_to_end(&mut bytes)) {
        Err(error) if error.kind() == ErrorKind::NotFound => return create(path, common_name),
        read => read.map_err(|error| error.to_string())?,
    };
    let key = PrivateKey::parse(&*bytes).map_err(|error| error.to_string())?;
    let certificates = Certificate::parse_all(&*bytes).unwrap_or_default();
    let certificate = certificates.into_iter().find(|certificate| key.matches(certificate));
    Ok((key, certificate.ok_or("it holds a key, but not that key's certificate")?))
}

fn create(path: &Path, common_name: &str) -> Result<(PrivateKey, Certificate), String> {
    let (key, certificate) = new_key(common_name)?;
    let mut options = OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let pem = Zeroizing::new([key.to_pem(), certificate.to_pem()].concat());
    let written = options.write(true).create_new(true).open(path).and_then(|mut file| file.write_all(pem.as_bytes()));
    written.map(|()| (key, certificate)).map_err(|error| format!("it cannot be made: {error}"))
}
