//! `explain`, `verify`, `demo` and `test-idp`, through the binary.

use std::net::TcpListener;

use samlproof::test_idp::Sign;
use samlproof::{AcsBinding, Encoded, NameId, ServiceProvider};

use super::service::allowed;
use super::{Login, SOAP_SLO, element, fault, world};
use crate::support::browser::Browser;
use crate::support::cli::samlproof_on;
use crate::support::live_idp::sp_settings;
use crate::support::program::Folder;
use crate::support::server::Server;
use crate::support::{ACS, NOW, OTHER_KEY, SP, SP_KEY, USER, refused};

const SOAP: &str = "urn:oasis:names:tc:SAML:2.0:bindings:SOAP";

/// A folder with `settings.toml` for an SP that takes artifacts. `more` is added to `[idp]`.
fn folder(entity_id: &str, acs: &str, soap: &str, idp_metadata: &str, more: &str) -> Folder {
    let (folder, key, certificate) = (Folder::new(), SP_KEY.0.to_pem(), SP_KEY.1.to_pem());
    folder.file("idp.xml", idp_metadata);
    let binding = AcsBinding::Artifact.uri();
    let settings = format!(
        "[sp]\nentityId = '{entity_id}'\nassertionConsumerService = {{ url = '{acs}', binding = '{binding}' }}\n\
         singleLogoutService.soapUrl = '{soap}'\nprivateKey = '''{key}'''\nx509cert = '''{certificate}'''\n\
         [idp]\nmetadataFile = 'idp.xml'\n{more}"
    );
    folder.file("settings.toml", settings);
    folder
}

fn usual_folder() -> Folder {
    folder(SP, ACS, SOAP_SLO, &world().idp.with_soap_in_metadata().metadata().unwrap(), "")
}

#[test]
fn explain_says_what_an_artifact_holds() {
    let (folder, login) = (usual_folder(), Login::new(|response| response));
    let url = login.issued.url();
    let bare = percent_encoding::percent_decode_str(&url[url.find('=').unwrap() + 1..url.find('&').unwrap()]);
    let har = serde_json::json!({ "log": { "entries": [{ "request": { "url": url } }] } }).to_string();
    for capture in [&url, &login.issued.query(), &bare.decode_utf8_lossy().into_owned(), &har] {
        samlproof_on(&folder, "explain input", capture).says(0, &["The artifact", "index of the IdP's endpoint 0"]);
    }
    let checked = |capture: &str| samlproof_on(&folder, "explain --settings settings.toml --redact input", capture);
    checked(&url).says(0, &["resolved at https://idp.example.com/artifact", "handle of the message (redacted)"]);
    checked(&login.changed(|bytes| bytes[5] ^= 1)).says(1, &["artifact-source-mismatch"]);
    checked(&login.changed(|bytes| bytes.truncate(42))).says(1, &["artifact-invalid", "42 bytes"]);
    samlproof_on(&folder, "verify --settings settings.toml input", &url).says(1, &["an artifact", "explain"]);
}

#[test]
fn explain_and_verify_read_soap() {
    let (folder, login) = (usual_folder(), Login::new(|response| response.sign(Sign::ArtifactResponse)));
    let resolution = login.resolve().unwrap();
    let answer = login.issued.answer(resolution.request().body()).unwrap();
    let run = |command: &str, capture: &str| {
        samlproof_on(&folder, &format!("{command} --settings settings.toml --now {NOW} input"), capture)
    };
    samlproof_on(&folder, "explain input", &answer).says(0, &["The ArtifactResponse around it (unverified)", USER]);
    for capture in [&answer, element(&answer, "samlp:ArtifactResponse")] {
        run("explain", capture).says(0, &["Its assertion (signed by the IdP)"]);
        run(&format!("verify --request-id {}", login.pending.id()), capture).says(0, &["accepted: Response", USER]);
    }
    let foreign = answer.replacen("idp.example.com", "idp.example.net", 1);
    run("explain", &foreign).says(1, &["issuer-mismatch", "in the ArtifactResponse", "digest-mismatch"]);
    run("verify --unsolicited", &foreign).says(1, &["issuer-mismatch"]);
    run("explain", &answer.replace(element(&answer, "samlp:Response"), "")).says(1, &["artifact-not-resolved"]);
    run("explain", &fault("who are you")).says(1, &["soap-fault", "who are you"]);

    let logout = login.world.idp.logout_request(SOAP_SLO, &NameId::new(USER)).unwrap().finish_soap().unwrap();
    run("explain", &logout).says(0, &["this LogoutRequest breaks no rule"]);
    run("verify", &logout).says(0, &["accepted: LogoutRequest"]);
}

fn test_idp(sp_metadata: &str) -> Server {
    let folder = Folder::new();
    folder.file("sp.xml", sp_metadata);
    Server::test_idp(folder, &[])
}

/// `demo --settings` and `test-idp`, which trust each other.
fn demo_and_idp(more: &str) -> (Server, Server) {
    let idp = test_idp(&sp_settings().metadata().unwrap());
    let metadata = Browser::new().get(&idp.at("/metadata")).body;
    // Another process can take the port between our finding it and the demo's binding it.
    for _ in 0..5 {
        let at = format!("http://{}/saml", TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap());
        let folder = folder(&at, &format!("{at}/acs"), &format!("{at}/soap"), &metadata, more);
        match Server::start(folder, &["demo", "--settings", "settings.toml"]) {
            Ok(demo) => {
                idp.folder().file("sp.xml", Browser::new().get(&format!("{at}/metadata")).body);
                return (demo, idp);
            }
            Err(exit) => assert!(exit.log.contains("cannot listen"), "{exit:?}"),
        }
    }
    panic!("no free port");
}

fn log_in(browser: &mut Browser, demo: &Server) -> crate::support::browser::Page {
    let form = browser.get(&demo.at("/saml/login")).form("request");
    browser.submit(&form)
}

#[test]
fn the_demo_logs_in_by_artifact_and_out_over_soap_in_both_directions() {
    let (demo, idp) =
        demo_and_idp(&format!("backChannel.allowAddresses = ['127.0.0.1']\nsingleLogoutService.binding = '{SOAP}'"));
    let mut browser = Browser::new();
    let is_signed_in = |browser: &mut Browser| browser.get(&demo.at("/")).body.contains("Signed in as");
    log_in(&mut browser, &demo);
    assert!(is_signed_in(&mut browser));

    let page = browser.post(&idp.at("/logout"), "");
    assert!(page.url.starts_with(&idp.url) && idp.log().contains("status:Success"), "{page:?}");
    assert!(!is_signed_in(&mut browser));

    log_in(&mut browser, &demo);
    assert!(is_signed_in(&mut browser));
    assert_eq!(browser.post(&demo.at("/saml/logout"), "").url, demo.at("/"));
    assert!(idp.log().contains("logout asked for by") && !is_signed_in(&mut browser));
}

#[test]
fn the_demo_explains_a_call_that_it_may_not_make() {
    let (demo, _idp) = demo_and_idp("");
    let page = log_in(&mut Browser::new(), &demo);
    assert!(page.body.contains("idp.backChannel.allowAddresses") && !page.body.contains("message-missing"), "{page:?}");
}

#[test]
fn the_test_idp_gives_a_response_out_once_and_only_to_its_sp() {
    let settings = sp_settings().to_builder().acs_binding(AcsBinding::Artifact);
    let idp = test_idp(&settings.clone().build().unwrap().metadata().unwrap());
    let settings = settings.idp(idp.as_idp().to_builder().back_channel(allowed()).build().unwrap());
    let stranger = settings.clone().key(OTHER_KEY.0.clone()).certificate(OTHER_KEY.1.clone());
    let [sp, stranger] = [settings, stranger].map(|settings| ServiceProvider::new(settings.build().unwrap()));

    let ((request, pending), mut browser) = (sp.login().start().unwrap(), Browser::new());
    let form = browser.carry(&request).form("request");
    let page = browser.submit(&form);
    let resolve = |sp| {
        let artifact = samlproof::back_channel::Artifact::decode(Encoded::Query(page.query()))?;
        let resolution = artifact.resolve(sp, Some(&pending), &samlproof::MemoryStore::new())?;
        let answer = resolution.request().send()?;
        resolution.decode(answer)
    };
    assert!(refused(resolve(&stranger), samlproof::Code::SoapFault).received().contains("signature"));
    drop(resolve(&sp).unwrap());
    refused(resolve(&sp), samlproof::Code::ArtifactNotResolved);
}
