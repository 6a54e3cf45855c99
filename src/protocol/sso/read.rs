//! From a parsed Response to the values that the IdP signed.
//!
//! The assertion is read only through a [`Covered`] handle. The envelope may be unsigned, and is marked so.

use std::mem::take;

use crate::base::refusal::{Checked, Code, Refusal, Status, Step};
use crate::binding::{Incoming, soap};
use crate::protocol::encrypted::Holder;
use crate::protocol::rules::login::Login;
use crate::protocol::rules::{self, Context, Header, require_version};
use crate::protocol::signatures::{self, Covered, Trusted};
use crate::protocol::state::Received;
use crate::schema::{ds, saml, samlp};
use crate::xml::{Element, Reader};

pub(super) fn response(incoming: Incoming, cx: &Context<'_>) -> Result<(Trusted<Login>, Received), Refusal> {
    cx.decryption.budget.spend(&incoming.document);
    let response =
        signatures::of_message(&incoming, cx.parties.idp.trust(), cx.parties.settings().limits(), cx.observer)?;
    let root = incoming.root();
    let signed = response.is_signed();
    let aside = |child: Element<'_>| child.is(ds::SIGNATURE) || child.is(saml::ASSERTION);
    let envelope = Reader::without(cx.security.strictness(), &aside).read(samlp::RESPONSE, root)?;
    require_version(&envelope.version)?;
    let samlp::Response { id, issuer, issue_instant, destination, in_response_to, status, .. } = envelope;
    let header =
        Header { id, issuer, issue_instant, destination, in_response_to, signed, over_soap: soap::is_enclosed(root) };
    cx.observer.note(Checked::Rule(Code::StatusNotSuccess), succeeded(status.into_public(signed), &header, cx))?;

    let mut plaintext = None;
    let assertion =
        response.assertion(only_assertion(root, cx)?, envelope.encrypted_assertion.first(), &mut plaintext, cx)?;
    let login = assertion.claims(|assertion| login(assertion, header, cx))?;

    let extensions = envelope.extensions.as_deref().filter(|_| signed);
    let assertion = assertion.element().range();
    let decrypted = plaintext.map(|plaintext| plaintext.into_document().into_text());
    Ok((login, Received { decrypted, assertion, ..Received::new(incoming, extensions) }))
}

/// A failure is the IdP's answer only if it was sent here, and names the request that is pending (Core §3.2.2).
fn succeeded(status: Status, header: &Header, cx: &Context<'_>) -> Result<(), Refusal> {
    if status.is_success() {
        return Ok(());
    }
    let is_ours = cx.observer.go_on(rules::check(cx, header))?.is_some();
    let is_tied = cx.asked.is_none() || header.in_response_to.is_some();
    Err(Refusal::not_success(Status { signed: status.signed && is_ours && is_tied, ..status }))
}

fn only_assertion<'d>(response: Element<'d>, cx: &Context<'_>) -> Result<Element<'d>, Refusal> {
    let mut all = response.children().filter(|child| child.is(saml::ASSERTION) || child.is(saml::ENCRYPTED_ASSERTION));
    let first = all.next().ok_or_else(|| Refusal::new(Code::AssertionMissing, "one assertion", "none"));
    let first = cx.observer.note(Checked::Rule(Code::AssertionMissing), first)?;
    let only = match all.count() {
        0 => Ok(first),
        more => Err(Refusal::new(Code::TooManyAssertions, "one assertion", (more + 1).to_string())),
    };
    cx.observer.note(Checked::Rule(Code::TooManyAssertions), only)
}

fn login(covered: Covered<'_>, header: Header, cx: &Context<'_>) -> Result<Login, Refusal> {
    let mut assertion = covered.read(saml::ASSERTION, cx)?;
    cx.observer.step(Step::Schema, require_version(&assertion.version))?;
    let (plain, encrypted) =
        assertion.subject.as_mut().map_or((None, None), |s| (s.name_id.take(), s.encrypted_id.take()));
    cx.require(Code::NameIdNotEncrypted, plain.is_none(), "an EncryptedID", "a NameID")?;
    let holder = Holder { covered, cx };
    let name_id = holder.name_id(plain, encrypted, cx.in_force(Code::NameIdMissing))?;
    let attributes = holder.attributes(take(&mut assertion.attribute_statement))?;
    Ok(Login { header, assertion, name_id, attributes })
}
