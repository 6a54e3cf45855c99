//! An outbound proxy, and the hosts that are reached without it.

use std::fmt;
use std::net::IpAddr;

use http::Uri;
use ureq::ProxyProtocol;

use super::Network;

/// An HTTP proxy, which is asked for a tunnel with `CONNECT`. TLS runs through it to the server.
///
/// A proxy resolves names itself, so the address policy [holds only in part](super::Source::proxy) behind one.
///
/// ```
/// use samlproof::fetch::{Proxy, Source};
///
/// let proxy = Proxy::new("http://proxy.example.com:3128")?.except("corp.example.com, 10.0.0.0/8");
/// let source = Source::new("https://idp.example.com/metadata").proxy(proxy);
/// # Ok::<(), samlproof::fetch::ProxyError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Proxy {
    pub(super) server: ureq::Proxy,
    exceptions: Vec<String>,
}

impl Proxy {
    /// The proxy at `http://HOST:PORT` or `https://HOST:PORT`. `USER:PASSWORD@` may stand before the host.
    ///
    /// # Errors
    ///
    /// If `url` is no such URL. The error does not repeat it.
    pub fn new(url: &str) -> Result<Self, ProxyError> {
        let url = url.trim();
        let whole = if url.contains("://") { url.to_owned() } else { format!("http://{url}") };
        // A password with an unescaped / ? or # would make a host of the user name.
        let (scheme, rest) = whole.trim_end_matches('/').split_once("://").unwrap_or_default();
        let host = rest.rsplit('@').next().unwrap_or_default();
        let is_plain =
            !rest.contains(['/', '?', '#']) && crate::base::url::Origin::of(&format!("{scheme}://{host}")).is_some();
        let is_http = |server: &ureq::Proxy| matches!(server.protocol(), ProxyProtocol::Http | ProxyProtocol::Https);
        let server = is_plain.then(|| ureq::Proxy::new(&whole).ok()).flatten().filter(is_http);
        Ok(Self { server: server.ok_or(ProxyError { variable: None })?, exceptions: Vec::new() })
    }

    /// The proxy in `HTTPS_PROXY`, except for the hosts in `NO_PROXY`. Both names may also be in lower case.
    ///
    /// # Errors
    ///
    /// If the variable is set to something that [`new`](Self::new) refuses.
    pub fn from_env() -> Result<Option<Self>, ProxyError> {
        let first = |names: [&'static str; 2]| {
            let values = names.into_iter().filter_map(|name| Some((name, std::env::var_os(name)?)));
            values
                .map(|(name, value)| (name, value.to_string_lossy().into_owned()))
                .find(|(_, it)| !it.trim().is_empty())
        };
        let Some((name, url)) = first(["HTTPS_PROXY", "https_proxy"]) else { return Ok(None) };
        let proxy = Self::new(&url).map_err(|_| ProxyError { variable: Some(name) })?;
        Ok(Some(proxy.except(&first(["NO_PROXY", "no_proxy"]).unwrap_or_default().1)))
    }

    /// Like [`Self::from_env`], but a URL that is not `https` needs none, so it does not mind a faulty variable.
    pub(crate) fn from_env_for(url: &str) -> Result<Option<Self>, ProxyError> {
        Self::from_env()
            .or_else(|error| if super::client::check_url(url).unwrap_or(false) { Err(error) } else { Ok(None) })
    }

    /// Reaches these hosts directly. The list is written as in `NO_PROXY`, with commas or spaces between its entries.
    ///
    /// An entry is `*`, a range of addresses, or a host with or without a port. A name includes its subdomains.
    pub fn except(mut self, hosts: &str) -> Self {
        self.exceptions.extend(hosts.split([',', ' ', '\t', '\n']).filter(|it| !it.is_empty()).map(str::to_lowercase));
        self
    }

    /// Whether a request for `uri` goes through it. Plain `http` never leaves this machine.
    pub(super) fn carries(&self, uri: &Uri) -> bool {
        let host = uri.host().unwrap_or_default().trim_end_matches('.').to_ascii_lowercase();
        let port = format!(":{}", uri.port_u16().unwrap_or(443));
        let address = host.trim_matches(['[', ']']).parse::<IpAddr>().ok();
        let names = |entry: &str| match address {
            Some(address) => entry.trim_matches(['[', ']']).parse().is_ok_and(|range: Network| range.contains(address)),
            None => {
                let domain = entry.trim_start_matches('*').trim_matches('.');
                host.strip_suffix(domain).is_some_and(|rest| rest.is_empty() || rest.ends_with('.'))
            }
        };
        let excepts = |entry: &String| entry == "*" || names(entry) || entry.strip_suffix(&port).is_some_and(names);
        uri.scheme() == Some(&http::uri::Scheme::HTTPS) && !self.exceptions.iter().any(excepts)
    }

    /// Its host and port, with no user name or password.
    pub(super) fn address(&self) -> String {
        format!("{}:{}", self.server.host(), self.server.port())
    }
}

impl fmt::Debug for Proxy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Proxy({})", self.address())
    }
}

/// Text that is not the URL of a [`Proxy`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProxyError {
    variable: Option<&'static str>,
}

impl fmt::Display for ProxyError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} is not the URL of an HTTP proxy; write http://HOST:PORT, and percent-encode a user name and password",
            self.variable.unwrap_or("the value")
        )
    }
}

impl std::error::Error for ProxyError {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exceptions_are_read_as_curl_and_go_read_them() {
        let proxy =
            Proxy::new("proxy:3128").unwrap().except("A.example, .b.example,*.c.example:8443 10.0.0.0/8,::1,,0.2");
        let carries = |host: &str| proxy.carries(&format!("https://{host}/").parse().unwrap());
        for host in ["a.example", "x.a.EXAMPLE.", "b.example", "x.c.example:8443", "10.1.2.3", "[::1]:1"] {
            assert!(!carries(host), "{host}");
        }
        for host in ["xa.example", "a.example.com", "x.c.example", "11.0.0.2", "[::2]"] {
            assert!(carries(host), "{host}");
        }
        assert!(!proxy.except("*").carries(&"https://d.example/".parse().unwrap()));
    }

    #[test]
    fn only_http_proxies_are_taken_and_no_password_is_shown() {
        assert_eq!(format!("{:?}", Proxy::new("http://user:secret@proxy:1/").unwrap()), "Proxy(proxy:1)");
        for url in ["", "socks5://proxy:1", "http://user:1#secret@proxy", "http://proxy/secret", "http://proxy:secret"]
        {
            assert!(!Proxy::new(url).unwrap_err().to_string().contains("secret"));
        }
    }
}
