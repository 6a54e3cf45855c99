//! Reads and writes documents by the schemas.

use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::binding::{Encoded, Incoming};
use crate::error::BuildError;
use crate::identity::NameId;
use crate::metadata;
use crate::schema::{md, saml, samlp};
use crate::xml::{Content, Document, Element, Reader, Strictness, Tag, Writer};

/// Checks a login or logout message, an assertion, an attribute, a NameID or metadata against the SAML schemas.
///
/// It looks neither at signatures nor into extensions or ciphertext. For metadata that is larger than a message
/// may be, use [`metadata::validate`].
///
/// ```
/// let xml = r#"<Attribute xmlns="urn:oasis:names:tc:SAML:2.0:assertion"/>"#;
/// let refusal = samlproof::tools::validate(xml).unwrap_err();
/// assert_eq!(refusal.expected(), "the attribute Name on Attribute");
/// ```
///
/// # Errors
///
/// With the first fault, or if the document is of another kind or beyond the default [`Limits`].
pub fn validate(xml: impl AsRef<[u8]>) -> Result<(), Refusal> {
    let document = parse(xml.as_ref(), &Limits::default())?;
    let root = document.root();
    if root.name().namespace == md::NAMESPACE {
        return metadata::validate(xml);
    }
    let verdict = read(samlp::AUTHN_REQUEST, root)
        .or_else(|| read(samlp::RESPONSE, root))
        .or_else(|| read(samlp::LOGOUT_REQUEST, root))
        .or_else(|| read(samlp::LOGOUT_RESPONSE, root))
        .or_else(|| read(saml::ASSERTION, root))
        .or_else(|| read(saml::ENCRYPTED_ASSERTION, root))
        .or_else(|| read(saml::ATTRIBUTE, root))
        .or_else(|| read(saml::ENCRYPTED_ATTRIBUTE, root))
        .or_else(|| read(saml::NAME_ID, root))
        .or_else(|| read(saml::ENCRYPTED_ID, root));
    verdict.unwrap_or_else(|| {
        let expected = "a login or logout message, an assertion, an attribute, a NameID or metadata";
        let found = format!("{} of the namespace {}", root.name(), quoted(root.name().namespace));
        Err(Refusal::new(Code::WrongMessageType, expected, found).with_hint("Pass a whole SAML 2.0 document."))
    })
}

/// `None` if the element has another name.
fn read<T: Content>(tag: Tag<T>, element: Element<'_>) -> Option<Result<(), Refusal>> {
    (element.name() == tag.name).then(|| Reader::new(Strictness::Exact).read(tag, element).map(drop))
}

pub(super) fn parse(xml: &[u8], limits: &Limits) -> Result<Document, Refusal> {
    Ok(Incoming::decode(Encoded::Xml(xml), limits)?.document)
}

/// Writes a `saml:NameID` element.
///
/// ```
/// let xml = samlproof::tools::name_id_xml(&samlproof::NameId::new("R&D"))?;
/// assert!(xml.ends_with(">R&amp;D</saml:NameID>"));
/// # Ok::<(), samlproof::BuildError>(())
/// ```
///
/// # Errors
///
/// If the name has a character that XML cannot hold.
pub fn name_id_xml(name_id: &NameId) -> Result<String, BuildError> {
    Ok(Writer::document(&saml::NAME_ID, &name_id.to_schema(), &[])?)
}
