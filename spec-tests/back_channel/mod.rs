//! Logins by artifact and logout over SOAP (Bindings §3.2, §3.6).

mod artifacts;
#[cfg(feature = "fetch")]
mod client;
#[cfg(feature = "cli")]
mod commands;
mod envelopes;
#[cfg(feature = "fetch")]
mod live;
mod logout;
#[cfg(feature = "fetch")]
pub mod service;
mod signatures;
#[cfg(all(feature = "axum", feature = "fetch"))]
mod web;

use samlproof::back_channel::{Artifact, Resolution};
use samlproof::test_idp::{TestArtifact, TestResponse};
use samlproof::{AcsBinding, Authenticated, Encoded, PendingLogin, Refusal};

use crate::support::World;

pub const SOAP_SLO: &str = "https://sp.example.com/soap";

/// The usual parties, with an SP that takes logins by artifact and logouts over SOAP.
pub fn world() -> World {
    World::new().settings(|settings| settings.acs_binding(AcsBinding::Artifact).slo_soap_url(SOAP_SLO))
}

/// A login that has come back from the IdP as an artifact.
pub struct Login {
    pub world: World,
    pub issued: TestArtifact,
    pub pending: PendingLogin,
}

impl Login {
    pub fn new(shape: impl FnOnce(TestResponse) -> TestResponse) -> Self {
        Self::within(world(), shape)
    }

    pub fn within(world: World, shape: impl FnOnce(TestResponse) -> TestResponse) -> Self {
        let (request, pending) = world.sp.login().start().unwrap();
        let issued = shape(world.idp.respond(&request).unwrap()).finish_artifact().unwrap();
        Self { world, issued, pending }
    }

    /// Shapes the ArtifactResponse.
    pub fn answered(self, shape: impl FnOnce(TestArtifact) -> TestArtifact) -> Self {
        Self { issued: shape(self.issued), ..self }
    }

    pub fn resolve(&self) -> Result<Resolution, Refusal> {
        self.resolve_query(&self.issued.query())
    }

    pub fn resolve_query(&self, query: &str) -> Result<Resolution, Refusal> {
        Artifact::decode(Encoded::Query(query))?.resolve(&self.world.sp, Some(&self.pending), &self.world.store)
    }

    pub fn finish(self) -> Result<Authenticated, Refusal> {
        self.finish_tampered(|xml| xml)
    }

    /// Finishes with an answer that is changed on its way.
    pub fn finish_tampered(self, tamper: impl FnOnce(String) -> String) -> Result<Authenticated, Refusal> {
        let resolution = self.resolve()?;
        let answer = tamper(self.issued.answer(resolution.request().body()).unwrap());
        resolution.decode(answer)?.verify(&self.world.sp, self.pending)?.authenticate(&self.world.store)
    }

    /// The query with the bytes of its artifact changed.
    pub fn changed(&self, change: impl FnOnce(&mut Vec<u8>)) -> String {
        use base64::prelude::*;
        let query = self.issued.query();
        let value = query.strip_prefix("SAMLart=").unwrap().split('&').next().unwrap();
        let mut bytes = BASE64_STANDARD.decode(Vec::from_iter(percent_encoding::percent_decode_str(value))).unwrap();
        change(&mut bytes);
        format!("SAMLart={}", crate::support::browser::encode(&BASE64_STANDARD.encode(bytes)))
    }
}

pub fn envelope(body: &str) -> String {
    format!("<s:Envelope xmlns:s=\"http://schemas.xmlsoap.org/soap/envelope/\"><s:Body>{body}</s:Body></s:Envelope>")
}

pub fn fault(text: &str) -> String {
    envelope(&format!("<s:Fault><faultcode>s:Server</faultcode><faultstring>{text}</faultstring></s:Fault>"))
}

/// Adds a Header with `entries` to an envelope of ours.
pub fn with_header(xml: &str, entries: &str) -> String {
    assert!(xml.contains("<soap:Body>"));
    xml.replacen("<soap:Body>", &format!("<soap:Header>{entries}</soap:Header><soap:Body>"), 1)
}

/// The first element of this qualified name, as text.
#[track_caller]
pub fn element<'x>(xml: &'x str, name: &str) -> &'x str {
    let start = [' ', '>'].iter().filter_map(|next| xml.find(&format!("<{name}{next}"))).min().unwrap();
    let end = format!("</{name}>");
    &xml[start..start + xml[start..].find(&end).unwrap() + end.len()]
}
