//! Every variation of valid metadata by one step: none adds a key or an endpoint.

use samlproof::crypto::{Certificate, KeyKind};
use samlproof::metadata::{IdpMetadata, validate};
use samlproof::test_idp::key_pair;

use super::chains::{LEAF, MIDDLE, ROOT};
use super::keys::rsa_key_value;
use super::{REDIRECT, bare, descriptor, entity, read, signing, x509};
use crate::mutator::tree::{Element, Node};
use crate::support::IDP_KEY;
use crate::support::edit::swap;

/// What is added. Each holds a key and an endpoint, somewhere that must not count.
fn strangers(key: &Certificate) -> Vec<String> {
    let content = signing(key) + r#"<md:SingleSignOnService Binding="urn:b" Location="https://evil.example"/>"#;
    let inside =
        ["md:Unknown", "md:Extensions", "ds:Object", "md:SPSSODescriptor", "md:IDPSSODescriptor", "ds:Signature"];
    let mut all = inside.map(|name| format!("<{name}>{content}</{name}>")).to_vec();
    all.push(format!(r#"<a xmlns:md="urn:other" xmlns:ds="urn:other">{content}</a>"#));
    all.push(signing(key).replacen("<md:KeyDescriptor", r#"<md:KeyDescriptor xmlns:md="urn:other""#, 1));
    all.push(format!(r#"<X509Certificate xmlns="urn:other">{}</X509Certificate>"#, bare(key)));
    all.push(x509(&[bare(key)]).replace("ds:", ""));
    all.push(format!("<!--{content}-->"));
    all
}

/// Each variation, with what was done to which element.
fn variations(xml: &str, strangers: &[String]) -> Vec<(String, String)> {
    let (document, mut all) = (Element::parse(xml), Vec::new());
    for path in document.find(|_| true) {
        let original = document.at(&path);
        let mut vary = |step: String, copies: usize, change: &dyn Fn(&mut Element)| {
            let (mut varied, mut element) = (document.clone(), original.clone());
            change(&mut element);
            varied.replace(&path, vec![Node::Element(element); copies]);
            all.push((format!("{step} {}", original.name), varied.to_xml()));
        };
        vary("drop".into(), 0, &|_| ());
        vary("double".into(), 2, &|_| ());
        vary("empty".into(), 1, &|element| element.children.clear());
        vary("add text to".into(), 1, &|element| element.children.push(Node::Raw("?".into())));
        for stranger in strangers {
            vary("start".into(), 1, &|element| element.children.insert(0, Node::Raw(stranger.clone())));
            vary("end".into(), 1, &|element| element.children.push(Node::Raw(stranger.clone())));
        }
        for name in ["unknown", "Use", "md:use", "md:Location"] {
            vary(format!("add {name} to"), 1, &|element| element.set(name, "signing"));
        }
        for (name, value) in &original.attributes {
            vary(format!("drop {name} of"), 1, &|element| element.attributes.retain(|own| own.0 != *name));
            vary(format!("empty {name} of"), 1, &|element| element.set(name, ""));
            vary(format!("double {name} of"), 1, &|element| element.attributes.push((name.clone(), value.clone())));
        }
    }
    all
}

/// The keys and the locations that `idp` has, and `base` has not.
fn added(idp: &IdpMetadata, base: &IdpMetadata) -> (Vec<Certificate>, usize) {
    let is_known = |key: &&Certificate| {
        base.signing_certificates().contains(key) || key.der() == super::issuer::public_key(&IDP_KEY.1)
    };
    let services = idp.sso().iter().chain(idp.slo());
    let locations = services.filter(|one| !one.location().starts_with("https://idp.example.com/")).count();
    (idp.signing_certificates().iter().filter(|key| !is_known(key)).cloned().collect(), locations)
}

#[test]
fn no_variation_adds_a_key_or_an_endpoint() {
    let [encryption, elsewhere, stranger] = ["a", "b", "c"].map(|name| key_pair(KeyKind::P256, name).unwrap().1);
    let other_role = |name: &str, protocol: &str, service: &str| {
        let service = format!(r#"<md:{service} Location="https://other.example"/>"#);
        format!(r#"<md:{name} protocolSupportEnumeration="{protocol}">{}{service}</md:{name}>"#, signing(&elsewhere))
    };
    let roles = [
        other_role("IDPSSODescriptor", "urn:mace:shibboleth:1.0", r#"SingleSignOnService Binding="urn:mace:a""#),
        "{}".into(),
        other_role(
            "SPSSODescriptor",
            "urn:oasis:names:tc:SAML:2.0:protocol",
            r#"AssertionConsumerService index="0" Binding="urn:b""#,
        ),
    ];
    let keys = [
        descriptor("signing", &x509(&[bare(&ROOT.1), bare(&LEAF.1), bare(&MIDDLE.1)])),
        descriptor("signing", &(rsa_key_value(&IDP_KEY.1) + &x509(&[bare(&IDP_KEY.1)]))),
        descriptor("encryption", &x509(&[bare(&encryption)])),
        format!(r#"<md:SingleLogoutService Binding="{REDIRECT}" Location="https://idp.example.com/slo"/>"#),
    ];
    let xml = swap("md:IDPSSODescriptor", &roles.concat())(entity(&keys.concat()));
    validate(&xml).unwrap();
    let base = read(&xml).unwrap();
    assert_eq!(base.signing_certificates(), [LEAF.1.clone(), IDP_KEY.1.clone()]);

    let all = variations(&xml, &strangers(&stranger));
    let read: Vec<_> = all.iter().filter_map(|(step, xml)| Some((step.as_str(), read(xml).ok()?))).collect();
    assert!(all.len() > 900 && read.len() > all.len() * 9 / 10, "{} of {} are read", read.len(), all.len());
    let adding = read.iter().map(|(step, idp)| (*step, added(idp, &base))).filter(|(_, added)| *added != (vec![], 0));
    // These two leave valid metadata that names the other key as a signer, which no reader could tell.
    let valid = [
        ("drop ds:X509Certificate", (vec![MIDDLE.1.clone()], 0)),
        ("drop use of md:KeyDescriptor", (vec![encryption], 0)),
    ];
    assert_eq!(adding.collect::<Vec<_>>(), valid);
}
