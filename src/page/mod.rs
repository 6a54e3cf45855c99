//! The pages of the local servers: the test IdP and the demo. They need no script and no outside resource.

use std::sync::LazyLock;

use http::StatusCode;
use http::header::HOST;
use http::request::Parts;

use crate::crypto::DigestAlgorithm;
use crate::html::{Html, Markup, document, html};
use crate::schema::base64;
use crate::web::Reply;
use crate::web::http::reply;

const STYLE: &str = include_str!("style.css");

static POLICY: LazyLock<String> = LazyLock::new(|| {
    let hash = base64::encode(DigestAlgorithm::Sha256.digest(STYLE.as_bytes()));
    format!("default-src 'none'; base-uri 'none'; frame-ancestors 'none'; img-src data:; style-src 'sha256-{hash}'")
});

/// What all pages of one server share.
pub(crate) struct Site<'a> {
    /// Its class in the style sheet.
    pub(crate) theme: &'a str,
    pub(crate) name: &'a str,
    pub(crate) home: &'a str,
    pub(crate) notice: &'a str,
}

impl Site<'_> {
    pub(crate) fn page(&self, status: StatusCode, title: &str, body: Html) -> Reply {
        let head = html!("<link rel=\"icon\" href=\"data:,\">\n<style>{}</style>\n", Html::literal(STYLE));
        let body = html!(
            "<body class=\"{}\">\n<header><a href=\"{}\"><b>samlproof</b> {}</a><span>{}</span></header>\n\
             <main>\n{}\n</main>",
            self.theme,
            self.home,
            self.name,
            self.notice,
            body,
        );
        reply::html(status, document(&format!("{title} · samlproof {}", self.name), &head, &body), &POLICY)
    }
}

/// Whether the browser asked for this machine by a loopback name. A page of another site could point
/// that site's own name at 127.0.0.1, and then read what we answer.
pub(crate) fn is_for_loopback(request: &Parts) -> bool {
    let host = request.headers.get(HOST).and_then(|host| host.to_str().ok());
    host.is_some_and(|host| crate::base::url::is_on_loopback(&format!("http://{host}")))
}

/// A list of names and their values.
pub(crate) fn facts<N: Markup, V: Markup>(rows: impl IntoIterator<Item = (N, V)>) -> Html {
    let rows: Html =
        rows.into_iter().map(|(name, value)| html!("<div><dt>{}</dt><dd>{}</dd></div>\n", name, value)).collect();
    html!("<dl>\n{}</dl>", rows)
}
