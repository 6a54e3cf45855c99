//! Keys in SoftHSM2. Its library reads a variable when it loads, so each test runs in processes of its own.

use std::process::Command;

use samlproof::crypto::DigestAlgorithm::{Sha1, Sha256, Sha512};
use samlproof::crypto::SignatureAlgorithm::*;
use samlproof::crypto::{CryptoError, Decryptor, KeyKind, KeyTransport, Pkcs11Key};
use samlproof::test_idp::key_pair;
use samlproof::{Binding, Code, ServiceProvider, Settings};

use super::{decrypting, holding, settings_with};
use crate::support::openssl::openssl;
use crate::support::program::{Folder, run};
use crate::support::{ACS, KeyPair, OTHER_KEY, SP, SP_KEY, USER, World, cli, now, refused, xmlsec1};

const MODULE: &str = "/usr/lib/softhsm/libsofthsm2.so";
const PIN: &str = "hunter2";

/// A folder with the token "saml", which holds the SP's usual key as "sp".
struct Hsm(Folder, String);

impl Hsm {
    fn new() -> Self {
        let folder = holding(&SP_KEY);
        std::fs::create_dir(folder.path().join("tokens")).unwrap();
        let settings =
            folder.file("softhsm.conf", format!("directories.tokendir = {}/tokens\n", folder.path().display()));
        let hsm = Self(folder, settings.display().to_string());
        hsm.util(&format!("--init-token --free --label saml --so-pin 12345678 --pin {PIN}"));
        hsm.import("sp", "01", &SP_KEY);
        hsm
    }

    fn util(&self, arguments: &str) {
        let mut command = Command::new("softhsm2-util");
        run(command.current_dir(self.0.path()).env("SOFTHSM2_CONF", &self.1).args(arguments.split(' '))).unwrap();
    }

    fn import(&self, label: &str, id: &str, (key, certificate): &KeyPair) {
        self.0.file(label, key.to_pem() + &certificate.to_pem());
        self.util(&format!("--import {label} --token saml --label {label} --id {id} --pin {PIN}"));
    }

    fn verify(&self, sp: &str) -> cli::Run {
        let run = decrypting(&self.0, &settings_with(sp), &[("SOFTHSM2_CONF", &self.1), ("PIN", PIN)]);
        assert!(!format!("{run:?}").contains("hunter"), "{run:?}");
        run
    }
}

fn uri(path: &str) -> String {
    format!("pkcs11:{path}?module-path={MODULE}")
}

/// Whether this is the process that is to run the test `name`. Otherwise it starts that, with the usual token.
fn is_alone(name: &str, prepare: impl FnOnce(&Hsm)) -> bool {
    if std::env::var_os("SAMLPROOF_TEST_CHILD").is_some() {
        return true;
    }
    let (hsm, mut child) = (Hsm::new(), Command::new(std::env::current_exe().unwrap()));
    prepare(&hsm);
    child.args(["--ignored", "--exact", &format!("keys::hsm::{name}")]).current_dir(hsm.0.path());
    let output = child.env("SAMLPROOF_TEST_CHILD", "1").env("SOFTHSM2_CONF", &hsm.1).output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(output.status.success() && report.contains("1 passed"), "{report}");
    false
}

/// In a child: the pair that was imported as `label`, and the key in the token.
fn opened(label: &str) -> (KeyPair, Pkcs11Key) {
    let pem = std::fs::read(label).unwrap();
    let pair =
        (samlproof::crypto::PrivateKey::parse(&pem).unwrap(), samlproof::crypto::Certificate::parse(&pem).unwrap());
    (pair, Pkcs11Key::open(&uri(&format!("token=saml;object={label}")), Some(PIN)).unwrap())
}

fn world_with(pair: &KeyPair, key: &Pkcs11Key) -> World {
    let usual = World::new();
    let settings = Settings::builder(SP, ACS).certificate(pair.1.clone()).idp(usual.sp.idp().unwrap());
    let settings = settings.signer(key.clone()).decryptor(key.clone()).build().unwrap();
    World { sp: ServiceProvider::new(settings).with_clock(now), ..usual }
}

/// A session of the test's own, beside those of the key.
fn session() -> cryptoki::session::Session {
    let module = cryptoki::context::Pkcs11::new(MODULE).unwrap();
    module.open_rw_session(module.get_slots_with_initialized_token().unwrap()[0]).unwrap()
}

#[test]
#[ignore = "needs SoftHSM2"]
fn the_command_decrypts_with_a_uri_in_each_form() {
    let hsm = Hsm::new();
    hsm.import("old", "02", &OTHER_KEY);
    hsm.0.file("pin", format!("{PIN}\n"));
    hsm.0.file("uri", uri("object=sp") + "&pin-value=hunter%32\n");
    let pin = "privateKeyPassphrase.env = 'PIN'";
    for sp in [
        format!(
            "privateKey = '{}&pin-value={PIN}'\nx509cert.file = 'certificate'",
            uri("token=saml;object=sp;type=private")
        ),
        format!("privateKey = '{}&pin-source=file:{}/pin'", uri("id=%01"), hsm.0.path().display()),
        format!("privateKey = '{}&pin-source=pin'", uri("model=SoftHSM%20v2;id=%01")),
        format!("privateKey = 'pkcs11:object=sp?module-name=softhsm2'\n{pin}"),
        format!("privateKey = '{}'\nprivateKeyNew = '{}'\n{pin}", uri("object=old"), uri("object=sp")),
        "privateKey.file = 'uri'".into(),
    ] {
        hsm.verify(&sp).says(0, &[USER]);
    }
}

#[test]
#[ignore = "needs SoftHSM2"]
fn each_mistake_is_named_and_no_pin_is_shown() {
    let hsm = Hsm::new();
    hsm.import("old", "02", &OTHER_KEY);
    let with_pin = |path: &str| format!("{}&pin-value={PIN}", uri(path));
    for (uri, words) in [
        (uri("object=sp") + "&pin-value=hunter3", "refuses the PIN"),
        (uri("object=sp"), "needs a PIN"),
        (uri("object=sp") + "&pin-source=hunter2", "pin-source"),
        (uri("object=sp") + "&pin-value=", "is empty"),
        (uri("object=sp") + ";pin-value=hunter2", "is no file"),
        (with_pin("token=other"), "\"saml\""),
        (with_pin("object=absent"), "0 private keys"),
        (with_pin("token=saml"), "2 private keys"),
        (with_pin("objet=sp"), "attribute 1"),
        (with_pin("object=sp;type=cert"), "type=private"),
        (with_pin("object=sp").replace(MODULE, "key"), "cannot load"),
        (format!("pkcs11:object=sp?pin-value={PIN}"), "module-path"),
    ] {
        hsm.verify(&format!("privateKey = '{uri}'")).says(2, &["sp.privateKey", words]);
    }
    hsm.verify(&format!("privateKey = '{}'\nx509cert.file = 'old'", with_pin("object=sp")))
        .says(2, &["not the key of"]);
    hsm.verify(&format!("x509cert = '{}'", with_pin("object=sp"))).says(2, &["sp.x509cert"]);
    hsm.verify(&format!("singleLogoutService.binding = '{}'", with_pin("object=sp"))).says(2, &["binding"]);
}

#[test]
#[ignore = "needs SoftHSM2 and xmlsec1"]
fn it_signs_in_every_algorithm() {
    const CURVES: [(&str, KeyKind); 3] = [("02", KeyKind::P256), ("03", KeyKind::P384), ("04", KeyKind::P521)];
    let prepare = |hsm: &Hsm| CURVES.iter().for_each(|(id, kind)| hsm.import(id, id, &key_pair(*kind, "SP").unwrap()));
    if !is_alone("it_signs_in_every_algorithm", prepare) {
        return;
    }
    let rsa = [RsaSha1, RsaSha224, RsaSha256, RsaSha384, RsaSha512, RsaPssSha256, RsaPssSha512, RsaPss];
    let ecdsa = [EcdsaSha224, EcdsaSha256, EcdsaSha384, EcdsaSha512];
    for (label, algorithms) in [("sp", &rsa[..]), ("02", &ecdsa), ("03", &ecdsa), ("04", &ecdsa)] {
        let (pair, key) = opened(label);
        assert!(key.matches(&pair.1) && !key.matches(&key_pair(KeyKind::P256, "other").unwrap().1));
        for algorithm in algorithms {
            let world = world_with(&pair, &key).security(|security| security.signature_algorithm = Some(*algorithm));
            let world =
                world.trust(|idp| idp.sso(Binding::Post, "https://idp.example.com/sso").wants_signed_requests(true));
            // A signature with PSS, which this xmlsec1 lacks, has been verified before it is given out.
            let (request, _) = world.sp.login().start().unwrap();
            if !algorithm.uri().contains("2007") {
                assert_eq!(xmlsec1::verify(request.xml(), "AuthnRequest", &pair.1), Ok(()), "{label} {algorithm:?}");
            }
        }
    }
}

#[test]
#[ignore = "needs SoftHSM2 and openssl"]
fn it_decrypts_any_oaep_and_tells_bad_padding_from_an_outage() {
    if !is_alone("it_decrypts_any_oaep_and_tells_bad_padding_from_an_outage", |_| ()) {
        return;
    }
    let (pair, key) = opened("sp");
    let folder = holding(&pair);
    folder.file("secret", [7; 32]);
    for (digest, mask, label) in [(Sha1, Sha1, ""), (Sha1, Sha1, "ab"), (Sha256, Sha1, ""), (Sha512, Sha512, "ab")] {
        let hashes = format!("-pkeyopt rsa_oaep_md:{} -pkeyopt rsa_mgf1_md:{}", super::name(digest), super::name(mask));
        let labelled = if label.is_empty() { "" } else { "-pkeyopt rsa_oaep_label:6162" };
        let command =
            format!("pkeyutl -encrypt -inkey key -in secret -pkeyopt rsa_padding_mode:oaep {hashes} {labelled}");
        let (wrapped, transport) = (openssl(&folder, &command), KeyTransport::RsaOaep { digest, mask });
        assert_eq!(key.unwrap_key(transport, label.as_bytes(), &wrapped), Ok(vec![7; 32]));
        for (label, wrapped) in
            [("other", &wrapped[..]), (label, &[1; 256]), (label, &[0xFF; 256]), (label, &[0; 256]), (label, &[])]
        {
            assert_eq!(key.unwrap_key(transport, label.as_bytes(), wrapped), Err(CryptoError::decryption()));
        }
    }
    assert!(key.unwrap_key(KeyTransport::Rsa1_5, b"", &[1; 256]).unwrap_err().to_string().contains("OAEP"));

    let world = world_with(&pair, &key);
    let login = || world.login(|response| response.encrypt_assertion(&pair.1));
    std::thread::scope(|scope| (0..8).for_each(|_| drop(scope.spawn(|| login().unwrap()))));
    refused(world.login(|response| response.encrypt_assertion(&OTHER_KEY.1)), Code::DecryptionFailed);

    // As after a restart of the HSM, no session is logged in and no handle holds.
    let session = session();
    session.logout().unwrap();
    login().unwrap();

    let private = [cryptoki::object::Attribute::Class(cryptoki::object::ObjectClass::PRIVATE_KEY)];
    session.destroy_object(session.find_objects(&private).unwrap()[0]).unwrap();
    assert!(refused(login(), Code::DecryptorUnavailable).to_string().contains("decryptor"));
}

#[test]
#[ignore = "needs SoftHSM2"]
fn a_certificate_in_the_token_is_published() {
    use cryptoki::object::{Attribute, CertificateType, ObjectClass};

    if !is_alone("a_certificate_in_the_token_is_published", |_| ()) {
        return;
    }
    let (pair, key) = opened("sp");
    assert_eq!(key.certificate(), None);
    for certificate in [&OTHER_KEY.1, &pair.1] {
        let kind = [Attribute::Class(ObjectClass::CERTIFICATE), Attribute::CertificateType(CertificateType::X_509)];
        let own =
            [Attribute::Subject(vec![0x30, 0]), Attribute::Id(vec![1]), Attribute::Value(certificate.der().into())];
        session().create_object(&[&kind[..], &own, &[Attribute::Token(true)]].concat()).unwrap();
    }
    let sp = format!("privateKey = '{}'\nprivateKeyPassphrase = '{PIN}'", uri("object=sp"));
    let settings = Settings::from_toml(&(settings_with(&sp) + "[security]\nsignMetadata = true")).unwrap();
    let metadata = settings.metadata().unwrap();
    assert!(metadata.contains(r#"use="encryption""#) && metadata.contains(&crate::settings::bare(&pair.1)));
    assert!(!format!("{settings:?} {key:?}").contains(PIN));
}

#[cfg(all(target_os = "linux", feature = "cli"))]
#[test]
#[ignore = "needs SoftHSM2 and p11-kit"]
fn the_gateway_outlives_a_restart_of_a_remote_token_and_stops_at_a_wrong_pin() {
    use crate::gateway::support::gateway::{Gateway, Program, folder, usual_settings};
    use crate::gateway::support::{Process, wait_until};

    let (hsm, folder) = (Hsm::new(), folder());
    let socket = hsm.0.path().join("socket");
    let serve = || {
        _ = std::fs::remove_file(&socket);
        let mut command = Command::new("p11-kit");
        command.args(["server", "--foreground", "--provider", MODULE, "--name"]).arg(&socket).arg("pkcs11:token=saml");
        let server = Process(command.env("SOFTHSM2_CONF", &hsm.1).stdout(std::process::Stdio::null()).spawn().unwrap());
        wait_until("the token is served", || socket.exists());
        server
    };
    let settings = |pin: &str| {
        let key = format!("privateKey = 'pkcs11:object=sp?module-name=p11-kit-client&pin-value={pin}'\n[idp]");
        usual_settings("").replace("[idp]", &key)
    };
    folder.file("certs/sp.crt", SP_KEY.1.to_pem());
    folder.file("settings.toml", settings(PIN));
    let environment = vec![("P11_KIT_SERVER_ADDRESS", format!("unix:path={}", socket.display()))];
    let server = serve();
    let gateway = Gateway::running(Program { environment, ..Program::built() }, folder);
    gateway.admin("/readyz").is(200, "");

    // Each client has a process of its own there.
    let id = server.0.id();
    let children = std::fs::read_to_string(format!("/proc/{id}/task/{id}/children")).unwrap();
    run(Command::new("sh").args(["-c", &format!("kill -KILL {children}")])).unwrap();
    drop(server);
    gateway.admin("/readyz").is(503, "the SP's key fails");
    let _server = serve();
    wait_until("the key is back", || gateway.admin("/readyz").status == 200);

    assert!(gateway.reload(&settings("wrong")) && gateway.log().contains("the PKCS#11 PIN has changed"));
    gateway.run("serve").says(3, &["refuses the PIN"]);
    gateway.folder.file("settings.toml", settings(PIN).replace("module-name=p11-kit-client&", "module-path=/missing,"));
    assert!(!gateway.run("serve").says(2, &["is no file"]).err.contains(PIN));
}
