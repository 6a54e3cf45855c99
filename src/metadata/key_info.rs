//! Reads the key that one KeyDescriptor stands for, in whichever form it is given.

use super::Warnings;
use super::key_parts::{Part, children, is_of_signature};
use crate::crypto::{Certificate, DigestAlgorithm, KeyError, end_entities, hex};
use crate::schema::base64;
use crate::xml::{Element, trim};

/// The most certificates and key values in one KeyDescriptor. A chain has about three.
pub(super) const MAX_PARTS: usize = 8;

#[derive(Default)]
pub(super) struct KeyInfo {
    pub(super) keys: Vec<Certificate>,
    /// The SHA-256 fingerprints of the certificates that could not be read.
    pub(super) unread_sha256: Vec<String>,
    /// Why a part of it could not be read.
    pub(super) fault: Option<String>,
}

impl KeyInfo {
    /// All that a KeyInfo holds leads to one key (XML Signature §4.5), so the authorities of a chain give none.
    pub(super) fn of(descriptor: Element<'_>, warnings: &mut Warnings) -> Self {
        let parts = Part::all(descriptor);
        let non_empty = || parts.iter().filter(|part| !part.is_empty());
        let Some(best) = non_empty().map(|part| part.rank).min() else { return Self::default().or_keyless() };
        if non_empty().any(|part| part.rank.is_misplaced) {
            warnings.deviation("a key lacks its X509Data or the namespace of XML Signature".into());
        }
        let mut info = Self::default();
        let mut all = Vec::new();
        let mut lists = Vec::new();
        let mut values = Vec::new();
        // What is lost of a chain may have been its end entity.
        let mut is_whole = !parts.iter().any(|part| part.holds_certificates && part.is_empty());
        for part in non_empty() {
            if !part.holds_certificates {
                values.extend(info.unless_faulty(key_value(part.element)).filter(|_| part.rank == best));
            } else if let Some(list) = info.certificates(part.element) {
                all.extend_from_slice(&list);
                lists.extend((part.rank == best).then_some(list));
            } else {
                is_whole = false;
            }
        }
        if parts.len().max(all.len()) > MAX_PARTS {
            return Self { fault: Some(format!("it holds more than {MAX_PARTS} keys")), ..Self::default() };
        }
        if !lists.is_empty() && values.iter().any(|value| !all.iter().any(|one| one.has_key_of(value))) {
            (info.fault, is_whole) = (Some("its KeyValue is not the key of its certificate".into()), false);
        }
        // An element has room for one certificate. What is run together with it is not a second key.
        let ends = end_entities(&all, is_whole);
        info.keys = lists.iter().filter_map(|list| list.iter().find(|one| ends.contains(one))).cloned().collect();
        for unused in all.iter().filter(|one| !info.keys.contains(one)) {
            let name = unused.fingerprint(DigestAlgorithm::Sha256);
            warnings.deviation(format!("the certificate {name} is taken for part of a chain, so it is not trusted"));
        }
        if lists.is_empty() {
            info.keys = values;
        } else if info.keys.is_empty() && !is_whole {
            info.fault.get_or_insert_with(|| "it holds an empty element, and beside it only what may be a CA".into());
        }
        info.or_keyless()
    }

    fn or_keyless(mut self) -> Self {
        if self.keys.is_empty() {
            self.fault.get_or_insert_with(|| "it holds no X509Certificate or KeyValue of an end entity".into());
        }
        self
    }

    /// The content of an X509Certificate, in any form that settings take.
    fn certificates(&mut self, element: Element<'_>) -> Option<Vec<Certificate>> {
        let text = element.text();
        let der = base64::decode(text.as_bytes());
        let read = match der.as_deref().map(Certificate::from_der) {
            _ if element.children().next().is_some() => Err(KeyError::Damaged),
            Some(Ok(certificate)) => Ok(vec![certificate]),
            _ => Certificate::parse_keys(text.as_bytes()),
        };
        if read.is_err() {
            self.unread_sha256.extend(der.map(|der| hex(&DigestAlgorithm::Sha256.digest(&der))));
        }
        self.unless_faulty(read)
    }

    fn unless_faulty<T>(&mut self, read: Result<T, KeyError>) -> Option<T> {
        read.map_err(|error| self.fault = Some(format!("it holds {}", described(&error)))).ok()
    }
}

/// The error's own words say how to convert a file, which is no help with what a vendor publishes.
fn described(error: &KeyError) -> String {
    match error {
        KeyError::UnsupportedKey { found } => format!("{found}, which is not supported"),
        KeyError::CurveEncoding => "an elliptic-curve key without a named curve or an uncompressed point".into(),
        KeyError::KeyGivenForCertificate => "a private key, which is published and so must be replaced".into(),
        KeyError::Damaged => "a certificate or key that is cut off or altered".into(),
        _ => "something that is neither a certificate nor a public key".into(),
    }
}

/// Reads an RSAKeyValue, an ECKeyValue or a DEREncodedKeyValue (XML Signature 1.1 §4.5.2, §4.5.9).
fn key_value(value: Element<'_>) -> Result<Certificate, KeyError> {
    let only = |name| match children(value, name).take(2).collect::<Vec<_>>().as_slice() {
        [only] => Ok(*only),
        _ => Err(KeyError::Damaged),
    };
    let bytes = |name| base64::decode(only(name)?.text().as_bytes()).ok_or(KeyError::Damaged);
    match value.name().local {
        _ if !is_of_signature(value) => Err(KeyError::Unrecognized),
        "RSAKeyValue" => Certificate::from_rsa(&bytes("Modulus")?, &bytes("Exponent")?),
        "ECKeyValue" => {
            let curve =
                only("NamedCurve").ok().and_then(|curve| trim(curve.attribute("URI")?).strip_prefix("urn:oid:"));
            Certificate::from_point(curve.ok_or(KeyError::CurveEncoding)?, &bytes("PublicKey")?)
        }
        "DEREncodedKeyValue" => Certificate::parse_keys(value.text().as_bytes())?
            .into_iter()
            .find(Certificate::is_bare_key)
            .ok_or(KeyError::Damaged),
        "DSAKeyValue" => Err(KeyError::unsupported("a DSA key")),
        _ => Err(KeyError::Unrecognized),
    }
}
