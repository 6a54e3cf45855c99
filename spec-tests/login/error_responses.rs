//! A Response that reports a failure counts only if it was meant for this SP and this request (Core §3.2.2).

use samlproof::test_idp::Sign;
use samlproof::{Code, Refusal, Status};

use crate::support::World;
use crate::support::edit::{Edit, nothing, replace, set, unset};

const RESPONSE: &str = "samlp:Response";

fn failure(edit: Edit) -> Refusal {
    let no_session = Some(Status::NO_PASSIVE);
    World::new().login(|r| r.status(Status::RESPONDER, no_session, None).sign(Sign::Response).edit(edit)).unwrap_err()
}

#[test]
fn one_for_someone_else_gives_no_status() {
    for (edit, code) in [
        (set(RESPONSE, "Destination", "https://other.example/acs"), Code::DestinationMismatch),
        (unset(RESPONSE, "Destination"), Code::DestinationMissing),
        (set(RESPONSE, "InResponseTo", "_other"), Code::InResponseToMismatch),
        (replace("</saml:Issuer>", "/other</saml:Issuer>"), Code::IssuerMismatch),
    ] {
        let refusal = failure(edit);
        assert_eq!((refusal.code(), refusal.status()), (code, None));
    }
}

#[test]
fn one_that_names_no_request_is_reported_as_unverified() {
    assert!(failure(nothing()).status().unwrap().is_signed());
    assert!(!failure(unset(RESPONSE, "InResponseTo")).status().unwrap().is_signed());
}
