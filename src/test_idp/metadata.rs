//! The test IdP's metadata.

use super::{TestIdp, artifact};
use crate::binding::{Binding, soap};
use crate::dsig::key_info;
use crate::error::BuildError;
use crate::schema::{md, samlp};
use crate::xml::Writer;

impl TestIdp {
    /// Its metadata, which offers both bindings at each endpoint, unless its vendor logs out otherwise.
    pub fn metadata(&self) -> Result<String, BuildError> {
        self.metadata_wanting(None)
    }

    pub(super) fn metadata_wanting(&self, want_authn_requests_signed: Option<bool>) -> Result<String, BuildError> {
        let endpoints = |url: &str, bindings: &[Binding]| {
            let endpoint = |binding: &Binding| md::Endpoint {
                binding: binding.uri().into(),
                location: url.into(),
                ..Default::default()
            };
            bindings.iter().map(endpoint).collect::<Vec<_>>()
        };
        let over_soap = self.soap_logout().filter(|_| self.publishes_soap).map(|url| md::Endpoint {
            binding: soap::BINDING.into(),
            location: url.into(),
            ..Default::default()
        });
        let role = md::IdpssoDescriptor {
            protocol_support_enumeration: vec![samlp::NAMESPACE.into()],
            want_authn_requests_signed,
            key_descriptor: vec![md::KeyDescriptor { key_info: key_info(&self.certificate), ..Default::default() }],
            artifact_resolution_service: Vec::from_iter(self.publishes_soap.then(|| md::IndexedEndpoint {
                binding: soap::BINDING.into(),
                location: self.artifact_url.clone(),
                index: artifact::INDEX,
                ..Default::default()
            })),
            single_logout_service: endpoints(&self.slo_url, self.shape().logout).into_iter().chain(over_soap).collect(),
            single_sign_on_service: endpoints(&self.sso_url, &[Binding::Redirect, Binding::Post]),
            ..Default::default()
        };
        let entity = md::EntityDescriptor {
            entity_id: self.entity_id.clone(),
            idpsso_descriptor: vec![role],
            ..Default::default()
        };
        Ok(Writer::document(&md::ENTITY_DESCRIPTOR, &entity, &[])?)
    }
}
