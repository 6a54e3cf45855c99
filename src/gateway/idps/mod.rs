//! The IdPs of `idp`, `gateway.idps` and `gateway.federation`, as one set.

pub(super) mod download;
pub(super) mod ledger;
pub(super) mod roster;

use std::collections::HashSet;
use std::sync::Arc;
use std::time::SystemTime;

use crate::Idp;
use crate::store::StoreFuture;
use crate::tenants::{AsyncIdpResolver, Federation, IdpResolver, Registry};

/// What stands for the federation where an IdP's key would.
pub(super) const FEDERATION: &str = "(federation)";

#[derive(Clone)]
pub(super) struct Idps {
    /// Those that the settings describe one by one.
    pub(super) listed: Registry,
    pub(super) federation: Option<Federation>,
    /// The keys and entity IDs for which no member can stand in. One that a tenant has chosen is not among them.
    reserved: Arc<HashSet<String>>,
}

impl Idps {
    pub(super) fn get(&self, key: &str) -> Option<Idp> {
        self.member(key).or_else(|| self.listed.get(key))
    }

    /// The federation's member with this entity ID, which is also its key, unless a listed IdP takes its place.
    fn member(&self, entity_id: &str) -> Option<Idp> {
        self.federation.as_ref()?.get(entity_id).filter(|member| !self.reserved.contains(member.key()))
    }

    /// The listed IdPs that fit `query`, and the members that do.
    pub(super) fn search(&self, query: &str) -> [Vec<Idp>; 2] {
        let mut listed = self.listed.search(query);
        listed.retain(|idp| self.member(idp.key()).is_none());
        let mut members = self.federation.as_ref().map(|federation| federation.search(query)).unwrap_or_default();
        members.retain(|member| !self.reserved.contains(member.key()));
        [listed, members]
    }

    /// Whether the metadata of any is still good.
    pub(super) fn can_log_in(&self, now: SystemTime) -> bool {
        let any_is_trusted = |idps: Vec<Idp>| idps.iter().any(|idp| idp.trusted_until().is_none_or(|end| now < end));
        any_is_trusted(self.listed.all()) || self.federation.as_ref().is_some_and(|it| any_is_trusted(it.all()))
    }
}

impl AsyncIdpResolver for Idps {
    fn by_key_async<'a>(&'a self, key: &'a str) -> StoreFuture<'a, Option<Idp>> {
        Box::pin(async move { Ok(self.get(key)) })
    }

    fn by_entity_id_async<'a>(&'a self, entity_id: &'a str) -> StoreFuture<'a, Vec<Idp>> {
        Box::pin(async move {
            self.member(entity_id).map_or_else(|| self.listed.by_entity_id(entity_id), |it| Ok(vec![it]))
        })
    }
}
