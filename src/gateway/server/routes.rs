//! What answers which path on `gateway.listen`. Only the request's own path decides, and never a header.

use std::sync::Arc;

use http::request::Parts;
use http::{Request, StatusCode};
use http_body_util::{BodyExt, Limited};
use hyper::body::{Body, Incoming};
use tokio::runtime::Handle;
use tokio::time::timeout;

use super::scheduling::{run_blocking, run_releasing_permit};
use super::state::State;
use crate::Encoded;
use crate::back_channel::Artifact;
use crate::gateway::check::unavailable;
use crate::gateway::chooser;
use crate::gateway::service::Service;
use crate::web::http::reply;
use crate::web::{Reply, Route};

pub(crate) const CHECK_NGINX: &str = "/check/nginx";
pub(crate) const EXPLAIN_NGINX: &str = "/explain/nginx";
pub(crate) const CHECK_CADDY: &str = "/check/caddy";
pub(crate) const CHECK_TRAEFIK: &str = "/check/traefik";

pub(super) async fn answer(state: &State, request: Request<Incoming>) -> Reply {
    let (request, body) = request.into_parts();
    let service = state.service();
    match request.uri.path() {
        CHECK_CADDY | CHECK_TRAEFIK => service.check(&request).await,
        CHECK_NGINX => service.check_quietly(&request).await,
        EXPLAIN_NGINX => service.explain(&request).await,
        // Boxed, so that the future of a check stays small.
        _ => Box::pin(public(state, service, request, body)).await,
    }
}

async fn public(state: &State, service: Arc<Service>, mut request: Parts, body: Incoming) -> Reply {
    let route = service.saml.route_for(&request.uri);
    if route == Some(Route::Logout) {
        service.vouch_for_logout(&mut request);
    }
    let path = Some(request.uri.path());
    if let Some(route) = route {
        let limit = service.saml.body_limit();
        if body.size_hint().lower() > limit as u64 {
            return service.saml.refuse_body(&request);
        }
        let body = match timeout(state.limits.client_timeout, Limited::new(body, limit).collect()).await {
            Ok(Ok(body)) => body.to_bytes(),
            Ok(Err(_)) => return service.saml.refuse_body(&request),
            Err(_) => return reply::text(StatusCode::REQUEST_TIMEOUT, "The request took too long to arrive.\n"),
        };
        let may_call = may_call_idp(route, &request, &body);
        let runtime = Handle::current();
        let work = async move { service.saml.handle(route, &request, &body, &service.sessions).await };
        if may_call {
            run_releasing_permit(state, work).await
        } else {
            run_blocking(state, move || runtime.block_on(work)).await
        }
    } else if path == service.site.chooser_path.as_deref() {
        run_blocking(state, move || chooser::page(&service.idps, service.site.url(Route::Login), &request)).await
    } else if path == service.site.jwks_path.as_deref() {
        let keys = service.tokens.as_ref().and_then(|tokens| tokens.key_set());
        keys.map_or_else(unavailable, |keys| reply::document(StatusCode::OK, "application/json", keys))
    } else {
        reply::text(StatusCode::NOT_FOUND, "This is samlproof's gateway. Open the site through its proxy.\n")
    }
}

fn may_call_idp(route: Route, request: &Parts, body: &[u8]) -> bool {
    let places = [Encoded::Query(request.uri.query().unwrap_or_default()), Encoded::Form(body)];
    route == Route::Logout || (route == Route::Acs && places.into_iter().any(Artifact::is_in))
}
