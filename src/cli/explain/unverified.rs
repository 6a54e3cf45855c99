//! Reads a response that did not verify, so that its other faults show as well.

use std::mem::take;

use super::results::Results;
use crate::base::refusal::{Code, Refusal};
use crate::dsig::layout;
use crate::protocol::provider::Parties;
use crate::protocol::rules::login::Login;
use crate::protocol::rules::{Header, require_version};
use crate::protocol::sso::verify::only_assertion;
use crate::schema::{ds, saml, samlp};
use crate::xml::{Element, Reader};

/// What `response` claims, for the rules to judge and for nothing else.
pub(super) fn login(response: Element<'_>, parties: &Parties, results: &mut Results) -> Option<Login> {
    results.step(&[Code::DuplicateId, Code::AssertionMisplaced], layout::check(response))?;
    let aside = |child: Element<'_>| child.is(ds::SIGNATURE) || child.is(saml::ASSERTION);
    let reader = Reader::without(parties.security().strictness(), &aside);
    let envelope = results.step(&[Code::SchemaInvalid], reader.read(samlp::RESPONSE, response))?;
    results.step(&[Code::VersionUnsupported], require_version(&envelope.version))?;
    let samlp::Response { id, issuer, issue_instant, destination, in_response_to, status, .. } = envelope;
    // The rules that depend on a signature are to say what they will once it is mended.
    let signed = response.children().any(|child| child.is(ds::SIGNATURE));
    let issuer = issuer.filter(|issuer| !crate::xml::trim(&issuer.value).is_empty());
    let header = Header { id, issuer, issue_instant, destination, in_response_to, signed };

    let status = status.into_public(false);
    if results.broke(Code::StatusNotSuccess)
        || !status.is_success()
            && !results.failures.is_empty()
            && results.failures.iter().all(|each| each.code().stage() == crate::Stage::Content)
    {
        return None;
    }
    results.step(&[Code::StatusNotSuccess], status.is_success().then_some(()).ok_or(Refusal::not_success(status)))?;
    let element = results.step(&[Code::AssertionMissing, Code::TooManyAssertions], only_assertion(response))?;

    let open = |encrypted| parties.decryption().open(encrypted, response, saml::ASSERTION.name);
    let plaintext = results.step(&[], envelope.encrypted_assertion.first().map(open).transpose())?;
    let element = plaintext.as_ref().map_or(element, |plaintext| plaintext.root());
    let mut assertion = results.step(&[Code::SchemaInvalid], reader.read(saml::ASSERTION, element))?;
    results.step(&[Code::VersionUnsupported], require_version(&assertion.version))?;
    let (plain, encrypted) =
        assertion.subject.as_mut().map(|s| (s.name_id.take(), s.encrypted_id.take())).unwrap_or_default();
    let holder = crate::protocol::encrypted::Holder { element, signed: None, parties };
    let name_id = results.step(&[], holder.name_id(plain, encrypted, parties.security().want_name_id))?;
    let decrypted = [Code::DecryptionKeyMissing, Code::EncryptionMalformed, Code::DecryptionFailed];
    let attributes = results.step(&decrypted, holder.attributes(take(&mut assertion.attribute_statement)))?;
    Some(Login { header, assertion, name_id, attributes, asked: None })
}
