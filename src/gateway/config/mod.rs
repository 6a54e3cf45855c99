//! Reads the `gateway` section of the settings.
//!
//! It decides who gets in, so it is read more strictly than the rest: an unknown key or an empty value is an error.

mod headers;
mod idps;
mod rules;
mod strict;
mod values;

use std::net::{Ipv4Addr, SocketAddr};
use std::time::Duration;

use serde_json::Value;

use self::strict::{count, duration, non_empty_text, refuse_unknown};
pub use self::values::{
    GatewaySettings, HeaderSettings, IdentitySettings, JwtSettings, Rule, ServerSettings, Storage, UserSource,
};
use crate::base::url::Origin;
use crate::settings::file::section::Section;
use crate::settings::values::shown;
use crate::settings::{Settings, SettingsError};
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
        let (gateway, warnings) = self.read_gateway_section(|section| read(section, self))?;
        Ok(GatewaySettings { warnings, ..gateway })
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
    let store = section.secret_text("store");
    Storage { data_dir, store, cookie_secrets }
}

fn read(section: &mut Section<'_>, settings: &Settings) -> GatewaySettings {
    for name in ["dataDir", "store", "cookieSecret"] {
        section.take(name);
    }
    let (idps, metadata_file_ends) = idps::listed(section, settings);
    let (federation, federation_members) = idps::federation(section, settings);
    let known = rules::Known { main: settings.idp(), others: &idps, has_federation: federation.is_some() };
    let mut names = headers::Names::default();
    let gateway = GatewaySettings {
        rules: rules::read(section, &known),
        server: server(section),
        cookie_domain: cookie_domain(section, settings),
        session_lifetime: duration(section, "sessionLifetime", YEAR).unwrap_or(8 * HOUR),
        session_idle_timeout: duration(section, "sessionIdleTimeout", YEAR).unwrap_or(HOUR),
        clear_site_data: section.flag("clearSiteData").unwrap_or_default(),
        identity: section.section("identity", headers::identity),
        headers: section.section("headers", |headers| headers::read(headers, &mut names)),
        jwt: headers::jwt(section, &mut names),
        idps,
        metadata_file_ends,
        federation,
        federation_members,
        warnings: Vec::new(),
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
