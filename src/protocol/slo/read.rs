//! From a parsed logout message to the values that the IdP signed.

use crate::base::refusal::{Code, Refusal, Status, Step};
use crate::binding::{Incoming, soap};
use crate::protocol::encrypted::Holder;
use crate::protocol::rules::login::names_user;
use crate::protocol::rules::logout::Logout;
use crate::protocol::rules::{Context, Header, require_version};
use crate::protocol::signatures::{self, Covered, Trusted};
use crate::protocol::state::Received;
use crate::schema::samlp;

/// Which sessions a LogoutRequest ends, and why.
pub(crate) struct Sessions {
    pub(super) indexes: Vec<String>,
    pub(super) reason: Option<String>,
}

type Extensions = Option<Box<samlp::Extensions>>;

/// Reads a logout message with `read`, which is told whether it is signed.
pub(super) fn message<C>(
    incoming: Incoming,
    cx: &Context<'_>,
    read: fn(Covered<'_>, bool, &Context<'_>, &mut Extensions) -> Result<C, Refusal>,
) -> Result<(Trusted<C>, Received), Refusal> {
    cx.decryption.budget.spend(&incoming.document);
    let message =
        signatures::of_message(&incoming, cx.parties.idp.trust(), cx.parties.settings().limits(), cx.observer)?;
    let signed = message.is_signed();
    let mut extensions = None;
    let claims = message.logout(cx)?.claims(|covered| read(covered, signed, cx, &mut extensions))?;
    Ok((claims, Received::new(incoming, extensions.as_deref().filter(|_| signed))))
}

pub(super) fn request(
    covered: Covered<'_>,
    signed: bool,
    cx: &Context<'_>,
    extensions: &mut Extensions,
) -> Result<(Logout, Sessions), Refusal> {
    let request = covered.read(samlp::LOGOUT_REQUEST, cx)?;
    let over_soap = soap::is_enclosed(covered.element());
    cx.observer.step(Step::Schema, require_version(&request.version))?;
    let samlp::LogoutRequest { id, issuer, issue_instant, destination, not_on_or_after, reason, .. } = request;
    let header = Header { id, issuer, issue_instant, destination, in_response_to: None, signed, over_soap };
    let forgeable = !signed && request.encrypted_id.is_some();
    let name_id = Holder { covered, cx }.name_id(request.name_id, request.encrypted_id, true)?;
    // `<NameID/>` fits one CBC block, so a refusal of its own would confirm a guess at any block's plaintext.
    if forgeable && names_user(name_id.as_ref()).is_err() {
        return Err(Refusal::decryption_failed(Refusal::new(Code::NameIdMissing, "a NameID", "an empty one")));
    }
    *extensions = request.extensions;
    let indexes: Vec<_> = request.session_index.into_iter().filter(|index| !index.is_empty()).collect();
    Ok((Logout { header, name_id, not_on_or_after, names_session: !indexes.is_empty() }, Sessions { indexes, reason }))
}

pub(super) fn response(
    covered: Covered<'_>,
    signed: bool,
    cx: &Context<'_>,
    extensions: &mut Extensions,
) -> Result<(Logout, Status), Refusal> {
    let response = covered.read(samlp::LOGOUT_RESPONSE, cx)?;
    let over_soap = soap::is_enclosed(covered.element());
    cx.observer.step(Step::Schema, require_version(&response.version))?;
    let samlp::StatusResponse { id, issuer, issue_instant, destination, in_response_to, status, .. } = response;
    let header = Header { id, issuer, issue_instant, destination, in_response_to, signed, over_soap };
    *extensions = response.extensions;
    Ok((Logout { header, name_id: None, not_on_or_after: None, names_session: false }, status.into_public(signed)))
}
