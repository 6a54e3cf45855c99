//! Finds the IdPs of a metadata document, and reads of one only what an SP uses.
//!
//! An operator cannot make a vendor correct its metadata, so this does not go through the schema's types. Each value
//! is taken from its own place alone, and what stands anywhere else is passed over.

use super::listing::extensions;
use super::service::{self, BINDINGS};
use super::{IdpMetadata, Lifetime, Listing, MetadataReader, PROTOCOL, Warnings, shape, unexpired};
use super::{MAX_PATTERNS, pattern_fault};
use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::schema::{md, xs};
use crate::xml::{Element, Simple, Strictness, trim, within_entity_limit};

const SHIBBOLETH: &str = "urn:mace:shibboleth:metadata:1.0";
const PROTOCOLS: &str = "protocolSupportEnumeration";

/// Core §8.3.6.
pub(crate) const MAX_ENTITY_ID: usize = 1024;

/// The lifetime of the aggregates around an entity, and what was wrong with it.
type Outer = Result<(Lifetime, Warnings), Refusal>;

/// An EntityDescriptor that has not been read yet, so its faults do not count.
pub(super) struct Entity<'d, 'o> {
    element: Element<'d>,
    outer: &'o Outer,
}

impl<'d> Entity<'d, '_> {
    /// Visits the entities at or under `element`, in order.
    ///
    /// Only aggregates are entered. What hides in a Signature is not signed, and is never reached.
    pub(super) fn for_each(element: Element<'d>, visit: &mut dyn FnMut(Entity<'d, '_>)) {
        Self::walk(element, &Ok(Default::default()), visit);
    }

    fn walk(element: Element<'d>, outer: &Outer, visit: &mut dyn FnMut(Entity<'d, '_>)) {
        if element.is(md::ENTITY_DESCRIPTOR) {
            visit(Entity { element, outer });
        } else if element.is(md::ENTITIES_DESCRIPTOR) {
            let own = outer.clone().and_then(|(outer, inherited)| {
                let mut warnings = Warnings::default();
                let lifetime = Lifetime::of(element, &mut warnings)?.within(outer);
                // Each entity gets a copy, so only one aggregate's are passed on.
                Ok((lifetime, if inherited.all().is_empty() { warnings } else { inherited }))
            });
            element.children().for_each(|child| Self::walk(child, &own, visit));
        }
    }

    pub(super) fn id(&self) -> String {
        xs::collapse(self.element.attribute("entityID").unwrap_or_default())
    }

    pub(super) fn is_sp(&self) -> bool {
        self.element.children().any(|role| role.is(md::SPSSO_DESCRIPTOR)) && self.idp_roles().next().is_none()
    }

    /// Its first IdP role that says it speaks SAML 2.0, or else shows it. Among those, one with a key goes first.
    pub(super) fn idp_role(&self) -> Option<Element<'d>> {
        let is_keyless = |role: &Element<'_>| !role.children().any(|child| child.is(md::KEY_DESCRIPTOR));
        let first = |fits: fn(Element<'_>) -> bool| self.idp_roles().filter(|role| fits(*role)).min_by_key(is_keyless);
        first(names_saml2).or_else(|| first(shows_saml2))
    }

    fn idp_roles(&self) -> impl Iterator<Item = Element<'d>> {
        self.element.children().filter(|role| role.is(md::IDPSSO_DESCRIPTOR))
    }

    /// The IdP, unless it is too large, nameless or expired.
    pub(super) fn read(&self, role: Element<'d>, reader: &MetadataReader) -> Result<IdpMetadata, Refusal> {
        within_entity_limit(self.element.range().len(), &reader.limits)?;
        let entity_id = self.valid_id()?;
        let (outer, mut warnings) = self.outer.clone()?;
        let lifetime =
            Lifetime::of(role, &mut warnings)?.within(Lifetime::of(self.element, &mut warnings)?).within(outer);
        unexpired(lifetime.valid_until, reader.instant() - reader.clock_skew)?;
        self.check_shape(role, &mut warnings);
        let formats = role.children().filter(|child| child.is(md::NAME_ID_FORMAT)).map(|one| xs::collapse(&one.text()));
        let mut idp = IdpMetadata {
            entity_id,
            sso: service::first_of_each(role, md::SINGLE_SIGN_ON_SERVICE.name, &mut warnings),
            slo: service::first_of_each(role, md::SINGLE_LOGOUT_SERVICE.name, &mut warnings),
            artifact_resolution: service::indexed(role, md::ARTIFACT_RESOLUTION_SERVICE.name, &mut warnings),
            signing: Vec::new(),
            signing_sha256: Vec::new(),
            encryption: Vec::new(),
            name_id_formats: formats.filter(|format| !format.is_empty()).collect(),
            wants_signed_requests: wants_signed_requests(role, &mut warnings),
            scopes: None,
            scope_patterns: Vec::new(),
            listing: Listing::of(self.element, role),
            lifetime,
            clock_skew: reader.clock_skew,
            warnings,
        };
        if idp.sso.is_empty() {
            idp.warnings.deviation("it has no SingleSignOnService, so only the IdP can start a login".into());
        }
        idp.add_scopes([self.element, role]);
        idp.add_keys(role);
        Ok(idp)
    }

    fn valid_id(&self) -> Result<String, Refusal> {
        let id = self.id();
        if (1..=MAX_ENTITY_ID).contains(&id.chars().count()) {
            return Ok(id);
        }
        let expected = format!("an entityID of 1 to {MAX_ENTITY_ID} characters on {}", self.element.name());
        Err(Refusal::new(Code::SchemaInvalid, expected, quoted(&id))
            .with_hint("Give the IdP an entity ID, which may be called its issuer, and download its metadata again."))
    }

    fn check_shape(&self, role: Element<'d>, warnings: &mut Warnings) {
        shape::ENTITY.check(self.element, warnings);
        shape::IDP_ROLE.check(role, warnings);
        if !names_saml2(role) {
            warnings
                .deviation(format!("{} does not name SAML 2.0 in {PROTOCOLS}, and is read all the same", role.name()));
        }
        if self.idp_roles().any(|other| other != role && names_saml2(other)) {
            warnings.deviation(format!("only one {} for SAML 2.0 is used", role.name()));
        }
    }
}

fn protocols(role: Element<'_>) -> impl Iterator<Item = &str> {
    xs::words(role.attribute(PROTOCOLS).unwrap_or_default()).flat_map(|word| word.split_terminator(','))
}

fn names_saml2(role: Element<'_>) -> bool {
    protocols(role).any(|one| one == PROTOCOL)
}

/// Whether it names no other protocol, and is not reached by other protocols' bindings alone.
fn shows_saml2(role: Element<'_>) -> bool {
    let services = role.children().filter(|child| child.is(md::SINGLE_SIGN_ON_SERVICE));
    let mut bindings = services.filter_map(|service| service.attribute("Binding")).peekable();
    protocols(role).all(|one| one.starts_with("urn:oasis:names:tc:SAML:2.0"))
        && (bindings.peek().is_none() || bindings.any(|binding| trim(binding).starts_with(BINDINGS)))
}

fn wants_signed_requests(role: Element<'_>, warnings: &mut Warnings) -> bool {
    let Some(text) = role.attribute("WantAuthnRequestsSigned") else { return false };
    xs::Boolean::parse(text, Strictness::Relaxed).unwrap_or_else(|| {
        warnings.deviation(format!("WantAuthnRequestsSigned is {}, which is read as false", quoted(text)));
        false
    })
}

impl IdpMetadata {
    /// A scope may stand on the entity or on the role. One that cannot be used allows nothing.
    fn add_scopes(&mut self, holders: [Element<'_>; 2]) {
        for element in holders.into_iter().flat_map(|holder| extensions(holder, SHIBBOLETH, "Scope")) {
            let scopes = self.scopes.get_or_insert_default();
            let scope = xs::collapse(&element.text());
            let is_literal = matches!(element.attribute("regexp").map(crate::xml::trim), None | Some("false" | "0"));
            if matches!(element.attribute("regexp").map(crate::xml::trim), Some("true" | "1")) {
                self.add_scope_pattern(scope);
            } else if !is_literal || !is_scope(&scope) {
                self.warnings.loss(format!("the scope {} is not a plain domain, so it is not used", quoted(&scope)));
            } else if scopes.last() != Some(&scope) {
                scopes.push(scope);
            }
        }
    }

    fn add_scope_pattern(&mut self, pattern: String) {
        if self.scope_patterns.contains(&pattern) {
            return;
        }
        let too_many = (self.scope_patterns.len() == MAX_PATTERNS).then(|| format!("{MAX_PATTERNS} is the most"));
        match too_many.or_else(|| pattern_fault(&pattern)) {
            Some(fault) => self.warnings.loss(format!("the scope pattern {} is not used: {fault}", quoted(&pattern))),
            None => self.scope_patterns.push(pattern),
        }
    }
}

/// Whether `text` can be compared with what follows the "@" of a value.
pub(crate) fn is_scope(text: &str) -> bool {
    !text.is_empty() && !text.contains(['@', '*', ' '])
}
