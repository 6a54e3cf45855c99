//! A login response of the test IdP: its options, and the order of signing and encrypting.

use std::time::Duration;

use super::protection::{AnyKey, Protection, protection_setters};
use super::shape::SessionIndex;
use super::{Mistake, TestIdp, key_pair, received};
use crate::base::debug::debug_only;
use crate::base::limits::Limits;
use crate::base::refusal::Status;
use crate::binding::{Binding, Delivery, Encoded, Outgoing};
use crate::crypto::{Certificate, Signer};
use crate::error::BuildError;
use crate::identity::NameId;
use crate::schema::{Timestamp, saml, samlp, uri};
use crate::xml::{Document, Kind};

const USER: &str = "user@example.com";

/// What the test IdP signs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sign {
    /// The assertion, which is the default with no vendor.
    Assertion,
    /// The Response around it.
    Response,
    /// Both.
    Both,
    /// Only the ArtifactResponse around the Response. It takes [`TestResponse::finish_artifact`].
    ArtifactResponse,
}

impl TestIdp {
    /// Answers an AuthnRequest: an [`Outgoing`], or the query or form that a browser would bring.
    ///
    /// The user is `user@example.com`, or the one that the request asks for, and has no attributes.
    pub fn respond<'a>(&self, request: impl Into<Encoded<'a>>) -> Result<TestResponse, BuildError> {
        let (request, relay_state) = received::read(samlp::AUTHN_REQUEST, request.into())?;
        let missing = || BuildError::InvalidInput("the request has no Issuer or no AssertionConsumerServiceURL".into());
        let parties = request.issuer.clone().zip(request.assertion_consumer_service_url.clone());
        let (issuer, acs_url) = parties.ok_or_else(missing)?;
        Ok(TestResponse { relay_state, ..self.answer(request, &issuer.value, &acs_url)? })
    }

    pub(super) fn answer(
        &self,
        request: samlp::AuthnRequest,
        sp_entity_id: &str,
        acs_url: &str,
    ) -> Result<TestResponse, BuildError> {
        let mut response = self.unsolicited(sp_entity_id, acs_url)?;
        if matches!(self.shape().session_index, SessionIndex::RequestId) {
            response.session_index = Some(request.id.clone());
        }
        response.request_id = Some(request.id);
        // These two leave the choice to the IdP (Core §3.4.1.1).
        let open = [NameId::UNSPECIFIED, uri::ENCRYPTED_FORMAT];
        response.asked_format =
            request.name_id_policy.and_then(|policy| policy.format).filter(|format| !open.contains(&format.as_str()));
        if self.vendor.is_some() {
            response.name_id = response.name_id_of(USER);
        }
        if let Some(name_id) = request.subject.and_then(|subject| subject.name_id) {
            response.name_id = name_id.into_public();
        }
        if let Some(class) =
            request.requested_authn_context.and_then(|asked| asked.authn_context_class_ref.into_iter().next())
        {
            response.context_class = class;
        }
        Ok(response)
    }

    /// Starts a login that no request asked for.
    pub fn unsolicited(&self, sp_entity_id: &str, acs_url: &str) -> Result<TestResponse, BuildError> {
        let shape = self.shape();
        let has_own_index = !matches!(shape.session_index, SessionIndex::AssertionId);
        let response = TestResponse {
            now: self.now(),
            lifetime: shape.lifetime,
            issuer: self.entity_id.clone(),
            audience: sp_entity_id.into(),
            acs_url: acs_url.into(),
            request_id: None,
            relay_state: None,
            response_id: shape.new_id()?,
            assertion_id: shape.new_id()?,
            status: samlp::Status::of(Status::SUCCESS, None),
            name_id: NameId::new(USER),
            asked_format: None,
            session_index: has_own_index.then(|| shape.new_id()).transpose()?,
            context_class: shape.context_class.into(),
            attributes: Vec::new(),
            sign: shape.sign,
            assertion_for: None,
            name_id_for: None,
            attributes_for: None,
            mistake: None,
            protection: Protection::of(self),
        };
        Ok(TestResponse { name_id: response.name_id_of(USER), ..response })
    }
}

/// A login response in the making. See [`TestIdp::respond`].
#[derive(Clone)]
#[must_use = "call `finish`"]
pub struct TestResponse {
    pub(super) now: Timestamp,
    pub(super) lifetime: Duration,
    pub(super) issuer: String,
    pub(super) audience: String,
    pub(super) acs_url: String,
    pub(super) request_id: Option<String>,
    pub(super) relay_state: Option<String>,
    pub(super) response_id: String,
    pub(super) assertion_id: String,
    pub(super) status: samlp::Status,
    pub(super) name_id: NameId,
    /// The format that the request's NameIDPolicy insists on.
    pub(super) asked_format: Option<String>,
    /// `None` stands for the assertion's ID.
    pub(super) session_index: Option<String>,
    pub(super) context_class: String,
    pub(super) attributes: Vec<saml::Attribute>,
    pub(super) sign: Sign,
    /// For whom to encrypt each part.
    pub(super) assertion_for: Option<Certificate>,
    pub(super) name_id_for: Option<Certificate>,
    pub(super) attributes_for: Option<Certificate>,
    pub(super) mistake: Option<Mistake>,
    pub(super) protection: Protection,
}

impl TestResponse {
    /// Names the user.
    pub fn name_id(self, name_id: NameId) -> Self {
        Self { name_id, ..self }
    }

    /// Adds an attribute.
    pub fn attribute(mut self, name: impl Into<String>, values: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.attributes.push(self.protection.shape.attribute(name.into(), values.into_iter().map(Into::into)));
        self
    }

    /// Names the session. It is random otherwise.
    pub fn session_index(self, index: impl Into<String>) -> Self {
        Self { session_index: Some(index.into()), ..self }
    }

    /// Says how the user logged in. Otherwise it is the first way that the request asks for.
    pub fn authn_context_class(self, class: impl Into<String>) -> Self {
        Self { context_class: class.into(), ..self }
    }

    /// Sets the IDs of the Response and of the assertion. They are random otherwise.
    pub fn ids(self, response: impl Into<String>, assertion: impl Into<String>) -> Self {
        Self { response_id: response.into(), assertion_id: assertion.into(), ..self }
    }

    /// Sets how long the assertion is good. It is five minutes otherwise, or the vendor's time.
    pub fn lifetime(self, lifetime: Duration) -> Self {
        Self { lifetime, ..self }
    }

    /// Reports a failure, with no assertion.
    pub fn status(self, code: &str, sub_code: Option<&str>, message: Option<&str>) -> Self {
        Self {
            status: samlp::Status { status_message: message.map(Into::into), ..samlp::Status::of(code, sub_code) },
            ..self
        }
    }

    /// Chooses what is signed.
    pub fn sign(self, sign: Sign) -> Self {
        Self { sign, ..self }
    }

    /// Encrypts the assertion for the holder of `certificate`.
    pub fn encrypt_assertion(self, certificate: &Certificate) -> Self {
        Self { assertion_for: Some(certificate.clone()), ..self }
    }

    /// Encrypts the NameID.
    pub fn encrypt_name_id(self, certificate: &Certificate) -> Self {
        Self { name_id_for: Some(certificate.clone()), ..self }
    }

    /// Encrypts each attribute.
    pub fn encrypt_attributes(self, certificate: &Certificate) -> Self {
        Self { attributes_for: Some(certificate.clone()), ..self }
    }

    /// Makes a mistake.
    pub fn mistake(self, mistake: Mistake) -> Self {
        Self { mistake: Some(mistake), ..self }
    }

    protection_setters!();

    /// Makes the response. [`form_body`](Outgoing::form_body) is what a browser would post.
    pub fn finish(self) -> Result<Outgoing, BuildError> {
        if self.sign == Sign::ArtifactResponse {
            return Err(BuildError::InvalidInput("only a login by artifact has an ArtifactResponse to sign".into()));
        }
        Ok(self.write()?.0)
    }

    /// The response, and how it was signed.
    pub(super) fn write(mut self) -> Result<(Outgoing, Protection), BuildError> {
        if self.mistake == Some(Mistake::WrongKey) {
            let (key, certificate) = key_pair(self.protection.key.key_kind(), "another test IdP")?;
            self.protection.key = AnyKey(key);
            self.protection.certificate = self.protection.certificate.and(Some(certificate));
        }
        let signs = |skipped: Sign| {
            ![skipped, Sign::ArtifactResponse].contains(&self.sign) && self.mistake != Some(Mistake::Unsigned)
        };
        let write = |response: &samlp::Response| self.protection.write(&samlp::RESPONSE, response);
        let encrypt = |mut response: samlp::Response| {
            if let Some(recipient) = self.assertion_for.as_ref().filter(|_| !response.assertion.is_empty()) {
                response.encrypted_assertion =
                    vec![self.protection.encrypt(recipient, &assertion_text(write(&response)?)?)?];
                response.assertion.clear();
            }
            Ok::<_, BuildError>(response)
        };

        let mut response = self.unsigned()?;
        if signs(Sign::Response) && !response.assertion.is_empty() {
            self.protection.signing().sign(&self.assertion_id, &mut |signature| {
                response.assertion.iter_mut().for_each(|assertion| assertion.signature = Some(signature.clone()));
                write(&response)
            })?;
        }
        let mut signing = signs(Sign::Assertion).then(|| self.protection.signing());
        if self.mistake == Some(Mistake::Tampered) {
            // Every signature is made ahead of the change, so that an SP which checks only one still notices.
            if let Some(signing) = signing.take() {
                let mut honest = encrypt(response.clone())?;
                signing.sign(&self.response_id, &mut |signature| {
                    honest.signature = Some(signature);
                    write(&honest)
                })?;
                response.signature = honest.signature;
            }
            for subject in response.assertion.iter_mut().flat_map(|assertion| &mut assertion.subject) {
                self.set_name_id(subject, &NameId::new("someone-else@example.com").to_schema())?;
            }
        }
        let delivery = Delivery {
            binding: Binding::Post,
            url: &self.acs_url,
            relay_state: self.relay_state.as_deref(),
            signing,
            ..Delivery::default()
        };
        Ok((delivery.send_written(encrypt(response)?, &write)?, self.protection))
    }
}

/// The assertion as it stands in its Response, which is how it was signed.
fn assertion_text(response: String) -> Result<String, BuildError> {
    let document = Document::parse(response, Kind::Message, &Limits::for_own_text()).ok();
    let text = document.as_ref().and_then(|document| {
        document.text().get(document.root().children().find(|child| child.is(saml::ASSERTION))?.range())
    });
    text.map(Into::into).ok_or_else(|| BuildError::InvalidInput("the edits left no assertion to encrypt".into()))
}

debug_only!(TestResponse, |it| id: it.response_id);
