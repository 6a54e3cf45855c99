//! The keys that describe an IdP. They are read once, and laid over each copy of its metadata.

use std::sync::Arc;

use super::back_channel;
use super::certificates::IdpKeys;
use crate::base::legacy::Legacy;
use crate::binding::{Binding, Endpoint};
use crate::metadata::{IdpMetadata, MetadataReader};
use crate::settings::file::key::Key;
use crate::settings::file::section::{Section, choose};
use crate::settings::problem::Topic;
use crate::settings::{Idp, IdpBuilder};

const SSO: &str = "singleSignOnService";
const SLO: &str = "singleLogoutService";

#[derive(Clone, Default)]
pub(super) struct Overrides {
    // These depend on the metadata, or it on them.
    pub(super) entity_id: Option<String>,
    legacy: Vec<Legacy>,
    sso: Service,
    slo: Service,
    /// One for each other key that is set.
    setters: Vec<Arc<dyn Fn(IdpBuilder) -> IdpBuilder + Send + Sync>>,
}

/// What a section says of an endpoint.
#[derive(Clone, Default)]
struct Service {
    binding: Option<Binding>,
    url: Option<String>,
}

impl Overrides {
    /// `source` is the key that names the metadata, if one does.
    pub(super) fn read(section: &mut Section<'_>, source: Option<&'static str>) -> Self {
        let mut all = Self {
            entity_id: section.text(Key::new("entityId").overriding(source)),
            legacy: legacy(section),
            sso: section.section(SSO, Service::read),
            ..Self::default()
        };
        section.section(SLO, |slo| all.read_logout(slo));
        section.sections("artifactResolutionService", |service| {
            let index = service.number("index").unwrap_or_default();
            let url = service.text("url").unwrap_or_default();
            all.set(Some(url), move |idp, url| idp.artifact_resolution(index, url));
        });
        all.set(Some(IdpKeys::read(section, source)), IdpKeys::apply);
        let key = Key::new("key").pin("this IdP would share its users with any other of the same entity ID");
        all.set(section.text(key), IdpBuilder::key);
        all.turn_on(section.flag("allowUnsolicited"), IdpBuilder::allow_unsolicited);
        all.set(section.flag("wantAuthnRequestsSigned"), IdpBuilder::wants_signed_requests);
        all.read_scopes(section);
        back_channel::read(section, &mut all);
        all
    }

    /// Has `setter` called with `value`, if the key is set.
    pub(super) fn set<T: Clone + Send + Sync + 'static>(
        &mut self,
        value: Option<T>,
        setter: impl Fn(IdpBuilder, T) -> IdpBuilder + Send + Sync + 'static,
    ) {
        if let Some(value) = value {
            self.setters.push(Arc::new(move |idp| setter(idp, value.clone())));
        }
    }

    fn turn_on(&mut self, flag: Option<bool>, setter: fn(IdpBuilder) -> IdpBuilder) {
        self.set(flag.filter(|is_on| *is_on), move |idp, _| setter(idp));
    }

    fn read_logout(&mut self, slo: &mut Section<'_>) {
        let is_soap = slo.is_soap();
        let soap_url = slo.text("soapUrl").or_else(|| is_soap.then(|| slo.text("url")).flatten());
        self.set(soap_url, IdpBuilder::slo_soap_url);
        self.turn_on(Some(is_soap), IdpBuilder::prefer_soap_logout);
        self.slo = Service::read(slo);
        self.set(slo.text("responseUrl"), IdpBuilder::slo_response_url);
    }

    fn read_scopes(&mut self, section: &mut Section<'_>) {
        let allows_any = section.flag("allowAnyScope") == Some(true);
        let is_decided = allows_any || section.peek("scopes").or(section.peek("scopePatterns")).is_some();
        let key = |name| match Key::new(name) {
            key if is_decided => key,
            key => key.pin("users would not be held to the domains that were meant"),
        };
        let scopes = section.texts(key("scopes"));
        let patterns = section.texts(key("scopePatterns"));
        if scopes.is_empty() && patterns.is_empty() {
            return self.turn_on(Some(allows_any), IdpBuilder::allow_any_scope);
        }
        if allows_any {
            section.error("allowAnyScope", "contradicts idp.scopes and idp.scopePatterns; remove it, or those");
        }
        self.set(Some(scopes), IdpBuilder::scopes);
        self.set(Some(patterns), IdpBuilder::scope_patterns);
    }

    /// `reader`, for this IdP's metadata.
    pub(super) fn narrow(&self, mut reader: MetadataReader) -> MetadataReader {
        if let Some(entity_id) = &self.entity_id {
            reader = reader.entity_id(entity_id);
        }
        self.legacy.iter().copied().fold(reader, MetadataReader::allow_legacy)
    }

    /// The IdP that the keys describe, laid over `metadata`.
    pub(super) fn apply(&self, metadata: Option<&IdpMetadata>) -> IdpBuilder {
        let start = |preferred| match metadata {
            Some(metadata) => IdpBuilder::from_metadata(metadata, preferred),
            None => Idp::builder(self.entity_id.clone().unwrap_or_default()),
        };
        let mut builder = self.legacy.iter().copied().fold(start(Binding::Redirect), IdpBuilder::allow_legacy);
        builder.fields.sso = self.sso.over(start(self.sso.binding.unwrap_or_default()).fields.sso);
        builder.fields.slo = self.slo.over(start(self.slo.binding.unwrap_or_default()).fields.slo);
        self.setters.iter().fold(builder, |builder, setter| setter(builder))
    }

    /// Warns of each binding that is asked for, and that the IdP does not offer.
    pub(super) fn warn_of_mismatches(&self, metadata: Option<&IdpMetadata>, section: &mut Section<'_>) {
        let fields = self.apply(metadata).fields;
        let mut warn = |service: &str, message: &str| {
            section.findings.warn_of(Topic::IdpMismatch, &section.key(&format!("{service}.binding")), message);
        };
        for (name, service, endpoint) in [(SSO, &self.sso, &fields.sso), (SLO, &self.slo, &fields.slo)] {
            if let Some(used) = endpoint.as_ref().filter(|used| service.binding.is_some_and(|it| it != used.binding)) {
                warn(name, &format!("is not in the IdP's metadata, so {} is used", used.binding.uri()));
            }
        }
        if fields.prefers_soap_logout && fields.slo_soap_url.is_none() {
            warn(SLO, "is SOAP, for which the IdP has no URL; set idp.singleLogoutService.soapUrl");
        }
    }
}

impl Service {
    fn read(section: &mut Section<'_>) -> Self {
        Self { binding: section.binding(), url: section.text("url") }
    }

    /// `offered` is the metadata's endpoint, in the binding that is asked for if it has that.
    fn over(&self, offered: Option<Endpoint>) -> Option<Endpoint> {
        let Some(url) = self.url.clone() else { return offered };
        let binding = self.binding.or(offered.map(|endpoint| endpoint.binding)).unwrap_or_default();
        Some(Endpoint { binding, url, response_url: None })
    }
}

fn legacy(section: &mut Section<'_>) -> Vec<Legacy> {
    let options: Vec<_> = Legacy::ALL.iter().map(|entry| (entry.as_str(), *entry)).collect();
    let names = section.texts("allowLegacy");
    let key = section.key("allowLegacy");
    names
        .iter()
        .filter_map(|name| choose(name, &options).map_err(|why| section.findings.error(&key, why)).ok())
        .collect()
}
