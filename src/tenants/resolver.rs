//! Finding an IdP, wherever the application keeps them.

use std::future::ready;
use std::sync::Arc;

use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::protocol::provider::ServiceProvider;
use crate::settings::Idp;
use crate::store::{StoreError, StoreFuture};

/// Finds IdPs, such as in the application's own database. Anyone may have written the text that it is asked for.
///
/// ```
/// use std::collections::HashMap;
///
/// use samlproof::Idp;
/// use samlproof::store::StoreError;
/// use samlproof::tenants::IdpResolver;
///
/// struct MetadataByTenant(HashMap<String, String>);
///
/// impl IdpResolver for MetadataByTenant {
///     fn by_key(&self, key: &str) -> Result<Option<Idp>, StoreError> {
///         let idp = |xml| Idp::from_metadata(xml)?.to_builder().key(key).build();
///         self.0.get(key).map(idp).transpose().map_err(StoreError::new)
///     }
/// }
/// ```
pub trait IdpResolver: Send + Sync {
    /// The IdP whose [key](Idp::key) is exactly `key`.
    fn by_key(&self, key: &str) -> Result<Option<Idp>, StoreError>;

    /// Every IdP with this entity ID. Only logins and logouts that an IdP starts need it; by default there is none.
    fn by_entity_id(&self, entity_id: &str) -> Result<Vec<Idp>, StoreError> {
        let _ = entity_id;
        Ok(Vec::new())
    }
}

/// An [`IdpResolver`] that waits without blocking.
pub trait AsyncIdpResolver: Send + Sync {
    /// Does what [`IdpResolver::by_key`] does.
    fn by_key_async<'a>(&'a self, key: &'a str) -> StoreFuture<'a, Option<Idp>>;

    /// Does what [`IdpResolver::by_entity_id`] does.
    fn by_entity_id_async<'a>(&'a self, entity_id: &'a str) -> StoreFuture<'a, Vec<Idp>> {
        let _ = entity_id;
        Box::pin(ready(Ok(Vec::new())))
    }
}

impl<R: IdpResolver + ?Sized> IdpResolver for Arc<R> {
    fn by_key(&self, key: &str) -> Result<Option<Idp>, StoreError> {
        R::by_key(self, key)
    }

    fn by_entity_id(&self, entity_id: &str) -> Result<Vec<Idp>, StoreError> {
        R::by_entity_id(self, entity_id)
    }
}

impl<R: AsyncIdpResolver + ?Sized> AsyncIdpResolver for Arc<R> {
    fn by_key_async<'a>(&'a self, key: &'a str) -> StoreFuture<'a, Option<Idp>> {
        R::by_key_async(self, key)
    }

    fn by_entity_id_async<'a>(&'a self, entity_id: &'a str) -> StoreFuture<'a, Vec<Idp>> {
        R::by_entity_id_async(self, entity_id)
    }
}

/// Makes an [`AsyncIdpResolver`] of an [`IdpResolver`] that never waits.
macro_rules! never_waits {
    ($resolver:ty) => {
        impl $crate::tenants::AsyncIdpResolver for $resolver {
            fn by_key_async<'a>(&'a self, key: &'a str) -> $crate::store::StoreFuture<'a, Option<Idp>> {
                Box::pin(async move { self.by_key(key) })
            }

            fn by_entity_id_async<'a>(&'a self, entity_id: &'a str) -> $crate::store::StoreFuture<'a, Vec<Idp>> {
                Box::pin(async move { self.by_entity_id(entity_id) })
            }
        }
    };
}

pub(super) use never_waits;

impl ServiceProvider {
    /// The same service provider, facing the IdP that `resolver` has under `key`. Call it for each request.
    ///
    /// The key is the user's choice when a login starts. After that it is
    /// [`PendingLogin::idp`](crate::PendingLogin::idp), and for a logout [`Identity::idp`](crate::Identity::idp).
    ///
    /// # Errors
    ///
    /// If there is no such IdP, or the resolver fails.
    pub fn resolve(&self, resolver: &(impl IdpResolver + ?Sized), key: &str) -> Result<Self, Refusal> {
        self.facing(key, resolver.by_key(key))
    }

    /// [`resolve`](Self::resolve), with a resolver that waits without blocking.
    pub async fn resolve_async(&self, resolver: &(impl AsyncIdpResolver + ?Sized), key: &str) -> Result<Self, Refusal> {
        self.facing(key, resolver.by_key_async(key).await)
    }

    fn facing(&self, key: &str, found: Result<Option<Idp>, StoreError>) -> Result<Self, Refusal> {
        let expected = || format!("an IdP with the key {}", quoted(key));
        match found.map_err(lookup_failed)? {
            Some(idp) if idp.key() == key => Ok(self.with_idp(idp)),
            // Left at their default, the keys of two tenants with one entity ID would be the same.
            Some(idp) => Err(Refusal::new(Code::IdpLookupFailed, expected(), format!("the key {}", quoted(idp.key())))
                .with_hint("A resolver must give each IdP the key that it is found by, with IdpBuilder::key.")),
            None => Err(Refusal::new(Code::IdpUnknown, expected(), "none")
                .with_hint("No IdP has this key, which is compared exactly. It may have been removed.")),
        }
    }
}

pub(crate) fn lookup_failed(error: StoreError) -> Refusal {
    Refusal::outage(Code::IdpLookupFailed, "an answer from the resolver", error)
}
