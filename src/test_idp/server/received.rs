//! Checks what every message from an SP has in common, as a careful IdP would.

use std::time::Duration;

use super::Server;
use super::fault::Fault;
use super::sp::Sp;
use crate::base::legacy::Legacy;
use crate::base::limits::Limits;
use crate::base::text::quoted;
use crate::binding::{Binding, Encoded, Incoming};
use crate::dsig::{Trust, layout};
use crate::protocol::rules::require_version;
use crate::schema::{Timestamp, saml};
use crate::xml::{self, Content, Reader, Strictness, Tag};

/// Long enough to sit in a debugger, and short enough to catch local time that is marked as UTC.
const MAX_CLOCK_GAP: Duration = Duration::from_secs(25 * 60);

/// An SP under development may use what an IdP in production should refuse.
pub(super) const LEGACY: &[Legacy] = &[Legacy::Sha1, Legacy::Rsa1024, Legacy::Rsa1_5, Legacy::TripleDes];

/// A message from a registered SP, whose signatures hold.
pub(super) struct Received<T> {
    pub(super) message: T,
    pub(super) sp: Sp,
    pub(super) signed: bool,
    pub(super) incoming: Incoming,
}

pub(super) fn decode(encoded: Encoded<'_>) -> Result<Incoming, Fault> {
    Incoming::decode(encoded, &Limits::default()).map_err(|refusal| {
        if matches!(encoded, Encoded::Soap(_)) {
            return Fault::refused("The message cannot be read", &refusal, "Send one message in a SOAP 1.1 envelope.");
        }
        let hint = "HTTP-Redirect carries the XML as raw DEFLATE, then base64, then percent-encoding. HTTP-POST \
                    leaves out the DEFLATE. To log in with no request, start at this server's home page.";
        Fault::refused("The message cannot be read", &refusal, hint)
    })
}

impl Server {
    /// Reads a message that came to the endpoint at `url`.
    pub(super) fn receive<T: Content>(&self, tag: Tag<T>, incoming: Incoming, url: &str) -> Result<Received<T>, Fault> {
        let root = incoming.root();
        if root.name() != tag.name {
            let hint = format!("Login requests go to {}, and logout messages to {}.", self.url("sso"), self.url("slo"));
            let fault = Fault::new("This is another kind of message", hint);
            return Err(fault.values(tag.name.to_string(), root.name().to_string()));
        }
        let invalid = |refusal| Fault::refused("The message is not valid", &refusal, "Have the SP correct its XML.");
        layout::check(root).map_err(invalid)?;
        let message = Reader::new(Strictness::Exact).read(tag, root).map_err(invalid)?;
        require_version(root.attribute("Version").unwrap_or_default()).map_err(invalid)?;

        let issuer = root.children().find(|child| child.is(saml::ISSUER)).ok_or_else(|| {
            Fault::new(
                "The message has no Issuer",
                "Put the SP's entity ID into an Issuer (Profiles §4.1.4.1, §4.4.4).",
            )
        })?;
        let sp = self.sp(Some(xml::trim(&issuer.text())))?;
        let signed = verify(&incoming, &sp)?;

        let destination = root.attribute("Destination").map(xml::trim);
        if destination.map_or(signed && incoming.envelope.is_none(), |destination| destination != url) {
            let hint =
                "Use the URL in this IdP's metadata. A signed message must name it (Bindings §3.4.5.2, §3.5.5.2).";
            let fault = Fault::new("The Destination is not this endpoint", hint);
            return Err(fault.values(quoted(url), destination.map_or("none".into(), quoted)));
        }
        let now = self.setup.idp.now();
        let issued = root.attribute("IssueInstant").map(xml::trim);
        if let Some(issued) = issued.and_then(Timestamp::parse)
            && issued.since(now).max(now.since(issued)) > MAX_CLOCK_GAP
        {
            let fault =
                Fault::new("The IssueInstant is far from now", "Start again, and check that the SP writes UTC.");
            return Err(fault.values(format!("about {now}"), issued.to_string()));
        }
        Ok(Received { message, sp, signed, incoming })
    }
}

impl<T> Received<T> {
    pub(super) fn binding(&self) -> Binding {
        self.incoming.binding
    }

    /// Fails if the message is unsigned and there is a `reason` to insist.
    pub(super) fn require_signature(&self, reason: Option<&str>) -> Result<(), Fault> {
        match reason.filter(|_| !self.signed) {
            Some(reason) => Err(Fault::new("The message is not signed", format!("Have the SP sign it: {reason}."))),
            None => Ok(()),
        }
    }
}

/// Whether the message is signed. A signature that does not hold is a fault, even if none was needed.
fn verify(incoming: &Incoming, sp: &Sp) -> Result<bool, Fault> {
    let trust = Trust { certificates: &sp.signing, fingerprints: &[], legacy: LEGACY };
    crate::protocol::signatures::of_message(incoming, trust, &Limits::default(), Default::default())
        .map(|message| message.is_signed())
        .map_err(|refusal| {
            if sp.signing.is_empty() {
                let hint = "Add a KeyDescriptor with use=\"signing\" to it.";
                return Fault::new("The message is signed, and the SP's metadata has no signing certificate", hint);
            }
            let hint = if incoming.query_signature.is_some() {
                "Sign with the key of the certificate in the SP's metadata. The signature covers \
             SAMLRequest=…&RelayState=…&SigAlg=…, in that order and percent-encoded as in the URL (Bindings §3.4.4.1)."
            } else {
                "Sign with the key of the certificate in the SP's metadata, and leave the XML as it is afterwards."
            };
            Fault::refused("The SP's signature does not hold", &refusal, hint)
        })
}
