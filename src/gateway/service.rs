//! All that one reading of the settings makes. A reload replaces it as a whole.

use std::future::ready;
use std::sync::Arc;
use std::time::SystemTime;

use super::Error;
use super::allowance::Allowance;
use super::check::headers::IdentityHeaders;
use super::check::jwt::Tokens;
use super::check::large::LargeSessions;
use super::check::user::User;
use super::config::{GatewaySettings, IdentitySettings};
use super::idps::Idps;
use super::idps::roster::Roster;
use super::logout::Handover;
use super::metrics::Metrics;
use super::rules::Rules;
use super::site::Site;
use super::storage::Secrets;
use crate::html::html;
use crate::store::{AnyStore, UserKey};
use crate::web::http::reply;
use crate::web::session::format::SessionCookie;
use crate::web::{LoginGate, Reply, Saml, StoredSessions};
use crate::{Code, Identity, ServiceProvider, Settings};

pub(super) struct Service {
    pub(super) saml: Saml,
    pub(super) site: Site,
    pub(super) idps: Idps,
    /// The IdPs that nobody can log in at for now, by their keys or else their sections.
    pub(super) left_out: Vec<String>,
    pub(super) metadata_file_ends: Vec<(String, SystemTime)>,
    pub(super) rules: Rules,
    pub(super) sessions: StoredSessions<AnyStore>,
    pub(super) handover: Handover,
    pub(super) identity: IdentitySettings,
    pub(super) headers: IdentityHeaders,
    pub(super) tokens: Option<Tokens>,
    pub(super) metrics: Arc<Metrics>,
}

/// What outlasts a reload.
pub(super) struct Lasting {
    pub(super) store: AnyStore,
    pub(super) metrics: Arc<Metrics>,
    pub(super) allowance: Allowance,
    pub(super) large_sessions: LargeSessions,
}

impl Service {
    pub(super) fn new(
        settings: &Settings,
        gateway: GatewaySettings,
        roster: Roster,
        secrets: &Secrets,
        lasting: &Arc<Lasting>,
    ) -> Result<Self, Error> {
        let Roster { idps, entries, left_out, main_key, .. } = roster;
        let Lasting { store, metrics, .. } = &**lasting;
        let arrived = entries.first().filter(|entry| entry.is_main_section() && entry.postponed.is_some());
        let settings = match arrived.and_then(|entry| entry.idp.clone()) {
            Some(main) => settings.to_builder().idp(main).build()?,
            None => settings.clone(),
        };
        let site = Site::new(&settings, &gateway)?;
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
            .login_gate(login_gate(&gateway, lasting.clone()))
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
            let only = entries.first().filter(|_| entries.len() == 1 && gateway.federation.is_none());
            let only = only.and_then(|entry| entry.key()).map(str::to_owned);
            saml = saml.idps(idps.clone()).discovery_service(path).choose_idp(move |_| ready(only.clone()));
        }
        let saml = saml.build()?;
        let entity_id = settings.entity_id();
        let cookie = SessionCookie::of_gateway(entity_id, site.home.is_https, gateway.cookie_domain.as_deref());
        let sessions = saml.sessions(store.clone()).sealed().idle_timeout(gateway.session_idle_timeout);
        let lasting = lasting.clone();
        let on_load = Arc::new(move |id: &str, bytes| lasting.large_sessions.note(id, bytes));
        Ok(Self {
            saml,
            sessions: sessions.for_gateway(cookie, gateway.max_sessions_per_user, on_load),
            handover: Handover::new(secrets)?,
            headers: IdentityHeaders::new(&gateway, main_key.as_deref()),
            identity: gateway.identity,
            tokens: gateway.jwt.map(|jwt| Tokens::new(jwt, entity_id, secrets)),
            metadata_file_ends: entries.iter().filter_map(|it| Some((it.key()?.into(), it.file_end?))).collect(),
            left_out: left_out.into_iter().map(|(name, _)| name).collect(),
            rules: Rules::new(gateway.rules, main_key),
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

/// Holds each user to their share. Logins without a name count as one user's.
fn login_gate(gateway: &GatewaySettings, lasting: Arc<Lasting>) -> LoginGate {
    let (identity, lifetime) = (gateway.identity.clone(), gateway.session_lifetime);
    Box::new(move |request, login| {
        let user = UserKey::new(login.idp(), User::of(login, &identity).map_or("", |user| user.name()));
        let bytes = serde_json::to_vec(login).map_or(0, |json| json.len());
        lasting.allowance.take(user, bytes, lifetime, request.extensions.get())
    })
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
