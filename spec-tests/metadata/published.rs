//! What the SP's own metadata says.

use std::time::Duration;

use samlproof::Settings;
use samlproof::crypto::{DigestAlgorithm, SignatureAlgorithm};
use samlproof::metadata::{Contact, ContactKind, validate};
use samlproof::settings::SettingsBuilder;

use crate::support::{ACS, SP};

fn published(change: impl FnOnce(SettingsBuilder) -> SettingsBuilder) -> String {
    let xml = change(Settings::builder(SP, ACS)).build().unwrap().metadata().unwrap();
    validate(&xml).unwrap();
    xml
}

#[test]
fn it_always_has_a_lifetime_and_expires_only_if_asked() {
    let (minute, has) =
        (Duration::from_secs(60), |xml: String| ["cacheDuration=", "validUntil="].map(|name| xml.contains(name)));
    assert_eq!(has(published(|settings| settings)), [true, false]);
    assert_eq!(has(published(|settings| settings.metadata_valid_for(minute))), [false, true]);
    assert!(published(|settings| settings.metadata_cache_duration(minute)).contains(r#"cacheDuration="PT60S""#));
}

#[test]
fn an_address_is_a_mailto_uri() {
    for (given, uri) in [
        (" first.last+saml@example.com ", "mailto:first.last+saml@example.com"),
        ("mailto:ops@example.com", "mailto:ops@example.com"),
        ("Ops: <ops@example.com>", "mailto:ops@example.com"),
        ("MAILTO:ops@example.com", "MAILTO:ops@example.com"),
        ("r&d?@bücher.example", "mailto:r%26d%3F@b%C3%BCcher.example"),
    ] {
        let xml = published(|settings| settings.contact(Contact::new(ContactKind::Technical).email(given)));
        assert!(xml.contains(&format!("<md:EmailAddress>{uri}<")), "{xml}");
    }
}

#[test]
fn it_names_the_algorithms_that_it_takes_with_the_usual_first() {
    let xml = published(|settings| settings);
    let listed =
        |element: &str| -> Vec<_> { xml.split(element).skip(1).map(|rest| rest.split('"').nth(3).unwrap()).collect() };
    let (digests, signatures) = (listed("<alg:DigestMethod"), listed("<alg:SigningMethod"));
    assert_eq!((digests[0], signatures[0]), (DigestAlgorithm::Sha256.uri(), SignatureAlgorithm::RsaSha256.uri()));
    assert!(signatures.contains(&SignatureAlgorithm::EcdsaSha384.uri()));
    assert!(!xml.contains("sha1"));
}
