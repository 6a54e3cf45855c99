//! An HTTP client whose every connection passes the address policy, also after a redirect.

use std::net::IpAddr;
use std::time::Duration;
use std::{fmt, io};

use http::Uri;
use ureq::config::Config;
use ureq::tls::ClientCert;
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{ConnectionDetails, Connector, DefaultConnector, NextTimeout, Transport};
use ureq::{Agent, Error};

use super::address::is_permitted;
use super::source::shown;
use super::{Network, Proxy, tls};
use crate::base::text::quoted;
use crate::base::url;
use crate::crypto::Certificate;

/// Behind a proxy there may be no name server that answers.
const PROXIED_LOOKUP: Duration = Duration::from_secs(2);

/// Where connections may go, how they get there, and who vouches for the server.
#[derive(Clone, Debug, Default)]
pub(crate) struct Connection {
    pub(crate) allowed: Vec<Network>,
    pub(crate) tls_roots: Vec<Certificate>,
    pub(crate) proxy: Option<Proxy>,
}

impl Connection {
    /// An agent for one exchange. It keeps no connection, so each one passes the [`Gate`].
    pub(crate) fn agent(&self, timeout: Duration, max_redirects: u32, identity: Option<ClientCert>) -> Agent {
        let tls = tls::config(&self.tls_roots, identity);
        let config = |proxy: Option<&Proxy>| {
            Agent::config_builder()
                .tls_config(tls.clone())
                .proxy(proxy.map(|proxy| proxy.server.clone()))
                .http_status_as_error(false)
                .max_redirects(max_redirects)
                .max_idle_connections(0)
                .timeout_global(Some(timeout))
                .user_agent(concat!("samlproof/", env!("CARGO_PKG_VERSION")))
                .build()
        };
        let proxied = self.proxy.as_ref().map(|proxy| (proxy.address(), config(Some(proxy))));
        Agent::with_parts(config(None), Router { proxied, inner: DefaultConnector::default() }, Gate(self.clone()))
    }
}

/// Why an exchange failed. None holds a URL's password or query.
#[derive(Debug)]
pub(crate) enum Failure {
    /// The URL, as it may be shown, is not `https`, or has a user name.
    Url(String),
    /// The host is at an address that is not permitted.
    Address(String, IpAddr),
    /// The proxy at this address gave no tunnel, and why.
    Proxy(String, String),
    Tls(rustls::Error),
    Timeout,
    TooManyRedirects,
    Other(String),
}

impl Failure {
    /// What to do, where that does not depend on what was asked for.
    pub(crate) fn hint(&self) -> Option<&'static str> {
        match self {
            Self::Tls(error) => tls::hint(error),
            Self::Proxy(..) => Some(
                "The proxy must be running, and allow CONNECT to this host and port. A status of 401 or 407 asks for \
                 USER:PASSWORD@ in its URL. To reach the host directly, name it in NO_PROXY.",
            ),
            _ => None,
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Other(error) => error.downcast().map_or_else(|other| Self::Other(other.to_string()), |own| *own),
            Error::Timeout(_) => Self::Timeout,
            Error::TooManyRedirects => Self::TooManyRedirects,
            Error::Rustls(error) => Self::Tls(error),
            Error::Io(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                Self::Other("an answer that was cut off".into())
            }
            Error::Io(error) => tls_cause(&error).cloned().map_or_else(|| Self::Other(error.to_string()), Self::Tls),
            // These would repeat the URL, or a header that holds one.
            Error::BadUri(_) | Error::Http(_) => Self::Other("a URL that cannot be read".into()),
            Error::Protocol(_) => Self::Other("an answer that is not valid HTTP, or a redirect to no valid URL".into()),
            other => Self::Other(other.to_string()),
        }
    }
}

fn tls_cause(error: &io::Error) -> Option<&rustls::Error> {
    error.get_ref()?.downcast_ref()
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Url(text) | Self::Other(text) => f.write_str(text),
            Self::Address(host, address) => write!(f, "{}, which is at {address}", quoted(host)),
            Self::Proxy(address, why) => write!(f, "no tunnel through the proxy {address}: {why}"),
            Self::Tls(error) => write!(f, "a TLS failure: {error}"),
            Self::Timeout => f.write_str("no whole answer in time"),
            Self::TooManyRedirects => f.write_str("too many redirects"),
        }
    }
}

impl std::error::Error for Failure {}

/// Resolves the host of each hop, and keeps the permitted addresses. The client connects to those and no others, so
/// a name cannot be checked as one address and used as another.
///
/// It gives no address for a host that the proxy is to reach.
#[derive(Debug)]
struct Gate(Connection);

impl Resolver for Gate {
    fn resolve(&self, uri: &Uri, config: &Config, timeout: NextTimeout) -> Result<ResolvedSocketAddrs, Error> {
        let over_tls = check_url(&uri.to_string()).map_err(|failure| Error::Other(failure.into()))?;
        let permits = |address: IpAddr| is_permitted(address, over_tls, &self.0.allowed);
        let forbid = |address| Error::Other(Failure::Address(uri.host().unwrap_or_default().into(), address).into());
        if self.0.proxy.as_ref().is_some_and(|proxy| proxy.carries(uri)) {
            let mut brief = timeout;
            brief.after = PROXIED_LOOKUP.min(*timeout.after).into();
            // The proxy may choose any of them. A name that has none here is left to it.
            let found = DefaultResolver::default().resolve(uri, config, brief).unwrap_or_else(|_| self.empty());
            let literal = uri.host().and_then(|host| host.trim_matches(['[', ']']).parse().ok());
            let other = found.iter().map(|one| one.ip()).chain(literal).find(|address| !permits(*address));
            return other.map_or_else(|| Ok(self.empty()), |address| Err(forbid(address)));
        }
        let found = DefaultResolver::default().resolve(uri, config, timeout)?;
        let mut permitted = self.empty();
        found.iter().filter(|one| permits(one.ip())).for_each(|one| permitted.push(*one));
        match found.first().filter(|_| permitted.is_empty()) {
            None => Ok(permitted),
            Some(first) => Err(forbid(first.ip())),
        }
    }
}

/// Connects to the addresses that the [`Gate`] gave, or without any through the proxy.
#[derive(Debug)]
struct Router {
    proxied: Option<(String, Config)>,
    inner: DefaultConnector,
}

impl Connector for Router {
    type Out = Box<dyn Transport>;

    fn connect(&self, details: &ConnectionDetails<'_>, _: Option<()>) -> Result<Option<Self::Out>, Error> {
        let Some((address, config)) = self.proxied.as_ref().filter(|_| details.addrs.is_empty()) else {
            return self.inner.connect(details, None);
        };
        // The operator named the proxy, so its own address passes no gate.
        let resolver = DefaultResolver::default();
        let details = ConnectionDetails {
            addrs: resolver.empty(),
            config,
            resolver: &resolver,
            current_time: details.current_time.clone(),
            run_connector: details.run_connector.clone(),
            register_shutdown: details.register_shutdown.clone(),
            ..*details
        };
        self.inner.connect(&details, None).map_err(|error| match error.into() {
            Failure::Other(why) => Error::Other(Failure::Proxy(address.clone(), why).into()),
            other => Error::Other(other.into()),
        })
    }
}

/// Refuses what no address could make good, and tells whether the URL is `https`.
pub(crate) fn check_url(text: &str) -> Result<bool, Failure> {
    match url::Origin::of(&url::ascii(text)) {
        Some(origin) if (origin.is_https || origin.loopback().is_some()) && !has_numeric_password(text) => {
            Ok(origin.is_https)
        }
        _ => Err(Failure::Url(shown(text))),
    }
}

/// Whether `text` is like `https://user:1234#x@host`, which parses with the user as its host and the digits as its port.
fn has_numeric_password(text: &str) -> bool {
    let authority = text.split(['/', '?', '#']).nth(2).unwrap_or_default();
    let is_bare_name = !authority.contains(['.', '[']) && !url::is_on_loopback(text);
    let has_fragment = text.rsplit_once('@').is_some_and(|(before, _)| before.contains('#'));
    (is_bare_name || has_fragment) && url::without_password(text) != text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_are_https_or_on_this_machine() {
        assert!(check_url("HTTPS://idp.example.com:8443/a?b=c@d").unwrap());
        for url in ["http://127.0.0.1:8080/", "http://localhost/", "http://[::1]:1/"] {
            assert!(!check_url(url).unwrap(), "{url}");
        }
        for url in [
            "",
            "idp.example.com",
            "http://idp.example.com/",
            "http://localhost.example.com/",
            "file:///metadata.xml",
            "https://user:secret@idp.example.com/",
            "https://user:1234/secret@idp.example.com/",
            "https://j.doe:1234#secret@idp.example.com/",
            "ftp://idp.example.com/?token=secret",
        ] {
            assert!(!check_url(url).unwrap_err().to_string().contains("secret"), "{url}");
        }
    }
}
