//! What commands share: reading files and settings, and the `--now` option.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::SystemTime;

use super::{Failure, output};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::shortened;
use crate::base::url;
use crate::crypto::{Certificate, KeyError};
use crate::protocol::provider::ServiceProvider;
use crate::schema::Timestamp;
use crate::settings::{Settings, SettingsBuilder};

/// Federations put their terms of use in a comment ahead of the root.
const MAX_PREAMBLE_BYTES: usize = 256 << 10;

/// Opens a file, or standard input for `-`.
pub(super) fn open(path: &Path) -> Result<Box<dyn Read>, Failure> {
    if path == Path::new("-") {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(path).map_err(|error| unreadable(path, &error))?))
}

pub(super) fn unreadable(path: &Path, error: &io::Error) -> Failure {
    // People do give the message itself where its file's name belongs.
    let name = shortened(&url::without_password(&path.to_string_lossy()), 120).into_owned();
    Failure::usage(format!("cannot read {name}: {error}"), "Give a file, or - for standard input.")
}

/// Reads a file, or standard input for `-`. One that is over `most` bytes is refused with `code`.
pub(super) fn read(path: &Path, most: usize, code: Code) -> Result<Vec<u8>, Failure> {
    read_by_kind(path, most, code, |_| None)
}

/// Reads `usual` bytes, and more only if `larger` sees in them a kind of file that has a higher limit.
pub(super) fn read_by_kind(
    path: &Path,
    usual: usize,
    code: Code,
    larger: impl FnOnce(&[u8]) -> Option<usize>,
) -> Result<Vec<u8>, Failure> {
    let mut input = open(path)?;
    let mut bytes = Vec::new();
    let mut read_up_to = |bytes: &mut Vec<u8>, most: usize| {
        let missing = most.saturating_add(1).saturating_sub(bytes.len()) as u64;
        input.by_ref().take(missing).read_to_end(bytes).map_err(|error| unreadable(path, &error))
    };
    read_up_to(&mut bytes, usual)?;
    if bytes.len() > usual {
        let most = larger(&bytes).unwrap_or(usual).max(usual);
        let length = path.metadata().map_or(0, |metadata| metadata.len());
        Refusal::unless_within(code, length.try_into().unwrap_or(usize::MAX), most, "bytes in the file")?;
        read_up_to(&mut bytes, most)?;
        Refusal::unless_within(code, bytes.len(), most, "bytes in the file")?;
    }
    Ok(bytes)
}

/// Whether `word` stands near the start of a text in UTF-8 or UTF-16.
pub(super) fn opens_with(text: &[u8], word: &str) -> bool {
    let start: Vec<u8> = text.iter().copied().filter(|byte| *byte != 0).take(MAX_PREAMBLE_BYTES).collect();
    memchr::memmem::find(&start, word.as_bytes()).is_some()
}

pub(super) fn certificate(path: &Path) -> Result<Certificate, Failure> {
    certificates(path, Certificate::parse)
}

/// The keys that a file names as signers: the end entity of a chain, or each of a rollover.
pub(super) fn signers(path: &Path) -> Result<Vec<Certificate>, Failure> {
    certificates(path, Certificate::parse_signers)
}

pub(super) fn authorities(path: &Path) -> Result<Vec<Certificate>, Failure> {
    certificates(path, Certificate::parse_all)
}

fn certificates<T>(path: &Path, parse: fn(Vec<u8>) -> Result<T, KeyError>) -> Result<T, Failure> {
    parse(read(path, Limits::default().entity_bytes, Code::MetadataTooLarge)?).map_err(|error| {
        Failure::usage(format!("{}: {error}", path.display()), "Give an X.509 certificate, in PEM or DER.")
    })
}

/// Loads settings as they stand at `now`.
pub(super) fn settings(path: &Path, now: Timestamp) -> Result<Settings, Failure> {
    Ok(SettingsBuilder::from_file_at(path, now)?.build_at(now)?)
}

/// Loads settings, prints their warnings, and stops the clock at `now` if that is given.
pub(super) fn provider(path: &Path, now: Option<Timestamp>) -> Result<ServiceProvider, Failure> {
    let settings = settings(path, now.unwrap_or_else(|| SystemTime::now().into()))?;
    settings.warnings().iter().for_each(|warning| output::note(&format!("warning: {warning}")));
    let sp = ServiceProvider::new(settings);
    Ok(now.map_or_else(|| sp.clone(), |now| sp.with_clock(move || now.into())))
}

/// [`provider`], for a command that judges a message. `unsolicited` stands for `idp.allowUnsolicited`.
pub(super) fn receiver(path: &Path, now: Option<Timestamp>, unsolicited: bool) -> Result<ServiceProvider, Failure> {
    let sp = provider(path, now)?;
    let idp = sp
        .idp()
        .ok_or_else(|| Failure::usage("the settings have no IdP", "Set idp.metadataFile, or the keys of idp."))?;
    Ok(if unsolicited { sp.with_idp(idp.to_builder().allow_unsolicited().build()?) } else { sp })
}

/// Parses the value of `--now`. RFC 3339 allows a space and lower case, which XML Schema does not.
pub(super) fn instant(text: &str) -> Result<Timestamp, &'static str> {
    Timestamp::parse(&text.trim().to_ascii_uppercase().replace(' ', "T"))
        .ok_or("expected a time such as 2030-01-31T12:00:00Z")
}
