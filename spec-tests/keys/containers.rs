//! Encrypted keys, PKCS#12 and PKCS#7, as openssl writes them.

use base64::prelude::{BASE64_STANDARD, Engine};
use samlproof::crypto::{Certificate, KeyError, PrivateKey};

use super::{decrypting, holding, settings_with};
use crate::settings::bare;
use crate::support::cli::samlproof;
use crate::support::openssl::openssl;
use crate::support::{OTHER_KEY, SP_KEY, USER};

const PASSPHRASE: &str = "hüntér2";
const WITH_PASSPHRASE: &str = "privateKey.file = 'locked'\nprivateKeyPassphrase.env = 'PASSPHRASE'";
const EXPORT: &str = "pkcs12 -export -inkey key -in certificate";

#[test]
#[ignore = "needs openssl"]
fn each_kind_of_encryption_opens_with_its_passphrase_alone() {
    let folder = holding(&SP_KEY);
    let pkcs8 = [
        "",
        "-outform DER",
        "-v2 aes128 -v2prf hmacWithSHA1",
        "-v2 des3 -v2prf hmacWithSHA512",
        "-scrypt -scrypt_N 64",
        "-v1 PBE-SHA1-3DES",
        "-v1 PBE-MD5-DES -provider default -provider legacy",
    ];
    let pkcs8 = pkcs8.map(|options| format!("pkcs8 -topk8 -in key {options}"));
    let pem = ["aes128", "aes192", "aes256", "des3"].map(|cipher| format!("rsa -traditional -in key -{cipher}"));
    let pkcs12 = ["", "-legacy", "-nomac", "-certpbe NONE -macalg sha512"].map(|options| format!("{EXPORT} {options}"));
    for command in pkcs8.into_iter().chain(pem).chain(pkcs12) {
        folder.file("locked", openssl(&folder, &format!("{command} -passout pass:{PASSPHRASE}")));
        let with = |passphrase| decrypting(&folder, &settings_with(WITH_PASSPHRASE), &[("PASSPHRASE", passphrase)]);
        let (right, wrong) = (with(PASSPHRASE), with("hunter3"));
        assert_eq!(right.status, 0, "{command}: {right:?}");
        wrong.says(2, &["sp.privateKey", "locked", "the passphrase is wrong"]);
        assert!(!format!("{right:?}{wrong:?}").contains("ter3") && !format!("{right:?}").contains(PASSPHRASE));
        decrypting(&folder, &settings_with("privateKey.file = 'locked'"), &[]).says(2, &["sp.privateKeyPassphrase"]);
    }
}

#[test]
#[ignore = "needs openssl"]
fn a_wrong_passphrase_is_named_even_when_the_padding_holds() {
    let folder = holding(&samlproof::test_idp::key_pair(samlproof::crypto::KeyKind::P256, "a").unwrap());
    for command in
        ["ec -in key -aes128", "pkcs8 -topk8 -in key -iter 1", "pkcs8 -topk8 -in key -iter 1 -v1 PBE-SHA1-3DES"]
    {
        let locked = openssl(&folder, &format!("{command} -passout pass:right"));
        for wrong in 0..1000 {
            assert_eq!(
                PrivateKey::parse_encrypted(&locked, &wrong.to_string()).unwrap_err(),
                KeyError::WrongPassphrase
            );
        }
    }
}

#[test]
#[ignore = "needs openssl"]
fn a_passphrase_may_be_written_in_each_way() {
    let folder = holding(&SP_KEY);
    folder.file("locked", openssl(&folder, &format!("pkey -in key -aes256 -passout pass:{PASSPHRASE}")));
    folder.file("unix", format!("{PASSPHRASE}\n"));
    let utf16: Vec<_> = format!("\u{feff}{PASSPHRASE}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    folder.file("windows", utf16);
    let with = |sp: String| decrypting(&folder, &settings_with(&sp), &[]);
    for value in [&*format!("'{PASSPHRASE}'"), "{ file = 'unix' }", "{ file = 'windows' }"] {
        with(format!("privateKey.file = 'locked'\nprivateKeyPassphrase = {value}")).says(0, &[USER]);
    }
    for name in ["privateKeyPassphrase", "privateKeyNewPassphrase"] {
        with(format!("privateKeyNew.file = 'locked'\n{name}.file = 'unix'")).says(0, &[USER]);
    }
    let run = with("privateKey.file = 'locked'\nprivateKeyPassphrase = 471100".into());
    assert!(!run.says(2, &["sp.privateKeyPassphrase", "in quotes"]).err.contains("471100"));
}

#[test]
#[ignore = "needs openssl"]
fn an_archive_gives_the_keys_own_certificate() {
    let folder = holding(&SP_KEY);
    folder.file("authority", OTHER_KEY.1.to_pem());
    let archive = openssl(&folder, &format!("{EXPORT} -certfile authority -passout pass:"));
    folder.file("open", &archive);
    for sp in [
        "privateKey.file = 'open'".into(),
        "privateKey.file = 'open'\nx509cert.file = 'open'".into(),
        format!("privateKey = '{}'", BASE64_STANDARD.encode(archive)),
    ] {
        decrypting(&folder, &settings_with(&sp), &[]).says(0, &[USER]);
        let metadata = samlproof(&folder, "metadata --settings settings.toml").out;
        assert!(metadata.contains(&bare(&SP_KEY.1)) && !metadata.contains(&bare(&OTHER_KEY.1)));
    }
    let no_key = openssl(&folder, "pkcs12 -export -nokeys -in certificate -passout pass:a");
    assert!(PrivateKey::parse_encrypted(no_key, "a").unwrap_err().to_string().contains("0 private keys"));
}

#[test]
#[ignore = "needs openssl"]
fn a_bundle_gives_its_certificates() {
    let folder = holding(&SP_KEY);
    folder.file("other", OTHER_KEY.1.to_pem());
    for command in [
        "crl2pkcs7 -nocrl -certfile other -certfile certificate",
        "crl2pkcs7 -nocrl -certfile other -certfile certificate -outform DER",
        // BER of indefinite length.
        "cms -sign -stream -nodetach -signer certificate -inkey key -certfile other -in other -outform DER",
    ] {
        let bundle = openssl(&folder, command);
        let all = Certificate::parse_all(&bundle).unwrap();
        assert!(all.len() == 2 && all.contains(&SP_KEY.1) && all.contains(&OTHER_KEY.1), "{command}");
        for len in 0..bundle.len() {
            assert!(Certificate::parse_all(&bundle[..len]).ok().is_none_or(|cut| cut == all), "{command} {len}");
        }
        folder.file("bundle", bundle);
        decrypting(&folder, &settings_with("privateKey.file = 'key'\nx509cert.file = 'bundle'"), &[]).says(0, &[USER]);
    }
}

#[test]
#[ignore = "needs openssl"]
fn the_advice_for_an_old_archive_works() {
    let folder = holding(&SP_KEY);
    // RC4, which is not supported, and the RC2 that openssl reads only when it is told to.
    let archive = openssl(&folder, &format!("{EXPORT} -legacy -keypbe PBE-SHA1-RC4-128 -passout pass:a"));
    let unsupported = PrivateKey::parse_encrypted(&archive, "a").unwrap_err();
    assert_eq!(unsupported, KeyError::Encryption);
    folder.file("FILE", &archive);
    for error in [unsupported, PrivateKey::parse(&archive).unwrap_err()] {
        let text = error.to_string();
        let advice = text.split('`').find_map(|part| part.strip_prefix("openssl pkcs12")).unwrap();
        openssl(&folder, &format!("pkcs12 {advice} -passin pass:a -passout pass:other"));
        let both = std::fs::read(folder.path().join("both.pem")).unwrap();
        assert!(PrivateKey::parse_encrypted(both, "other").unwrap().0.matches(&SP_KEY.1));
    }
}

#[test]
fn a_java_key_store_is_named() {
    for magic in [0xFEED_FEED_u32, 0xCECE_CECE] {
        let store = [magic, 2, 1].map(u32::to_be_bytes).concat();
        assert_eq!(PrivateKey::parse(&store).unwrap_err(), KeyError::JavaKeyStore);
        assert_eq!(Certificate::parse(BASE64_STANDARD.encode(store)).unwrap_err(), KeyError::JavaKeyStore);
    }
}
