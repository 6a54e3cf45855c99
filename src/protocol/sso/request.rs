//! The AuthnRequest (Core §3.4.1, Profiles §4.1.4.1).

use super::pending::PendingLogin;
use crate::base::debug::debug_only;
use crate::binding::Outgoing;
use crate::error::BuildError;
use crate::identity::{NameId, Xml};
use crate::protocol::options::{Options, request_setters};
use crate::protocol::provider::{Parties, ServiceProvider};
use crate::protocol::rules::login::Asked;
use crate::schema::{saml, samlp, uri};
use crate::settings::{Comparison, RequestedAuthnContext};

impl ServiceProvider {
    /// Begins a login. Set any options, then call [`start`](LoginBuilder::start).
    ///
    /// ```no_run
    /// # fn begin(sp: &samlproof::ServiceProvider) -> Result<(), samlproof::BuildError> {
    /// let (request, pending) = sp.login().return_to("/billing").force_authn().start()?;
    /// // Keep `pending` for this browser, and send it `reply`: a redirect, or a form that posts itself.
    /// let reply = request.into_response();
    /// # Ok(()) }
    /// ```
    pub fn login(&self) -> LoginBuilder<'_> {
        LoginBuilder {
            sp: self,
            options: Options::default(),
            force_authn: false,
            asks_to_reauthenticate: false,
            passive: false,
            name_id_policy: true,
            subject: None,
            authn_context: None,
            acs: None,
            attribute_service: None,
        }
    }
}

/// The options of one login. See [`ServiceProvider::login`].
#[must_use = "call `start`"]
pub struct LoginBuilder<'a> {
    sp: &'a ServiceProvider,
    options: Options,
    force_authn: bool,
    asks_to_reauthenticate: bool,
    passive: bool,
    name_id_policy: bool,
    subject: Option<NameId>,
    authn_context: Option<RequestedAuthnContext>,
    acs: Option<u16>,
    attribute_service: Option<u16>,
}

impl LoginBuilder<'_> {
    request_setters!();

    /// Makes the user log in again although the IdP knows them. An older login is then refused.
    pub fn force_authn(self) -> Self {
        Self { force_authn: true, ..self }
    }

    /// Sends `ForceAuthn`, and still takes the answer of an IdP that ignores it. Its users could otherwise not log in.
    #[cfg(feature = "web")]
    pub(crate) fn ask_to_reauthenticate(self) -> Self {
        Self { asks_to_reauthenticate: true, ..self }
    }

    /// Forbids the IdP to show anything. Without a session there, the answer is a refusal whose
    /// [status](crate::Refusal::status) has the sub-code `NoPassive`.
    pub fn passive(self) -> Self {
        Self { passive: true, ..self }
    }

    /// Leaves `NameIDPolicy` out, so that the IdP picks the format.
    pub fn without_name_id_policy(self) -> Self {
        Self { name_id_policy: false, ..self }
    }

    /// Asks for this very user. An answer with another NameID is refused.
    ///
    /// To only fill in the IdP's form, use its `login_hint` [parameter](Self::parameter).
    pub fn subject(self, subject: NameId) -> Self {
        Self { subject: Some(subject), ..self }
    }

    /// Asks for a way of logging in, in place of the settings' one. Another way is refused.
    pub fn authn_context(self, context: RequestedAuthnContext) -> Self {
        Self { authn_context: Some(context), ..self }
    }

    /// Has the IdP answer at the assertion consumer service with this index, in place of the main one.
    pub fn acs(self, index: u16) -> Self {
        Self { acs: Some(index), ..self }
    }

    /// Asks for the attributes of the attribute consuming service with this index, in place of the main one.
    pub fn attribute_service(self, index: u16) -> Self {
        Self { attribute_service: Some(index), ..self }
    }

    /// Makes the request: what to send the browser, and what to keep until it comes back.
    pub fn start(self) -> Result<(Outgoing, PendingLogin), BuildError> {
        let parties = self.sp.sender()?;
        let endpoint = parties.idp.fields.sso.as_ref();
        let endpoint = endpoint.ok_or_else(|| BuildError::NotConfigured("idp.singleSignOnService.url".into()))?;
        let sent = self.options.sent(&parties)?;
        let settings = parties.settings();
        let now = self.sp.now().whole_seconds();
        let acs = settings.acs().find(|acs| self.acs.is_none_or(|index| index == acs.index));
        let acs = acs.ok_or_else(|| BuildError::InvalidInput("no assertion consumer service has that index".into()))?;
        // The index excludes the other two (Core §3.4.1).
        let by_url = !settings.sends_acs_index();
        let own = Xml::to_extensions(&self.options.extensions)?.into_iter().flat_map(|own| own.any);
        let extensions: Vec<_> = settings.request_extensions().chain(own).collect();

        let mut asked = Asked::by_settings(&parties, self.sp.new_id()?);
        asked.fresh_since = self.force_authn.then_some(now);
        asked.subject = self.subject;
        if let Some(context) = self.authn_context {
            asked.authn_context = Some(context).filter(|context| !context.classes.is_empty());
        }

        let subject =
            |name_id: &NameId| saml::Subject { name_id: Some(name_id.to_schema().into()), ..Default::default() };
        let request = samlp::AuthnRequest {
            id: asked.id.clone(),
            version: uri::VERSION.into(),
            issue_instant: now,
            destination: Some(endpoint.url.clone()),
            force_authn: (self.force_authn || self.asks_to_reauthenticate).then_some(true),
            is_passive: self.passive.then_some(true),
            protocol_binding: by_url.then(|| acs.binding.uri().into()),
            assertion_consumer_service_url: by_url.then(|| acs.url.clone()),
            assertion_consumer_service_index: (!by_url).then_some(acs.index),
            attribute_consuming_service_index: settings.attribute_service_index(self.attribute_service)?,
            issuer: parties.issuer(),
            extensions: (!extensions.is_empty()).then(|| samlp::Extensions { any: extensions }.into()),
            subject: asked.subject.as_ref().map(|name_id| subject(name_id).into()),
            name_id_policy: self.name_id_policy.then(|| name_id_policy(&parties).into()),
            requested_authn_context: asked.authn_context.as_ref().map(|context| requested(context).into()),
            ..Default::default()
        };
        // Left unset, the request is signed only for an IdP that asks, and only if the SP can.
        let signed =
            parties.security().authn_requests_signed.or((!parties.idp.fields.wants_signed_requests).then_some(false));
        let delivery = parties.delivery(endpoint, signed, "authnRequestsSigned")?;
        Ok((self.options.send_request(&parties, delivery, request)?, PendingLogin::new(sent, asked)))
    }
}

fn name_id_policy(parties: &Parties) -> samlp::NameIdPolicy {
    let encrypted = parties.security().want_name_id_encrypted.then(|| uri::ENCRYPTED_FORMAT.into());
    let format = encrypted.or_else(|| parties.settings().name_id_format().map(Into::into));
    // Erratum E14 forbids AllowCreate with transient names.
    let allow_create = (format.as_deref() != Some(NameId::TRANSIENT)).then_some(true);
    samlp::NameIdPolicy { format, allow_create, sp_name_qualifier: None }
}

fn requested(context: &RequestedAuthnContext) -> samlp::RequestedAuthnContext {
    let comparison = Some(match context.comparison {
        Comparison::Exact => samlp::AuthnContextComparison::Exact,
        Comparison::Minimum => samlp::AuthnContextComparison::Minimum,
        Comparison::Maximum => samlp::AuthnContextComparison::Maximum,
        Comparison::Better => samlp::AuthnContextComparison::Better,
    });
    samlp::RequestedAuthnContext { comparison, authn_context_class_ref: context.classes.clone(), ..Default::default() }
}

debug_only!(LoginBuilder<'_>);
