//! Keys, certificates and secrets, written in the settings or named as `{ file = "PATH" }` or `{ env = "NAME" }`.
//!
//! No problem repeats such a value.

use serde_json::Value;
use zeroize::Zeroizing;

use super::folder::{self, Folder};
use super::key::Key;
use super::section::Section;
use super::syntax::Table;
use crate::base::text::decode_file;
use crate::schema::base64;
use crate::settings::problem::Findings;
use crate::settings::values::shown;

type Bytes = Zeroizing<Vec<u8>>;

/// Whether `table` names a file or a variable, even an empty one.
pub(super) fn is_reference(table: &Table) -> bool {
    !table.is_empty() && table.keys().all(|name| name == "file" || name == "env")
}

impl Section<'_> {
    /// The bytes of a key or a secret. Text loses the line break at its end.
    pub(super) fn secret(&mut self, key: impl Into<Key>) -> Option<Bytes> {
        let key = key.into();
        let value = self.take(key)?;
        load(&self.key(key.name), value, self.folder, self.findings)
    }

    /// A list of secrets, or a single one.
    #[cfg(any(feature = "fetch", feature = "gateway"))]
    pub(crate) fn secrets(&mut self, key: impl Into<Key>) -> Vec<Bytes> {
        let key = key.into();
        let name = key.name;
        if !self.peek(name).is_some_and(Value::is_array) {
            return self.secret(key).into_iter().collect();
        }
        let Some(Value::Array(items)) = self.take(key) else { return Vec::new() };
        let key = self.key(name);
        if items.is_empty() {
            self.error(name, "is empty; fill it in, or remove the key");
        }
        let load = |(index, item)| load(&format!("{key}[{index}]"), item, self.folder, self.findings);
        items.into_iter().enumerate().filter_map(load).collect()
    }

    /// A secret that is text, such as a passphrase or a URL.
    pub(crate) fn secret_text(&mut self, name: &'static str) -> Option<Zeroizing<String>> {
        let bytes = self.secret(name)?;
        self.report(name, text(&bytes).ok_or("is not text in UTF-8 or UTF-16"))
    }

    /// A digest of `context`, of the keys that have not been taken yet, and of what their references lead to.
    #[cfg(feature = "gateway")]
    pub(super) fn digest(&self, context: &str) -> String {
        let mut hasher = crate::crypto::DigestAlgorithm::Sha256.hasher();
        hasher.update(context.as_bytes());
        hasher.update(Zeroizing::new(serde_json::to_vec(&self.table).unwrap_or_default()).as_slice());
        let mut left: Vec<&Value> = self.table.values().collect();
        while let Some(value) = left.pop() {
            match value {
                Value::Array(items) => left.extend(items),
                Value::Object(table) if !is_reference(table) => left.extend(table.values()),
                Value::Object(_) => follow(value, self.folder).iter().for_each(|(_, bytes)| hasher.update(bytes)),
                _ => {}
            }
        }
        crate::crypto::hex(&hasher.finish())
    }

    /// Replaces each reference in the value of `name` by what it names, as text.
    pub(super) fn follow_references(&mut self, name: &str, value: &mut Value) {
        let key = self.key(name);
        match value {
            Value::Array(items) => {
                for (index, item) in items.iter_mut().enumerate() {
                    replace(&format!("{key}[{index}]"), item, self.folder, self.findings);
                }
            }
            single => replace(&key, single, self.folder, self.findings),
        }
    }
}

/// One that fails stays set, so that nothing stands in for it.
fn replace(key: &str, value: &mut Value, folder: &Folder, findings: &mut Findings) {
    if value.is_object() {
        let as_text = |bytes: Bytes| text(&bytes).map_or_else(|| base64::encode(&*bytes), |text| text.to_string());
        *value = load(key, value.take(), folder, findings).map(as_text).unwrap_or_default().into();
    }
}

fn text(bytes: &[u8]) -> Option<Zeroizing<String>> {
    let text = Zeroizing::new(decode_file(bytes).ok()?.into_owned());
    // Only now can the line break of UTF-16 be seen.
    Some(if *bytes == *text.as_bytes() { text } else { Zeroizing::new(without_line_end(&text).to_owned()) })
}

fn without_line_end(text: &str) -> &str {
    text.strip_suffix("\r\n").or(text.strip_suffix('\n')).unwrap_or(text)
}

fn load(key: &str, value: Value, folder: &Folder, findings: &mut Findings) -> Option<Bytes> {
    let loaded = match value {
        Value::String(text) if text.trim().is_empty() => Err("is empty; fill it in, or remove the key".into()),
        Value::String(text) => Ok(Zeroizing::new(text.into_bytes())),
        other => follow(&other, folder).map(|(origin, bytes)| {
            findings.came_from(key, origin);
            bytes
        }),
    };
    loaded.map_err(|why| findings.unreadable(key, why)).ok()
}

/// Where a reference leads, as a problem names it, and what is there.
fn follow(reference: &Value, folder: &Folder) -> Result<(String, Bytes), String> {
    let only = reference.as_object().filter(|table| table.len() == 1).and_then(|table| table.iter().next());
    let (origin, mut bytes) = match only.map(|(kind, name)| (kind.as_str(), name.as_str().unwrap_or_default())) {
        Some((kind @ ("file" | "env"), name)) if name.trim().is_empty() => {
            return Err(format!("has no name in \"{kind}\"; give one, in quotes"));
        }
        Some(("file", name)) => {
            let path = folder.resolve(name);
            (folder::named(&path), Zeroizing::new(folder::read(&path, folder::MAX_KEY_FILE_BYTES)?))
        }
        Some(("env", name)) => {
            let origin = format!("the environment variable {}", shown(name));
            let value = std::env::var_os(name).ok_or_else(|| format!("{origin} is not set"))?;
            (origin, Zeroizing::new(value.into_encoded_bytes()))
        }
        _ => return Err("must be text in quotes, { file = \"PATH\" } or { env = \"NAME\" }".into()),
    };
    if text(&bytes).is_some_and(|text| text.trim().is_empty()) {
        return Err(format!("{origin} is empty"));
    }
    let kept = str::from_utf8(&bytes).map_or(bytes.len(), |text| without_line_end(text).len());
    bytes.truncate(kept);
    Ok((origin, bytes))
}
