//! Encrypts a NameID, and decrypts the encrypted elements of a document (Core §6).

use std::fmt;

use super::document::{name_id_xml, parse};
use crate::base::refusal::{Code, Refusal};
use crate::base::text::Untrusted;
use crate::crypto::Certificate;
use crate::enc::Encryption;
use crate::error::BuildError;
use crate::identity::{NameId, Xml};
use crate::schema::saml;
use crate::settings::Settings;
use crate::xml::{Content, Element, Fragment, Name, Reader, Tag, Writer};

/// Writes a `saml:EncryptedID` for the holder of `recipient`, with AES-128-CBC and RSA-OAEP as in a LogoutRequest.
///
/// ```no_run
/// use samlproof::{NameId, crypto::Certificate};
///
/// let recipient = Certificate::parse(std::fs::read("idp.crt")?)?;
/// let xml = samlproof::tools::encrypted_name_id_xml(&NameId::new("user@example.com"), &recipient)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// If the certificate's key is not RSA, or the name has a character that XML cannot hold.
pub fn encrypted_name_id_xml(name_id: &NameId, recipient: &Certificate) -> Result<String, BuildError> {
    let encrypted = Encryption::most_compatible(recipient).encrypt(&name_id_xml(name_id)?)?;
    Ok(Writer::document(&saml::ENCRYPTED_ID, &encrypted, &[])?)
}

/// What an encrypted element held. Anyone can encrypt for the SP, so anyone may have written it.
///
/// `Debug` leaves it out.
#[derive(Clone)]
pub struct Decrypted(Xml);

impl Decrypted {
    /// The element, written anew as a document of its own, with the namespace declarations that it needs.
    pub fn xml(&self) -> Untrusted<'_> {
        Untrusted(self.0.as_str())
    }
}

impl fmt::Debug for Decrypted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Decrypted(..)")
    }
}

/// Decrypts each `EncryptedAssertion`, `EncryptedID` and `EncryptedAttribute` of a document, in order.
///
/// The keys, the limits, `security.rejectCbc` and `idp.allowLegacy` are those of `settings`.
///
/// **This checks no signature**, so the result says nothing about any user. Never call it on what a stranger can
/// send: whether a changed CBC ciphertext still decrypts gives its plaintext away, byte by byte.
///
/// ```no_run
/// let settings = samlproof::Settings::from_file("settings.toml")?;
/// for element in samlproof::tools::decrypt(std::fs::read("response.xml")?, &settings)? {
///     println!("{}", element.xml().as_untrusted_str());
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// If the document cannot be read, or one of the elements cannot be decrypted.
pub fn decrypt(xml: impl AsRef<[u8]>, settings: &Settings) -> Result<Vec<Decrypted>, Refusal> {
    let limits = settings.limits();
    let idp = settings.idp();
    let document = parse(xml.as_ref(), limits)?;
    let mut found = Vec::new();
    find_encrypted(document.root(), &mut found);
    // As many as one assertion may have: its attributes, and its NameID.
    let most = limits.encrypted_attributes.saturating_add(1);
    Refusal::unless_within(Code::TooManyEncryptedAttributes, found.len(), most, "encrypted elements")?;

    let security = idp.and_then(|idp| idp.fields.security.as_ref()).unwrap_or(settings.security());
    let legacy = idp.map_or(&[][..], |idp| &idp.fields.legacy);
    let decryption = settings.decryption(security, legacy);
    let open = |(element, plain_name): (Element<'_>, Name<'_>)| {
        let encrypted = saml::EncryptedElement::read(element, &Reader::new(security.strictness()))?;
        let plaintext = decryption.open(&encrypted, element, plain_name)?;
        Ok(Decrypted(Xml::of(&Fragment::of(plaintext.root()))))
    };
    found.into_iter().map(open).collect()
}

/// Each kind of encrypted element, and what it must hold (Core §2.2.4, §2.3.4, §2.7.3.2).
const KINDS: [(Tag<saml::EncryptedElement>, Name<'static>); 3] = [
    (saml::ENCRYPTED_ASSERTION, saml::ASSERTION.name),
    (saml::ENCRYPTED_ID, saml::NAME_ID.name),
    (saml::ENCRYPTED_ATTRIBUTE, saml::ATTRIBUTE.name),
];

fn find_encrypted<'d>(element: Element<'d>, found: &mut Vec<(Element<'d>, Name<'static>)>) {
    match KINDS.into_iter().find(|(tag, _)| element.name() == tag.name) {
        Some((_, plain_name)) => found.push((element, plain_name)),
        None => element.children().for_each(|child| find_encrypted(child, found)),
    }
}
