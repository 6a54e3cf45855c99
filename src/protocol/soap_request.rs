//! A request that goes straight to the IdP, not through the browser.

use crate::base::debug::debug_only;
use crate::base::limits::Limits;
use crate::binding::{Sendable, soap};
use crate::dsig::Signing;
use crate::error::BuildError;
use crate::protocol::provider::Parties;
use crate::settings::Idp;
use crate::xml::Writer;

/// A SOAP request that is ready to be posted to the IdP.
///
/// With the feature `fetch`, `send` and `send_async` do that. Any other client posts [`body`](Self::body) to
/// [`url`](Self::url) with [`HEADERS`](Self::HEADERS), follows no redirect, and passes on the body of the answer, also
/// of one with the status 500.
#[derive(Clone)]
#[must_use = "it has to be sent"]
pub struct SoapRequest {
    url: String,
    body: String,
    pub(crate) idp: Idp,
    #[cfg_attr(not(feature = "fetch"), expect(dead_code, reason = "only the client reads it"))]
    pub(crate) limits: Limits,
}

impl SoapRequest {
    /// The names and values of its HTTP headers (Bindings §3.2.3.1, §3.2.3.2).
    pub const HEADERS: &'static [(&'static str, &'static str)] = &[
        ("content-type", soap::MEDIA_TYPE),
        ("soapaction", "\"http://www.oasis-open.org/committees/security\""),
        ("cache-control", "no-cache, no-store"),
        ("pragma", "no-cache"),
    ];

    pub(crate) fn new(
        parties: &Parties,
        url: &str,
        signing: Option<Signing<'_>>,
        message: impl Sendable,
    ) -> Result<Self, BuildError> {
        parties.settings().guards().allow_sending_to(url)?;
        let idp = parties.idp.clone();
        let limits = parties.settings().limits().to_owned();
        Ok(Self { url: url.into(), body: envelope(signing, message)?, idp, limits })
    }

    /// Where it goes. The URL is from the IdP's settings or metadata, never from a message.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The SOAP envelope.
    pub fn body(&self) -> &str {
        &self.body
    }
}

/// The message in an envelope, signed if there is a key.
pub(crate) fn envelope<M: Sendable>(signing: Option<Signing<'_>>, mut message: M) -> Result<String, BuildError> {
    let id = message.id().to_owned();
    let xml = match signing {
        Some(signing) => signing.sign(&id, &mut |signature| {
            message.set_signature(signature);
            Ok(Writer::document(&M::TAG, &message, &[])?)
        })?,
        None => Writer::document(&M::TAG, &message, &[])?,
    };
    soap::enclose(&xml)
}

debug_only!(SoapRequest, |it| idp: it.idp.key());
