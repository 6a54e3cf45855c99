//! IdPs in memory.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::IdpResolver;
use super::resolver::never_waits;
use crate::base::debug::debug_only;
use crate::base::text::quoted;
use crate::metadata::{Aggregate, IdpMetadata};
use crate::settings::{Idp, IdpBuilder};
use crate::store::StoreError;

/// IdPs by their keys, in memory. Clones share them, and they may change while logins run.
///
/// ```no_run
/// use samlproof::Idp;
/// use samlproof::tenants::Registry;
///
/// let tenants = Registry::new();
/// tenants.insert(Idp::from_metadata(std::fs::read("acme.xml")?)?.to_builder().key("acme").build()?);
/// assert!(tenants.remove("acme").is_some());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default)]
pub struct Registry(Arc<RwLock<Index>>);

#[derive(Default)]
struct Index {
    by_key: HashMap<String, Idp>,
    /// The keys of each entity ID.
    keys: HashMap<String, Vec<String>>,
}

impl Registry {
    /// An empty registry.
    pub fn new() -> Self {
        Self::default()
    }

    /// The IdPs of a federation, under their entity IDs. Each is held to its scopes and its `validUntil`.
    ///
    /// `admit` can change each IdP, or leave it out; `|idp, _| Some(idp)` takes all. One that cannot be used, as for
    /// want of a signing certificate, is skipped with a warning in the log.
    pub fn from_aggregate(
        aggregate: &Aggregate,
        admit: impl Fn(IdpBuilder, &IdpMetadata) -> Option<IdpBuilder>,
    ) -> Self {
        aggregate.warnings().iter().for_each(|warning| tracing::warn!("SAML metadata: {warning}"));
        let member = |metadata: &IdpMetadata| {
            let built = admit(IdpBuilder::federated(metadata), metadata)?.build();
            let skip =
                |error: &str| tracing::warn!("SAML metadata: {} is skipped: {error}", quoted(metadata.entity_id()));
            let idp = built.map_err(|error| skip(&error.in_one_line())).ok()?;
            if idp.sso_url().is_none() && !idp.fields.allow_unsolicited {
                skip("it has no SingleSignOnService that can be used");
                return None;
            }
            Some(idp)
        };
        aggregate.idps().iter().filter_map(member).collect()
    }

    /// Adds `idp` under its [key](Idp::key), and returns the one that it replaces.
    pub fn insert(&self, idp: Idp) -> Option<Idp> {
        let mut index = self.write();
        let replaced = index.remove(idp.key());
        index.keys.entry(idp.entity_id().to_owned()).or_default().push(idp.key().to_owned());
        index.by_key.insert(idp.key().to_owned(), idp);
        replaced
    }

    /// Removes an IdP. Its pending logins are refused from now on, and the web layer ends its sessions.
    pub fn remove(&self, key: &str) -> Option<Idp> {
        self.write().remove(key)
    }

    /// Replaces all the IdPs in one step.
    pub fn replace_all(&self, idps: impl IntoIterator<Item = Idp>) {
        let new = std::mem::take(&mut *Self::from_iter(idps).write());
        // The old ones are freed after the lock is.
        let _old = std::mem::replace(&mut *self.write(), new);
    }

    /// The IdP with this key.
    pub fn get(&self, key: &str) -> Option<Idp> {
        self.read().by_key.get(key).map(Idp::current)
    }

    /// All the IdPs, in the order of their keys.
    pub fn all(&self) -> Vec<Idp> {
        let mut all: Vec<_> = self.read().by_key.values().map(Idp::current).collect();
        all.sort_unstable_by(|a, b| a.key().cmp(b.key()));
        all
    }

    /// For a chooser: the IdPs that have each word of `query` in a display name, the entity ID or a scope.
    ///
    /// Case does not matter, and [hidden](crate::metadata::Listing::is_hidden) IdPs are left out.
    pub fn search(&self, query: &str) -> Vec<Idp> {
        let mut found = self.all();
        found.retain(|idp| {
            !idp.listing().is_hidden()
                && idp.listing().matches(query, idp.entity_id(), idp.scopes().unwrap_or_default())
        });
        found
    }

    /// How many IdPs there are.
    pub fn len(&self) -> usize {
        self.read().by_key.len()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn read(&self) -> RwLockReadGuard<'_, Index> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Index> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Index {
    fn remove(&mut self, key: &str) -> Option<Idp> {
        let idp = self.by_key.remove(key)?;
        if let Some(keys) = self.keys.get_mut(idp.entity_id()) {
            keys.retain(|other| other != key);
            if keys.is_empty() {
                self.keys.remove(idp.entity_id());
            }
        }
        Some(idp)
    }
}

impl FromIterator<Idp> for Registry {
    fn from_iter<I: IntoIterator<Item = Idp>>(idps: I) -> Self {
        let registry = Self::new();
        idps.into_iter().for_each(|idp| drop(registry.insert(idp)));
        registry
    }
}

impl IdpResolver for Registry {
    fn by_key(&self, key: &str) -> Result<Option<Idp>, StoreError> {
        Ok(self.get(key))
    }

    fn by_entity_id(&self, entity_id: &str) -> Result<Vec<Idp>, StoreError> {
        let index = self.read();
        let keys = index.keys.get(entity_id).into_iter().flatten();
        Ok(keys.filter_map(|key| index.by_key.get(key)).map(Idp::current).collect())
    }
}

never_waits!(Registry);

debug_only!(Registry, |it| len: it.len());
