//! From a parsed Response to the values that the IdP signed.
//!
//! The assertion is read only through a [`Signed`] handle. The envelope may be unsigned, and is
//! marked so.

use std::mem::take;
use std::ops::Range;

use crate::base::refusal::{Code, Refusal};
use crate::binding::Incoming;
use crate::dsig::{self, Signed, layout};
use crate::enc::Plaintext;
use crate::identity::{NameId, Xml};
use crate::protocol::provider::Parties;
use crate::protocol::rules::login::{Asked, Login};
use crate::protocol::rules::{Header, require_version};
use crate::schema::{ds, saml, samlp};
use crate::xml::{Element, Reader};

/// All that a verified response holds. The tree is gone by now.
pub(crate) struct Contents {
    pub(crate) login: Login,
    pub(super) texts: Texts,
    pub(super) relay_state: Option<String>,
    /// Empty unless the Response is signed.
    pub(super) extensions: Vec<Xml>,
}

pub(super) struct Texts {
    pub(super) response: String,
    pub(super) decrypted: Option<String>,
    /// Where the assertion is, in the decrypted text if there is one.
    pub(super) assertion: Range<usize>,
}

pub(crate) fn verify(incoming: Incoming, parties: &Parties, asked: Option<Asked>) -> Result<Contents, Refusal> {
    let (limits, security) = (&parties.settings().limits, parties.security());
    incoming.check_limits(limits)?;
    let root = incoming.document.root();
    layout::check(root)?;
    let response = incoming.verify(parties.idp.trust(), limits)?;

    let aside = |child: Element<'_>| child.is(ds::SIGNATURE) || child.is(saml::ASSERTION);
    let envelope = Reader::without(security.strictness(), &aside).read(samlp::RESPONSE, root)?;
    let samlp::Response { id, issuer, issue_instant, destination, in_response_to, status, .. } = envelope;
    let header = Header { id, issuer, issue_instant, destination, in_response_to, signed: response.is_some() };
    require_version(&envelope.version)?;
    let status = status.into_public(header.signed);
    if !status.is_success() {
        return Err(Refusal::not_success(status));
    }
    let element = only_assertion(root)?;
    if security.want_messages_signed && !header.signed {
        return Err(Refusal::new(Code::ResponseNotSigned, "a signature on the Response", "none"));
    }

    let plaintext = match envelope.encrypted_assertion.first() {
        Some(encrypted) => Some(parties.decryption().open(encrypted, root, saml::ASSERTION.name)?),
        None if security.want_assertions_encrypted => {
            return Err(Refusal::new(Code::AssertionNotEncrypted, "an EncryptedAssertion", "an Assertion"));
        }
        None => None,
    };
    let assertion = match &plaintext {
        Some(plaintext) => signed_plaintext(plaintext, root, response, parties)?,
        None => {
            let inherited = response.and_then(|response| response.children().find(|child| child.element() == element));
            signed_assertion(element, inherited, parties)?
        }
    };
    let login = read(assertion, parties, header, asked)?;

    let extensions = Xml::extensions(envelope.extensions.as_deref().filter(|_| login.header.signed));
    let assertion = assertion.element().range();
    let decrypted = plaintext.map(|plaintext| plaintext.document.into_text());
    let texts = Texts { response: incoming.document.into_text(), decrypted, assertion };
    Ok(Contents { login, texts, relay_state: incoming.relay_state, extensions })
}

pub(crate) fn only_assertion(response: Element<'_>) -> Result<Element<'_>, Refusal> {
    let mut all = response.children().filter(|child| child.is(saml::ASSERTION) || child.is(saml::ENCRYPTED_ASSERTION));
    match (all.next(), all.count()) {
        (Some(only), 0) => Ok(only),
        (Some(_), more) => Err(Refusal::new(Code::TooManyAssertions, "one assertion", (more + 1).to_string())),
        (None, _) => Err(Refusal::new(Code::AssertionMissing, "one assertion", "none")),
    }
}

/// The assertion under its own signature, or else the one `inherited` from the Response.
fn signed_assertion<'d>(
    element: Element<'d>,
    inherited: Option<Signed<'d>>,
    parties: &Parties,
) -> Result<Signed<'d>, Refusal> {
    match (dsig::verify(element, parties.idp.trust(), &parties.settings().limits)?, inherited) {
        (Some(own), _) => Ok(own),
        (None, None) => {
            Err(Refusal::new(Code::SignatureMissing, "a signature on the Response or its assertion", "none"))
        }
        (None, Some(_)) if parties.security().want_assertions_signed => {
            Err(Refusal::new(Code::AssertionNotSigned, "a signature on the assertion", "one on the Response only"))
        }
        (None, Some(inherited)) => Ok(inherited),
    }
}

fn signed_plaintext<'p>(
    plaintext: &'p Plaintext,
    root: Element<'_>,
    response: Option<Signed<'_>>,
    parties: &Parties,
) -> Result<Signed<'p>, Refusal> {
    let element = plaintext.document.root();
    let inherited = response.map(|response| response.extend_to(element));
    let signed = layout::check_decrypted(element, root).and_then(|()| signed_assertion(element, inherited, parties));
    // Whoever can change a ciphertext unnoticed learns its plaintext from how we refuse it.
    if plaintext.tamper_proof || response.is_some() { signed } else { signed.map_err(Refusal::decryption_failed) }
}

fn read(signed: Signed<'_>, parties: &Parties, header: Header, asked: Option<Asked>) -> Result<Login, Refusal> {
    let mut assertion = signed.read(saml::ASSERTION, parties.security().strictness())?;
    require_version(&assertion.version)?;
    let (plain, encrypted) =
        assertion.subject.as_mut().map_or((None, None), |s| (s.name_id.take(), s.encrypted_id.take()));
    if plain.is_some() && parties.security().want_name_id_encrypted {
        return Err(Refusal::new(Code::NameIdNotEncrypted, "an EncryptedID", "a NameID"));
    }
    let name_id = name_id(plain, encrypted, signed.element(), parties)?;
    let attributes = attributes(take(&mut assertion.attribute_statement), signed.element(), parties)?;
    Ok(Login { header, assertion, name_id, attributes, asked })
}

/// Whichever of the two an element has, in the clear. They were read from the document of `within`.
pub(crate) fn name_id(
    plain: Option<Box<saml::NameId>>,
    encrypted: Option<Box<saml::EncryptedElement>>,
    within: Element<'_>,
    parties: &Parties,
) -> Result<Option<NameId>, Refusal> {
    let decrypted =
        encrypted.map(|each| parties.decryption().read(saml::NAME_ID, &each, within, parties.security().strictness()));
    Ok(decrypted.transpose()?.or(plain.map(|plain| *plain)).map(saml::NameId::into_public))
}

/// The plain and the encrypted attributes, in document order.
pub(crate) fn attributes(
    statements: Vec<saml::AttributeStatement>,
    within: Element<'_>,
    parties: &Parties,
) -> Result<Vec<saml::Attribute>, Refusal> {
    let count = statements.iter().map(|statement| statement.encrypted_attribute.len()).sum();
    let most = parties.settings().limits.encrypted_attributes;
    Refusal::unless_within(Code::TooManyEncryptedAttributes, count, most, "encrypted attributes")?;
    let mut attributes = Vec::new();
    for statement in statements {
        attributes.extend(statement.attribute);
        for encrypted in &statement.encrypted_attribute {
            let attribute =
                parties.decryption().read(saml::ATTRIBUTE, encrypted, within, parties.security().strictness())?;
            attributes.push(saml::Attribute { origin: encrypted.origin, ..attribute });
        }
    }
    attributes.sort_by_key(|attribute| attribute.origin.position());
    Ok(attributes)
}
