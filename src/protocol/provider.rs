//! The service provider: settings, the IdP at hand, and the clock.

use std::sync::Arc;
use std::time::SystemTime;

use crate::base::debug::debug_only;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::base::url;
use crate::binding::{Delivery, Endpoint};
use crate::crypto::{self, CryptoError};
use crate::dsig::Signing;
use crate::enc::Decryption;
use crate::error::BuildError;
use crate::metadata;
use crate::schema::{Timestamp, saml};
use crate::settings::{Idp, Security, Settings};

/// A SAML service provider. It is immutable, `Send`, `Sync` and cheap to clone, and does no I/O.
///
/// Start with [`login`](Self::login) and [`finish_login`](Self::finish_login).
///
/// ```no_run
/// use samlproof::{ServiceProvider, Settings};
///
/// let sp = ServiceProvider::new(Settings::from_file("settings.toml")?);
/// let for_the_idp = sp.metadata()?;
/// let (request, pending) = sp.login().start()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct ServiceProvider {
    settings: Arc<Settings>,
    idp: Option<Idp>,
    clock: Arc<dyn Fn() -> SystemTime + Send + Sync>,
    ids: Arc<dyn Fn() -> Result<String, CryptoError> + Send + Sync>,
}

impl ServiceProvider {
    /// A service provider on the system's clock. It logs the settings' warnings through `tracing`.
    pub fn new(settings: Settings) -> Self {
        for warning in settings.warnings() {
            tracing::warn!("SAML settings: {warning}");
        }
        let idp = settings.idp().cloned();
        Self { settings: settings.into(), idp, clock: Arc::new(SystemTime::now), ids: Arc::new(crypto::unique_id) }
    }

    /// The same service provider, facing another IdP. This is cheap enough for every request.
    #[must_use]
    pub fn with_idp(&self, idp: Idp) -> Self {
        Self { idp: Some(idp), ..self.clone() }
    }

    /// The same service provider, on another clock.
    #[must_use]
    pub fn with_clock(&self, clock: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        Self { clock: Arc::new(clock), ..self.clone() }
    }

    /// The same service provider, with message IDs from `ids`, for snapshots in tests.
    #[cfg(feature = "test-idp")]
    #[must_use]
    pub fn with_ids(&self, ids: impl Fn() -> String + Send + Sync + 'static) -> Self {
        Self { ids: Arc::new(move || Ok(ids())), ..self.clone() }
    }

    /// Its settings.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The IdP that it faces, as of now.
    pub fn idp(&self) -> Option<Idp> {
        self.idp.as_ref().map(Idp::current)
    }

    /// Its metadata, to give to an IdP.
    pub fn metadata(&self) -> Result<String, BuildError> {
        self.settings.metadata_at(self.now(), &self.new_id()?)
    }

    pub(crate) fn now(&self) -> Timestamp {
        (self.clock)().into()
    }

    pub(crate) fn new_id(&self) -> Result<String, BuildError> {
        Ok((self.ids)()?)
    }

    /// `address` as it may be followed, if it is a local path or on an allowed origin.
    pub(crate) fn return_address(&self, address: &str) -> Result<String, BuildError> {
        url::return_address(address, self.settings.return_origins()).ok_or_else(|| {
            let address = quoted(address);
            BuildError::InvalidInput(format!(
                "the return address {address} is no local path, and not on sp.allowedReturnOrigins"
            ))
        })
    }

    /// The two parties, to send a message.
    pub(crate) fn sender(&self) -> Result<Parties, BuildError> {
        let none = || BuildError::NotConfigured("idp: there is no IdP to send this to".into());
        let parties = self.parties().ok_or_else(none)?;
        parties.unexpired().map_err(|refusal| BuildError::NotConfigured(format!("idp: {refusal}")))
    }

    /// The two parties, to receive a message.
    pub(crate) fn receiver(&self) -> Result<Parties, Refusal> {
        let parties = self.parties().ok_or_else(|| {
            Refusal::new(Code::IdpUnknown, "an IdP in the settings", "none")
                .with_hint("Set idp, or choose one with ServiceProvider::with_idp.")
        })?;
        parties.unexpired()
    }

    fn parties(&self) -> Option<Parties> {
        Some(Parties { idp: self.settings.guards().restrict(self.idp()?), sp: self.clone() })
    }
}

debug_only!(ServiceProvider, |it| entity_id: it.settings.entity_id(), idp: it.idp.as_ref().map(Idp::key));

/// The SP and the one IdP of an exchange. Both stay fixed for all its steps.
#[derive(Clone)]
pub(crate) struct Parties {
    pub(crate) sp: ServiceProvider,
    pub(crate) idp: Idp,
}

impl Parties {
    fn unexpired(self) -> Result<Self, Refusal> {
        match self.idp.fields.valid_until {
            None => Ok(self),
            end => metadata::unexpired(end, self.sp.now()).map(|()| self),
        }
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.sp.settings
    }

    pub(crate) fn security(&self) -> &Security {
        self.idp.fields.security.as_ref().unwrap_or(self.settings().security())
    }

    pub(crate) fn decryption(&self) -> Decryption<'_> {
        self.settings().decryption(self.security(), &self.idp.fields.legacy)
    }

    /// The Issuer of what we send.
    pub(crate) fn issuer(&self) -> Option<Box<saml::NameId>> {
        Some(saml::NameId { value: self.settings().entity_id().to_owned(), ..Default::default() }.into())
    }

    /// How to send to `endpoint`. [`signing`](Self::signing) explains the rest.
    pub(crate) fn delivery<'a>(
        &'a self,
        endpoint: &'a Endpoint,
        signed: Option<bool>,
        key: &str,
    ) -> Result<Delivery<'a>, BuildError> {
        self.settings().guards().allow_sending_to(&endpoint.url)?;
        let signing = self.signing(signed, key)?;
        let lower_case = self.security().lowercase_urlencoding;
        Ok(Delivery { binding: endpoint.binding, url: &endpoint.url, signing, lower_case, ..Delivery::default() })
    }

    /// How to sign, if at all. `signed` is the setting `key`; unset, it signs if the SP can.
    pub(crate) fn signing(&self, signed: Option<bool>, key: &str) -> Result<Option<Signing<'_>>, BuildError> {
        let signing = self.settings().signing(self.security()).filter(|_| signed != Some(false));
        if signed == Some(true) && signing.is_none() {
            return Err(BuildError::NotConfigured(format!("sp.privateKey: security.{key} needs a key that can sign")));
        }
        Ok(signing)
    }
}
