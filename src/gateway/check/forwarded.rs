//! The request that a proxy asks about.

use std::borrow::Cow;

use http::{HeaderMap, HeaderName, Method};

use crate::web::http::request::{Purpose, header};

/// With these, a client has Symfony, Rails, Express and others take a request for one of another method.
const METHOD_OVERRIDES: [&str; 3] = ["x-http-method-override", "x-http-method", "x-method-override"];
const MAX_METHODS: usize = 8;

pub(crate) struct Forwarded<'a> {
    pub(crate) method: &'a str,
    /// In lower case, with no port and no dot at the end.
    pub(crate) host: String,
    pub(crate) port: Option<u16>,
    /// The path and query as the client wrote them. It starts with a slash.
    pub(crate) target: &'a [u8],
    headers: &'a HeaderMap,
}

impl<'a> Forwarded<'a> {
    /// Reads the three headers that each printed configuration sets. The error says what is wrong with them.
    pub(crate) fn read(headers: &'a HeaderMap) -> Result<Self, &'static str> {
        let single = |name: &'static str| {
            let mut values = headers.get_all(name).into_iter();
            values.next().filter(|value| !value.is_empty() && values.next().is_none())
        };
        let text = |name| single(name).and_then(|value| value.to_str().ok());
        let method = text("x-forwarded-method").ok_or("the proxy must send one X-Forwarded-Method")?;
        let authority = text("x-forwarded-host").ok_or("the proxy must send one X-Forwarded-Host")?;
        let target = single("x-forwarded-uri").ok_or("the proxy must send one X-Forwarded-Uri")?.as_bytes();
        if !target.starts_with(b"/") {
            return Err("the request's path must start with a slash");
        }
        let (host, port) = host_and_port(authority);
        Ok(Self { method, host, port, target, headers })
    }

    /// Goes by the check's own `Host`, if that and `X-Forwarded-Host` name two different protected hosts.
    ///
    /// Caddy passes on the `Host` by which it chose the site. Behind a load balancer that it trusts, it also passes on
    /// the client's `X-Forwarded-Host`, unless the site sets that. The sites that earlier releases printed do not.
    pub(crate) fn prefer_own_host(&mut self, is_protected: impl Fn(&str) -> bool) {
        if let Some((host, port)) = header(self.headers, "host").map(host_and_port)
            && host != self.host
            && is_protected(&host)
            && is_protected(&self.host)
        {
            (self.host, self.port) = (host, port);
        }
    }

    /// Each method that the application may take it for. `None` if a client names more than any has use for.
    pub(crate) fn methods(&self) -> Option<Vec<Cow<'a, str>>> {
        let mut methods = vec![Cow::Borrowed(self.method)];
        if self.method.contains(|c: char| c.is_ascii_lowercase()) {
            methods.push(self.method.to_ascii_uppercase().into());
        }
        // Over HTTP/2 and HTTP/3 a WebSocket starts as a CONNECT, which Caddy delivers as a GET.
        if self.method.eq_ignore_ascii_case("CONNECT") {
            methods.push("GET".into());
        }
        let overrides = |name: &HeaderName| METHOD_OVERRIDES.iter().any(|known| passes_for(name, known));
        for (_, value) in self.headers.iter().filter(|(name, _)| overrides(name)) {
            let value = String::from_utf8_lossy(value.as_bytes()).to_uppercase();
            methods.extend(value.split(',').take(MAX_METHODS).map(|method| Cow::Owned(method.trim().to_owned())));
            if methods.len() > MAX_METHODS {
                return None;
            }
        }
        Some(methods)
    }

    /// Whether a browser will show the answer as a page, and can ask for the same again after a login.
    pub(crate) fn is_navigation(&self) -> bool {
        ["GET", "HEAD"].contains(&self.method) && Purpose::of(&Method::GET, self.headers) == Purpose::Navigation
    }
}

fn host_and_port(authority: &str) -> (String, Option<u16>) {
    let with_port = authority.rsplit_once(':').and_then(|(host, port)| Some((host, Some(port.parse().ok()?))));
    let (host, port) = with_port.unwrap_or((authority, None));
    (host.strip_suffix('.').unwrap_or(host).to_ascii_lowercase(), port)
}

/// Whether an application server could take `name` for `known`, which is in lower case. CGI and PHP make one character
/// of `-`, `_` and `.`, and some servers of every other sign too.
pub(crate) fn passes_for(name: &HeaderName, known: &str) -> bool {
    let alike = |(known, sent): (u8, u8)| known == sent || (known == b'-' && !sent.is_ascii_alphanumeric());
    known.len() == name.as_str().len() && known.bytes().zip(name.as_str().bytes()).all(alike)
}
