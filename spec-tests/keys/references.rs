//! `{ file = }` and `{ env = }`.

use base64::prelude::{BASE64_STANDARD, Engine};
use samlproof::Settings;

use super::{decrypting, holding, settings_with};
use crate::support::program::Folder;
use crate::support::{IDP_KEY, OTHER_KEY, SP_KEY, USER};

#[test]
fn a_key_in_a_file_or_a_variable_decrypts() {
    let (folder, pem) = (holding(&SP_KEY), SP_KEY.0.to_pem());
    let bare: String = pem.lines().filter(|line| !line.starts_with('-')).collect();
    folder.file("key.der", BASE64_STANDARD.decode(bare).unwrap());
    let variables =
        [("PEM", &*pem), ("ONE_LINE", &pem.replace('\n', "\\n")), ("BASE64", &BASE64_STANDARD.encode(&pem))];
    for key in ["file = 'key'", "file = 'key.der'", "env = 'PEM'", "env = 'ONE_LINE'", "env = 'BASE64'"] {
        for name in ["privateKey", "privateKeyNew"] {
            decrypting(&folder, &settings_with(&format!("{name} = {{ {key} }}")), &variables).says(0, &[USER]);
        }
    }
}

#[test]
fn the_idps_certificates_may_be_named_too() {
    let folder = holding(&SP_KEY);
    folder.file("idp.der", IDP_KEY.1.der());
    let (pem, other) = (IDP_KEY.1.to_pem(), OTHER_KEY.1.to_pem());
    let fingerprint = IDP_KEY.1.fingerprint(samlproof::crypto::DigestAlgorithm::Sha256) + "\n";
    for line in [
        "x509cert = { file = 'idp.der' }",
        "x509cert.env = 'IDP'",
        "x509certMulti.signing = [{ env = 'OTHER' }, { file = 'idp.der' }]",
        "certFingerprint = { env = 'PIN' }\ncertFingerprintAlgorithm = 'sha256'",
    ] {
        let settings = settings_with("privateKey.file = 'key'").replace(&format!("x509cert = '''{pem}'''"), line);
        decrypting(&folder, &settings, &[("IDP", &pem), ("OTHER", &other), ("PIN", &fingerprint)]).says(0, &[USER]);
    }
}

#[test]
fn a_missing_or_empty_one_is_named_and_nothing_stands_in() {
    let folder = Folder::new();
    std::fs::create_dir(folder.path().join("certs")).unwrap();
    folder.file("certs/sp.key", SP_KEY.0.to_pem());
    folder.file("certs/idp.crt", IDP_KEY.1.to_pem());
    folder.file("blank", " \n");
    folder.file("nonsense", "hunter2");
    for (reference, words) in [
        ("{ file = 'absent' }", ["absent", "cannot read"]),
        ("{ file = 'blank' }", ["blank", "is empty"]),
        ("{ file = 'nonsense' }", ["nonsense", "found no key"]),
        ("{ env = 'UNSET' }", ["UNSET", "is not set"]),
        ("{ env = 'EMPTY' }", ["EMPTY", "is empty"]),
        ("{ env = 'NONSENSE' }", ["NONSENSE", "found no key"]),
        ("{ env = '' }", ["env", "no name"]),
        ("{ env = 'A', file = 'b' }", ["{ file =", "{ env ="]),
        ("{ path = 'hunter2' }", ["{ file =", "{ env ="]),
    ] {
        let of_idp = settings_with("").replace(&format!("'''{}'''", IDP_KEY.1.to_pem()), reference);
        for (key, settings) in
            [("sp.privateKey", settings_with(&format!("privateKey = {reference}"))), ("idp.x509cert", of_idp)]
        {
            let run = decrypting(&folder, &settings, &[("EMPTY", ""), ("NONSENSE", "hunter2")]);
            run.says(2, &[key]).says(2, &words);
            assert!(!run.err.contains("hunter2") && !run.err.contains("problems"), "{run:?}");
        }
    }
}

#[test]
fn a_second_file_replaces_a_reference_whole() {
    let folder = holding(&SP_KEY);
    let basic = folder.file("a.toml", settings_with("privateKey.env = 'SAMLPROOF_UNSET'"));
    assert!(Settings::from_file(&basic).is_err());
    Settings::from_files(basic, folder.file("b.toml", "sp.privateKey.file = 'key'")).unwrap();
}
