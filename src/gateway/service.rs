//! All that one reading of the settings makes. A reload replaces it as a whole.

use std::future::ready;
use std::sync::Arc;
use std::time::SystemTime;

use http::StatusCode;

use super::cookie::SessionCookie;
use super::headers::IdentityHeaders;
use super::idps::Idps;
use super::jwt::Tokens;
use super::metrics::Metrics;
use super::record::Records;
use super::rules::Rules;
use super::sessions::StoredSessions;
use super::site::Site;
use super::storage::Secrets;
use super::user::User;
use super::{Error, pages};
use crate::settings::gateway::{GatewaySettings, IdentitySettings};
use crate::store::AnyStore;
use crate::web::{Reply, Saml};
use crate::{Identity, ServiceProvider, Settings};

pub(super) struct Service {
    pub(super) saml: Saml,
    pub(super) site: Site,
    pub(super) idps: Idps,
    pub(super) metadata_file_ends: Vec<(String, SystemTime)>,
    pub(super) rules: Rules,
    pub(super) sessions: StoredSessions,
    pub(super) headers: IdentityHeaders,
    pub(super) tokens: Option<Tokens>,
    pub(super) metrics: Arc<Metrics>,
}

impl Service {
    /// This may download metadata, and blocks.
    pub(super) fn new(
        settings: Settings,
        gateway: GatewaySettings,
        store: &AnyStore,
        secrets: &Secrets,
        metrics: &Arc<Metrics>,
    ) -> Result<Self, Error> {
        for warning in settings.warnings().iter().chain(&gateway.warnings) {
            tracing::warn!(key = warning.key(), advice = warning.message(), "a setting deserves a look");
        }
        let (site, idps) = (Site::new(&settings, &gateway)?, Idps::load(&settings, &gateway)?);
        let (identity, logins, failures) = (gateway.identity.clone(), metrics.clone(), metrics.clone());
        let mut saml = Saml::builder(ServiceProvider::new(settings.clone()))
            .store(store.clone())
            .cookie_secrets(secrets.iter().map(|secret| secret.as_slice()))
            .session_lifetime(gateway.session_lifetime)
            .on_login(move |login| ready(turn_away(&login, &identity, &logins).map_or(Ok(login), Err)))
            .on_failure(move |failure| {
                failures.count_failure(failure.code());
                None
            });
        if let Some(path) = &site.chooser_path {
            let only = idps.only();
            saml = saml.idps(idps.clone()).discovery_service(path).choose_idp(move |_| ready(only.clone()));
        }
        let entity_id = settings.entity_id();
        Ok(Self {
            saml: saml.build()?,
            headers: IdentityHeaders::new(&gateway, settings.idp().map(|idp| idp.key())),
            sessions: StoredSessions {
                store: store.clone(),
                cookie: SessionCookie::new(entity_id, site.home.is_https, gateway.cookie_domain.as_deref()),
                records: Records::new(secrets),
                entity_id: entity_id.into(),
                idle_timeout: gateway.session_idle_timeout,
                identity: gateway.identity,
                metrics: metrics.clone(),
            },
            tokens: gateway.jwt.map(|jwt| Tokens::new(jwt, entity_id, secrets)),
            metadata_file_ends: gateway.metadata_file_ends,
            rules: Rules::new(gateway.rules),
            metrics: metrics.clone(),
            site,
            idps,
        })
    }
}

/// The page for a login that cannot become a session.
fn turn_away(login: &Identity, settings: &IdentitySettings, metrics: &Metrics) -> Option<Reply> {
    const CODE: &str = "user-name-missing";
    let idp = login.idp();
    let Some(user) = User::of(login, settings) else {
        let sent: Vec<_> = login.attributes().iter().take(64).map(|attribute| attribute.name()).collect();
        let hint = "Have the IdP send what gateway.identity.user names, or set that to an attribute that it sends.";
        tracing::warn!(code = CODE, idp, attributes = ?sent, hint, "SAML login refused");
        metrics.count_failure(CODE);
        let advice = pages::paragraph("Your identity provider did not send your user name. Tell the site's operator.");
        return Some(pages::page(StatusCode::FORBIDDEN, "Sign-on failed", &advice));
    };
    if user.has_group_overage() {
        let hint = "In Entra ID, send only the groups that are assigned to the application.";
        tracing::warn!(
            code = "groups-overage",
            idp,
            hint,
            "the IdP sent none of a user's groups, as there are too many"
        );
        metrics.count_failure("groups-overage");
    }
    None
}
