//! A SaaS product with one IdP for each customer, behind one ACS.
//!
//!     cargo run --example tenants --features axum,fetch -- acme=https://idp.acme.example/metadata
//!
//! Each argument is a tenant's key and the URL of its IdP's metadata. For an IdP on this machine, such as
//! `samlproof test-idp`, also set `ALLOW_ADDRESSES=127.0.0.1`. The SP's metadata is at `/saml/metadata`.

use std::error::Error;

use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, request::Parts};
use axum::response::{Html, IntoResponse, Response};
use axum::{Router, routing::get};
use samlproof::fetch::Source;
use samlproof::tenants::Registry;
use samlproof::web::{Saml, User};
use samlproof::{Idp, MemoryStore, ServiceProvider, Settings};

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let port = std::env::var("PORT").unwrap_or("3000".into());
    let listener = tokio::net::TcpListener::bind(format!("127.0.0.1:{port}")).await?;
    let base = format!("http://{}", listener.local_addr()?);

    // The settings have no IdP. Tenants can be added to the registry at any time, such as from an admin page.
    let settings = Settings::builder(format!("{base}/saml/metadata"), format!("{base}/saml/acs"));
    let sp = ServiceProvider::new(settings.slo_url(format!("{base}/saml/slo")).build()?);
    let tenants = Registry::new();
    for argument in std::env::args().skip(1) {
        let (key, url) = argument.split_once('=').ok_or("give each tenant as KEY=METADATA_URL")?;
        // One customer's outage must not keep the others out.
        if let Err(error) = add_tenant(&tenants, key.to_owned(), url).await {
            eprintln!("{key} is left out: {error}");
        }
    }

    let saml = Saml::builder(sp).idps(tenants.clone()).choose_idp(|request| std::future::ready(tenant_of(request)));
    let saml = saml.build()?;
    let pages = Router::new().route("/", get(list)).route("/t/{tenant}", get(workspace)).with_state(tenants);
    let app = saml.mount_with(pages, saml.sessions(MemoryStore::new()));
    println!("{base}/");
    Ok(axum::serve(listener, app).await?)
}

async fn add_tenant(tenants: &Registry, key: String, metadata_url: &str) -> Result<(), Box<dyn Error>> {
    // The key goes into paths and pages as it is.
    if key.is_empty() || !key.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return Err("a key has only letters and digits".into());
    }
    let mut source = Source::new(metadata_url);
    if let Ok(network) = std::env::var("ALLOW_ADDRESSES") {
        source = source.allow_addresses(network.parse()?);
    }
    // Only the first download is waited for. From then on the IdP follows its metadata in the background.
    let fetch = move || Idp::fetch(source, move |idp| idp.key(&key));
    tenants.insert(tokio::task::spawn_blocking(fetch).await??);
    Ok(())
}

/// A visitor who was on the way to `/t/acme` logs in at acme's IdP.
fn tenant_of(request: &Parts) -> Option<String> {
    let Query(query) = Query::<Vec<(String, String)>>::try_from_uri(&request.uri).ok()?;
    let (_, page) = query.iter().find(|(name, _)| name == "return_to")?;
    Some(page.strip_prefix("/t/")?.split(['/', '?']).next()?.to_owned())
}

async fn list(State(tenants): State<Registry>) -> Html<String> {
    let link = |idp: &Idp| format!("<li><a href=\"/t/{0}\">{0}</a>", idp.key());
    let links: String = tenants.all().iter().map(link).collect();
    Html(format!("<!DOCTYPE html><title>Tenants</title><ul>{links}</ul><a href=\"/saml/logout\">Log out</a>"))
}

async fn workspace(Path(tenant): Path<String>, user: User) -> Response {
    // Any IdP can say any name. The key of the IdP that signed is what shows whose user this is.
    if user.idp() != tenant {
        return (StatusCode::FORBIDDEN, "You are signed in to another tenant.").into_response();
    }
    format!("Hello, {} of {tenant}", user.name_id().map_or("you", |name| name.value())).into_response()
}
