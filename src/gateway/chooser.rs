//! The page on which a user picks an IdP. The login route sends them here, by the IdP Discovery Protocol.

use http::StatusCode;
use http::request::Parts;

use super::idps::Idps;
use crate::Idp;
use crate::html::{Html, html};
use crate::web::Reply;
use crate::web::choice::DISCOVERED;
use crate::web::http::reply;
use crate::web::http::request::{Fields, header};
use crate::web::routes::with_parameters;

/// A federation has thousands. Past this, the user is asked to search.
const MAX_SHOWN: usize = 50;
const QUERY_CHARACTERS: usize = 100;

pub(super) fn page(idps: &Idps, login_url: &str, request: &Parts) -> Reply {
    // Every link leads to our own login route, whatever the query says.
    // A parameter of the link's own, such as `idp`, would win over the user's choice.
    let given = Fields::of_query(request).get("return").unwrap_or_default();
    let given = given.strip_prefix(login_url).and_then(|rest| rest.strip_prefix('?')).unwrap_or_default();
    let return_to = Fields(given.as_bytes()).get("return_to").unwrap_or_else(|| "/".into());
    let back = with_parameters(login_url, [(DISCOVERED, "1"), ("return_to", &return_to)]);
    let query: String = Fields::of_query(request).get("q").unwrap_or_default().chars().take(QUERY_CHARACTERS).collect();
    let languages = header(&request.headers, "accept-language").unwrap_or_default();
    let language = languages.split([',', ';', '-']).next().filter(|tag| !tag.is_empty()).unwrap_or("en");

    let found: Vec<_> = idps.search(&query).into_iter().flat_map(|idps| labelled(idps, language)).collect();
    let item = |(label, idp): &(String, Idp)| {
        html!("<li><a href=\"{}\">{}</a></li>\n", with_parameters(&back, [("idp", idp.key())]), label)
    };
    let search = (found.len() > MAX_SHOWN || idps.federation.is_some() || !query.is_empty()).then(|| {
        html!(
            "<form><input type=\"hidden\" name=\"return\" value=\"{}\">\n\
             <label>Your organisation <input type=\"search\" name=\"q\" value=\"{}\" autofocus></label>\n\
             <button>Search</button></form>\n",
            back,
            query,
        )
    });
    let items: Html = found.iter().take(MAX_SHOWN).map(item).collect();
    let note = match found.len() {
        0 => html!("<p>Nothing was found.</p>"),
        count if count > MAX_SHOWN => html!("<p>There are {} more. Search for yours.</p>", count - MAX_SHOWN),
        _ => Html::default(),
    };
    reply::page(StatusCode::OK, "Where do you log in?", html!("{}<ul>\n{}</ul>\n{}", search, items, note))
}

/// In the order of their labels.
fn labelled(idps: Vec<Idp>, language: &str) -> Vec<(String, Idp)> {
    let with_label = |idp: Idp| (idp.listing().display_name(language).unwrap_or(idp.key()).to_owned(), idp);
    let mut labelled: Vec<_> = idps.into_iter().filter(|idp| idp.sso_url().is_some()).map(with_label).collect();
    labelled.sort_by_cached_key(|(label, _)| label.to_lowercase());
    labelled
}
