//! `shibmd:Scope`: one university cannot speak for another's users.

use samlproof::metadata::MetadataReader;
use samlproof::tenants::Registry;
use samlproof::test_idp::TestIdp;
use samlproof::{Code, Idp, Settings};

use super::{described, idp, login_with, scope, signed, sp};
use crate::support::program::Folder;
use crate::support::{ACS, SP};

const EPPN: &str = "urn:oid:1.3.6.1.4.1.5923.1.1.1.6";

fn accepts(trusted: &Idp, idp: &TestIdp, name: &str, values: &[&str]) -> bool {
    let login = login_with(&sp().with_idp(trusted.clone()), idp, |response| response.attribute(name, values.to_vec()));
    login.map_err(|refusal| assert_eq!(refusal.code(), Code::ScopeMismatch, "{refusal}")).is_ok()
}

#[test]
fn scoped_attributes_stay_within_the_scopes_of_the_metadata() {
    let idp = idp("a");
    let trusted = Idp::from_metadata(described(&idp, &scope("a.example"), &scope("lab.example"))).unwrap();
    for name in [
        EPPN,
        "urn:oid:1.3.6.1.4.1.5923.1.1.1.9",
        "urn:oid:1.3.6.1.4.1.5923.1.1.1.13",
        "urn:oasis:names:tc:SAML:attribute:subject-id",
        "urn:oasis:names:tc:SAML:attribute:pairwise-id",
        "urn:mace:dir:attribute-def:eduPersonPrincipalName",
        "eduPersonScopedAffiliation",
    ] {
        assert!(accepts(&trusted, &idp, name, &["user@a.example", "user@LAB.example"]), "{name}");
        assert!(!accepts(&trusted, &idp, name, &["user@a.example", "user@b.example"]), "{name}");
    }
    for value in ["user", "a.example", "user@sub.a.example", "user@xa.example", "user@b.example@a.example"] {
        assert!(!accepts(&trusted, &idp, EPPN, &[value]), "{value}");
    }
    assert!(accepts(&trusted, &idp, "urn:oid:1.3.6.1.4.1.25178.1.2.9", &["a.example"]));
    assert!(!accepts(&trusted, &idp, "schacHomeOrganization", &["b.example"]));
    for unknown in
        ["mail", "urn:oasis:names:tc:xacml:1.0:subject:subject-id", "urn:example:eppn", "x:1.3.6.1.4.1.5923.1.1.1.6"]
    {
        assert!(accepts(&trusted, &idp, unknown, &["user@b.example"]), "{unknown}");
    }
}

#[test]
fn an_empty_scoped_value_fails_no_login_and_names_nobody() {
    let idp = idp("a");
    let sp = sp().with_idp(idp.settings().scopes(["a.example"]).build().unwrap());
    let user = login_with(&sp, &idp, |response| response.attribute(EPPN, ["", " "])).unwrap();
    assert_eq!(user.first_value(EPPN), None);
}

#[test]
fn a_friendly_name_fails_no_login_and_leads_to_no_foreign_value() {
    let idp = idp("a");
    let sp = sp().with_idp(idp.settings().scopes(["a.example"]).build().unwrap());
    let label = r#"<saml:AttributeStatement><saml:Attribute Name="x" FriendlyName="eduPersonPrincipalName"/>"#;
    let labelled = |value: &str| {
        login_with(&sp, &idp, |response| {
            response.attribute("x", [value]).edit(move |xml| xml.replace("<saml:AttributeStatement>", label))
        })
    };
    let user = labelled("user@a.example").unwrap();
    assert_eq!(user.attribute_by_friendly_name("eduPersonPrincipalName").unwrap().texts().count(), 1);
    let user = labelled("user@b.example").unwrap();
    assert_eq!(user.first_value("x"), Some("user@b.example"));
    assert!(user.attribute_by_friendly_name("eduPersonPrincipalName").is_none());
}

#[test]
fn without_a_usable_scope_a_federations_member_speaks_for_nobody() {
    let idp = idp("a");
    let alone = Idp::from_metadata(idp.metadata().unwrap()).unwrap();
    assert!(accepts(&alone, &idp, EPPN, &["user@b.example"]));

    let aggregate = MetadataReader::new().read_all(signed(&idp, &idp.metadata().unwrap())).unwrap();
    let member = Registry::from_aggregate(&aggregate, |idp, _| Some(idp)).get(idp.entity_id()).unwrap();
    assert!(!accepts(&member, &idp, EPPN, &["user@a.example"]));

    let pattern = described(&idp, "", &scope("*.example"));
    assert!(MetadataReader::new().read(&pattern).unwrap().warnings()[0].contains("not a plain domain"));
    assert!(!accepts(&Idp::from_metadata(pattern).unwrap(), &idp, EPPN, &["user@a.example"]));
}

#[test]
fn settings_replace_or_lift_the_scopes() {
    let folder = Folder::new();
    folder.file("idp.xml", described(&idp("a"), "", &scope("a.example")));
    let scopes = |keys: &str| {
        let sp = format!("[sp]\nentityId = '{SP}'\nassertionConsumerService.url = '{ACS}'");
        let settings =
            Settings::from_file(folder.file("s.toml", format!("{sp}\n[idp]\nmetadataFile = 'idp.xml'\n{keys}")));
        let scopes = settings.map(|settings| settings.idp().unwrap().scopes().map(|scopes| scopes.join(" ")));
        scopes.map_err(|error| error.problems()[0].key().to_owned())
    };
    assert_eq!(scopes(""), Ok(Some("a.example".into())));
    assert_eq!(scopes("scopes = ['b.example', 'c.example']"), Ok(Some("b.example c.example".into())));
    assert_eq!(scopes("scopePatterns = '.+[.]b[.]example'"), Ok(Some(String::new())));
    assert_eq!(scopes("allowAnyScope = true"), Ok(None));
    assert_eq!(scopes("scopes = '*.example'"), Err("idp.scopes".into()));
    assert_eq!(scopes("scopes = 'b.example'\nallowAnyScope = true"), Err("idp.allowAnyScope".into()));
}
