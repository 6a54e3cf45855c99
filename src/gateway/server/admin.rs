//! Health and metrics. They have a listener of their own, which the proxy never reaches.

use std::sync::atomic::Ordering;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use http::StatusCode;
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::state::State;
use crate::crypto::{Certificate, DigestAlgorithm};
use crate::gateway::idps::FEDERATION;
use crate::gateway::metrics::Exposition;
use crate::gateway::service::Service;
use crate::web::Reply;
use crate::web::http::reply;

const KEY_PATIENCE: Duration = Duration::from_secs(2);

pub(super) async fn answer(state: &State, path: &str) -> Reply {
    match path {
        "/healthz" => reply::text(StatusCode::OK, "ok\n"),
        "/readyz" => match readiness(state).await {
            Ok(()) => reply::text(StatusCode::OK, "ready\n"),
            Err(why) => reply::text(StatusCode::SERVICE_UNAVAILABLE, why + "\n"),
        },
        "/metrics" => reply::document(StatusCode::OK, "text/plain; version=0.0.4; charset=utf-8", metrics(state)),
        _ => reply::text(StatusCode::NOT_FOUND, "There are /healthz, /readyz and /metrics.\n"),
    }
}

/// Tries what a login and a logout need. One IdP that is left out does not count, since no other node would do better.
async fn readiness(state: &State) -> Result<(), String> {
    if state.is_draining.load(Ordering::Relaxed) {
        return Err("shutting down".into());
    }
    state.lasting.store.check().await.map_err(|error| format!("the store fails: {error}"))?;
    let service = state.service();
    if !service.idps.can_log_in(SystemTime::now()) {
        return Err("the metadata of every IdP has expired".into());
    }
    let Some(signer) = service.saml.service_provider().settings().signer.clone() else { return Ok(()) };
    let signed = timeout(KEY_PATIENCE, async {
        let permit = state.key_probe.acquire().await;
        let sign = move || (signer.sign(signer.key_kind().default_algorithm(), b"Is this key ready?"), permit).0;
        spawn_blocking(sign).await
    });
    match signed.await {
        Ok(Ok(signed)) => signed.map(drop).map_err(|error| format!("the SP's key fails: {error}")),
        _ => Err("the SP's key does not answer".into()),
    }
}

fn metrics(state: &State) -> String {
    let mut out = Exposition::default();
    let service = state.service();
    state.lasting.metrics.write(&mut out);
    out.family("connections", "gauge", "Open connections to gateway.listen.");
    out.sample(&[], state.connections.in_use());
    let (quota, mut used) = state.lasting.store.quota_usage();
    used.sort();
    out.family("idp_quota", "gauge", "How many records of each kind one IdP may have.");
    out.sample(&[], quota as u64);
    out.family("idp_quota_used", "gauge", "How many it had when this node last counted.");
    for (idp, kind, units) in used {
        out.sample(&[("idp", &idp), ("kind", kind)], units.unsigned_abs());
    }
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
    service.left_out.iter().for_each(|idp| out.sample(&[("idp", idp)], 1));
    out.family("idp_left_out", "gauge", "1 for each IdP that is not in use. The log says why.");
    service.left_out.iter().for_each(|idp| out.sample(&[("idp", idp)], 1));
}

fn seconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs()
}
