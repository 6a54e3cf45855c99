//! What the routes send to the browser. No page has a script or a style, and none is cached.

use http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, LOCATION, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderValue, StatusCode};

use super::Reply;
use crate::binding::html::escape;

/// The one page for all failures, so that it teaches a forger nothing.
pub(super) fn failure(status: StatusCode, reference: &str, home: &str) -> Reply {
    let advice = match status.is_server_error() {
        true => "Sign-on is not available at the moment. Try again shortly.",
        false => "The request was not accepted. Start again.",
    };
    let body = format!(
        "<p>{advice}</p>\n<p>If this goes on, give the site's operator the reference <code>{reference}</code>.</p>\n\
         <p><a href=\"{}\">Back to the site</a></p>",
        escape(home)
    );
    page(status, "Sign-on failed", &body)
}

/// The form posts to the page's own URL, with its query.
pub(super) fn confirm_logout() -> Reply {
    page(StatusCode::OK, "Log out?", "<form method=\"post\"><button>Log out</button></form>")
}

pub(super) fn unauthorized(login_url: &str) -> Reply {
    page(StatusCode::UNAUTHORIZED, "Not signed in", &format!("<p><a href=\"{}\">Log in</a></p>", escape(login_url)))
}

/// For a frame in which no login can work. The link is all that it has, so any site may frame it.
pub(super) fn log_in_elsewhere(login_url: &str) -> Reply {
    let body = format!("<p><a href=\"{}\" target=\"_blank\">Log in</a> in a tab of its own.</p>", escape(login_url));
    frameable_page(StatusCode::UNAUTHORIZED, "Not signed in", "", &body)
}

/// Does the work of a redirect whose address does not fit the headers.
pub(super) fn forward(status: StatusCode, address: &str) -> Reply {
    let address = escape(address);
    let head = format!("<meta http-equiv=\"refresh\" content=\"0;url={address}\">\n");
    frameable_page(status, "One moment", &head, &format!("<p><a href=\"{address}\">Continue</a></p>"))
}

pub(super) fn metadata(xml: String) -> Reply {
    document(StatusCode::OK, "application/samlmetadata+xml", xml)
}

/// `address` is one of our own, or has passed as a return address.
pub(crate) fn redirect(address: &str) -> Reply {
    let mut reply = document(StatusCode::SEE_OTHER, "text/plain", String::new());
    reply.headers_mut().insert(LOCATION, HeaderValue::from_str(address).unwrap_or(HeaderValue::from_static("/")));
    reply
}

fn page(status: StatusCode, title: &str, body: &str) -> Reply {
    const POLICY: &str = "default-src 'none'; base-uri 'none'; frame-ancestors 'none'";
    let mut reply = frameable_page(status, title, "", body);
    reply.headers_mut().insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
    reply
}

fn frameable_page(status: StatusCode, title: &str, head: &str, body: &str) -> Reply {
    let html = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n{head}\
         <title>{title}</title>\n<h1>{title}</h1>\n{body}\n</html>\n"
    );
    let mut reply = document(status, "text/html; charset=utf-8", html);
    reply.headers_mut().insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static("default-src 'none'"));
    reply
}

pub(crate) fn document(status: StatusCode, content_type: &'static str, body: String) -> Reply {
    let mut reply = Reply::new(body);
    *reply.status_mut() = status;
    let headers = [(CONTENT_TYPE, content_type), (CACHE_CONTROL, "no-store"), (X_CONTENT_TYPE_OPTIONS, "nosniff")];
    reply.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    reply
}

/// `reply` with the headers that the application's sessions want, beside any of the same name.
pub(super) fn with_headers(mut reply: Reply, headers: &http::HeaderMap) -> Reply {
    for (name, value) in headers {
        reply.headers_mut().append(name, value.clone());
    }
    reply
}
