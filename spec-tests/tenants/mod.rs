//! Many IdPs, and metadata that keeps itself current. Every connection here is to a server of the test's own.

mod aggregates;
#[cfg(feature = "cli")]
mod commands;
#[cfg(feature = "fetch")]
mod downloads;
#[cfg(feature = "fetch")]
mod federations;
mod isolation;
#[cfg(feature = "fetch")]
mod pacing;
#[cfg(feature = "fetch")]
mod proxy;
#[cfg(feature = "fetch")]
pub mod publisher;
#[cfg(feature = "fetch")]
mod refresh;
mod scope_patterns;
mod scopes;
#[cfg(feature = "fetch")]
mod tls;
#[cfg(feature = "fetch")]
mod url_settings;
#[cfg(feature = "axum")]
mod web;

use std::time::{Duration, SystemTime};

use samlproof::test_idp::{TestIdp, TestResponse};
use samlproof::{Authenticated, MemoryStore, Refusal, ServiceProvider, Settings};

use crate::support::{ACS, SLO, SP};

const HOUR: Duration = Duration::from_secs(3600);

/// An SP with no IdP of its own, on the system's clock, by which metadata is refreshed.
fn sp() -> ServiceProvider {
    ServiceProvider::new(Settings::builder(SP, ACS).slo_url(SLO).build().unwrap())
}

/// An IdP with a new key, at `https://idp.{name}.example`.
fn idp(name: &str) -> TestIdp {
    TestIdp::new().unwrap().at(&format!("https://idp.{name}.example"))
}

fn login(sp: &ServiceProvider, idp: &TestIdp) -> Result<Authenticated, Refusal> {
    login_with(sp, idp, |response| response)
}

fn login_with(
    sp: &ServiceProvider,
    idp: &TestIdp,
    shape: impl FnOnce(TestResponse) -> TestResponse,
) -> Result<Authenticated, Refusal> {
    let (request, pending) = sp.login().start().unwrap();
    let response = shape(idp.respond(&request).unwrap()).finish().unwrap();
    sp.finish_login(response.form_body(), pending, &MemoryStore::new())
}

/// The metadata of `idp`, with these extensions on its entity and on its role.
fn described(idp: &TestIdp, of_entity: &str, of_role: &str) -> String {
    let extensions = |content: &str| match content {
        "" => String::new(),
        _ => format!("<md:Extensions>{content}</md:Extensions>"),
    };
    (idp.metadata().unwrap())
        .replacen("<md:IDPSSODescriptor", &(extensions(of_entity) + "<md:IDPSSODescriptor"), 1)
        .replacen("<md:KeyDescriptor", &(extensions(of_role) + "<md:KeyDescriptor"), 1)
}

fn scope(domain: &str) -> String {
    format!(r#"<s:Scope xmlns:s="urn:mace:shibboleth:metadata:1.0" regexp="false">{domain}</s:Scope>"#)
}

fn with_attribute(entity: &str, attribute: &str) -> String {
    entity.replacen(" entityID=", &format!(" {attribute} entityID="), 1)
}

/// An aggregate that `signer` has signed, and that lasts an hour.
fn signed(signer: &TestIdp, entities: &str) -> String {
    signer.sign_aggregate(entities, Some(SystemTime::now() + HOUR)).unwrap()
}
