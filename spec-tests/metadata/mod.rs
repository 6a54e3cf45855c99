//! Metadata as vendors and federations publish it, and as the SP does.

mod chains;
#[cfg(feature = "cli")]
mod commands;
mod issuer;
mod keys;
mod published;
mod streaming;
mod variations;
mod vendors;

use base64::prelude::*;
use samlproof::crypto::Certificate;
use samlproof::metadata::{IdpMetadata, MetadataReader};
use samlproof::{Refusal, ServiceProvider, Settings};
use serde_json::{Value, json};

use crate::support::program::Folder;
use crate::support::{ACS, KeyPair, SP, World, now};

const IDP: &str = "https://idp.example.com/metadata";
const SSO: &str = "https://idp.example.com/sso";
const MD: &str = "urn:oasis:names:tc:SAML:2.0:metadata";
const DS: &str = "http://www.w3.org/2000/09/xmldsig#";
const REDIRECT: &str = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect";

/// An IdP whose role holds `keys` and one endpoint.
fn entity(keys: &str) -> String {
    format!(
        r#"<md:EntityDescriptor xmlns:md="{MD}" xmlns:ds="{DS}" entityID="{IDP}"><md:IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">{keys}<md:SingleSignOnService Binding="{REDIRECT}" Location="{SSO}"/></md:IDPSSODescriptor></md:EntityDescriptor>"#
    )
}

fn descriptor(use_: &str, key_info: &str) -> String {
    format!(r#"<md:KeyDescriptor use="{use_}"><ds:KeyInfo>{key_info}</ds:KeyInfo></md:KeyDescriptor>"#)
}

/// An X509Data with one X509Certificate for each text.
fn x509(texts: &[impl AsRef<str>]) -> String {
    let all = texts.iter().map(|text| format!("<ds:X509Certificate>{}</ds:X509Certificate>", text.as_ref()));
    format!("<ds:X509Data>{}</ds:X509Data>", all.collect::<String>())
}

fn bare(certificate: &Certificate) -> String {
    BASE64_STANDARD.encode(certificate.der())
}

fn signing(certificate: &Certificate) -> String {
    descriptor("signing", &x509(&[bare(certificate)]))
}

fn read(xml: impl AsRef<[u8]>) -> Result<IdpMetadata, Refusal> {
    MetadataReader::new().now(now()).read(xml)
}

fn settings_json(idp: Value) -> String {
    json!({ "sp": { "entityId": SP, "assertionConsumerService": { "url": ACS } }, "idp": idp }).to_string()
}

/// Settings with this `idp` section, beside the file `idp.xml`.
fn settings(idp: Value, metadata: &str) -> Result<Settings, samlproof::settings::SettingsError> {
    let folder = Folder::new();
    folder.file("idp.xml", metadata);
    Settings::from_file(folder.file("settings.json", settings_json(idp)))
}

/// Whether a login that `signer` has signed passes under `settings`.
fn logs_in(settings: &Settings, signer: &KeyPair) -> bool {
    let world = World::with_idp_key(signer);
    assert_eq!(world.idp.entity_id(), IDP);
    World { sp: ServiceProvider::new(settings.clone()).with_clock(now), ..world }.login(|response| response).is_ok()
}
