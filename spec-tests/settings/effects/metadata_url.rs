//! `idp.metadataUrl` and the keys that go with it, each against a loopback server of its own.

use std::sync::Arc;
use std::thread::sleep;
use std::time::Duration;

use serde_json::{Value, json};

use super::case::{Case, Probe, case};
use super::probes::*;
use crate::support::program::Folder;
use crate::support::{OTHER_KEY, World};
use crate::tenants::publisher::{Answer, Publisher, ok, reply};

/// A case whose IdP is at `url`. The server lasts as long as the case.
fn fetched(name: &str, value: impl Into<Value>, (url, then): (String, Probe), shows: &str) -> Case {
    let idp = json!({ "metadataUrl": url, "metadataAllowAddresses": "127.0.0.1", "allowUnsolicited": true });
    case(&format!("idp.{name}"), value, then, shows).beside("idp", idp)
}

fn logging_in(server: Publisher) -> (String, Probe) {
    let url = server.url();
    let login = probe(move |world| {
        let _running = &server;
        unsolicited(|response| response)(world)
    });
    (url, login)
}

/// Tells whether the server is asked again within a hundred times the 20 ms that the cases set.
fn watching(answer: Answer) -> (String, Probe) {
    let server = Publisher::new(answer);
    let url = server.url();
    let watch = probe(move |_| {
        let before = server.requests().len();
        let again = (0..100).any(|_| {
            sleep(Duration::from_millis(20));
            server.requests().len() > before
        });
        format!("refreshed: {again}")
    });
    (url, watch)
}

pub fn all() -> Vec<Case> {
    let xml = World::new().idp.metadata().unwrap();
    let served = || logging_in(Publisher::new(ok(&xml)));
    let prompt = ok(&xml);
    let slow: Answer = Arc::new(move |head, stream| {
        sleep(Duration::from_millis(500));
        prompt(head, stream)
    });
    let short_lived = ok(xml.replacen(" entityID=", " cacheDuration=\"PT0.02S\" entityID=", 1));

    let (server, folder) = (Publisher::new(ok(&xml)), Folder::new());
    let (url, copy) = (server.url(), folder.path().join("copy").display().to_string());
    let copied = probe(move |_| format!("{} fetched, copied: {}", server.url(), folder.path().join("copy").exists()));

    // The certificate names no host. A client gets as far as the name only if it trusts the issuer.
    let (key, certificate) = (OTHER_KEY.0.to_pem(), OTHER_KEY.1.to_pem());
    let (plain_url, login) = logging_in(Publisher::with_tls(ok(&xml), certificate.as_bytes(), key.as_bytes()));
    let over_tls = (plain_url.replace("http:", "https:"), login);

    let (through, _) = served();
    let (proxy, refusing) = logging_in(Publisher::new(reply("403 Forbidden", "")));
    let (through, proxy) = (through.replace("http:", "https:"), proxy.replace("/metadata", ""));

    let first = served();
    vec![
        fetched("metadataUrl", first.0.clone(), first, ACCEPTED),
        fetched("metadataAllowAddresses", "127.0.0.1", served(), ACCEPTED),
        fetched("metadataCacheFile", copy, (url, copied), "copied: true"),
        fetched("metadataTlsRoots", certificate, over_tls, "not valid for name").beside("idp.metadataProxy", false),
        fetched("metadataProxy", proxy, (through, refusing), "no tunnel through the proxy"),
        fetched("metadataTimeout", "PT0.02S", logging_in(Publisher::new(slow)), "metadata-unavailable"),
        fetched("metadataRefresh.shortest", "PT0.02S", watching(short_lived), "refreshed: true"),
        fetched("metadataRefresh.longest", "PT0.02S", watching(ok(&xml)), "refreshed: true"),
    ]
}
