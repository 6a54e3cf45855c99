//! Edited messages yield only what the IdP signed. This is the `wrapping` target of `fuzz/`, from a fixed seed.

use std::cell::RefCell;
use std::fs;
use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use samlproof::{AttributeValue, Code};

use crate::mutator::parties::Parties;
use crate::mutator::{EDIT_BYTES, HEADER_BYTES, Mutator, Tally, Trial};
use crate::support::program::in_repository;
use crate::support::{IDP_KEY, SP_KEY, World, refused, xmlsec1};

static MUTATOR: LazyLock<Mutator> = LazyLock::new(|| Mutator::new(Parties::new(SP_KEY.clone(), IDP_KEY.clone())));

/// Runs recipes of up to three edits, and hands each trial to `check`.
fn run_recipes(cases: u32, check: impl Fn(&Trial)) -> Tally {
    let config = Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let recipes = (any::<[u8; HEADER_BYTES]>(), prop::collection::vec(any::<[u8; EDIT_BYTES]>(), 1..=3));
    let tally = RefCell::new(Tally::default());
    let result = TestRunner::new(config).run(&recipes, |(header, edits)| {
        let trial = MUTATOR.run(&[&header, edits.as_flattened()].concat());
        check(&trial);
        tally.borrow_mut().count(&trial);
        Ok(())
    });
    result.unwrap();
    tally.into_inner()
}

#[test]
fn whatever_is_accepted_was_signed() {
    let tally = run_recipes(3000, |_| ());
    assert!(tally.parsed > tally.inputs * 2 / 3 && tally.accepted > tally.inputs / 20, "{tally}");
}

/// The random recipes seldom hit one field of one message, so this goes through them all.
#[test]
fn no_field_of_an_unsigned_envelope_makes_up_for_the_assertion() {
    let mut tally = Tally::default();
    for recipe in MUTATOR.envelope_recipes() {
        tally.count(&MUTATOR.run(&recipe));
    }
    assert!(tally.accepted > tally.inputs / 20 && tally.parsed > tally.inputs * 9 / 10, "{tally}");
}

#[test]
fn the_unsigned_namespace_of_a_type_does_not_reach_the_application() {
    let typed = |xml: String| xml.replace(">XML<", "><value/><");
    let rebound = |xml: String| xml.replace(r#""http://www.w3.org/2001/XMLSchema""#, r#""urn:forged""#);
    let user = World::new().login_tampered(|login| login.attribute("open", ["XML"]).edit(typed), rebound).unwrap();
    assert!(user.xml().contains("urn:forged"));
    let [AttributeValue::Xml(value)] = user.attribute("open").unwrap().values() else { panic!("no XML value") };
    assert!(value.as_str().contains("xs:string") && !value.as_str().contains("urn:forged"), "{}", value.as_str());
}

#[test]
fn the_parts_of_a_signature_have_one_order() {
    let world = World::new().security(|security| security.want_xml_validation = false);
    for (part, ahead_of) in [("KeyInfo", "SignedInfo"), ("KeyInfo", "SignatureValue"), ("SignatureValue", "SignedInfo")]
    {
        let moved = |mut xml: String| {
            let (start, end) = (format!("<ds:{part}>"), format!("</ds:{part}>"));
            let part: String = xml.drain(xml.find(&start).unwrap()..xml.find(&end).unwrap() + end.len()).collect();
            xml.insert_str(xml.find(&format!("<ds:{ahead_of}>")).unwrap(), &part);
            xml
        };
        refused(world.login_tampered(|login| login, moved), Code::SchemaInvalid);
    }
}

#[test]
fn no_element_has_the_prefix_xmlns() {
    let inside_key_info = |xml: String| xml.replace("<ds:KeyInfo>", "<ds:KeyInfo><xmlns:a/>");
    refused(World::new().login_tampered(|login| login, inside_key_info), Code::XmlMalformed);
}

#[test]
fn an_id_is_unique_across_the_ciphertext() {
    let login = |change: fn(String) -> String| {
        World::new().login_tampered(|login| login.ids("_r", "_a").encrypt_assertion(&SP_KEY.1), change)
    };
    refused(login(|xml| xml.replace(r#" ID="_r""#, r#" ID="_a""#)), Code::DuplicateId);
    // The assertion takes this element's place, so the two never stand together.
    login(|xml| xml.replace("<xenc:EncryptedData ", r#"<xenc:EncryptedData Id="_a" "#)).unwrap();
}

fn assert_xmlsec1_agrees(trial: &Trial) {
    for (xml, signatures) in trial.signed_documents() {
        for number in 1..=signatures {
            let Err(log) = xmlsec1::verify_nth(&xml, number, &IDP_KEY.1) else { continue };
            // It gives up on a namespace that is no absolute URI, even one that nothing uses. To us that is text.
            let odd_namespace = log.contains("Relative namespace") || log.contains("is not a valid URI");
            assert!(odd_namespace, "xmlsec1 refuses signature {number} of {xml}\n{log}");
        }
    }
}

#[test]
#[ignore = "needs xmlsec1"]
fn xmlsec1_accepts_what_we_accept() {
    let tally = run_recipes(500, assert_xmlsec1_agrees);
    assert!(tally.accepted > 20, "{tally}");
}

/// bergshamra shares our parser and canonicaliser, and xmlsec1 shares nothing.
#[test]
#[ignore = "needs xmlsec1"]
fn xmlsec1_accepts_the_corpus_of_the_differential_target() {
    // Until that target has run, its corpus is its seeds.
    let files = fs::read_dir(in_repository("fuzz/corpus/differential")).into_iter().flatten();
    let mut tally = Tally::default();
    for recipe in MUTATOR.plain_recipes().chain(files.map(|file| fs::read(file.unwrap().path()).unwrap())) {
        let trial = MUTATOR.run(&recipe);
        assert_xmlsec1_agrees(&trial);
        tally.count(&trial);
    }
    println!("{tally}");
    assert!(tally.accepted > 0, "{tally}");
}
