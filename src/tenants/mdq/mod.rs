//! The Metadata Query Protocol: a federation's IdPs, fetched one at a time as they are asked for.

mod cache;
mod lookup;

use std::fmt;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use self::cache::Cache;
use self::lookup::{Found, Lookup};
use super::federation::{require_end, require_signer};
use super::{AsyncIdpResolver, IdpResolver};
use crate::base::refusal::Refusal;
use crate::fetch::{Cached, Refresher, Size, Source, Unavailable, lock};
use crate::metadata::{IdpMetadata, MAX_ENTITY_ID};
use crate::settings::{Feed, Idp, IdpBuilder};
use crate::store::{StoreError, StoreFuture};

/// Anyone can ask for any entity ID, so the requests under way are bounded.
const MAX_LOOKUPS: usize = 16;

type Admit = dyn Fn(IdpBuilder, &IdpMetadata) -> Option<IdpBuilder> + Send + Sync;

/// `None` is an IdP that the application does not admit.
type Entity = Arc<Cached<Option<Idp>>>;

/// The IdPs of an MDQ service, under their entity IDs. Clones share them.
///
/// The first request for an IdP waits for the service. From then on it is in memory and refreshed in the background,
/// until the service answers 404 for it. Each is held to its scopes and its `validUntil`.
///
/// ```no_run
/// use samlproof::crypto::Certificate;
/// use samlproof::fetch::Source;
/// use samlproof::tenants::Mdq;
///
/// # fn login(sp: samlproof::ServiceProvider) -> Result<(), Box<dyn std::error::Error>> {
/// let signer = Certificate::parse(std::fs::read("federation.crt")?)?;
/// let mdq = Mdq::new(Source::new("https://mdq.example.org").signed_by(signer), 1000, |idp, _| Some(idp))?;
/// let (request, pending) = sp.resolve(&mdq, "https://idp.example.edu/idp")?.login().start()?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Mdq(Arc<Service>);

struct Service {
    base: Source,
    admit: Arc<Admit>,
    cache: Mutex<Cache>,
}

impl Mdq {
    /// The service whose base URL is `source`. Nothing is fetched yet, and nothing is kept on disk.
    ///
    /// At most `capacity` IdPs stay in memory; the one that was used least recently makes room. `admit` is applied to
    /// each copy, as in [`Registry::from_aggregate`](super::Registry::from_aggregate), but cannot change the key.
    ///
    /// # Errors
    ///
    /// If `source` pins no signer.
    pub fn new(
        source: Source,
        capacity: usize,
        admit: impl Fn(IdpBuilder, &IdpMetadata) -> Option<IdpBuilder> + Send + Sync + 'static,
    ) -> Result<Self, Refusal> {
        require_signer(&source)?;
        let cache = Mutex::new(Cache::new(capacity, source.intervals(Size::Entity)));
        Ok(Self(Arc::new(Service { base: source, admit: Arc::new(admit), cache })))
    }

    /// A lookup that is over already if the answer is in memory. Those who ask for one IdP at once share it.
    fn look_up(&self, entity_id: &str) -> Arc<Lookup> {
        // A path segment of dots would leave the service's folder.
        if entity_id.chars().count() > MAX_ENTITY_ID || entity_id.bytes().all(|byte| byte == b'.') {
            return Lookup::over(Ok(None));
        }
        let mut cache = lock(&self.0.cache);
        if let Some(found) = cache.get(entity_id, Instant::now()) {
            return Lookup::over(found);
        }
        if let Some(lookup) = cache.under_way.get(entity_id) {
            return lookup.clone();
        }
        if cache.is_paused(Instant::now()) {
            return Lookup::over(Err(StoreError::new("the MDQ service has asked for a pause (Retry-After)")));
        }
        if cache.under_way.len() >= MAX_LOOKUPS {
            return Lookup::over(Err(StoreError::new(format_args!("{MAX_LOOKUPS} MDQ requests are under way"))));
        }
        let lookup = Arc::<Lookup>::default();
        let service = self.0.clone();
        let id = entity_id.to_owned();
        let shared = lookup.clone();
        let work = move || {
            let fetched = service.fetch(&id);
            let found = lock(&service.cache).put(id, fetched, Instant::now());
            shared.finish(found);
        };
        if let Err(error) = std::thread::Builder::new().name("saml-mdq".into()).spawn(work) {
            return Lookup::over(Err(StoreError::new(error)));
        }
        cache.under_way.insert(entity_id.to_owned(), lookup.clone());
        lookup
    }
}

impl Service {
    fn fetch(&self, entity_id: &str) -> Result<Entity, Unavailable> {
        const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
        let mut source = self.base.clone().entity_id(entity_id);
        let admit = self.admit.clone();
        source.url =
            format!("{}/entities/{}", source.url.trim_end_matches('/'), utf8_percent_encode(entity_id, RESERVED));
        (source.cache_file, source.is_mdq) = (None, true);
        Cached::start(source, Size::Entity, move |reader, xml, _| {
            let metadata = reader.read_from(xml)?;
            require_end(metadata.lifetime)?;
            let admitted = admit(IdpBuilder::federated(&metadata), &metadata);
            let idp = admitted.map(|idp| idp.key(metadata.entity_id()).until_the_end_of(&metadata)).transpose()?;
            Ok((idp, metadata.lifetime))
        })
    }
}

fn idp_of(entity: &Entity) -> Found {
    Ok(entity.copy().value.as_ref().filter(|_| !entity.is_withdrawn()).map(|idp| idp.fed_by(entity.clone())))
}

impl Feed for Cached<Option<Idp>> {
    fn refresh_soon(&self) {
        Cached::refresh_soon(self);
    }

    fn refresher(self: Arc<Self>) -> Refresher {
        Cached::refresher(self)
    }
}

impl IdpResolver for Mdq {
    fn by_key(&self, key: &str) -> Result<Option<Idp>, StoreError> {
        self.look_up(key).wait()
    }

    fn by_entity_id(&self, entity_id: &str) -> Result<Vec<Idp>, StoreError> {
        self.by_key(entity_id).map(Vec::from_iter)
    }
}

impl AsyncIdpResolver for Mdq {
    fn by_key_async<'a>(&'a self, key: &'a str) -> StoreFuture<'a, Option<Idp>> {
        Box::pin(async move { self.look_up(key).wait_async().await })
    }

    fn by_entity_id_async<'a>(&'a self, entity_id: &'a str) -> StoreFuture<'a, Vec<Idp>> {
        Box::pin(async move { self.by_key_async(entity_id).await.map(Vec::from_iter) })
    }
}

impl fmt::Debug for Mdq {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Mdq").field(&self.0.base).finish()
    }
}
