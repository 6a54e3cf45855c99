//! The configuration that puts a proxy in front of the gateway and the application.

mod caddy;
mod nginx;
mod traefik;

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};

use super::Error;
use super::check::headers;
use crate::Settings;
use crate::base::url::Origin;
use crate::crypto::short_digest;
use crate::gateway::site::{Site, plain_origin};

/// A proxy that can ask the gateway.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Proxy {
    /// nginx: what goes inside `http`.
    Nginx,
    /// Caddy: a site of a Caddyfile.
    Caddy,
    /// Traefik: dynamic configuration in YAML.
    Traefik,
}

/// The options of a proxy's configuration.
#[derive(Clone, Debug)]
#[must_use = "call `render`"]
pub struct ProxyConfig {
    proxy: Proxy,
    upstream: String,
    origin: Option<String>,
    gateway: Option<String>,
    tls: Option<(String, String)>,
    entry_point: Option<String>,
    has_entry_point_tls: bool,
}

/// What each configuration is made from. Every text in it is safe to write between double quotes.
struct Plan<'a> {
    /// Keeps the names of two sites apart in one proxy.
    id: String,
    origin: Origin,
    upstream: Origin,
    gateway: Origin,
    tls: Option<&'a (String, String)>,
    entry_point: Option<&'a str>,
    has_entry_point_tls: bool,
    /// The paths that go to the gateway unchecked. Only the ACS's origin has any.
    own_paths: Vec<&'a str>,
    identity_headers: Vec<&'a str>,
    /// Those that the client must not bring, which include the identity headers.
    removed_headers: Vec<&'a str>,
    header_bytes: u32,
    body_bytes: usize,
    /// The proxy closes an idle connection before the gateway does, so that no request meets one that is closing.
    idle_milliseconds: u128,
}

impl ProxyConfig {
    /// For the ACS's origin, in front of the application at the URL `upstream`.
    pub fn new(proxy: Proxy, upstream: impl Into<String>) -> Self {
        Self {
            proxy,
            upstream: upstream.into(),
            origin: None,
            gateway: None,
            tls: None,
            entry_point: None,
            has_entry_point_tls: false,
        }
    }

    /// For another origin that shares the session: one of `sp.allowedReturnOrigins`, within `gateway.cookieDomain`.
    pub fn origin(self, origin: impl Into<String>) -> Self {
        Self { origin: Some(origin.into()), ..self }
    }

    /// The host and port at which the proxy reaches the gateway, if that is not `gateway.listen`.
    pub fn gateway(self, address: impl Into<String>) -> Self {
        Self { gateway: Some(address.into()), ..self }
    }

    /// The paths of the certificate chain and the key for an `https` origin.
    pub fn tls(self, certificate: impl Into<String>, key: impl Into<String>) -> Self {
        Self { tls: Some((certificate.into(), key.into())), ..self }
    }

    /// For Traefik: serves the origin on this entry point alone, and not on all.
    pub fn entry_point(self, name: impl Into<String>) -> Self {
        Self { entry_point: Some(name.into()), ..self }
    }

    /// For Traefik: leaves TLS to the entry point's `http.tls`, with its options and its certificate resolver.
    pub fn entry_point_tls(self) -> Self {
        Self { has_entry_point_tls: true, ..self }
    }

    /// The configuration. It needs none of the gateway's secrets.
    ///
    /// # Errors
    ///
    /// If the `gateway` section does not load, or an option is unfit.
    pub fn render(&self, settings: &Settings) -> Result<String, Error> {
        let gateway = settings.read_gateway()?;
        let site = Site::new(settings, &gateway)?;
        let origin = self.served_origin(&site)?;
        let upstream = plain_origin(&self.upstream).ok_or_else(|| {
            Error::unusable("upstream", "must be the application's URL with no path, such as http://127.0.0.1:3000")
        })?;
        if upstream == origin {
            return Err(Error::unusable(
                "upstream",
                "is the proxy's own address; give the one that the application has",
            ));
        }
        let plan = Plan {
            id: short_digest(&origin.to_string()),
            upstream,
            gateway: self.gateway_address(gateway.server.listen)?,
            tls: self.tls_files(&origin)?,
            entry_point: self.checked_entry_point(&site, &origin)?,
            has_entry_point_tls: self.has_entry_point_tls,
            own_paths: if origin == site.home { site.own_paths() } else { Vec::new() },
            identity_headers: headers::names(&gateway),
            removed_headers: [headers::guarded_names(&gateway), headers::PATH_OVERRIDES.into()].concat(),
            header_bytes: gateway.headers.max_bytes,
            body_bytes: settings.limits().body_bytes(),
            idle_milliseconds: gateway.server.client_timeout.as_millis() / 2,
            origin,
        };
        let body = match self.proxy {
            Proxy::Nginx => nginx::render(&plan),
            Proxy::Caddy => caddy::render(&plan),
            Proxy::Traefik => traefik::render(&plan),
        };
        Ok(format!(
            "# {} behind samlproof. Print this again when the gateway's paths, headers or address change.\n{body}",
            plan.origin
        ))
    }

    fn served_origin(&self, site: &Site) -> Result<Origin, Error> {
        let Some(text) = &self.origin else { return Ok(site.home.clone()) };
        plain_origin(text).filter(|origin| site.origins().any(|served| served == origin)).ok_or_else(|| {
            let message = "must be in sp.allowedReturnOrigins, and on the ACS's host or within gateway.cookieDomain";
            Error::unusable("origin", message)
        })
    }

    fn gateway_address(&self, mut listen: SocketAddr) -> Result<Origin, Error> {
        if listen.ip().is_unspecified() {
            listen.set_ip(if listen.is_ipv4() { Ipv4Addr::LOCALHOST.into() } else { Ipv6Addr::LOCALHOST.into() });
        }
        let address = self.gateway.clone().unwrap_or_else(|| listen.to_string());
        let origin = plain_origin(&format!("http://{}", address.strip_prefix("http://").unwrap_or(&address)));
        origin.filter(|origin| origin.port != 0).ok_or_else(|| {
            Error::unusable("gateway", "the proxy needs a host and a fixed port, such as 127.0.0.1:4180, to reach it")
        })
    }

    fn checked_entry_point(&self, site: &Site, origin: &Origin) -> Result<Option<&str>, Error> {
        let is_name =
            |name: &str| !name.is_empty() && name.bytes().all(|it| it.is_ascii_alphanumeric() || b"-_".contains(&it));
        let shares_its_host = site.origins().any(|other| other.host == origin.host && other != origin);
        let fault = match self.entry_point.as_deref() {
            name if self.proxy != Proxy::Traefik && (name.is_some() || self.has_entry_point_tls) => {
                "is only for Traefik"
            }
            Some(name) if !is_name(name) => "must be a name of letters, digits, - and _",
            None if self.proxy == Proxy::Traefik && shares_its_host => {
                "is needed, because two origins share this host and Traefik's rules do not see the port"
            }
            name => return Ok(name),
        };
        Err(Error::unusable("entry-point", fault))
    }

    fn tls_files(&self, origin: &Origin) -> Result<Option<&(String, String)>, Error> {
        let is_odd =
            |path: &String| path.is_empty() || path.contains(|c: char| c.is_control() || "\"\\${}".contains(c));
        match &self.tls {
            Some(_) if !origin.is_https => Err(Error::unusable("tls", "has no use, since the origin is plain HTTP")),
            Some((certificate, key)) if is_odd(certificate) || is_odd(key) => {
                Err(Error::unusable("tls", "a path must not be empty, or have any of \" \\ $ { }"))
            }
            files => Ok(files.as_ref()),
        }
    }
}

impl Plan<'_> {
    fn gateway_socket(&self) -> String {
        format!("{}:{}", self.gateway.host, self.gateway.port)
    }

    /// Each removed header with its hyphens, and with each of `separators` instead. The gateway refuses other spellings.
    fn spellings(&self, separators: &[&str]) -> Vec<String> {
        let respelt = |name: &&str| separators.iter().map(|other| name.replace('-', other)).collect::<Vec<_>>();
        let mut spellings: Vec<_> = self.removed_headers.iter().flat_map(respelt).collect();
        spellings.dedup();
        spellings
    }
}

/// One line for each item.
fn lines<T>(items: impl IntoIterator<Item = T>, line: impl Fn(T) -> String) -> String {
    items.into_iter().map(|item| line(item) + "\n").collect()
}
