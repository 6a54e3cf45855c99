//! Metadata that a command is given, as a file or a URL.

use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::progress::Progress;
use super::{Failure, files};
use crate::base::legacy::Legacy;
use crate::base::refusal::{Code, Refusal};
use crate::fetch::{self, Network, Proxy, Source};
use crate::metadata::{IdpMetadata, MetadataReader};
use crate::schema::Timestamp;
use crate::settings::Security;

#[derive(clap::Args)]
pub(super) struct MetadataInput {
    /// Insist that this certificate has signed the metadata
    #[arg(long, value_name = "CERT_FILE", requires = "metadata")]
    signed_by: Option<PathBuf>,
    /// Accept SHA-1 or a short key in that signature
    #[arg(long, value_name = "ENTRY", value_delimiter = ',', requires = "signed_by", value_parser = legacy())]
    allow_legacy: Vec<Legacy>,
    /// Let a URL lead to this address or range, though it is not public
    #[arg(long, value_name = "CIDR", value_delimiter = ',', requires = "metadata")]
    allow_address: Vec<Network>,
    /// Trust these authorities for a URL, in place of the operating system's
    #[arg(long, value_name = "CERT_FILE", requires = "metadata")]
    tls_roots: Option<PathBuf>,
    /// The most bytes of one entity [default: 4 MiB]
    #[arg(long, value_name = "N", requires = "metadata")]
    entity_bytes: Option<usize>,
    /// The most bytes of an aggregate [default: 256 MiB]
    #[arg(long, value_name = "N", requires = "metadata")]
    aggregate_bytes: Option<usize>,
}

fn legacy() -> impl TypedValueParser<Value = Legacy> {
    let names = PossibleValuesParser::new([Legacy::Sha1, Legacy::Rsa1024].map(Legacy::as_str));
    names.map(|name| if name == Legacy::Sha1.as_str() { Legacy::Sha1 } else { Legacy::Rsa1024 })
}

/// A reader on the terms that settings have by default.
pub(super) fn without_settings(entity_id: Option<&str>, now: Option<Timestamp>) -> MetadataReader {
    let reader = MetadataReader::new().clock_skew(Security::default().clock_skew);
    let reader = match entity_id {
        Some(entity_id) => reader.entity_id(entity_id),
        None => reader,
    };
    now.into_iter().map(Into::into).fold(reader, MetadataReader::now)
}

impl MetadataInput {
    /// `reader` with what the options say.
    pub(super) fn reader(&self, mut reader: MetadataReader) -> Result<MetadataReader, Failure> {
        reader.limits.entity_bytes = self.entity_bytes.unwrap_or(reader.limits.entity_bytes);
        reader.limits.aggregate_bytes = self.aggregate_bytes.unwrap_or(reader.limits.aggregate_bytes);
        let signers = self.signed_by.as_deref().map(files::signers).transpose()?.unwrap_or_default();
        let reader = signers.into_iter().fold(reader, MetadataReader::signed_by);
        Ok(self.allow_legacy.iter().copied().fold(reader, MetadataReader::allow_legacy))
    }

    /// Hands the metadata at `place` to `read`, as it arrives.
    pub(super) fn read<T>(
        &self,
        place: &Path,
        reader: &MetadataReader,
        read: impl FnOnce(&mut dyn Read) -> Result<T, Refusal>,
    ) -> Result<T, Failure> {
        let read = match place.to_str().filter(|text| text.contains("://") && !text.starts_with('<')) {
            Some(url) => {
                let source = self.source(url)?.limits(reader.limits);
                let start = Instant::now();
                fetch::download(&source).and_then(|body| read(&mut Progress::of(body, start)))
            }
            None => {
                // A folder opens, and fails only when it is read.
                let mut file = BufReader::new(files::open(place)?);
                file.fill_buf().map_err(|error| files::unreadable(place, &error))?;
                read(&mut file)
            }
        };
        read.map_err(|refusal| with_options(refusal).into())
    }

    /// The IdP at `place`, and the bytes that it was read from.
    pub(super) fn read_and_keep(
        &self,
        place: &Path,
        reader: &MetadataReader,
    ) -> Result<(IdpMetadata, Vec<u8>), Failure> {
        self.read(place, reader, |input| {
            let mut tee = Tee { input, bytes: Vec::new() };
            Ok((reader.read_from(&mut tee)?, tee.bytes))
        })
    }

    fn source(&self, url: &str) -> Result<Source, Failure> {
        let roots = self.tls_roots.as_deref().map(files::authorities).transpose()?.unwrap_or_default();
        let source = self.allow_address.iter().copied().fold(Source::new(url), Source::allow_addresses);
        let proxy =
            Proxy::from_env_for(url).map_err(|error| Failure::usage(error, "Correct the variable, or unset it."))?;
        let source = match proxy {
            Some(proxy) => source.proxy(proxy),
            None => source,
        };
        Ok(roots.into_iter().fold(source, Source::tls_root))
    }
}

/// The library advises keys of the settings. These commands have options in their place.
fn with_options(refusal: Refusal) -> Refusal {
    let hint = match refusal.code() {
        Code::MetadataUrlForbidden => {
            "Use an https URL with no user name, on a public address. --allow-address admits another address."
        }
        Code::MetadataUnavailable if !refusal.is_diagnosed() => {
            "Check the URL, and that this machine can reach it, if need be through HTTPS_PROXY. For a private TLS \
             authority, give --tls-roots. Or download the metadata another way, and give the file."
        }
        Code::MetadataTooLarge => {
            "If it is real, raise --entity-bytes for one entity or one part, or --aggregate-bytes for a whole aggregate."
        }
        Code::MetadataNotSigned => {
            "Get the signed version from its publisher. If there is none, get it over a channel that you trust, and \
             leave out --signed-by."
        }
        Code::MetadataIdpAmbiguous if refusal.hint() == refusal.code().hint() => {
            "Choose one with --entity-id. `samlproof idp-metadata --list` shows them all."
        }
        Code::LegacyNotAllowed => {
            "Have the metadata's publisher sign it with SHA-256 and a key of 2048 bits or more. Until then, give \
             --allow-legacy sha1 or --allow-legacy rsa1024, whichever it needs."
        }
        Code::NestingTooDeep
        | Code::TooManyAttributes
        | Code::TooManyNamespaces
        | Code::TooManyNodes
        | Code::TooManyPrefixes
        | Code::NamespaceTooLong => "Real metadata stays far below this. Download it again, or tell its publisher.",
        _ => return refusal,
    };
    refusal.with_hint(hint)
}

struct Tee<'a> {
    input: &'a mut dyn Read,
    bytes: Vec<u8>,
}

impl Read for Tee<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(buffer)?;
        self.bytes.extend_from_slice(buffer.get(..length).unwrap_or_default());
        Ok(length)
    }
}
