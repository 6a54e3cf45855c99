//! What a browser can make the SP do with an artifact.

use samlproof::back_channel::Artifact;
use samlproof::test_idp::{Mistake, TestIdp, Vendor};
use samlproof::{AcsBinding, Code, Encoded, Settings};

use super::{Login, element, world};
use crate::support::edit::set;
use crate::support::{ACS, IDP_KEY, SP, SP_KEY, USER, World, now, refused, xmllint, xmlsec1};

#[test]
fn the_request_and_the_metadata_name_the_binding() {
    let (sp, uri) = (world().sp, AcsBinding::Artifact.uri());
    assert!(sp.login().start().unwrap().0.xml().contains(&format!("ProtocolBinding=\"{uri}\"")));
    assert!(sp.metadata().unwrap().contains(&format!("<md:AssertionConsumerService Binding=\"{uri}\"")));
}

#[test]
fn it_comes_by_get_or_post_with_its_relay_state() {
    for way in 0..3 {
        let Login { world, issued, pending } = Login::new(|response| response.relay_state("a&b"));
        let query = issued.query();
        let value = percent_encoding::percent_decode_str(&query[8..query.find('&').unwrap()]).decode_utf8_lossy();
        let fields = Encoded::Fields { message: &value, relay_state: Some("a&b") };
        let artifact = Artifact::decode([Encoded::Query(&query), Encoded::Form(query.as_bytes()), fields][way]);
        let resolution = artifact.unwrap().resolve(&world.sp, Some(&pending), &world.store).unwrap();
        assert_eq!(resolution.request().url(), "https://idp.example.com/artifact");

        let answer = issued.answer(resolution.request().body()).unwrap();
        let response = resolution.decode(answer).unwrap();
        assert_eq!(response.relay_state().unwrap().as_untrusted_str(), "a&b");
        let user = response.verify(&world.sp, pending).unwrap().authenticate(&world.store).unwrap();
        assert_eq!(user.name_id().unwrap().value(), USER);
        assert!(user.assertion_xml().starts_with("<saml:Assertion "));
    }
}

#[test]
fn each_vendors_shape_logs_in() {
    for vendor in Vendor::ALL {
        let world = world();
        let world = World { idp: world.idp.like(*vendor), ..world };
        Login::within(world.clone(), |response| response).finish().unwrap();
        Login::within(world, |response| response.encrypt_assertion(&SP_KEY.1)).finish().unwrap();
    }
}

#[test]
fn the_response_is_held_to_the_same_rules() {
    for mistake in Mistake::ALL {
        let by_post = World::new().login(|response| response.mistake(*mistake)).unwrap_err();
        refused(Login::new(|response| response.mistake(*mistake)).finish(), by_post.code());
    }
}

#[test]
fn an_assertion_works_once_whichever_artifact_brings_it() {
    let (world, same) = (world(), |response: samlproof::test_idp::TestResponse| response.ids("_r", "_a"));
    Login::within(world.clone(), same).finish().unwrap();
    refused(Login::within(world, same).finish(), Code::Replayed);
}

#[test]
fn it_is_resolved_once_even_if_no_answer_came() {
    let world = world().trust(|idp| idp.artifact_resolution(1, "https://idp.example.com/other"));
    let login = Login::within(world, |response| response);
    drop(login.resolve().unwrap());
    refused(login.resolve(), Code::Replayed);
    refused(login.resolve_query(&login.changed(|bytes| bytes[3] = 1)), Code::Replayed);
}

#[test]
fn its_index_picks_among_the_idps_own_urls() {
    const OTHER: &str = "https://idp.example.com/other";
    // The second is how pysaml2 writes 26.
    for index in [[0, 26], *b"1a"] {
        let login = Login::within(world().trust(|idp| idp.artifact_resolution(26, OTHER)), |response| response);
        let resolution = login.resolve_query(&login.changed(|bytes| bytes[2..4].copy_from_slice(&index))).unwrap();
        assert_eq!(resolution.request().url(), OTHER);
        refused(login.resolve_query(&login.changed(|bytes| bytes[3] = 27)), Code::ArtifactEndpointUnknown);
    }
}

#[test]
fn only_44_bytes_of_type_4_are_an_artifact() {
    let login = Login::new(|response| response);
    let changes: [fn(&mut Vec<u8>); 5] =
        [|b| b.push(0), |b| b.truncate(43), |b| b.truncate(1), |b| b[1] = 1, |b| b.resize(1 << 20, 0)];
    for change in changes {
        refused(login.resolve_query(&login.changed(change)), Code::ArtifactInvalid);
    }
    refused(login.resolve_query("SAMLart=%3Cx%3E"), Code::ArtifactInvalid);
    refused(login.resolve_query("SAMLart=a&SAMLart=b"), Code::ParameterRepeated);
    refused(login.resolve_query("RelayState=a"), Code::MessageMissing);
}

#[test]
fn a_plus_that_was_not_encoded_is_the_same_artifact() {
    let login = Login::new(|response| response);
    let query = login.changed(|bytes| bytes[24..].fill(0xfb));
    drop(login.resolve_query(&query.replace("%2B", "+")).unwrap());
    assert!(query.contains("%2B"));
    refused(login.resolve_query(&query), Code::Replayed);
}

#[test]
fn a_stranger_gets_a_request_made_only_where_the_idp_may_start_logins() {
    let world = world();
    let issued = world.idp.unsolicited(SP, ACS).unwrap().finish_artifact().unwrap();
    let artifact = Artifact::decode(Encoded::Query(&issued.query())).unwrap();
    refused(artifact.clone().resolve(&world.sp, None, &world.store), Code::UnsolicitedNotAllowed);

    let world = world.trust(|idp| idp.allow_unsolicited());
    let resolution = artifact.resolve(&world.sp, None, &world.store).unwrap();
    let answer = issued.answer(resolution.request().body()).unwrap();
    resolution.decode(answer).unwrap().verify_unsolicited(&world.sp).unwrap().authenticate(&world.store).unwrap();
}

#[test]
fn a_pending_login_that_has_expired_gets_no_request_made() {
    let login = Login::new(|response| response);
    refused(Login { world: login.world.later(86_400), ..login }.resolve(), Code::PendingExpired);
}

#[test]
fn one_idp_cannot_deliver_the_login_of_another() {
    let login = Login::new(|response| response);
    let other = TestIdp::with_key(IDP_KEY.0.clone(), IDP_KEY.1.clone()).with_clock(now);
    let other = login.world.sp.with_idp(other.settings().key("another tenant").build().unwrap());
    let resolution = login.resolve().unwrap();
    let answer = login.issued.answer(resolution.request().body()).unwrap();
    let pending = other.login().start().unwrap().1;
    refused(resolution.decode(answer).unwrap().verify(&other, pending), Code::ArtifactSourceMismatch);
}

#[test]
fn a_binding_that_the_sp_does_not_publish_is_refused() {
    refused(world().login(|response| response), Code::BindingNotAllowed);
    refused(Login::within(World::new(), |response| response).resolve(), Code::BindingNotAllowed);

    let both = world().settings(|settings| settings.other_acs(2, AcsBinding::Post, ACS));
    both.login(|response| response).unwrap();
    Login::within(both, |response| response).finish().unwrap();
}

#[test]
fn a_response_for_the_artifact_service_cannot_be_posted_to_another() {
    let posted = "https://sp.example.com/posted";
    let both = world().settings(|settings| settings.other_acs(2, AcsBinding::Post, posted));
    refused(both.login(|response| response), Code::DestinationMismatch);
    refused(
        both.login(|response| response.edit(set("samlp:Response", "Destination", posted))),
        Code::RecipientMismatch,
    );
    both.login(|response| response.edit(move |xml| xml.replace(ACS, posted))).unwrap();
}

#[test]
fn settings_with_no_key_to_sign_the_request_do_not_load() {
    let error = Settings::builder(SP, ACS).acs_binding(AcsBinding::Artifact).build().unwrap_err();
    assert_eq!(error.problems()[0].key(), "sp.privateKey");
}

#[test]
fn the_artifact_stays_out_of_debug() {
    let login = Login::new(|response| response);
    let (artifact, resolution) = (Artifact::decode(Encoded::Query(&login.issued.query())), login.resolve().unwrap());
    let shown = format!("{artifact:?} {resolution:?} {:?}", resolution.request());
    assert!(!shown.contains("AAQA") && !shown.contains("handle"), "{shown}");
}

#[test]
#[ignore = "needs xmllint and xmlsec1"]
fn the_request_is_valid_and_signed() {
    let resolution = Login::new(|response| response).resolve().unwrap();
    let request = element(resolution.request().body(), "samlp:ArtifactResolve");
    xmllint::assert_valid(request);
    xmlsec1::verify(resolution.request().body(), "ArtifactResolve", &SP_KEY.1).unwrap();
}
