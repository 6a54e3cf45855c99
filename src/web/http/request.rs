//! What can be read from a request: its parameters, and why the browser sent it.

use http::header::ORIGIN;
use http::request::Parts;
use http::{HeaderMap, Method};

use crate::base::url::Origin;

/// The fields of a query or a form.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a>(pub(crate) &'a [u8]);

impl<'a> Fields<'a> {
    pub(crate) fn of_query(request: &'a Parts) -> Self {
        Self(request.uri.query().unwrap_or_default().as_bytes())
    }

    /// The first value under this name, decoded, unless it is empty.
    pub(crate) fn get(self, name: &str) -> Option<String> {
        let (_, value) = form_urlencoded::parse(self.0).find(|field| field.0 == name)?;
        (!value.is_empty()).then(|| value.into_owned())
    }
}

/// Why a request was sent, which decides whether its sender can follow a redirect to the login.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A browser will show the answer as a page.
    Navigation,
    /// A page wants an image, a script's data or a WebSocket.
    Subresource,
    /// No browser vouches for it, and it does not ask for a page. The client may be a program of any kind.
    Unknown,
}

impl Purpose {
    /// Goes by the Fetch Metadata headers, which no page can change. Without them it goes by `Accept`.
    pub(crate) fn of(method: &Method, headers: &HeaderMap) -> Self {
        let text = |name| header(headers, name);
        // Chromium sends no Fetch Metadata when it opens a WebSocket.
        let is_websocket = headers.contains_key("sec-websocket-key")
            || text("upgrade").is_some_and(|protocol| protocol.eq_ignore_ascii_case("websocket"));
        let takes_html = |types: &str| types.contains("text/html") || types.trim() == "*/*";
        match (text("sec-fetch-dest"), text("sec-fetch-mode")) {
            _ if is_websocket => Self::Subresource,
            (Some("document" | "iframe" | "frame"), _) => Self::Navigation,
            // A service worker that passes a navigation on loses its destination. If it adds options, the mode changes too.
            (Some("empty"), Some("navigate")) => Self::Navigation,
            (Some("empty"), Some("same-origin")) if text("accept").is_some_and(|it| it.starts_with("text/html")) => {
                Self::Navigation
            }
            (Some(_), _) => Self::Subresource,
            (None, _) if !method.is_safe() => Self::Subresource,
            (None, Some("navigate")) => Self::Navigation,
            (None, None) if text("x-requested-with").is_none() && text("accept").is_none_or(takes_html) => {
                Self::Navigation
            }
            (None, _) => Self::Unknown,
        }
    }
}

pub(crate) fn is_subresource(request: &Parts) -> bool {
    Purpose::of(&request.method, &request.headers) == Purpose::Subresource
}

/// The `Cache-Control` that keeps the answer to a signed-in user's request from outliving their logout.
///
/// Back shows a page from the cache without asking, unless it was never stored. Scripts, styles and fonts are large and
/// are not shown by themselves, so the browser may keep those if it asks before each use.
#[cfg(any(feature = "axum", feature = "gateway"))]
pub(crate) fn private_cache_control(request: &HeaderMap) -> http::HeaderValue {
    let is_asset = matches!(header(request, "sec-fetch-dest"), Some("script" | "style" | "font"));
    http::HeaderValue::from_static(if is_asset { "private, no-cache" } else { "no-store" })
}

/// Whether this loads a frame, at the bidding of another site or on the way back from one.
///
/// Browsers neither send nor accept a `SameSite=Lax` cookie there, so a login would go round for ever.
pub(crate) fn is_cross_site_frame(request: &Parts) -> bool {
    matches!(header(&request.headers, "sec-fetch-dest"), Some("iframe" | "frame"))
        && header(&request.headers, "sec-fetch-site") == Some("cross-site")
}

/// Whether a page of another origin made the browser send this POST.
///
/// Browsers send one of the two headers with every POST, and pages cannot change them. Any other
/// client has no cookies but its own.
pub(crate) fn is_cross_origin(request: &Parts, own: &Origin) -> bool {
    match request.headers.get("sec-fetch-site") {
        Some(site) => site != "same-origin" && site != "none",
        None => request.headers.get(ORIGIN).is_some_and(|origin| *origin != own.to_string()),
    }
}

/// A value that is not ASCII counts as empty.
pub(crate) fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or_default())
}
