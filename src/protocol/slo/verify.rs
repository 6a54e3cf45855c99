//! From a parsed logout message to the values that the IdP signed.

use crate::base::legacy::Legacy;
use crate::base::refusal::{Code, Refusal};
use crate::binding::Incoming;
use crate::dsig::{Signed, layout};
use crate::identity::Xml;
use crate::protocol::provider::Parties;
use crate::protocol::rules::logout::Logout;
use crate::xml::{Content, Reader, Tag};

/// All that a verified logout message holds.
pub(crate) struct Contents<Body> {
    pub(crate) logout: Logout<Body>,
    pub(super) extensions: Vec<Xml>,
    pub(super) relay_state: Option<String>,
    pub(super) relay_bytes: Option<Vec<u8>>,
    pub(super) xml: String,
}

impl<Body> Contents<Body> {
    pub(super) fn new(logout: Logout<Body>, extensions: Vec<Xml>, incoming: Incoming) -> Self {
        let extensions = if logout.header.signed { extensions } else { Vec::new() };
        Self {
            logout,
            extensions,
            relay_state: incoming.relay_state,
            relay_bytes: incoming.relay_bytes,
            xml: incoming.document.into_text(),
        }
    }
}

/// Reads the message, and tells whether it is signed. It is, unless the IdP is allowed otherwise.
pub(super) fn read<'d, T: Content>(
    tag: Tag<T>,
    incoming: &'d Incoming,
    parties: &Parties,
) -> Result<(T, Option<Signed<'d>>), Refusal> {
    let (limits, security) = (&parties.settings().limits, parties.security());
    incoming.check_limits(limits)?;
    layout::check(incoming.document.root())?;
    match incoming.verify(parties.idp.trust(), limits)? {
        Some(signed) => Ok((
            Reader::without(security.strictness(), &|child| child.is(crate::schema::ds::SIGNATURE))
                .read(tag, signed.element())?,
            Some(signed),
        )),
        None if !parties.idp.fields.legacy.contains(&Legacy::UnsignedLogout) => {
            Err(Refusal::new(Code::LogoutNotSigned, "a signature in the query or in the XML", "none"))
        }
        None if security.want_messages_signed => Err(Refusal::new(Code::ResponseNotSigned, "a signature", "none")),
        None => Ok((Reader::new(security.strictness()).read(tag, incoming.document.root())?, None)),
    }
}
