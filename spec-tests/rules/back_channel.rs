//! Artifacts, SOAP, and calling the IdP.

use samlproof::{AcsBinding, Authenticated, Refusal};

use super::pick;
use crate::back_channel::{Login, element, fault, with_header};
#[cfg(feature = "fetch")]
use crate::back_channel::{service::*, world};
use crate::support::World;

cases! {
    BindingNotAllowed: |bad| {
        World::new().settings(|sp| sp.acs_binding(pick(bad, AcsBinding::Post, AcsBinding::Artifact))).login(|r| r)
    },
    ArtifactInvalid: |bad| resolved(|bytes| bytes[1] += u8::from(bad)),
    ArtifactSourceMismatch: |bad| resolved(|bytes| bytes[4] ^= u8::from(bad)),
    ArtifactEndpointUnknown: |bad| resolved(|bytes| bytes[3] += u8::from(bad)),
    SoapFault: |bad| answered(|xml| pick(bad, xml, fault("no"))),
    SoapHeaderNotUnderstood: |bad| {
        answered(|xml| with_header(&xml, &format!("<x:H xmlns:x='urn:x' soap:mustUnderstand='{}'/>", u8::from(bad))))
    },
    ArtifactNotResolved: |bad| answered(|xml| pick(bad, xml.clone(), xml.replace(element(&xml, "samlp:Response"), ""))),
    #[cfg(feature = "fetch")]
    BackChannelForbidden: |bad| sent(&Service::replying("200 OK", ""), pick(bad, allowed(), Default::default())),
    #[cfg(feature = "fetch")]
    BackChannelTlsFailed: |bad| {
        let mut service = Service::replying("200 OK", "");
        service.url = service.url.replace("http", pick(bad, "http", "https"));
        sent(&service, allowed())
    },
    #[cfg(feature = "fetch")]
    BackChannelTimeout: |bad| match bad {
        true => sent(&Service::silent(), allowed().timeout(std::time::Duration::from_millis(100))),
        false => sent(&Service::replying("200 OK", ""), allowed()),
    },
    #[cfg(feature = "fetch")]
    BackChannelFailed: |bad| sent(&Service::replying(pick(bad, "200 OK", "404 Not Found"), ""), allowed()),
}

fn resolved(change: impl FnOnce(&mut Vec<u8>)) -> Result<samlproof::back_channel::Resolution, Refusal> {
    let login = Login::new(|r| r);
    login.resolve_query(&login.changed(change))
}

fn answered(change: impl FnOnce(String) -> String) -> Result<Authenticated, Refusal> {
    Login::new(|r| r).finish_tampered(change)
}

#[cfg(feature = "fetch")]
fn sent(service: &Service, options: samlproof::settings::BackChannel) -> Result<Vec<u8>, Refusal> {
    Login::within(world().trust(|idp| service.serving(idp, options)), |r| r).resolve()?.request().send()
}
