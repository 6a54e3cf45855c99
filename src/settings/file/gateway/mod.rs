//! The `gateway` section. It is read on demand, so that the library and the other commands need none of its secrets.
//!
//! It decides who gets in, so it is read more strictly than the rest: an unknown key or an empty value is an error.

mod headers;
mod idps;
mod rules;
mod strict;

use std::fmt;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use serde_json::Value;

use self::strict::{count, filled, refuse_unknown, span};
use super::folder::Folder;
use super::section::Section;
use super::syntax::Table;
use crate::settings::gateway::{GatewaySettings, ServerSettings, Storage};
use crate::settings::problem::Findings;
use crate::settings::values::shown;
use crate::settings::{Problem, Settings, SettingsError};

const NAME: &str = "gateway";
const HOUR: Duration = Duration::from_secs(3600);
const YEAR: Duration = Duration::from_secs(366 * 86_400);
const SECRET_BYTES: usize = 32;

/// The section as the file has it. `Debug` shows none of it, since it may hold secrets.
#[derive(Clone, Default)]
pub(in crate::settings) struct GatewaySection(Option<Arc<RawSection>>);

struct RawSection {
    value: Option<Value>,
    /// Keys at the top of the file that were surely meant for this section.
    strays: Vec<String>,
    folder: Folder,
}

impl GatewaySection {
    /// `root` must have given up every other section.
    pub(super) fn take_from(&mut self, root: &mut Section<'_>, folder: &Folder) {
        let value = root.take(NAME);
        let is_stray = |name: &String| name == "rules" || strsim::damerau_levenshtein(&name.to_lowercase(), NAME) <= 2;
        let strays = root.names().into_iter().filter(is_stray).collect();
        self.0 = Some(Arc::new(RawSection { value, strays, folder: folder.clone() }));
    }

    fn read<T>(&self, read: impl FnOnce(&mut Section<'_>, &Folder) -> T) -> Result<(T, Vec<Problem>), SettingsError> {
        let (kept, nowhere, mut findings) = (self.0.as_deref(), Folder::none(), Findings::default());
        for stray in kept.iter().flat_map(|kept| &kept.strays) {
            findings.error(stray, "is unknown; write [gateway] and [[gateway.rules]]");
        }
        let table: Table =
            kept.and_then(|kept| kept.value.clone()).map(|value| (NAME.into(), value)).into_iter().collect();
        let folder = kept.map_or(&nowhere, |kept| &kept.folder);
        let value = Section::root(table, &mut findings).section(NAME, |section| read(section, folder));
        findings.finish().map(|warnings| (value, warnings))
    }
}

impl fmt::Debug for GatewaySection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("GatewaySection")
    }
}

impl Settings {
    /// Whether the settings file has a `gateway` section.
    pub fn has_gateway(&self) -> bool {
        self.source.gateway.0.as_ref().is_some_and(|kept| kept.value.is_some())
    }

    /// Reads the `gateway` section, or gives its defaults. This fetches the metadata of `gateway.idps`, and blocks.
    ///
    /// # Errors
    ///
    /// With every problem in the section, except those of its [storage](Self::gateway_storage).
    pub fn gateway(&self) -> Result<GatewaySettings, SettingsError> {
        let (gateway, warnings) = self.source.gateway.read(|section, folder| read(section, folder, self))?;
        Ok(GatewaySettings { warnings, ..gateway })
    }

    /// Reads `gateway.dataDir`, `gateway.store` and `gateway.cookieSecret`, with the files and variables that they name.
    ///
    /// # Errors
    ///
    /// If one cannot be read, or a secret is too short.
    pub fn gateway_storage(&self) -> Result<Storage, SettingsError> {
        self.source.gateway.read(storage).map(|(storage, _)| storage)
    }
}

fn storage(section: &mut Section<'_>, folder: &Folder) -> Storage {
    let cookie_secrets = section.secrets("cookieSecret", folder);
    if cookie_secrets.iter().any(|secret| secret.len() < SECRET_BYTES) {
        let message = format_args!("needs {SECRET_BYTES} bytes or more; make one with `openssl rand -hex 32`");
        section.error("cookieSecret", message);
    }
    let data_dir = folder.resolve(&filled(section, "dataDir").unwrap_or_else(|| "data".into()));
    let store = section.secret_text("store", folder);
    Storage { data_dir, store, cookie_secrets }
}

fn read(section: &mut Section<'_>, folder: &Folder, settings: &Settings) -> GatewaySettings {
    for name in ["dataDir", "store", "cookieSecret"] {
        section.take(name);
    }
    let (idps, metadata_file_ends) = idps::listed(section, folder, settings);
    let (federation, federation_members) = idps::federation(section, folder, settings);
    let known = rules::Known { main: settings.idp(), others: &idps, has_federation: federation.is_some() };
    let mut names = headers::Names::default();
    let gateway = GatewaySettings {
        rules: rules::read(section, &known),
        server: server(section),
        cookie_domain: cookie_domain(section, settings),
        session_lifetime: span(section, "sessionLifetime", YEAR).unwrap_or(8 * HOUR),
        session_idle_timeout: span(section, "sessionIdleTimeout", YEAR).unwrap_or(HOUR),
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
    let (listen, admin_listen) = (address("listen", 4180), address("adminListen", 4181));
    if listen == admin_listen && listen.port() != 0 {
        section.error("adminListen", "is the same as gateway.listen; health and metrics need a port of their own");
    }
    ServerSettings {
        listen,
        admin_listen,
        client_timeout: span(section, "clientTimeout", HOUR).unwrap_or(Duration::from_secs(10)),
        drain_timeout: span(section, "drainTimeout", HOUR).unwrap_or(Duration::from_secs(25)),
        max_connections: count(section, "maxConnections", 1, 1_000_000).unwrap_or(1000),
        max_concurrent_logins: count(section, "maxConcurrentLogins", 1, 256).unwrap_or(32),
    }
}

fn cookie_domain(section: &mut Section<'_>, settings: &Settings) -> Option<String> {
    let domain = filled(section, "cookieDomain")?.trim_start_matches('.').to_ascii_lowercase();
    let acs = settings.acs_url().parse::<http::Uri>().unwrap_or_default();
    let host = acs.host().unwrap_or_default().to_ascii_lowercase();
    let covers = host == domain || host.ends_with(&format!(".{domain}"));
    if !covers || !domain.contains('.') || host.parse::<Ipv4Addr>().is_ok() {
        let message = format_args!("{} must be a domain, with a dot in it, that the ACS's host is in", shown(&domain));
        section.error("cookieDomain", message);
    }
    Some(domain)
}
