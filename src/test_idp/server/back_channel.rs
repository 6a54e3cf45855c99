//! What the server does over SOAP: it resolves artifacts, and takes and sends LogoutRequests.

use std::time::Duration;

use super::fault::Fault;
use super::received;
use super::{Response, Server};
use crate::base::limits::Limits;
use crate::base::text::quoted;
use crate::binding::{Encoded, soap};
use crate::protocol::soap_request::SoapRequest;
use crate::schema::samlp;
use crate::test_idp::artifact::Answer;
use crate::test_idp::protection::Protection;
use crate::test_idp::{TestArtifact, TestLogout};
use crate::web::http::reply;

/// How long an SP may take to answer a LogoutRequest.
const TIMEOUT: Duration = Duration::from_secs(10);

impl Server {
    /// Keeps an artifact for the SP with this entity ID, and sends the browser there with it.
    pub(super) fn issue(&self, artifact: TestArtifact, sp: &str) -> Response {
        let redirect = reply::redirect(&artifact.url());
        self.memory().artifacts.insert(artifact.artifact.encoded(), (sp.into(), artifact));
        redirect
    }

    /// Answers an ArtifactResolve. An artifact is given out once, to the SP that it was made for (Core §3.5.3).
    pub(super) fn resolve(&self, body: &[u8]) -> Result<Response, Fault> {
        let idp = &self.setup.idp;
        let incoming = received::decode(Encoded::Soap(body))?;
        let received = self.receive(samlp::ARTIFACT_RESOLVE, incoming, &idp.artifact_url)?;
        let has_key = !received.sp.signing.is_empty();
        received.require_signature(has_key.then_some("nothing else shows who asks").or(self.insistence()))?;

        let artifact = received.message.artifact.trim();
        let sp = &received.sp.entity_id;
        let mut memory = self.memory();
        let is_own = memory.artifacts.get(artifact).is_some_and(|(owner, _)| owner == sp);
        let found = is_own.then(|| memory.artifacts.remove(artifact)).flatten();
        drop(memory);
        Ok(soap::response(match found {
            Some((_, artifact)) => artifact.answer(body)?,
            None => {
                tracing::warn!("{} asks for an artifact that is unknown, used, or another SP's", quoted(sp));
                let empty = Answer { issuer: &idp.entity_id, now: idp.now(), signed: true, response: None };
                empty.write(received.message.id, &Protection::of(&self.idp(None)))?
            }
        }))
    }

    /// Sends a LogoutRequest to the SOAP endpoint of the SP with this entity ID, and reads its answer.
    pub(super) fn send_logout(&self, request: TestLogout, sp: &str, url: &str) -> Result<samlp::Status, Fault> {
        let id = request.id().to_owned();
        let answer = post(url, &request.finish_soap()?).map_err(|error| {
            Fault::new(format!("The SP's SOAP endpoint gave no answer: {error}"), "Check that the SP is running.")
        })?;
        let incoming = received::decode(Encoded::Soap(&answer))?;
        let received = self.receive(samlp::LOGOUT_RESPONSE, incoming, &self.setup.idp.soap_slo_url)?;
        received.require_signature(self.insistence())?;
        if received.sp.entity_id != sp || received.message.in_response_to != Some(id) {
            let hint = "Put the SP's entity ID into its Issuer, and the LogoutRequest's ID into InResponseTo.";
            return Err(Fault::new("The LogoutResponse answers another request", hint));
        }
        Ok(received.message.status)
    }
}

/// The answer to a SOAP request. It is for a program, so a fault gets no page.
pub(super) fn answer(outcome: Result<Response, Fault>) -> Response {
    outcome.unwrap_or_else(|fault| {
        tracing::warn!("{}", fault.line());
        soap::fault("Client", &fault.line())
    })
}

/// The URL is from metadata that the developer gave to this server.
fn post(url: &str, envelope: &str) -> Result<Vec<u8>, ureq::Error> {
    let request =
        SoapRequest::HEADERS.iter().fold(ureq::post(url), |request, (name, value)| request.header(*name, *value));
    let config =
        request.config().proxy(None).max_redirects(0).http_status_as_error(false).timeout_global(Some(TIMEOUT));
    config.build().send(envelope)?.body_mut().with_config().limit(Limits::default().message_bytes as u64).read_to_vec()
}
