//! Empty values. Templates are full of them, so they mean "not set", except where that would turn a check off.

use serde_json::Value;

use super::secret::is_reference;
use super::syntax::{Table, keep_what_is_set};
use crate::settings::problem::Findings;

/// Keys that protect only when they are set, and what an unset one means.
const PINS: [(&str, &str); 7] = [
    ("idp.metadataSignedBy", "the metadata's signature would not be checked"),
    ("idp.metadataTlsRoots", "every authority of the operating system would be trusted"),
    ("idp.backChannel.tlsRoots", "every authority of the operating system would be trusted"),
    ("idp.scopes", "users would not be held to the domains that were meant"),
    ("idp.scopePatterns", "users would not be held to the domains that were meant"),
    ("idp.key", "this IdP would share its users with any other of the same entity ID"),
    ("security.requestedAuthnContext", "any way of logging in would be accepted"),
];

/// Flags of `security` whose default is the more trusting choice.
const FLAGS: [&str; 12] = [
    "wantMessagesSigned",
    "wantAssertionsSigned",
    "wantAssertionsEncrypted",
    "wantNameIdEncrypted",
    "wantAttributeStatement",
    "allowRepeatAttributeName",
    "allowSingleLabelDomains",
    "rejectCbc",
    "rejectDeprecatedAlgorithm",
    "authnRequestsSigned",
    "nameIdEncrypted",
    "signMetadata",
];

/// Keys of `idp` that the published templates leave empty, and that otherwise narrow what metadata may say.
const OVERRIDES: [&str; 4] = ["entityId", "x509cert", "certFingerprint", "x509certMulti.signing"];

/// The keys that some file left empty, among those where it matters.
#[derive(Default)]
pub(super) struct Blanks(Vec<String>);

impl Blanks {
    /// Removes the empty values of one file. The gateway's section is left to its own, stricter reader.
    pub(super) fn remove_from(&mut self, table: &mut Table) {
        let pins = PINS.into_iter().map(|(key, _)| key.to_owned());
        let watched = pins.chain(FLAGS.map(|name| format!("security.{name}")));
        for key in watched.chain(OVERRIDES.map(|name| format!("idp.{name}"))) {
            // `null` is how JSON says "not set" on purpose. It is also what an unset variable becomes in many a
            // template, and no one can afford that in the pin.
            let counts = |value: &&Value| !value.is_null() || key == "idp.metadataSignedBy";
            // php-saml's way to ask for no context. No variable expands to it.
            let is_meant =
                |value: &&Value| key == "security.requestedAuthnContext" && value.as_array().is_some_and(Vec::is_empty);
            if at(table, &key).filter(counts).filter(|value| !is_meant(value)).is_some_and(is_blank) {
                self.0.push(key);
            }
        }
        table.retain(|name, value| name == "gateway" || keep_what_is_set(value));
    }

    /// Reports those that no other file has filled in.
    pub(super) fn report(&self, table: &Table, findings: &mut Findings) {
        let is_set = |key: &str| at(table, key).is_some();
        let metadata = ["idp.metadataFile", "idp.metadataUrl"].into_iter().find(|key| is_set(key));
        for key in self.0.iter().filter(|key| !is_set(key)) {
            let has_no_effect = match key.as_str() {
                "idp.metadataSignedBy" => metadata.is_none(),
                "idp.metadataTlsRoots" => !is_set("idp.metadataUrl"),
                "idp.scopes" | "idp.scopePatterns" => {
                    is_set("idp.scopes")
                        || is_set("idp.scopePatterns")
                        || at(table, "idp.allowAnyScope") == Some(&Value::Bool(true))
                }
                _ => false,
            };
            let effect = PINS.into_iter().find(|(pin, _)| pin == key).map(|(_, effect)| effect);
            let effect = effect.or(key.starts_with("security.").then_some("the weaker default would hold"));
            match (effect, metadata) {
                _ if has_no_effect => {}
                (Some(effect), _) => {
                    // A pin is a list, and its problems name the entry.
                    let key = if key == "idp.metadataSignedBy" { format!("{key}[0]") } else { key.clone() };
                    findings.unreadable(&key, format_args!("is empty, so {effect}; fill it in, or remove the key"));
                }
                (None, Some(metadata)) => findings.warn(
                    key,
                    format_args!("is empty, so whatever {metadata} says holds; fill it in, or remove the key"),
                ),
                (None, None) => {}
            }
        }
    }
}

fn at<'a>(table: &'a Table, key: &str) -> Option<&'a Value> {
    let (section, rest) = key.split_once('.')?;
    rest.split('.').try_fold(table.get(section)?, |value, name| value.get(name))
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
