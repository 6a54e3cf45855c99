//! All that one reading of the settings makes. A reload replaces it as a whole.

use std::future::ready;
use std::sync::Arc;
use std::time::SystemTime;

use super::Error;
use super::check::headers::IdentityHeaders;
use super::check::jwt::Tokens;
use super::check::user::User;
use super::config::{GatewaySettings, IdentitySettings};
use super::idps::Idps;
use super::logout::Handover;
use super::metrics::Metrics;
use super::rules::Rules;
use super::site::Site;
use super::storage::Secrets;
use crate::html::html;
use crate::store::{AnyStore, UserKey};
use crate::web::http::reply;
use crate::web::session::format::SessionCookie;
use crate::web::{Reply, Saml, StoredSessions};
use crate::{Code, Identity, ServiceProvider, Settings};

pub(super) struct Service {
    pub(super) saml: Saml,
    pub(super) site: Site,
    pub(super) idps: Idps,
    pub(super) metadata_file_ends: Vec<(String, SystemTime)>,
    pub(super) rules: Rules,
    pub(super) sessions: StoredSessions<AnyStore>,
    pub(super) handover: Handover,
    pub(super) identity: IdentitySettings,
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
        let site = Site::new(&settings, &gateway)?;
        let idps = Idps::load(&settings, &gateway)?;
        let identity = gateway.identity.clone();
        let logins = metrics.clone();
        let failures = metrics.clone();
        let mut saml = Saml::builder(ServiceProvider::new(settings.clone()))
            .store(store.clone())
            .cookie_secrets(secrets.iter().map(|secret| secret.as_slice()))
            .session_lifetime(gateway.session_lifetime)
            .on_login(move |login| ready(turn_away(&login, &identity, &logins).map_or(Ok(login), Err)))
            .user_key({
                let entity_id = settings.entity_id().to_owned();
                let identity = gateway.identity.clone();
                move |user| Some(user_key(&entity_id, user.idp(), User::of(user, &identity)?.name()))
            })
            .on_session_start({
                let metrics = metrics.clone();
                move || metrics.count_login()
            })
            .on_failure(move |failure| {
                failures.count_failure(failure.code());
                None
            });
        if gateway.clear_site_data {
            saml = saml.clear_site_data();
        }
        if let Some(path) = &site.chooser_path {
            let only = idps.only();
            saml = saml.idps(idps.clone()).discovery_service(path).choose_idp(move |_| ready(only.clone()));
        }
        let saml = saml.build()?;
        let entity_id = settings.entity_id();
        let cookie = SessionCookie::of_gateway(entity_id, site.home.is_https, gateway.cookie_domain.as_deref());
        let sessions = saml.sessions(store.clone()).sealed().idle_timeout(gateway.session_idle_timeout);
        Ok(Self {
            saml,
            sessions: sessions.with_cookie(cookie),
            handover: Handover::new(secrets)?,
            headers: IdentityHeaders::new(&gateway, settings.idp().map(|idp| idp.key())),
            identity: gateway.identity,
            tokens: gateway.jwt.map(|jwt| Tokens::new(jwt, entity_id, secrets)),
            metadata_file_ends: gateway.metadata_file_ends,
            rules: Rules::new(gateway.rules),
            metrics: metrics.clone(),
            site,
            idps,
        })
    }
}

/// Several SPs may share a store, and an operator of one ends the sessions of that one only. This is a stored format.
pub(super) fn user_key(entity_id: &str, idp: &str, name: &str) -> UserKey {
    UserKey::new(idp, &format!("{entity_id} {name}"))
}

/// The page for a login that cannot become a session.
fn turn_away(login: &Identity, settings: &IdentitySettings, metrics: &Metrics) -> Option<Reply> {
    let idp = login.idp();
    let Some(user) = User::of(login, settings) else {
        let code = Code::UserNameMissing;
        let sent: Vec<_> = login.attributes().iter().take(64).map(|attribute| attribute.name()).collect();
        tracing::warn!(code = code.as_str(), idp, attributes = ?sent, hint = code.hint(), "SAML login refused");
        metrics.count_failure(code.as_str());
        let advice = html!("<p>Your identity provider did not send your user name. Tell the site's operator.</p>");
        return Some(reply::page(code.http_status(), "Sign-on failed", advice));
    };
    if user.has_group_overage() {
        let code = Code::GroupsOverage;
        tracing::warn!(code = code.as_str(), idp, hint = code.hint(), "{}", code.summary());
        metrics.count_failure(code.as_str());
    }
    None
}
