//! The little that SAML needs to know about URLs. They are compared as text, never normalised.

use std::borrow::Cow;
use std::fmt;
use std::net::{IpAddr, Ipv4Addr};

use http::Uri;

/// The scheme, host and port of an HTTP or HTTPS URL. As text it is in lower case, and has no default port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Origin {
    pub(crate) is_https: bool,
    /// In lower case. An IPv6 address has its brackets.
    pub(crate) host: String,
    pub(crate) port: u16,
}

impl Origin {
    /// The origin of an absolute URL. `None` for anything else, and for what a browser might read differently.
    pub(crate) fn of(url: &str) -> Option<Self> {
        let uri: Uri = is_plain(url).then(|| url.parse().ok())??;
        let is_https = match uri.scheme_str()?.to_ascii_lowercase().as_str() {
            "https" => true,
            "http" => false,
            _ => return None,
        };
        let authority = uri.authority()?;
        let host = authority.host();
        // This also refuses a user name ahead of the host.
        let port = match authority.as_str().strip_prefix(host).filter(|_| !host.is_empty())? {
            "" => default_port(is_https),
            port => port.strip_prefix(':').filter(|digits| !digits.starts_with('+'))?.parse().ok()?,
        };
        Some(Self { is_https, host: host.to_ascii_lowercase(), port })
    }

    /// Reads a URL that is nothing but an origin, with or without a slash at its end.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (_, after_scheme) = text.split_once("://")?;
        Self::of(text).filter(|_| !after_scheme.trim_end_matches('/').contains(['/', '?', '#', '*']))
    }

    pub(crate) fn scheme(&self) -> &'static str {
        if self.is_https { "https" } else { "http" }
    }

    /// The host and port as a `Host` header has them.
    pub(crate) fn authority(&self) -> String {
        if self.port == default_port(self.is_https) {
            self.host.clone()
        } else {
            format!("{}:{}", self.host, self.port)
        }
    }

    /// The host, with no brackets.
    pub(crate) fn bare_host(&self) -> &str {
        self.host.trim_matches(['[', ']'])
    }

    /// The host's address, if the host can only mean this machine (RFC 6761 §6.3).
    pub(crate) fn loopback(&self) -> Option<IpAddr> {
        match self.host.rsplit('.').next() {
            Some("localhost") => Some(Ipv4Addr::LOCALHOST.into()),
            _ => self.bare_host().parse().ok().filter(IpAddr::is_loopback),
        }
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}://{}", self.scheme(), self.authority())
    }
}

fn default_port(is_https: bool) -> u16 {
    if is_https { 443 } else { 80 }
}

/// Whether the host of `url` can only mean this machine.
#[cfg_attr(not(feature = "fetch"), allow(dead_code, reason = "only downloads and the command need it"))]
pub(crate) fn is_on_loopback(url: &str) -> bool {
    Origin::of(url).is_some_and(|origin| origin.loopback().is_some())
}

/// `address` in a form that fits a `Location` header, if it is a local path or on one of `origins`.
pub(crate) fn return_address(address: &str, origins: &[String]) -> Option<String> {
    // Browsers take `//host` and `/\host` for other sites, and drop tabs and line breaks first.
    if address.contains(char::is_control) {
        return None;
    }
    let address = ascii(address);
    let local = address.starts_with('/') && !address.starts_with("//") && !address.starts_with("/\\");
    (local || Origin::of(&address).is_some_and(|origin| origins.contains(&origin.to_string()))).then_some(address)
}

/// Percent-encodes what a header cannot carry: spaces, controls and all that is not ASCII.
pub(crate) fn ascii(url: &str) -> String {
    const UNSAFE: &percent_encoding::AsciiSet = &percent_encoding::CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>');
    percent_encoding::utf8_percent_encode(url, UNSAFE).to_string()
}

/// `url` without what may be a user name and a password, for a message.
///
/// A password may hold `/`, `?` or `#` unescaped, so this goes by the last `@` and not by the grammar.
pub(crate) fn without_password(url: &str) -> Cow<'_, str> {
    let (scheme, rest) = url.split_at(url.find("://").map_or(0, |at| at + 3));
    // Without a scheme of its own, the "://" may be in the password.
    let (scheme, rest) =
        if scheme.matches(':').count() > 1 || scheme.contains('@') { ("", url) } else { (scheme, rest) };
    let Some((before, after)) = rest.rsplit_once('@') else { return url.into() };
    let authority = rest.split(['/', '?', '#']).next().unwrap_or_default();
    if !authority.contains([':', '@']) {
        return url.into();
    }
    // After a ? the @ may as well be in the query, where what follows it can be a secret too.
    if before.contains(['?', '#']) { format!("{scheme}…") } else { format!("{scheme}…@{after}") }.into()
}

/// Whether `text` starts with a scheme and `//`.
pub(super) fn is_absolute(text: &str) -> bool {
    let is_scheme = |name: &str| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+-.".contains(&byte));
    text.trim_start().split_once("://").is_some_and(|(scheme, _)| is_scheme(scheme))
}

fn is_plain(url: &str) -> bool {
    !url.contains(|c: char| c.is_control() || c == ' ')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn origins_are_normalised() {
        for (url, expected) in [
            ("HTTPS://Sp.Example.com:443/a?b#c", "https://sp.example.com"),
            ("http://127.0.0.1:8080", "http://127.0.0.1:8080"),
            ("http://[::1]:80/", "http://[::1]"),
        ] {
            assert_eq!(Origin::of(url).unwrap().to_string(), expected);
        }
        for url in [
            "",
            "/a",
            "sp.example.com",
            "javascript://a/%0a1",
            "https://a@b/",
            "https://a:b@a/",
            "https://a:99999/",
            "https:///a",
        ] {
            assert_eq!(Origin::of(url), None, "{url}");
        }
    }

    #[test]
    fn only_names_of_this_machine_are_loopback() {
        for host in ["127.0.0.1", "127.8.9.10:1", "[::1]", "localhost", "idp.LocalHost"] {
            assert!(is_on_loopback(&format!("http://{host}")), "{host}");
        }
        for host in ["", "0.0.0.0", "[::]", "localhost.example.com", "notlocalhost", "a/.localhost", "a@localhost"] {
            assert!(!is_on_loopback(&format!("http://{host}")), "{host}");
        }
    }

    #[test]
    fn no_part_of_a_password_is_left() {
        for (url, expected) in [
            ("https://user:secret@host/a", "https://…@host/a"),
            ("https://secret@host", "https://…@host"),
            ("redis://:se/cr@et@host/0", "redis://…@host/0"),
            ("https://user:1234#secret@host/", "https://…"),
            ("https://user:secret@host/?token=a@secret", "https://…"),
            ("user:secret@host/a", "…@host/a"),
            ("user:sec://ret@host/a", "…@host/a"),
            ("https://host:8443/a?b", "https://host:8443/a?b"),
            ("https://host/@a?b=c@d", "https://host/@a?b=c@d"),
        ] {
            assert_eq!(without_password(url), expected);
        }
    }

    #[test]
    fn return_addresses_stay_on_allowed_sites() {
        let origins = ["https://sp.example.com".to_owned()];
        for (address, expected) in [
            ("/", "/"),
            ("/zoë?a=b c#d", "/zo%C3%AB?a=b%20c#d"),
            ("https://sp.example.com/a", "https://sp.example.com/a"),
        ] {
            assert_eq!(return_address(address, &origins).as_deref(), Some(expected));
        }
        for address in [
            "",
            "a",
            "//evil.example",
            "/\\evil.example",
            "/\t/evil.example",
            "/a\r\nSet-Cookie: b",
            " //evil.example",
            "https://sp.example.com.evil.example/",
            "https://sp.example.com@evil.example/",
            "http://sp.example.com/",
            "https://evil.example\\@sp.example.com/",
            "https://sp.example.com\\.evil.example",
            "javascript:alert(1)",
        ] {
            assert_eq!(return_address(address, &origins), None, "{address}");
        }
    }
}
