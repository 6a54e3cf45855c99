//! The SOAP envelope.

use samlproof::{Code, Encoded, Response, Unvalidated};

use super::{Login, element, envelope, fault, with_header, world};
use crate::support::{World, refused};

fn answered_by(answer: impl FnOnce(String) -> String) -> Result<samlproof::Authenticated, samlproof::Refusal> {
    Login::new(|response| response).finish_tampered(answer)
}

#[test]
fn a_header_is_refused_only_if_we_must_understand_it() {
    let with =
        |attributes: &str| answered_by(|xml| with_header(&xml, &format!("<x:H xmlns:x=\"urn:x\" {attributes}/>")));
    for attributes in ["", "soap:mustUnderstand='0'", "soap:mustUnderstand='1' soap:actor='urn:a-proxy'"] {
        with(attributes).unwrap();
    }
    for attributes in [
        "soap:mustUnderstand='1'",
        "soap:mustUnderstand=' true '",
        "soap:mustUnderstand='1' soap:actor='http://schemas.xmlsoap.org/soap/actor/next'",
    ] {
        assert!(refused(with(attributes), Code::SoapHeaderNotUnderstood).received().contains("urn:x"));
    }
}

#[test]
fn a_fault_is_shown_as_text() {
    let refusal = refused(answered_by(|_| fault("no such\npartner")), Code::SoapFault);
    assert!(refusal.received().contains("s:Server") && refusal.received().contains("partner"), "{refusal}");
    assert!(!refusal.to_string().contains('\n'));
    let sloppy = refused(answered_by(|_| envelope("<s:Fault><s:why>broken</s:why></s:Fault>")), Code::SoapFault);
    assert!(sloppy.received().contains("broken"));
}

#[test]
fn anything_but_one_artifact_response_in_soap_1_1_is_refused() {
    type Edit = fn(String) -> String;
    let edits: [(Edit, Code); 8] = [
        (
            |xml| xml.replace("schemas.xmlsoap.org/soap/envelope/", "www.w3.org/2003/05/soap-envelope"),
            Code::WrongMessageType,
        ),
        (|xml| element(&xml, "samlp:ArtifactResponse").into(), Code::WrongMessageType),
        (|xml| envelope(element(&xml, "samlp:Response")), Code::WrongMessageType),
        (|xml| xml.replace("samlp:Response", "samlp:LogoutResponse"), Code::WrongMessageType),
        (|_| envelope(""), Code::SchemaInvalid),
        (|xml| xml.replace("</soap:Envelope>", "<soap:Body/></soap:Envelope>"), Code::SchemaInvalid),
        (|xml| format!("<!DOCTYPE a []>{xml}"), Code::DtdForbidden),
        (|_| " ".repeat(64 << 20), Code::MessageTooLarge),
    ];
    for (edit, code) in edits {
        refused(answered_by(edit), code);
    }
}

#[test]
fn only_a_resolution_takes_a_login_out_of_an_envelope() {
    let login = Login::new(|response| response);
    let answer = login.issued.answer(login.resolve().unwrap().request().body()).unwrap();
    let posted = envelope(&World::new().response(|response| response).0);
    for xml in [&answer, &posted, element(&answer, "samlp:ArtifactResponse")] {
        for encoded in [Encoded::Soap(xml.as_bytes()), Encoded::Xml(xml.as_bytes())] {
            refused(Unvalidated::<Response>::decode(encoded, world().sp.settings().limits()), Code::WrongMessageType);
        }
    }
}
