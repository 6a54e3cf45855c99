//! The keys that are trusted for an IdP, and for its metadata.

use super::URL;
use crate::crypto::{Certificate, DigestAlgorithm, KeyError, end_entities, without_issuers};
use crate::settings::IdpBuilder;
use crate::settings::file::folder;
use crate::settings::file::key::Key;
use crate::settings::file::section::Section;
use crate::settings::idp_builder::FINGERPRINT_ALGORITHMS;
use crate::settings::keys::is_rsa;
use crate::settings::problem::{MAIN_IDP, Topic};

/// What `x509certMulti`, `x509cert` and `certFingerprint` say. As in php-saml, they win in that order, and each wins
/// over metadata.
#[derive(Clone)]
pub(super) struct IdpKeys {
    signing: Vec<Certificate>,
    encryption: Option<Certificate>,
    fingerprints: Vec<String>,
    algorithm: DigestAlgorithm,
}

impl IdpKeys {
    /// `source` is the key that names the metadata, if one does.
    pub(super) fn read(section: &mut Section<'_>, source: Option<&'static str>) -> Self {
        for name in ["x509cert", "x509certMulti", "certFingerprint"] {
            if source == Some(URL) && section.peek(name).is_some() {
                section.warn(name, "replaces keys of idp.metadataUrl, so their rotation is not followed; remove it");
            }
        }
        let key = |name| Key::new(name).or_reference().overriding(source);
        let has_list =
            section.peek("x509certMulti").is_some_and(|lists| !lists.is_object() || lists.get("signing").is_some());
        let (listed, for_encryption) = section
            .section("x509certMulti", |lists| (trusted_keys(lists, key("signing")), trusted_keys(lists, "encryption")));
        let algorithm =
            section.choice("certFingerprintAlgorithm", &FINGERPRINT_ALGORITHMS).unwrap_or(DigestAlgorithm::Sha1);
        let fingerprints = section.texts(key("certFingerprint"));

        // `certs/idp.crt` stands in for the main IdP's, if nothing else says what its keys are.
        let may_use_file = section.own_key() == MAIN_IDP && source.is_none() && fingerprints.is_empty();
        let file =
            section.folder.default_file("idp.crt").filter(|_| may_use_file && section.peek("x509cert").is_none());
        let single = if has_list {
            section.take(key("x509cert"));
            if listed.is_empty() {
                section.findings.suppress(&section.key("x509cert"));
            }
            None
        } else if let Some(file) = file {
            section.take("x509cert");
            section.report("x509cert", folder::read_key(&file, Certificate::parse_keys))
        } else {
            section.inline(key("x509cert"), Certificate::parse_keys)
        };
        let single = without_authorities(section, "x509cert", vec![single.unwrap_or_default()]);

        let encrypts = |certificate: &&Certificate| is_rsa(certificate.key_kind());
        // A list without RSA is passed on all the same, so that it is reported.
        let encryption =
            for_encryption.iter().find(encrypts).or(for_encryption.first()).or(single.iter().find(encrypts)).cloned();
        Self { signing: if has_list { listed } else { single }, encryption, fingerprints, algorithm }
    }

    pub(super) fn apply(mut builder: IdpBuilder, keys: Self) -> IdpBuilder {
        let Self { signing, encryption, fingerprints, algorithm } = keys;
        builder.fields.encryption = encryption.or(builder.fields.encryption);
        if !signing.is_empty() || !fingerprints.is_empty() {
            builder.fields.signing.clear();
        }
        if signing.is_empty() {
            return fingerprints.iter().fold(builder, |builder, hex| builder.fingerprint(algorithm, hex));
        }
        signing.into_iter().fold(builder, IdpBuilder::signing_certificate)
    }
}

/// The keys to trust that a text or a list of texts names.
pub(crate) fn trusted_keys(section: &mut Section<'_>, key: impl Into<Key>) -> Vec<Certificate> {
    let key = key.into();
    let entries = entries(section, key, Certificate::parse_keys);
    without_authorities(section, key.name, entries)
}

/// The certificates in each text of a list, or in what it names.
pub(super) fn entries(
    section: &mut Section<'_>,
    key: Key,
    parse: fn(&[u8]) -> Result<Vec<Certificate>, KeyError>,
) -> Vec<Vec<Certificate>> {
    let texts = section.texts(key.or_reference()).into_iter().enumerate();
    texts
        .filter_map(|(index, text)| section.report(&format!("{}[{index}]", key.name), parse(text.as_bytes())))
        .collect()
}

/// A chain may be one entry or several. Either way only its end entity is meant.
fn without_authorities(section: &mut Section<'_>, name: &str, entries: Vec<Vec<Certificate>>) -> Vec<Certificate> {
    let all = entries.concat();
    let key = section.key(name);
    let not_issuing = without_issuers(&all);
    let mut ends: Vec<_> = entries.iter().flat_map(|entry| end_entities(entry, true)).collect();
    ends.retain(|end| not_issuing.contains(end));
    if ends.is_empty() && !all.is_empty() {
        section.error(name, "holds only authorities that have issued each other; give the end entity's certificate");
    }
    for authority in all.iter().filter(|one| !ends.contains(one)) {
        let name = authority.fingerprint(DigestAlgorithm::Sha256);
        let why = if not_issuing.contains(authority) {
            "is a CA's and stands with an end entity's, so it is not trusted; if it does sign, give it an entry \
                 of its own in a list"
        } else {
            "has issued another, so it is not trusted"
        };
        let message = format_args!("the certificate {name} {why}");
        section.findings.warn_of(Topic::PassedOver, &key, message);
    }
    ends
}
