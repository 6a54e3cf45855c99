//! What answers which path on `gateway.listen`. Only the request's own path decides, and never a header.

use std::sync::Arc;

use http::header::CONNECTION;
use http::request::Parts;
use http::{HeaderValue, Request, StatusCode};
use hyper::body::Incoming;
use tokio::time::{sleep, timeout};

use super::body;
use super::scheduling::Demand;
use super::state::State;
use crate::Encoded;
use crate::back_channel::Artifact;
use crate::base::refusal::Code;
use crate::gateway::allowance::Delay;
use crate::gateway::check::unavailable;
use crate::gateway::chooser;
use crate::gateway::service::Service;
use crate::web::http::reply;
use crate::web::{Reply, Route};

pub(crate) const CHECK_NGINX: &str = "/check/nginx";
pub(crate) const EXPLAIN_NGINX: &str = "/explain/nginx";
pub(crate) const CHECK_CADDY: &str = "/check/caddy";
pub(crate) const CHECK_TRAEFIK: &str = "/check/traefik";

const ARTIFACT_FORM_BYTES: usize = 16 << 10;

pub(super) async fn answer(state: &State, request: Request<Incoming>) -> Reply {
    let (request, body) = request.into_parts();
    let service = state.service();
    // The other futures are boxed, so that the one of an ordinary check stays small.
    if ![CHECK_CADDY, CHECK_TRAEFIK, CHECK_NGINX, EXPLAIN_NGINX].contains(&request.uri.path()) {
        Box::pin(public(state, service, request, body)).await.unwrap_or_else(|| busy(state))
    } else if state.lasting.large_sessions.has(|| service.sessions.id_in(&request)) {
        let check = async move { check(&service, &request).await };
        Box::pin(state.scheduler.run_large_check(check)).await.unwrap_or_else(|| busy(state))
    } else {
        check(&service, &request).await
    }
}

async fn check(service: &Service, request: &Parts) -> Reply {
    match request.uri.path() {
        CHECK_NGINX => service.check_quietly(request).await,
        EXPLAIN_NGINX => service.explain(request).await,
        _ => service.check(request).await,
    }
}

/// `None` if the gateway is too busy.
async fn public(state: &State, service: Arc<Service>, request: Parts, body: Incoming) -> Option<Reply> {
    let path = Some(request.uri.path());
    if let Some(route) = service.saml.route_for(&request.uri) {
        saml_route(state, service, route, request, body).await
    } else if path == service.site.chooser_path.as_deref() {
        let page = async move { chooser::page(&service.idps, service.site.url(Route::Login), &request) };
        state
            .scheduler
            .run(&state.scheduler.requests.enter(), Demand { body_bytes: 0, may_call_idp: false, turn: None }, page)
            .await
    } else if path == service.site.jwks_path.as_deref() {
        let keys = service.tokens.as_ref().and_then(|tokens| tokens.key_set());
        Some(keys.map_or_else(unavailable, |keys| reply::document(StatusCode::OK, "application/json", keys)))
    } else {
        Some(reply::text(StatusCode::NOT_FOUND, "This is samlproof's gateway. Open the site through its proxy.\n"))
    }
}

async fn saml_route(
    state: &State,
    service: Arc<Service>,
    route: Route,
    mut request: Parts,
    incoming: Incoming,
) -> Option<Reply> {
    let seat = state.scheduler.requests.enter();
    let reading =
        timeout(state.limits.client_timeout, body::read(incoming, service.saml.body_limit(), &seat, &state.scheduler));
    let (body, turn) = match seat.unless_evicted(reading).await? {
        Ok(Some(body)) => body,
        Ok(None) => return Some(service.saml.refuse_body(&request)),
        Err(_) => return Some(reply::text(StatusCode::REQUEST_TIMEOUT, "The request took too long to arrive.\n")),
    };
    if route == Route::Logout {
        service.vouch_for_logout(&mut request);
    }
    let delay = Delay::default();
    request.extensions.insert(delay.clone());
    let demand = Demand { body_bytes: body.len(), may_call_idp: may_call_idp(route, &request, &body), turn };
    let work = async move { service.saml.handle(route, &request, &body, &service.sessions).await };
    let reply = state.scheduler.run(&seat, demand, work).await?;
    if !delay.get().is_zero() {
        seat.unless_evicted(sleep(delay.get())).await;
    }
    Some(reply)
}

fn may_call_idp(route: Route, request: &Parts, body: &[u8]) -> bool {
    // This runs among the checks, and an artifact's form is short.
    let form = if body.len() <= ARTIFACT_FORM_BYTES { body } else { &[] };
    let places = [Encoded::Query(request.uri.query().unwrap_or_default()), Encoded::Form(form)];
    route == Route::Logout || (route == Route::Acs && places.into_iter().any(Artifact::is_in))
}

/// It closes the connection, which is what the gateway is short of.
fn busy(state: &State) -> Reply {
    tracing::warn!(code = Code::Busy.as_str(), hint = Code::Busy.hint(), "SAML request refused");
    state.lasting.metrics.count_failure(Code::Busy.as_str());
    let mut reply = unavailable();
    reply.headers_mut().insert(CONNECTION, HeaderValue::from_static("close"));
    reply
}
