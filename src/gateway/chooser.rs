//! The page on which a user picks an IdP. The login route sends them here, by the IdP Discovery Protocol.

use http::StatusCode;
use http::header::ACCEPT_LANGUAGE;
use http::request::Parts;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::idps::Idps;
use super::pages::{self, escape, link, paragraph};
use crate::Idp;
use crate::web::Reply;

/// A federation has thousands. Past this, the user is asked to search.
const MAX_SHOWN: usize = 50;
const QUERY_CHARACTERS: usize = 100;

pub(super) fn page(idps: &Idps, login_url: &str, request: &Parts) -> Reply {
    // Every link leads to our own login route, whatever the query says.
    let back = parameter(request, "return").filter(|url| url.starts_with(&format!("{login_url}?")));
    let back = back.unwrap_or_else(|| format!("{login_url}?return_to=%2F"));
    let query: String = parameter(request, "q").unwrap_or_default().chars().take(QUERY_CHARACTERS).collect();
    let languages = request.headers.get(ACCEPT_LANGUAGE).and_then(|value| value.to_str().ok()).unwrap_or_default();
    let language = languages.split([',', ';', '-']).next().filter(|tag| !tag.is_empty()).unwrap_or("en");

    let mut found = labelled(idps.listed.search(&query), language);
    found.extend(idps.federation.iter().flat_map(|federation| labelled(federation.search(&query), language)));
    let item = |(label, idp): &(String, Idp)| {
        format!(
            "<li>{}</li>\n",
            link(&format!("{back}&idp={}", utf8_percent_encode(idp.key(), NON_ALPHANUMERIC)), label)
        )
    };
    let mut body = String::new();
    if found.len() > MAX_SHOWN || idps.federation.is_some() || !query.is_empty() {
        body += &format!(
            "<form><input type=\"hidden\" name=\"return\" value=\"{}\">\n\
             <label>Your organisation <input type=\"search\" name=\"q\" value=\"{}\" autofocus></label>\n\
             <button>Search</button></form>\n",
            escape(&back),
            escape(&query),
        );
    }
    body += &format!("<ul>\n{}</ul>\n", found.iter().take(MAX_SHOWN).map(item).collect::<String>());
    match found.len() {
        0 => body += &paragraph("Nothing was found."),
        count if count > MAX_SHOWN => {
            body += &paragraph(&format!("There are {} more. Search for yours.", count - MAX_SHOWN))
        }
        _ => {}
    }
    pages::page(StatusCode::OK, "Where do you log in?", &body)
}

/// In the order of their labels.
fn labelled(idps: Vec<Idp>, language: &str) -> Vec<(String, Idp)> {
    let with_label = |idp: Idp| (idp.listing().display_name(language).unwrap_or(idp.key()).to_owned(), idp);
    let mut labelled: Vec<_> = idps.into_iter().filter(|idp| idp.sso_url().is_some()).map(with_label).collect();
    labelled.sort_by_cached_key(|(label, _)| label.to_lowercase());
    labelled
}

fn parameter(request: &Parts, name: &str) -> Option<String> {
    form_urlencoded::parse(request.uri.query()?.as_bytes()).find(|pair| pair.0 == name).map(|pair| pair.1.into_owned())
}
