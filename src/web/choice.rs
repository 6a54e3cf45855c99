//! Which IdP a request concerns. Every route asks here, and nowhere else.

use http::request::Parts;

use super::failure::Cause;
use super::http::reply;
use super::http::request::Fields;
use super::routes::with_parameters;
use super::{BoxFuture, Reply, Saml, SamlBuilder, Sessions};
use crate::base::refusal::{Code, Refusal};
use crate::base::text::{Untrusted, quoted, quoted_list};
use crate::base::url;
use crate::identity::Identity;
use crate::protocol::provider::ServiceProvider;
use crate::protocol::slo::LogoutRequest;
use crate::protocol::sso::Response;
use crate::protocol::state::{Unvalidated, Verified};
use crate::settings::{Idp, SettingsError};
use crate::tenants::{AsyncIdpResolver, lookup_failed};

/// Marks the way back from the discovery service, so that a user who picked nothing is not sent round again.
pub(crate) const DISCOVERED: &str = "discovered";

/// Servers commonly refuse a request line past 8 KiB.
const MAX_URL_BYTES: usize = 8000;

type Chooser = Box<dyn Fn(&Parts) -> BoxFuture<'static, Option<String>> + Send + Sync>;

#[derive(Default)]
pub(super) struct Choice {
    resolver: Option<Box<dyn AsyncIdpResolver>>,
    chooser: Option<Chooser>,
    discovery: Option<String>,
}

impl SamlBuilder {
    /// Serves the IdPs of `resolver` at the one ACS, beside that of the settings if there is one.
    ///
    /// The login route then takes `?idp=KEY` or `?entityID=ID`. Each page must check that
    /// [`user.idp()`](crate::Identity::idp) is the tenant whose data it shows.
    ///
    /// The sessions of an IdP that is removed are refused, because each use of a session asks the resolver for its IdP. So a resolver
    /// that reads a database should keep its answers in memory.
    ///
    /// ```no_run
    /// # fn build(sp: samlproof::ServiceProvider, tenants: samlproof::tenants::Registry) {
    /// samlproof::web::Saml::builder(sp).idps(tenants).discovery_service("/choose");
    /// # }
    /// ```
    pub fn idps(mut self, resolver: impl AsyncIdpResolver + 'static) -> Self {
        self.choice.resolver = Some(Box::new(resolver));
        self
    }

    /// Asks `callback` for the key of the IdP at which a login is to start. With `None`, the query decides.
    ///
    /// ```no_run
    /// # fn build(saml: samlproof::web::SamlBuilder) {
    /// saml.choose_idp(|request| {
    ///     let tenant = request.headers.get("x-tenant").and_then(|value| value.to_str().ok()).map(String::from);
    ///     async move { tenant }
    /// });
    /// # }
    /// ```
    pub fn choose_idp<F>(mut self, callback: impl Fn(&Parts) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Option<String>> + Send + 'static,
    {
        self.choice.chooser = Some(Box::new(move |request| Box::pin(callback(request))));
        self
    }

    /// Where the login route sends a user whose IdP is not chosen yet, by the IdP Discovery Protocol.
    ///
    /// It is a federation's service, or a path of the application's own. Either sends the user on to the URL in the
    /// parameter `return`, with `&entityID=ID` or `&idp=KEY` added. A federation's service wants the login route's
    /// URL in the SP's metadata: set `sp.discoveryResponseUrl`.
    pub fn discovery_service(mut self, url: impl Into<String>) -> Self {
        self.choice.discovery = Some(url.into());
        self
    }
}

impl Choice {
    pub(super) fn has_many_idps(&self) -> bool {
        self.resolver.is_some()
    }

    pub(super) fn check(&self) -> Result<(), SettingsError> {
        let used = [("choose_idp", self.chooser.is_some()), ("discovery_service", self.discovery.is_some())];
        if let Some((key, _)) = used.into_iter().find(|(_, is_used)| *is_used && self.resolver.is_none()) {
            return Err(SettingsError::single(key, "has nothing to choose from; give a resolver to `idps`"));
        }
        let is_valid = |url: &str| {
            !url.contains('#') && (url::Origin::of(url).is_some() || url::return_address(url, &[]).is_some())
        };
        match self.discovery.as_deref().filter(|url| !is_valid(url)) {
            Some(url) => {
                let why = format!("{} must be an http or https URL or a local path, with no fragment", quoted(url));
                Err(SettingsError::single("discovery_service", why))
            }
            None => Ok(()),
        }
    }
}

impl Saml {
    /// The SP, facing the IdP at which a new login is to start. `None` if that is still open.
    pub(super) async fn provider_for_login(&self, request: &Parts) -> Result<Option<ServiceProvider>, Cause> {
        let sp = &self.0.sp;
        let Choice { resolver, chooser, discovery } = &self.0.choice;
        if resolver.is_none() {
            return Ok(Some(sp.clone()));
        }
        let chosen = match chooser {
            Some(callback) => callback(request).await,
            None => None,
        };
        if let Some(key) = chosen.or_else(|| Fields::of_query(request).get("idp")) {
            return self.provider_for_idp_key(&key).await.map(Some);
        }
        let Some(entity_id) = Fields::of_query(request).get("entityID") else {
            return Ok((discovery.is_none() && sp.idp().is_some()).then(|| sp.clone()));
        };
        let idps = self.idps_with_entity_id(Some(Untrusted(&entity_id))).await?;
        let code = match idps.as_slice() {
            [only] => return Ok(Some(sp.with_idp(only.clone()))),
            [] => Code::IdpUnknown,
            _ => Code::IdpAmbiguous,
        };
        let expected = format!("one IdP with the entity ID {}", quoted(&entity_id));
        let refusal = Refusal::new(code, expected, quoted_list(idps.iter().map(Idp::key)));
        Err(refusal
            .with_hint("The login must name a known IdP. Where several share an entity ID, use ?idp=KEY.")
            .into())
    }

    /// Asks the discovery service, which sends the user back to the login route (IdP Discovery Protocol §2.4.1).
    pub(super) fn discover(&self, request: &Parts) -> Result<Reply, Cause> {
        let service =
            self.0.choice.discovery.as_deref().filter(|_| Fields::of_query(request).get(DISCOVERED).is_none());
        let service = url::ascii(service.ok_or_else(no_idp_chosen)?);
        let asking = |return_to: &str| {
            let back = self.0.paths.login_url([(DISCOVERED, "1"), ("return_to", return_to)]);
            with_parameters(&service, [("entityID", self.0.sp.settings().entity_id()), ("return", &back)])
        };
        // The return address is encoded twice here, and can grow fivefold. Then it is lost, and the login is not.
        let url = Some(asking(&self.return_to(request)?)).filter(|url| url.len() <= MAX_URL_BYTES);
        Ok(reply::redirect(&url.unwrap_or_else(|| asking(&self.0.paths.home))))
    }

    /// The SP, facing the IdP at which `user` logged in. `None` if that has been removed, or another has its key.
    pub(super) async fn provider_for_user(&self, user: &Identity) -> Result<Option<ServiceProvider>, Cause> {
        let sp = match self.provider_for_idp_key(user.idp()).await {
            Err(Cause::Refused(gone)) if gone.code() == Code::IdpUnknown => return Ok(None),
            found => found?,
        };
        Ok(sp.idp().is_some_and(|idp| idp.key() == user.idp() && idp.entity_id() == user.issuer()).then_some(sp))
    }

    /// The SP, facing the IdP that a pending request or a session names by its key.
    ///
    /// The core refuses to go on with an IdP of another key. No tenant can displace the IdP of the settings.
    pub(super) async fn provider_for_idp_key(&self, key: &str) -> Result<ServiceProvider, Cause> {
        let sp = &self.0.sp;
        match &self.0.choice.resolver {
            Some(resolver) if sp.idp().is_none_or(|own| own.key() != key) => {
                Ok(sp.resolve_async(&**resolver, key).await?)
            }
            _ => Ok(sp.clone()),
        }
    }

    pub(super) async fn verify_unsolicited(
        &self,
        response: Unvalidated<Response>,
    ) -> Result<Verified<Response>, Cause> {
        if self.0.choice.resolver.is_none() {
            return Ok(response.verify_unsolicited(&self.0.sp)?);
        }
        let idps = self.idps_with_entity_id(response.claimed_issuer()).await?;
        Ok(response.verify_unsolicited_among(&self.0.sp, &idps)?)
    }

    /// Where several tenants trust the key that signed `logout`, it is for the tenant of this browser's session.
    pub(super) async fn verify_logout(
        &self,
        request: &Parts,
        logout: Unvalidated<LogoutRequest>,
        sessions: &impl Sessions,
    ) -> Result<Verified<LogoutRequest>, Cause> {
        if self.0.choice.resolver.is_none() {
            return Ok(logout.verify(&self.0.sp)?);
        }
        let idps = self.idps_with_entity_id(logout.claimed_issuer()).await?;
        let spare = (idps.len() > 1).then(|| logout.again()).transpose()?;
        let (ambiguous, spare) = match (logout.verify_among(&self.0.sp, &idps), spare) {
            (Err(refusal), Some(spare)) if refusal.code() == Code::IdpAmbiguous => (refusal, spare),
            (outcome, _) => return Ok(outcome?),
        };
        let session = sessions.load(request).await.map_err(Cause::Sessions)?;
        let own = session.and_then(|session| idps.into_iter().find(|idp| idp.key() == session.identity().idp()));
        Ok(spare.verify(&self.0.sp.with_idp(own.ok_or(ambiguous)?))?)
    }

    async fn idps_with_entity_id(&self, entity_id: Option<Untrusted<'_>>) -> Result<Vec<Idp>, Refusal> {
        let Some((resolver, Untrusted(entity_id))) = self.0.choice.resolver.as_ref().zip(entity_id) else {
            return Ok(Vec::new());
        };
        let mut idps = resolver.by_entity_id_async(entity_id).await.map_err(lookup_failed)?;
        if let Some(own) = self.0.sp.idp() {
            idps.retain(|idp| idp.key() != own.key());
            idps.extend((own.entity_id() == entity_id).then_some(own));
        }
        Ok(idps)
    }
}

pub(super) fn no_idp_chosen() -> Cause {
    Cause::Invalid("no IdP is chosen; the login needs ?idp=KEY, ?entityID=ID or an answer from choose_idp".into())
}
