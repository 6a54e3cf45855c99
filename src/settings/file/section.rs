//! Takes typed values out of one table of a settings file, and reports what is wrong or left over.

use std::fmt::Display;
use std::time::Duration;

use serde_json::Value;

use super::blank::Blank;
use super::folder::Folder;
use super::key::{IfBlank, Key};
use super::syntax::Table;
use crate::binding::{Binding, soap};
use crate::crypto::KeyError;
use crate::schema::parse_duration;
use crate::settings::problem::Findings;
use crate::settings::values::shown;

/// How alike an unknown key and a known one must be, from 0 to 1, for the one to suggest the other.
const ALIKE: f64 = 0.8;

pub(crate) struct Section<'a> {
    /// The key of this table with a dot after it, or nothing at the top.
    prefix: String,
    /// What has not been taken yet.
    pub(crate) table: Table,
    /// The names that were asked for, which are all that a section knows.
    known: Vec<&'static str>,
    /// Where the paths in it lead.
    pub(crate) folder: &'a Folder,
    pub(crate) findings: &'a mut Findings,
}

impl<'a> Section<'a> {
    pub(super) fn root(table: Table, folder: &'a Folder, findings: &'a mut Findings) -> Self {
        Self { prefix: String::new(), table, known: Vec::new(), folder, findings }
    }

    /// Warns of every key that was not taken.
    pub(crate) fn finish(mut self) {
        for name in self.names() {
            let message = match self.nearest(&name) {
                Some(nearest) => format!("is unknown and has no effect; did you mean {nearest}?"),
                None => "is unknown and has no effect".into(),
            };
            self.warn(&name, message);
        }
    }

    /// The known key that `name` may be a slip for.
    pub(crate) fn nearest(&self, name: &str) -> Option<String> {
        let likeness = |known: &str| strsim::jaro_winkler(&name.to_lowercase(), &known.to_lowercase());
        let scored = self.known.iter().map(|known| (likeness(known), known));
        let (_, nearest) = scored.filter(|(score, _)| *score >= ALIKE).max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(self.key(nearest))
    }

    /// The key of this table itself.
    pub(crate) fn own_key(&self) -> &str {
        self.prefix.trim_end_matches('.')
    }

    pub(crate) fn key(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }

    pub(crate) fn warn(&mut self, name: &str, message: impl Display) {
        self.findings.warn(&self.key(name), message);
    }

    pub(crate) fn error(&mut self, name: &str, message: impl Display) {
        self.findings.unreadable(&self.key(name), message);
    }

    /// The value of `result`, or `None` once its error is reported.
    pub(crate) fn report<T>(&mut self, name: &str, result: Result<T, impl Display>) -> Option<T> {
        result.map_err(|message| self.error(name, message)).ok()
    }

    /// The keys that have not been taken yet.
    pub(crate) fn names(&self) -> Vec<String> {
        self.table.keys().cloned().collect()
    }

    pub(crate) fn peek(&self, name: &str) -> Option<&Value> {
        self.table.get(name)
    }

    pub(crate) fn take(&mut self, key: impl Into<Key>) -> Option<Value> {
        let key = key.into();
        self.known.push(key.name);
        let Some(mut value) = self.table.remove(key.name) else {
            self.report_if_blank(key);
            return None;
        };
        if key.takes_reference {
            self.follow_references(key.name, &mut value);
        }
        Some(value)
    }

    /// Whether `name` is not set because it was left empty, in another way than those that are `meant`.
    pub(super) fn is_blank(&self, name: &str, meant: &[Blank]) -> bool {
        self.peek(name).is_none() && self.findings.blanks.has(&self.key(name), meant)
    }

    fn report_if_blank(&mut self, Key { name, if_blank, .. }: Key) {
        match if_blank {
            IfBlank::Error { effect, meant } if self.is_blank(name, meant) => self.error(name, blank_pin(effect)),
            IfBlank::MetadataDecides(metadata) if self.is_blank(name, &[Blank::Null]) => {
                self.warn(name, blank_pin(&format!("whatever idp.{metadata} says holds")));
            }
            _ => {}
        }
    }

    /// Takes a value through `convert`, which gives `None` for anything but what is `expected`.
    pub(crate) fn value<T>(
        &mut self,
        key: impl Into<Key>,
        expected: &str,
        convert: impl FnOnce(&Value) -> Option<T>,
    ) -> Option<T> {
        let key = key.into();
        let value = self.take(key)?;
        self.report(key.name, convert(&value).ok_or_else(|| mismatch(expected, &value)))
    }

    pub(crate) fn text(&mut self, key: impl Into<Key>) -> Option<String> {
        self.value(key, "text in quotes", |value| value.as_str().map(Into::into))
    }

    /// A list of texts, or a single one.
    pub(crate) fn texts(&mut self, key: impl Into<Key>) -> Vec<String> {
        let text = |value: &Value| value.as_str().map(Into::into);
        let texts = self.value(key, "a list of texts in quotes", |value| match value {
            Value::Array(items) => items.iter().map(text).collect(),
            single => text(single).map(|text| vec![text]),
        });
        texts.unwrap_or_default()
    }

    pub(crate) fn flag(&mut self, key: impl Into<Key>) -> Option<bool> {
        self.value(key, "true or false", |value| match value {
            // Templating tools quote every value, and PHP writes numbers for booleans.
            Value::String(text) => text.to_ascii_lowercase().parse().ok(),
            Value::Number(number) => number.as_u64().filter(|number| *number <= 1).map(|number| number == 1),
            _ => value.as_bool(),
        })
    }

    pub(crate) fn set_flag(&mut self, key: impl Into<Key>, flag: &mut bool) {
        *flag = self.flag(key).unwrap_or(*flag);
    }

    pub(crate) fn number<T: TryFrom<u64>>(&mut self, key: impl Into<Key>) -> Option<T> {
        let key = key.into();
        let number = self.value(key, "a whole number from 0 up", whole_number)?;
        self.report(key.name, T::try_from(number).map_err(|_| format!("{number} is too large")))
    }

    pub(crate) fn duration(&mut self, key: impl Into<Key>) -> Option<Duration> {
        self.value(key, "a number of seconds, or a duration such as \"PT5M\"", |value| {
            whole_number(value).map(Duration::from_secs).or_else(|| parse_duration(value.as_str()?))
        })
    }

    /// One of `options`, by its name in any case.
    pub(crate) fn choice<T: Copy>(&mut self, key: impl Into<Key>, options: &[(&str, T)]) -> Option<T> {
        let key = key.into();
        let text = self.text(key)?;
        self.report(key.name, choose(&text, options))
    }

    /// Takes `binding` if it names SOAP.
    pub(crate) fn is_soap(&mut self) -> bool {
        let is_soap =
            self.peek("binding").and_then(Value::as_str).is_some_and(|uri| uri.eq_ignore_ascii_case(soap::BINDING));
        is_soap && self.take("binding").is_some()
    }

    pub(crate) fn binding(&mut self) -> Option<Binding> {
        self.choice("binding", &[Binding::Redirect, Binding::Post].map(|binding| (binding.uri(), binding)))
    }

    /// A key or certificates, written in the settings.
    pub(crate) fn inline<T>(&mut self, key: impl Into<Key>, parse: fn(&[u8]) -> Result<T, KeyError>) -> Option<T> {
        let key = key.into();
        let text = zeroize::Zeroizing::new(self.text(key)?);
        self.report(key.name, parse(text.as_bytes()))
    }

    /// Reads the table under `name`, which is empty if it is absent.
    pub(crate) fn section<T>(&mut self, name: &'static str, read: impl FnOnce(&mut Section<'_>) -> T) -> T {
        self.known.push(name);
        self.entry(name, read)
    }

    /// Like [`Self::section`], for a name that the user chooses.
    pub(crate) fn entry<T>(&mut self, name: &str, read: impl FnOnce(&mut Section<'_>) -> T) -> T {
        let value = self.table.remove(name);
        self.enter(name, value, read)
    }

    /// Reads each table of the list under `name`.
    pub(crate) fn sections<T>(&mut self, name: &'static str, mut read: impl FnMut(&mut Section<'_>) -> T) -> Vec<T> {
        let items = self.value(name, "a list", |value| value.as_array().cloned()).unwrap_or_default();
        (0..).zip(items).map(|(index, item)| self.enter(&format!("{name}[{index}]"), Some(item), &mut read)).collect()
    }

    fn enter<T>(&mut self, name: &str, value: Option<Value>, read: impl FnOnce(&mut Section<'_>) -> T) -> T {
        let table = match value {
            Some(Value::Object(table)) => Some(table),
            Some(other) => self.report(name, Err(mismatch("a section with keys of its own", &other))),
            None => None,
        };
        let mut inner = Section {
            prefix: self.key(name) + ".",
            ..Section::root(table.unwrap_or_default(), self.folder, self.findings)
        };
        let read = read(&mut inner);
        inner.finish();
        read
    }
}

pub(super) fn blank_pin(effect: &str) -> String {
    format!("is empty, so {effect}; fill it in, or remove the key")
}

pub(super) fn whole_number(value: &Value) -> Option<u64> {
    value.as_u64().or_else(|| value.as_str()?.parse().ok())
}

pub(super) fn choose<T: Copy>(text: &str, options: &[(&str, T)]) -> Result<T, String> {
    let found = options.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
    found.map(|(_, value)| *value).ok_or_else(|| {
        let names: Vec<_> = options.iter().map(|(name, _)| format!("\"{name}\"")).collect();
        format!("{} is not supported; use {}", shown(text), names.join(" or "))
    })
}

fn mismatch(expected: &str, found: &Value) -> String {
    let found = match found {
        Value::String(text) => shown(text),
        Value::Array(_) => "this list".into(),
        Value::Object(_) => "a section".into(),
        simple => simple.to_string(),
    };
    format!("must be {expected}, and {found} is not")
}
