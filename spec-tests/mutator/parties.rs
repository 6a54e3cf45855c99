//! An SP and the test IdP that trust each other, set up to judge many messages a second.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use samlproof::crypto::{Certificate, CryptoError, Decryptor, DigestAlgorithm, KeyKind, KeyTransport, PrivateKey};
use samlproof::settings::Security;
use samlproof::test_idp::{TestIdp, TestLogout, TestResponse};
use samlproof::{AcsBinding, Binding, NameId, ServiceProvider, Settings};

use super::artifacts::BlankSigner;

pub const IDP: &str = "https://idp.example.com/metadata";
pub const SP: &str = "https://sp.example.com/metadata";
pub const ACS: &str = "https://sp.example.com/acs";
pub const SLO: &str = "https://sp.example.com/slo";

/// The ID of every request of the SP.
pub const REQUEST: &str = "_request";

pub const OAEP: KeyTransport = KeyTransport::RsaOaepMgf1p { digest: DigestAlgorithm::Sha1 };

/// [`now`] as the messages write it.
pub const NOW: &str = "2030-01-01T00:00:00Z";

pub fn now() -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(1_893_456_000)
}

pub struct Parties {
    pub idp: TestIdp,
    pub strict: ServiceProvider,
    /// The same SP with `wantXMLValidation` off.
    pub relaxed: ServiceProvider,
    pub sp_key: RememberingKey,
    pub sp_certificate: Certificate,
}

impl Parties {
    pub fn new(sp: (PrivateKey, Certificate), idp: (PrivateKey, Certificate)) -> Self {
        let idp = TestIdp::with_key(idp.0, idp.1).with_clock(now);
        let sp_key = RememberingKey { key: sp.0, unwrapped: Arc::default() };
        let provider = |want_xml_validation| {
            let mut security = Security::default();
            security.want_xml_validation = want_xml_validation;
            let settings = Settings::builder(SP, ACS)
                .slo_url(SLO)
                .decryptor(sp_key.clone())
                .security(security)
                .idp(idp.settings().build().unwrap());
            ServiceProvider::new(settings.build().unwrap()).with_clock(now).with_ids(|| REQUEST.into())
        };
        Self { strict: provider(true), relaxed: provider(false), idp, sp_key, sp_certificate: sp.1 }
    }

    /// `sp`, but it also takes logins that the IdP starts, artifacts, and logouts over SOAP.
    pub fn allowing_all(&self, sp: &ServiceProvider) -> ServiceProvider {
        let settings = sp.settings().to_builder().idp(self.idp.settings().allow_unsolicited().build().unwrap());
        let settings = settings.other_acs(2, AcsBinding::Artifact, ACS).slo_soap_url(SLO).signer(BlankSigner);
        ServiceProvider::new(settings.build().unwrap()).with_clock(now).with_ids(|| "_resolve".into())
    }

    /// Starts the IdP's answer to the login request with the ID `request`.
    pub fn respond(&self, request: &'static str) -> TestResponse {
        self.idp.respond(&self.strict.with_ids(move || request.into()).login().start().unwrap().0).unwrap()
    }

    /// The IdP's metadata in an aggregate that it signs. It signs only messages, so one is edited into this.
    pub fn signed_metadata(&self) -> TestLogout {
        let metadata = self.idp.metadata().unwrap();
        let entity = metadata.split_once("?>").map_or(&*metadata, |(_, entity)| entity).trim().to_owned();
        let message = self.idp.logout_request(SLO, &NameId::new("nobody")).unwrap().binding(Binding::Post);
        message.without_key_info().edit(move |xml| {
            let between = |start, end| Some(xml.split_once(start)?.1.split_once(end)?.0);
            let (id, signature) = (between(" ID=\"", "\"").unwrap(), between("<ds:Signature", "</ds:Signature>"));
            let signature = signature.map(|inside| format!("<ds:Signature{inside}</ds:Signature>")).unwrap_or_default();
            let start = r#"<md:EntitiesDescriptor xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata""#;
            format!(
                r#"{start} ID="{id}" validUntil="2031-01-01T00:00:00Z">{signature}{entity}</md:EntitiesDescriptor>"#
            )
        })
    }
}

/// The SP's key, with a memory of its answers: an RSA decryption takes longer than all the rest of a login.
#[derive(Clone)]
pub struct RememberingKey {
    key: PrivateKey,
    unwrapped: Arc<Mutex<HashMap<Question, Option<Vec<u8>>>>>,
}

type Question = (String, Vec<u8>, Vec<u8>);

impl Decryptor for RememberingKey {
    fn key_kind(&self) -> KeyKind {
        self.key.key_kind()
    }

    fn unwrap_key(&self, transport: KeyTransport, label: &[u8], wrapped: &[u8]) -> Result<Vec<u8>, CryptoError> {
        let question = (format!("{transport:?}"), label.to_vec(), wrapped.to_vec());
        let mut unwrapped = self.unwrapped.lock().unwrap();
        let key = unwrapped.entry(question).or_insert_with(|| self.key.unwrap_key(transport, label, wrapped).ok());
        key.clone().ok_or_else(|| CryptoError::new("the key does not unwrap"))
    }
}
