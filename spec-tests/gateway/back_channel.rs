//! Logins by artifact and logouts over SOAP, which the gateway has from the web layer.

use std::io::Write;
use std::sync::{Arc, Mutex};

use samlproof::test_idp::TestArtifact;
use samlproof::{Encoded, NameId, Status};

use super::support::client::{Answer, Client};
use super::support::gateway::{Gateway, IDP, ORIGIN, RULES, SECRET, folder, usual_settings};
use super::support::wait_until;
use crate::back_channel::service::{Service, reply};
use crate::stores::server::{Kind, Server};

#[test]
#[ignore = "needs Redis"]
fn a_soap_logout_at_one_node_ends_a_session_made_on_another() {
    let (store, url) = (Server::new(Kind::Redis), format!("{ORIGIN}/saml/soap"));
    let settings = usual_settings(&format!("store = '{}'\n{SECRET}\n{RULES}", store.url(store.port)));
    let settings = settings.replace("[idp]", &format!("singleLogoutService.soapUrl = '{url}'\n[idp]"));
    let [one, other] = [(); 2].map(|()| Gateway::in_folder(folder(), &settings));
    wait_until("both are ready", || [&one, &other].iter().all(|node| node.admin("/readyz").status == 200));
    let users = ["leaves", "stays"].map(|name| one.log_in(name, &[]));
    let statuses = || users.clone().map(|mut user| user.check("/").status);

    let request = IDP.logout_request(&url, &NameId::new("leaves")).unwrap();
    let post = |xml: String| other.client().send("POST", "/saml/soap", &[], &xml);
    post(request.clone().unsigned().finish_soap().unwrap()).is(500, "logout-not-signed");
    assert_eq!(statuses(), [200, 200]);
    post(request.finish_soap().unwrap()).is(200, Status::SUCCESS);
    assert_eq!(statuses(), [302, 200]);
}

#[test]
fn a_soap_request_that_is_too_large_gets_a_fault() {
    let settings =
        usual_settings("").replace("[idp]", &format!("singleLogoutService.soapUrl = '{ORIGIN}/saml/soap'\n[idp]"));
    let gateway = Gateway::in_folder(folder(), &settings);
    let mut stream = gateway.client().connect();
    write!(stream, "POST /saml/soap HTTP/1.1\r\nHost: app.example.com\r\nContent-Length: 99999999\r\n\r\n").unwrap();
    Answer::read(&stream).is(500, "<faultstring>message-too-large<");
}

fn artifact_for(client: &mut Client) -> TestArtifact {
    let started = client.get("/saml/login");
    let query = started.header("location").split_once('?').unwrap().1;
    IDP.respond(Encoded::Query(query)).unwrap().finish_artifact().unwrap()
}

#[test]
fn a_login_that_waits_for_its_idp_leaves_its_turn_to_others() {
    // The IdP answers a call with the artifact that is here when the call arrives, once its gate is open.
    let next = Arc::new(Mutex::new(None::<(TestArtifact, Arc<Mutex<()>>)>));
    let taken = next.clone();
    let service = Service::new(move |body, stream| {
        let (artifact, gate) = taken.lock().unwrap().take().unwrap();
        drop(gate.lock());
        reply(stream, "200 OK", artifact.answer(body).unwrap())
    });
    let (folder, bindings) = (folder(), "urn:oasis:names:tc:SAML:2.0:bindings");
    let settings = usual_settings(&format!("maxConcurrentLogins = 1\n{RULES}")).replace(
        "[idp]",
        &format!(
            "assertionConsumerService.binding = '{bindings}:HTTP-Artifact'\n[idp]\n\
             backChannel = {{ allowAddresses = ['127.0.0.1'], timeout = 120 }}"
        ),
    );
    let metadata = IDP.clone().with_soap_in_metadata().metadata().unwrap();
    folder.file("idp.xml", metadata.replace("https://idp.example.org/artifact", &service.url));
    let gateway = Gateway::in_folder(folder, &settings);

    let (mut slow, mut quick, gate) = (gateway.client(), gateway.client(), Arc::new(Mutex::new(())));
    let (artifact, shut) = (artifact_for(&mut slow), gate.lock().unwrap());
    let request = slow.request("POST", "/saml/acs", &[], &artifact.query());
    *next.lock().unwrap() = Some((artifact, gate.clone()));
    let mut waiting = slow.connect();
    waiting.write_all(request.as_bytes()).unwrap();
    wait_until("the IdP is called", || next.lock().unwrap().is_none());

    let artifact = artifact_for(&mut quick);
    *next.lock().unwrap() = Some((artifact.clone(), Arc::default()));
    quick.get(&artifact.url()).is(303, "");
    quick.check("/").is(200, "");
    drop(shut);
    Answer::read(&waiting).is(303, "");
}
