//! What the gateway itself shows to a browser. No page has a script, and none is cached.

use http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, LOCATION, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderValue, StatusCode};

use crate::web::Reply;

/// `body` is markup, in which all text has gone through [`escape`].
pub(super) fn page(status: StatusCode, title: &'static str, body: &str) -> Reply {
    const POLICY: &str = "default-src 'none'; base-uri 'none'; frame-ancestors 'none'";
    let html = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{title}</title>\n<h1>{title}</h1>\n{body}\n</html>\n"
    );
    let mut reply = document(status, "text/html; charset=utf-8", html);
    reply.headers_mut().insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
    reply
}

pub(super) fn paragraph(text: &str) -> String {
    format!("<p>{}</p>\n", escape(text))
}

pub(super) fn link(url: &str, text: &str) -> String {
    format!("<a href=\"{}\">{}</a>", escape(url), escape(text))
}

pub(super) fn unavailable() -> Reply {
    let advice = paragraph("Sign-on is not available at the moment. Try again shortly.");
    page(StatusCode::SERVICE_UNAVAILABLE, "Sign-on is not available", &advice)
}

pub(super) fn redirect(url: &str) -> Reply {
    let mut reply = text(StatusCode::FOUND, "");
    reply.headers_mut().extend(HeaderValue::from_str(url).map(|url| (LOCATION, url)));
    reply
}

pub(super) fn text(status: StatusCode, text: &str) -> Reply {
    document(status, "text/plain; charset=utf-8", text.into())
}

pub(super) fn document(status: StatusCode, content_type: &'static str, body: String) -> Reply {
    let mut reply = Reply::new(body);
    *reply.status_mut() = status;
    let headers = [(CONTENT_TYPE, content_type), (CACHE_CONTROL, "no-store"), (X_CONTENT_TYPE_OPTIONS, "nosniff")];
    reply.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    reply
}

/// For text, and for attributes in double quotes.
pub(super) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
