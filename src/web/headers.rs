//! Keeps the headers of a reply within what a proxy takes.

use http::header::LOCATION;
use http::{HeaderMap, StatusCode};

use super::{Reply, pages};

/// nginx answers 502 past 4 KiB by default. The rest is for the status line, and for what the server adds.
const MAX_BYTES: usize = 3900;

/// How many more bytes of headers fit, if a redirect gives up its `Location` to make room.
pub(super) fn room(reply: &Reply) -> usize {
    let location = reply.headers().get(LOCATION).map_or(0, |value| line_bytes(LOCATION.as_str(), value.len()));
    // `fit` then adds the headers of a page.
    let page = if location > 0 { bytes(pages::forward(StatusCode::OK, "").headers()) } else { 0 };
    (MAX_BYTES + location).saturating_sub(bytes(reply.headers()) + page)
}

/// Turns a redirect whose headers are too large into a page, with this `status`, that sends the browser on.
pub(super) fn fit(mut reply: Reply, status: StatusCode) -> Reply {
    if !reply.status().is_redirection() || bytes(reply.headers()) <= MAX_BYTES {
        return reply;
    }
    let Some(location) = reply.headers_mut().remove(LOCATION) else { return reply };
    let mut page = pages::forward(status, &String::from_utf8_lossy(location.as_bytes()));
    reply.headers_mut().extend(std::mem::take(page.headers_mut()));
    *page.headers_mut() = std::mem::take(reply.headers_mut());
    page
}

/// The size of `name: value` with its line break.
pub(super) fn line_bytes(name: &str, value_bytes: usize) -> usize {
    name.len() + value_bytes + 4
}

fn bytes(headers: &HeaderMap) -> usize {
    headers.iter().map(|(name, value)| line_bytes(name.as_str(), value.len())).sum()
}
