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
use crate::identity::Xml;
use crate::protocol::encrypted::Holder;
use crate::protocol::provider::Parties;
use crate::protocol::rules::login::{Asked, Login};
use crate::protocol::rules::{Context, Header, require_version};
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
    let issuer = issuer.filter(|issuer| !crate::xml::trim(&issuer.value).is_empty());
    let header = Header { id, issuer, issue_instant, destination, in_response_to, signed: response.is_some() };
    require_version(&envelope.version)?;
    let status = status.into_public(header.signed);
    if !status.is_success() {
        return Err(Context { parties, now: parties.sp.now() }.error_response(&header, asked.as_ref(), status));
    }
    let element = only_assertion(root)?;
    if security.want_messages_signed && !header.signed {
        return Err(Refusal::new(Code::ResponseNotSigned, "a signature on the Response", "none"));
    }

    let mut plaintext = match envelope.encrypted_assertion.first() {
        Some(encrypted) => Some(parties.decryption().open(encrypted, root, saml::ASSERTION.name)?),
        None if security.want_assertions_encrypted => {
            return Err(Refusal::new(Code::AssertionNotEncrypted, "an EncryptedAssertion", "an Assertion"));
        }
        None => None,
    };
    let assertion = match &mut plaintext {
        Some(plaintext) => signed_plaintext(plaintext, root, response, parties)?,
        None => {
            let inherited = response.and_then(|response| response.inside(element));
            signed_assertion(element, inherited, parties)?
        }
    };
    let login = read(assertion, parties, header, asked)?;

    let extensions = Xml::extensions(envelope.extensions.as_deref().filter(|_| login.header.signed));
    let assertion = assertion.element().range();
    let decrypted = plaintext.map(|plaintext| plaintext.into_document().into_text());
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

fn signed_plaintext<'p, 'd>(
    plaintext: &'p mut Plaintext<'d>,
    root: Element<'_>,
    response: Option<Signed<'d>>,
    parties: &Parties,
) -> Result<Signed<'p>, Refusal> {
    let tamper_proof = plaintext.tamper_proof;
    let has_signature = plaintext.root().children().any(|child| child.is(ds::SIGNATURE));
    let (element, inherited) = match response.filter(|_| !has_signature) {
        Some(response) => response.plaintext(plaintext, &parties.settings().limits).map(|s| (s.element(), Some(s)))?,
        None => (plaintext.root(), None),
    };
    let signed = layout::check_decrypted(element, root).and_then(|()| signed_assertion(element, inherited, parties));
    // Whoever can change a ciphertext unnoticed learns its plaintext from how we refuse it.
    if tamper_proof || response.is_some() { signed } else { signed.map_err(Refusal::decryption_failed) }
}

fn read(signed: Signed<'_>, parties: &Parties, header: Header, asked: Option<Asked>) -> Result<Login, Refusal> {
    let mut assertion = Reader::without(parties.security().strictness(), &|child| child.is(ds::SIGNATURE))
        .read(saml::ASSERTION, signed.element())?;
    require_version(&assertion.version)?;
    let (plain, encrypted) =
        assertion.subject.as_mut().map_or((None, None), |s| (s.name_id.take(), s.encrypted_id.take()));
    if plain.is_some() && parties.security().want_name_id_encrypted {
        return Err(Refusal::new(Code::NameIdNotEncrypted, "an EncryptedID", "a NameID"));
    }
    let holder = Holder { element: signed.element(), signed: Some(signed), parties };
    let name_id = holder.name_id(plain, encrypted, parties.security().want_name_id)?;
    let attributes = holder.attributes(take(&mut assertion.attribute_statement))?;
    Ok(Login { header, assertion, name_id, attributes, asked })
}
