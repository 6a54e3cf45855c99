//! What a test response says.

use std::time::Duration;

use super::{Mistake, TestResponse};
use crate::base::refusal::Status;
use crate::error::BuildError;
use crate::schema::{Timestamp, saml, samlp, uri};

const HOUR: Duration = Duration::from_secs(3600);

impl TestResponse {
    /// The response with its assertion, whose parts are encrypted as asked. Nothing is signed yet.
    pub(super) fn unsigned(&self) -> Result<samlp::Response, BuildError> {
        let now = match self.mistake {
            Some(Mistake::Expired) => self.now - 24 * HOUR,
            Some(Mistake::NotYetValid) => self.now + HOUR,
            _ => self.now,
        };
        let success = self.status.status_code.value == Status::SUCCESS;
        Ok(samlp::Response {
            id: self.response_id.clone(),
            in_response_to: self.request_id(),
            version: uri::VERSION.into(),
            issue_instant: now,
            destination: Some(self.acs_url.clone()),
            consent: self.protection.shape.consent.map(Into::into),
            issuer: Some(self.issuer().into()),
            status: self.status.clone(),
            assertion: if success { vec![self.assertion(now)?] } else { Vec::new() },
            ..Default::default()
        })
    }

    fn assertion(&self, now: Timestamp) -> Result<saml::Assertion, BuildError> {
        let shape = self.protection.shape;
        let audience = vec![self.unless(Mistake::WrongAudience, &self.audience, "https://other-sp.example.com")];
        let conditions = saml::Conditions {
            not_before: Some(now - shape.backdating),
            not_on_or_after: Some(now + self.lifetime),
            audience_restriction: vec![saml::AudienceRestriction { audience }],
            ..Default::default()
        };
        let statement = saml::AuthnStatement {
            authn_instant: now,
            session_index: Some(self.session()),
            subject_locality: shape
                .address
                .map(|address| saml::SubjectLocality { address: Some(address.into()), dns_name: None }.into()),
            authn_context: saml::AuthnContext {
                authn_context_class_ref: Some(self.context_class.clone()),
                ..Default::default()
            },
            ..Default::default()
        };
        Ok(saml::Assertion {
            version: uri::VERSION.into(),
            id: self.assertion_id.clone(),
            issue_instant: now,
            issuer: self.issuer(),
            subject: Some(self.subject(now)?.into()),
            conditions: Some(conditions.into()),
            authn_statement: vec![statement],
            attribute_statement: self.attribute_statement()?.into_iter().collect(),
            ..Default::default()
        })
    }

    fn subject(&self, now: Timestamp) -> Result<saml::Subject, BuildError> {
        let shape = self.protection.shape;
        let data = saml::SubjectConfirmationData {
            not_on_or_after: Some(now + shape.delivery_time.map_or(self.lifetime, |time| time.min(self.lifetime))),
            address: shape.address.map(Into::into),
            recipient: Some(self.unless(Mistake::WrongRecipient, &self.acs_url, "https://other-sp.example.com/acs")),
            in_response_to: self.request_id(),
            ..Default::default()
        };
        let bearer = saml::SubjectConfirmation {
            method: uri::BEARER.into(),
            subject_confirmation_data: Some(data.into()),
            ..Default::default()
        };
        let mut subject = saml::Subject { subject_confirmation: vec![bearer], ..Default::default() };
        self.set_name_id(&mut subject, &self.name_id.to_schema())?;
        Ok(subject)
    }

    pub(super) fn set_name_id(&self, subject: &mut saml::Subject, name_id: &saml::NameId) -> Result<(), BuildError> {
        match &self.name_id_for {
            Some(recipient) => {
                subject.encrypted_id =
                    Some(self.protection.encrypt(recipient, &self.protection.write(&saml::NAME_ID, name_id)?)?.into());
            }
            None => subject.name_id = Some(name_id.clone().into()),
        }
        Ok(())
    }

    fn attribute_statement(&self) -> Result<Option<saml::AttributeStatement>, BuildError> {
        let mut statement = saml::AttributeStatement::default();
        for attribute in &self.attributes {
            match &self.attributes_for {
                Some(recipient) => {
                    let xml = self.protection.write(&saml::ATTRIBUTE, attribute)?;
                    statement.encrypted_attribute.push(self.protection.encrypt(recipient, &xml)?);
                }
                None => statement.attribute.push(attribute.clone()),
            }
        }
        Ok((!self.attributes.is_empty()).then_some(statement))
    }

    fn issuer(&self) -> saml::NameId {
        self.protection.shape.issuer(self.unless(Mistake::WrongIssuer, &self.issuer, "https://other-idp.example.com"))
    }

    /// The SessionIndex.
    pub(super) fn session(&self) -> String {
        self.session_index.as_ref().unwrap_or(&self.assertion_id).clone()
    }

    fn request_id(&self) -> Option<String> {
        (self.mistake == Some(Mistake::WrongRequest))
            .then(|| "_another-request".into())
            .or_else(|| self.request_id.clone())
    }

    fn unless(&self, mistake: Mistake, right: &str, wrong: &str) -> String {
        if self.mistake == Some(mistake) { wrong } else { right }.to_owned()
    }
}
