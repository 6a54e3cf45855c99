//! The pages of the local servers: the test IdP and the demo. They need no script and no outside resource.

use std::sync::LazyLock;

use http::header::{CONTENT_SECURITY_POLICY, HOST};
use http::request::Parts;
use http::{HeaderValue, Response, StatusCode};

use crate::binding::html::escape;
use crate::crypto::DigestAlgorithm;
use crate::schema::base64;
pub(crate) use crate::web::pages::{document, redirect};

const STYLE: &str = include_str!("style.css");

static POLICY: LazyLock<String> = LazyLock::new(|| {
    let hash = base64::encode(DigestAlgorithm::Sha256.digest(STYLE.as_bytes()));
    format!("default-src 'none'; base-uri 'none'; frame-ancestors 'none'; img-src data:; style-src 'sha256-{hash}'")
});

/// Markup in which every value from outside is escaped. [`html!`] makes it.
#[derive(Clone, Default)]
pub(crate) struct Html(pub(crate) String);

/// What can stand in a page: text, which is escaped, or markup, which is not escaped again.
pub(crate) trait Markup {
    fn markup(&self) -> String;
}

impl Markup for Html {
    fn markup(&self) -> String {
        self.0.clone()
    }
}

impl Markup for str {
    fn markup(&self) -> String {
        escape(self)
    }
}

impl Markup for String {
    fn markup(&self) -> String {
        escape(self)
    }
}

impl Markup for usize {
    fn markup(&self) -> String {
        self.to_string()
    }
}

impl<T: Markup> Markup for Option<T> {
    fn markup(&self) -> String {
        self.as_ref().map(T::markup).unwrap_or_default()
    }
}

impl<T: Markup + ?Sized> Markup for &T {
    fn markup(&self) -> String {
        T::markup(self)
    }
}

impl FromIterator<Html> for Html {
    fn from_iter<I: IntoIterator<Item = Html>>(parts: I) -> Self {
        Self(parts.into_iter().map(|part| part.0).collect())
    }
}

/// Like `format!`, with each argument escaped. `concat!` keeps the template from capturing a variable unescaped.
macro_rules! html {
    ($template:literal $(, $value:expr)* $(,)?) => {
        $crate::page::Html(format!(concat!($template) $(, $crate::page::Markup::markup(&$value))*))
    };
}

pub(crate) use html;

/// What all pages of one server share.
pub(crate) struct Site<'a> {
    /// Its class in the style sheet.
    pub(crate) theme: &'a str,
    pub(crate) name: &'a str,
    pub(crate) home: &'a str,
    pub(crate) notice: &'a str,
}

impl Site<'_> {
    pub(crate) fn page(&self, status: StatusCode, title: &str, body: Html) -> Response<String> {
        let page = html!(
            "<!DOCTYPE html>\n<html lang=\"en\" class=\"{}\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n<title>{} · samlproof {}</title>\n\
             <link rel=\"icon\" href=\"data:,\">\n<style>{}</style>\n\
             <header><a href=\"{}\"><b>samlproof</b> {}</a><span>{}</span></header>\n<main>\n{}\n</main>\n</html>\n",
            self.theme,
            title,
            self.name,
            Html(STYLE.into()),
            self.home,
            self.name,
            self.notice,
            body,
        );
        let mut response = document(status, "text/html; charset=utf-8", page.0);
        response.headers_mut().extend(HeaderValue::from_str(&POLICY).map(|policy| (CONTENT_SECURITY_POLICY, policy)));
        response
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

/// The fields of a query or a form, decoded.
pub(crate) struct Fields(Vec<(String, String)>);

impl Fields {
    pub(crate) fn of(raw: &[u8]) -> Self {
        Self(form_urlencoded::parse(raw).into_owned().collect())
    }

    /// The first value of that name that is not empty.
    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|field| field.0 == name && !field.1.is_empty()).map(|field| field.1.as_str())
    }
}
