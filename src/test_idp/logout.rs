//! The logout messages of the test IdP.

use super::protection::{Protection, protection_setters};
use super::{TestIdp, received};
use crate::base::debug::debug_only;
use crate::base::refusal::Status;
use crate::binding::{Binding, Delivery, Encoded, Outgoing, soap};
use crate::crypto::Certificate;
use crate::error::BuildError;
use crate::identity::NameId;
use crate::schema::{saml, samlp, uri};

impl TestIdp {
    /// Asks the SP whose single logout service is at `slo_url` to end a user's sessions.
    pub fn logout_request(&self, slo_url: &str, name_id: &NameId) -> Result<TestLogout, BuildError> {
        let request = samlp::LogoutRequest {
            id: self.shape().new_id()?,
            version: uri::VERSION.into(),
            issue_instant: self.now(),
            destination: Some(slo_url.into()),
            consent: self.shape().consent.map(Into::into),
            issuer: Some(self.issuer().into()),
            name_id: Some(name_id.to_schema().into()),
            ..Default::default()
        };
        Ok(self.logout(slo_url, Body::Request(request), None))
    }

    /// Answers the LogoutRequest of the SP whose single logout service is at `slo_url`.
    pub fn logout_response<'a>(
        &self,
        slo_url: &str,
        request: impl Into<Encoded<'a>>,
    ) -> Result<TestLogout, BuildError> {
        let (request, relay_state) = received::read(samlp::LOGOUT_REQUEST, request.into())?;
        self.answer_logout(slo_url, request.id, relay_state)
    }

    pub(super) fn answer_logout(
        &self,
        slo_url: &str,
        request_id: String,
        relay_state: Option<String>,
    ) -> Result<TestLogout, BuildError> {
        let response = samlp::StatusResponse {
            id: self.shape().new_id()?,
            in_response_to: Some(request_id),
            version: uri::VERSION.into(),
            issue_instant: self.now(),
            destination: Some(slo_url.into()),
            consent: self.shape().consent.map(Into::into),
            issuer: Some(self.issuer().into()),
            status: samlp::Status::of(Status::SUCCESS, None),
            ..Default::default()
        };
        Ok(self.logout(slo_url, Body::Response(response), relay_state))
    }

    fn logout(&self, url: &str, body: Body, relay_state: Option<String>) -> TestLogout {
        TestLogout {
            url: url.into(),
            binding: self.shape().logout.first().copied().unwrap_or_default(),
            body,
            relay_state,
            signed: true,
            lower_case: self.shape().lower_case,
            name_id_for: None,
            protection: Protection::of(self),
        }
    }
}

#[derive(Clone)]
enum Body {
    Request(samlp::LogoutRequest),
    Response(samlp::StatusResponse),
}

/// A LogoutRequest or LogoutResponse in the making: signed, for HTTP-Redirect or the vendor's binding, until told otherwise.
#[derive(Clone)]
#[must_use = "call `finish`"]
pub struct TestLogout {
    url: String,
    binding: Binding,
    body: Body,
    relay_state: Option<String>,
    signed: bool,
    lower_case: bool,
    name_id_for: Option<Certificate>,
    pub(super) protection: Protection,
}

impl TestLogout {
    /// Chooses how it travels.
    pub fn binding(self, binding: Binding) -> Self {
        Self { binding, ..self }
    }

    /// Leaves it unsigned.
    pub fn unsigned(self) -> Self {
        Self { signed: false, ..self }
    }

    /// Percent-encodes in lower case, as ADFS does.
    pub fn lowercase_urlencoding(self) -> Self {
        Self { lower_case: true, ..self }
    }

    /// Adds a session to end. Only a request has them.
    pub fn session_index(mut self, index: impl Into<String>) -> Self {
        if let Body::Request(request) = &mut self.body {
            request.session_index.push(index.into());
        }
        self
    }

    /// Encrypts the NameID for the holder of `certificate`. Only a request has one.
    pub fn encrypt_name_id(self, certificate: &Certificate) -> Self {
        Self { name_id_for: Some(certificate.clone()), ..self }
    }

    /// Reports another status than success. Only a response has one.
    pub fn status(mut self, code: &str, sub_code: Option<&str>) -> Self {
        if let Body::Response(response) = &mut self.body {
            response.status = samlp::Status::of(code, sub_code);
        }
        self
    }

    protection_setters!();

    /// Makes the message, in a SOAP envelope. A response then has no Destination.
    pub fn finish_soap(mut self) -> Result<String, BuildError> {
        if let Body::Response(response) = &mut self.body {
            response.destination = None;
        }
        // Both bindings carry the signature in the XML.
        soap::enclose(self.binding(Binding::Post).finish()?.xml())
    }

    #[cfg(feature = "cli")]
    pub(super) fn id(&self) -> &str {
        match &self.body {
            Body::Request(request) => &request.id,
            Body::Response(response) => &response.id,
        }
    }

    /// Makes the message. `(&message).into()` is what a browser would bring to the SP.
    pub fn finish(self) -> Result<Outgoing, BuildError> {
        let protection = &self.protection;
        let delivery = Delivery {
            binding: self.binding,
            url: &self.url,
            relay_state: self.relay_state.as_deref(),
            signing: self.signed.then(|| protection.signing()),
            lower_case: self.lower_case,
            ..Delivery::default()
        };
        match self.body {
            Body::Request(mut request) => {
                if let Some(recipient) = &self.name_id_for
                    && let Some(name_id) = request.name_id.take()
                {
                    request.encrypted_id =
                        Some(protection.encrypt(recipient, &protection.write(&saml::NAME_ID, &name_id)?)?.into());
                }
                delivery.send_written(request, &|request| protection.write(&samlp::LOGOUT_REQUEST, request))
            }
            Body::Response(response) => {
                delivery.send_written(response, &|response| protection.write(&samlp::LOGOUT_RESPONSE, response))
            }
        }
    }
}

debug_only!(TestLogout, |it| url: it.url);
