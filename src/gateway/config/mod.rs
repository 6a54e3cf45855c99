//! Reads the `gateway` section of the settings.
//!
//! It decides who gets in, so it is read more strictly than the rest: an unknown key or an empty value is an error.

mod headers;
mod idps;
mod rules;
mod strict;
mod values;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;
use std::time::Duration;

use serde_json::Value;
use zeroize::Zeroizing;

pub(crate) use self::idps::{Entry, MainIdp};
use self::strict::{count, duration, non_empty_text, refuse_unknown};
pub use self::values::{
    GatewaySettings, HeaderSettings, IdentitySettings, JwtSettings, Rule, ServerSettings, Storage, UserSource,
};
use super::rules::review::review;
use crate::base::url::Origin;
use crate::settings::file::section::Section;
use crate::settings::problem::{Findings, Topic};
use crate::settings::values::shown;
use crate::settings::{Settings, SettingsError};
use crate::store;
use crate::web::http::seal::SECRET_BYTES;

const HOUR: Duration = Duration::from_secs(3600);
const YEAR: Duration = crate::web::session::MAX_LIFETIME;

impl Settings {
    /// Reads the `gateway` section, or gives its defaults. This fetches the metadata of `gateway.idps`, and blocks.
    ///
    /// # Errors
    ///
    /// With every problem in the section, except those of its [storage](Self::gateway_storage).
    pub fn gateway(&self) -> Result<GatewaySettings, SettingsError> {
        let mut gateway = self.read_gateway()?;
        let mut findings = Findings::default();
        for entry in &mut gateway.entries {
            let Some(obtained) = entry.postponed.as_ref().map(|postponed| postponed.get(|source| source)) else {
                continue;
            };
            match entry.complete(self, obtained) {
                Ok(warnings) => gateway.warnings.extend(warnings),
                Err(error) => error.problems().iter().for_each(|it| findings.error(it.key(), it.message())),
            }
        }
        let known = known(&gateway.entries, &gateway.main_idp, gateway.federation.is_some());
        for (index, rule) in gateway.rules.iter_mut().enumerate() {
            if let Some(why) = rule.idps.iter().find_map(|key| known.why_unknown(key)) {
                findings.error(&format!("gateway.rules[{index}].idp"), why);
            }
            rule.idps.extend(known.main.filter(|_| rule.idps.is_empty() && rule.has_conditions()).map(Into::into));
        }
        findings.finish()?;
        let others = gateway.entries.iter().filter(|entry| !entry.is_main_section());
        let ends = gateway.entries.iter().filter_map(|entry| Some((entry.key()?.into(), entry.file_end?)));
        Ok(GatewaySettings {
            idps: others.filter_map(|entry| entry.idp.clone()).collect(),
            metadata_file_ends: ends.collect(),
            ..gateway
        })
    }

    /// The same without the network. The IdPs are in `entries`, and `idps` is empty.
    pub(crate) fn read_gateway(&self) -> Result<GatewaySettings, SettingsError> {
        let (gateway, mut warnings) = self.read_gateway_section(|section| read(section, self))?;
        let (notes, slips): (_, Vec<_>) =
            review(self, &gateway).into_iter().partition(|it| it.topic == Topic::GatewayNote);
        warnings.extend(slips);
        Ok(GatewaySettings { warnings, notes, ..gateway })
    }

    /// Reads `gateway.dataDir`, `gateway.store` and `gateway.cookieSecret`, with the files and variables that they name.
    ///
    /// # Errors
    ///
    /// If one cannot be read, or a secret is too short.
    pub fn gateway_storage(&self) -> Result<Storage, SettingsError> {
        self.read_gateway_section(storage).map(|(storage, _)| storage)
    }
}

fn storage(section: &mut Section<'_>) -> Storage {
    let cookie_secrets = section.secrets("cookieSecret");
    if cookie_secrets.iter().any(|secret| secret.len() < SECRET_BYTES) {
        let message = format_args!("needs {SECRET_BYTES} bytes or more; make one with `openssl rand -hex 32`");
        section.error("cookieSecret", message);
    }
    let data_dir = section.folder.resolve(&non_empty_text(section, "dataDir").unwrap_or_else(|| "data".into()));
    let store = section.secret_text("store").map(|url| beside_the_settings(url, section));
    // The other keys have their own reader.
    section.table.clear();
    Storage { data_dir, store, cookie_secrets }
}

/// Has a relative path of SQLite start at the folder of the settings, like every other path in them.
///
/// Earlier releases had it start at the working folder, so a database that is only there stays in use.
fn beside_the_settings(url: Zeroizing<String>, section: &Section<'_>) -> Zeroizing<String> {
    let Some(path) = store::sqlite_path(&url) else { return url };
    let beside = section.folder.resolve(&path);
    if Path::new(&path).exists() && !beside.exists() {
        return url;
    }
    let query = url.find('?').and_then(|at| url.get(at..)).unwrap_or_default();
    format!("sqlite:{}{query}", beside.to_string_lossy().replace('%', "%25").replace('?', "%3F")).into()
}

fn known<'a>(entries: &'a [Entry], main: &'a MainIdp, has_federation: bool) -> rules::Known<'a> {
    let keys = entries.iter().map(Entry::key).collect::<Option<_>>().filter(|_| !has_federation);
    rules::Known { keys, has_main: main.exists(), main: main.key(entries) }
}

fn read(section: &mut Section<'_>, settings: &Settings) -> GatewaySettings {
    for name in ["dataDir", "store", "cookieSecret"] {
        section.take(name);
    }
    let entries = idps::entries(section, settings);
    let federation = idps::federation(section, settings);
    let main_idp = idps::main(section, &entries, federation.source.is_some());
    let known = known(&entries, &main_idp, federation.source.is_some());
    if let Some(why) = known.main.and_then(|key| known.why_unknown(key)) {
        section.error("mainIdp", why);
    }
    let mut names = headers::Names::default();
    let gateway = GatewaySettings {
        rules: rules::read(section, &known),
        server: server(section),
        cookie_domain: cookie_domain(section, settings),
        session_lifetime: duration(section, "sessionLifetime", YEAR).unwrap_or(8 * HOUR),
        session_idle_timeout: duration(section, "sessionIdleTimeout", YEAR).unwrap_or(HOUR),
        clear_site_data: section.flag("clearSiteData").unwrap_or_default(),
        max_sessions_per_user: count(section, "maxSessionsPerUser", 1, 1_000_000).unwrap_or(100),
        identity: section.section("identity", headers::identity),
        headers: section.section("headers", |headers| headers::read(headers, &mut names)),
        jwt: headers::jwt(section, &mut names),
        idps: Vec::new(),
        metadata_file_ends: Vec::new(),
        federation: federation.source,
        federation_members: federation.members,
        federation_fingerprint: federation.fingerprint,
        entries,
        main_idp,
        warnings: Vec::new(),
        notes: Vec::new(),
    };
    refuse_unknown(section);
    gateway
}

fn server(section: &mut Section<'_>) -> ServerSettings {
    let mut address = |name, port| {
        let parse = |value: &Value| value.as_str()?.replacen("localhost:", "127.0.0.1:", 1).parse().ok();
        let address = section.value(name, "an IP address and a port, such as \"127.0.0.1:4180\"", parse);
        address.unwrap_or(SocketAddr::from((Ipv4Addr::LOCALHOST, port)))
    };
    let listen = address("listen", 4180);
    let admin_listen = address("adminListen", 4181);
    if listen == admin_listen && listen.port() != 0 {
        section.error("adminListen", "is the same as gateway.listen; health and metrics need a port of their own");
    }
    ServerSettings {
        listen,
        admin_listen,
        client_timeout: duration(section, "clientTimeout", HOUR).unwrap_or(Duration::from_secs(10)),
        drain_delay: duration(section, "drainDelay", HOUR).unwrap_or_default(),
        drain_timeout: duration(section, "drainTimeout", HOUR).unwrap_or(Duration::from_secs(25)),
        max_connections: count(section, "maxConnections", 1, 1_000_000).unwrap_or(1000),
        max_concurrent_logins: count(section, "maxConcurrentLogins", 1, 256).unwrap_or(32),
    }
}

fn cookie_domain(section: &mut Section<'_>, settings: &Settings) -> Option<String> {
    let domain = non_empty_text(section, "cookieDomain")?.trim_start_matches('.').to_ascii_lowercase();
    let host = Origin::of(settings.acs_url()).map(|origin| origin.host).unwrap_or_default();
    let covers = host == domain || host.ends_with(&format!(".{domain}"));
    if !covers || !domain.contains('.') || host.parse::<Ipv4Addr>().is_ok() {
        let message = format_args!("{} must be a domain, with a dot in it, that the ACS's host is in", shown(&domain));
        section.error("cookieDomain", message);
    }
    Some(domain)
}
