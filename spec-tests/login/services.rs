//! Several services in the SP's metadata, and the application's own extensions there and in requests.

use samlproof::metadata::{AttributeService, EntityAttribute, RequestedAttribute, UiInfo};
use samlproof::settings::SettingsBuilder;
use samlproof::{AcsBinding, Code, Xml};

use crate::support::{ACS, SP_KEY, World, refused, xmllint, xmlsec1};

const OTHER_ACS: &str = "https://sp.example.com/other";
const SP_TYPE: &str = r#"<eidas:SPType xmlns:eidas="http://eidas.europa.eu/saml-extensions">public</eidas:SPType>"#;
const ATTRIBUTES: &str = r#"<e:RequestedAttributes xmlns:e="http://eidas.europa.eu/saml-extensions"><e:RequestedAttribute Name="urn:a" isRequired="true"/></e:RequestedAttributes>"#;

fn service(name: &str) -> AttributeService {
    AttributeService::new(name).attribute(RequestedAttribute::new("mail"))
}

fn with_everything() -> World {
    let shown = UiInfo::new("en").display_name("R&D <wiki>").keyword("two words").keyword("one");
    World::new().settings(|settings| {
        settings
            .other_acs(2, AcsBinding::Post, OTHER_ACS)
            .attribute_service(service("Reading"))
            .other_attribute_service(service("Writing").index(7))
            .ui_info(shown.logo("https://sp.example.com/logo.png", 80, 60))
            .ui_info(UiInfo::new("de").privacy_statement_url("https://sp.example.com/#privacy"))
            .entity_attribute(EntityAttribute::new("urn:category").value("a").value("b"))
            .entity_extension(SP_TYPE)
            .role_extension("<Own xmlns='urn:own'><![CDATA[</md:Extensions>]]></Own>")
            .request_extension(ATTRIBUTES)
            .discovery_response_url("https://sp.example.com/login")
            .sign_metadata()
    })
}

fn problem(change: impl FnOnce(SettingsBuilder) -> SettingsBuilder) -> String {
    change(World::new().sp.settings().to_builder()).build().unwrap_err().problems()[0].key().into()
}

#[test]
fn the_metadata_has_each_in_its_place() {
    let metadata = with_everything().sp.metadata().unwrap();
    let (of_entity, of_role) = metadata.split_once("<md:SPSSODescriptor").unwrap();
    assert!(of_entity.contains(SP_TYPE) && of_entity.contains(">b</saml:AttributeValue></saml:Attribute></mdattr:"));
    for text in [
        r#"<mdui:DisplayName xml:lang="en">R&amp;D &lt;wiki&gt;</mdui:DisplayName>"#,
        ">two+words one</mdui:Keywords>",
        r#"<mdui:Logo height="60" width="80" xml:lang="en">https://sp.example.com/logo.png<"#,
        r#"<mdui:PrivacyStatementURL xml:lang="de">https://sp.example.com/#privacy<"#,
        r#"<Own xmlns="urn:own">&lt;/md:Extensions&gt;</Own>"#,
        "<idpdisc:DiscoveryResponse ",
        &format!(r#"Location="{ACS}" index="1" isDefault="true"/>"#),
        &format!(r#"Location="{OTHER_ACS}" index="2"/>"#),
        r#"<md:AttributeConsumingService index="1" isDefault="true">"#,
        r#"<md:AttributeConsumingService index="7">"#,
    ] {
        assert!(of_role.contains(text), "no {text} in {of_role}");
    }
    assert_eq!(of_role.matches("<mdui:UIInfo").count(), 1);
}

#[test]
fn a_login_chooses_its_services() {
    let world = with_everything();
    let (request, _) = world.sp.login().acs(2).attribute_service(7).start().unwrap();
    assert!(request.xml().contains(&format!("ServiceURL=\"{OTHER_ACS}\" AttributeConsumingServiceIndex=\"7\"")));
    world.login_asking(|login| login.acs(2), |response| response).unwrap();
    let elsewhere = |xml: String| xml.replace("/other", "/third");
    refused(world.login_asking(|login| login.acs(2), |response| response.edit(elsewhere)), Code::DestinationMismatch);
    assert!(world.sp.login().acs(3).start().is_err() && world.sp.login().attribute_service(3).start().is_err());
}

#[test]
fn an_index_takes_the_place_of_the_url_and_the_binding() {
    let world = with_everything().settings(SettingsBuilder::send_acs_index);
    let (request, _) = world.sp.login().acs(2).start().unwrap();
    let xml = request.xml();
    assert!(
        xml.contains("AssertionConsumerServiceIndex=\"2\"")
            && !xml.contains("ServiceURL")
            && !xml.contains("ProtocolB")
    );
}

#[test]
fn each_request_has_the_extensions_of_the_settings_and_then_its_own() {
    let (request, _) = with_everything().sp.login().extension(Xml::parse(SP_TYPE).unwrap()).start().unwrap();
    assert!(request.xml().contains(&format!("<samlp:Extensions>{ATTRIBUTES}{SP_TYPE}</samlp:Extensions>")));
}

#[test]
fn xml_that_is_not_one_element_of_its_own_does_not_load() {
    for xml in [
        "",
        "text",
        "<a/>",
        "<x:a/>",
        "<x:a xmlns:x='urn:x'>",
        "<x:a xmlns:x='urn:x'/><x:a xmlns:x='urn:x'/>",
        "<x:a xmlns:x='urn:x'/></md:Extensions><md:KeyDescriptor/><md:Extensions>",
        "<!DOCTYPE a [<!ENTITY e 'e'>]><a xmlns='urn:x'>&e;</a>",
    ] {
        assert_eq!(problem(|settings| settings.entity_extension(xml)), "sp.extensions.entity[0]", "{xml}");
        assert_eq!(problem(|settings| settings.role_extension(xml)), "sp.extensions.role[0]");
        assert_eq!(problem(|settings| settings.request_extension(xml)), "sp.extensions.authnRequest[0]");
    }
    let of_metadata = "<KeyDescriptor xmlns='urn:oasis:names:tc:SAML:2.0:metadata'/>";
    assert_eq!(problem(|settings| settings.role_extension(of_metadata)), "sp.extensions.role[0]");
}

#[test]
fn services_that_cannot_be_told_apart_do_not_load() {
    let twice = |settings: SettingsBuilder| settings.other_acs(1, AcsBinding::Post, OTHER_ACS);
    assert_eq!(problem(twice), "sp.otherAssertionConsumerServices[0].index");
    for other in [service("B"), service("B").index(1)] {
        let both = |settings: SettingsBuilder| settings.attribute_service(service("A")).other_attribute_service(other);
        assert_eq!(problem(both), "sp.otherAttributeConsumingServices[0].index");
    }
    assert_eq!(problem(|settings| settings.ui_info(UiInfo::new("en")).ui_info(UiInfo::new("EN"))), "sp.uiInfo.EN");
    let script = UiInfo::new("en").information_url("javascript:alert(1)");
    assert_eq!(problem(|settings| settings.ui_info(script)), "sp.uiInfo.en.informationUrl");
}

#[test]
#[ignore = "needs xmllint and xmlsec1"]
fn others_find_it_valid_and_signed() {
    let sp = with_everything().sp;
    xmllint::assert_valid(&sp.metadata().unwrap());
    xmlsec1::verify(&sp.metadata().unwrap(), "EntityDescriptor", &SP_KEY.1).unwrap();
    xmllint::assert_valid(sp.login().acs(2).start().unwrap().0.xml());
}
