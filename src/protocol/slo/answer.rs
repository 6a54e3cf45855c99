//! The LogoutResponse that the SP sends (Core §3.7.2, Profiles §4.4.4.2).

use super::LogoutRequest;
use super::received_request::Accepted;
use crate::base::debug::debug_only;
use crate::base::refusal::Status;
use crate::binding::{Delivery, Outgoing, soap};
use crate::error::BuildError;
use crate::identity::Xml;
use crate::protocol::options::{Options, message_setters};
use crate::protocol::soap_request;
use crate::protocol::state::{Authenticated, Received};
use crate::schema::{samlp, uri};

impl Authenticated<LogoutRequest> {
    /// Begins the answer, once the sessions have ended. It reports success and echoes RelayState.
    pub fn answer(self) -> LogoutAnswerBuilder {
        LogoutAnswerBuilder { request: self.into_parts(), options: Options::default(), status: Status::SUCCESS }
    }
}

/// The options of the answer to a LogoutRequest. See [`Authenticated::answer`].
#[must_use = "call `finish` or `into_response`"]
pub struct LogoutAnswerBuilder {
    request: (Accepted, Received),
    options: Options,
    status: &'static str,
}

impl LogoutAnswerBuilder {
    message_setters!();

    /// Reports that a session was kept, or could not be ended.
    pub fn failed(self) -> Self {
        Self { status: Status::RESPONDER, ..self }
    }

    /// Makes the answer, for the browser to carry back to the IdP.
    pub fn finish(self) -> Result<Outgoing, BuildError> {
        let (Accepted { header, parties, .. }, received) = &self.request;
        if header.over_soap {
            return Err(BuildError::InvalidInput("no browser carries the answer over SOAP; call into_response".into()));
        }
        let endpoint = super::endpoint(parties)?;
        let url = endpoint.response_url.as_ref().unwrap_or(&endpoint.url);
        let response = self.response(Some(url.clone()))?;
        let delivery = parties.delivery(endpoint, parties.security().logout_response_signed, "logoutResponseSigned")?;
        let delivery = Delivery {
            url,
            relay_state: received.relay_state.as_deref(),
            relay_bytes: received.relay_bytes.as_deref(),
            ..delivery
        };
        self.options.send(delivery, parties.settings().compresses_responses(), response)
    }

    /// Makes the HTTP response to the request, however that came: it sends the browser on, or is the SOAP answer.
    pub fn into_response(self) -> Result<http::Response<String>, BuildError> {
        let (Accepted { header, parties, .. }, _) = &self.request;
        if !header.over_soap {
            return self.finish().map(Outgoing::into_response);
        }
        let signing = parties.signing(parties.security().logout_response_signed, "logoutResponseSigned")?;
        soap_request::envelope(signing, self.response(None)?).map(soap::response)
    }

    fn response(&self, destination: Option<String>) -> Result<samlp::StatusResponse, BuildError> {
        let (Accepted { header, parties, .. }, _) = &self.request;
        Ok(samlp::StatusResponse {
            id: parties.sp.new_id()?,
            in_response_to: Some(header.id.clone()),
            version: uri::VERSION.into(),
            issue_instant: parties.sp.now().whole_seconds(),
            destination,
            issuer: parties.issuer(),
            extensions: Xml::to_extensions(&self.options.extensions)?,
            status: samlp::Status::of(self.status, None),
            ..Default::default()
        })
    }
}

debug_only!(LogoutAnswerBuilder, |it| status: it.status);
