//! Finds the IdPs of a metadata document, and reads one with only the parts that an SP uses.

use std::collections::HashSet;

use super::listing::extensions;
use super::{IdpMetadata, Lifetime, Listing, PROTOCOL, Service};
use crate::base::refusal::Refusal;
use crate::base::text::quoted;
use crate::crypto::{Certificate, DigestAlgorithm, hex};
use crate::schema::{ds, md, xs};
use crate::xml::{Content, Element, Reader, Strictness, Tag};

/// Each signing key can cost a verification for every message received. A rollover takes two or three.
const MAX_KEYS: usize = 32;

const SHIBBOLETH: &str = "urn:mace:shibboleth:metadata:1.0";

/// An EntityDescriptor that has not been read yet, so its faults do not count.
pub(super) struct Entity<'d> {
    element: Element<'d>,
    /// Of the aggregates around it.
    outer: Result<Lifetime, Refusal>,
}

impl<'d> Entity<'d> {
    /// The entities at or under `element`, in order.
    ///
    /// Only aggregates are entered. What hides in a Signature is not signed, and is never reached.
    pub(super) fn all(element: Element<'d>) -> Vec<Self> {
        let mut all = Vec::new();
        Self::gather(element, &Ok(Lifetime::default()), &mut all);
        all
    }

    fn gather(element: Element<'d>, outer: &Result<Lifetime, Refusal>, all: &mut Vec<Self>) {
        if element.is(md::ENTITY_DESCRIPTOR) {
            all.push(Self { element, outer: outer.clone() });
        } else if element.is(md::ENTITIES_DESCRIPTOR) {
            let own = outer.clone().and_then(|outer| Ok(Lifetime::of(element)?.within(outer)));
            element.children().for_each(|child| Self::gather(child, &own, all));
        }
    }

    pub(super) fn id(&self) -> String {
        xs::collapse(self.element.attribute("entityID").unwrap_or_default())
    }

    pub(super) fn size(&self) -> usize {
        self.element.range().len()
    }

    /// Its first IdP role that speaks SAML 2.0.
    pub(super) fn idp_role(&self) -> Option<Element<'d>> {
        let protocols =
            |role: &Element<'d>| xs::words(role.attribute("protocolSupportEnumeration").unwrap_or_default());
        self.element
            .children()
            .find(|role| role.is(md::IDPSSO_DESCRIPTOR) && protocols(role).any(|one| one == PROTOCOL))
    }

    pub(super) fn read(&self, role_element: Element<'d>) -> Result<IdpMetadata, Refusal> {
        let entity = read_only(md::ENTITY_DESCRIPTOR, self.element, |_| false)?;
        let role = read_only(md::IDPSSO_DESCRIPTOR, role_element, |part| {
            part.is(md::SINGLE_SIGN_ON_SERVICE) || part.is(md::SINGLE_LOGOUT_SERVICE) || part.is(md::NAME_ID_FORMAT)
        })?;
        let mut idp = IdpMetadata {
            entity_id: entity.entity_id,
            sso: services(role.single_sign_on_service),
            slo: services(role.single_logout_service),
            signing: Vec::new(),
            signing_sha256: Vec::new(),
            encryption: Vec::new(),
            name_id_formats: role.name_id_format,
            wants_signed_requests: role.want_authn_requests_signed == Some(true),
            scopes: None,
            listing: Listing::of(self.element, role_element),
            lifetime: Lifetime::of(role_element)?.within(Lifetime::of(self.element)?).within(self.outer.clone()?),
            warnings: Vec::new(),
        };
        idp.add_scopes([self.element, role_element]);
        idp.add_keys(role_element);
        Ok(idp)
    }
}

impl IdpMetadata {
    /// A scope may stand on the entity or on the role. A pattern allows nothing, so it can only refuse more.
    fn add_scopes(&mut self, holders: [Element<'_>; 2]) {
        for element in holders.into_iter().flat_map(|holder| extensions(holder, SHIBBOLETH, "Scope")) {
            let (scopes, scope) = (self.scopes.get_or_insert_default(), xs::collapse(&element.text()));
            let is_literal = matches!(element.attribute("regexp").map(crate::xml::trim), None | Some("false" | "0"));
            if !is_literal || !is_scope(&scope) {
                self.warnings.push(format!("the scope {} is not a plain domain, so it is not used", quoted(&scope)));
            } else if scopes.last() != Some(&scope) {
                scopes.push(scope);
            }
        }
    }

    /// Reads the keys one by one, so that one of an unknown kind does not take the others with it.
    fn add_keys(&mut self, role: Element<'_>) {
        let used = |part: Element<'_>| {
            part.is(ds::KEY_INFO) || part.is(ds::X509_DATA) || part.name().local == "X509Certificate"
        };
        let mut descriptors = role.children().filter(|child| child.is(md::KEY_DESCRIPTOR));
        for (number, descriptor) in (1..).zip(descriptors.by_ref().take(MAX_KEYS)) {
            let read = read_only(md::KEY_DESCRIPTOR, descriptor, used).map_err(|refusal| refusal.to_string());
            if let Err(why) = read.and_then(|key| self.add_key(&key)) {
                self.warnings.push(format!("KeyDescriptor {number} is not used in full: {why}"));
            }
        }
        if descriptors.next().is_some() {
            self.warnings.push(format!("only the first {MAX_KEYS} KeyDescriptors are used"));
        }
    }

    /// A key with no `use` serves both (Metadata §2.4.1.1).
    fn add_key(&mut self, key: &md::KeyDescriptor) -> Result<(), String> {
        let (signs, encrypts) = (key.use_ != Some(md::KeyTypes::Encryption), key.use_ != Some(md::KeyTypes::Signing));
        let all = key.key_info.x509_data.iter().flat_map(|data| &data.x509_certificate);
        let all: Vec<_> = all.filter(|der| !der.is_empty()).take(MAX_KEYS).collect();
        let mut outcome = if all.is_empty() { Err("it holds no X509Certificate".into()) } else { Ok(()) };
        for der in all {
            if signs {
                add_distinct(&mut self.signing_sha256, &hex(&DigestAlgorithm::Sha256.digest(der)));
            }
            match Certificate::from_der(der) {
                Ok(certificate) => {
                    let lists = [(signs, &mut self.signing), (encrypts, &mut self.encryption)];
                    lists
                        .into_iter()
                        .filter(|(serves, _)| *serves)
                        .for_each(|(_, list)| add_distinct(list, &certificate));
                }
                Err(error) => outcome = Err(error.to_string()),
            }
        }
        outcome
    }
}

/// Whether `text` can be compared with what follows the "@" of a value.
pub(crate) fn is_scope(text: &str) -> bool {
    !text.is_empty() && !text.contains(['@', '*', ' '])
}

/// Reads `element` with only the descendants that are `used`. The others are checked for their place alone.
fn read_only<T: Content>(tag: Tag<T>, element: Element<'_>, used: impl Fn(Element<'_>) -> bool) -> Result<T, Refusal> {
    Reader::without(Strictness::Relaxed, &|part| !used(part)).read(tag, element)
}

fn services(endpoints: Vec<md::Endpoint>) -> Vec<Service> {
    let mut seen = HashSet::new();
    let first_of_each = endpoints.into_iter().filter(|endpoint| seen.insert(endpoint.binding.clone()));
    let service = |md::Endpoint { binding, location, response_location, .. }| {
        let response_location = response_location.filter(|other| !other.is_empty() && *other != location);
        Service { binding, location, response_location }
    };
    first_of_each.map(service).collect()
}

fn add_distinct<T: Clone + PartialEq>(list: &mut Vec<T>, item: &T) {
    if list.len() < MAX_KEYS && !list.contains(item) {
        list.push(item.clone());
    }
}
