//! Turns the text of a settings file into one tree, whichever syntax it has.

use std::path::Path;

use serde_json::{Map, Value};

use super::secret::is_reference;
use super::{folder, json};
use crate::base::text::{decode_file, unfenced};
use crate::settings::SettingsError;

/// Far above any real settings, which take some kilobytes.
const MAX_FILE_BYTES: usize = 16 << 20;

/// Keys and their values.
pub(crate) type Table = Map<String, Value>;

#[derive(Clone, Copy)]
pub(super) enum Syntax {
    Json,
    Toml,
}

impl Syntax {
    fn of(path: &Path, text: &str) -> Self {
        match path.extension().map(|extension| extension.to_ascii_lowercase()) {
            Some(extension) if extension == "json" => Self::Json,
            Some(extension) if extension == "toml" => Self::Toml,
            _ if unfenced(text).unwrap_or(text).trim_start().starts_with(['{', '/']) => Self::Json,
            _ => Self::Toml,
        }
    }

    /// The error gives the line and never quotes it, since it may hold a key.
    pub(super) fn parse(self, text: &str) -> Result<Table, String> {
        let text = text.trim_start_matches('\u{feff}');
        let text = unfenced(text).unwrap_or(text);
        let value = match (self, text.trim_start()) {
            (_, "") => Err("the settings are empty".into()),
            (_, start) if start.starts_with("<?php") => {
                Err("this is PHP; write the settings array out with json_encode, and load that".into())
            }
            (_, start) if start.starts_with('<') => {
                Err("this is XML, not JSON or TOML; an IdP's metadata goes into idp.metadataFile".into())
            }
            (Self::Json, _) => json::parse(text),
            (Self::Toml, _) if !text.contains('\n') => parse_toml(&text.replace('\r', "\n")),
            (Self::Toml, _) => parse_toml(text),
        }
        .map_err(|why| why + &look_alike(text).unwrap_or_default())?;
        match value {
            Value::Object(table) => Ok(table),
            _ => Err("the settings must be one object, in { and }".into()),
        }
    }
}

/// Parses another file than settings, in either syntax. Nothing is dropped from it, and JSON may be a list.
#[cfg(feature = "cli")]
pub(crate) fn parse_data(path: &Path, text: &str) -> Result<Value, String> {
    let is_list = text.trim_start().strip_prefix('[').is_some_and(|rest| rest.trim_start().starts_with(['{', ']']));
    match Syntax::of(path, text) {
        Syntax::Toml if !is_list => parse_toml(text),
        _ => json::parse(text),
    }
}

pub(super) fn read_file(path: &Path) -> Result<Table, SettingsError> {
    let table = folder::read(path, MAX_FILE_BYTES).and_then(|bytes| {
        let parsed = decode_file(&bytes).and_then(|text| Syntax::of(path, &text).parse(&text));
        parsed.map_err(|why| format!("{}: {why}", folder::named(path)))
    });
    table.map_err(|why| SettingsError::single("", why))
}

/// Points at what a word processor or a web page has put in place of a space or a quote, which no eye finds.
fn look_alike(text: &str) -> Option<String> {
    (1_usize..).zip(text.lines()).find_map(|(number, line)| {
        let found = line.chars().find_map(|c| match c {
            '\u{a0}' => Some("a no-break space"),
            '\u{200b}' => Some("a zero-width space"),
            '“' | '”' | '‘' => Some("a curly quote"),
            _ => None,
        })?;
        Some(format!("; line {number} has {found}"))
    })
}

/// Lays `upper` over `table`, key by key at every depth.
pub(super) fn merge(table: &mut Table, upper: Table) {
    for (key, value) in upper {
        match (table.get_mut(&key), value) {
            (Some(Value::Object(inner)), Value::Object(upper)) if !is_reference(&upper) => merge(inner, upper),
            (_, value) => drop(table.insert(key, value)),
        }
    }
}

fn parse_toml(text: &str) -> Result<Value, String> {
    text.parse().map(|table| from_toml(toml::Value::Table(table))).map_err(|error: toml::de::Error| {
        let before = text.bytes().take(error.span().map_or(0, |span| span.start));
        let line = before.filter(|byte| *byte == b'\n').count() + 1;
        format!("not valid TOML: {} at line {line}", error.message())
    })
}

fn from_toml(value: toml::Value) -> Value {
    match value {
        toml::Value::String(text) => text.into(),
        toml::Value::Integer(number) => number.into(),
        // JSON would make null of `inf` and `nan`, which would pass as "not set".
        toml::Value::Float(number) if !number.is_finite() => number.to_string().into(),
        toml::Value::Float(number) => number.into(),
        toml::Value::Boolean(flag) => flag.into(),
        toml::Value::Datetime(time) => time.to_string().into(),
        toml::Value::Array(items) => items.into_iter().map(from_toml).collect(),
        toml::Value::Table(table) => table.into_iter().map(|(key, value)| (key, from_toml(value))).collect(),
    }
}
