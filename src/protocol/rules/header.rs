//! The checks of what every protocol message says about itself (Core §3.2).

use super::login::Login;
use super::logout::Logout;
use super::near_miss::exact;
use super::{Claims, Context, Finding, Outcome, require};
use crate::base::refusal::{Code, Refusal, Status};
use crate::base::text::quoted;
use crate::schema::{Timestamp, saml, samlp, uri};
use crate::store::ReplayEntry;
use crate::xml;

/// The common part of a message. Unless it is `signed`, it can only cause a refusal.
pub(crate) struct Header {
    pub(crate) id: String,
    pub(crate) issuer: Option<Box<saml::NameId>>,
    pub(crate) issue_instant: Timestamp,
    pub(crate) destination: Option<String>,
    pub(crate) in_response_to: Option<String>,
    pub(crate) signed: bool,
    /// Whether it came over the back channel, where Destination is optional (Core §3.2.1).
    pub(crate) over_soap: bool,
}

impl Claims for &Header {
    fn parts(&self) -> (&Header, Option<&Login>, Option<&Logout>) {
        (self, None, None)
    }

    fn replay_entry(&self, _: &Context<'_>) -> Option<ReplayEntry> {
        None
    }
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

/// Some IdPs indent the Issuer's text, and some give it a wrong Format. Neither changes who it is.
pub(super) fn is_idp(cx: &Context<'_>, issuer: Option<&saml::NameId>) -> Outcome {
    let issuer = issuer.map(|issuer| xml::trim(&issuer.value)).filter(|issuer| !issuer.is_empty());
    exact("idp.entityId", cx.parties.idp.entity_id(), issuer)
}

/// A Response may leave its Issuer to the assertion, and an empty one says nothing.
pub(super) fn issuer(cx: &Context<'_>, header: &Header) -> Outcome {
    let issuer = header.issuer.as_deref();
    let is_left_out = cx.is_login() && issuer.is_none_or(|issuer| xml::trim(&issuer.value).is_empty());
    if is_left_out { Ok(()) } else { is_idp(cx, issuer) }
}

pub(super) fn has_destination(_: &Context<'_>, header: &Header) -> Outcome {
    match header.destination.as_deref() {
        _ if header.over_soap => Ok(()),
        Some(destination) => require(!destination.is_empty(), "a Destination", "an empty one"),
        None => require(!header.signed, "a Destination", "none"),
    }
}

/// A LogoutResponse may also come to the response URL. Not every IdP heeds that, so the usual one stays good.
pub(super) fn destination(cx: &Context<'_>, header: &Header) -> Outcome {
    let Some(destination) = header.destination.as_deref().filter(|url| !url.is_empty()) else { return Ok(()) };
    let is = |key: &str, url: Option<&str>| match url {
        Some(url) => exact(key, url, Some(destination)),
        None => Err(Finding::new(format!("the URL in {key}, which is not set"), quoted(destination))
            .hint(format!("Set {key} to the public URL at which the SP takes this message."))),
    };
    let settings = cx.parties.settings();
    let usual = || is("sp.singleLogoutService.url", settings.slo_url());
    match settings.slo_response_url().filter(|_| header.in_response_to.is_some()) {
        _ if cx.is_login() => {
            is("sp.assertionConsumerService.url", Some(settings.acs_url_like(Some(destination), header.over_soap)))
        }
        // An answer comes back on our own connection, to no URL. Its InResponseTo says whom it is for.
        _ if header.over_soap && cx.asked.is_some() => Ok(()),
        _ if header.over_soap => is("sp.singleLogoutService.soapUrl", settings.slo_soap_url()),
        Some(url) => usual().or_else(|_| is("sp.singleLogoutService.responseUrl", Some(url))),
        None => usual(),
    }
}

/// Holds if `in_response_to` names no request, or the one that is pending.
pub(super) fn answers(cx: &Context<'_>, in_response_to: Option<&str>) -> Outcome {
    match (in_response_to, cx.asked) {
        (Some(other), Some(asked)) if other != asked.id => {
            Err(Finding::new(format!("InResponseTo {}", quoted(&asked.id)), quoted(other)))
        }
        (Some(other), None) => Err(Finding::new("no InResponseTo, since no login is pending", quoted(other))),
        _ => Ok(()),
    }
}

pub(super) fn in_response_to(cx: &Context<'_>, header: &Header) -> Outcome {
    answers(cx, header.in_response_to.as_deref())
}
