//! The little that SAML needs to know about URLs. They are compared as text, never normalised.

use http::Uri;

/// The scheme, host and port of an absolute HTTP or HTTPS URL, in lower case and with no default port.
///
/// `None` for anything else, and for whatever a browser might read differently than we do.
pub(crate) fn origin(url: &str) -> Option<String> {
    let uri: Uri = is_plain(url).then(|| url.parse().ok())??;
    let (scheme, authority) = (uri.scheme_str()?.to_ascii_lowercase(), uri.authority()?);
    let default_port = match scheme.as_str() {
        "http" => 80,
        "https" => 443,
        _ => return None,
    };
    let host = authority.host();
    // This also refuses a user name ahead of the host.
    let port = match authority.as_str().strip_prefix(host).filter(|_| !host.is_empty())? {
        "" => default_port,
        port => port.strip_prefix(':').filter(|digits| !digits.starts_with('+'))?.parse::<u16>().ok()?,
    };
    let host = host.to_ascii_lowercase();
    Some(if port == default_port { format!("{scheme}://{host}") } else { format!("{scheme}://{host}:{port}") })
}

/// Whether the host of `url` can only mean this machine (RFC 6761 §6.3).
#[cfg(any(feature = "web", feature = "fetch"))]
pub(crate) fn is_on_loopback(url: &str) -> bool {
    let uri = origin(url).and_then(|origin| origin.parse::<Uri>().ok()).unwrap_or_default();
    let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost"
        || host.ends_with(".localhost")
        || host.parse().is_ok_and(|ip: std::net::IpAddr| ip.is_loopback())
}

/// `address` in a form that fits a `Location` header, if it is a local path or on one of `origins`.
pub(crate) fn return_address(address: &str, origins: &[String]) -> Option<String> {
    // Browsers take `//host` and `/\host` for other sites, and drop tabs and line breaks first.
    if address.contains(char::is_control) {
        return None;
    }
    let address = ascii(address);
    let local = address.starts_with('/') && !address.starts_with("//") && !address.starts_with("/\\");
    (local || origin(&address).is_some_and(|origin| origins.contains(&origin))).then_some(address)
}

/// Percent-encodes what a header cannot carry: spaces, controls and all that is not ASCII.
pub(crate) fn ascii(url: &str) -> String {
    const UNSAFE: &percent_encoding::AsciiSet = &percent_encoding::CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>');
    percent_encoding::utf8_percent_encode(url, UNSAFE).to_string()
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
            assert_eq!(origin(url).as_deref(), Some(expected));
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
            assert_eq!(origin(url), None, "{url}");
        }
    }

    #[test]
    #[cfg(feature = "web")]
    fn only_names_of_this_machine_are_loopback() {
        for host in ["127.0.0.1", "127.8.9.10:1", "[::1]", "localhost", "idp.LocalHost"] {
            assert!(is_on_loopback(&format!("http://{host}")), "{host}");
        }
        for host in ["", "0.0.0.0", "[::]", "localhost.example.com", "notlocalhost", "a/.localhost", "a@localhost"] {
            assert!(!is_on_loopback(&format!("http://{host}")), "{host}");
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
