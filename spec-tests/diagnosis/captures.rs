//! A message in each form that people capture it in.

use samlproof::{Binding, NameId};
use serde_json::json;

use super::{har, post, with_settings};
use crate::support::browser::encode;
use crate::support::capture::{Capture, REQUEST_ID};
use crate::support::{ACS, SLO, USER, World};

fn verify(capture: &Capture, input: impl AsRef<[u8]>) -> crate::support::cli::Run {
    with_settings(&format!("verify --json --request-id {REQUEST_ID}"), &capture.settings, input)
}

fn wrapped(base64: &str, gap: &str) -> String {
    base64.as_bytes().chunks(76).map(|line| str::from_utf8(line).unwrap()).collect::<Vec<_>>().join(gap)
}

/// Captures whose base64 has `+` and `/`, with each length of padding.
fn each_padding() -> [Capture; 3] {
    ["", "x", "xx"].map(|filler| Capture::answer(|r| r.attribute("a", [format!("~~~???{filler}")])))
}

#[test]
fn each_container_gives_the_result_of_the_xml() {
    let [capture, ..] = each_padding();
    let (base64, body, clean) = (capture.base64(), &capture.body, verify(&capture, capture.xml()).out);
    let page = |value: &str| {
        format!("<!DOCTYPE html><html><body><form><input type=hidden name='SAMLResponse'\nvalue=\"{value}\"/></form>")
    };
    let entry = json!({ "request": { "url": "https://idp.example.com/sso" }, "response": { "content": { "text": page(&base64) } } });
    let params = json!([{ "name": "SAMLResponse", "value": encode(&base64) }]);
    for input in [
        wrapped(&base64, "\r\n"),
        wrapped(&base64, " "),
        wrapped(&base64, "\n    "),
        format!("\n\n  \"{base64}\"\n\n"),
        format!("```xml\n{}\n```", capture.xml()),
        json!(capture.xml()).to_string(),
        format!("RelayState=x&{body}\n"),
        format!("SAMLResponse: {base64}\nRelayState: x\n"),
        format!("12:00:00 DEBUG body \"{body}\" from the browser"),
        format!("POST /acs HTTP/1.1\r\nHost: sp.example.com\r\n\r\n{body}"),
        format!("curl '{ACS}' \\\n  -H 'Accept: */*' \\\n  --data-raw '{body}&RelayState=x'"),
        page(&base64),
        page(&base64.replace('+', "&#x2b;").replace('=', "&#61;")),
        json!({ "SAMLResponse": base64 }).to_string(),
        har(&[json!({ "url": "https://sp.example.com/" }), post(body)]),
        har(&[json!({ "url": ACS, "postData": { "params": params } })]),
        json!({ "log": { "entries": [entry] } }).to_string(),
    ] {
        assert_eq!(verify(&capture, &input).says(0, &[USER]).out, clean, "{input}");
    }
}

#[test]
fn damaged_base64_is_mended_with_a_note_while_the_library_refuses_it() {
    for capture in each_padding() {
        let base64 = capture.base64();
        for (damaged, note) in [
            (base64.replace('+', " "), "restored each \"+\""),
            (wrapped(&base64, "\n").replace('+', " "), "restored each \"+\""),
            (base64.replace('+', "-").replace('/', "_"), "URL-safe"),
            (encode(&base64), "URL-decoded the base64 once more"),
            (wrapped(&base64, "\\n"), "backslash"),
            (base64.trim_end_matches('=').into(), "\"=\""),
        ] {
            if damaged != base64 {
                verify(&capture, &damaged).says(0, &[USER, note]);
                with_settings("explain", &capture.settings, &damaged).says(0, &[USER, note]);
                assert!(capture.clone().with_base64(&damaged).finish().is_err(), "{note}");
            }
        }
    }
}

#[test]
fn a_signed_url_keeps_its_signature_however_it_is_copied() {
    let settings = Capture::answer(|r| r).setting("sp.singleLogoutService.url", SLO).settings;
    let logout = World::new().idp.logout_request(SLO, &NameId::new(USER)).unwrap().relay_state("a b");
    let (redirect, form) = (logout.clone().finish().unwrap(), logout.binding(Binding::Post).finish().unwrap());
    let url = redirect.url();
    for input in [
        format!("{url}#\n"),
        wrapped(url, "\n"),
        url.replace('&', "&amp;"),
        format!("GET /slo?{} HTTP/1.1\nHost: sp.example.com\n", redirect.query()),
        har(&[json!({ "url": url })]),
        form.into_response().into_body(),
    ] {
        with_settings("verify", &settings, input).says(0, &["accepted: LogoutRequest"]);
    }
}

#[test]
fn of_several_messages_one_must_be_chosen() {
    let [first, second] = ["first", "second"].map(|name| Capture::answer(|r| r.name_id(NameId::new(name))));
    let visit = har(&[post(&first.body), post(&second.body)]);
    verify(&first, &visit).says(2, &["1: ", "2: ", "--entry"]);
    with_settings("explain --entry 2", &first.settings, &visit).says(0, &["(NameID) second"]);
    with_settings("explain --entry 3", &first.settings, &visit).says(2, &["--entry"]);
}

#[test]
fn what_holds_no_message_is_named() {
    let capture = Capture::answer(|r| r);
    for (input, cause) in [
        (Vec::new(), "an empty file"),
        (b"<html><body>Log in</body></html>".to_vec(), "an HTML page with no SAMLResponse"),
        (har(&[json!({ "url": ACS })]).into(), "a HAR in which no request"),
        (har(&[post(&capture.body)])[..400].into(), "JSON that is cut off"),
        (ACS.into(), "a URL with neither"),
        (capture.settings["sp"]["x509cert"].as_str().unwrap().into(), "a key or certificate"),
        (b"PK\x03\x04\xff\xfe".to_vec(), "not a text file"),
        (format!("Response: {}", capture.xml()).into(), "other text ahead of it"),
        (capture.base64()[..1000].into(), "cut short"),
        (vec![b'A'; 40 << 20], "message-too-large"),
    ] {
        verify(&capture, input).says(1, &[cause]);
    }
}

#[test]
fn what_is_no_saml_login_is_named_without_false_repairs() {
    let capture = Capture::answer(|r| r);
    let explain = |input: &str| super::with_settings("explain", &capture.settings, input);
    explain("wa=wsignin1.0&wresult=%3Ca%2F%3E").says(1, &["[message-missing]", "WS-Federation"]);
    explain("state=1&id_token=a.b.c").says(1, &["[message-missing]", "OpenID Connect"]);
    assert!(!explain("SAMLResponse=%3Ca-b+c%3D%22_%22%2F%3E").says(1, &["plain XML"]).out.contains("To read it"));

    let xml = crate::support::World::new().response(|r| r).0;
    let mut deflated = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::best());
    std::io::Write::write_all(&mut deflated, xml.as_bytes()).unwrap();
    let value =
        base64::Engine::encode(&base64::prelude::BASE64_STANDARD, deflated.finish().unwrap()).replace('+', "%2B");
    for input in [format!("POST /acs HTTP/1.1\nHost: sp\n\nSAMLResponse={value}"), format!("SAMLResponse={value}")] {
        explain(&input).says(1, &["[encoding-invalid]", "turn off compression"]);
    }
    explain(&format!("https://sp.example.com/acs?SAMLResponse={value}")).says(1, &["Set the IdP to HTTP-POST"]);
}
