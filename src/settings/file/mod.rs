//! Settings files, in JSON or TOML, with the keys of php-saml and python3-saml.

mod blank;
mod extensions;
mod folder;
#[cfg(feature = "gateway")]
mod gateway;
pub(crate) mod idp;
mod json;
mod key;
mod key_pair;
mod limits;
mod secret;
pub(crate) mod section;
mod security;
mod sp;
mod syntax;

use std::path::Path;
use std::time::SystemTime;

pub(super) use self::blank::Blanks;
use self::folder::Folder;
#[cfg(feature = "gateway")]
pub(super) use self::gateway::GatewaySection;
#[cfg(any(test, feature = "cli"))]
pub(crate) use self::idp::idp_section;
use self::section::Section;
#[cfg(feature = "cli")]
pub(crate) use self::syntax::parse_data;
use self::syntax::{Syntax, Table};
use super::problem::{Findings, MAIN_IDP};
use super::{Settings, SettingsBuilder, SettingsError};
use crate::schema::Timestamp;

/// The latest format of settings files.
const VERSION: u64 = 1;

impl Settings {
    /// Loads a JSON or TOML file, with the keys and certificates of the `certs` folder beside it.
    ///
    /// `path` may also be a directory as python3-saml has it: `settings.json`, and perhaps `advanced_settings.json`
    /// and `certs`.
    ///
    /// ```no_run
    /// let settings = samlproof::Settings::from_file("settings.toml")?;
    /// for warning in settings.warnings() {
    ///     eprintln!("{warning}");
    /// }
    /// # Ok::<(), samlproof::settings::SettingsError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a file cannot be read or parsed, or else with every problem in the settings.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, SettingsError> {
        SettingsBuilder::from_file(path)?.build()
    }

    /// Loads two files as one. Where both set a key, `advanced` wins. Other files are looked for beside `basic`.
    ///
    /// # Errors
    ///
    /// As for [`from_file`](Self::from_file).
    pub fn from_files(basic: impl AsRef<Path>, advanced: impl AsRef<Path>) -> Result<Self, SettingsError> {
        load(basic.as_ref(), Some(advanced.as_ref()), &idp::load_main(SystemTime::now().into()))?.build()
    }

    /// Reads settings from JSON, which may have comments, single quotes and trailing commas.
    ///
    /// Files that the text names are read relative to the working directory, so the text must be the operator's own.
    ///
    /// # Errors
    ///
    /// If the text cannot be parsed, or else with every problem in the settings.
    pub fn from_json(text: &str) -> Result<Self, SettingsError> {
        from_text(text, Syntax::Json)
    }

    /// Reads settings from TOML, as [`from_json`](Self::from_json) does from JSON.
    ///
    /// # Errors
    ///
    /// If the text cannot be parsed, or else with every problem in the settings.
    pub fn from_toml(text: &str) -> Result<Self, SettingsError> {
        from_text(text, Syntax::Toml)
    }
}

impl SettingsBuilder {
    /// Starts from a file, as [`Settings::from_file`] reads it, so that a key from elsewhere can be added.
    ///
    /// # Errors
    ///
    /// If a file cannot be read or parsed. Problems with its values come from [`build`](Self::build).
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, SettingsError> {
        Self::from_file_at(path.as_ref(), SystemTime::now().into())
    }

    /// Like [`Self::from_file`], holding the `validUntil` of `idp.metadataFile` against `now`.
    pub(crate) fn from_file_at(path: &Path, now: Timestamp) -> Result<Self, SettingsError> {
        Self::from_file_with(path, &idp::load_main(now))
    }

    fn from_file_with(path: &Path, load_main: LoadMain<'_>) -> Result<Self, SettingsError> {
        if !path.is_dir() {
            return load(path, None, load_main);
        }
        let existing = |stem: &str| {
            ["json", "toml"]
                .map(|extension| path.join(stem).with_extension(extension))
                .into_iter()
                .find(|file| file.exists())
        };
        let basic = existing("settings").unwrap_or_else(|| path.join("settings.json"));
        load(&basic, existing("advanced_settings").as_deref(), load_main)
    }
}

/// Reads the section `idp` into the settings.
type LoadMain<'a> = &'a dyn Fn(&mut Section<'_>, &mut SettingsBuilder);

fn load(basic: &Path, advanced: Option<&Path>, load_main: LoadMain<'_>) -> Result<SettingsBuilder, SettingsError> {
    let tables: Result<_, _> = std::iter::once(basic).chain(advanced).map(syntax::read_file).collect();
    read(tables?, &Folder::beside(basic), load_main)
}

fn from_text(text: &str, syntax: Syntax) -> Result<Settings, SettingsError> {
    let table = syntax.parse(text).map_err(|why| SettingsError::single("", why))?;
    read(vec![table], &Folder::none(), &idp::load_main(SystemTime::now().into()))?.build()
}

/// Each table is laid over those before it.
fn read(tables: Vec<Table>, folder: &Folder, load_main: LoadMain<'_>) -> Result<SettingsBuilder, SettingsError> {
    let mut builder = SettingsBuilder::new(String::new(), String::new());
    let mut table = Table::new();
    let mut findings = Findings::default();
    for mut upper in tables {
        // The gateway's section has a stricter reader, to which an empty value is an error.
        let gateway = upper.remove_entry("gateway");
        findings.blanks.remove_from("", &mut upper);
        upper.extend(gateway);
        syntax::merge(&mut table, upper);
    }
    let mut root = Section::root(table, folder, &mut findings);
    // A later format may give the other keys new meanings, so nothing is said about them.
    if let Some(version) = root.number::<u64>("version").filter(|version| *version != VERSION) {
        let message = format_args!("is {version}, but this samlproof reads only version {VERSION}; upgrade samlproof");
        return Err(SettingsError::single("version", message));
    }
    if root.flag("strict") == Some(false) {
        root.warn("strict", "false has no effect: every check always runs; remove the key");
    }
    // Diagnostics go through `tracing`, whose subscriber sets the level.
    root.flag("debug");
    let base_url = sp::base_url(&mut root);

    root.section("sp", |sp| sp::read(sp, base_url.as_deref(), &mut builder));
    root.section("security", |security| security::read(security, &mut builder));
    root.section("limits", |limits| limits::read(limits, &mut builder.limits));
    root.section("compress", |compress| {
        compress.set_flag("requests", &mut builder.compress_requests);
        compress.set_flag("responses", &mut builder.compress_responses);
    });
    root.section(MAIN_IDP, |idp| load_main(idp, &mut builder));
    builder.publication.contacts = root.section("contactPerson", sp::contacts);
    builder.publication.organizations = root.section("organization", sp::organizations);
    #[cfg(feature = "gateway")]
    builder.gateway.take_from(&mut root);
    #[cfg(not(feature = "gateway"))]
    root.take("gateway");
    root.finish();
    Ok(SettingsBuilder { findings, ..builder })
}
