//! The command line stops reading at the limit for the kind of input that it has been given.

use std::io::Write;
use std::process::Stdio;

use samlproof::Code;
use serde_json::{Value, json};

use crate::support::program::Folder;
use crate::support::{ACS, SP, World, cli};

/// Feeds a command `start`, 16 MiB of spaces and `end`. Gives its JSON, and whether it read all that.
fn feed(arguments: &str, start: &str, end: &str) -> (Value, bool) {
    let folder = Folder::new();
    folder.file("idp.xml", World::new().idp.metadata().unwrap());
    let sp = json!({ "entityId": SP, "assertionConsumerService": { "url": ACS } });
    folder.file("settings.json", json!({ "sp": sp, "idp": { "metadataFile": "idp.xml" } }).to_string());
    let mut command = cli::command(&folder, &format!("{arguments} --json -"));
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let input = [start, &" ".repeat(16 << 20), end].concat();
    let read_all = child.stdin.take().unwrap().write_all(input.as_bytes()).is_ok();
    (serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap(), read_all)
}

#[test]
fn an_oversized_message_or_entity_is_not_read_to_its_end() {
    let verify = "verify --settings settings.json";
    for (arguments, start, code) in [
        (verify, "<Response>", Code::MessageTooLarge),
        (verify, "SAMLResponse=", Code::MessageTooLarge),
        (verify, r#"{"SAMLResponse":""#, Code::MessageTooLarge),
        ("idp-metadata", "<EntityDescriptor>", Code::MetadataTooLarge),
    ] {
        let (json, read_all) = feed(arguments, start, "");
        assert_eq!((json["error"]["code"].as_str(), read_all), (Some(code.as_str()), false), "{start}");
    }
}

#[test]
fn an_aggregate_has_the_higher_limit() {
    let idp = World::new().idp;
    let start = r#"<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata">"#;
    let (json, _) = feed("idp-metadata", start, &(idp.metadata().unwrap() + "</EntitiesDescriptor>"));
    assert_eq!(json["entity_id"], idp.entity_id(), "{json}");
}
