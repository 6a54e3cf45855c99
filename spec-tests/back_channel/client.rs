//! The client that carries SOAP requests, against servers that fail.

use std::io::Write;
use std::time::Duration;

use samlproof::crypto::KeyKind;
use samlproof::settings::BackChannel;
use samlproof::test_idp::key_pair;
use samlproof::{Code, Refusal};

use super::service::{Service, allowed, reply};
use super::{Login, fault, world};
use crate::support::{OTHER_KEY, SP_KEY, WEAK_KEY, refused};

fn send(service: &Service, options: BackChannel) -> Result<Vec<u8>, Refusal> {
    Login::within(world().trust(|idp| service.serving(idp, options)), |response| response).resolve()?.request().send()
}

#[test]
fn it_posts_soap_and_brings_back_the_body() {
    let service = Service::replying("200 OK", "the answer");
    assert_eq!(send(&service, allowed()).unwrap(), b"the answer");
    let [(head, body)] = &service.requests()[..] else { panic!() };
    assert!(
        head.starts_with("post /soap ") && head.contains("\ncontent-type: text/xml") && head.contains("\nsoapaction: ")
    );
    assert!(body.contains("<samlp:Artifact>AAQA"), "{body}");
}

#[test]
fn an_address_that_is_not_allowed_gets_no_connection() {
    let mut service = Service::replying("200 OK", "");
    for scheme in ["http:", "https:"] {
        service.url = service.url.replace("http:", scheme);
        for options in [BackChannel::new(), BackChannel::new().allow_addresses("127.0.0.2".parse().unwrap())] {
            assert!(refused(send(&service, options), Code::BackChannelForbidden).hint().contains("allowAddresses"));
        }
    }
    assert_eq!(service.requests(), []);
}

#[test]
fn a_redirect_is_not_followed() {
    let elsewhere = Service::replying("200 OK", "");
    for status in ["302 Found", "307 Temporary Redirect"] {
        let service = Service::replying(&format!("{status}\r\nLocation: {}", elsewhere.url), "");
        assert!(refused(send(&service, allowed()), Code::BackChannelFailed).received().contains(&status[..3]));
    }
    assert_eq!(elsewhere.requests(), []);
}

#[test]
fn an_error_status_shows_its_fault_if_it_has_one() {
    let refusal = refused(send(&Service::replying("500 Error", fault("unknown SP")), allowed()), Code::SoapFault);
    assert!(refusal.received().contains("unknown SP"));
    refused(send(&Service::replying("500 Error", "<html>"), allowed()), Code::BackChannelFailed);
    let refusal = refused(send(&Service::replying("403 Forbidden", ""), allowed()), Code::BackChannelFailed);
    assert!(refusal.hint().contains("clientCert"));
}

#[test]
fn silence_and_a_trickle_end_at_the_time_out() {
    let trickle = Service::new(|_, stream| {
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
        loop {
            stream.write_all(b" ")?;
            std::thread::sleep(Duration::from_millis(20));
        }
    });
    for service in [Service::silent(), trickle] {
        refused(send(&service, allowed().timeout(Duration::from_millis(300))), Code::BackChannelTimeout);
    }
}

#[test]
fn an_answer_without_end_stops_at_the_limit_compressed_or_not() {
    let endless = Service::new(|_, stream| {
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
        loop {
            stream.write_all(&[b' '; 1 << 16])?;
        }
    });
    let mut bomb = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    bomb.write_all(&vec![b' '; world().sp.settings().limits().message_bytes + 1]).unwrap();
    for service in [endless, Service::replying("200 OK\r\nContent-Encoding: gzip", bomb.finish().unwrap())] {
        refused(send(&service, allowed()), Code::MessageTooLarge);
    }
}

#[test]
fn an_answer_that_is_cut_off_is_a_failure() {
    let service = Service::new(|_, stream| stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf"));
    refused(send(&service, allowed()), Code::BackChannelFailed);
}

#[test]
fn a_server_that_speaks_no_tls_is_a_tls_failure() {
    let mut service = Service::new(|_, stream| reply(stream, "400 Bad Request", ""));
    service.url = service.url.replace("http:", "https:");
    refused(send(&service, allowed()), Code::BackChannelTlsFailed);
}

#[test]
fn a_client_certificate_that_tls_cannot_use_does_not_load() {
    let with = |key: &crate::support::KeyPair, certificate: &crate::support::KeyPair| {
        let options = BackChannel::new().client_certificate(key.0.clone(), [certificate.1.clone()]);
        world().idp.settings().back_channel(options).build().map_err(|error| error.problems()[0].key().to_owned())
    };
    let elliptic = key_pair(KeyKind::P256, "client").unwrap();
    assert!(with(&SP_KEY, &SP_KEY).is_ok() && with(&elliptic, &elliptic).is_ok());
    assert_eq!(with(&SP_KEY, &OTHER_KEY).unwrap_err(), "idp.backChannel.clientCert");
    assert_eq!(with(&WEAK_KEY, &WEAK_KEY).unwrap_err(), "idp.backChannel.clientKey");
}
