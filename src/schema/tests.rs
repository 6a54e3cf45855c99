//! The generated reader and writer.

use std::fmt::Debug;
use std::time::Duration;

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{AttributeValue, Timestamp, md, saml, samlp, xenc};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::xml::{Content, Document, Fragment, Kind, Name, Prefixes, Reader, Strictness, Tag, Writer};

fn read<T: Content>(tag: Tag<T>, xml: String, strictness: Strictness) -> Result<T, Refusal> {
    Reader::new(strictness).read(tag, Document::parse(xml, Kind::Message, &Limits::default())?.root())
}

fn comes_back<T: Content + PartialEq + Debug>(tag: Tag<T>, value: T, prefixes: Prefixes) -> Result<(), TestCaseError> {
    let xml = Writer::document(&tag, &value, prefixes).unwrap();
    prop_assert_eq!(read(tag, xml.clone(), Strictness::Exact).unwrap(), value, "{}", xml);
    Ok(())
}

/// Any text that XML can hold, rich in what must be escaped.
fn text() -> BoxedStrategy<String> {
    "([<>&\"' \t\r\n]|]]>|&amp;|<!--|[a-z]|[\u{7f}-\u{d7ff}\u{e000}-\u{fffd}\u{10000}-\u{10ffff}]|[\u{85}\u{2028}]){0,8}".boxed()
}

/// A URI's white space is collapsed on reading, so it has single spaces at most.
fn uri() -> BoxedStrategy<String> {
    "[!-~ë]{1,12}( [!-~]{1,3})?".boxed()
}

fn id() -> BoxedStrategy<String> {
    "[_a-zë][-._a-z0-9]{0,8}".boxed()
}

fn time() -> impl Strategy<Value = Timestamp> {
    let first = Timestamp::parse("0001-01-01T00:00:00Z").unwrap();
    (0..315_537_897_600_u64, prop_oneof![Just(0), 0..1_000_000_000_u32])
        .prop_map(move |(seconds, nanos)| first + Duration::new(seconds, nanos))
}

fn boxed<T: Debug>(strategy: impl Strategy<Value = T>) -> impl Strategy<Value = Option<Box<T>>> {
    option::of(strategy.prop_map(Box::new))
}

/// The usual prefixes, or a default namespace and an unusual prefix.
fn prefixes() -> impl Strategy<Value = Prefixes> {
    const UNUSUAL: Prefixes = &[(saml::NAMESPACE, ""), (samlp::NAMESPACE, "p"), (md::NAMESPACE, "")];
    prop::sample::select(vec![&UNUSUAL[..0], UNUSUAL])
}

/// A strategy for a struct, from one for each field that is named. The others keep their default.
macro_rules! any_of {
    ($type:ty { $($field:ident: $strategy:expr),* $(,)? }) => {
        ($($strategy,)*).prop_map(|($($field,)*)| {
            type Struct = $type;
            #[allow(clippy::needless_update)]
            Struct { $($field,)* ..Default::default() }
        }).boxed()
    };
}

fn name_id() -> BoxedStrategy<saml::NameId> {
    any_of!(saml::NameId {
        value: text(),
        format: option::of(uri()),
        name_qualifier: option::of(text()),
        sp_name_qualifier: option::of(text()),
        sp_provided_id: option::of(text()),
    })
}

fn foreign() -> impl Strategy<Value = Fragment> {
    let name = Name { prefix: "x", namespace: "urn:example", local: "Note" };
    (text(), text()).prop_map(move |(value, text)| Fragment::new(name, &[("kind", &value)], &text))
}

fn attribute() -> BoxedStrategy<saml::Attribute> {
    let value = prop_oneof![
        text().prop_map(AttributeValue::Text),
        Just(AttributeValue::Nil),
        name_id().prop_map(|name_id| AttributeValue::NameId(name_id.into())),
    ];
    any_of!(saml::Attribute { name: text(), friendly_name: option::of(text()), attribute_value: vec(value, 0..4) })
}

fn encrypted() -> BoxedStrategy<saml::EncryptedElement> {
    let data = || any_of!(xenc::CipherData { cipher_value: vec(any::<u8>(), 0..100).prop_map(Some) });
    any_of!(saml::EncryptedElement {
        encrypted_data: any_of!(xenc::EncryptedData { id: option::of(id()), cipher_data: data() }),
        encrypted_key: vec(any_of!(xenc::EncryptedKey { recipient: option::of(text()), cipher_data: data() }), 0..2),
    })
}

fn subject() -> BoxedStrategy<saml::Subject> {
    let data = any_of!(saml::SubjectConfirmationData {
        not_on_or_after: option::of(time()),
        recipient: option::of(uri()),
        in_response_to: option::of(id()),
        any: vec(foreign(), 0..2),
    });
    let confirmation = any_of!(saml::SubjectConfirmation { method: uri(), subject_confirmation_data: boxed(data) });
    any_of!(saml::Subject { name_id: boxed(name_id()), subject_confirmation: vec(confirmation, 1..3) })
}

fn conditions() -> BoxedStrategy<saml::Conditions> {
    any_of!(saml::Conditions {
        not_before: option::of(time()),
        audience_restriction: vec(any_of!(saml::AudienceRestriction { audience: vec(uri(), 1..3) }), 0..3),
        one_time_use: vec(Just(saml::OneTimeUse::default()), 0..2),
        proxy_restriction: vec(any_of!(saml::ProxyRestriction { count: any::<Option<u64>>() }), 0..2),
    })
}

fn assertion() -> BoxedStrategy<saml::Assertion> {
    let login = any_of!(saml::AuthnStatement {
        authn_instant: time(),
        session_index: option::of(text()),
        authn_context: any_of!(saml::AuthnContext { authn_context_class_ref: uri().prop_map(Some) }),
    });
    let attributes = any_of!(saml::AttributeStatement {
        attribute: vec(attribute(), 1..3),
        encrypted_attribute: vec(encrypted(), 0..2)
    });
    any_of!(saml::Assertion {
        version: text(),
        id: id(),
        issue_instant: time(),
        issuer: name_id(),
        subject: boxed(subject()),
        conditions: boxed(conditions()),
        authn_statement: vec(login, 0..3),
        attribute_statement: vec(attributes, 0..2),
    })
}

fn response() -> BoxedStrategy<samlp::Response> {
    let code = any_of!(samlp::StatusCode { value: uri() })
        .prop_recursive(3, 3, 1, |inner| any_of!(samlp::StatusCode { value: uri(), status_code: boxed(inner) }));
    any_of!(samlp::Response {
        id: id(),
        in_response_to: option::of(id()),
        issue_instant: time(),
        issuer: boxed(name_id()),
        extensions: boxed(any_of!(samlp::Extensions { any: vec(foreign(), 1..3) })),
        status: any_of!(samlp::Status { status_code: code, status_message: option::of(text()) }),
        assertion: vec(assertion(), 0..3),
        encrypted_assertion: vec(encrypted(), 0..2),
    })
}

fn authn_request() -> BoxedStrategy<samlp::AuthnRequest> {
    use samlp::AuthnContextComparison::*;
    let context = any_of!(samlp::RequestedAuthnContext {
        comparison: option::of(prop::sample::select(&[Exact, Minimum, Maximum, Better][..])),
        authn_context_class_ref: vec(uri(), 1..3),
    });
    any_of!(samlp::AuthnRequest {
        id: id(),
        destination: option::of(uri()),
        force_authn: any::<Option<bool>>(),
        assertion_consumer_service_index: any::<Option<u16>>(),
        provider_name: option::of(text()),
        subject: boxed(subject()),
        name_id_policy: boxed(any_of!(samlp::NameIdPolicy { allow_create: any::<Option<bool>>() })),
        conditions: boxed(conditions()),
        requested_authn_context: boxed(context),
    })
}

fn logout_request() -> BoxedStrategy<samlp::LogoutRequest> {
    any_of!(samlp::LogoutRequest {
        id: id(),
        reason: option::of(text()),
        not_on_or_after: option::of(time()),
        encrypted_id: encrypted().prop_map(|each| Some(each.into())),
        session_index: vec(text(), 0..3),
    })
}

fn entity() -> BoxedStrategy<md::EntityDescriptor> {
    let endpoint =
        any_of!(md::IndexedEndpoint { location: uri(), index: any::<u16>(), is_default: any::<Option<bool>>() });
    let role = any_of!(md::SpssoDescriptor {
        protocol_support_enumeration: vec("[!-~]{1,8}", 1..3),
        name_id_format: vec(uri(), 0..3),
        assertion_consumer_service: vec(endpoint, 1..3),
    });
    any_of!(md::EntityDescriptor {
        entity_id: uri(),
        cache_duration: option::of(any::<u64>().prop_map(Duration::from_nanos)),
        spsso_descriptor: vec(role, 1..3),
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn a_response_comes_back(value in response(), prefixes in prefixes()) {
        comes_back(samlp::RESPONSE, value, prefixes)?;
    }

    #[test]
    fn an_authn_request_comes_back(value in authn_request(), prefixes in prefixes()) {
        comes_back(samlp::AUTHN_REQUEST, value, prefixes)?;
    }

    #[test]
    fn a_logout_request_comes_back(value in logout_request(), prefixes in prefixes()) {
        comes_back(samlp::LOGOUT_REQUEST, value, prefixes)?;
    }

    #[test]
    fn metadata_comes_back(value in entity(), prefixes in prefixes()) {
        comes_back(md::ENTITY_DESCRIPTOR, value, prefixes)?;
    }
}

#[test]
fn a_character_that_xml_cannot_hold_is_not_written() {
    for c in ['\0', '\u{b}', '\u{1b}', '\u{fffe}', '\u{ffff}'] {
        let in_text = saml::NameId { value: c.into(), ..Default::default() };
        let in_attribute = saml::NameId { name_qualifier: Some(c.into()), ..Default::default() };
        assert!([in_text, in_attribute].iter().all(|value| Writer::document(&saml::NAME_ID, value, &[]).is_err()));
    }
}

#[test]
fn reading_validates_and_only_order_and_lexical_forms_can_be_relaxed() {
    const VALID: &str = r#"<p:AuthnRequest xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:x="urn:example"
        xmlns="urn:oasis:names:tc:SAML:2.0:assertion" ID="_1" Version="2.0" IssueInstant="2030-01-01T00:00:00Z"
        ForceAuthn="true" AssertionConsumerServiceIndex="7"><Issuer>sp</Issuer><p:Extensions><x:Any/></p:Extensions>
        <Subject><NameID>user</NameID></Subject><p:NameIDPolicy/><p:RequestedAuthnContext Comparison="exact">
        <AuthnContextClassRef>a</AuthnContextClassRef></p:RequestedAuthnContext></p:AuthnRequest>"#;
    let (valid, relaxable, invalid) = ([true, true], [false, true], [false, false]);
    for (from, to, verdicts) in [
        ("<Issuer>sp</Issuer>", "", valid),
        ("\"true\"", "\" 1 \"", valid),
        ("<x:Any/>", "<x:Any a='1'><Unknown/></x:Any><x:More/>", valid),
        ("<p:NameIDPolicy/>", "<!-- none --><p:NameIDPolicy> </p:NameIDPolicy>", valid),
        ("\"_1\"", "\"1\"", relaxable),
        ("\"true\"", "\"True\"", relaxable),
        ("<Issuer>sp</Issuer>", "<p:Scoping/><Issuer>sp</Issuer>", relaxable),
        ("\"_1\"", "\"\"", invalid),
        ("\"true\"", "\"yes\"", invalid),
        ("\"7\"", "\"65536\"", invalid),
        ("\"exact\"", "\"Exact\"", invalid),
        ("01T00", "32T00", invalid),
        (" ID=", " x:ID=", invalid),
        (" Version=\"2.0\"", "", invalid),
        (" Version=", " Edition=\"1\" Version=", invalid),
        ("<p:NameIDPolicy/>", "<p:NameIDPolicy/><p:NameIDPolicy/>", invalid),
        ("<p:NameIDPolicy/>", "<p:NameIDPolicy/><Issuer>again</Issuer>", invalid),
        ("<p:NameIDPolicy/>", "<NameIDPolicy/>", invalid),
        ("<p:NameIDPolicy/>", "<x:Any/>", invalid),
        ("<p:NameIDPolicy/>", "text", invalid),
        ("<x:Any/>", "", valid),
        ("<x:Any/>", "<p:Scoping/>", invalid),
        ("<NameID>user</NameID>", "", valid),
        ("<NameID>user</NameID>", "<NameID>user</NameID><BaseID/>", invalid),
        (">user<", ">us<x:Any/>er<", invalid),
        (
            "</p:RequestedAuthnContext>",
            "<AuthnContextDeclRef>b</AuthnContextDeclRef></p:RequestedAuthnContext>",
            invalid,
        ),
        ("p:AuthnRequest", "p:LogoutRequest", invalid),
    ] {
        assert!(VALID.contains(from), "{from}");
        let passes = |strictness| {
            let outcome = read(samlp::AUTHN_REQUEST, VALID.replace(from, to), strictness);
            outcome.map_err(|refusal| assert_eq!(refusal.code(), Code::SchemaInvalid, "{refusal}")).is_ok()
        };
        assert_eq!([Strictness::Strict, Strictness::Relaxed].map(passes), verdicts, "{from} as {to}");
    }
}
