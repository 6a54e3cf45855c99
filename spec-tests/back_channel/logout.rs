//! Logout over SOAP, in both directions.

use samlproof::test_idp::TestLogout;
use samlproof::{Binding, Code, Encoded, Legacy, Logout, NameId, PendingLogout, Refusal, Status, back_channel};

use super::{Login, SOAP_SLO, element, envelope, fault, with_header, world};
use crate::support::{SLO, SP_KEY, USER, World, refused, xmllint, xmlsec1};

fn demand(world: &World, url: &str) -> TestLogout {
    world.idp.logout_request(url, &NameId::new(USER)).unwrap()
}

fn receive(world: &World, xml: &str, pending: Option<PendingLogout>) -> Result<Logout, Refusal> {
    world.sp.process_logout(Encoded::Soap(xml.as_bytes()), pending, &world.store)
}

fn without_destination(xml: String) -> String {
    xml.replace(&format!(" Destination=\"{SOAP_SLO}\""), "")
}

#[test]
fn the_metadata_lists_it_last_unless_it_is_preferred() {
    let places = |world: World| {
        let metadata = world.sp.metadata().unwrap();
        [format!("SOAP\" Location=\"{SOAP_SLO}\"/>"), format!("Location=\"{SLO}\"")]
            .map(|text| metadata.find(&text).unwrap())
    };
    let ([soap, browser], [first, second]) = (places(world()), places(world().settings(|sp| sp.prefer_soap_logout())));
    assert!(browser < soap && first < second);
}

#[test]
fn a_request_names_its_session_and_is_answered_in_the_same_exchange() {
    let world = world();
    let user = Login::within(world.clone(), |response| response.session_index("s")).finish().unwrap();
    let xml = demand(&world, SOAP_SLO).session_index("s").encrypt_name_id(&SP_KEY.1).finish_soap().unwrap();
    let Logout::Requested(request) = receive(&world, &xml, None).unwrap() else { panic!() };
    assert!(request.ends(&user));

    let id = request.id().to_owned();
    let reply = request.answer().into_response().unwrap();
    assert_eq!(
        (reply.status().as_u16(), &reply.headers()["content-type"]),
        (200, &"text/xml; charset=utf-8".try_into().unwrap())
    );
    let answer = element(reply.body(), "samlp:LogoutResponse");
    assert!(answer.contains(&format!("InResponseTo=\"{id}\"")) && answer.contains(Status::SUCCESS));
    assert!(answer.contains("<ds:Signature") && !answer.contains("Destination"));
    refused(receive(&world, &xml, None), Code::Replayed);
}

#[test]
fn its_answer_is_not_for_a_browser() {
    let world = world();
    let xml = demand(&world, SOAP_SLO).finish_soap().unwrap();
    let Logout::Requested(request) = receive(&world, &xml, None).unwrap() else { panic!() };
    assert!(request.answer().finish().unwrap_err().to_string().contains("into_response"));
}

#[test]
fn a_request_is_held_to_the_same_rules() {
    let world = world();
    let sent = |request: TestLogout| receive(&world, &request.finish_soap().unwrap(), None);
    sent(demand(&world, SOAP_SLO).session_index("s").edit(without_destination)).unwrap();
    refused(sent(demand(&world, SOAP_SLO).edit(without_destination)), Code::DestinationMissing);
    refused(sent(demand(&world, SOAP_SLO).unsigned()), Code::LogoutNotSigned);
    refused(sent(demand(&world, SLO)), Code::DestinationMismatch);
    refused(sent(demand(&world, SOAP_SLO).edit(|xml| xml.replace("idp.example.com", "x"))), Code::IssuerMismatch);

    let xml = demand(&world, SOAP_SLO).finish_soap().unwrap();
    refused(receive(&world, &xml.replace(USER, "other"), None), Code::DigestMismatch);
    refused(receive(&world.clone().later(86_400), &xml, None), Code::LogoutTooOld);
    // The genuine request in a header does not vouch for another in the body.
    let genuine = element(&xml, "samlp:LogoutRequest");
    let unsigned = demand(&world, SOAP_SLO).unsigned().finish_soap().unwrap();
    refused(receive(&world, &with_header(&unsigned, genuine), None), Code::LogoutNotSigned);
}

/// DigiD's request has only an Issuer and a NameID.
#[test]
fn one_idp_can_be_allowed_a_request_that_names_no_sp() {
    let world = world().trust(|idp| idp.allow_legacy(Legacy::UnaddressedLogout));
    let sent = |request: TestLogout| receive(&world, &request.finish_soap().unwrap(), None);
    sent(demand(&world, SOAP_SLO).edit(without_destination)).unwrap();
    refused(sent(demand(&world, SLO)), Code::DestinationMismatch);
    let by_browser =
        demand(&world, SLO).edit(|xml| xml.replace(&format!(" Destination=\"{SLO}\""), "")).finish().unwrap();
    refused(world.sp.process_logout((&by_browser).into(), None, &world.store), Code::DestinationMissing);
}

#[test]
fn a_request_does_not_move_between_the_channels() {
    let world = world();
    let posted = demand(&world, SLO).binding(Binding::Post).finish().unwrap();
    refused(receive(&world, &envelope(posted.xml()), None), Code::DestinationMismatch);

    let sent = demand(&world, SOAP_SLO).edit(without_destination).finish_soap().unwrap();
    let bare = Encoded::Xml(element(&sent, "samlp:LogoutRequest").as_bytes());
    refused(world.sp.process_logout(bare, None, &world.store), Code::DestinationMissing);
    refused(receive(&World::new(), &sent, None), Code::BindingNotAllowed);
}

#[test]
fn a_refusal_becomes_a_fault_that_tells_only_the_code() {
    let world = world();
    let xml = demand(&world, "https://secret.example.com/").finish_soap().unwrap();
    let mandatory = with_header(&xml, "<x:H xmlns:x='urn:x' soap:mustUnderstand='1'/>");
    for (xml, shown) in
        [(xml, "soap:Client</faultcode><faultstring>destination-mismatch<"), (mandatory, "soap:MustUnderstand<")]
    {
        let reply = back_channel::fault(&receive(&world, &xml, None).unwrap_err());
        assert_eq!(reply.status(), 500);
        assert!(reply.body().contains(shown) && !reply.body().contains("secret"), "{reply:?}");
        refused(receive(&world, reply.body(), None), Code::SoapFault);
    }
}

#[test]
fn the_sp_asks_and_reads_the_answer() {
    let world = world();
    let log_out = |shape: fn(TestLogout) -> TestLogout| {
        let (request, pending) = world.sp.logout_name_id(NameId::new(USER)).return_to("/bye").start_soap().unwrap();
        assert_eq!(request.url(), "https://idp.example.com/soap-slo");
        let answer = world.idp.logout_response(SOAP_SLO, Encoded::Soap(request.body().as_bytes())).unwrap();
        receive(&world, &shape(answer).finish_soap().unwrap(), Some(pending))
    };
    let Logout::Answered(answer) = log_out(|answer| answer).unwrap() else { panic!() };
    assert_eq!((answer.is_complete(), answer.return_to()), (true, Some("/bye")));
    refused(log_out(TestLogout::unsigned), Code::LogoutNotSigned);
    refused(
        log_out(|answer| answer.edit(|xml| xml.replace("InResponseTo=\"", "InResponseTo=\"_"))),
        Code::InResponseToMismatch,
    );

    let pending = world.sp.logout_name_id(NameId::new(USER)).start_soap().unwrap().1;
    refused(receive(&world, &fault("no session"), Some(pending)), Code::SoapFault);
}

#[test]
#[ignore = "needs xmllint and xmlsec1"]
fn what_the_sp_sends_is_valid_and_signed() {
    let world = world();
    let (request, _) = world.sp.logout_name_id(NameId::new(USER)).start_soap().unwrap();
    let xml = demand(&world, SOAP_SLO).finish_soap().unwrap();
    let Logout::Requested(asked) = receive(&world, &xml, None).unwrap() else { panic!() };
    let answer = asked.answer().into_response().unwrap().into_body();
    for (xml, name) in [(request.body(), "LogoutRequest"), (&answer, "LogoutResponse")] {
        xmllint::assert_valid(element(xml, &format!("samlp:{name}")));
        xmlsec1::verify(xml, name, &SP_KEY.1).unwrap();
    }
    xmllint::assert_valid(&world.sp.metadata().unwrap());
}
