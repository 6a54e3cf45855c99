//! The SPs that the server knows, from their metadata.
//!
//! Metadata under development is often written by hand, so only the parts in use must be right.

use super::Server;
use super::fault::Fault;
use crate::base::limits::Limits;
use crate::base::refusal::Refusal;
use crate::base::text::{quoted, quoted_list};
use crate::base::url;
use crate::binding::{AcsBinding, Binding, Endpoint, soap};
use crate::crypto::{Certificate, Cipher};
use crate::metadata;
use crate::schema::{md, xs};
use crate::xml::{self, Document, Element, Kind};

/// Where metadata comes from. It is read for each message, so the SP may change or start later.
pub(crate) struct Source {
    pub(crate) name: String,
    pub(crate) load: Box<dyn Fn() -> Result<Vec<u8>, String> + Send + Sync>,
}

#[derive(Clone)]
pub(super) struct Sp {
    pub(super) entity_id: String,
    /// The default one first.
    pub(super) acs: Vec<Acs>,
    pub(super) slo: Vec<Endpoint>,
    pub(super) soap_slo_url: Option<String>,
    pub(super) signing: Vec<Certificate>,
    pub(super) encryption: Vec<Certificate>,
    pub(super) ciphers: Vec<Cipher>,
    pub(super) name_id_format: Option<String>,
    pub(super) signs_requests: bool,
    pub(super) wants_signed_assertions: bool,
}

/// An assertion consumer service.
#[derive(Clone)]
pub(super) struct Acs {
    pub(super) index: Option<u16>,
    pub(super) binding: AcsBinding,
    pub(super) url: String,
}

impl Source {
    /// The entity IDs that it describes now, and what a stricter IdP would object to.
    pub(crate) fn check(&self) -> Result<(Vec<String>, Option<String>), String> {
        let bytes = (self.load)()?;
        let ids = self.parse(&bytes)?.into_iter().map(|sp| sp.entity_id).collect();
        let flaw = metadata::validate(&bytes).err().map(|refusal| self.unreadable(&refusal));
        Ok((ids, flaw))
    }

    fn parse(&self, bytes: &[u8]) -> Result<Vec<Sp>, String> {
        let parse = |text| Document::parse(text, Kind::Metadata, &Limits::default());
        let document = xml::decode(bytes.to_vec()).and_then(parse).map_err(|refusal| self.unreadable(&refusal))?;
        let sps: Result<Vec<_>, _> = roles(document.root()).into_iter().map(Sp::read).collect();
        match sps {
            Ok(sps) if sps.is_empty() => Err(format!(
                "{}: {} holds no md:SPSSODescriptor. Give the SP's metadata, not an IdP's",
                self.name,
                document.root().name()
            )),
            sps => sps.map_err(|why| format!("{}: {why}", self.name)),
        }
    }

    fn unreadable(&self, refusal: &Refusal) -> String {
        let what = refusal.code().summary();
        let expected = refusal.expected();
        let received = refusal.received();
        format!("{}: {what}: expected {expected}, got {received}", self.name)
    }
}

impl Server {
    /// The SPs as they are now, and why each source that gave none did not.
    pub(super) fn sps(&self) -> (Vec<Sp>, Vec<String>) {
        let mut sps = Vec::new();
        let mut problems = Vec::new();
        for source in &self.setup.sources {
            match (source.load)().and_then(|bytes| source.parse(&bytes)) {
                Ok(found) => sps.extend(found),
                Err(why) => problems.push(why),
            }
        }
        (sps, problems)
    }

    /// The SP with that entity ID, or the first one.
    pub(super) fn sp(&self, entity_id: Option<&str>) -> Result<Sp, Fault> {
        let (sps, problems) = self.sps();
        sps.iter().find(|sp| entity_id.is_none_or(|id| sp.entity_id == id)).cloned().ok_or_else(|| {
            let hint = if problems.is_empty() {
                "Give its metadata with --sp-metadata. The entityID there must equal its Issuer, character for character."
                    .into()
            } else {
                format!("Some metadata cannot be read. {}", problems.join(". "))
            };
            let known = quoted_list(sps.iter().map(|sp| &sp.entity_id));
            Fault::new("The SP is not registered", hint).values(known, quoted_list(entity_id))
        })
    }
}

/// The SP roles at or under `element`.
fn roles(element: Element<'_>) -> Vec<Element<'_>> {
    if element.is(md::ENTITIES_DESCRIPTOR) {
        return element.children().flat_map(roles).collect();
    }
    element.children().filter(|role| element.is(md::ENTITY_DESCRIPTOR) && role.is(md::SPSSO_DESCRIPTOR)).collect()
}

impl Sp {
    fn read(role: Element<'_>) -> Result<Self, String> {
        let entity_id = role.parent().and_then(|entity| attribute(entity, "entityID"));
        let mut sp = Self {
            entity_id: entity_id.ok_or("the EntityDescriptor has no entityID")?,
            acs: Vec::new(),
            slo: Vec::new(),
            soap_slo_url: None,
            signing: Vec::new(),
            encryption: Vec::new(),
            ciphers: Vec::new(),
            name_id_format: named(role, "NameIDFormat").next().map(|format| xs::collapse(&format.text())),
            signs_requests: flag(role, "AuthnRequestsSigned") == Some(true),
            wants_signed_assertions: flag(role, "WantAssertionsSigned") == Some(true),
        };
        // Metadata §2.2.3: the first that is marked as the default, or else the first that is not marked otherwise.
        let mut services: Vec<_> = named(role, "AssertionConsumerService").collect();
        services.sort_by_key(|service| flag(*service, "isDefault").map_or(1, |default| if default { 0 } else { 2 }));
        for service in services {
            let index = attribute(service, "index").and_then(|index| index.parse().ok());
            if let Some(binding) = AcsBinding::ALL.into_iter().find(|binding| has_binding(service, binding.uri())) {
                sp.acs.push(Acs { index, binding, url: location(service)? });
            }
        }
        if sp.acs.is_empty() {
            let id = quoted(&sp.entity_id);
            let post = Binding::Post.uri();
            return Err(format!("{id} has no AssertionConsumerService with the Binding {post}, or for artifacts"));
        }
        for service in named(role, "SingleLogoutService") {
            sp.slo.extend(endpoint(service)?);
            if has_binding(service, soap::BINDING) && sp.soap_slo_url.is_none() {
                sp.soap_slo_url = Some(location(service)?);
            }
        }
        named(role, "KeyDescriptor").try_for_each(|key| sp.add_key(key))?;
        Ok(sp)
    }

    fn add_key(&mut self, key: Element<'_>) -> Result<(), String> {
        let data = named(key, "KeyInfo").flat_map(|info| named(info, "X509Data"));
        let texts = data.flat_map(|data| named(data, "X509Certificate")).map(Element::text);
        for text in texts.filter(|text| !text.trim().is_empty()) {
            let certificate =
                Certificate::parse(text.as_bytes()).map_err(|error| format!("an X509Certificate: {error}"))?;
            // A key with no `use` serves both (Metadata §2.4.1.1).
            for (list, other_use) in [(&mut self.signing, "encryption"), (&mut self.encryption, "signing")] {
                list.extend((key.attribute("use") != Some(other_use)).then(|| certificate.clone()));
            }
        }
        let methods = named(key, "EncryptionMethod").filter_map(|method| attribute(method, "Algorithm"));
        self.ciphers.extend(methods.filter_map(|uri| Cipher::from_uri(&uri)));
        Ok(())
    }

    /// The certificate to encrypt for, and the cipher: `usual`, unless the metadata lists only others.
    pub(super) fn recipient(&self, usual: Cipher) -> Result<(&Certificate, Cipher), Fault> {
        let is_rsa = |key: &&Certificate| matches!(key.key_kind(), crate::crypto::KeyKind::Rsa { .. });
        let certificate = self.encryption.iter().find(is_rsa).ok_or_else(|| {
            let hint = "Add a KeyDescriptor with use=\"encryption\" to it, or choose no encryption.";
            Fault::new("The SP's metadata has no RSA certificate to encrypt for", hint)
        })?;
        Ok((certificate, self.ciphers.first().copied().filter(|_| !self.ciphers.contains(&usual)).unwrap_or(usual)))
    }
}

/// `None` unless it is for the browser.
fn endpoint(service: Element<'_>) -> Result<Option<Endpoint>, String> {
    let Some(binding) = attribute(service, "Binding").as_deref().and_then(Binding::from_uri) else { return Ok(None) };
    let response_url = attribute(service, "ResponseLocation").map(|url| checked(service, url)).transpose()?;
    Ok(Some(Endpoint { binding, url: location(service)?, response_url }))
}

fn has_binding(service: Element<'_>, uri: &str) -> bool {
    attribute(service, "Binding").is_some_and(|binding| binding == uri)
}

fn location(service: Element<'_>) -> Result<String, String> {
    checked(service, attribute(service, "Location").unwrap_or_default())
}

fn checked(service: Element<'_>, url: String) -> Result<String, String> {
    match url::Origin::of(&url) {
        Some(_) if !url.contains('#') => Ok(url),
        _ => Err(format!("{} has the location {}, which is no http or https URL", service.name(), quoted(&url))),
    }
}

fn named<'d>(parent: Element<'d>, local: &'static str) -> impl Iterator<Item = Element<'d>> {
    parent.children().filter(move |child| child.name().local == local)
}

fn attribute(element: Element<'_>, name: &str) -> Option<String> {
    element.attribute(name).map(xs::collapse).filter(|value| !value.is_empty())
}

fn flag(element: Element<'_>, name: &str) -> Option<bool> {
    attribute(element, name).map(|value| value == "1" || value.eq_ignore_ascii_case("true"))
}
