//! XML Signature and XML Encryption against xmlsec1, in both directions.
//!
//! xmlsec1 1.2 has RSA-OAEP only in its 1.0 form with SHA-1. OpenSSL checks the other forms, in
//! the tests of `src/crypto`.

use samlproof::crypto::{Cipher, DigestAlgorithm, KeyKind, KeyTransport, SignatureAlgorithm};
use samlproof::test_idp::{Canonicalization, Mistake, Sign, TestResponse, key_pair};
use samlproof::{Authenticated, Binding, Code, Legacy, PendingLogin, Refusal};

use crate::support::edit::{self, all, find, replace, set, swap};
use crate::support::{IDP_KEY, KeyPair, OTHER_KEY, SP_KEY, USER, WEAK_KEY, World, refused, xmllint, xmlsec1};

const DSIG: &str = "http://www.w3.org/2000/09/xmldsig#";
const XENC: &str = "http://www.w3.org/2001/04/xmlenc#";
const MORE: &str = "http://www.w3.org/2001/04/xmldsig-more#";
const OAEP: KeyTransport = KeyTransport::RsaOaepMgf1p { digest: DigestAlgorithm::Sha1 };

/// Each way to canonicalise, with its InclusiveNamespaces list.
const CANONICALIZATIONS: [(Canonicalization, &str); 8] = [
    (Canonicalization::Exclusive, ""),
    (Canonicalization::Exclusive, "xs unused #default"),
    (Canonicalization::ExclusiveWithComments, ""),
    (Canonicalization::ExclusiveWithComments, "samlp"),
    (Canonicalization::Inclusive, ""),
    (Canonicalization::InclusiveWithComments, ""),
    (Canonicalization::Inclusive11, ""),
    (Canonicalization::Inclusive11WithComments, ""),
];

/// Each cipher, with xmlsec1's name for its key.
const CIPHERS: [(Cipher, &str); 7] = [
    (Cipher::Aes128Gcm, "aes-128"),
    (Cipher::Aes192Gcm, "aes-192"),
    (Cipher::Aes256Gcm, "aes-256"),
    (Cipher::Aes128Cbc, "aes-128"),
    (Cipher::Aes192Cbc, "aes-192"),
    (Cipher::Aes256Cbc, "aes-256"),
    (Cipher::TripleDesCbc, "des-192"),
];

/// Each element that can be encrypted, with the one that then holds it.
const ENCRYPTABLE: [(&str, &str); 3] =
    [("Assertion", "EncryptedAssertion"), ("NameID", "EncryptedID"), ("Attribute", "EncryptedAttribute")];

#[test]
#[ignore = "needs xmlsec1 and xmllint"]
fn the_tools_tell_good_from_bad() {
    let (xml, _) = World::new().response(|r| r);
    xmllint::assert_valid(&xml);
    assert!(xmllint::validate(&xml.replace("Version=", "Edition=")).is_err());
    xmlsec1::verify(&xml, "Assertion", &IDP_KEY.1).unwrap();
    assert!(xmlsec1::verify(&xml, "Assertion", &OTHER_KEY.1).is_err());
    assert!(xmlsec1::verify(&xml.replace(USER, "other@example.com"), "Assertion", &IDP_KEY.1).is_err());

    let (xml, _) = World::new().response(|r| r.encrypt_assertion(&SP_KEY.1));
    assert!(xmlsec1::decrypt(&xml, &SP_KEY.0).unwrap().contains(USER));
    assert!(xmlsec1::decrypt(&xml, &OTHER_KEY.0).is_err());
}

#[test]
#[ignore = "needs xmlsec1"]
fn xmlsec1_verifies_our_requests_in_every_algorithm() {
    for (key, algorithm, digest) in algorithms() {
        let world = World::new()
            .settings(|settings| settings.key(key.0.clone()).certificate(key.1.clone()))
            .trust(|idp| idp.sso(Binding::Post, "https://idp.example.com/sso"))
            .security(|security| {
                security.authn_requests_signed = Some(true);
                (security.signature_algorithm, security.digest_algorithm) = (Some(algorithm), digest);
            });
        let (request, _) = world.sp.login().start().unwrap();
        assert!(request.xml().contains(algorithm.uri()) && request.xml().contains(digest.uri()));
        assert_eq!(xmlsec1::verify(request.xml(), "AuthnRequest", &key.1), Ok(()), "{algorithm:?} {digest:?}");
    }
}

#[test]
#[ignore = "needs xmlsec1"]
fn we_verify_xmlsec1_in_every_algorithm() {
    let mut cases = algorithms();
    // Without the feature, either curve goes with either hash, although we sign with only one each.
    cases.push((curve(KeyKind::P256), SignatureAlgorithm::EcdsaSha384, DigestAlgorithm::Sha256));
    cases.push((curve(KeyKind::P384), SignatureAlgorithm::EcdsaSha256, DigestAlgorithm::Sha256));
    cases.extend(RSA.map(|algorithm| (WEAK_KEY.clone(), algorithm, DigestAlgorithm::Sha256)));
    for (key, algorithm, digest) in cases {
        let login = |world: World| {
            let template = all([
                set("ds:SignatureMethod", "Algorithm", algorithm.uri()),
                set("ds:DigestMethod", "Algorithm", digest.uri()),
            ]);
            let (xml, pending) = unsigned(&world);
            world.finish(&signed(xml, "Assertion", &key, template), pending)
        };
        let sha1 = algorithm == SignatureAlgorithm::RsaSha1 || digest == DigestAlgorithm::Sha1;
        let needs = [(sha1, Legacy::Sha1), (key.1 == WEAK_KEY.1, Legacy::Rsa1024)];
        passes_with_only(World::with_idp_key(&key), needs, login, &format!("{algorithm:?} {digest:?}"));
    }
}

#[test]
#[ignore = "needs xmlsec1"]
fn algorithms_of_xmlsec1_that_we_lack_are_refused_by_name() {
    let p256 = curve(KeyKind::P256);
    for (key, element, name) in [
        (&*IDP_KEY, "ds:SignatureMethod", "rsa-md5"),
        (&*IDP_KEY, "ds:DigestMethod", "md5"),
        (&p256, "ds:SignatureMethod", "ecdsa-sha1"),
    ] {
        let world = World::with_idp_key(key);
        let (xml, pending) = unsigned(&world);
        let xml = signed(xml, "Assertion", key, set(element, "Algorithm", &format!("{MORE}{name}")));
        assert!(refused(world.finish(&xml, pending), Code::AlgorithmUnsupported).received().contains(name));
    }
}

#[test]
#[ignore = "needs xmlsec1"]
fn xmlsec1_verifies_us_in_every_canonicalization() {
    for (method, prefixes) in CANONICALIZATIONS {
        let (xml, _) = World::new().response(|r| awkward(r).sign(Sign::Both).canonicalization(method, prefixes));
        for element in ["Assertion", "Response"] {
            assert_eq!(xmlsec1::verify(&xml, element, &IDP_KEY.1), Ok(()), "{method:?} {prefixes} {element}");
        }
    }
}

#[test]
#[ignore = "needs xmlsec1"]
fn we_verify_xmlsec1_in_every_canonicalization() {
    let world = World::new();
    for (method, prefixes) in CANONICALIZATIONS {
        let template = || {
            let exclusive = Canonicalization::Exclusive.uri();
            let list = format!(r#"<InclusiveNamespaces xmlns="{exclusive}" PrefixList="{prefixes}"/>"#);
            let list = if prefixes.is_empty() { "" } else { &list };
            all(["ds:CanonicalizationMethod", "ds:Transform"].map(|name| {
                let chosen = format!(r#"<{name} Algorithm="{}">{list}</{name}>"#, method.uri());
                replace(&format!(r#"<{name} Algorithm="{exclusive}"/>"#), &chosen)
            }))
        };
        let (xml, pending) = unsigned(&world);
        let xml = signed(signed(xml, "Assertion", &IDP_KEY, template()), "Response", &IDP_KEY, template());
        assert_is_the_user(world.finish(&xml, pending), &format!("{method:?} {prefixes}"));
    }
}

#[test]
#[ignore = "needs xmlsec1"]
fn we_verify_the_other_forms_of_a_signature() {
    let world = World::new();
    let last_transform = format!(r#"<ds:Transform Algorithm="{}"/>"#, Canonicalization::Exclusive.uri());
    for (name, element, template) in [
        ("an empty URI", "Response", set("ds:Reference", "URI", "")),
        ("no canonicalisation transform", "Assertion", replace(&last_transform, "")),
        ("only a KeyValue", "Assertion", swap("ds:X509Data", "<ds:KeyValue/>")),
        ("no KeyInfo", "Assertion", edit::remove("ds:KeyInfo")),
        ("indented", "Assertion", replace("><", ">\n  <")),
        ("no prefix", "Assertion", all([replace("xmlns:ds", "xmlns"), replace("ds:", "")])),
    ] {
        let (xml, pending) = unsigned(&world);
        assert_is_the_user(world.finish(&signed(xml, element, &IDP_KEY, template), pending), name);
    }
}

#[test]
#[ignore = "needs xmlsec1"]
fn we_decrypt_xmlsec1_in_every_cipher_and_key_transport() {
    for (cipher, transport) in CIPHERS.into_iter().flat_map(|cipher| [(cipher, OAEP), (cipher, KeyTransport::Rsa1_5)]) {
        let login = |world: World| {
            let (xml, pending) = world.response(awkward);
            world.finish(&encrypted(xml, ENCRYPTABLE[0], cipher, transport, ""), pending)
        };
        let needs = [
            (cipher.0 == Cipher::TripleDesCbc, Legacy::TripleDes),
            (transport == KeyTransport::Rsa1_5, Legacy::Rsa1_5),
        ];
        passes_with_only(World::new(), needs, login, &format!("{cipher:?} {transport:?}"));
    }
}

#[test]
#[ignore = "needs xmlsec1"]
fn we_decrypt_each_element_with_the_key_inside_or_beside() {
    let world = World::new();
    for element in ENCRYPTABLE {
        for (cipher, beside, label) in
            [(CIPHERS[0], false, ""), (CIPHERS[5], true, "<xenc:OAEPparams>bGFiZWw=</xenc:OAEPparams>")]
        {
            let (xml, pending) = unsigned(&world);
            let xml = encrypted(xml, element, cipher, OAEP, label);
            let xml = signed(if beside { key_beside(xml) } else { xml }, "Response", &IDP_KEY, edit::nothing());
            assert_is_the_user(world.finish(&xml, pending), &format!("{element:?} {cipher:?}"));
        }
    }
}

#[test]
#[ignore = "needs xmlsec1"]
fn xmlsec1_decrypts_us_in_every_cipher_and_key_transport() {
    for (cipher, _) in CIPHERS {
        for transport in [OAEP, KeyTransport::Rsa1_5] {
            let (xml, _) =
                World::new().response(|r| awkward(r).encrypt_assertion(&SP_KEY.1).encryption(cipher, transport));
            assert!(xml.contains(cipher.uri()) && xml.contains(transport.uri()) && !xml.contains(USER));
            let plain = xmlsec1::decrypt(&xml, &SP_KEY.0).unwrap();
            assert_eq!(xmlsec1::verify(&plain, "Assertion", &IDP_KEY.1), Ok(()), "{cipher:?} {transport:?}");
        }
    }
}

#[test]
#[ignore = "needs xmlsec1 and xmllint"]
fn xmlsec1_decrypts_each_element_with_the_key_inside_or_beside() {
    let encrypt = [TestResponse::encrypt_assertion, TestResponse::encrypt_name_id, TestResponse::encrypt_attributes];
    for (encrypt, secret) in encrypt.into_iter().zip([USER, USER, "secret value"]) {
        for place in [|r| r, TestResponse::key_beside_data] {
            let (xml, _) = World::new().response(|r| place(encrypt(r.attribute("a", ["secret value"]), &SP_KEY.1)));
            xmllint::assert_valid(&xml);
            assert!(!xml.contains(secret) && xmlsec1::decrypt(&xml, &SP_KEY.0).unwrap().contains(secret));
        }
    }
}

const RSA: [SignatureAlgorithm; 5] = {
    use SignatureAlgorithm::*;
    [RsaSha1, RsaSha224, RsaSha256, RsaSha384, RsaSha512]
};

/// All that we sign with: RSA with each hash and each digest, and each curve with each hash that the build has.
/// This xmlsec1 has no RSA-PSS, which `keys/pss.rs` holds against openssl.
fn algorithms() -> Vec<(KeyPair, SignatureAlgorithm, DigestAlgorithm)> {
    use DigestAlgorithm::*;
    let with_each_digest =
        |algorithm| [Sha1, Sha224, Sha256, Sha384, Sha512].map(|digest| (IDP_KEY.clone(), algorithm, digest));
    let mut curves = vec![
        (curve(KeyKind::P256), SignatureAlgorithm::EcdsaSha256, Sha256),
        (curve(KeyKind::P384), SignatureAlgorithm::EcdsaSha384, Sha384),
    ];
    if cfg!(feature = "full-ecdsa") {
        use SignatureAlgorithm::{EcdsaSha224, EcdsaSha256, EcdsaSha384, EcdsaSha512};
        let each = |key: KeyPair| {
            [EcdsaSha224, EcdsaSha256, EcdsaSha384, EcdsaSha512].map(|it| (key.clone(), it, it.digest()))
        };
        curves = [KeyKind::P256, KeyKind::P384, KeyKind::P521].into_iter().map(curve).flat_map(each).collect();
    }
    RSA.into_iter().flat_map(with_each_digest).chain(curves).collect()
}

fn curve(kind: KeyKind) -> KeyPair {
    key_pair(kind, "curve").unwrap()
}

/// Adds what the canonicalisations treat differently, and what each must escape, sort or drop.
fn awkward(response: TestResponse) -> TestResponse {
    let statement = "{}<saml:AttributeStatement><!-- comment -->\n\
        <saml:Attribute xmlns:z='urn:a' xmlns:a='urn:z' a:b='&#9;&#10;&#13;&quot;&lt;>' z:c='\r\n\t\r \n' Name='note'>\
        <saml:AttributeValue xmlns:xs='http://www.w3.org/2001/XMLSchema'>Zoë &amp; <!-- comment --><![CDATA[<𝄞>]]>&#13;\
        </saml:AttributeValue><saml:AttributeValue><e xml:lang='en'><e xmlns=''/><![CDATA[\r\n]]>\r</e></saml:AttributeValue>\
        </saml:Attribute></saml:AttributeStatement>";
    let outside = [("xmlns:unused", "urn:example:unused"), ("xmlns", "urn:example:default")];
    let inside = swap("saml:AuthnStatement", statement);
    let response = response.edit(all(outside.map(|(name, value)| set("samlp:Response", name, value))));
    response.edit(move |xml| if xml.contains("EncryptedAssertion") { xml } else { inside(xml) })
}

#[track_caller]
fn assert_is_the_user(outcome: Result<Authenticated, Refusal>, case: &str) {
    let user = outcome.unwrap_or_else(|refusal| panic!("{case}: {refusal}"));
    assert_eq!((user.name_id().unwrap().value(), user.first_value("note")), (USER, Some("Zoë & <𝄞>\r")), "{case}");
}

/// `login` passes when the IdP is allowed what it `needs`, and not when it is allowed all but one of those.
#[track_caller]
fn passes_with_only(
    world: World,
    needs: [(bool, Legacy); 2],
    login: impl Fn(World) -> Result<Authenticated, Refusal>,
    case: &str,
) {
    let allowing = |entries: Vec<Legacy>| {
        world.clone().trust(|idp| entries.into_iter().fold(idp, |idp, entry| idp.allow_legacy(entry)))
    };
    let needs: Vec<_> = needs.into_iter().filter_map(|(needed, entry)| needed.then_some(entry)).collect();
    for needed in &needs {
        let others = Legacy::ALL.iter().copied().filter(|entry| entry != needed).collect();
        assert!(refused(login(allowing(others)), Code::LegacyNotAllowed).hint().contains(needed.as_str()), "{case}");
    }
    assert_is_the_user(login(allowing(needs)), case);
}

fn unsigned(world: &World) -> (String, PendingLogin) {
    world.response(|r| awkward(r).mistake(Mistake::Unsigned))
}

/// Has xmlsec1 sign `element`, by the usual template after `change`.
fn signed(mut xml: String, element: &str, key: &KeyPair, change: edit::Edit) -> String {
    let start = find(&xml, if element == "Response" { "samlp:Response" } else { "saml:Assertion" }).start;
    let id = xml[start..].split(" ID=\"").nth(1).unwrap().split('"').next().unwrap();
    let family = if matches!(key.1.key_kind(), KeyKind::Rsa { .. }) { "rsa" } else { "ecdsa" };
    let exclusive = Canonicalization::Exclusive.uri();
    let template = change(format!(
        "<ds:Signature xmlns:ds=\"{DSIG}\"><ds:SignedInfo><!-- comment -->\
         <ds:CanonicalizationMethod Algorithm=\"{exclusive}\"/><ds:SignatureMethod Algorithm=\"{MORE}{family}-sha256\"/>\
         <ds:Reference URI=\"#{id}\"><ds:Transforms><ds:Transform Algorithm=\"{DSIG}enveloped-signature\"/>\
         <ds:Transform Algorithm=\"{exclusive}\"/></ds:Transforms>\
         <ds:DigestMethod Algorithm=\"{XENC}sha256\"/><ds:DigestValue/></ds:Reference></ds:SignedInfo>\
         <ds:SignatureValue/><ds:KeyInfo><ds:X509Data/></ds:KeyInfo></ds:Signature>"
    ));
    xml.insert_str(start + find(&xml[start..], "saml:Issuer").end, &template);
    xmlsec1::sign(&xml, element, key).unwrap()
}

/// Has xmlsec1 encrypt an element for the SP. `parameters` go into the key's EncryptionMethod.
fn encrypted(
    xml: String,
    (element, holder): (&str, &str),
    (cipher, session_key): (Cipher, &str),
    transport: KeyTransport,
    parameters: &str,
) -> String {
    let namespace = "urn:oasis:names:tc:SAML:2.0:assertion";
    let holder = format!(r#"<saml:{holder} xmlns:saml="{namespace}">{{}}</saml:{holder}>"#);
    let (cipher, transport, data) =
        (cipher.uri(), transport.uri(), "<xenc:CipherData><xenc:CipherValue/></xenc:CipherData>");
    let template = format!(
        r#"<xenc:EncryptedData xmlns:xenc="{XENC}" Type="{XENC}Element"><xenc:EncryptionMethod Algorithm="{cipher}"/>
        <ds:KeyInfo xmlns:ds="{DSIG}"><xenc:EncryptedKey>
        <xenc:EncryptionMethod Algorithm="{transport}">{parameters}</xenc:EncryptionMethod>{data}
        </xenc:EncryptedKey></ds:KeyInfo>{data}</xenc:EncryptedData>"#
    );
    let xml = swap(&format!("saml:{element}"), &holder)(xml);
    xmlsec1::encrypt(&xml, element, &template, session_key, &SP_KEY.1).unwrap()
}

fn key_beside(xml: String) -> String {
    let key = xml[find(&xml, "xenc:EncryptedKey")].to_owned();
    let key = all([set("xenc:EncryptedKey", "Id", "key"), set("xenc:EncryptedKey", "xmlns:xenc", XENC)])(key);
    let pointer = format!(r##"<ds:RetrievalMethod URI="#key" Type="{XENC}EncryptedKey"/>"##);
    all([swap("xenc:EncryptedKey", &pointer), swap("xenc:EncryptedData", &format!("{{}}{key}"))])(xml)
}
