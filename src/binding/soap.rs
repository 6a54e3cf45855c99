//! The SOAP 1.1 envelope (Bindings §3.2). Nothing in it is signed, so it can only cause a refusal.

use http::header::{CACHE_CONTROL, CONTENT_TYPE, PRAGMA};
use http::{HeaderValue, StatusCode};

use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::error::BuildError;
use crate::schema::{ds, saml, samlp, soap};
use crate::xml::{self, Element, Fragment, Name, Reader, Strictness, Writer};

/// The identifier that metadata and settings use.
pub(crate) const BINDING: &str = "urn:oasis:names:tc:SAML:2.0:bindings:SOAP";
pub(crate) const MEDIA_TYPE: &str = "text/xml; charset=utf-8";

const SOAP_1_2: &str = "http://www.w3.org/2003/05/soap-envelope";
/// The actor of a header that is for whoever reads it first (SOAP §4.2.2).
const NEXT_ACTOR: &str = "http://schemas.xmlsoap.org/soap/actor/next";

/// The one element in the Body of `envelope`, unless that is a Fault.
pub(crate) fn open(envelope: Element<'_>) -> Result<Element<'_>, Refusal> {
    if !envelope.is(soap::ENVELOPE) {
        let name = envelope.name();
        let hint = match name.namespace {
            SOAP_1_2 => "This is SOAP 1.2, and SAML uses SOAP 1.1. Have the IdP send that.",
            _ => "Check the SOAP URLs on both sides. A proxy or a page for browsers may stand in the way.",
        };
        let received = format!("{} of the namespace {}", quoted(name.local), quoted(name.namespace));
        return Err(Refusal::new(Code::WrongMessageType, "a SOAP 1.1 Envelope", received).with_hint(hint));
    }
    let is_content = |child: Element<'_>| !child.parent().is_some_and(|parent| parent == envelope);
    Reader::without(Strictness::Relaxed, &is_content).read(soap::ENVELOPE, envelope)?;
    let entries =
        |part: Name<'static>| envelope.children().filter(move |child| child.name() == part).flat_map(Element::children);
    if let Some(header) = entries(soap::HEADER.name).find(|header| is_mandatory(*header)) {
        let received = format!("{} of the namespace {}", quoted(header.name().local), quoted(header.name().namespace));
        return Err(Refusal::new(Code::SoapHeaderNotUnderstood, "no header with mustUnderstand", received));
    }
    let mut body = entries(soap::BODY.name);
    match (body.next(), body.count()) {
        (Some(fault), _) if fault.is(soap::FAULT) => Err(Refusal::new(Code::SoapFault, "a message", described(fault))),
        (Some(only), 0) => Ok(only),
        // Bindings §3.2.2.1.
        (first, more) => {
            let count = usize::from(first.is_some()) + more;
            Err(Refusal::new(Code::SchemaInvalid, "one element in the SOAP Body", count.to_string()))
        }
    }
}

/// Whether we may not go on without understanding `header`. We understand none (SOAP §4.2.3).
fn is_mandatory(header: Element<'_>) -> bool {
    let value = |local: &str| {
        let found = header.attributes().find(|each| each.namespace == soap::NAMESPACE && each.local == local);
        found.map(|attribute| xml::trim(attribute.value))
    };
    value("mustUnderstand").is_some_and(|must| !matches!(must, "0" | "false"))
        && value("actor").is_none_or(|actor| matches!(actor, "" | NEXT_ACTOR))
}

fn described(fault: Element<'_>) -> String {
    match Reader::new(Strictness::Relaxed).read(soap::FAULT, fault) {
        Ok(read) => {
            format!("the fault {}: {}", quoted(xml::trim(&read.faultcode)), quoted(xml::trim(&read.faultstring)))
        }
        Err(_) => format!("a fault: {}", quoted(xml::trim(&Fragment::of(fault).text()))),
    }
}

/// Whether a message came in an envelope. Any other is the root of its document.
pub(crate) fn is_enclosed(message: Element<'_>) -> bool {
    message.parent().is_some()
}

/// The child of an ArtifactResponse that fills its wildcard, if there is one (Core §3.5.2).
pub(crate) fn resolved_message(response: Element<'_>) -> Option<Element<'_>> {
    let own = [saml::ISSUER.name, ds::SIGNATURE.name, samlp::EXTENSIONS.name, samlp::STATUS.name];
    response.children().find(|child| !own.contains(&child.name()))
}

/// Stands for a message in what is being written, until [`with_message`] puts the message there.
pub(crate) fn placeholder() -> Fragment {
    Fragment::new(Name::unqualified("message"), &[], "")
}

/// Replaces the [`placeholder`] by a document that we wrote. It may be signed, so it is not written again.
pub(crate) fn with_message(outer: &str, message: &str) -> String {
    let element =
        message.strip_prefix("<?xml ").and_then(|rest| rest.split_once("?>")).map_or(message, |parts| parts.1);
    outer.replacen("<message/>", element, 1)
}

/// Puts a document that we wrote into an envelope.
pub(crate) fn enclose(message: &str) -> Result<String, BuildError> {
    let envelope = soap::Envelope { body: soap::Body { any: vec![placeholder()] }, ..Default::default() };
    Ok(with_message(&Writer::document(&soap::ENVELOPE, &envelope, &[])?, message))
}

/// The HTTP response that carries `envelope`. It forbids caching (Bindings §3.2.3.2).
pub(crate) fn response(envelope: String) -> http::Response<String> {
    let mut response = http::Response::new(envelope);
    for (name, value) in [
        (CONTENT_TYPE, MEDIA_TYPE),
        (CACHE_CONTROL, "no-cache, no-store, must-revalidate, private"),
        (PRAGMA, "no-cache"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

/// The HTTP response that reports a fault, with one of the codes of SOAP §4.4.1.
pub(crate) fn fault(code: &str, text: &str) -> http::Response<String> {
    let fault = soap::Fault { faultcode: format!("soap:{code}"), faultstring: text.into(), ..Default::default() };
    let envelope = Writer::document(&soap::FAULT, &fault, &[]).ok().and_then(|fault| enclose(&fault).ok());
    let mut response = response(envelope.unwrap_or_default());
    *response.status_mut() = StatusCode::INTERNAL_SERVER_ERROR;
    response
}
