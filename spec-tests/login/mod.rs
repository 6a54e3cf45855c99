//! Web Browser SSO from end to end (Profiles §4.1).

mod checks;
mod encrypted_parts;
mod error_responses;
mod field_failures;
mod live;
mod outcome;
pub mod own_keys;
mod replay;
mod requests;
mod services;
mod signed_values;
mod tolerance;
mod workload;
mod xmlsec1;

use samlproof::Code;
use samlproof::test_idp::{Mistake, Sign};

use crate::support::{SP_KEY, USER, World, refused};

#[test]
fn each_way_of_signing_logs_in_plain_and_encrypted() {
    let world = World::new();
    for sign in [Sign::Assertion, Sign::Response, Sign::Both] {
        let plain = world.login(|r| r.sign(sign).attribute("a", ["1"])).unwrap();
        let key = &SP_KEY.1;
        let encrypted = world
            .login(|r| {
                r.sign(sign).attribute("a", ["1"]).encrypt_assertion(key).encrypt_name_id(key).encrypt_attributes(key)
            })
            .unwrap();
        for user in [plain, encrypted] {
            assert_eq!(user.name_id().unwrap().value(), USER);
            assert_eq!(user.first_value("a"), Some("1"));
        }
    }
}

#[test]
fn each_mistake_of_the_test_idp_is_refused() {
    for (mistake, code) in [
        (Mistake::Expired, Code::Expired),
        (Mistake::NotYetValid, Code::NotYetValid),
        (Mistake::WrongAudience, Code::AudienceMismatch),
        (Mistake::WrongRecipient, Code::RecipientMismatch),
        (Mistake::WrongIssuer, Code::IssuerMismatch),
        (Mistake::WrongRequest, Code::InResponseToMismatch),
        (Mistake::Unsigned, Code::SignatureMissing),
        (Mistake::WrongKey, Code::SignerUnknown),
        (Mistake::Tampered, Code::DigestMismatch),
    ] {
        refused(World::new().login(|r| r.mistake(mistake)), code);
    }
}
