//! Signature wrapping: the signed element stays in the message, and a forged one takes its place.

use samlproof::metadata::MetadataReader;
use samlproof::test_idp::{Mistake, Sign, TestResponse};
use samlproof::{Binding, Code, Encoded, NameId, Status, tools};

use super::{ADMIN, encrypted, extend, logout_request, part, reseal, tampered, who};
use crate::support::edit::{remove, set, swap};
use crate::support::{USER, World, refused};

/// A genuine response, taken apart.
struct Parts {
    /// The one signature, wherever it was.
    signature: String,
    /// The Response and its assertion as they came.
    response: String,
    assertion: String,
    /// The same two without the signature.
    bare_response: String,
    bare_assertion: String,
    /// Whether the forged elements keep the IDs of the genuine ones.
    same_ids: bool,
}

impl Parts {
    fn of(response: String, same_ids: bool) -> Self {
        let bare_response = remove("ds:Signature")(response.clone());
        Self {
            signature: part(&response, "ds:Signature").into(),
            assertion: part(&response, "saml:Assertion").into(),
            bare_assertion: part(&bare_response, "saml:Assertion").into(),
            response,
            bare_response,
            same_ids,
        }
    }

    /// An unsigned copy that names the administrator, with `signature` where one belongs.
    fn forge(&self, bare: &str, signature: &str) -> String {
        let forged = bare.replace(USER, ADMIN);
        let forged = if self.same_ids { forged } else { forged.replace(" ID=\"", " ID=\"_forged") };
        swap("saml:Issuer", &format!("{{}}{signature}"))(forged)
    }

    fn forged_assertion(&self, signature: &str) -> String {
        self.forge(&self.bare_assertion, signature)
    }

    fn signature_around(&self, content: &str) -> String {
        append(&self.signature, content)
    }

    /// The Response with `content` in place of its assertion.
    fn holding(&self, content: &str) -> String {
        self.response.replace(&self.assertion, content)
    }

    /// The same, for when the signature has been moved into `content`.
    fn bare_holding(&self, content: &str) -> String {
        self.bare_response.replace(&self.bare_assertion, content)
    }
}

/// `element` with a last child.
fn append(element: &str, child: &str) -> String {
    let (start, end) = element.split_at(element.rfind("</").unwrap());
    format!("{start}{child}{end}")
}

/// Tries a layout with new IDs on the forged elements, then with the genuine IDs.
#[track_caller]
fn assert_refused(sign: Sign, layout: fn(&Parts) -> String, codes: [Code; 2]) {
    for (same_ids, code) in [false, true].into_iter().zip(codes) {
        let forge = |xml| {
            let forged = layout(&Parts::of(xml, same_ids));
            assert!(forged.contains(ADMIN) && forged.contains(USER));
            forged
        };
        refused(World::new().login_tampered(|r| r.sign(sign), forge), code);
    }
}

macro_rules! layouts {
    ($($name:ident: $layout:expr, response $of_response:expr, assertion $of_assertion:expr;)*) => {$(
        mod $name {
            use super::{Code::*, *};

            #[test]
            fn response_signed() {
                assert_refused(Sign::Response, $layout, $of_response);
            }

            #[test]
            fn assertion_signed() {
                assert_refused(Sign::Assertion, $layout, $of_assertion);
            }
        }
    )*};
}

layouts! {
    xsw1_genuine_response_inside_the_signature:
        |p| p.forge(&p.bare_response, &p.signature_around(&p.bare_response)),
        response [AssertionMisplaced, DuplicateId], assertion [AssertionMisplaced, DuplicateId];
    xsw2_genuine_response_beside_the_signature:
        |p| p.forge(&p.bare_response, &format!("{}{}", p.bare_response, p.signature)),
        response [AssertionMisplaced, DuplicateId], assertion [AssertionMisplaced, DuplicateId];
    xsw3_forged_assertion_before_the_genuine:
        |p| p.holding(&(p.forged_assertion("") + &p.assertion)),
        response [DigestMismatch, DuplicateId], assertion [TooManyAssertions, DuplicateId];
    xsw4_forged_assertion_around_the_genuine:
        |p| p.holding(&append(&p.forged_assertion(""), &p.assertion)),
        response [DigestMismatch, DuplicateId], assertion [SignatureMisplaced, DuplicateId];
    xsw5_forged_assertion_with_the_signature_before_the_genuine:
        |p| p.bare_holding(&(p.forged_assertion(&p.signature) + &p.bare_assertion)),
        response [TooManyAssertions, DuplicateId], assertion [TooManyAssertions, DuplicateId];
    xsw6_genuine_assertion_inside_the_signature:
        |p| p.bare_holding(&p.forged_assertion(&p.signature_around(&p.bare_assertion))),
        response [AssertionMisplaced; 2], assertion [AssertionMisplaced; 2];
    xsw7_genuine_assertion_in_extensions:
        |p| extend(p.holding(&p.forged_assertion("")), &p.assertion),
        response [AssertionMisplaced; 2], assertion [AssertionMisplaced; 2];
    xsw8_genuine_assertion_in_an_object:
        |p| p.bare_holding(&p.forged_assertion(&p.signature_around(&format!("<ds:Object>{}</ds:Object>", p.bare_assertion)))),
        response [AssertionMisplaced; 2], assertion [AssertionMisplaced; 2];
}

fn with_advice(assertion: String, advice: &str) -> String {
    swap("saml:Conditions", &format!("{{}}<saml:Advice>{advice}</saml:Advice>"))(assertion)
}

/// Advice is where the schema allows a second assertion, so only the signature check stops these.
#[test]
fn class_01_values_come_only_from_the_element_that_was_digested() {
    use Code::*;
    assert_refused(
        Sign::Assertion,
        |p| p.holding(&with_advice(p.forged_assertion(""), &p.assertion)),
        [SignatureMissing, DuplicateId],
    );
    assert_refused(
        Sign::Assertion,
        |p| p.holding(&with_advice(p.forged_assertion(&p.signature), &p.bare_assertion)),
        [SignatureReferenceInvalid, DuplicateId],
    );
    // KeyInfo is outside the digest, so this is accepted, and must change nothing.
    let name = format!("<saml:Subject><saml:NameID>{ADMIN}</saml:NameID></saml:Subject>{{}}");
    assert_eq!(who(tampered(swap("ds:X509Data", &name))), USER);
}

#[test]
fn a_proxy_may_pass_on_a_signed_assertion_as_advice() {
    let upstream = World::new().response(|r| r.name_id(NameId::new(ADMIN))).0;
    let advise = move |advice: String| World::new().login(|r| r.edit(move |xml| with_advice(xml, &advice)));
    assert_eq!(who(advise(part(&upstream, "saml:Assertion").into())), USER);
    refused(advise(part(&upstream, "ds:Signature").into()), Code::SignatureMisplaced);
}

#[test]
fn an_assertion_inside_an_attribute_value_is_mere_content() {
    let upstream = World::new().response(|r| r.name_id(NameId::new(ADMIN))).0;
    let token = |r: TestResponse| {
        let token = part(&upstream, "saml:Assertion").to_owned();
        r.attribute("token", ["{token}"]).edit(move |xml| xml.replace("{token}", &token))
    };
    assert_eq!(who(World::new().login(token)), USER);
    assert_eq!(who(World::new().login(|r| encrypted(token(r)))), USER);
}

#[test]
fn each_kind_of_id_must_be_unique() {
    let with_twin =
        |twin: &str| World::new().login_tampered(|r| r.ids("_response", "_assertion"), |xml| extend(xml, twin));
    for (name, attribute) in [("e", "ID"), ("e", "xml:id"), ("ds:e", "Id")] {
        let twin = format!(
            r#"<{name} xmlns="urn:example" xmlns:ds="http://www.w3.org/2000/09/xmldsig#" {attribute}=" _assertion"/>"#
        );
        refused(with_twin(&twin), Code::DuplicateId);
    }
    assert_eq!(who(with_twin(r#"<e xmlns="urn:example" ID="1"><e ID="1"/></e>"#)), USER);
    // These are no IDs to any reader of SAML.
    assert_eq!(
        who(with_twin(r#"<e:e xmlns:e="urn:example" e:ID="_assertion" Id="_assertion" id="_assertion"/>"#)),
        USER
    );
}

#[test]
fn wrapping_inside_a_ciphertext_is_refused_too() {
    let wrap = |assertion: String| {
        let hidden = format!("{}{{}}", remove("ds:Signature")(assertion.clone()));
        swap("ds:X509Data", &hidden)(assertion)
    };
    refused(World::new().login_tampered(encrypted, |xml| reseal(xml, wrap)), Code::AssertionMisplaced);
}

#[test]
fn class_05_an_unsigned_assertion_cannot_ride_beside_a_signed_one() {
    let after = |p: &Parts| p.holding(&(p.assertion.clone() + &p.forged_assertion("")));
    assert_refused(Sign::Assertion, after, [Code::TooManyAssertions, Code::DuplicateId]);

    let world = World::new();
    let forged = world.response(|r| encrypted(r.sign(Sign::Response).name_id(NameId::new(ADMIN)))).0;
    let forged = part(&forged, "saml:EncryptedAssertion");
    for both in [format!("{forged}{{}}"), format!("{{}}{forged}")] {
        assert_eq!(refused(tampered(swap("saml:Assertion", &both)), Code::TooManyAssertions).received(), "2");
    }
    // A good signature does not excuse a bad one, on either element.
    let moved = set("samlp:Response", "Consent", "urn:example");
    refused(world.login_tampered(|r| r.sign(Sign::Both), moved), Code::DigestMismatch);
    let broken_inside = |r: TestResponse| r.mistake(Mistake::Tampered);
    refused(world.login(|r| broken_inside(r.sign(Sign::Both))), Code::DigestMismatch);
}

#[test]
fn class_20_no_other_signed_document_serves_as_a_wrapper() {
    let world = World::new();
    let failure = |r: TestResponse| r.sign(Sign::Response).status(Status::RESPONDER, None, None);
    let signed_failure = world.response(failure).0;
    let signed_logout = logout_request(&world).binding(Binding::Post).finish().unwrap().xml().to_owned();
    let forged = |xml: String| remove("ds:Signature")(xml).replace(USER, ADMIN);
    for document in [&signed_failure, &signed_logout] {
        let hidden = format!(r#"<e xmlns="urn:example">{document}</e>"#);
        refused(tampered(|xml| extend(forged(xml), &hidden)), Code::SignatureMisplaced);
        let borrowed = swap("saml:Issuer", &format!("{{}}{}", part(document, "ds:Signature")));
        refused(tampered(|xml| borrowed(forged(xml))), Code::SignatureReferenceInvalid);
    }
    refused(tampered(|_| signed_logout.clone()), Code::WrongMessageType);
    refused(tampered(|_| world.idp.metadata().unwrap()), Code::WrongMessageType);

    // A failure yields no identity, even with a genuine assertion in it.
    let failed = set("samlp:StatusCode", "Value", Status::RESPONDER);
    refused(world.login(|r| r.sign(Sign::Both).edit(failed)), Code::StatusNotSuccess);

    let assertion = part(&world.response(|r| r).0, "saml:Assertion").to_owned();
    let logout = append(&signed_logout, &assertion);
    refused(world.sp.process_logout(Encoded::Xml(logout.as_bytes()), None, &world.store), Code::AssertionMisplaced);
}

#[test]
fn class_01_the_signature_of_metadata_hides_nothing() {
    let World { sp, idp, .. } = World::new();
    let entity = set("md:EntityDescriptor", "ID", "_entity")(idp.metadata().unwrap());
    let same_id = set("md:EntityDescriptor", "entityID", "urn:other")(entity.clone());
    let genuine = idp.sign_aggregate(&format!("{entity}{same_id}"), None).unwrap();
    let reader = MetadataReader::new().signed_by(idp.certificate().clone()).entity_id(idp.entity_id());
    let signer = sp.idp().unwrap();
    let codes = |hidden: &str| {
        let xml = genuine.replacen("</ds:KeyInfo>", &format!("{hidden}</ds:KeyInfo>"), 1);
        [reader.read(&xml).err(), reader.read_all(&xml).err(), tools::check_signature(&xml, &signer).err()]
            .map(|refusal| refusal.map(|refusal| refusal.code()))
    };
    assert_eq!(codes(""), [None; 3]);
    for (hidden, code) in [
        (remove("ds:Signature")(genuine.clone()).as_str(), Code::DuplicateId),
        (&entity, Code::DuplicateId),
        (r#"<a ID="_entity"/>"#, Code::DuplicateId),
        (part(&genuine, "ds:Signature"), Code::SignatureMisplaced),
    ] {
        assert_eq!(codes(hidden), [Some(code); 3], "{hidden}");
    }
}

#[test]
fn class_01_only_the_ciphertext_of_the_assertion_may_share_its_id() {
    let with = |id: &str| {
        let other = format!(r#"<EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#" Id="{id}"/>"#);
        World::new().login_tampered(|login| encrypted(login.ids("_r", "_a")), |xml| extend(xml, &other))
    };
    with("_other").unwrap();
    refused(with("_a"), Code::DuplicateId);
}
