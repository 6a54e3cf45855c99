//! The LogoutRequest that the SP sends (Core §3.7.1, Profiles §4.4.4.1).

use super::PendingLogout;
use crate::base::debug::debug_only;
use crate::base::text::quoted;
use crate::binding::Outgoing;
use crate::enc::Encryption;
use crate::error::BuildError;
use crate::identity::{Identity, NameId, Xml};
use crate::protocol::options::{Options, request_setters};
use crate::protocol::provider::{Parties, ServiceProvider};
use crate::protocol::soap_request::SoapRequest;
use crate::schema::{saml, samlp, uri};
use crate::xml::Writer;

impl ServiceProvider {
    /// Begins to log `user` out at the IdP, and through it at other applications.
    ///
    /// End the local session before sending the browser on: it may never come back.
    ///
    /// ```no_run
    /// # fn out(sp: samlproof::ServiceProvider, user: samlproof::Identity) -> Result<(), samlproof::BuildError> {
    /// // Keep `pending` with the browser, for `process_logout`.
    /// let (request, pending) = sp.logout(&user).return_to("/goodbye").start()?;
    /// let to_the_idp = request.into_response();
    /// # Ok(()) }
    /// ```
    pub fn logout(&self, user: &Identity) -> LogoutBuilder<'_> {
        LogoutBuilder {
            sp: self,
            options: Options::default(),
            idp: Some(user.idp().to_owned()),
            name_id: user.name_id().cloned(),
            session_indexes: user.session_indexes().map(Into::into).collect(),
        }
    }

    /// [`logout`](Self::logout), for an application that kept the NameID and not the [`Identity`].
    ///
    /// The IdP wants the format and qualifiers that it sent, and usually the session index.
    pub fn logout_name_id(&self, name_id: NameId) -> LogoutBuilder<'_> {
        LogoutBuilder {
            sp: self,
            options: Options::default(),
            idp: None,
            name_id: Some(name_id),
            session_indexes: Vec::new(),
        }
    }
}

/// The options of one logout. See [`ServiceProvider::logout`].
#[must_use = "call `start`"]
pub struct LogoutBuilder<'a> {
    sp: &'a ServiceProvider,
    options: Options,
    /// The key of the IdP that the user came from, where it is known.
    idp: Option<String>,
    name_id: Option<NameId>,
    session_indexes: Vec<String>,
}

impl LogoutBuilder<'_> {
    request_setters!();

    /// Adds a session to end.
    pub fn session_index(mut self, index: impl Into<String>) -> Self {
        self.session_indexes.push(index.into());
        self
    }

    /// Makes the request: what to send the browser, and what to keep until it comes back.
    pub fn start(self) -> Result<(Outgoing, PendingLogout), BuildError> {
        let parties = self.parties()?;
        let endpoint = super::endpoint(&parties)?;
        let (request, pending) = self.request(&parties, &endpoint.url)?;
        let delivery = parties.delivery(endpoint, parties.security().logout_request_signed, "logoutRequestSigned")?;
        Ok((self.options.send_request(&parties, delivery, request)?, pending))
    }

    /// Makes the request for the IdP's SOAP endpoint. Its answer is [`Encoded::Soap`](crate::Encoded::Soap).
    ///
    /// RelayState, parameters and compression do not apply.
    pub fn start_soap(self) -> Result<(SoapRequest, PendingLogout), BuildError> {
        let parties = self.parties()?;
        let url = parties.idp.fields.slo_soap_url.as_ref();
        let url = url.ok_or_else(|| BuildError::NotConfigured("idp.singleLogoutService.soapUrl".into()))?;
        let (request, pending) = self.request(&parties, url)?;
        let signing = parties.signing(parties.security().logout_request_signed, "logoutRequestSigned")?;
        Ok((SoapRequest::new(&parties, url, signing, request)?, pending))
    }

    fn parties(&self) -> Result<Parties, BuildError> {
        let parties = self.sp.sender()?;
        if let Some(idp) = self.idp.as_ref().filter(|idp| *idp != parties.idp.key()) {
            let why = format!("the user logged in at {}, not at {}", quoted(idp), quoted(parties.idp.key()));
            return Err(BuildError::InvalidInput(why));
        }
        Ok(parties)
    }

    fn request(&self, parties: &Parties, url: &str) -> Result<(samlp::LogoutRequest, PendingLogout), BuildError> {
        let name_id = self
            .name_id
            .as_ref()
            .ok_or_else(|| BuildError::InvalidInput("single logout needs the user's NameID".into()))?;
        let pending = PendingLogout::new(self.options.sent(parties)?, self.sp.new_id()?);

        let mut request = samlp::LogoutRequest {
            id: pending.id.clone(),
            version: uri::VERSION.into(),
            issue_instant: self.sp.now().whole_seconds(),
            destination: Some(url.into()),
            issuer: parties.issuer(),
            extensions: Xml::to_extensions(&self.options.extensions)?,
            session_index: self.session_indexes.clone(),
            ..Default::default()
        };
        if parties.security().name_id_encrypted {
            request.encrypted_id = Some(encrypted(name_id, parties)?.into())
        } else {
            request.name_id = Some(name_id.to_schema().into())
        }
        Ok((request, pending))
    }
}

fn encrypted(name_id: &NameId, parties: &Parties) -> Result<saml::EncryptedElement, BuildError> {
    let recipient = parties.idp.fields.encryption.as_ref().ok_or_else(|| {
        BuildError::NotConfigured("idp.x509cert: security.nameIdEncrypted needs an RSA certificate of the IdP".into())
    })?;
    let encryption = Encryption { cipher: parties.security().name_id_cipher, ..Encryption::most_compatible(recipient) };
    encryption.encrypt(&Writer::document(&saml::NAME_ID, &name_id.to_schema(), &[])?)
}

debug_only!(LogoutBuilder<'_>);
