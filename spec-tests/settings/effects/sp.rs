//! The top level, `sp`, `contactPerson` and `organization`.

use samlproof::{Binding, NameId};
use serde_json::{Value, json};

use super::case::{Case, case};
use super::probes::*;
use crate::settings::bare;
use crate::support::{OTHER_KEY, SP_KEY, USER};

/// The base64 of `<samlp:`, as a message begins that is not deflated.
const UNCOMPRESSED: &str = " as PHNhbWxwO";

pub fn top_level() -> Vec<Case> {
    vec![
        case("version", 2, nothing(), "upgrade samlproof"),
        case("baseurl", "https://proxy.example.com/app", login_request(), "\"https://proxy.example.com/app/acs\"")
            .beside("sp.assertionConsumerService.url", "acs"),
        case("compress.requests", false, login_request(), UNCOMPRESSED),
        case("compress.requests", false, logout_request(), UNCOMPRESSED),
        case("compress.responses", false, logout_answer(), UNCOMPRESSED),
    ]
}

pub fn endpoints_and_keys() -> Vec<Case> {
    const BACK: &str = "https://sp.example.com/back";
    let answered_there = probe(|world| {
        let (request, pending) = world.sp.logout_name_id(NameId::new(USER)).start().unwrap();
        let answer = world.idp.logout_response(BACK, &request).unwrap().finish().unwrap();
        verdict(world.sp.process_logout((&answer).into(), Some(pending), &world.store))
    });
    let asked_there = probe(|world| verdict(demand(world, |request| request.edit(|xml| xml.replace("/slo", "/back")))));
    let post_first = format!("</md:KeyDescriptor><md:SingleLogoutService Binding=\"{}\"", Binding::Post.uri());
    let returning = probe(|world| {
        let started = world.sp.login().return_to("https://app.example.com/a").start();
        format!("{:?}", started.as_ref().map(|(_, pending)| pending.return_to()))
    });
    let for_next_key = login_with(|response| response.encrypt_assertion(&OTHER_KEY.1));
    vec![
        case("sp.entityId", "urn:sp", login_request(), ">urn:sp</saml:Issuer>"),
        case(
            "sp.assertionConsumerService.url",
            "https://a.example/?acs",
            login_request(),
            "=\"https://a.example/?acs\"",
        ),
        case("sp.assertionConsumerService.binding", Binding::Redirect.uri(), nothing(), "is not supported"),
        case("sp.singleLogoutService.url", "https://a.example/?sls", metadata(), "=\"https://a.example/?sls\""),
        case("sp.singleLogoutService.responseUrl", BACK, metadata(), format!("ResponseLocation=\"{BACK}\"")),
        case("sp.singleLogoutService.responseUrl", BACK, answered_there, ACCEPTED),
        case("sp.singleLogoutService.responseUrl", BACK, asked_there, "destination-mismatch").same_without_it(),
        case("sp.singleLogoutService.responseUrl", BACK, nothing(), "its responseUrl needs it")
            .beside("sp.singleLogoutService.url", Value::Null),
        case("sp.singleLogoutService.binding", Binding::Post.uri(), metadata(), post_first),
        case("sp.privateKeyPassphrase", json!({ "env": "SAMLPROOF_UNSET" }), nothing(), "SAMLPROOF_UNSET"),
        case("sp.privateKeyNewPassphrase", json!({ "file": "absent" }), nothing(), "cannot read"),
        case("sp.NameIDFormat", NameId::PERSISTENT, login_request(), NameId::PERSISTENT),
        case(
            "sp.privateKey",
            SP_KEY.0.to_pem(),
            login_with(|response| response.encrypt_assertion(&SP_KEY.1)),
            ACCEPTED,
        ),
        case("sp.x509cert", bare(&SP_KEY.1), metadata(), bare(&SP_KEY.1)),
        case("sp.x509certNew", bare(&OTHER_KEY.1), metadata(), bare(&OTHER_KEY.1)),
        case("sp.privateKeyNew", OTHER_KEY.0.to_pem(), for_next_key, ACCEPTED),
        case("sp.discoveryResponseUrl", BACK, metadata(), BACK),
        case("sp.allowedReturnOrigins", json!(["https://app.example.com"]), returning, "Ok(Some(\"https://app.example"),
    ]
}

pub fn description() -> Vec<Case> {
    let service = |name: &str, value: Value, shows: &str| {
        case(&format!("sp.attributeConsumingService.{name}"), value, metadata(), shows).beside(
            "sp.attributeConsumingService",
            json!({ "serviceName": "S", "requestedAttributes": [{ "name": "a" }] }),
        )
    };
    let contact = |name: &str, shows: &str| case(&format!("contactPerson.technical.{name}"), "x", metadata(), shows);
    let organization = |name: &str, value: &str, shows: &str| {
        case(&format!("organization.de.{name}"), value, metadata(), shows)
            .beside("organization.de", json!({ "name": "N", "displayname": "D", "url": "https://example.com/" }))
    };
    vec![
        service("serviceName", json!("Wiki"), ">Wiki</md:ServiceName>"),
        service("serviceDescription", json!("Notes"), ">Notes</md:ServiceDescription>"),
        service("language", json!("fr"), "<md:ServiceName xml:lang=\"fr\">"),
        service("index", json!("7"), "<md:AttributeConsumingService index=\"7\""),
        case("sp.attributeConsumingService.index", 7, login_request(), "AttributeConsumingServiceIndex=\"7\"")
            .beside("sp.attributeConsumingService.serviceName", "S"),
        service("requestedAttributes", json!([{ "name": "a" }, { "name": "b" }]), " Name=\"b\""),
        service("requestedAttributes[].name", json!("mail"), " Name=\"mail\""),
        service("requestedAttributes[].isRequired", json!(true), "isRequired=\"true\""),
        service("requestedAttributes[].nameFormat", json!("urn:format"), "NameFormat=\"urn:format\""),
        service("requestedAttributes[].friendlyName", json!("Mail"), "FriendlyName=\"Mail\""),
        service("requestedAttributes[].attributeValue", json!(["one", "two"]), ">two</saml:AttributeValue>"),
        contact("givenName", "<md:ContactPerson contactType=\"technical\"><md:GivenName>x<"),
        contact("surName", "<md:SurName>x<"),
        contact("company", "<md:Company>x<"),
        contact("emailAddress", "<md:EmailAddress>mailto:x<"),
        contact("telephoneNumber", "<md:TelephoneNumber>x<"),
        organization("name", "Firma", "<md:OrganizationName xml:lang=\"de\">Firma<"),
        organization("displayname", "Firma", "<md:OrganizationDisplayName xml:lang=\"de\">Firma<"),
        organization("url", "https://example.org/", "<md:OrganizationURL xml:lang=\"de\">https://example.org/<"),
    ]
}
