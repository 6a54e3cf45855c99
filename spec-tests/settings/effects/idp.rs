//! The `idp` section.

use samlproof::crypto::{Cipher, DigestAlgorithm, KeyTransport, SignatureAlgorithm};
use samlproof::test_idp::TestLogout;
use samlproof::{Binding, NameId, Settings, tools};
use serde_json::{Value, json};

use super::case::{Case, case};
use super::probes::*;
use crate::settings::bare;
use crate::support::{ACS, IDP_KEY, OTHER_KEY, SP, SP_KEY, USER, WEAK_KEY, World};

pub fn endpoints() -> Vec<Case> {
    const URL: &str = "https://other.example.com/?a=1";
    let (there, by_post) = (format!(" to {URL}&SAML"), format!("{} to ", Binding::Post.uri()));
    let world = World::new();
    let metadata = world.idp.metadata().unwrap();
    let signed = tools::sign(&metadata, world.sp.settings()).unwrap();
    let identity = probe(|world| world.login(|response| response).unwrap().idp().into());
    vec![
        case("idp.metadataFile", "idp.xml", unsolicited(|response| response), ACCEPTED)
            .beside("idp", json!({ "allowUnsolicited": true }))
            .file("idp.xml", metadata),
        case("idp.metadataSignedBy", bare(&OTHER_KEY.1), nothing(), "signer-unknown")
            .beside("idp", json!({ "metadataFile": "idp.xml" }))
            .file("idp.xml", signed),
        case("idp.entityId", "urn:other", login(), "issuer-mismatch"),
        case("idp.key", "tenant-7", identity, "tenant-7"),
        case("idp.singleSignOnService.url", URL, login_request(), &there),
        case("idp.singleSignOnService.binding", Binding::Post.uri(), login_request(), &by_post),
        case("idp.singleLogoutService.url", URL, logout_request(), &there),
        case("idp.singleLogoutService.binding", Binding::Post.uri(), logout_request(), &by_post),
        case("idp.singleLogoutService.responseUrl", URL, logout_answer(), &there),
        case("idp.wantAuthnRequestsSigned", true, signature_of(login_request()), "<signed>"),
    ]
}

pub fn keys() -> Vec<Case> {
    let other_can_read = probe(|world| {
        let (request, _) = world.sp.logout_name_id(NameId::new(USER)).start().unwrap();
        let other = Settings::builder(SP, ACS).key(OTHER_KEY.0.clone()).build().unwrap();
        verdict(tools::decrypt(request.xml(), &other))
    });
    let pinned = |name: &str, digest| {
        case("idp.certFingerprintAlgorithm", name, login(), ACCEPTED)
            .beside("idp.x509cert", Value::Null)
            .beside("idp.certFingerprint", IDP_KEY.1.fingerprint(digest))
    };
    vec![
        case("idp.x509cert", bare(&IDP_KEY.1), login(), ACCEPTED),
        case("idp.x509certMulti.signing", json!([bare(&SP_KEY.1), bare(&IDP_KEY.1)]), login(), ACCEPTED)
            .beside("idp.x509cert", bare(&OTHER_KEY.1)),
        case("idp.x509certMulti.signing", json!([bare(&OTHER_KEY.1)]), login(), "signer-unknown"),
        case("idp.x509certMulti.encryption", json!([bare(&OTHER_KEY.1)]), other_can_read, ACCEPTED)
            .beside("security.nameIdEncrypted", true),
        case("idp.certFingerprint", IDP_KEY.1.fingerprint(DigestAlgorithm::Sha1), login(), ACCEPTED)
            .beside("idp.x509cert", Value::Null)
            .beside("idp.allowLegacy", "sha1"),
        pinned("sha256", DigestAlgorithm::Sha256),
        pinned("sha384", DigestAlgorithm::Sha384),
        pinned("sha512", DigestAlgorithm::Sha512),
    ]
}

pub fn allowances() -> Vec<Case> {
    let legacy = |entry: &str, probe| case("idp.allowLegacy", json!([entry]), probe, ACCEPTED);
    let encrypted =
        |cipher, transport| login_with(move |r| r.encrypt_assertion(&SP_KEY.1).encryption(cipher, transport));
    let by_weak_key = probe(|world| login()(&World { idp: World::with_idp_key(&WEAK_KEY).idp, ..world.clone() }));
    let scoped = || login_with(|response| response.attribute("eduPersonPrincipalName", ["user@other.example"]));
    let scope = r#"<md:Extensions><Scope xmlns="urn:mace:shibboleth:metadata:1.0">example.com</Scope></md:Extensions>"#;
    let with_scope = World::new().idp.metadata().unwrap().replacen("<md:KeyD", &format!("{scope}<md:KeyD"), 1);
    vec![
        case("idp.scopes", json!(["example.com"]), scoped(), "scope-mismatch"),
        case("idp.scopePatterns", r"other\.[a-z]+", scoped(), ACCEPTED).beside("idp.scopes", "example.com"),
        case("idp.allowAnyScope", true, scoped(), ACCEPTED)
            .beside("idp.metadataFile", "idp.xml")
            .file("idp.xml", with_scope),
        case("idp.allowUnsolicited", true, unsolicited(|response| response), ACCEPTED),
        legacy("sha1", login_with(|response| response.algorithms(SignatureAlgorithm::RsaSha1, DigestAlgorithm::Sha1))),
        legacy("rsa1024", by_weak_key).beside("idp.x509cert", bare(&WEAK_KEY.1)),
        legacy("rsa1_5", encrypted(Cipher::Aes128Gcm, KeyTransport::Rsa1_5)),
        legacy("3des", encrypted(Cipher::TripleDesCbc, KeyTransport::RsaOaepMgf1p { digest: DigestAlgorithm::Sha1 })),
        legacy("unsigned-logout", probe(|world| verdict(demand(world, TestLogout::unsigned)))),
    ]
}
