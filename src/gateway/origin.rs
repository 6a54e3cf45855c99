//! A scheme, host and port, in characters that mean nothing special to any proxy's configuration.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};

use http::Uri;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Origin {
    pub(super) is_https: bool,
    /// In lower case. An IPv6 address has its brackets.
    pub(super) host: String,
    pub(super) port: u16,
}

impl Origin {
    /// The origin of an `http` or `https` URL.
    pub(super) fn of(url: &Uri) -> Option<Self> {
        let is_https = match url.scheme_str()?.to_ascii_lowercase().as_str() {
            "https" => true,
            "http" => false,
            _ => return None,
        };
        let host = url.host()?;
        let port = match url.authority()?.as_str().strip_prefix(host)? {
            "" => default_port(is_https),
            port => port.strip_prefix(':')?.parse().ok()?,
        };
        let is_plain = host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_[]:".contains(&byte));
        (is_plain && !host.is_empty()).then(|| Self { is_https, host: host.to_ascii_lowercase(), port })
    }

    /// Reads a URL that is nothing but an origin.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let url: Uri = text.parse().ok()?;
        Self::of(&url).filter(|_| url.path() == "/" && !text.contains(['?', '#']))
    }

    pub(super) fn scheme(&self) -> &'static str {
        if self.is_https { "https" } else { "http" }
    }

    /// As a `Host` header has it.
    pub(super) fn authority(&self) -> String {
        if self.port == default_port(self.is_https) {
            self.host.clone()
        } else {
            format!("{}:{}", self.host, self.port)
        }
    }

    /// The host, with no brackets.
    pub(super) fn bare_host(&self) -> &str {
        self.host.trim_matches(['[', ']'])
    }

    /// The address to listen on, if the host can only mean this machine.
    pub(super) fn loopback(&self) -> Option<IpAddr> {
        match self.host.rsplit('.').next() {
            Some("localhost") => Some(Ipv4Addr::LOCALHOST.into()),
            _ => self.bare_host().parse().ok().filter(IpAddr::is_loopback),
        }
    }
}

fn default_port(is_https: bool) -> u16 {
    if is_https { 443 } else { 80 }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", self.scheme(), self.authority())
    }
}
