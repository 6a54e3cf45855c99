//! What every protocol message says about itself (Core §3.2).

use super::near_miss::exact;
use super::{Context, Finding, Outcome, require};
use crate::base::refusal::{Code, Refusal, Status};
use crate::base::text::quoted;
use crate::schema::{Timestamp, saml, samlp, uri};
use crate::xml;

/// The common part of a message. Unless it is `signed`, it can only cause a refusal.
pub(crate) struct Header {
    pub(crate) id: String,
    pub(crate) issuer: Option<Box<saml::NameId>>,
    pub(crate) issue_instant: Timestamp,
    pub(crate) destination: Option<String>,
    pub(crate) in_response_to: Option<String>,
    pub(crate) signed: bool,
}

pub(crate) fn require_version(version: &str) -> Result<(), Refusal> {
    if version == uri::VERSION {
        return Ok(());
    }
    Err(Refusal::new(Code::VersionUnsupported, quoted(uri::VERSION), quoted(version)))
}

impl samlp::Status {
    pub(crate) fn of(code: &str, sub_code: Option<&str>) -> Self {
        let status_code = sub_code.map(|value| samlp::StatusCode { value: value.into(), status_code: None }.into());
        Self { status_code: samlp::StatusCode { value: code.into(), status_code }, ..Self::default() }
    }

    pub(crate) fn into_public(self, signed: bool) -> Status {
        let samlp::StatusCode { value: code, status_code: sub_code } = self.status_code;
        Status { code, sub_code: sub_code.map(|sub_code| sub_code.value), message: self.status_message, signed }
    }
}

impl Context<'_> {
    /// Some IdPs indent the Issuer's text, and some give it a wrong Format. Neither changes who it is.
    pub(super) fn is_issuer(&self, issuer: Option<&saml::NameId>) -> Outcome {
        let issuer = issuer.map(|issuer| xml::trim(&issuer.value));
        exact("idp.entityId", self.parties.idp.entity_id(), issuer.filter(|issuer| !issuer.is_empty()))
    }

    /// The refusal for a Response that reports a failure. It counts as the IdP's answer only if it was sent here, for
    /// this request (Core §3.2.2).
    pub(crate) fn error_response(
        &self,
        header: &Header,
        asked: Option<&super::login::Asked>,
        status: Status,
    ) -> Refusal {
        let answered = header.in_response_to.as_deref();
        let checks = [
            (Code::IssuerMismatch, header.issuer.as_deref().map_or(Ok(()), |issuer| self.is_issuer(Some(issuer)))),
            (Code::DestinationMissing, self.has_destination(header)),
            (
                Code::DestinationMismatch,
                header.was_sent_to("sp.assertionConsumerService.url", Some(&self.parties.settings().acs_url)),
            ),
            (Code::InResponseToMismatch, asked.map_or(Ok(()), |asked| answers(&asked.id, answered))),
            (Code::InResponseToUnexpected, require(asked.is_some() || answered.is_none(), "no InResponseTo", "one")),
        ];
        let misdirected = checks.into_iter().find_map(|(code, outcome)| super::verdict(code, outcome).1.err());
        misdirected.unwrap_or_else(|| {
            Refusal::not_success(Status { signed: status.signed && asked.is_some() == answered.is_some(), ..status })
        })
    }

    pub(super) fn has_destination(&self, header: &Header) -> Outcome {
        match header.destination.as_deref() {
            _ if self.parties.security().relax_destination_validation => Ok(()),
            Some(destination) => require(!destination.is_empty(), "a Destination", "an empty one"),
            None => require(!header.signed, "a Destination", "none"),
        }
    }
}

impl Header {
    /// Holds unless the message was sent to another URL than `url`, the value of the setting `key`.
    pub(super) fn was_sent_to(&self, key: &str, url: Option<&str>) -> Outcome {
        match (self.destination.as_deref(), url) {
            (None | Some(""), _) => Ok(()),
            (destination, Some(url)) => exact(key, url, destination),
            (Some(destination), None) => {
                Err(Finding::new(format!("the URL in {key}, which is not set"), quoted(destination))
                    .hint(format!("Set {key} to the public URL at which the SP takes this message.")))
            }
        }
    }
}

/// Holds unless `in_response_to` names another request than `request_id`.
pub(super) fn answers(request_id: &str, in_response_to: Option<&str>) -> Outcome {
    match in_response_to {
        Some(other) if other != request_id => {
            Err(Finding::new(format!("InResponseTo {}", quoted(request_id)), quoted(other)))
        }
        _ => Ok(()),
    }
}
