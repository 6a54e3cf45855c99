//! Encrypted parts.

use super::{limited, pick};
use crate::support::capture::Capture;
use crate::support::edit::{nothing, remove, swap};
use crate::support::{OTHER_KEY, SP_KEY, World};

cases! {
    AssertionNotEncrypted: |bad| {
        let world = World::new().security(|security| security.want_assertions_encrypted = true);
        world.login(|r| if bad { r } else { r.encrypt_assertion(&SP_KEY.1) })
    },
    NameIdNotEncrypted: |bad| {
        let world = World::new().security(|security| security.want_name_id_encrypted = true);
        world.login(|r| if bad { r } else { r.encrypt_name_id(&SP_KEY.1) })
    },
    DecryptionKeyMissing: |bad| {
        let capture = Capture::answer(|r| r.encrypt_assertion(&SP_KEY.1));
        if bad { capture.setting("sp.privateKey", "") } else { capture }.finish()
    },
    EncryptionMalformed: |bad| {
        World::new().login_tampered(|r| r.encrypt_assertion(&SP_KEY.1), pick(bad, nothing(), remove("ds:KeyInfo")))
    },
    TooManyEncryptedKeys: |bad| {
        let copies = swap("xenc:EncryptedKey", &"{}".repeat(pick(bad, 4, 5)));
        World::new().login_tampered(|r| r.encrypt_assertion(&SP_KEY.1), copies)
    },
    TooManyEncryptedAttributes: |bad| {
        let world = limited(|limits| limits.encrypted_attributes = pick(bad, 2, 1));
        world.login(|r| r.attribute("a", ["1"]).attribute("b", ["2"]).encrypt_attributes(&SP_KEY.1))
    },
    DecryptorUnavailable: |bad| {
        crate::login::own_keys::Vault::new(pick(bad, Some(&SP_KEY.0), None)).world().login(|r| r.encrypt_assertion(&SP_KEY.1))
    },
    DecryptionFailed: |bad| World::new().login(|r| r.encrypt_assertion(pick(bad, &SP_KEY.1, &OTHER_KEY.1))),
}
