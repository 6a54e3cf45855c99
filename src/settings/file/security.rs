//! The `security` section.

use std::time::Duration;

use serde_json::Value;

use super::blank::Blank;
use super::key::Key;
use super::key_pair::{self, Place};
use super::section::{Section, whole_number};
use crate::crypto::{Cipher, DigestAlgorithm, KeyError, SignatureAlgorithm};
use crate::schema::{Timestamp, parse_duration, uri};
use crate::settings::publication::{MetadataKey, Validity};
use crate::settings::values::shown;
use crate::settings::{Comparison, RequestedAuthnContext, Security, SettingsBuilder};

/// A flag whose default is the more trusting choice.
const fn safeguard(name: &'static str) -> Key {
    Key::new(name).pin("the weaker default would hold")
}

pub(super) fn read(section: &mut Section<'_>, builder: &mut SettingsBuilder) {
    let security = &mut builder.security;
    read_flags(section, security);
    read_algorithms(section, security);
    security.requested_authn_context = authn_context(section);
    for (name, duration) in [
        ("clockSkew", &mut security.clock_skew),
        ("pendingLifetime", &mut security.pending_lifetime),
        ("logoutMaxAge", &mut security.logout_max_age),
    ] {
        *duration = section.duration(name).unwrap_or(*duration);
    }
    read_fixed(section, security);
    builder.guards.no_sha1 = section.flag(safeguard("rejectDeprecatedAlgorithm")) == Some(true);
    builder.guards.no_single_label_hosts = section.flag(safeguard("allowSingleLabelDomains")) == Some(false);

    let publication = &mut builder.publication;
    publication.signed_by = metadata_key(section);
    publication.cache_duration = section.duration("metadataCacheDuration");
    let expected = "a time such as \"2030-01-31T12:00:00Z\", or a duration such as \"P7D\"";
    publication.validity = section.value("metadataValidUntil", expected, validity);
}

fn read_flags(section: &mut Section<'_>, security: &mut Security) {
    security.authn_requests_signed = section.flag(safeguard("authnRequestsSigned"));
    security.logout_request_signed = section.flag("logoutRequestSigned");
    security.logout_response_signed = section.flag("logoutResponseSigned");
    for (key, flag) in [
        (safeguard("nameIdEncrypted"), &mut security.name_id_encrypted),
        (safeguard("wantMessagesSigned"), &mut security.want_messages_signed),
        (safeguard("wantAssertionsSigned"), &mut security.want_assertions_signed),
        (safeguard("wantAssertionsEncrypted"), &mut security.want_assertions_encrypted),
        (safeguard("wantNameIdEncrypted"), &mut security.want_name_id_encrypted),
        (Key::new("wantNameId"), &mut security.want_name_id),
        (safeguard("wantAttributeStatement"), &mut security.want_attribute_statement),
        (Key::new("wantXMLValidation"), &mut security.want_xml_validation),
        (Key::new("relaxDestinationValidation"), &mut security.relax_destination_validation),
        (safeguard("allowRepeatAttributeName"), &mut security.allow_repeat_attribute_name),
        (safeguard("rejectCbc"), &mut security.reject_cbc),
        (Key::new("lowercaseUrlencoding"), &mut security.lowercase_urlencoding),
    ] {
        section.set_flag(key, flag);
    }
}

/// Keys of php-saml and python3-saml for what is no choice here. Asking for the other behaviour gets a warning.
fn read_fixed(section: &mut Section<'_>, security: &Security) {
    let asks_for_context = security.requested_authn_context.is_some();
    for (name, matters, instead) in [
        ("destinationStrictlyMatches", true, "Destination must always match exactly"),
        ("rejectUnsolicitedResponsesWithInResponseTo", true, "such responses are always refused"),
        ("failOnAuthnContextMismatch", asks_for_context, "a login must meet the requested context"),
    ] {
        if section.flag(name) == Some(false) && matters {
            section.warn(name, format_args!("false has no effect: {instead}"));
        }
    }
}

fn read_algorithms(section: &mut Section<'_>, security: &mut Security) {
    let unsupported =
        |text: &str, usual: &str| format!("{} is not supported; use a URI such as \"{usual}\"", shown(text));
    if let Some(text) = section.text("signatureAlgorithm") {
        let usual = SignatureAlgorithm::RsaSha256.uri();
        let algorithm = SignatureAlgorithm::from_uri(&text).ok_or_else(|| {
            if text.contains("#dsa-") {
                format!("DSA is obsolete and not supported; use an RSA key and \"{usual}\"")
            } else {
                unsupported(&text, usual)
            }
        });
        security.signature_algorithm = section.report("signatureAlgorithm", algorithm);
    }
    if let Some(text) = section.text("digestAlgorithm") {
        let algorithm =
            DigestAlgorithm::from_uri(&text).ok_or_else(|| unsupported(&text, DigestAlgorithm::Sha256.uri()));
        security.digest_algorithm = section.report("digestAlgorithm", algorithm).unwrap_or_default();
    }
    if let Some(text) = section.text("encryption_algorithm") {
        let cipher = Cipher::from_uri(&text).ok_or_else(|| unsupported(&text, Cipher::Aes256Gcm.uri()));
        security.name_id_cipher = section.report("encryption_algorithm", cipher).unwrap_or(security.name_id_cipher);
    }
}

fn authn_context(section: &mut Section<'_>) -> Option<RequestedAuthnContext> {
    const NAME: &str = "requestedAuthnContext";
    let comparisons = [
        ("exact", Comparison::Exact),
        ("minimum", Comparison::Minimum),
        ("maximum", Comparison::Maximum),
        ("better", Comparison::Better),
    ];
    let comparison = section.choice("requestedAuthnContextComparison", &comparisons).unwrap_or_default();
    let names_classes = |value: &Value| value.is_array() || value.as_str().is_some_and(|text| text.contains(':'));
    // `[]` is php-saml's way to ask for no context, and no variable expands to it.
    let key = Key::new(NAME).pin_unless(&[Blank::Null, Blank::EmptyList], "any way of logging in would be accepted");
    if section.peek(NAME).is_some_and(names_classes) {
        return Some(RequestedAuthnContext::new(comparison, section.texts(NAME)));
    }
    section.flag(key)?.then(|| {
        let effect = "so users who log in another way, such as with a passkey, are turned away (AADSTS75011 at Entra)";
        section.warn(NAME, format_args!("true demands a password, {effect}; set it to false unless you mean that"));
        RequestedAuthnContext::new(comparison, [uri::PASSWORD_PROTECTED_TRANSPORT])
    })
}

fn validity(value: &Value) -> Option<Validity> {
    if let Some(unix_seconds) = whole_number(value) {
        return Some(Validity::Until(Timestamp::default() + Duration::from_secs(unix_seconds)));
    }
    let text = value.as_str()?;
    Timestamp::parse(text).map(Validity::Until).or_else(|| parse_duration(text).map(Validity::For))
}

fn metadata_key(section: &mut Section<'_>) -> Option<MetadataKey> {
    const NAME: &str = "signMetadata";
    if !section.peek(NAME).is_some_and(Value::is_object) {
        return section.flag(safeguard(NAME))?.then_some(MetadataKey::Sp);
    }
    section.section(NAME, |pair| {
        let passphrase = key_pair::passphrase(pair, "privateKeyPassphrase", "privateKey");
        let places = [either(pair, "privateKey", "keyFileName"), either(pair, "x509cert", "certFileName")];
        let is_given = places.each_ref().map(|place| place.fallback.is_some() || pair.peek(place.name).is_some());
        let read = key_pair::read(pair, places, passphrase.as_deref().map(String::as_str));
        let [has_key, has_certificate] = is_given;
        if !has_key {
            exactly_one(pair, "privateKey", "keyFileName");
        }
        if read.signer.is_some() || read.decryptor.is_some() {
            pair.error("privateKey", KeyError::Pkcs11Uri);
        }
        // A PKCS#12 archive brings its own.
        if !has_certificate && read.certificate.is_none() {
            exactly_one(pair, "x509cert", "certFileName");
        }
        Some(MetadataKey::Separate(read.key?, read.certificate?))
    })
}

/// A key or certificate that is either given under `name`, or kept in the file of `certs/` that `file` names.
fn either(pair: &mut Section<'_>, name: &'static str, file: &'static str) -> Place {
    let Some(path) = pair.text(file) else { return Place { name, fallback: None } };
    if pair.take(name).is_some() {
        exactly_one(pair, name, file);
    }
    Place { name: file, fallback: Some(pair.folder.in_certs(&path)) }
}

fn exactly_one(pair: &mut Section<'_>, name: &str, file: &str) {
    pair.error(name, format!("set exactly one of this and {}", pair.key(file)));
}
