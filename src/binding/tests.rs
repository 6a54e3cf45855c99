//! What is sent by either binding is what is received, and nothing else is.

use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{Binding, Delivery, Encoded, Field, Incoming, Outgoing, parameters, post_form};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Refusal};
use crate::crypto::{Certificate, DigestAlgorithm, KeyKind, PrivateKey};
use crate::dsig::{Signing, Trust};
use crate::schema::{base64, samlp};
use crate::xml::Canonicalization;

const URL: &str = "https://idp.example.com/sso";

struct Sender(PrivateKey, [Certificate; 1]);

impl Sender {
    fn new() -> Self {
        let key = PrivateKey::generate(KeyKind::P256).unwrap();
        let now = std::time::SystemTime::now();
        let certificate = key.self_signed("sender", now, now).unwrap();
        Self(key, [certificate])
    }

    fn signing(&self) -> Option<Signing<'_>> {
        Some(Signing {
            signer: &self.0,
            certificate: None,
            algorithm: KeyKind::P256.default_algorithm(),
            digest: DigestAlgorithm::Sha256,
            canonicalization: Canonicalization::Exclusive,
            prefixes: "",
        })
    }

    fn has_signed(&self, encoded: Encoded<'_>) -> Result<bool, Refusal> {
        let trust = Trust { certificates: &self.1, fingerprints: &[], legacy: &[] };
        Ok(crate::protocol::signatures::of_message(&decode(encoded)?, trust, &Limits::default(), Default::default())?
            .is_signed())
    }
}

fn send(delivery: Delivery<'_>, name: &str) -> Outgoing {
    delivery
        .send(samlp::AuthnRequest { id: "_1".into(), provider_name: Some(name.into()), ..Default::default() })
        .unwrap()
}

fn decode(encoded: Encoded<'_>) -> Result<Incoming, Refusal> {
    Incoming::decode(encoded, &Limits::default())
}

/// Rich in what means something in a URL or in HTML.
const TEXT: &str = "([&=+%?#;/ <>\"'\r\n]|%2[Bb6]|&amp;|&SigAlg=|[a-zë𝄞]){0,12}";

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 128, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn a_message_arrives_as_it_was_sent(
        binding in prop_oneof![Just(Binding::Redirect), Just(Binding::Post)],
        query in "(\\?(a=b&?)?)?",
        (name, relay_state, parameters) in (TEXT, option::of(TEXT), vec((TEXT, TEXT), 0..3)),
        (signed, uncompressed, lower_case) in any::<(bool, bool, bool)>(),
    ) {
let sender = Sender::new();
let url = format!("{URL}{query}");
let signing = sender.signing().filter(|_| signed);
let relay_state = relay_state.as_deref();
        let delivery = Delivery { binding, url: &url, relay_state, relay_bytes: None, parameters: &parameters, signing, uncompressed, lower_case };
        let sent = send(delivery, &name);
        let body = sent.form_body();
        let carried = if binding == Binding::Post { Encoded::Form(body.as_bytes()) } else { Encoded::Query(sent.query()) };

        let received = decode(carried).unwrap();
        prop_assert_eq!(received.document.text(), sent.xml());
        prop_assert_eq!((received.relay_state.as_deref(), received.field), (relay_state, Some(Field::Request)));
        prop_assert_eq!(sender.has_signed(carried).unwrap(), signed);
        prop_assert_eq!(sent.xml().contains("Signature"), signed && binding == Binding::Post);
        prop_assert!(sent.url().starts_with(&url) && sent.url().parse::<http::Uri>().is_ok() && !sent.url().contains('#'));
    }

    #[test]
    fn a_signed_query_holds_in_any_order_but_with_no_other_value(
        order in Just(vec![0, 1, 2, 3]).prop_shuffle(),
        (place, other) in (any::<prop::sample::Index>(), "[0-9A-Za-z]"),
    ) {
        let sender = Sender::new();
        let sent = send(Delivery { url: URL, relay_state: Some("a/b"), signing: sender.signing(), ..Default::default() }, "");
        let pairs: Vec<_> = sent.query().split('&').collect();
        let shuffled: Vec<_> = order.into_iter().map(|index: usize| pairs[index]).collect();
        prop_assert!(sender.has_signed(Encoded::Query(&shuffled.join("&"))).unwrap());

        let mut changed = sent.query().to_owned();
        let at = place.index(pairs[..3].join("&").len());
        changed.replace_range(at..=at, &other);
        prop_assert!(changed == sent.query() || !sender.has_signed(Encoded::Query(&changed)).unwrap_or(false));
    }

    #[test]
    fn form_decoding_agrees_with_another_decoder(raw in "([%+a-gA-G0-9]|%[0-9a-fA-F]{2}){0,16}") {
        let expected: Vec<u8> = percent_encoding::percent_decode_str(&raw.replace('+', " ")).collect();
        prop_assert_eq!(parameters::decode(raw.as_bytes()), expected);
    }

    #[test]
    fn a_message_that_is_cut_off_is_refused(place in any::<prop::sample::Index>()) {
        for binding in [Binding::Redirect, Binding::Post] {
            let sent = send(Delivery { binding, url: URL, ..Default::default() }, "");
            let bytes = base64::decode(sent.encoded().as_bytes()).unwrap();
            let value = base64::encode(&bytes[..place.index(bytes.len())]);
            let raw = format!("SAMLRequest={}", parameters::encode(&value, false));
            prop_assert!(decode(Encoded::Query(&raw)).is_err() && decode(Encoded::Form(raw.as_bytes())).is_err());
        }
    }

    #[test]
    fn no_value_adds_markup_to_the_form(relay_state in TEXT, query in "[\"'<>&a]{0,8}") {
        let markup = |url: &str, relay_state| {
            let sent = send(Delivery { binding: Binding::Post, url, relay_state, ..Default::default() }, "");
            sent.into_response().body().matches(['<', '>', '"', '\'']).collect::<String>()
        };
        prop_assert_eq!(markup(&format!("{URL}?{query}"), Some(&relay_state)), markup(URL, Some("")));
    }
}

#[test]
fn the_policy_of_the_form_names_its_script() {
    let digest = base64::encode(DigestAlgorithm::Sha256.digest(post_form::SUBMIT.as_bytes()));
    assert!(post_form::CONTENT_SECURITY_POLICY.contains(&format!("script-src 'sha256-{digest}'")));
}

#[test]
fn each_slip_in_the_encoding_is_named() {
    for (body, code, words) in [
        (&b""[..], Code::MessageMissing, "nothing"),
        (b"SAMLResponse=", Code::MessageMissing, "empty"),
        (b"SAMLResponse=PGEvPg==&SAMLRequest=PGEvPg==", Code::ParameterRepeated, "both"),
        (b"SAMLResponse=PGEvPg==&SAML%52esponse=PGEvPg==", Code::ParameterRepeated, "several"),
        (b"SAMLResponse=PGEvPg%253D%253D", Code::Base64Invalid, "once too few"),
        (b"SAMLResponse=<a/>", Code::Base64Invalid, "plain XML"),
        (b"SAMLResponse=PGE-PC9hPg==", Code::Base64Invalid, "URL-safe"),
        (b"SAMLResponse=PGE+PC9hPg==", Code::Base64Invalid, "once too often"),
    ] {
        let refusal = decode(Encoded::Form(body)).err().unwrap();
        assert!(refusal.code() == code && format!("{refusal:?}").contains(words), "{refusal:?}");
    }
}

#[test]
fn a_message_that_was_encoded_in_another_way_is_told_so() {
    let xml = b"<samlp:Response/>";
    let mut zlib = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::best());
    std::io::Write::write_all(&mut zlib, xml).unwrap();
    for (bytes, advice) in [
        (base64::encode(xml).into_bytes(), "base64 twice"),
        (b"%3Csamlp".to_vec(), "percent-encoded"),
        (b"&lt;samlp".to_vec(), "escaped"),
        (b"\x1f\x8b\x08\0".to_vec(), "gzip"),
        (zlib.finish().unwrap(), "zlib"),
    ] {
        let form = format!("SAMLResponse={}", parameters::encode(base64::encode(bytes), false));
        for encoded in [Encoded::Form(form.as_bytes()), Encoded::Query(&form)] {
            let refusal = Incoming::decode(encoded, &Limits::default()).err().unwrap();
            assert!(refusal.hint().contains(advice), "{advice}: {refusal:?}");
        }
    }
    for (form, advice) in [("samlresponse=a", "wrong case"), ("code=a&state=b", "OAuth"), ("ticket=ST-1", "CAS")] {
        assert!(Incoming::decode(Encoded::Query(form), &Limits::default()).err().unwrap().hint().contains(advice));
    }
}
