//! Nothing on the outside vouches for the inside.

use samlproof::Code;
use samlproof::test_idp::{Mistake, Sign, TestArtifact};

use super::{Login, element, with_header, world};
use crate::support::{SP_KEY, USER, refused};

const FORGED: &str = "admin@example.com";

fn signed_outside_only() -> Login {
    Login::new(|response| response.sign(Sign::ArtifactResponse))
}

/// The Response of `answer` with other IDs, for another user.
fn forged(answer: &str) -> String {
    element(answer, "samlp:Response").replace(USER, FORGED).replace(" ID=\"", " ID=\"_forged")
}

#[test]
fn a_signature_at_any_level_will_do() {
    for sign in [Sign::Assertion, Sign::Response, Sign::Both] {
        Login::new(|response| response.sign(sign)).finish().unwrap();
        Login::new(|response| response.sign(sign)).answered(TestArtifact::unsigned).finish().unwrap();
    }
    signed_outside_only().finish().unwrap();
    Login::new(|response| response.sign(Sign::ArtifactResponse).encrypt_assertion(&SP_KEY.1)).finish().unwrap();
}

/// CVE-2026-49283.
#[test]
fn the_channel_is_no_signature() {
    refused(signed_outside_only().answered(TestArtifact::unsigned).finish(), Code::SignatureMissing);
    refused(Login::new(|response| response.mistake(Mistake::Unsigned)).finish(), Code::SignatureMissing);
}

#[test]
fn the_outer_signature_is_one_on_the_response_and_none_on_the_assertion() {
    let only_outside = |world| Login::within(world, |response| response.sign(Sign::ArtifactResponse)).finish();
    only_outside(world().security(|security| security.want_messages_signed = true)).unwrap();
    refused(
        only_outside(world().security(|security| security.want_assertions_signed = true)),
        Code::AssertionNotSigned,
    );
}

#[test]
fn every_signature_must_hold() {
    refused(signed_outside_only().finish_tampered(|xml| xml.replace(USER, FORGED)), Code::DigestMismatch);

    // The outer one is broken, and those inside hold.
    let outer = |xml: String| xml.replacen(" Version=", " Consent=\"urn:x\" Version=", 1);
    refused(Login::new(|response| response.sign(Sign::Both)).finish_tampered(outer), Code::DigestMismatch);

    // The IdP signs an ArtifactResponse around a Response whose own signature is broken.
    for sign in [Sign::Assertion, Sign::Response] {
        let login = Login::new(|response| response.sign(sign));
        let login = login.answered(|answer| answer.edit(|xml| xml.replace(USER, FORGED)));
        refused(login.finish(), Code::DigestMismatch);
    }
}

#[test]
fn a_response_that_the_signature_does_not_cover_is_never_read() {
    type Wrap = fn(&str, String) -> String;
    let wrappings: [(Wrap, Code); 5] = [
        (|xml, evil| xml.replacen("<soap:Body>", &format!("<soap:Body>{evil}"), 1), Code::SchemaInvalid),
        (|xml, evil| xml.replacen("</soap:Body>", &format!("{evil}</soap:Body>"), 1), Code::SchemaInvalid),
        (|xml, evil| xml.replacen("<samlp:Response ", &format!("{evil}<samlp:Response "), 1), Code::SchemaInvalid),
        (
            |xml, evil| xml.replacen("</ds:Signature>", &format!("<ds:Object>{evil}</ds:Object></ds:Signature>"), 1),
            Code::AssertionMisplaced,
        ),
        (
            |xml, evil| {
                let genuine = element(xml, "samlp:ArtifactResponse");
                with_header(&xml.replace(element(xml, "samlp:Response"), &evil), genuine)
            },
            Code::DigestMismatch,
        ),
    ];
    for (wrap, code) in wrappings {
        refused(signed_outside_only().finish_tampered(|xml| wrap(&xml, forged(&xml))), code);
    }
    let user = signed_outside_only().finish_tampered(|xml| with_header(&xml, &forged(&xml))).unwrap();
    assert_eq!(user.name_id().unwrap().value(), USER);
}

#[test]
fn a_signed_answer_without_a_response_vouches_for_none_that_is_added() {
    let login = signed_outside_only();
    let evil = forged(&login.issued.answer(login.resolve().unwrap().request().body()).unwrap());
    let emptied =
        signed_outside_only().answered(|answer| answer.edit(|xml| xml.replace(element(&xml, "samlp:Response"), "")));
    let filled = |xml: String| xml.replace("</samlp:ArtifactResponse>", &format!("{evil}</samlp:ArtifactResponse>"));
    refused(emptied.finish_tampered(filled), Code::DigestMismatch);
}

#[test]
fn the_artifact_response_must_be_from_this_idp_and_for_this_request() {
    type Edit = fn(String) -> String;
    fn without(xml: &str, name: &str) -> String {
        let (head, rest) = xml.split_once(&format!(" {name}=\"")).unwrap();
        format!("{head}{}", rest.split_once('"').unwrap().1)
    }
    let edits: [(Edit, Code); 6] = [
        (|xml| xml.replacen("idp.example.com", "idp.example.net", 1), Code::IssuerMismatch),
        (|xml| xml.replacen(element(&xml, "saml:Issuer"), "", 1), Code::IssuerMismatch),
        (|xml| xml.replacen("InResponseTo=\"", "InResponseTo=\"_", 1), Code::InResponseToMismatch),
        (|xml| without(&xml, "InResponseTo"), Code::InResponseToMismatch),
        (|xml| xml.replacen("Version=\"2.0\"", "Version=\"1.1\"", 1), Code::VersionUnsupported),
        (|xml| xml.replacen("status:Success", "status:Requester", 1), Code::ArtifactNotResolved),
    ];
    for (edit, code) in edits {
        refused(Login::new(|response| response).answered(|answer| answer.edit(edit)).finish(), code);
        refused(Login::new(|response| response).answered(|answer| answer.edit(edit).unsigned()).finish(), code);
    }
}

#[test]
fn a_response_that_no_browser_carried_needs_no_destination_but_a_wrong_one_is_refused() {
    let with = |destination: &'static str| {
        let edit = move |xml: String| xml.replace(" Destination=\"https://sp.example.com/acs\"", destination);
        Login::new(|response| response.sign(Sign::Both).edit(edit)).finish()
    };
    with("").unwrap();
    refused(with(" Destination=\"https://sp.example.net/acs\""), Code::DestinationMismatch);
}
