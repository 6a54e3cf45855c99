//! Health and metrics. They have a listener of their own, which the proxy never reaches.

use std::time::{SystemTime, UNIX_EPOCH};

use http::StatusCode;

use super::state::State;
use crate::crypto::{Certificate, DigestAlgorithm};
use crate::gateway::metrics::Exposition;
use crate::gateway::service::Service;
use crate::web::Reply;
use crate::web::http::reply;

/// What the label `idp` holds for the aggregate.
const FEDERATION: &str = "(federation)";

pub(super) async fn answer(state: &State, path: &str) -> Reply {
    match path {
        "/healthz" => reply::text(StatusCode::OK, "ok\n"),
        "/readyz" if state.is_draining() => reply::text(StatusCode::SERVICE_UNAVAILABLE, "shutting down\n"),
        "/readyz" => match state.store.check().await {
            Ok(()) => reply::text(StatusCode::OK, "ready\n"),
            Err(error) => reply::text(StatusCode::SERVICE_UNAVAILABLE, format!("the store fails: {error}\n")),
        },
        "/metrics" => reply::document(StatusCode::OK, "text/plain; version=0.0.4; charset=utf-8", metrics(state)),
        _ => reply::text(StatusCode::NOT_FOUND, "There are /healthz, /readyz and /metrics.\n"),
    }
}

fn metrics(state: &State) -> String {
    let mut out = Exposition::default();
    let service = state.service();
    state.metrics.write(&mut out);
    out.family("connections", "gauge", "Open connections to gateway.listen.");
    out.sample(&[], state.connections.in_use());
    certificates(&service, &mut out);
    metadata(&service, &mut out);
    out.text
}

fn certificates(service: &Service, out: &mut Exposition) {
    out.family("certificate_expiry_timestamp_seconds", "gauge", "When a certificate ends. The SP's own have no idp.");
    let mut write = |idp: &str, certificate: &Certificate| {
        if let Some(end) = certificate.not_after() {
            out.sample(&[("idp", idp), ("sha256", &certificate.fingerprint(DigestAlgorithm::Sha256))], seconds(end));
        }
    };
    let mut own: Vec<_> = service.saml.service_provider().settings().certificates().collect();
    own.dedup();
    own.into_iter().for_each(|certificate| write("", certificate));
    for idp in service.idps.listed.all() {
        idp.signing_certificates().iter().for_each(|certificate| write(idp.key(), certificate));
    }
}

fn metadata(service: &Service, out: &mut Exposition) {
    let listed = service.idps.listed.all();
    let federation = service.idps.federation.as_ref();
    out.family("metadata_expiry_timestamp_seconds", "gauge", "When an IdP's metadata is of no more use.");
    // No member outlasts the aggregate, and most end with it.
    let aggregate =
        federation.and_then(|federation| federation.all().iter().filter_map(|idp| idp.trusted_until()).max());
    let fetched = listed.iter().filter_map(|idp| Some((idp.key(), idp.trusted_until()?)));
    let files = service.metadata_file_ends.iter().map(|(idp, end)| (idp.as_str(), *end));
    for (idp, end) in files.chain(fetched).chain(aggregate.map(|end| (FEDERATION, end))) {
        out.sample(&[("idp", idp)], seconds(end));
    }

    let refreshers = listed.iter().filter_map(|idp| Some((idp.key(), idp.refresher()?)));
    let refreshers: Vec<_> =
        refreshers.chain(federation.map(|federation| (FEDERATION, federation.refresher()))).collect();
    out.family("metadata_refresh_timestamp_seconds", "gauge", "When metadata was last fetched with success.");
    for (idp, refresher) in &refreshers {
        out.sample(&[("idp", idp)], refresher.last_success().map_or(0, seconds));
    }
    out.family("metadata_refresh_failing", "gauge", "1 while the latest fetch of metadata has failed.");
    for (idp, refresher) in &refreshers {
        out.sample(&[("idp", idp)], u64::from(refresher.last_error().is_some()));
    }
}

fn seconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs()
}
