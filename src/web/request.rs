//! What the routes read from a request.

use http::Method;
use http::header::{COOKIE, ORIGIN};
use http::request::Parts;

use crate::binding::Encoded;

/// Where the SAML message is, if there is one.
pub(super) fn message<'a>(request: &'a Parts, body: &'a [u8]) -> Encoded<'a> {
    match request.method == Method::POST {
        true => Encoded::Form(body),
        false => Encoded::Query(request.uri.query().unwrap_or_default()),
    }
}

/// The first value of a parameter in the query, unless it is empty.
pub(super) fn parameter(request: &Parts, name: &str) -> Option<String> {
    let (_, value) = form_urlencoded::parse(request.uri.query()?.as_bytes()).find(|pair| pair.0 == name)?;
    (!value.is_empty()).then(|| value.into_owned())
}

/// Names and values. Another application's cookie, whatever its bytes, spoils none of the rest.
pub(super) fn cookies(request: &Parts) -> impl Iterator<Item = (&str, &str)> {
    let pairs =
        request.headers.get_all(COOKIE).into_iter().flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    pairs.filter_map(|pair| std::str::from_utf8(pair).ok()?.trim_ascii().split_once('='))
}

/// Whether the browser will show the answer as a page, which an image or a script's fetch will not.
pub(super) fn is_navigation(request: &Parts) -> bool {
    match (header(request, "sec-fetch-dest"), header(request, "sec-fetch-mode")) {
        (Some("document" | "iframe" | "frame"), _) => true,
        // A service worker that passes a navigation on loses its destination. If it adds options, the mode changes too.
        (Some("empty"), Some("navigate")) => true,
        (Some("empty"), Some("same-origin")) => header(request, "accept").is_some_and(|it| it.starts_with("text/html")),
        (Some(_), _) => false,
        // Chromium sends neither header when it opens a WebSocket.
        (None, _) => request.method.is_safe() && !request.headers.contains_key("sec-websocket-key"),
    }
}

/// Whether this loads a frame, at the bidding of another site or on the way back from one.
///
/// Browsers neither send nor accept a `SameSite=Lax` cookie there, so a login would go round for ever.
pub(super) fn is_cross_site_frame(request: &Parts) -> bool {
    matches!(header(request, "sec-fetch-dest"), Some("iframe" | "frame"))
        && header(request, "sec-fetch-site") == Some("cross-site")
}

/// Whether a page of another origin made the browser send this POST.
///
/// Browsers send one of the two headers with every POST, and pages cannot change them. Any other
/// client has no cookies but its own.
pub(super) fn is_cross_origin(request: &Parts, own_origin: &str) -> bool {
    match request.headers.get("sec-fetch-site") {
        Some(site) => site != "same-origin" && site != "none",
        None => request.headers.get(ORIGIN).is_some_and(|origin| origin != own_origin),
    }
}

fn header<'a>(request: &'a Parts, name: &str) -> Option<&'a str> {
    request.headers.get(name).map(|value| value.to_str().unwrap_or_default())
}
