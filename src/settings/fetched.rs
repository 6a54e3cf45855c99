//! An IdP that follows its metadata.

use std::sync::Arc;

use super::feed::Feed;
use super::idp::IdpFields;
use super::{Idp, IdpBuilder};
use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::binding::Binding;
use crate::fetch::{Cached, Refresher, Size, Source};
use crate::metadata::IdpMetadata;
use crate::schema::Timestamp;

/// An IdP, and the metadata that it was made from.
struct Described {
    idp: Idp,
    metadata: IdpMetadata,
}

impl Described {
    fn ended(&self, now: Timestamp) -> Self {
        let fields = IdpFields { valid_until: Some(now.whole_seconds()), ..IdpFields::clone(&self.idp.fields) };
        Self { idp: Idp { fields: fields.into(), feed: None }, metadata: self.metadata.clone() }
    }
}

impl Idp {
    /// Downloads an IdP's metadata, and keeps the IdP current from then on. Its clones follow it.
    ///
    /// Logins and logouts use the latest copy. Getters such as [`sso_url`](Self::sso_url) show the copy that this value
    /// was made from; [`ServiceProvider::idp`](crate::ServiceProvider::idp) gives the current one.
    ///
    /// `adjust` is applied to each new copy, to set a [key](IdpBuilder::key) or what the IdP is allowed; `|idp| idp`
    /// changes nothing. A copy with another entity ID is refused, and so is every message once the copy in use has
    /// passed its `validUntil`.
    ///
    /// This call blocks, so in async code give it a thread that may. The [`fetch`](crate::fetch) module has an example.
    ///
    /// # Errors
    ///
    /// If the first download fails or is refused, and there is no good copy on disk.
    pub fn fetch(
        source: Source,
        adjust: impl Fn(IdpBuilder) -> IdpBuilder + Send + Sync + 'static,
    ) -> Result<Self, Refusal> {
        let describe = move |metadata: &IdpMetadata| adjust(IdpBuilder::from_metadata(metadata, Binding::Redirect));
        Ok(follow(source, describe)?.0)
    }

    /// How its refreshes are going, if it was fetched.
    pub fn refresher(&self) -> Option<Refresher> {
        self.feed.clone().map(Feed::refresher)
    }

    pub(crate) fn fed_by(&self, feed: Arc<dyn Feed>) -> Self {
        Self { fields: self.fields.clone(), feed: Some(feed) }
    }
}

/// The IdP that `describe` makes of each copy at `source`, and the first copy.
pub(super) fn follow(
    source: Source,
    describe: impl Fn(&IdpMetadata) -> IdpBuilder + Send + Sync + 'static,
) -> Result<(Idp, IdpMetadata), Refusal> {
    let size = Size::of_one_idp(&source);
    let first = source.known_entity_id.clone();
    let cached = Cached::start(source, size, move |reader, xml, replaced: Option<&Described>| {
        let metadata = match (reader.read_from(xml), replaced) {
            // Only the pinned signer can write an aggregate, and this is how it ends its trust in a member.
            (Err(refusal), Some(old)) if size == Size::Aggregate && refusal.code() == Code::MetadataIdpMissing => {
                tracing::error!(
                    "SAML metadata: the aggregate has dropped the IdP, whose messages are now refused: {refusal}"
                );
                return Ok((old.ended(reader.instant()), old.metadata.lifetime));
            }
            (read, _) => read?,
        };
        let known = first.as_deref().or(replaced.map(|old| old.metadata.entity_id()));
        if let Some(known) = known.filter(|id| *id != metadata.entity_id()) {
            let expected = format!("the IdP {}, as before", quoted(known));
            return Err(Refusal::new(Code::MetadataIdpMissing, expected, quoted(metadata.entity_id())).with_hint(
                "The URL now describes another IdP. If that is intended, set its entityId, and load it anew.",
            ));
        }
        let idp = describe(&metadata).until_the_end_of(&metadata)?;
        let lifetime = metadata.lifetime;
        if idp.sso_url().is_none() && replaced.is_some_and(|old| old.idp.sso_url().is_some()) {
            return Err(Refusal::new(
                Code::MetadataIdpMissing,
                "a SingleSignOnService, as before",
                "none that can be used",
            )
            .with_hint("No login could start with this copy. If that is intended, fetch it anew, or restart."));
        }
        Ok((Described { idp, metadata }, lifetime))
    });
    let cached = cached.map_err(|failure| failure.refusal)?;
    let first = cached.copy();
    Ok((first.value.idp.fed_by(cached), first.value.metadata.clone()))
}

impl IdpBuilder {
    /// Builds an IdP that is trusted no longer than `metadata`.
    pub(crate) fn until_the_end_of(mut self, metadata: &IdpMetadata) -> Result<Idp, Refusal> {
        self.fields.valid_until = metadata.trusted_until();
        self.build().map_err(|error| {
            Refusal::new(Code::MetadataIdpMissing, "an IdP that can be used", error.in_one_line())
                .with_hint("The metadata needs a signing key, or the settings must give one.")
        })
    }
}

impl Feed for Cached<Described> {
    fn latest(&self) -> Option<Arc<IdpFields>> {
        Some(self.copy().value.idp.fields.clone())
    }

    fn refresh_soon(&self) {
        Cached::refresh_soon(self);
    }

    fn refresher(self: Arc<Self>) -> Refresher {
        Cached::refresher(self)
    }
}
