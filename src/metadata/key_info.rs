//! Reads the key that one KeyDescriptor stands for, in whichever form it is given.

use super::Warnings;
use crate::crypto::{Certificate, DigestAlgorithm, KeyError, end_entities, hex};
use crate::schema::{base64, ds, md};
use crate::xml::{Element, trim};

const DSIG11: &str = "http://www.w3.org/2009/xmldsig11#";

/// The most certificates and key values in one KeyDescriptor. A chain has about three.
const MAX_PARTS: usize = 8;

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
        let inside = |name| children(descriptor, "KeyInfo").flat_map(move |info| children(info, name));
        let texts = inside("X509Data").flat_map(|data| children(data, "X509Certificate"));
        let values = inside("KeyValue").flat_map(Element::children).chain(inside("DEREncodedKeyValue"));
        let has_content = |part: &Element<'_>| !trim(&part.text()).is_empty() || part.children().next().is_some();
        let texts: Vec<_> = texts.filter(has_content).take(MAX_PARTS + 1).collect();
        let values: Vec<_> = values.filter(has_content).take(MAX_PARTS + 1).collect();
        if texts.iter().chain(&values).any(|part| ![ds::NAMESPACE, DSIG11].contains(&part.name().namespace)) {
            warnings.quirk("a key is not in the namespace of XML Signature, and is read all the same".into());
        }

        let mut info = Self::default();
        let lists: Vec<_> = texts.into_iter().filter_map(|text| info.certificates(text)).collect();
        let is_whole = info.fault.is_none();
        let values: Vec<_> = values.into_iter().filter_map(|value| info.unless_faulty(key_value(value))).collect();
        let all = lists.concat();
        if all.len() + values.len() + info.unread_sha256.len() > MAX_PARTS {
            return Self { fault: Some(format!("it holds more than {MAX_PARTS} keys")), ..Self::default() };
        }
        if !all.is_empty() && values.iter().any(|value| !all.iter().any(|one| one.has_key_of(value))) {
            info.fault = Some("its KeyValue is not the key of its certificate, which is used".into());
        }
        // An element has room for one certificate. What is run together with it is not a second key.
        let ends = end_entities(&all, is_whole);
        info.keys = lists.iter().filter_map(|list| list.iter().find(|one| ends.contains(one))).cloned().collect();
        for unused in all.iter().filter(|one| !info.keys.contains(one)) {
            let name = unused.fingerprint(DigestAlgorithm::Sha256);
            warnings.quirk(format!("the certificate {name} stands with another as its chain, so it is not trusted"));
        }
        if all.is_empty() {
            info.keys = values;
        }
        if info.keys.is_empty() {
            info.fault.get_or_insert_with(|| "it holds no X509Certificate or KeyValue of an end entity".into());
        }
        info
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

fn children<'d>(parent: Element<'d>, local: &'static str) -> impl Iterator<Item = Element<'d>> {
    parent.children().filter(move |child| child.name().local == local && is_of_signature(*child))
}

/// Metadata that is written by hand leaves the prefix out, and the element then falls into the default namespace.
fn is_of_signature(element: Element<'_>) -> bool {
    [ds::NAMESPACE, DSIG11, md::NAMESPACE, ""].contains(&element.name().namespace)
}
