//! What a forger can get the IdP to sign, or make alone. No edit may turn one of these into a login.
//!
//! Each field of the envelope has a counterpart in the assertion. An SP that took the one for the other would accept
//! an assertion whose own is wrong or missing, once an edit has put the envelope right.

use samlproof::test_idp::{Mistake, Sign, TestResponse};
use samlproof::{NameId, Status};

use super::parties::Parties;
use super::tree::Element;
use super::words::FORGED;

const DATA: &str = "SubjectConfirmationData";

/// Flaws of `login`, which answers a request or none.
pub fn logins(login: TestResponse, parties: &Parties) -> Vec<TestResponse> {
    let login = login.name_id(NameId::new(FORGED)).without_key_info();
    let mistaken = [
        Mistake::Unsigned,
        Mistake::Expired,
        Mistake::NotYetValid,
        Mistake::WrongAudience,
        Mistake::WrongRecipient,
        Mistake::WrongIssuer,
    ];
    let mut logins = Vec::from(mistaken.map(|mistake| login.clone().mistake(mistake)));
    let edits: [fn(&mut Element); 6] = [
        |xml| set(xml, &[("Response", "InResponseTo"), (DATA, "InResponseTo")], Some("_another")),
        |xml| set(xml, &[("Response", "Destination"), (DATA, "Recipient")], None),
        |xml| set(xml, &[(DATA, "NotOnOrAfter")], None),
        |xml| set(xml, &[("Response", "Version"), ("Assertion", "Version")], Some("2.1")),
        |xml| remove(xml, "Conditions"),
        |xml| remove(xml, "NameID"),
    ];
    logins.extend(edits.map(|edit| edited(login.clone(), edit)));
    // Only the Response is signed, and the flaw is in that part.
    let signed_response = login.clone().sign(Sign::Response);
    logins.extend([
        edited(signed_response.clone(), |xml| set(xml, &[("Response", "Destination")], Some("https://example.net"))),
        edited(signed_response.clone(), |xml| set(xml, &[("Response", "InResponseTo")], Some("_another"))),
        signed_response.status(Status::RESPONDER, None, Some("no such user")),
        login.mistake(Mistake::Unsigned).encrypt_assertion(&parties.sp_certificate),
    ]);
    logins
}

/// `login` with a change that is made ahead of signing.
pub fn edited(login: TestResponse, edit: fn(&mut Element)) -> TestResponse {
    login.edit(move |xml| {
        let mut document = Element::parse(&xml);
        edit(&mut document);
        document.to_xml()
    })
}

/// Sets or removes these attributes of these elements.
pub fn set(document: &mut Element, places: &[(&str, &str)], value: Option<&str>) {
    for (element, attribute) in places {
        for path in document.named(element) {
            document.at_mut(&path).set_or_remove(attribute, value);
        }
    }
}

fn remove(document: &mut Element, element: &str) {
    for path in document.named(element).iter().rev() {
        document.replace(path, []);
    }
}
