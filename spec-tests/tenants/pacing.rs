//! What a server's headers say about when to ask again, and what a crash leaves on disk.

use std::fs::{self, File};
use std::thread::sleep;
use std::time::Duration;

use samlproof::fetch::Source;
use samlproof::tenants::{IdpResolver, Mdq};
use samlproof::test_idp::TestIdp;
use samlproof::{Code, Idp};

use super::publisher::{Publisher, eventually, ok, reply};
use super::{idp, login_with, signed, sp};
use crate::support::program::Folder;
use crate::support::refused;

const MOMENT: Duration = Duration::from_millis(10);
const HOUR: Duration = Duration::from_secs(3600);

fn eager(publisher: &Publisher) -> Source {
    publisher.source().refresh_between(MOMENT, HOUR)
}

/// A login that a key signed which `trusted` does not have.
fn hasten(trusted: &Idp) {
    let stranger = idp("b").with_entity_id(trusted.entity_id());
    refused(login_with(&sp().with_idp(trusted.clone()), &stranger, |response| response), Code::SignerUnknown);
}

/// Whether the server is asked again within fifty times the shortest interval.
fn is_asked_again(publisher: &Publisher, meanwhile: impl FnOnce()) -> bool {
    let before = publisher.requests().len();
    meanwhile();
    sleep(50 * MOMENT);
    publisher.requests().len() > before
}

fn mdq(publisher: &Publisher, signer: &TestIdp) -> Mdq {
    Mdq::new(eager(publisher).signed_by(signer.certificate().clone()), 10, |idp, _| Some(idp)).unwrap()
}

#[test]
fn retry_after_holds_back_even_a_hastened_refresh() {
    for status in ["429 Too Many Requests", "503 Service Unavailable"] {
        let publisher = Publisher::new(ok(idp("a").metadata().unwrap()));
        let trusted = Idp::fetch(eager(&publisher), |idp| idp).unwrap();
        publisher.serve(reply(&format!("{status}\r\nRetry-After: 600"), ""));
        trusted.refresher().unwrap().refresh_now().unwrap_err();
        assert!(!is_asked_again(&publisher, || hasten(&trusted)));

        publisher.serve(reply(status, ""));
        trusted.refresher().unwrap().refresh_now().unwrap_err();
        eventually(|| publisher.requests().len() > 3);
    }
}

#[test]
fn only_a_hastened_refresh_goes_past_caches() {
    let publisher = Publisher::new(ok(idp("a").metadata().unwrap()));
    let trusted = Idp::fetch(eager(&publisher), |idp| idp).unwrap();
    hasten(&trusted);
    eventually(|| publisher.requests().len() == 2);
    trusted.refresher().unwrap().refresh_now().unwrap();
    let past: Vec<_> = publisher.requests().iter().map(|head| head.contains("cache-control: no-cache")).collect();
    assert_eq!(past, [false, true, false]);
}

#[test]
fn mdq_is_asked_for_saml_metadata_and_its_max_age_holds() {
    let member = idp("a");
    let publisher =
        Publisher::new(reply("200 OK\r\nCache-Control: max-age=0", signed(&member, &member.metadata().unwrap())));
    let _not_mdq = Idp::fetch(eager(&publisher), |idp| idp).unwrap();
    assert!(!is_asked_again(&publisher, || ()));

    let service = mdq(&publisher, &member);
    service.by_key(member.entity_id()).unwrap().unwrap();
    eventually(|| publisher.requests().len() > 2);
    assert!(publisher.requests()[1].lines().any(|line| line == "accept: application/samlmetadata+xml"));
}

#[test]
fn mdq_is_left_alone_for_as_long_as_it_asks() {
    let publisher = Publisher::new(reply("404 Not Found\r\nCache-Control: max-age=600", ""));
    let service = mdq(&publisher, &idp("a"));
    assert!(service.by_key("urn:a").unwrap().is_none());
    sleep(5 * MOMENT);
    assert!(service.by_key("urn:a").unwrap().is_none() && publisher.requests().len() == 1);

    publisher.serve(reply("429 Too Many Requests\r\nRetry-After: 600", ""));
    assert!(service.by_key("urn:b").is_err() && service.by_key("urn:c").is_err());
    assert_eq!(publisher.requests().len(), 2);
}

#[test]
fn a_start_removes_what_a_crash_left_and_nothing_else() {
    let (folder, publisher) = (Folder::new(), Publisher::new(ok(idp("a").metadata().unwrap())));
    let staged = |name: &str, digit: &str| folder.file(&format!("{name}._{}", digit.repeat(40)), "half");
    let (abandoned, in_use) = (staged("idp.xml", "a"), staged("idp.xml", "b"));
    let others = [in_use.clone(), staged("other.xml", "a"), staged("idp.xml", "z"), folder.file("idp.xml.bak", "")];
    let writer = File::open(in_use).unwrap();
    writer.lock().unwrap();
    Idp::fetch(publisher.source().cache_file(folder.path().join("idp.xml")), |idp| idp).unwrap();
    assert!(!abandoned.exists() && others.iter().all(|other| fs::exists(other).unwrap()));
}
