//! Reading `Cookie`, and writing `Set-Cookie`.

use std::fmt::Write;
use std::time::Duration;

use http::header::{COOKIE, SET_COOKIE};
use http::{HeaderMap, HeaderValue};

/// A cookie's name and attributes. Every cookie of ours is `HttpOnly`, and has the path `/`.
#[derive(Clone)]
pub(crate) struct Cookie {
    name: String,
    /// `SameSite` and `Secure`.
    policy: &'static str,
    domain: Option<String>,
    /// Without it, the cookie lasts until the browser is closed.
    max_age: Option<Duration>,
}

impl Cookie {
    /// A cookie that comes with the site's own requests, and with links from other sites.
    pub(crate) fn lax(name: impl Into<String>, is_secure: bool) -> Self {
        Self::new(name, if is_secure { "; SameSite=Lax; Secure" } else { "; SameSite=Lax" })
    }

    /// A cookie that also comes with another site's POST. Browsers take `SameSite=None` only with `Secure`, so one that
    /// is not secure leaves the choice to them.
    pub(crate) fn cross_site(name: impl Into<String>, is_secure: bool) -> Self {
        Self::new(name, if is_secure { "; Secure; SameSite=None" } else { "" })
    }

    fn new(name: impl Into<String>, policy: &'static str) -> Self {
        Self { name: name.into(), policy, domain: None, max_age: None }
    }

    /// Lets the cookie reach every host of `domain`.
    #[cfg(feature = "gateway")]
    pub(crate) fn for_domain(self, domain: Option<&str>) -> Self {
        Self { domain: domain.map(Into::into), ..self }
    }

    pub(crate) fn max_age(self, max_age: Duration) -> Self {
        Self { max_age: Some(max_age), ..self }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// Adds the header that gives the cookie this value, which must hold no `;`.
    pub(crate) fn set(&self, value: &str, headers: &mut HeaderMap) {
        let mut line = format!("{}={value}; Path=/", self.name);
        if let Some(max_age) = self.max_age {
            _ = write!(line, "; Max-Age={}", max_age.as_secs());
        }
        _ = write!(line, "; HttpOnly{}", self.policy);
        if let Some(domain) = &self.domain {
            _ = write!(line, "; Domain={domain}");
        }
        if let Ok(line) = HeaderValue::try_from(line) {
            headers.append(SET_COOKIE, line);
        }
    }

    /// Adds the header that deletes the cookie.
    pub(crate) fn remove(&self, headers: &mut HeaderMap) {
        self.clone().max_age(Duration::ZERO).set("", headers);
    }
}

/// The names and values of a request's cookies. Another application's cookie, whatever its bytes, hides none of the rest.
pub(crate) fn all(request: &HeaderMap) -> impl Iterator<Item = (&str, &str)> {
    let pairs = request.get_all(COOKIE).into_iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    pairs.filter_map(|pair| std::str::from_utf8(pair).ok()?.trim_ascii().split_once('='))
}

/// The values under one name. A browser sends several if their domains or paths differ.
pub(crate) fn values<'a>(request: &'a HeaderMap, name: &str) -> impl Iterator<Item = &'a str> {
    all(request).filter(move |(own, _)| *own == name).map(|(_, value)| value)
}
