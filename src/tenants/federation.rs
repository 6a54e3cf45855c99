//! A federation's signed aggregate, kept current.

use std::sync::Arc;

use super::resolver::never_waits;
use super::{IdpResolver, Registry};
use crate::base::refusal::{Code, Refusal};
use crate::fetch::{Cached, Refresher, Size, Source};
use crate::metadata::{IdpMetadata, Lifetime};
use crate::settings::{Feed, Idp, IdpBuilder};
use crate::store::StoreError;

/// The IdPs of a signed aggregate, under their entity IDs, refreshed in the background. Clones share them.
///
/// Each is held to its scopes and its `validUntil`. Look it up for each request, so that one which has left the
/// federation is no longer found.
///
/// ```no_run
/// use samlproof::crypto::Certificate;
/// use samlproof::fetch::Source;
/// use samlproof::tenants::Federation;
///
/// let signer = Certificate::parse(std::fs::read("federation.crt")?)?;
/// let source = Source::new("https://federation.example.org/idps.xml").signed_by(signer);
/// let federation = Federation::fetch(source, |idp, _| Some(idp))?;
/// for idp in federation.search("technical university") {
///     println!("{:?} is {:?}", idp.listing().display_name("en"), idp.key());
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Federation(Arc<Cached<Registry>>);

impl Federation {
    /// Downloads the aggregate. This call blocks, so in async code give it a thread that may.
    ///
    /// `admit` is applied to each IdP of each new copy, as in [`Registry::from_aggregate`].
    ///
    /// # Errors
    ///
    /// If `source` pins no signer. If the first download fails, is refused, has no `validUntil` or has no IdP, and
    /// there is no good copy on disk.
    pub fn fetch(
        source: Source,
        admit: impl Fn(IdpBuilder, &IdpMetadata) -> Option<IdpBuilder> + Send + Sync + 'static,
    ) -> Result<Self, Refusal> {
        require_signer(&source)?;
        let cached = Cached::start(source, Size::Aggregate, move |reader, xml, _| {
            let aggregate = reader.read_all_from(xml)?;
            require_end(aggregate.lifetime)?;
            if aggregate.idps().is_empty() {
                return Err(Refusal::new(Code::MetadataIdpMissing, "at least one IdP", "none that can be read"));
            }
            Ok((Registry::from_aggregate(&aggregate, &admit), aggregate.lifetime))
        });
        cached.map(Self).map_err(|failure| failure.refusal)
    }

    /// The IdP with this key.
    pub fn get(&self, key: &str) -> Option<Idp> {
        Some(self.0.copy().value.get(key)?.fed_by(self.0.clone()))
    }

    /// As [`Registry::all`].
    pub fn all(&self) -> Vec<Idp> {
        self.members(self.0.copy().value.all())
    }

    /// As [`Registry::search`].
    pub fn search(&self, query: &str) -> Vec<Idp> {
        self.members(self.0.copy().value.search(query))
    }

    /// How its refreshes are going.
    pub fn refresher(&self) -> Refresher {
        self.0.clone().refresher()
    }

    fn members(&self, idps: Vec<Idp>) -> Vec<Idp> {
        idps.into_iter().map(|idp| idp.fed_by(self.0.clone())).collect()
    }
}

impl IdpResolver for Federation {
    fn by_key(&self, key: &str) -> Result<Option<Idp>, StoreError> {
        Ok(self.get(key))
    }

    fn by_entity_id(&self, entity_id: &str) -> Result<Vec<Idp>, StoreError> {
        Ok(self.members(self.0.copy().value.by_entity_id(entity_id)?))
    }
}

never_waits!(Federation);

impl Feed for Cached<Registry> {
    fn refresh_soon(&self) {
        Cached::refresh_soon(self);
    }

    fn refresher(self: Arc<Self>) -> Refresher {
        Cached::refresher(self)
    }
}

/// A federation vouches for its members by its signature. Its web server often is someone else's.
pub(super) fn require_signer(source: &Source) -> Result<(), Refusal> {
    if source.reader.signers.is_empty() {
        return Err(Refusal::new(Code::MetadataNotSigned, "a pinned certificate", "a source with none")
            .with_hint("Give the federation's signing certificate to Source::signed_by."));
    }
    Ok(())
}

pub(super) fn require_end(lifetime: Lifetime) -> Result<(), Refusal> {
    lifetime.valid_until.map(drop).ok_or_else(|| {
        Refusal::new(Code::MetadataExpired, "a validUntil", "none")
            .with_hint("Without one, an old copy with a revoked key stays good for ever. Ask the federation to set it.")
    })
}
