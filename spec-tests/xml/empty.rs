//! Empty elements, empty attributes and stray text pass where they harm nobody.

use samlproof::settings::{Comparison, RequestedAuthnContext};
use samlproof::test_idp::Sign;
use samlproof::{Code, Status, tools};

use crate::support::edit::{Edit, all, replace, set, swap};
use crate::support::{SP_KEY, USER, World, refused};

fn after_login(xml: &str) -> Edit {
    swap("saml:AuthnStatement", &format!("{{}}{xml}"))
}

#[test]
fn what_idps_send_empty_logs_in_and_is_still_reported_by_validation() {
    let nil = r#"xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:nil="true""#;
    let statement = |inside: &str| after_login(&format!("<saml:AttributeStatement>{inside}</saml:AttributeStatement>"));
    for (name, edit) in [
        ("AttributeStatement", after_login("<saml:AttributeStatement/>")),
        ("AttributeStatement, indented", statement("\n  <!-- none -->\n")),
        ("AttributeStatement, nil", after_login(&format!("<saml:AttributeStatement {nil}/>"))),
        ("Attribute", statement("<saml:Attribute/><saml:Attribute/><saml:EncryptedAttribute/>")),
        ("AuthnContext", swap("saml:AuthnContext", "<saml:AuthnContext/>")),
        ("AuthnStatement", swap("saml:AuthnContext", "")),
        ("SubjectConfirmation", swap("saml:SubjectConfirmation", "<saml:SubjectConfirmation/>{}")),
        ("AssertionIDRef", swap("saml:Conditions", "{}<saml:Advice><saml:AssertionIDRef/></saml:Advice>")),
        ("SessionNotOnOrAfter", set("saml:AuthnStatement", "SessionNotOnOrAfter", "")),
        ("the Conditions' times", all(["NotBefore", "NotOnOrAfter"].map(|time| set("saml:Conditions", time, " ")))),
        ("the confirmation's NotBefore", set("saml:SubjectConfirmationData", "NotBefore", "")),
        ("Extensions", swap("samlp:Status", "<samlp:Extensions/>{}")),
        ("a sub-status", replace(":Success\"/>", ":Success\"><samlp:StatusCode/></samlp:StatusCode>")),
        ("text in Extensions", swap("samlp:Status", "<samlp:Extensions>none</samlp:Extensions>{}")),
        ("text in Advice", swap("saml:Conditions", "{}<saml:Advice>none</saml:Advice>")),
    ] {
        let world = World::new();
        let (xml, pending) = world.response(|r| r.sign(Sign::Response).edit(edit));
        let user = world.finish(&xml, pending).expect(name);
        assert_eq!((user.name_id().unwrap().value(), user.attributes().len()), (USER, 0), "{name}");
        assert_eq!((user.session_expires(), user.extensions().len()), (None, 0), "{name}");
        refused(tools::validate(&xml), Code::SchemaInvalid);
    }
}

#[test]
fn the_hints_around_a_ciphertext_may_be_empty() {
    let in_key = |xml: &str| {
        let key_info = format!(r#"<ds:KeyInfo xmlns:ds="http://www.w3.org/2000/09/xmldsig#">{xml}</ds:KeyInfo>{{}}"#);
        swap("xenc:CipherData", &key_info)
    };
    for edit in [
        in_key(""),
        in_key("<ds:X509Data/>"),
        in_key("<ds:KeyValue/><ds:KeyName/>"),
        in_key("<ds:X509Data><ds:X509IssuerSerial/><ds:X509Certificate/></ds:X509Data>"),
        swap("xenc:CipherData", "{}<xenc:ReferenceList/>"),
        set("xenc:EncryptedKey", "Id", ""),
    ] {
        World::new().login_tampered(|r| r.encrypt_assertion(&SP_KEY.1), edit).unwrap();
    }
}

#[test]
fn what_protects_someone_must_not_be_empty() {
    for (edit, code) in [
        (set("saml:SubjectConfirmationData", "NotOnOrAfter", ""), Code::ExpiryMissing),
        (set("saml:SubjectConfirmationData", "InResponseTo", " "), Code::InResponseToMissing),
        (set("saml:SubjectConfirmationData", "Recipient", ""), Code::RecipientMismatch),
        (set("saml:AuthnStatement", "AuthnInstant", ""), Code::SchemaInvalid),
        (set("saml:Assertion", "IssueInstant", ""), Code::SchemaInvalid),
        (swap("saml:Subject", "<saml:Subject/>"), Code::BearerMissing),
        (swap("saml:SubjectConfirmation", "<saml:SubjectConfirmation/>"), Code::BearerMissing),
        (swap("saml:AudienceRestriction", "{}<saml:AudienceRestriction/>"), Code::SchemaInvalid),
        (swap("saml:AudienceRestriction", "{}<saml:Condition/>"), Code::ConditionUnknown),
        (swap("saml:AudienceRestriction", "{}text"), Code::SchemaInvalid),
        (swap("saml:Audience", "<saml:Audience/>"), Code::AudienceMismatch),
        (swap("samlp:StatusCode", "<samlp:StatusCode/>"), Code::SchemaInvalid),
        (swap("samlp:Status", "<samlp:Status/>"), Code::SchemaInvalid),
    ] {
        refused(World::new().login(|r| r.edit(edit)), code);
    }
    let wanting_attributes = World::new().security(|security| security.want_attribute_statement = true);
    refused(wanting_attributes.login(|r| r.edit(after_login("<saml:AttributeStatement/>"))), Code::AttributesMissing);
    let wanting_method = World::new().security(|security| {
        security.requested_authn_context = Some(RequestedAuthnContext::new(Comparison::Exact, ["urn:example:mfa"]));
    });
    let unsaid = wanting_method.login(|r| r.edit(swap("saml:AuthnContext", "<saml:AuthnContext/>")));
    refused(unsaid, Code::AuthnContextMismatch);
}

#[test]
fn text_in_a_status_does_not_hide_the_idps_error() {
    for edit in [
        swap("samlp:StatusMessage", "{}<samlp:StatusDetail>code 17</samlp:StatusDetail>"),
        swap("samlp:StatusMessage", "{}<samlp:StatusDetail>a<Cause>b</Cause><![CDATA[c]]></samlp:StatusDetail>"),
        swap("samlp:StatusMessage", "{}code 17"),
        replace(":Responder\"/>", ":Responder\">Responder</samlp:StatusCode>"),
    ] {
        let failed = World::new().login(|r| r.status(Status::RESPONDER, None, Some("locked")).edit(edit));
        let refusal = refused(failed, Code::StatusNotSuccess);
        let status = refusal.status().unwrap();
        assert_eq!((status.code(), status.message().unwrap().as_untrusted_str()), (Status::RESPONDER, "locked"));
    }
}
