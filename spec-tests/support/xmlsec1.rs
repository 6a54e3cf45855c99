//! A second implementation of XML Signature and XML Encryption. Each error is xmlsec1's log.

use std::process::Command;

use samlproof::crypto::{Certificate, PrivateKey};

use super::KeyPair;
use super::program::{Folder, run};

/// The elements whose `ID` a signature may refer to.
const SIGNABLE: [&str; 9] = [
    "assertion:Assertion",
    "protocol:Response",
    "protocol:AuthnRequest",
    "protocol:LogoutRequest",
    "protocol:LogoutResponse",
    "protocol:ArtifactResolve",
    "protocol:ArtifactResponse",
    "metadata:EntityDescriptor",
    "metadata:EntitiesDescriptor",
];

fn xmlsec1(folder: &Folder, action: &str) -> Command {
    let mut command = Command::new("xmlsec1");
    command.current_dir(folder.path()).arg(action);
    for element in SIGNABLE {
        command.arg("--id-attr:ID").arg(format!("urn:oasis:names:tc:SAML:2.0:{element}"));
    }
    command.args(["--id-attr:Id", "http://www.w3.org/2001/04/xmlenc#:EncryptedKey"]);
    command
}

fn signature_of(element: &str) -> [String; 2] {
    ["--node-xpath".into(), format!("//*[local-name()='{element}']/*[local-name()='Signature']")]
}

/// Verifies the signature of the element with this local name, by `certificate` and no key in the document.
pub fn verify(xml: &str, element: &str, certificate: &Certificate) -> Result<(), String> {
    verify_chosen(xml, signature_of(element), certificate)
}

/// The same for the signature with this number in document order, counted from 1.
pub fn verify_nth(xml: &str, number: usize, certificate: &Certificate) -> Result<(), String> {
    let all = "//*[local-name()='Signature' and namespace-uri()='http://www.w3.org/2000/09/xmldsig#']";
    verify_chosen(xml, ["--node-xpath".into(), format!("({all})[{number}]")], certificate)
}

fn verify_chosen(xml: &str, choice: [String; 2], certificate: &Certificate) -> Result<(), String> {
    let folder = Folder::new();
    let mut command = xmlsec1(&folder, "--verify");
    command.args(choice).args(["--enabled-key-data", "key-name", "--pubkey-cert-pem"]);
    run(command.arg(folder.file("cert.pem", certificate.to_pem())).arg(folder.file("in.xml", xml))).map(drop)
}

/// Fills in the signature template of the element with this local name.
pub fn sign(xml: &str, element: &str, (key, certificate): &KeyPair) -> Result<String, String> {
    let folder = Folder::new();
    folder.file("key.pem", key.to_pem());
    folder.file("cert.pem", certificate.to_pem());
    let mut command = xmlsec1(&folder, "--sign");
    run(command.args(signature_of(element)).args(["--privkey-pem", "key.pem,cert.pem"]).arg(folder.file("in.xml", xml)))
}

/// Replaces the first element with this local name by the EncryptedData `template`, filled in.
///
/// `session_key` is xmlsec1's name for the kind of key that the cipher takes, such as `aes-128`.
pub fn encrypt(
    xml: &str,
    element: &str,
    template: &str,
    session_key: &str,
    recipient: &Certificate,
) -> Result<String, String> {
    let folder = Folder::new();
    let mut command = xmlsec1(&folder, "--encrypt");
    command.args(["--session-key", session_key, "--node-xpath", &format!("(//*[local-name()='{element}'])[1]")]);
    command.arg("--pubkey-cert-pem").arg(folder.file("cert.pem", recipient.to_pem()));
    run(command.arg("--xml-data").arg(folder.file("in.xml", xml)).arg(folder.file("template.xml", template)))
}

/// Replaces the first EncryptedData by its plaintext.
pub fn decrypt(xml: &str, key: &PrivateKey) -> Result<String, String> {
    let folder = Folder::new();
    let mut command = xmlsec1(&folder, "--decrypt");
    command.arg("--privkey-pem");
    run(command.arg(folder.file("key.pem", key.to_pem())).arg(folder.file("in.xml", xml)))
}
