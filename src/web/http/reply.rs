//! Making replies that are never cached, and whose headers fit what a proxy takes.

use http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, LOCATION, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderMap, HeaderValue, StatusCode};

use crate::html::{self, Html, html};

/// What the routes answer.
pub type Reply = http::Response<String>;

/// nginx answers 502 past 4 KiB of headers by default. The rest is for the status line, and for what the server adds.
const MAX_HEADER_BYTES: usize = 3900;

const PAGE_POLICY: &str = "default-src 'none'; base-uri 'none'; frame-ancestors 'none'";
const FRAMEABLE_POLICY: &str = "default-src 'none'";

pub(crate) fn document(status: StatusCode, content_type: &'static str, body: String) -> Reply {
    let mut reply = Reply::new(body);
    *reply.status_mut() = status;
    let headers = [(CONTENT_TYPE, content_type), (CACHE_CONTROL, "no-store"), (X_CONTENT_TYPE_OPTIONS, "nosniff")];
    reply.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    reply
}

pub(crate) fn text(status: StatusCode, text: impl Into<String>) -> Reply {
    document(status, "text/plain; charset=utf-8", text.into())
}

/// A whole HTML document, under this Content-Security-Policy.
pub(crate) fn html(status: StatusCode, page: String, policy: &'static str) -> Reply {
    let mut reply = document(status, "text/html; charset=utf-8", page);
    reply.headers_mut().extend(HeaderValue::from_str(policy).map(|policy| (CONTENT_SECURITY_POLICY, policy)));
    reply
}

/// A page for a visitor, with its title as the heading. It has no script, and no site may frame it.
pub(crate) fn page(status: StatusCode, title: &str, body: Html) -> Reply {
    html(status, with_heading(title, &Html::default(), body), PAGE_POLICY)
}

/// A [`page`] that any site may frame, so it must have nothing to click but a harmless link.
pub(crate) fn frameable_page(status: StatusCode, title: &str, head: &Html, body: Html) -> Reply {
    html(status, with_heading(title, head, body), FRAMEABLE_POLICY)
}

fn with_heading(title: &str, head: &Html, body: Html) -> String {
    html::document(title, head, &html!("<h1>{}</h1>\n{}", title, body))
}

/// A 303. `address` is one of our own, or has passed as a return address.
pub(crate) fn redirect(address: &str) -> Reply {
    let mut reply = text(StatusCode::SEE_OTHER, "");
    reply.headers_mut().insert(LOCATION, HeaderValue::from_str(address).unwrap_or(HeaderValue::from_static("/")));
    reply
}

/// A page that does the work of a redirect, for an address that does not fit the headers.
fn forward(status: StatusCode, address: &str) -> Reply {
    let head = html!("<meta http-equiv=\"refresh\" content=\"0;url={}\">\n", address);
    frameable_page(status, "One moment", &head, html!("<p><a href=\"{}\">Continue</a></p>", address))
}

/// Adds `more` to `headers`, beside any of the same name.
pub(crate) fn extend(headers: &mut HeaderMap, more: &HeaderMap) {
    for (name, value) in more {
        headers.append(name, value.clone());
    }
}

pub(crate) fn append(reply: &mut Reply, headers: &HeaderMap) {
    extend(reply.headers_mut(), headers);
}

pub(crate) fn with_headers(mut reply: Reply, headers: &HeaderMap) -> Reply {
    append(&mut reply, headers);
    reply
}

/// Whether `more` headers still fit, if a redirect gives up its `Location` to make room.
pub(crate) fn has_room_for(reply: &Reply, more: &HeaderMap) -> bool {
    let mut bytes = header_bytes(reply.headers()) + header_bytes(more);
    if let Some(location) = reply.headers().get(LOCATION) {
        bytes += header_bytes(forward(StatusCode::OK, "").headers());
        bytes -= line_bytes(LOCATION.as_str(), location.len());
    }
    bytes <= MAX_HEADER_BYTES
}

/// Turns a redirect whose headers are too large into a page, with this `status`, that sends the browser on.
pub(crate) fn fit(mut reply: Reply, status: StatusCode) -> Reply {
    if !reply.status().is_redirection() || header_bytes(reply.headers()) <= MAX_HEADER_BYTES {
        return reply;
    }
    let Some(location) = reply.headers_mut().remove(LOCATION) else { return reply };
    let mut page = forward(status, &String::from_utf8_lossy(location.as_bytes()));
    reply.headers_mut().extend(std::mem::take(page.headers_mut()));
    *page.headers_mut() = std::mem::take(reply.headers_mut());
    page
}

/// The size of `name: value` with its line break.
pub(crate) fn line_bytes(name: &str, value_bytes: usize) -> usize {
    name.len() + value_bytes + 4
}

fn header_bytes(headers: &HeaderMap) -> usize {
    headers.iter().map(|(name, value)| line_bytes(name.as_str(), value.len())).sum()
}
