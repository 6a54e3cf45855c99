//! A logout that the IdP starts (Profiles §4.4.3.3, §4.4.3.4).

use percent_encoding::percent_decode_str;
use samlproof::crypto::DigestAlgorithm;
use samlproof::{BuildError, Code, Idp, Legacy, Status};

use super::*;
use crate::support::{IDP_KEY, NOW, OTHER_KEY, SP_KEY, now, refused};

#[test]
fn a_request_names_the_sessions_over_each_binding_plain_and_encrypted() {
    for binding in BINDINGS {
        for encrypted in [false, true] {
            let world = World::new();
            let mut message = world.idp.logout_request(SLO, &awkward_name()).unwrap().binding(binding);
            if encrypted {
                message = message.encrypt_name_id(&SP_KEY.1);
            }
            let message = message.session_index("one").session_index(AWKWARD).finish().unwrap();
            assert_eq!(message.xml().contains("EncryptedID"), encrypted);

            let request = as_request(deliver(&world, &message, None).unwrap());
            assert_eq!(request.name_id(), &awkward_name());
            assert_eq!(request.session_indexes(), ["one", AWKWARD]);
            assert_eq!((request.idp(), request.issuer()), (world.idp.entity_id(), world.idp.entity_id()));
            assert_eq!((request.id(), request.xml(), request.issued_at()), (message.id(), message.xml(), now()));
        }
    }
}

#[test]
fn the_answer_echoes_relay_state_and_holds_at_the_idp() {
    // SimpleSAMLphp's is longer than the 80 bytes that the bindings allow.
    let relay_state = AWKWARD.repeat(5);
    for (inward, outward) in BINDINGS.into_iter().flat_map(|inward| BINDINGS.map(|outward| (inward, outward))) {
        let world = world_over(outward);
        let request = receive(&world, demand(&world).binding(inward).relay_state(&relay_state)).unwrap();
        let idp = mirror(IDP_SLO);
        let pending = PendingLogout::from_request_id(&idp.sp, request.id()).unwrap();
        let answer = request.answer().finish().unwrap();
        assert_eq!(answer.binding(), outward);

        let arrived = as_answer(deliver(&idp, &answer, Some(pending)).unwrap());
        assert!(arrived.is_complete());
        assert_eq!(arrived.relay_state().unwrap().as_untrusted_str(), relay_state);
    }
}

#[test]
fn the_answer_invents_no_relay_state_and_can_report_a_kept_session() {
    let world = World::new();
    let answer = receive(&world, demand(&world)).unwrap().answer().failed().finish().unwrap();
    assert!(!answer.url().contains("RelayState"));
    assert!(answer.xml().contains(Status::RESPONDER) && !answer.xml().contains(Status::SUCCESS));
}

#[test]
fn sessions_can_end_although_the_idp_takes_no_answer() {
    let idp = Idp::builder(World::new().idp.entity_id()).signing_certificate(IDP_KEY.1.clone());
    let world = World::new().trust(|_| idp);
    let error = receive(&world, demand(&world)).unwrap().answer().finish().unwrap_err();
    assert!(matches!(&error, BuildError::NotConfigured(key) if key == "idp.singleLogoutService.url"), "{error}");
}

#[test]
fn a_request_ends_exactly_the_sessions_that_it_names() {
    let world = World::new();
    let name = || NameId::new("a").with_format(NameId::PERSISTENT).with_sp_name_qualifier("sp");
    let namesake = World::new().trust(|idp| idp.key("another tenant"));
    let sessions = [
        logged_in(&world, name(), "laptop"),
        logged_in(&world, name(), "phone"),
        logged_in(&world, NameId::new("b"), "laptop"),
        logged_in(&namesake, name(), "laptop"),
    ];
    for (name_id, indexes, ended) in [
        (name(), &[][..], [true, true, false, false]),
        (name(), &["laptop"], [true, false, false, false]),
        (name(), &["tablet", "phone"], [false, true, false, false]),
        (name(), &["tablet"], [false; 4]),
        (NameId::new("a"), &[], [true, true, false, false]),
        (name().with_format(NameId::UNSPECIFIED), &[], [true, true, false, false]),
        (name().with_format(NameId::TRANSIENT), &[], [false; 4]),
        (name().with_sp_name_qualifier("another"), &[], [false; 4]),
        (NameId::new("A"), &[], [false; 4]),
        (NameId::new("a "), &[], [false; 4]),
    ] {
        let message = world.idp.logout_request(SLO, &name_id).unwrap();
        let request = receive(&world, indexes.iter().copied().fold(message, TestLogout::session_index)).unwrap();
        assert_eq!(sessions.each_ref().map(|user| request.ends(user)), ended, "{name_id:?} {indexes:?}");
    }
}

#[test]
fn a_session_with_no_index_ends_with_any_of_its_user() {
    let world = World::new();
    let user = world.login(|r| r.session_index("x").edit(|xml| xml.replace(r#" SessionIndex="x""#, ""))).unwrap();
    assert_eq!(user.session_indexes().count(), 0);
    assert!(receive(&world, demand(&world).session_index("y")).unwrap().ends(&user));
}

#[test]
fn a_request_works_once_whichever_way_it_comes_and_for_as_long_as_it_could() {
    let world = World::new();
    let request = demand(&world);
    receive(&world, request.clone()).unwrap();
    for binding in BINDINGS {
        refused(receive(&world, request.clone().binding(binding)), Code::Replayed);
    }
    refused(receive(&world.clone().later(479), request.clone()), Code::Replayed);
    refused(receive(&world.later(480), request), Code::LogoutTooOld);
}

#[test]
fn a_refused_copy_does_not_spend_the_request() {
    let world = World::new();
    let request = demand(&world);
    refused(receive(&world, request.clone().unsigned()), Code::LogoutNotSigned);
    receive(&world, request).unwrap();
}

#[test]
fn a_request_that_is_not_for_this_sp_from_its_idp_now_is_refused() {
    let world = World::new();
    for binding in BINDINGS {
        let edited = |from: &'static str, to: &'static str| {
            receive(&world, demand(&world).binding(binding).edit(move |xml| xml.replace(from, to)))
        };
        refused(edited("idp.example.com", "other.example.com"), Code::IssuerMismatch);
        refused(edited("sp.example.com/slo", "sp.example.com/slo2"), Code::DestinationMismatch);
        refused(edited(r#" Destination="https://sp.example.com/slo""#, ""), Code::DestinationMissing);
        refused(edited(NOW, "2030-01-01T01:00:00Z"), Code::IssuedInFuture);
        refused(edited(" Version=", r#" NotOnOrAfter="2029-12-31T23:57:00Z" Version="#), Code::Expired);
        refused(edited(USER, " "), Code::NameIdMissing);
    }
    let stranger = World::with_idp_key(&OTHER_KEY);
    refused(receive(&world, demand(&stranger)), Code::SignatureInvalid);
    refused(receive(&world, demand(&stranger).binding(Binding::Post)), Code::SignerUnknown);
    refused(receive(&world, demand(&world).encrypt_name_id(&OTHER_KEY.1)), Code::DecryptionFailed);
}

#[test]
fn a_change_on_the_way_is_noticed() {
    let world = World::new();
    let process = |encoded| world.sp.process_logout(encoded, None, &world.store);
    let query = demand(&world).relay_state("ours").finish().unwrap().query().replace("=ours", "=theirs");
    refused(process(Encoded::Query(&query)), Code::SignatureInvalid);
    let xml = demand(&world).binding(Binding::Post).finish().unwrap().xml().replace(USER, "other@example.com");
    refused(process(Encoded::Xml(xml.as_bytes())), Code::DigestMismatch);
}

#[test]
fn lower_case_percent_encoding_verifies_as_adfs_sends_it() {
    let world = World::new();
    let message = demand(&world).relay_state("a/b").lowercase_urlencoding().finish().unwrap();
    assert!(message.query().contains("RelayState=a%2fb"));
    deliver(&world, &message, None).unwrap();
}

#[test]
fn a_query_that_a_gateway_has_rewritten_is_refused_with_the_remedy() {
    let world = World::new();
    let message = demand(&world).lowercase_urlencoding().finish().unwrap();
    let encoded_anew = message.query().replace("%2f", "%2F").replace("%3a", "%3A");
    let decoded = percent_decode_str(message.query()).decode_utf8().unwrap();
    for query in [&*encoded_anew, &*decoded] {
        let refusal = world.sp.process_logout(Encoded::Query(query), None, &world.store).unwrap_err();
        assert!(refusal.hint().contains("untouched"), "{refusal:?}");
    }
}

#[test]
fn a_fingerprint_verifies_only_what_carries_the_certificate() {
    let pin = IDP_KEY.1.fingerprint(DigestAlgorithm::Sha256);
    let idp = Idp::builder(World::new().idp.entity_id()).fingerprint(DigestAlgorithm::Sha256, pin);
    let world = World::new().trust(|_| idp);
    receive(&world, demand(&world).binding(Binding::Post)).unwrap();
    assert!(refused(receive(&world, demand(&world)), Code::SignatureInvalid).hint().contains("idp.x509cert"));
}

#[test]
fn allowing_unsigned_logout_excuses_no_bad_signature_and_yields_to_want_messages_signed() {
    let world = World::new().trust(|idp| idp.allow_legacy(Legacy::UnsignedLogout));
    receive(&world, demand(&world).unsigned()).unwrap();
    refused(receive(&world, demand(&World::with_idp_key(&OTHER_KEY))), Code::SignatureInvalid);
    let world = world.security(|security| security.want_messages_signed = true);
    refused(receive(&world, demand(&world).unsigned()), Code::ResponseNotSigned);
}

#[test]
fn a_login_response_is_no_logout() {
    let world = World::new();
    let (xml, _) = world.response(|response| response);
    refused(world.sp.process_logout(Encoded::Xml(xml.as_bytes()), None, &world.store), Code::WrongMessageType);
}

#[tokio::test]
async fn the_asynchronous_calls_share_the_checks_and_the_store() {
    let world = World::new().trust(|idp| idp.allow_unsolicited());
    let (sp, store) = (world.sp.clone(), world.store.clone());
    let login = world.idp.unsolicited(sp.settings().entity_id(), sp.settings().acs_url()).unwrap().finish().unwrap();
    let message = demand(&world).finish().unwrap();
    let (body, query) = (login.form_body(), message.query().to_owned());
    // Spawning shows that the futures are `Send`.
    let task = tokio::spawn(async move {
        let user = sp.accept_unsolicited_async(body, &store).await.unwrap();
        let request = sp.process_logout_async(Encoded::Query(&query), None, &store).await.unwrap();
        assert!(as_request(request).ends(&user));
    });
    task.await.unwrap();
    refused(world.sp.accept_unsolicited_async(login.form_body(), &world.store).await, Code::Replayed);
    refused(deliver(&world, &message, None), Code::Replayed);

    let (request, pending) = world.sp.logout_name_id(NameId::new(USER)).start().unwrap();
    let answer = world.idp.logout_response(SLO, &request).unwrap().finish().unwrap();
    let process = |pending| world.sp.process_logout_async((&answer).into(), pending, &world.store);
    refused(process(None).await, Code::InResponseToUnexpected);
    assert!(as_answer(process(Some(pending)).await.unwrap()).is_complete());
}

#[test]
fn a_relay_state_that_is_not_utf8_is_echoed_byte_for_byte() {
    for binding in BINDINGS {
        let world = world_over(binding);
        let body = demand(&world).binding(Binding::Post).finish().unwrap().form_body() + "&RelayState=a%FF%81%C3%A9";
        let request = world.sp.process_logout(samlproof::Encoded::Form(body.as_bytes()), None, &world.store);
        let answer = super::as_request(request.unwrap()).answer().finish().unwrap();
        assert!((answer.form_body() + answer.query()).contains("RelayState=a%FF%81%C3%A9"));
        let page = answer.into_response().into_body();
        assert_eq!(page.contains(r#"accept-charset="windows-1252""#), binding == Binding::Post);
    }
}

#[test]
fn a_missing_issuer_is_the_idps_to_mend() {
    let world = World::new();
    let refusal = receive(&world, demand(&world).edit(crate::support::edit::remove("saml:Issuer"))).unwrap_err();
    assert!(refusal.hint().starts_with("The IdP leaves this value out"), "{refusal:?}");
}
