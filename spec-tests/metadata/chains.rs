//! Wherever a list of certificates becomes keys, an authority gives none.

use std::sync::LazyLock;

use samlproof::Code;
use samlproof::crypto::Certificate;
use samlproof::metadata::MetadataReader;
use samlproof::test_idp::TestIdp;
use serde_json::json;

use super::issuer::issue;
use super::{IDP, SSO, bare, descriptor, entity, logs_in, read, settings, signing, x509};
use crate::support::{IDP_KEY, KeyPair, OTHER_KEY, SP_KEY, refused};

pub static ROOT: LazyLock<KeyPair> = LazyLock::new(|| issue(("root", &OTHER_KEY), ("root", &OTHER_KEY), Some(true)));
pub static MIDDLE: LazyLock<KeyPair> = LazyLock::new(|| issue(("middle", &SP_KEY), ("root", &OTHER_KEY), Some(true)));
pub static LEAF: LazyLock<KeyPair> = LazyLock::new(|| issue(("leaf", &IDP_KEY), ("middle", &SP_KEY), Some(false)));

/// Chains whose first certificate is the end entity.
fn chains() -> Vec<Vec<Certificate>> {
    let by_root = |name, is_ca| issue((name, &IDP_KEY), ("root", &OTHER_KEY), is_ca).1;
    let unmarked_root = issue(("root", &OTHER_KEY), ("root", &OTHER_KEY), None).1;
    let [leaf, middle, root] = [&LEAF, &MIDDLE, &ROOT].map(|pair| pair.1.clone());
    vec![
        vec![leaf.clone(), middle.clone(), root.clone()],
        vec![leaf.clone(), middle],
        vec![leaf, root.clone()],
        vec![by_root("leaf", None), unmarked_root.clone()],
        vec![by_root("leaf", Some(true)), root.clone()],
        vec![by_root("root", None), unmarked_root],
        vec![issue(("leaf", &IDP_KEY), ("absent", &SP_KEY), Some(true)).1, root],
    ]
}

/// Each chain in each order, with its end entity.
fn orders() -> Vec<(Certificate, Vec<Certificate>)> {
    let mut all = Vec::new();
    for mut chain in chains() {
        let leaf = chain[0].clone();
        for _ in 0..chain.len() {
            chain.rotate_left(1);
            all.push((leaf.clone(), chain.clone()));
            all.push((leaf.clone(), chain.iter().rev().cloned().collect()));
        }
    }
    all
}

#[test]
fn a_chain_in_metadata_gives_its_end_entity_however_it_is_written() {
    for (leaf, chain) in orders() {
        let (texts, pems): (Vec<_>, Vec<_>) = chain.iter().map(|one| (bare(one), one.to_pem())).unzip();
        let apart: String = texts.iter().map(|text| x509(&[text])).collect();
        for key_info in
            [x509(&texts), apart, x509(&[texts.concat()]), x509(&[texts.join("\n")]), x509(&[pems.concat()])]
        {
            let idp = read(entity(&descriptor("signing", &key_info))).unwrap();
            assert_eq!(idp.signing_certificates(), std::slice::from_ref(&leaf));
            assert_eq!((idp.signing_sha256().len(), idp.warnings().len()), (1, chain.len() - 1));
        }
        let idp = read(entity(&descriptor("encryption", &x509(&texts)))).unwrap();
        assert_eq!(idp.encryption_certificates(), [leaf]);
    }
}

#[test]
fn a_chain_in_a_file_gives_its_end_entity() {
    for (leaf, chain) in orders() {
        let pem: String = chain.iter().map(Certificate::to_pem).collect();
        assert_eq!(Certificate::parse(&pem).unwrap(), leaf);
        assert_eq!(Certificate::parse_signers(&pem).unwrap(), [leaf]);
        assert_eq!(Certificate::parse_all(&pem).unwrap(), chain);
    }
}

#[test]
fn an_authority_in_the_settings_signs_no_login() {
    let pems = [&ROOT, &LEAF, &MIDDLE].map(|pair| pair.1.to_pem());
    for (key, value) in [
        ("x509cert", json!(pems.concat())),
        ("x509certMulti", json!({ "signing": [pems.concat()] })),
        ("x509certMulti", json!({ "signing": pems })),
    ] {
        let settings =
            settings(json!({ "entityId": IDP, "singleSignOnService": { "url": SSO }, key: value }), "").unwrap();
        assert_eq!([&ROOT, &MIDDLE, &LEAF].map(|signer| logs_in(&settings, signer)), [false, false, true]);
        assert!(settings.warnings().iter().all(|warning| warning.message().contains("is not trusted")));
        assert_eq!(settings.warnings().len(), 2);
    }
}

#[test]
fn an_authority_of_the_pinned_signer_signs_no_metadata() {
    let pems = [&ROOT, &MIDDLE, &LEAF].map(|pair| pair.1.to_pem());
    let signed_by = |(key, certificate): &KeyPair| {
        TestIdp::with_key(key.clone(), certificate.clone()).sign_aggregate(&entity(&signing(&IDP_KEY.1)), None).unwrap()
    };
    for pin in [json!(pems.concat()), json!(pems)] {
        let loads =
            |signer| settings(json!({ "metadataFile": "idp.xml", "metadataSignedBy": pin }), &signed_by(signer));
        assert_eq!([&ROOT, &MIDDLE, &LEAF].map(|signer| loads(signer).is_ok()), [false, false, true]);
    }
    let reader = MetadataReader::new().signed_by(Certificate::parse(pems.concat()).unwrap());
    refused(reader.read(signed_by(&ROOT)), Code::SignerUnknown);
}

#[test]
fn an_end_entity_that_cannot_be_read_leaves_no_authority_in_its_place() {
    let unmarked_root = issue(("root", &OTHER_KEY), ("root", &OTHER_KEY), None);
    for authority in [&*ROOT, &*MIDDLE, &unmarked_root] {
        let idp = read(entity(&descriptor("signing", &x509(&[&bare(&LEAF.1)[..400], &bare(&authority.1)])))).unwrap();
        assert_eq!(idp.signing_certificates(), []);
        assert!(idp.warnings()[0].contains("cut off"));
        let alone = x509(&[bare(&authority.1)]);
        for key_info in [x509(&["", &bare(&authority.1)]), alone + "<ds:X509Data/>"] {
            let idp = read(entity(&descriptor("signing", &key_info))).unwrap();
            assert!(idp.signing_certificates().is_empty() && idp.warnings()[0].contains("an empty element"));
        }
    }
    let idp = read(entity(&descriptor("signing", &x509(&[&bare(&LEAF.1), &bare(&MIDDLE.1)[..400]])))).unwrap();
    assert_eq!(idp.signing_certificates(), std::slice::from_ref(&LEAF.1));
}

#[test]
fn a_rollover_keeps_both_keys() {
    let own = |key: &KeyPair| issue(("idp", key), ("idp", key), Some(true)).1;
    let issued = |key: &KeyPair| issue(("idp", key), ("root", &OTHER_KEY), Some(false)).1;
    for pair in [
        [own(&IDP_KEY), own(&SP_KEY)],
        [issued(&IDP_KEY), issued(&SP_KEY)],
        [IDP_KEY.1.clone(), issued(&SP_KEY)],
        [own(&IDP_KEY), issued(&SP_KEY)],
    ] {
        assert_eq!(Certificate::parse_signers(pair[0].to_pem() + &pair[1].to_pem()).unwrap(), pair);
        for keys in
            [descriptor("signing", &x509(&[bare(&pair[0]), bare(&pair[1])])), signing(&pair[0]) + &signing(&pair[1])]
        {
            let idp = read(entity(&keys)).unwrap();
            assert_eq!((idp.signing_certificates(), idp.warnings()), (&pair[..], &[][..]));
        }
    }
}

#[test]
fn an_authority_with_a_key_descriptor_of_its_own_is_pointed_out() {
    let idp = read(entity(&(signing(&LEAF.1) + &signing(&MIDDLE.1)))).unwrap();
    assert_eq!(idp.signing_certificates().len(), 2);
    assert!(idp.warnings()[0].contains("has issued another"));
}

#[test]
fn an_entry_of_its_own_is_trusted_unless_it_has_issued_another() {
    let old = issue(("old", &OTHER_KEY), ("old", &OTHER_KEY), Some(true));
    let pems = [&old, &*LEAF].map(|pair| pair.1.to_pem());
    let own = settings(
        json!({ "entityId": IDP, "singleSignOnService": { "url": SSO }, "x509certMulti": { "signing": pems } }),
        "",
    );
    let own = own.unwrap();
    assert!(logs_in(&own, &old) && logs_in(&own, &LEAF) && own.warnings().is_empty());
    let metadata = TestIdp::with_key(old.0, old.1).sign_aggregate(&entity(&signing(&IDP_KEY.1)), None).unwrap();
    settings(json!({ "metadataFile": "idp.xml", "metadataSignedBy": pems }), &metadata).unwrap();
}
