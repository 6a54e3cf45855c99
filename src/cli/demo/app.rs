//! The demo's routes.

use axum::Router;
use axum::extract::FromRequestParts;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use http::request::Parts;
use http::{StatusCode, Uri};

use super::pages::{self, Links, PRIVATE};
use crate::base::url;
use crate::cli::{Failure, explain, output};
use crate::page;
use crate::protocol::provider::ServiceProvider;
use crate::web::http::reply;
use crate::web::{self, Reply, Route, Saml, User};

/// `test_idp` is the home page of the IdP, if that is the demo's own.
pub(super) fn router(sp: ServiceProvider, test_idp: Option<String>) -> Result<Router, Failure> {
    let own = sp.clone();
    let saml = Saml::builder(sp).after_logout("/").on_failure(move |failure| explained(failure, &own)).build()?;
    if saml.route_for(&Uri::from_static("/")).is_some() {
        let hint = "Give the ACS and the logout service paths such as /saml/acs, here and at the IdP.";
        return Err(Failure::usage("the settings use the path /, where the demo has its home page", hint));
    }
    // Whole URLs, because the cookies must be set under the name that the IdP will come back to.
    let [login, logout, metadata] =
        [Route::Login, Route::Logout, Route::Metadata].map(|to| saml.url(to).unwrap_or_default().to_owned());
    let links = Links { login, logout, metadata, test_idp, sp: saml.service_provider().clone() };

    // The pages are a fallback, so that they cannot collide with the paths of the settings.
    let page = move |request: Parts| serve(request, links.clone());
    // The home page is also a route, because an ACS at `/?acs` would otherwise get all requests for `/`.
    let pages = Router::new().route("/", get(page.clone())).fallback(page);
    // Cookies ignore ports, so the usual name would end the sessions of other applications on this machine.
    let sessions = saml.session_layer(tower_sessions::MemoryStore::default()).with_name("samlproof-demo");
    Ok(saml.mount(pages).layer(sessions))
}

async fn serve(mut request: Parts, links: Links) -> Result<Response, Response> {
    let uri = request.uri.clone();
    let reply = match uri.path() {
        "/" => match Option::<User>::from_request_parts(&mut request, &()).await? {
            Some(user) => pages::signed_in(&links, &user, None),
            None => pages::home(&links),
        },
        path if path.starts_with(PRIVATE) => {
            let user = User::from_request_parts(&mut request, &()).await?;
            pages::signed_in(&links, &user, uri.path_and_query().map(|here| here.as_str()))
        }
        // The application of the settings may live under a path.
        path if links.login.parse::<Uri>().is_ok_and(|login| login.path().starts_with(path)) => reply::redirect("/"),
        _ => {
            pages::notice(StatusCode::NOT_FOUND, "There is no such page", "The demo has a home page, and little else.")
        }
    };
    Ok(reply.into_response())
}

/// The explanation says why decryption failed, which lets whoever can ask again and again decrypt. So only
/// a browser on this machine sees it. Others get the usual page, and the explanation goes to the terminal.
fn explained(failure: &web::Failure<'_>, sp: &ServiceProvider) -> Option<Reply> {
    let is_local = url::is_on_loopback(sp.settings().acs_url()) && page::is_for_loopback(failure.request());
    let Some((refusal, message)) = failure.refusal().zip(failure.message()) else {
        return is_local.then(|| pages::notice(failure.status(), "The request failed", &failure.to_string()));
    };
    let report = explain::of_refused(message, sp, refusal);
    if !is_local {
        output::note(&format!("reference {}\n{report}", failure.reference()));
        return None;
    }
    Some(pages::refused(failure.status(), refusal, &report))
}
