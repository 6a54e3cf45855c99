//! Metadata that breaks the schema, as vendors publish it.

use std::time::{Duration, SystemTime};

use samlproof::metadata::{MetadataReader, validate};
use samlproof::settings::IdpBuilder;
use samlproof::{Binding, Code};
use serde_json::json;

use super::{IDP, MD, REDIRECT, SSO, bare, entity, read, settings, signing, x509};
use crate::support::edit::{Edit, all, remove, replace, set, swap, unset};
use crate::support::{IDP_KEY, OTHER_KEY, World, now, refused};

const ENTITY: &str = "md:EntityDescriptor";
const ROLE: &str = "md:IDPSSODescriptor";
const ENDPOINT: &str = "md:SingleSignOnService";
const PROTOCOLS: &str = "protocolSupportEnumeration";

fn sound() -> String {
    entity(&signing(&IDP_KEY.1))
}

#[test]
fn what_an_sp_does_not_need_is_passed_over_with_a_warning() {
    assert_eq!(read(sound()).unwrap().warnings(), [""; 0]);
    let stranger = signing(&OTHER_KEY.1) + &format!(r#"<{ENDPOINT} Binding="urn:b" Location="https://evil.example"/>"#);
    let before = |attributes: &str| swap(ENDPOINT, &format!(r#"<{ENDPOINT} Binding="{REDIRECT}" {attributes}/>{{}}"#));
    let second_role = format!(r#"{{}}<{ROLE} {PROTOCOLS}="urn:oasis:names:tc:SAML:2.0:protocol">{stranger}</{ROLE}>"#);
    let other = x509(&[bare(&OTHER_KEY.1)]);
    let cases: Vec<(Edit, &str)> = vec![
        (set(ENDPOINT, "index", "0"), "attribute index"),
        (set(ENDPOINT, "isDefault", "true"), "attribute isDefault"),
        (set(ENDPOINT, "Binding", &REDIRECT.replace("Redirect", "REDIRECT")), "is read as"),
        (before(""), "without a Binding or a Location"),
        (before(r#"Location="""#), "without a Binding or a Location"),
        (before(r#"Location="N/A""#), "no http or https URL"),
        (set(ENTITY, "validUntil", ""), "validUntil"),
        (set(ROLE, "validUntil", "0001-01-01T00:00:00Z"), "validUntil"),
        (set(ENTITY, "cacheDuration", "3600"), "cacheDuration"),
        (set(ENTITY, "Name", "idp"), "attribute Name"),
        (set(ROLE, "WantAuthnRequestsSigned", ""), "read as false"),
        (set(ROLE, "WantAssertionsSigned", "true"), "WantAssertionsSigned"),
        (unset(ROLE, PROTOCOLS), PROTOCOLS),
        (set(ROLE, PROTOCOLS, ""), PROTOCOLS),
        (set(ROLE, PROTOCOLS, MD), PROTOCOLS),
        (swap(ROLE, "{}<md:Organization/><md:Organization/>"), "more than one md:Organization"),
        (swap(ROLE, "<md:Extensions/><md:Extensions/>{}"), "more than one md:Extensions"),
        (swap(ROLE, &second_role), "only one"),
        (swap(ROLE, &format!(r#"<{ROLE} {PROTOCOLS}="urn:oasis:names:tc:SAML:2.0:protocol"/>{{}}"#)), "only one"),
        (swap("ds:KeyInfo", &format!("{{}}<ds:KeyInfo>{other}</ds:KeyInfo>")), "more than one ds:KeyInfo"),
        (swap("ds:X509Data", &(other.replace("ds:", "") + "{}")), "the namespace of XML Signature"),
        (all([replace("<ds:X509Data>", ""), replace("</ds:X509Data>", "")]), "lacks its X509Data"),
        (swap(ROLE, &format!("{stranger}{{}}")), "md:KeyDescriptor is not what"),
        (swap(ENDPOINT, &format!("{{}}<md:Unknown>{stranger}</md:Unknown>")), "md:Unknown"),
        (swap(ENDPOINT, &format!(r#"<a xmlns:md="urn:other">{stranger}</a>{{}}"#)), "a is not what"),
        (swap(ENDPOINT, "{};"), "the text in"),
        (swap("ds:KeyInfo", &format!("{{}}{stranger}")), "is not what the schema has in md:KeyDescriptor"),
    ];
    for (edit, warning) in cases {
        let xml = edit(sound());
        let idp = read(&xml).unwrap_or_else(|refusal| panic!("{refusal}: {xml}"));
        let endpoints: Vec<_> = idp.sso().iter().map(|service| (service.binding(), service.location())).collect();
        assert_eq!(
            (idp.signing_certificates(), &endpoints[..]),
            (std::slice::from_ref(&IDP_KEY.1), &[(REDIRECT, SSO)][..])
        );
        assert!(idp.warnings().iter().any(|own| own.contains(warning)), "no {warning} in {:?}", idp.warnings());
    }
}

#[test]
fn validation_stays_strict() {
    validate(sound()).unwrap();
    refused(validate(set(ENDPOINT, "index", "0")(sound())), Code::SchemaInvalid);
}

#[test]
fn an_idp_that_only_starts_logins_itself_needs_no_endpoint() {
    for edit in [remove(ENDPOINT), set(ENDPOINT, "Location", "javascript:alert(1)")] {
        let idp = IdpBuilder::from_metadata(&read(edit(sound())).unwrap(), Binding::Redirect).build().unwrap();
        assert_eq!((idp.entity_id(), idp.sso_url()), (IDP, None));
    }
}

#[test]
fn a_role_of_another_protocol_is_no_idp() {
    let by_binding =
        unset(ROLE, PROTOCOLS)(replace(REDIRECT, "urn:mace:shibboleth:1.0:profiles:AuthnRequest")(sound()));
    for xml in [set(ROLE, PROTOCOLS, "urn:oasis:names:tc:SAML:1.1:protocol")(sound()), by_binding] {
        assert!(refused(read(xml), Code::MetadataIdpMissing).hint().contains("Turn SAML 2.0 on"));
    }
}

#[test]
fn an_end_is_read_in_loose_forms_and_never_guessed() {
    let end = |text| read(set(ENTITY, "validUntil", text)(sound())).map(|idp| idp.valid_until());
    for text in
        ["2030-01-02", "2030-01-02Z", "2030-01-02 00:00:00 UTC", "2030-01-02T01:00+0100", "2030-01-01t22:00:00.0-02"]
    {
        assert_eq!(end(text).unwrap(), Some(now() + Duration::from_secs(86_400)), "{text}");
    }
    refused(end("2029-12-31"), Code::MetadataExpired);
    for text in ["soon", "01/02/2030", "2030-01-02 noon", "1893542400"] {
        refused(end(text), Code::SchemaInvalid);
    }
}

#[test]
fn the_clock_skew_applies_to_the_end() {
    let xml = set(ENTITY, "validUntil", "2029-12-31T23:59:00Z")(sound());
    let with_skew = |seconds| MetadataReader::new().now(now()).clock_skew(Duration::from_secs(seconds));
    with_skew(61).read(&xml).unwrap();
    with_skew(61).read_all(&xml).unwrap();
    refused(with_skew(60).read(&xml), Code::MetadataExpired);

    let ended =
        |seconds| World::new().idp.sign_aggregate(&sound(), Some(SystemTime::now() - Duration::from_secs(seconds)));
    let loads = |seconds| settings(json!({ "metadataFile": "idp.xml" }), &ended(seconds).unwrap()).is_ok();
    assert_eq!([1, 181].map(loads), [true, false]);
}

#[test]
fn artifact_endpoints_keep_their_indexes() {
    let service = |rest: &str| format!(r#"<md:ArtifactResolutionService Binding="urn:b" Location="{SSO}" {rest}/>"#);
    let idp = read(entity(&[r#"index="0""#, r#"index="2" isDefault="1""#, ""].map(service).concat())).unwrap();
    let found: Vec<_> = idp.artifact_resolution().iter().map(|one| (one.index(), one.is_default())).collect();
    assert_eq!(found, [(Some(0), None), (Some(2), Some(true)), (None, None)]);
}

#[test]
fn warnings_are_bounded() {
    let unknown: String = (0..1000).map(|number| format!("<a{number}/>")).collect();
    assert_eq!(read(entity(&unknown)).unwrap().warnings().len(), 17);
}

#[test]
fn what_is_no_metadata_gets_advice_that_fits_it() {
    let without_namespaces = unset(ENTITY, "xmlns:md")(unset(ENTITY, "xmlns:ds")(sound()));
    for (input, advice) in [
        (String::new(), "nothing in it"),
        (without_namespaces.replace("md:", "").replace("ds:", ""), "namespace declarations"),
        (without_namespaces, "namespace declarations"),
        (format!("This XML file does not appear to have any style information.\n{}", sound()), "ahead of the XML"),
        (sound().replace('<', "&lt;"), "Decode it"),
        (format!("<answer>{}</answer>", sound()), "inside another document"),
        ("<!DOCTYPE html><html><br></html>".into(), "login page"),
        (r#"{"issuer": "https://idp.example.com"}"#.into(), "JSON"),
        (IDP_KEY.1.to_pem(), "a certificate"),
        (World::new().response(|response| response).0, "a SAML message"),
        (World::new().sp.metadata().unwrap(), "not the SP's"),
        (sound().replace("/sso", "/sso?a=1&b=2"), "&amp;"),
        (sound()[..500].into(), "again"),
        (World::new().idp.sign_aggregate(&sound().repeat(2), None).unwrap(), "more than once"),
        (unset(ENTITY, "entityID")(sound()), "an entity ID"),
    ] {
        let refusal = read(&input).unwrap_err();
        assert!(refusal.hint().contains(advice), "{refusal}: {}", refusal.hint());
        assert!(advice == "login page" || !refusal.hint().contains("login page"));
    }
}
