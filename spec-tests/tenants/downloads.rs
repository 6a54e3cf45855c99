//! The address policy, TLS and the limits of one download. The ranges are tested in `src/fetch/address.rs`.

use std::io::Write;
use std::process::Command;

use samlproof::crypto::Certificate;
use samlproof::fetch::Source;
use samlproof::{Code, Idp, Refusal};

use super::idp;
use super::publisher::{Answer, Publisher, allowed, ok, raw, reply};
use crate::support::program::{Folder, run};
use crate::support::refused;

fn fetch(source: Source) -> Result<Idp, Refusal> {
    Idp::fetch(source, |idp| idp)
}

fn metadata() -> Answer {
    ok(idp("acme").metadata().unwrap())
}

fn redirect(to: &str) -> Answer {
    reply(&format!("302 Found\r\nLocation: {to}"), "")
}

#[test]
fn by_default_this_machine_is_not_connected_to() {
    let publisher = Publisher::new(metadata());
    for origin in ["http://127.0.0.1", "https://127.0.0.1", "https://localhost", "https://[::ffff:127.0.0.1]"] {
        refused(fetch(Source::new(format!("{origin}:{}/", publisher.port()))), Code::MetadataUrlForbidden);
    }
    fetch(publisher.source()).unwrap();
    assert_eq!(publisher.requests().len(), 1);
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs a second loopback address")]
fn each_redirect_passes_the_policy() {
    let inner = Publisher::on("127.0.0.2", metadata(), |stream| Box::new(stream));
    let outer = Publisher::new(redirect(&inner.url()));
    let refusal = refused(fetch(outer.source()), Code::MetadataUrlForbidden);
    assert!(refusal.received().contains("127.0.0.2"), "{refusal}");
    fetch(outer.source().allow_addresses("127.0.0.2".parse().unwrap())).unwrap();
    assert_eq!((outer.requests().len(), inner.requests().len()), (2, 1));
}

#[test]
fn redirects_are_few_and_carry_no_user_name() {
    let publisher = Publisher::new(redirect("/again"));
    assert_eq!(refused(fetch(publisher.source()), Code::MetadataUnavailable).received(), "more than 5 redirects");
    publisher.serve(redirect(&publisher.url().replace("//", "//user@")));
    refused(fetch(publisher.source()), Code::MetadataUrlForbidden);
}

#[test]
fn the_size_limit_holds_for_what_is_announced_and_for_what_inflates() {
    let gzipped = |bytes: &[u8]| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        reply("200 OK\r\nContent-Encoding: gzip", encoder.finish().unwrap())
    };
    let publisher = Publisher::new(gzipped(idp("acme").metadata().unwrap().as_bytes()));
    fetch(publisher.source()).unwrap();
    for answer in [gzipped(&vec![b' '; 5 << 20]), raw("HTTP/1.1 200 OK\r\nContent-Length: 4194305\r\n\r\n")] {
        publisher.serve(answer);
        assert!(refused(fetch(publisher.source()), Code::MetadataTooLarge).hint().contains("metadataSignedBy"));
    }
}

#[test]
fn a_secret_in_the_query_is_sent_but_not_shown() {
    let publisher = Publisher::new(reply("403 Forbidden", ""));
    let source = allowed(publisher.url() + "?token=secret");
    let refusal = refused(fetch(source.clone()), Code::MetadataUnavailable);
    assert!(!format!("{refusal:?} {source:?}").contains("secret"));
    assert!(publisher.requests()[0].starts_with("GET /metadata?token=secret "));
}

#[test]
#[ignore = "needs openssl"]
fn https_needs_a_trusted_certificate_for_the_host() {
    let folder = Folder::new();
    let issue = |arguments: &str| {
        let common = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
        run(Command::new("openssl").current_dir(folder.path()).args(common.split(' ').chain(arguments.split(' '))))
    };
    issue("-subj /CN=authority -keyout ca.key -out ca.crt").unwrap();
    issue(
        "-subj /CN=server -keyout server.key -out server.crt -CA ca.crt -CAkey ca.key \
         -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
    )
    .unwrap();
    let file = |name: &str| std::fs::read(folder.path().join(name)).unwrap();
    let publisher = Publisher::with_tls(metadata(), &file("server.crt"), &file("server.key"));

    let at = |host: &str| allowed(format!("https://{host}:{}/metadata", publisher.port()));
    let authority = Certificate::parse(file("ca.crt")).unwrap();
    fetch(at("127.0.0.1").tls_root(authority.clone())).unwrap();
    for (source, why, advice) in [
        (at("127.0.0.1"), "UnknownIssuer", "metadataTlsRoots"),
        (at("localhost").tls_root(authority), "not valid for name", "subjectAltName"),
    ] {
        let refusal = refused(fetch(source), Code::MetadataUnavailable);
        assert!(refusal.received().contains(why) && refusal.hint().contains(advice), "{refusal}");
    }
}
