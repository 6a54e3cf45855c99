//! `samlproof init`: from an IdP's metadata to everything that a first login needs.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde_json::json;
use zeroize::Zeroizing;

use super::metadata_input::{MetadataInput, without_settings};
use super::{Failure, doctor, files, gateway, output};
use crate::base::text::quoted;
use crate::base::url;
use crate::crypto::{Certificate, CryptoError, KeyKind, PrivateKey};
use crate::metadata::{IdpMetadata, MetadataReader};
use crate::settings::{IdpBuilder, Settings};
use crate::{Binding, BuildError, Code, Limits};

const SETTINGS: &str = "settings.toml";
const IDP_METADATA: &str = "idp-metadata.xml";
const SP_METADATA: &str = "sp-metadata.xml";
const KEY: &str = "certs/sp.key";
const CERTIFICATE: &str = "certs/sp.crt";

/// Set up an SP: write a key pair, settings and metadata, and say what to enter at the IdP
#[derive(clap::Args)]
#[command(after_help = "Examples:
  samlproof init --url http://localhost:3000 FederationMetadata.xml
  samlproof init --url http://localhost:3000 https://idp.example.com/metadata
  samlproof init --gateway --url https://app.example.com metadata.xml
  samlproof init --url https://app.example.com --dir saml --entity-id https://idp.example.edu/idp aggregate.xml")]
pub(super) struct Arguments {
    /// The application's public URL, as a browser sees it
    #[arg(long)]
    url: String,
    /// Set up the gateway too, for an application in any language behind nginx, Caddy or Traefik
    #[arg(long)]
    gateway: bool,
    /// The folder to write to
    #[arg(long, default_value = ".")]
    dir: PathBuf,
    /// Which IdP of an aggregate
    #[arg(long, value_name = "ID")]
    entity_id: Option<String>,
    #[command(flatten)]
    input: MetadataInput,
    /// Replace settings and metadata that are there. A key pair is always kept
    #[arg(long)]
    force: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// The IdP's metadata: a file, an https URL, or - for standard input
    #[arg(value_name = "FILE|URL")]
    metadata: PathBuf,
}

/// A file that is to be written.
struct Planned {
    path: PathBuf,
    content: Zeroizing<Vec<u8>>,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Failure> {
    let base = base_url(&arguments.url)?;
    if arguments.gateway {
        gateway::init::check_url(&base)?;
    }
    let reader = arguments.input.reader(without_settings(arguments.entity_id.as_deref(), None))?;
    let (metadata, xml) = arguments.input.read_and_keep(&arguments.metadata, &reader)?;
    if let Some(why) = metadata.why_keyless() {
        let hint = "Give the application a signing certificate at the IdP, or correct it there, and download the \
                    metadata again.";
        return Err(Failure::usage(why, hint));
    }
    let idp = IdpBuilder::from_metadata(&metadata, Binding::Redirect).build()?;

    let in_folder = |name: &str| arguments.dir.strip_prefix(".").unwrap_or(&arguments.dir).join(name);
    let mut plan = Vec::new();
    let mut add = |name, content: Vec<u8>| plan.push(Planned { path: in_folder(name), content: content.into() });
    let (key, certificate) = key_pair(&in_folder(KEY), &in_folder(CERTIFICATE), &base, &mut add)?;
    let builder = Settings::builder(format!("{base}/saml/metadata"), format!("{base}/saml/acs"));
    let builder = if idp.fields.slo.is_some() { builder.slo_url(format!("{base}/saml/slo")) } else { builder };
    let settings = builder.key(key).certificate(certificate).idp(idp).build()?;
    let section = if arguments.gateway { gateway::init::SECTION } else { "" };
    add(SETTINGS, (settings_file(&settings, &metadata, &reader) + section).into());
    add(SP_METADATA, (settings.metadata()? + "\n").into());
    add(IDP_METADATA, xml);

    plan.retain(|file| fs::read(&file.path).ok().as_ref() != Some(&*file.content));
    let in_the_way: Vec<_> = plan.iter().filter(|file| exists(&file.path)).map(|file| shown(&file.path)).collect();
    if !in_the_way.is_empty() && !arguments.force {
        let hint = "Nothing was written. Choose another folder with --dir, or replace them with --force.";
        return Err(Failure::usage(format!("these files are there already: {}", in_the_way.join(", ")), hint));
    }
    for file in &plan {
        write(file, arguments.force).map_err(|error| {
            Failure::usage(format!("cannot write {}: {error}", shown(&file.path)), "Choose another folder with --dir.")
        })?;
    }
    report(arguments, &plan, &base, &in_folder)
}

fn base_url(given: &str) -> Result<String, Failure> {
    let base = given.trim().trim_end_matches('/');
    if url::Origin::of(base).is_none() || base.contains(['?', '#']) {
        let hint = "Give the address at which users open the application, such as https://app.example.com.";
        let given = quoted(&url::without_password(given));
        return Err(Failure::usage(format!("--url {given} is no http or https URL without a query"), hint));
    }
    Ok(base.into())
}

/// The pair that is there, or a new one. An IdP may know the old key, so it is never replaced.
fn key_pair(
    key_file: &Path,
    certificate_file: &Path,
    base: &str,
    add: &mut impl FnMut(&'static str, Vec<u8>),
) -> Result<(PrivateKey, Certificate), Failure> {
    const DAY: Duration = Duration::from_secs(86_400);
    let failed = |error: CryptoError| Failure::from(BuildError::from(error));
    let start_over = "Restore the key, or move the folder certs away to get a new pair.";
    let key = if exists(key_file) {
        let bytes = Zeroizing::new(files::read(key_file, Limits::default().entity_bytes, Code::MetadataTooLarge)?);
        PrivateKey::parse(&*bytes)
            .map_err(|error| Failure::usage(format!("{}: {error}", shown(key_file)), start_over))?
    } else if exists(certificate_file) {
        return Err(Failure::usage(format!("{} is there without its key", shown(certificate_file)), start_over));
    } else {
        // Only RSA decrypts, and 3072 bits are the advice for a key that lasts beyond 2030 (NIST SP 800-57).
        let key = PrivateKey::generate(KeyKind::Rsa { bits: 3072 }).map_err(failed)?;
        add(KEY, key.to_pem().into());
        key
    };
    if exists(certificate_file) {
        return Ok((key, files::certificate(certificate_file)?));
    }
    let name: String = base.split('/').nth(2).unwrap_or(base).chars().take(64).collect();
    let now = SystemTime::now();
    let certificate = key.self_signed(&name, now - DAY, now + 3650 * DAY).map_err(failed)?;
    add(CERTIFICATE, certificate.to_pem().into());
    Ok((key, certificate))
}

fn settings_file(settings: &Settings, metadata: &IdpMetadata, reader: &MetadataReader) -> String {
    let line = |key: &str, value: &str| format!("{key} = {}\n", toml::Value::from(value));
    let signers: String = reader.signers.iter().map(Certificate::to_pem).collect();
    let legacy: Vec<_> = reader.legacy.iter().map(|entry| entry.as_str()).collect();
    let own = reader.limits;
    let usual = Limits::default();
    let limits = [
        ("entityBytes", own.entity_bytes, usual.entity_bytes),
        ("aggregateBytes", own.aggregate_bytes, usual.aggregate_bytes),
    ];
    let limits: String =
        limits.iter().filter(|(_, own, usual)| own != usual).map(|(key, own, _)| format!("{key} = {own}\n")).collect();
    [
        format!("# The SP's key pair is {KEY} and {CERTIFICATE}. Keep the key out of version control.\n"),
        "version = 1\n\n[sp]\n".into(),
        line("entityId", settings.entity_id()),
        line("assertionConsumerService.url", settings.acs_url()),
        settings.slo_url().map(|url| line("singleLogoutService.url", url)).unwrap_or_default(),
        "\n[idp]\n".into(),
        line("entityId", metadata.entity_id()),
        line("metadataFile", IDP_METADATA),
        if signers.is_empty() { String::new() } else { line("metadataSignedBy", &signers) },
        if legacy.is_empty() { String::new() } else { format!("allowLegacy = {}\n", toml::Value::from(legacy)) },
        if limits.is_empty() { String::new() } else { format!("\n[limits]\n{limits}") },
    ]
    .concat()
}

/// A broken link counts, since writing would follow it.
fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn shown(path: &Path) -> String {
    path.display().to_string()
}

fn write(file: &Planned, replace: bool) -> io::Result<()> {
    fs::create_dir_all(file.path.parent().unwrap_or(Path::new("")))?;
    let mut options = OpenOptions::new();
    options.write(true).create(true).truncate(true).create_new(!replace);
    if file.path.ends_with(KEY) {
        options.create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    options.open(&file.path)?.write_all(&file.content)
}

/// Speaks of the settings as they load from the files, which shows that they do.
fn report(
    arguments: &Arguments,
    written: &[Planned],
    base: &str,
    in_folder: &dyn Fn(&str) -> PathBuf,
) -> Result<(), Failure> {
    let path = in_folder(SETTINGS);
    let now = SystemTime::now().into();
    let settings = files::settings(&path, now)?;
    let findings = doctor::findings(&settings, &path, now);
    let written: Vec<_> = written.iter().map(|file| shown(&file.path)).collect();
    let certificate = shown(&in_folder(CERTIFICATE));
    let sp_metadata = shown(&in_folder(SP_METADATA));
    if arguments.json {
        return output::json(&json!({
            "written": written,
            "entity_id": settings.entity_id(),
            "acs_url": settings.acs_url(),
            "slo_url": settings.slo_url(),
            "findings": findings,
        }));
    }
    let values = output::table(&output::rows([
        ("Entity ID (Identifier, Audience, Client ID)", Some(settings.entity_id())),
        ("ACS URL (Reply URL, Single sign-on URL)", Some(settings.acs_url())),
        ("Logout URL", settings.slo_url()),
        ("Certificate, if it asks for one", Some(&certificate)),
    ]));
    let written = if written.is_empty() { "nothing: all is there already".into() } else { written.join(", ") };
    let next = if arguments.gateway {
        gateway::init::steps(base, &shown(&path))
    } else {
        format!("2. Run this, open {base}/ and log in:\n\n     samlproof demo --settings {}", shown(&path))
    };
    let steps = format!(
        "wrote: {written}\n\n\
         1. At the IdP, add a SAML application and assign a user to it.\n   \
         Upload {sp_metadata} there, or enter these values:\n{}\n\n{next}",
        values.replace('\n', "\n   "),
    );
    let problems = findings.iter().filter(|finding| finding.fails);
    output::text(&problems.fold(steps, |text, finding| format!("{text}\n\n{}", finding.to_text())))
}
