//! Takes typed values out of one table of a settings file, and reports what is wrong or left over.

use std::fmt::Display;
use std::time::Duration;

use serde_json::Value;

use super::folder::{self, Folder};
use super::syntax::Table;
use crate::binding::{Binding, soap};
use crate::crypto::KeyError;
use crate::schema::parse_duration;
use crate::settings::problem::Findings;
use crate::settings::values::shown;

/// How alike an unknown key and a known one must be, from 0 to 1, for the one to suggest the other.
const ALIKE: f64 = 0.8;

pub(super) struct Section<'a> {
    /// The key of this table with a dot after it, or nothing at the top.
    prefix: String,
    /// What has not been taken yet.
    pub(super) table: Table,
    /// The names that were asked for, which are all that a section knows.
    known: Vec<&'static str>,
    pub(super) findings: &'a mut Findings,
}

impl<'a> Section<'a> {
    pub(super) fn root(table: Table, findings: &'a mut Findings) -> Self {
        Self { prefix: String::new(), table, known: Vec::new(), findings }
    }

    /// Warns of every key that was not taken.
    pub(super) fn finish(mut self) {
        for name in self.names() {
            let message = match self.nearest(&name) {
                Some(nearest) => format!("is unknown and has no effect; did you mean {nearest}?"),
                None => "is unknown and has no effect".into(),
            };
            self.warn(&name, message);
        }
    }

    /// The known key that `name` may be a slip for.
    pub(super) fn nearest(&self, name: &str) -> Option<String> {
        let likeness = |known: &str| strsim::jaro_winkler(&name.to_lowercase(), &known.to_lowercase());
        let scored = self.known.iter().map(|known| (likeness(known), known));
        let (_, nearest) = scored.filter(|(score, _)| *score >= ALIKE).max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(self.key(nearest))
    }

    pub(super) fn key(&self, name: &str) -> String {
        format!("{}{name}", self.prefix)
    }

    pub(super) fn warn(&mut self, name: &str, message: impl Display) {
        self.findings.warn(&self.key(name), message);
    }

    pub(super) fn error(&mut self, name: &str, message: impl Display) {
        self.findings.unreadable(&self.key(name), message);
    }

    /// The value of `result`, or `None` once its error is reported.
    pub(super) fn report<T>(&mut self, name: &str, result: Result<T, impl Display>) -> Option<T> {
        result.map_err(|message| self.error(name, message)).ok()
    }

    /// The keys that have not been taken yet.
    pub(super) fn names(&self) -> Vec<String> {
        self.table.keys().cloned().collect()
    }

    /// All that has not been taken yet.
    pub(super) fn rest(&self) -> Table {
        self.table.clone()
    }

    pub(super) fn peek(&self, name: &str) -> Option<&Value> {
        self.table.get(name)
    }

    pub(super) fn take(&mut self, name: &'static str) -> Option<Value> {
        self.known.push(name);
        self.table.remove(name)
    }

    /// Takes a value through `convert`, which gives `None` for anything but what is `expected`.
    pub(super) fn value<T>(
        &mut self,
        name: &'static str,
        expected: &str,
        convert: impl FnOnce(&Value) -> Option<T>,
    ) -> Option<T> {
        let value = self.take(name)?;
        self.report(name, convert(&value).ok_or_else(|| mismatch(expected, &value)))
    }

    pub(super) fn text(&mut self, name: &'static str) -> Option<String> {
        self.value(name, "text in quotes", |value| value.as_str().map(Into::into))
    }

    /// A list of texts, or a single one.
    pub(super) fn texts(&mut self, name: &'static str) -> Vec<String> {
        let text = |value: &Value| value.as_str().map(Into::into);
        let texts = self.value(name, "a list of texts in quotes", |value| match value {
            Value::Array(items) => items.iter().map(text).collect(),
            single => text(single).map(|text| vec![text]),
        });
        texts.unwrap_or_default()
    }

    pub(super) fn flag(&mut self, name: &'static str) -> Option<bool> {
        self.value(name, "true or false", |value| match value {
            // Templating tools quote every value, and PHP writes numbers for booleans.
            Value::String(text) => text.to_ascii_lowercase().parse().ok(),
            Value::Number(number) => number.as_u64().filter(|number| *number <= 1).map(|number| number == 1),
            _ => value.as_bool(),
        })
    }

    pub(super) fn set_flag(&mut self, name: &'static str, flag: &mut bool) {
        *flag = self.flag(name).unwrap_or(*flag);
    }

    pub(super) fn number<T: TryFrom<u64>>(&mut self, name: &'static str) -> Option<T> {
        let number = self.value(name, "a whole number from 0 up", whole_number)?;
        self.report(name, T::try_from(number).map_err(|_| format!("{number} is too large")))
    }

    pub(super) fn duration(&mut self, name: &'static str) -> Option<Duration> {
        self.value(name, "a number of seconds, or a duration such as \"PT5M\"", |value| {
            whole_number(value).map(Duration::from_secs).or_else(|| parse_duration(value.as_str()?))
        })
    }

    /// One of `options`, by its name in any case.
    pub(super) fn choice<T: Copy>(&mut self, name: &'static str, options: &[(&str, T)]) -> Option<T> {
        let text = self.text(name)?;
        self.report(name, choose(&text, options))
    }

    /// Takes `binding` if it names SOAP.
    pub(super) fn is_soap(&mut self) -> bool {
        let is_soap =
            self.peek("binding").and_then(Value::as_str).is_some_and(|uri| uri.eq_ignore_ascii_case(soap::BINDING));
        is_soap && self.take("binding").is_some()
    }

    pub(super) fn binding(&mut self) -> Option<Binding> {
        self.choice("binding", &[Binding::Redirect, Binding::Post].map(|binding| (binding.uri(), binding)))
    }

    /// A key or certificates, written in the settings.
    pub(super) fn inline<T>(&mut self, name: &'static str, parse: fn(&[u8]) -> Result<T, KeyError>) -> Option<T> {
        let text = zeroize::Zeroizing::new(self.text(name)?);
        self.report(name, parse(text.as_bytes()))
    }

    /// A key or certificates, written in the settings or else kept as `file` in `certs/`.
    pub(super) fn inline_or_file<T>(
        &mut self,
        name: &'static str,
        folder: &Folder,
        file: &str,
        parse: fn(&[u8]) -> Result<T, KeyError>,
    ) -> Option<T> {
        match folder.default_file(file).filter(|_| self.peek(name).is_none()) {
            Some(path) => {
                self.known.push(name);
                self.report(name, folder::read_key(&path, parse))
            }
            None => self.inline(name, parse),
        }
    }

    /// Reads the table under `name`, which is empty if it is absent.
    pub(super) fn section<T>(&mut self, name: &'static str, read: impl FnOnce(&mut Section<'_>) -> T) -> T {
        self.known.push(name);
        self.entry(name, read)
    }

    /// Like [`Self::section`], for a name that the user chooses.
    pub(super) fn entry<T>(&mut self, name: &str, read: impl FnOnce(&mut Section<'_>) -> T) -> T {
        let value = self.table.remove(name);
        self.enter(name, value, read)
    }

    /// Reads each table of the list under `name`.
    pub(super) fn sections<T>(&mut self, name: &'static str, mut read: impl FnMut(&mut Section<'_>) -> T) -> Vec<T> {
        let items = self.value(name, "a list", |value| value.as_array().cloned()).unwrap_or_default();
        (0..).zip(items).map(|(index, item)| self.enter(&format!("{name}[{index}]"), Some(item), &mut read)).collect()
    }

    fn enter<T>(&mut self, name: &str, value: Option<Value>, read: impl FnOnce(&mut Section<'_>) -> T) -> T {
        let table = match value {
            Some(Value::Object(table)) => Some(table),
            Some(other) => self.report(name, Err(mismatch("a section with keys of its own", &other))),
            None => None,
        };
        let mut inner =
            Section { prefix: self.key(name) + ".", ..Section::root(table.unwrap_or_default(), self.findings) };
        let read = read(&mut inner);
        inner.finish();
        read
    }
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
