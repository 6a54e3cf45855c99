//! Empty values. They are removed before a file is read, and remembered for the [keys](super::key) that must not be empty.

use std::collections::BTreeSet;

use serde_json::Value;

use super::secret::is_reference;
use super::syntax::Table;

/// Far longer than any key that we read.
const MAX_KEY_BYTES: usize = 128;

/// How a value is empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Blank {
    Null,
    /// `[]`.
    EmptyList,
    /// A text of only white space, or a list or table with nothing but empty values.
    Other,
}

/// The full keys that some file left empty.
#[derive(Clone, Debug, Default)]
pub(in crate::settings) struct Blanks(BTreeSet<(String, Blank)>);

impl Blanks {
    /// Removes the empty values from the table whose keys start with `prefix`.
    pub(super) fn remove_from(&mut self, prefix: &str, table: &mut Table) {
        self.remember(prefix, table);
        table.retain(|_, value| keep_what_is_set(value));
    }

    /// Whether `key` was empty, in another way than those that are `meant`.
    pub(super) fn has(&self, key: &str, meant: &[Blank]) -> bool {
        let ways = self.0.range((key.to_owned(), Blank::Null)..=(key.to_owned(), Blank::Other));
        ways.into_iter().any(|(_, blank)| !meant.contains(blank))
    }

    fn remember(&mut self, prefix: &str, table: &Table) {
        for (name, value) in table {
            if name.contains('.') || prefix.len() + name.len() > MAX_KEY_BYTES {
                continue;
            }
            if let Value::Object(inner) = value {
                self.remember(&format!("{prefix}{name}."), inner);
            }
            let blank = match value {
                Value::Null => Blank::Null,
                Value::Array(items) if items.is_empty() => Blank::EmptyList,
                _ if is_blank(value) => Blank::Other,
                _ => continue,
            };
            self.0.insert((format!("{prefix}{name}"), blank));
        }
    }
}

fn is_blank(value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::Bool(_) | Value::Number(_) => false,
        Value::String(text) => text.trim().is_empty(),
        Value::Array(items) => items.iter().all(is_blank),
        Value::Object(table) => !is_reference(table) && table.values().all(is_blank),
    }
}

/// Removes nulls and whatever is empty, of which the published templates are full. Returns whether anything is left.
pub(super) fn keep_what_is_set(value: &mut Value) -> bool {
    match value {
        Value::Null => false,
        Value::Bool(_) | Value::Number(_) => true,
        Value::String(text) => !text.trim().is_empty(),
        Value::Array(items) => {
            items.retain_mut(keep_what_is_set);
            !items.is_empty()
        }
        // An empty name is an error, and not "not set".
        Value::Object(table) if is_reference(table) => true,
        Value::Object(table) => {
            table.retain(|_, value| keep_what_is_set(value));
            !table.is_empty()
        }
    }
}
