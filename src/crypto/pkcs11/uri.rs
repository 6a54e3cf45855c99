//! A PKCS#11 URI (RFC 7512). It may hold a PIN, so no error repeats a value of it.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;
use zeroize::Zeroizing;

const PATH: [&str; 13] = [
    "token",
    "manufacturer",
    "model",
    "serial",
    "slot-id",
    "slot-description",
    "slot-manufacturer",
    "library-manufacturer",
    "library-description",
    "library-version",
    "object",
    "id",
    "type",
];
const QUERY: [&str; 4] = ["pin-value", "pin-source", "module-path", "module-name"];

pub(super) struct Uri(BTreeMap<&'static str, Zeroizing<Vec<u8>>>);

impl Uri {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let rest = text.get(7..).filter(|_| crate::crypto::is_pkcs11_uri(text.as_bytes()));
        let rest = rest.ok_or("a PKCS#11 URI starts with \"pkcs11:\"")?;
        let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
        let mut attributes = BTreeMap::new();
        for (number, attribute) in
            (1_usize..).zip(path.split(';').chain(query.split('&'))).filter(|it| !it.1.is_empty())
        {
            let (name, value) = attribute.split_once('=').unwrap_or_default();
            // Earlier drafts had the PIN in the path, and many tools still write it there. An attribute that is not
            // understood must match nothing (§2.5), and passing over it could select another key.
            let known = PATH.into_iter().chain(QUERY).find(|known| known.eq_ignore_ascii_case(name.trim()));
            let name = known.ok_or(format!(
                "attribute {number} of the PKCS#11 URI is none that samlproof knows; separate those before the ? with ; and those \
                 after it with &, and percent-encode these characters in a value"
            ))?;
            if attributes.insert(name, Zeroizing::new(percent_decode_str(value).collect())).is_some() {
                return Err(format!("the PKCS#11 URI has \"{name}\" twice"));
            }
        }
        let uri = Self(attributes);
        if !uri.matches("type", "private") {
            return Err("the PKCS#11 URI must name a private key; write type=private".into());
        }
        Ok(uri)
    }

    pub(super) fn bytes(&self, name: &str) -> Option<&[u8]> {
        self.0.get(name).map(|value| value.as_slice())
    }

    pub(super) fn text(&self, name: &str) -> Result<Option<&str>, String> {
        let text = self.bytes(name).map(|bytes| str::from_utf8(bytes).ok().filter(|text| !text.is_empty()));
        text.map(|text| text.ok_or(format!("\"{name}\" in the PKCS#11 URI is empty, or not UTF-8"))).transpose()
    }

    /// Whether the URI leaves `name` open, or has this value for it.
    pub(super) fn matches(&self, name: &str, value: &str) -> bool {
        self.bytes(name).is_none_or(|wanted| wanted.trim_ascii_end() == value.trim_end().as_bytes())
    }
}
