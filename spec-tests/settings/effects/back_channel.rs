//! The keys for artifacts and SOAP, and for what their IdPs want to see in metadata.

use samlproof::back_channel::{Artifact, SoapRequest};
use samlproof::{AcsBinding, Encoded, NameId, Refusal};
use serde_json::{Value, json};

use super::case::{Case, case};
use super::probes::*;
use crate::support::{USER, World};

const SOAP: &str = "urn:oasis:names:tc:SAML:2.0:bindings:SOAP";
const URL: &str = "https://a.example/soap";
const OWN: &str = "<a xmlns=\"urn:own\"/>";

fn resolve(world: &World) -> Result<SoapRequest, Refusal> {
    let (request, pending) = world.sp.login().start().unwrap();
    let query = world.idp.respond(&request).unwrap().finish_artifact().unwrap().query();
    Ok(Artifact::decode(Encoded::Query(&query))?.resolve(&world.sp, Some(&pending), &world.store)?.request().clone())
}

pub fn endpoints() -> Vec<Case> {
    let artifact = AcsBinding::Artifact.uri();
    let other = |name: &str, value: Value, shows: &str| {
        case(&format!("sp.otherAssertionConsumerServices[].{name}"), value, metadata(), shows)
            .beside("sp.otherAssertionConsumerServices", json!([{ "url": "https://a.example/", "index": 2 }]))
    };
    let resolving = |name: &str, value: Value, shows: &str| {
        let at =
            probe(|world| resolve(world).map_or_else(|refusal| refusal.to_string(), |request| request.url().into()));
        case(&format!("idp.artifactResolutionService[].{name}"), value, at, shows)
            .beside("idp.artifactResolutionService", json!([{ "url": URL }]))
            .beside("sp.assertionConsumerService.binding", artifact)
    };
    let soap_logout = || {
        probe(|world| {
            format!("{:?}", world.sp.logout_name_id(NameId::new(USER)).start_soap().map(|sent| sent.0.url().to_owned()))
        })
    };
    vec![
        case("sp.assertionConsumerService.binding", artifact, login_request(), artifact),
        case("sp.assertionConsumerService.index", 0, metadata(), "index=\"0\""),
        case("sp.assertionConsumerService.sendIndex", true, login_request(), "AssertionConsumerServiceIndex=\"1\""),
        other("url", json!(URL), URL),
        other("index", json!(5), "index=\"5\""),
        other("binding", json!(artifact), artifact),
        case("sp.singleLogoutService.soapUrl", URL, metadata(), format!("SOAP\" Location=\"{URL}\"")),
        case("sp.singleLogoutService.binding", SOAP, metadata(), format!("{URL}\"/><md:SingleLogoutService"))
            .beside("sp.singleLogoutService.soapUrl", URL),
        case("sp.singleLogoutService.binding", SOAP, nothing(), "sp.singleLogoutService.soapUrl: is not set"),
        resolving("url", json!("https://b.example/"), "https://b.example/"),
        resolving("index", json!(3), "artifact-endpoint-unknown"),
        case("idp.singleLogoutService.soapUrl", URL, soap_logout(), URL),
        case("idp.singleLogoutService.binding", SOAP, soap_logout(), "https://idp.example.com/slo"),
        case("idp.singleLogoutService.soapUrl", URL, soap_logout(), URL)
            .beside("idp.singleLogoutService.binding", SOAP),
    ]
}

pub fn extensions() -> Vec<Case> {
    let shown = |name: &str, value: Value, shows: &str| case(&format!("sp.uiInfo.de.{name}"), value, metadata(), shows);
    let logo = |name: &str, value: Value, shows: &str| {
        shown(&format!("logos[].{name}"), value, shows)
            .beside("sp.uiInfo.de.logos", json!([{ "url": URL, "width": 1, "height": 1 }]))
    };
    let attribute = |name: &str, value: Value, shows: &str| {
        case(&format!("sp.entityAttributes[].{name}"), value, metadata(), shows)
            .beside("sp.entityAttributes", json!([{ "name": "urn:a" }]))
    };
    let service = json!([{ "index": 4, "serviceName": "S", "requestedAttributes": [{ "name": "a" }] }]);
    vec![
        case("sp.otherAttributeConsumingServices", service, metadata(), "<md:AttributeConsumingService index=\"4\""),
        shown("displayName", json!("Wiki"), "<mdui:DisplayName xml:lang=\"de\">Wiki<"),
        shown("description", json!("Notizen"), ">Notizen</mdui:Description>"),
        shown("keywords", json!(["a", "b"]), ">a b</mdui:Keywords>"),
        shown("informationUrl", json!(URL), "/soap</mdui:InformationURL>"),
        shown("privacyStatementUrl", json!(URL), "/soap</mdui:PrivacyStatementURL>"),
        logo("url", json!("data:image/png;base64,AA"), ",AA</mdui:Logo>"),
        logo("width", json!(80), "width=\"80\""),
        logo("height", json!(60), "height=\"60\""),
        attribute("name", json!("urn:b"), "Name=\"urn:b\""),
        attribute("nameFormat", json!("urn:format"), "NameFormat=\"urn:format\""),
        attribute("values", json!(["one"]), ">one</saml:AttributeValue>"),
        case("sp.extensions.entity", OWN, metadata(), format!("{OWN}</md:Extensions><md:SPSSODescriptor")),
        case("sp.extensions.role", OWN, metadata(), format!("{OWN}</md:Extensions><md:KeyDescriptor")),
        case("sp.extensions.authnRequest", OWN, login_request(), format!("<samlp:Extensions>{OWN}")),
    ]
}

#[cfg(feature = "fetch")]
pub fn client() -> Vec<Case> {
    use crate::back_channel::service::Service;
    use crate::support::{OTHER_KEY, SP_KEY};

    let calling = |service: Service, name: &str, value: Value, shows: &str| {
        let sent = probe(|world| {
            resolve(world).unwrap().send().map_or_else(|refusal| refusal.to_string(), |_| ACCEPTED.into())
        });
        case(&format!("idp.backChannel.{name}"), value, sent, shows)
            .beside("idp.artifactResolutionService", json!([{ "url": service.url }]))
            .beside("idp.backChannel.allowAddresses", "127.0.0.1")
            .beside("sp.assertionConsumerService.binding", AcsBinding::Artifact.uri())
    };
    let slow = Service::new(|_, stream| {
        std::thread::sleep(std::time::Duration::from_millis(1500));
        crate::back_channel::service::reply(stream, "200 OK", "")
    });
    // `back_channel::live` shows the effect of these three on a handshake.
    let loading = |name: &str, value: String, shows| case(&format!("idp.backChannel.{name}"), value, nothing(), shows);
    vec![
        calling(Service::replying("200 OK", ""), "allowAddresses", json!(["127.0.0.1"]), ACCEPTED),
        calling(slow, "timeout", json!(1), "no whole answer within 1s"),
        loading("clientKey", SP_KEY.0.to_pem(), "loaded").beside("idp.backChannel.clientCert", SP_KEY.1.to_pem()),
        loading("clientCert", OTHER_KEY.1.to_pem(), "is not the certificate of")
            .beside("idp.backChannel.clientKey", SP_KEY.0.to_pem()),
        loading("clientKeyPassphrase", "x".into(), "idp.backChannel.clientKey: is not set"),
        loading("proxy", "ftp://127.0.0.1:1".into(), "idp.backChannel.proxy"),
        loading("tlsRoots", "nothing of the kind".into(), "idp.backChannel.tlsRoots"),
    ]
}
