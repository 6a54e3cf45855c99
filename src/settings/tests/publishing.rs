use std::time::Duration;

use super::*;
use crate::base::limits::Limits;
use crate::crypto::tests::{P256, RSA_1024};
use crate::crypto::{Certificate, Cipher};
use crate::dsig::{self, Trust};
use crate::metadata::{self, AttributeService, Contact, ContactKind, Organization, RequestedAttribute};
use crate::schema::{Timestamp, md};
use crate::xml::{Document, Kind, Reader, Strictness};

fn published(builder: SettingsBuilder) -> (md::EntityDescriptor, Document) {
    let xml = builder.build().unwrap().metadata_at(Timestamp::default(), "_1").unwrap();
    metadata::validate(&xml).unwrap();
    let document = Document::parse(xml, Kind::Metadata, &Limits::default()).unwrap();
    (Reader::new(Strictness::Exact).read(md::ENTITY_DESCRIPTOR, document.root()).unwrap(), document)
}

#[test]
fn metadata_expires_only_if_asked() {
    let (entity, _) = published(sp());
    assert_eq!((entity.valid_until, entity.cache_duration, entity.id), (None, Some(Duration::from_secs(86_400)), None));
    let (entity, _) = published(sp().metadata_valid_for(Duration::from_secs(60)));
    assert_eq!(entity.valid_until.unwrap().to_string(), "1970-01-01T00:01:00Z");
}

#[test]
fn names_come_back_unchanged() {
    const NAME: &str = "Zoë & \"Sons\" <Ltd>";
    let (entity, _) = published(
        sp().slo_url("https://sp.example/?slo&a=b")
            .organization(Organization::new("en", NAME, "https://sp.example"))
            .contact(Contact::new(ContactKind::Support).given_name(NAME))
            .attribute_service(AttributeService::new(NAME).attribute(RequestedAttribute::new(NAME).value(NAME))),
    );
    let role = &entity.spsso_descriptor[0];
    assert_eq!(role.attribute_consuming_service[0].requested_attribute[0].name, NAME);
    assert_eq!(role.single_logout_service[1].location, "https://sp.example/?slo&a=b");
    assert_eq!(entity.contact_person[0].given_name.as_deref(), Some(NAME));
    assert_eq!(entity.organization.unwrap().organization_display_name[0].value, NAME);
}

#[test]
fn only_certificates_whose_keys_are_here_are_offered_for_encryption() {
    let uses = |builder| {
        let keys = published(builder).0.spsso_descriptor.remove(0).key_descriptor;
        let (encryption, signing): (Vec<_>, Vec<_>) =
            keys.iter().partition(|key| key.use_ == Some(md::KeyTypes::Encryption));
        assert!(encryption.iter().all(|key| key.encryption_method[0].algorithm == Cipher::Aes256Gcm.uri()));
        (signing.len(), encryption.len())
    };
    let rolling = || sp_with(&P256).next_certificate(RSA_2048.certificate.clone());
    assert_eq!(uses(sp_with(&RSA_2048)), (1, 1));
    assert_eq!(uses(sp_with(&RSA_1024)), (0, 0));
    assert_eq!(uses(rolling()), (2, 0));
    assert_eq!(uses(rolling().next_key(RSA_2048.key.clone())), (2, 1));
    assert_eq!(uses(rolling().decryptor(RSA_2048.key.clone())), (2, 1));
}

#[test]
fn metadata_is_signed_by_the_chosen_key() {
    let is_signed = |builder, certificate: &Certificate| {
        let trust = Trust { certificates: std::slice::from_ref(certificate), fingerprints: &[], legacy: &[] };
        dsig::verify(published(builder).1.root(), trust, &Limits::default()).unwrap().is_some()
    };
    assert!(!is_signed(sp_with(&RSA_2048), &RSA_2048.certificate));
    assert!(is_signed(sp_with(&RSA_2048).sign_metadata(), &RSA_2048.certificate));
    assert!(is_signed(
        sp_with(&RSA_2048).sign_metadata_with(P256.key.clone(), P256.certificate.clone()),
        &P256.certificate
    ));
}
