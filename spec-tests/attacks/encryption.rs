//! Attacks on encrypted content and on the SP's private key.

use std::collections::BTreeSet;

use samlproof::crypto::{Cipher, KeyTransport};
use samlproof::test_idp::{Mistake, Sign, TestResponse};
use samlproof::{Code, Legacy, NameId};

use super::{ADMIN, CountedKey, OAEP, change_cipher_value, encrypted, log_out, logout_request, part, reseal, who};
use crate::support::edit::{remove, replace, swap};
use crate::support::{OTHER_KEY, SP_KEY, USER, World, refused};

type Fault = fn(&mut Vec<u8>);

fn cbc(response: TestResponse) -> TestResponse {
    encrypted(response).encryption(Cipher::Aes128Cbc, OAEP)
}

#[test]
fn class_12_every_fault_in_an_unsigned_ciphertext_gives_one_refusal() {
    let world = World::new().trust(|idp| idp.allow_legacy(Legacy::Rsa1_5));
    let mut texts = BTreeSet::new();
    let mut note = |login| texts.insert(format!("{:?}", refused(login, Code::DecryptionFailed)));
    for transport in [OAEP, KeyTransport::Rsa1_5] {
        let shape = |r| cbc(r).encryption(Cipher::Aes128Cbc, transport);
        assert_eq!(who(world.login(shape)), USER);
        let faults: [(usize, Fault); 8] = [
            // The wrapped key: bad padding, and the wrong length.
            (0, |key| key[9] ^= 1),
            (0, |key| key.truncate(1)),
            // The data: another element name, broken markup, bad padding, and odd lengths.
            (1, |data| data[7] ^= 1),
            (1, |data| data[0] ^= 1),
            (1, |data| *data.iter_mut().nth_back(16).unwrap() ^= 0x80),
            (1, |data| data.truncate(data.len() - 1)),
            (1, |data| data.truncate(16)),
            (1, Vec::clear),
        ];
        for (which, fault) in faults {
            note(world.login_tampered(shape, |xml| change_cipher_value(&xml, which, fault)));
        }
    }
    // Plaintext that parses, and fails later.
    for mistake in [Mistake::Unsigned, Mistake::Tampered] {
        note(world.login(|r| cbc(r).mistake(mistake)));
    }
    note(world.login(|r| cbc(r).encrypt_assertion(&OTHER_KEY.1)));
    assert_eq!(texts.len(), 1, "{texts:#?}");

    // Where nobody can change the ciphertext, the cause is told.
    refused(world.login(|r| cbc(r).sign(Sign::Both).mistake(Mistake::Tampered)), Code::DigestMismatch);
    refused(world.login(|r| encrypted(r).mistake(Mistake::Tampered)), Code::DigestMismatch);
}

#[test]
fn plaintext_has_no_room_to_hide_garbled_blocks() {
    let ahead = |prolog: &[u8]| {
        World::new().login_tampered(encrypted, |xml| reseal(xml, |plain| [prolog, plain.as_bytes()].concat()))
    };
    assert_eq!(who(ahead("\u{feff}<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".as_bytes())), USER);
    let around = |before: &str, after: &str| {
        World::new().login_tampered(encrypted, |xml| reseal(xml, |plain| format!("{before}{plain}{after}")))
    };
    assert_eq!(who(around(" \r\n", "\r\n\t")), USER);
    for room in ["<!--x-->", "<![CDATA[ ]]>", "&#32;", "<?x?>", "x", "<x/>", "</context><!--x--><context>"] {
        refused(around(room, ""), Code::DecryptionFailed);
        refused(around("", room), Code::DecryptionFailed);
    }
    refused(ahead(b"<?xml anything at all?>"), Code::DecryptionFailed);
    refused(ahead(b"<?xml version='1.0' encoding='ISO-8859-1'?><!--\xE9\xFF-->"), Code::DecryptionFailed);
}

#[test]
fn an_unsigned_logout_does_not_confirm_a_guess_at_one_block() {
    let world = World::new().trust(|idp| idp.allow_legacy(Legacy::UnsignedLogout));
    let request = || logout_request(&world).encrypt_name_id(&SP_KEY.1).encryption(Cipher::Aes128Cbc, OAEP);
    log_out(&world, request().unsigned()).unwrap();
    let emptied = || request().edit(|xml| xml.replace(USER, ""));
    refused(log_out(&world, emptied().unsigned()), Code::DecryptionFailed);
    refused(log_out(&world, emptied()), Code::NameIdMissing);
    refused(log_out(&world, logout_request(&world).edit(replace(USER, "")).unsigned()), Code::NameIdMissing);
}

/// Otherwise `first_value` would depend on which of the values are encrypted.
#[test]
fn an_encrypted_attribute_keeps_its_place_among_plain_ones() {
    let world = World::new();
    let hidden = world.response(|r| r.attribute("role", ["second"]).encrypt_attributes(&SP_KEY.1)).0;
    let between = swap("saml:Attribute", &format!("{{}}{}", part(&hidden, "saml:EncryptedAttribute")));
    let user = world.login(|r| r.attribute("role", ["first"]).attribute("role", ["third"]).edit(between)).unwrap();
    assert_eq!(user.attribute("role").unwrap().texts().collect::<Vec<_>>(), ["first", "second", "third"]);
}

#[test]
fn reject_cbc_stops_gcm_from_being_relabelled() {
    let key = CountedKey::default();
    let world = key.world().security(|security| security.reject_cbc = true);
    let relabel = replace(Cipher::Aes256Gcm.uri(), Cipher::Aes256Cbc.uri());
    refused(world.login_tampered(encrypted, relabel), Code::AlgorithmUnsupported);
    assert_eq!(key.uses(), 0);
}

#[test]
fn class_13_a_stranger_can_be_kept_from_the_private_key() {
    let key = CountedKey::default();
    let legacy = |r| encrypted(r).encryption(Cipher::Aes128Gcm, KeyTransport::Rsa1_5);
    refused(key.world().login(legacy), Code::LegacyNotAllowed);
    refused(key.world().login(|r| r.encrypt_name_id(&SP_KEY.1).mistake(Mistake::Unsigned)), Code::SignatureMissing);
    let world = key.world().security(|security| security.want_messages_signed = true);
    refused(world.login(encrypted), Code::ResponseNotSigned);
    refused(log_out(&world, logout_request(&world).encrypt_name_id(&SP_KEY.1).unsigned()), Code::LogoutNotSigned);
    let signed = |r| encrypted(r).sign(Sign::Response);
    refused(world.login_tampered(signed, |xml| change_cipher_value(&xml, 0, |key| key[9] ^= 1)), Code::DigestMismatch);
    assert_eq!(key.uses(), 0);

    assert_eq!(who(world.login(signed)), USER);
    assert_eq!(key.uses(), 1);
}

#[test]
fn class_14_encryption_is_not_authentication() {
    let world = World::new().security(|security| security.want_assertions_encrypted = true);
    let forged = |r: TestResponse| encrypted(r.name_id(NameId::new(ADMIN))).mistake(Mistake::Unsigned);
    refused(world.login(forged), Code::SignatureMissing);
    refused(world.login_tampered(encrypted, |xml| reseal(xml, replace(USER, ADMIN))), Code::DigestMismatch);

    // A signature on the Response covers the ciphertext that it was made over, and no other.
    let other = world.response(forged).0;
    let other = swap("saml:EncryptedAssertion", part(&other, "saml:EncryptedAssertion"));
    let signed = |r| encrypted(r).sign(Sign::Response);
    refused(world.login_tampered(signed, other), Code::DigestMismatch);
    refused(world.login_tampered(signed, remove("ds:Signature")), Code::SignatureMissing);
}

#[test]
fn class_24_only_a_whole_gcm_tag_decrypts() {
    for missing in 1..=16 {
        let cut = |xml: String| change_cipher_value(&xml, 1, |data| data.truncate(data.len() - missing));
        refused(World::new().login_tampered(encrypted, cut), Code::DecryptionFailed);
        let flipped = |xml: String| {
            change_cipher_value(&xml, 1, |data| data.iter_mut().rev().take(missing).for_each(|byte| *byte = !*byte))
        };
        refused(World::new().login_tampered(encrypted, flipped), Code::DecryptionFailed);
    }
}
