//! A login of the test IdP that travels by artifact.

use std::sync::Arc;

use super::protection::Protection;
use super::shape::Shape;
use super::{Mistake, Sign, TestResponse, received};
use crate::base::debug::debug_only;
use crate::base::refusal::Status;
use crate::binding::{Artifact, Encoded, artifact, percent_encoded, soap, with_query};
use crate::crypto::{DigestAlgorithm, unique_id};
use crate::error::BuildError;
use crate::schema::{Timestamp, saml, samlp, uri};

/// The index of the test IdP's one artifact resolution service.
pub(super) const INDEX: u16 = 0;

impl TestResponse {
    /// Makes the response, and the artifact that stands for it. The ArtifactResponse around it will be signed too.
    pub fn finish_artifact(self) -> Result<TestArtifact, BuildError> {
        if self.sign == Sign::ArtifactResponse && self.mistake == Some(Mistake::Tampered) {
            return Err(BuildError::InvalidInput("tampering needs a signature inside the ArtifactResponse".into()));
        }
        let acs_url = self.acs_url.clone();
        let issuer = self.issuer.clone();
        let now = self.now;
        let mistake = self.mistake;
        let (response, protection) = self.write()?;
        let mut random = DigestAlgorithm::Sha1.hasher();
        random.update(unique_id()?.as_bytes());
        Ok(TestArtifact {
            artifact: Artifact {
                endpoint_index: INDEX,
                source_id: artifact::source_id(&issuer),
                handle: random.finish().try_into().unwrap_or_default(),
                relay_state: response.relay_state().map(Into::into),
            },
            response: response.xml().into(),
            signed: mistake != Some(Mistake::Unsigned),
            protection: Protection { edits: Vec::new(), shape: &Shape::PLAIN, ..protection },
            acs_url,
            issuer,
            now,
        })
    }
}

/// An artifact, and the answer that the IdP holds for it. See [`TestResponse::finish_artifact`].
#[derive(Clone)]
#[must_use]
pub struct TestArtifact {
    pub(super) artifact: Artifact,
    acs_url: String,
    issuer: String,
    now: Timestamp,
    response: String,
    signed: bool,
    protection: Protection,
}

impl TestArtifact {
    /// `SAMLart` and `RelayState`, as the query of a GET or the body of a POST.
    pub fn query(&self) -> String {
        let relay_state =
            self.artifact.relay_state.iter().map(|value| format!("&RelayState={}", percent_encoded(value, false)));
        format!("SAMLart={}{}", percent_encoded(self.artifact.encoded(), false), relay_state.collect::<String>())
    }

    /// Where the IdP sends the browser.
    pub fn url(&self) -> String {
        with_query(&self.acs_url, &self.query())
    }

    /// Leaves the ArtifactResponse unsigned. The Response in it stays as it is.
    pub fn unsigned(self) -> Self {
        Self { signed: false, ..self }
    }

    /// Changes the XML of the ArtifactResponse before it is signed, as [`TestResponse::edit`] does.
    pub fn edit(mut self, edit: impl Fn(String) -> String + Send + Sync + 'static) -> Self {
        self.protection.edits.push(Arc::new(edit));
        self
    }

    /// The SOAP answer to the SOAP request of an SP. It holds no Response if that asks for another artifact.
    pub fn answer(&self, request: impl AsRef<[u8]>) -> Result<String, BuildError> {
        let (request, _) = received::read(samlp::ARTIFACT_RESOLVE, Encoded::Soap(request.as_ref()))?;
        let response = (request.artifact.trim() == self.artifact.encoded()).then_some(self.response.as_str());
        Answer { issuer: &self.issuer, now: self.now, signed: self.signed, response }
            .write(request.id, &self.protection)
    }
}

/// An ArtifactResponse.
pub(super) struct Answer<'a> {
    pub(super) issuer: &'a str,
    pub(super) now: Timestamp,
    pub(super) signed: bool,
    pub(super) response: Option<&'a str>,
}

impl Answer<'_> {
    pub(super) fn write(&self, request_id: String, protection: &Protection) -> Result<String, BuildError> {
        let id = format!("{request_id}-answer");
        let mut message = samlp::ArtifactResponse {
            id: id.clone(),
            in_response_to: Some(request_id),
            version: uri::VERSION.into(),
            issue_instant: self.now,
            issuer: Some(saml::NameId { value: self.issuer.into(), ..Default::default() }.into()),
            status: samlp::Status::of(Status::SUCCESS, None),
            any: self.response.map(|_| soap::placeholder()),
            ..Default::default()
        };
        let write = |message: &samlp::ArtifactResponse| {
            let xml = crate::xml::Writer::document(&samlp::ARTIFACT_RESPONSE, message, &[])?;
            let xml = soap::with_message(&xml, self.response.unwrap_or_default());
            Ok(protection.edits.iter().fold(xml, |xml, edit| edit(xml)))
        };
        let xml = if self.signed {
            protection.signing().sign(&id, &mut |signature| {
                message.signature = Some(signature);
                write(&message)
            })?
        } else {
            write(&message)?
        };
        soap::enclose(&xml)
    }
}

debug_only!(TestArtifact, |it| acs_url: it.acs_url);
