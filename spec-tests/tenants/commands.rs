//! `idp-metadata` and `doctor` with a URL.

use std::sync::Arc;
use std::time::Duration;

use serde_json::{Value, json};

use super::publisher::{Publisher, ok, reply};
use super::url_settings::{ALLOW, file};
use super::{described, idp, scope, signed};
use crate::support::program::Folder;
use crate::support::{ACS, SP, cli};

/// The exit status, standard output and standard error of a command line without quotes.
fn samlproof(folder: &Folder, line: &str) -> (i32, String, String) {
    let run = cli::samlproof(folder, line);
    (run.status, run.out, run.err)
}

fn as_json(folder: &Folder, line: &str) -> (i32, Value) {
    let (status, output, _) = samlproof(folder, &format!("{line} --json"));
    (status, serde_json::from_str(&output).unwrap())
}

/// The check and the key of each finding that fails.
fn problems((status, report): (i32, Value)) -> Vec<String> {
    let failing = report["findings"].as_array().unwrap().iter().filter(|finding| finding["fails"] == true);
    let problems: Vec<_> = failing.map(|one| format!("{} {}", one["check"], one["key"]).replace('"', "")).collect();
    assert_eq!(status, i32::from(!problems.is_empty()));
    problems
}

#[test]
fn idp_metadata_picks_from_lists_and_searches_a_signed_aggregate_at_a_url() {
    let ([signer, a, b], folder) = (["federation", "a", "b"].map(idp), Folder::new());
    let broken = idp("c").metadata().unwrap().replace(" entityID", " validUntil='never' entityID");
    let publisher = Publisher::new(ok(signed(
        &signer,
        &(described(&a, "", &scope("north.example")) + &b.metadata().unwrap() + &broken),
    )));
    folder.file("signer.crt", signer.certificate().to_pem());
    folder.file("other.crt", a.certificate().to_pem());
    let bare = format!("idp-metadata {}", publisher.url());
    let (status, output) = as_json(&folder, &bare);
    assert_eq!(
        (status, &output["error"]["code"], publisher.requests().len()),
        (1, &json!("metadata-url-forbidden"), 0)
    );

    let line = format!("{bare} --allow-address 127.0.0.1 --signed-by signer.crt");
    let (status, output) = as_json(&folder, &format!("{line} --entity-id {}", a.entity_id()));
    assert_eq!((status, &output["scopes"]), (0, &json!(["north.example"])));

    let (status, output, notes) = samlproof(&folder, &format!("{line} --list"));
    assert_eq!((status, output), (0, format!("{}\t\n{}\t\n", a.entity_id(), b.entity_id())));
    assert!(notes.contains("idp.c.example/metadata\" is skipped") && notes.contains("2 of 2"), "{notes}");

    let (_, output) = as_json(&folder, &format!("{line} --search NORTH"));
    assert!(matches!(&output["idps"].as_array().unwrap()[..], [only] if only["entity_id"] == a.entity_id()));
    let (status, output) = as_json(&folder, &format!("{} --list", line.replace("signer.crt", "other.crt")));
    assert_eq!((status, &output["error"]["code"]), (1, &json!("signer-unknown")));
}

#[test]
fn a_long_download_shows_its_progress() {
    let xml = idp("a").metadata().unwrap();
    let publisher = Publisher::new(Arc::new(move |head, stream| {
        std::thread::sleep(Duration::from_millis(1100));
        ok(&xml)(head, stream)
    }));
    let line = format!("idp-metadata --allow-address 127.0.0.1 {}", publisher.url());
    let (status, output, notes) = samlproof(&Folder::new(), &line);
    assert_eq!((status, &*notes), (0, "downloading: 0.0 of 0.0 MiB\n"));
    serde_json::from_str::<Value>(&output).unwrap();
}

#[test]
fn doctor_compares_pinned_settings_with_the_live_metadata() {
    let (old, folder) = (idp("acme"), Folder::new());
    folder.file("idp.xml", old.metadata().unwrap());
    let sp = format!("[sp]\nentityId = '{SP}'\nassertionConsumerService.url = '{ACS}'");
    folder.file("settings.toml", format!("{sp}\n[idp]\nmetadataFile = 'idp.xml'"));
    let publisher = Publisher::new(ok(old.metadata().unwrap()));
    let line = format!("doctor --settings settings.toml --allow-address 127.0.0.1 --metadata {}", publisher.url());
    for (answer, expected) in [
        (ok(old.metadata().unwrap()), &[][..]),
        (ok(idp("acme").metadata().unwrap()), &["idp-mismatch idp.x509cert"; 2]),
        (ok(old.metadata().unwrap().replace("/sso", "/moved")), &["idp-mismatch idp.singleSignOnService"]),
        (ok(idp("other").metadata().unwrap()), &["live-metadata idp"]),
        (reply("500 Oops", ""), &["live-metadata idp"]),
    ] {
        publisher.serve(answer);
        assert_eq!(problems(as_json(&folder, &line)), expected);
    }
}

#[test]
fn doctor_reports_a_metadata_url_that_runs_on_its_copy() {
    let (acme, folder) = (idp("acme"), Folder::new());
    let publisher = Publisher::new(ok(signed(&acme, &acme.metadata().unwrap())));
    file(&folder, &publisher, &format!("{ALLOW}\nmetadataCacheFile = 'idp.copy'"));
    let line = "doctor --settings settings.toml";
    assert_eq!(problems(as_json(&folder, line)), [""; 0]);
    publisher.serve(reply("503 Down", ""));
    assert_eq!(problems(as_json(&folder, line)), ["live-metadata idp.metadataUrl"]);
}

#[test]
fn printed_settings_keep_a_list_of_scopes_that_allows_nothing() {
    let folder = Folder::new();
    folder.file("idp.xml", described(&idp("a"), "", &scope(".*").replace("false", "true")));
    let (status, settings, _) = samlproof(&folder, "idp-metadata idp.xml");
    assert!(status == 0 && settings.contains("none.invalid"), "{settings}");
}
