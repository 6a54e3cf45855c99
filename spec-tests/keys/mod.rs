//! Algorithms, and keys and secrets as operators hold them.

mod blanks;
#[cfg(feature = "cli")]
mod containers;
mod ecdsa;
#[cfg(feature = "cli")]
mod hsm;
mod oaep;
#[cfg(feature = "cli")]
mod passwords;
mod pss;
#[cfg(feature = "cli")]
mod references;

use base64::prelude::{BASE64_STANDARD, Engine};
use samlproof::crypto::{DigestAlgorithm, SignatureAlgorithm};
use samlproof::{Encoded, Logout, NameId, Refusal};

use crate::support::edit::{find, swap};
use crate::support::program::Folder;
use crate::support::{ACS, IDP_KEY, KeyPair, SLO, SP, USER, World};

/// A folder with the files `key` and `certificate`.
fn holding((key, certificate): &KeyPair) -> Folder {
    let folder = Folder::new();
    folder.file("key", key.to_pem());
    folder.file("certificate", certificate.to_pem());
    folder
}

/// Settings in TOML that trust the test IdP, with more lines for `sp`.
fn settings_with(sp: &str) -> String {
    let (idp, certificate) = (World::new().idp, IDP_KEY.1.to_pem());
    format!(
        "[sp]\nentityId = '{SP}'\nassertionConsumerService.url = '{ACS}'\n{sp}\n\
         [idp]\nentityId = '{}'\nx509cert = '''{certificate}'''\n",
        idp.entity_id()
    )
}

/// `samlproof verify` on a login that is encrypted for the usual key of the SP.
#[cfg(feature = "cli")]
fn decrypting(folder: &Folder, settings: &str, variables: &[(&str, &str)]) -> crate::support::cli::Run {
    use crate::support::{NOW, SP_KEY, cli};

    let response = World::new().idp.unsolicited(SP, ACS).unwrap().encrypt_assertion(&SP_KEY.1).finish().unwrap();
    folder.file("response.xml", response.xml());
    folder.file("settings.toml", settings);
    let arguments = format!("verify --settings settings.toml --unsolicited --now {NOW} response.xml");
    cli::finish(cli::command(folder, &arguments).envs(variables.iter().copied()))
}

fn signature_value(xml: &str) -> Vec<u8> {
    let element = &xml[find(xml, "ds:SignatureValue")];
    BASE64_STANDARD.decode(element.split(['>', '<']).nth(2).unwrap()).unwrap()
}

fn with_signature_value(xml: String, value: &[u8]) -> String {
    swap("ds:SignatureValue", &format!("<ds:SignatureValue>{}</ds:SignatureValue>", BASE64_STANDARD.encode(value)))(xml)
}

/// The octets that the signature of a Redirect query covers, and that signature.
fn split_query(query: &str) -> (&str, Vec<u8>) {
    let (signed, value) = query.split_once("&Signature=").unwrap();
    (signed, BASE64_STANDARD.decode(value.replace("%2B", "+").replace("%2F", "/").replace("%3D", "=")).unwrap())
}

/// A LogoutRequest over HTTP-Redirect, whose signature `sign` makes of the signed octets.
fn redirected(world: &World, algorithm: SignatureAlgorithm, sign: impl Fn(&str) -> Vec<u8>) -> Result<Logout, Refusal> {
    let request = world.idp.logout_request(SLO, &NameId::new(USER)).unwrap();
    let request = request.algorithms(algorithm, DigestAlgorithm::Sha256).finish().unwrap();
    let (signed, _) = split_query(request.query());
    let value = BASE64_STANDARD.encode(sign(signed)).replace('+', "%2B").replace('/', "%2F").replace('=', "%3D");
    world.sp.process_logout(Encoded::Query(&format!("{signed}&Signature={value}")), None, &world.store)
}

/// The digest as openssl spells it.
fn name(digest: DigestAlgorithm) -> String {
    format!("{digest:?}").to_lowercase()
}
