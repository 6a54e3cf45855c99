//! RSA-PSS under both kinds of identifier, on both bindings, against openssl.

use std::process::Command;

use samlproof::crypto::DigestAlgorithm::{Sha1, Sha224, Sha256, Sha384, Sha512};
use samlproof::crypto::SignatureAlgorithm::{self, *};
use samlproof::crypto::{Certificate, CryptoError, DigestAlgorithm, KeyKind, PrivateKey, Signer};
use samlproof::settings::Security;
use samlproof::test_idp::key_pair;
use samlproof::{Authenticated, Binding, Code, Legacy, Refusal, Settings};

use super::{holding, name, redirected, signature_value, split_query, with_signature_value};
use crate::support::edit::{find, swap};
use crate::support::openssl::openssl;
use crate::support::program::{Folder, run};
use crate::support::{ACS, IDP_KEY, SP, SP_KEY, WEAK_KEY, World, refused};

const ALL: [SignatureAlgorithm; 5] = [RsaPssSha224, RsaPssSha256, RsaPssSha384, RsaPssSha512, RsaPss];
const MORE: &str = "http://www.w3.org/2007/05/xmldsig-more#";

fn options(digest: DigestAlgorithm, mask: DigestAlgorithm, salt: impl std::fmt::Display) -> String {
    let (digest, mask) = (name(digest), name(mask));
    format!("dgst -{digest} -sigopt rsa_padding_mode:pss -sigopt rsa_mgf1_md:{mask} -sigopt rsa_pss_saltlen:{salt}")
}

fn usual(algorithm: SignatureAlgorithm) -> String {
    options(algorithm.digest(), algorithm.digest(), "digest")
}

/// Writes the canonical SignedInfo, as xmllint makes it, to the file `octets`.
fn write_signed_info(folder: &Folder, xml: &str) {
    let declared = r#"<ds:SignedInfo xmlns:ds="http://www.w3.org/2000/09/xmldsig#""#;
    let alone = folder.file("info.xml", xml[find(xml, "ds:SignedInfo")].replacen("<ds:SignedInfo", declared, 1));
    folder.file("octets", run(Command::new("xmllint").arg("--exc-c14n").arg(alone)).unwrap());
}

fn method(uri: &str, parameters: &str) -> String {
    format!(r#"<ds:SignatureMethod Algorithm="{uri}">{parameters}</ds:SignatureMethod>"#)
}

fn with_parameters(parameters: &str) -> String {
    method(RsaPss.uri(), &format!(r#"<RSAPSSParams xmlns="{MORE}">{parameters}</RSAPSSParams>"#))
}

fn digest_method(digest: DigestAlgorithm) -> String {
    format!(r#"<ds:DigestMethod Algorithm="{}"/>"#, digest.uri())
}

/// A login with this SignatureMethod, which openssl signs by `command`.
fn login(world: &World, folder: &Folder, method: &str, command: &str) -> Result<Authenticated, Refusal> {
    world.login_tampered(
        |response| response,
        |xml| {
            let xml = swap("ds:SignatureMethod", method)(xml);
            write_signed_info(folder, &xml);
            with_signature_value(xml, &openssl(folder, &format!("{command} -sign key octets")))
        },
    )
}

fn signing_with(world: World, binding: Binding, algorithm: SignatureAlgorithm) -> World {
    let world = world.trust(|idp| idp.sso(binding, "https://idp.example.com/sso").wants_signed_requests(true));
    world.security(|security| security.signature_algorithm = Some(algorithm))
}

#[test]
#[ignore = "needs openssl and xmllint"]
fn openssl_verifies_our_requests() {
    // ring signs with the first size, and `rsa` with the second.
    for pair in [SP_KEY.clone(), key_pair(KeyKind::Rsa { bits: 2049 }, "odd").unwrap()] {
        let folder = holding(&pair);
        let world = World::new().settings(|settings| settings.key(pair.0.clone()).certificate(pair.1.clone()));
        for algorithm in ALL {
            let verify = || openssl(&folder, &format!("{} -prverify key -signature value octets", usual(algorithm)));
            let (posted, _) = signing_with(world.clone(), Binding::Post, algorithm).sp.login().start().unwrap();
            assert_eq!(posted.xml().contains(":SaltLength>32<"), algorithm == RsaPss);
            write_signed_info(&folder, posted.xml());
            folder.file("value", signature_value(posted.xml()));
            verify();

            let (sent, _) = signing_with(world.clone(), Binding::Redirect, algorithm).sp.login().start().unwrap();
            let (octets, value) = split_query(sent.query());
            folder.file("octets", octets);
            folder.file("value", value);
            verify();
        }
    }
}

#[test]
#[ignore = "needs openssl and xmllint"]
fn we_verify_openssl_by_the_padding_that_is_named() {
    let (world, folder) = (World::new(), holding(&IDP_KEY));
    for algorithm in ALL {
        let (digest, method) = (algorithm.digest(), method(algorithm.uri(), ""));
        let over_redirect = |command: &str| {
            redirected(&world, algorithm, |octets| {
                folder.file("octets", octets);
                openssl(&folder, &format!("{command} -sign key octets"))
            })
        };
        login(&world, &folder, &method, &usual(algorithm)).unwrap();
        over_redirect(&usual(algorithm)).unwrap();
        for other in [format!("dgst -{}", name(digest)), options(digest, digest, 20), options(digest, Sha1, "digest")] {
            refused(login(&world, &folder, &method, &other), Code::SignatureInvalid);
            assert!(refused(over_redirect(&other), Code::SignatureInvalid).hint().contains("PSS salt"));
        }
    }
    refused(login(&world, &folder, &method(RsaSha256.uri(), ""), &usual(RsaPssSha256)), Code::SignatureInvalid);
}

#[test]
#[ignore = "needs openssl and xmllint"]
fn parameters_are_followed() {
    let mask = |digest| format!("<MaskGenerationFunction>{}</MaskGenerationFunction>", digest_method(digest));
    let salt = |len: usize| format!("<SaltLength> {len} </SaltLength>");
    let bare_mask = format!(r#"<MaskGenerationFunction Algorithm="{MORE}MGF1"/><TrailerField>1</TrailerField>"#);
    let cases = [
        (String::new(), (Sha256, Sha256, 32)),
        (digest_method(Sha512), (Sha512, Sha512, 64)),
        (digest_method(Sha384) + &bare_mask, (Sha384, Sha384, 48)),
        // In the order of Java 17.
        (digest_method(Sha512) + &salt(20) + &mask(Sha256), (Sha512, Sha256, 20)),
        (salt(0), (Sha256, Sha256, 0)),
        (salt(222), (Sha256, Sha256, 222)),
        (digest_method(Sha512) + &mask(Sha1) + &salt(20), (Sha512, Sha1, 20)),
    ];
    // The encoded message is a byte shorter than the second modulus.
    for pair in [IDP_KEY.clone(), key_pair(KeyKind::Rsa { bits: 2049 }, "odd").unwrap()] {
        let (world, folder) = (World::with_idp_key(&pair), holding(&pair));
        for (parameters, (digest, mask, salt)) in cases.clone() {
            let signed_by = |command: String| login(&world, &folder, &with_parameters(&parameters), &command);
            signed_by(options(digest, mask, salt)).unwrap();
            for other in [options(digest, mask, 1), options(digest, Sha224, salt), options(Sha224, mask, salt)] {
                refused(signed_by(other), Code::SignatureInvalid);
            }
        }
    }
    let sha1 = with_parameters(&digest_method(Sha1));
    refused(login(&World::new(), &holding(&IDP_KEY), &sha1, &usual(RsaPssSha1)), Code::LegacyNotAllowed);
}

#[test]
fn other_parameters_are_refused() {
    let world = World::new();
    let named =
        |method: &str| world.login_tampered(|r| r.algorithms(RsaPss, Sha256), swap("ds:SignatureMethod", method));
    for parameters in [
        "<TrailerField>2</TrailerField>",
        "<SaltLength>-1</SaltLength>",
        "<SaltLength/>",
        "<SaltLength>32</SaltLength><SaltLength>32</SaltLength>",
        "<MaskGenerationFunction Algorithm='urn:other'/>",
        "<ds:DigestMethod Algorithm='http://www.w3.org/2001/04/xmldsig-more#md5'/>",
        "<ds:DigestMethod/>",
        "<Other/>",
    ] {
        refused(named(&with_parameters(parameters)), Code::AlgorithmUnsupported);
    }
    refused(named(&with_parameters("").replace(RsaPss.uri(), RsaPssSha256.uri())), Code::AlgorithmUnsupported);
    for len in [223, 256, usize::MAX] {
        refused(named(&with_parameters(&format!("<SaltLength>{len}</SaltLength>"))), Code::SignatureInvalid);
    }
}

#[test]
fn weak_forms_need_the_idps_allowance() {
    for (key, algorithm, entry) in [(&*IDP_KEY, RsaPssSha1, Legacy::Sha1), (&*WEAK_KEY, RsaPssSha256, Legacy::Rsa1024)]
    {
        let world = World::with_idp_key(key);
        refused(world.login(|r| r.algorithms(algorithm, Sha256)), Code::LegacyNotAllowed);
        world.trust(|idp| idp.allow_legacy(entry)).login(|r| r.algorithms(algorithm, Sha256)).unwrap();
    }
}

#[test]
#[ignore = "needs openssl and xmllint"]
fn a_key_that_is_restricted_to_pss_does_nothing_else() {
    let folder = Folder::new();
    let key = PrivateKey::parse(openssl(&folder, "genpkey -algorithm RSA-PSS")).unwrap();
    folder.file("key", key.to_pem());
    let pair = (key, Certificate::parse(openssl(&folder, "req -x509 -key key -subj /CN=pss")).unwrap());
    assert_eq!(pair.1.key_kind(), KeyKind::RsaPss { bits: 2048 });
    let world = World::with_idp_key(&pair);
    login(&world, &folder, &method(RsaPssSha256.uri(), ""), &usual(RsaPssSha256)).unwrap();
    assert!(pair.0.sign(RsaSha256, b"").is_err());
    let metadata = world.settings(|settings| settings.key(pair.0).certificate(pair.1)).sp.metadata().unwrap();
    assert!(!metadata.contains(r#"use="encryption""#));

    let folder = holding(&key_pair(KeyKind::RsaPss { bits: 2048 }, "ours").unwrap());
    openssl(&folder, "verify -check_ss_sig -CAfile certificate certificate");
}

/// Written when RSA had one padding.
struct ByDigest;

impl Signer for ByDigest {
    fn key_kind(&self) -> KeyKind {
        SP_KEY.0.key_kind()
    }

    fn sign(&self, algorithm: SignatureAlgorithm, message: &[u8]) -> Result<Vec<u8>, CryptoError> {
        SP_KEY.0.sign(if algorithm.uri().contains("512") { RsaSha512 } else { RsaSha256 }, message)
    }
}

#[test]
fn a_signer_cannot_answer_with_the_older_padding() {
    for binding in [Binding::Redirect, Binding::Post] {
        let start = |world| signing_with(world, binding, RsaPssSha256).sp.login().start().map(drop);
        let error = start(World::new().settings(|settings| settings.signer(ByDigest))).unwrap_err();
        assert!(error.to_string().contains("PSS padding"), "{error}");
        start(World::new().settings(|settings| settings.signer(SP_KEY.0.clone()))).unwrap();
    }
    let mut security = Security::default();
    security.signature_algorithm = Some(RsaPss);
    let error = Settings::builder(SP, ACS).signer(ByDigest).security(security).build().unwrap_err();
    assert_eq!(error.problems()[0].key(), "sp.x509cert");
}
