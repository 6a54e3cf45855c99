//! The IdPs of `idp`, `gateway.idps` and `gateway.federation`, as one set.

use super::Error;
use crate::gateway::config::GatewaySettings;
use crate::store::StoreFuture;
use crate::tenants::{AsyncIdpResolver, Federation, IdpResolver, Registry};
use crate::{Idp, Settings};

#[derive(Clone)]
pub(super) struct Idps {
    /// Those that the settings describe one by one. No member of the federation can stand in for one of them.
    pub(super) listed: Registry,
    pub(super) federation: Option<Federation>,
}

impl Idps {
    /// Downloads the federation's aggregate, and blocks.
    pub(super) fn load(settings: &Settings, gateway: &GatewaySettings) -> Result<Self, Error> {
        let listed: Registry = settings.idp().into_iter().chain(&gateway.idps).cloned().collect();
        if listed.is_empty() && gateway.federation.is_none() {
            return Err(Error::unusable("idp", "is not set, so nobody can log in; set idp.metadataFile"));
        }
        let taken: Vec<String> =
            listed.all().iter().flat_map(|idp| [idp.key().into(), idp.entity_id().into()]).collect();
        let members = gateway.federation_members.clone();
        let is_admitted = move |entity_id: &str| {
            let is_in = |ids: &Vec<String>| ids.iter().any(|id| id == entity_id);
            !is_in(&taken) && members.as_ref().is_none_or(is_in)
        };
        let fetched = gateway.federation.clone().map(|source| {
            Federation::fetch(source, move |idp, metadata| is_admitted(metadata.entity_id()).then_some(idp))
        });
        let federation = fetched.transpose().map_err(|refusal| {
            Error::unusable("gateway.federation.metadataUrl", format_args!("{refusal}. {}", refusal.hint()))
        })?;
        Ok(Self { listed, federation })
    }

    pub(super) fn get(&self, key: &str) -> Option<Idp> {
        self.listed.get(key).or_else(|| self.federation.as_ref()?.get(key))
    }

    /// The IdP's key if exactly one is configured, so that no chooser is needed.
    pub(super) fn only(&self) -> Option<String> {
        match self.listed.all().as_slice() {
            [only] if self.federation.is_none() => Some(only.key().into()),
            _ => None,
        }
    }
}

impl AsyncIdpResolver for Idps {
    fn by_key_async<'a>(&'a self, key: &'a str) -> StoreFuture<'a, Option<Idp>> {
        Box::pin(async move { Ok(self.get(key)) })
    }

    fn by_entity_id_async<'a>(&'a self, entity_id: &'a str) -> StoreFuture<'a, Vec<Idp>> {
        Box::pin(async move {
            let mut idps = self.listed.by_entity_id(entity_id)?;
            if let Some(federation) = &self.federation {
                idps.extend(federation.by_entity_id(entity_id)?);
            }
            Ok(idps)
        })
    }
}
