//! Where metadata is, and on what terms it is fetched.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use super::client::Connection;
use super::{Network, Proxy};
use crate::base::legacy::Legacy;
use crate::base::limits::Limits;
use crate::base::text::quoted;
use crate::crypto::Certificate;
use crate::metadata::MetadataReader;

/// The URL of metadata, and the terms on which it is fetched.
///
/// By default the URL must be `https`, and each address that it leads to must be public, also after a redirect. So
/// it may come from a customer. No proxy is used unless one is [given](Self::proxy).
///
/// ```no_run
/// use samlproof::Idp;
/// use samlproof::fetch::Source;
///
/// let source = Source::new("https://idp.example.com/metadata").cache_file("idp.metadata");
/// let idp = Idp::fetch(source, |idp| idp.key("acme"))?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Source {
    pub(crate) url: String,
    pub(crate) reader: MetadataReader,
    pub(crate) cache_file: Option<PathBuf>,
    pub(crate) connection: Connection,
    /// Whether it is one entity of an MDQ service, whose HTTP headers are part of the protocol.
    pub(crate) is_mdq: bool,
    /// The entity ID that the URL is known to have given before. A copy with another is refused.
    pub(crate) known_entity_id: Option<String>,
    /// Whether a good copy on disk is taken without asking the server. The caller must then start the first refresh.
    pub(crate) starts_from_disk: bool,
    timeout: Option<Duration>,
    intervals: Option<(Duration, Duration)>,
}

/// What is expected at the URL, which sets the defaults.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Size {
    Entity,
    Aggregate,
}

impl Size {
    /// An aggregate at the limit takes seconds to read, which a customer's bare URL must not be able to cause.
    pub(crate) fn of_one_idp(source: &Source) -> Self {
        let is_chosen = source.reader.entity_id.is_some() && !source.reader.signers.is_empty();
        if is_chosen { Self::Aggregate } else { Self::Entity }
    }
}

const MINUTE: Duration = Duration::from_secs(60);
const DAY: Duration = Duration::from_secs(86_400);

impl Source {
    /// The metadata at `url` (`idp.metadataUrl`).
    pub fn new(url: impl Into<String>) -> Self {
        Self {
            url: url.into(),
            reader: MetadataReader::new(),
            cache_file: None,
            connection: Connection::default(),
            is_mdq: false,
            known_entity_id: None,
            starts_from_disk: false,
            timeout: None,
            intervals: None,
        }
    }

    /// Insists that this certificate's key has signed the metadata (`idp.metadataSignedBy`). Call it again to accept
    /// another too.
    pub fn signed_by(self, certificate: Certificate) -> Self {
        Self { reader: self.reader.signed_by(certificate), ..self }
    }

    /// The entity ID of the IdP (`idp.entityId`). With [`signed_by`](Self::signed_by), the URL may be an aggregate's.
    pub fn entity_id(self, entity_id: impl Into<String>) -> Self {
        Self { reader: self.reader.entity_id(entity_id), ..self }
    }

    /// Accepts SHA-1 or a short key in the metadata's signature.
    pub fn allow_legacy(self, entry: Legacy) -> Self {
        Self { reader: self.reader.allow_legacy(entry), ..self }
    }

    /// Trusts each copy for this long after its `validUntil` (`security.clockSkew`). By default that is no time.
    pub fn clock_skew(self, skew: Duration) -> Self {
        Self { reader: self.reader.clock_skew(skew), ..self }
    }

    /// Replaces the default limits. A download stops at `entity_bytes`, or for an aggregate at `aggregate_bytes`.
    pub fn limits(self, limits: Limits) -> Self {
        Self { reader: self.reader.limits(limits), ..self }
    }

    /// Keeps the last good copy in this file, to start from when the URL fails (`idp.metadataCacheFile`).
    ///
    /// Its folder must exist. Unless a signer is pinned, whoever can write there can log in as anyone.
    pub fn cache_file(self, path: impl Into<PathBuf>) -> Self {
        Self { cache_file: Some(path.into()), ..self }
    }

    /// Also connects to these addresses, though they are not public (`idp.metadataAllowAddresses`).
    ///
    /// Plain `http` works only for a loopback address that is allowed here.
    pub fn allow_addresses(mut self, network: Network) -> Self {
        self.connection.allowed.push(network);
        self
    }

    /// Trusts this authority for HTTPS, in place of the operating system's (`idp.metadataTlsRoots`). Call it again
    /// to trust another too.
    pub fn tls_root(mut self, authority: Certificate) -> Self {
        self.connection.tls_roots.push(authority);
        self
    }

    /// Sends `https` requests through this proxy (`idp.metadataProxy`). [`Proxy::from_env`] gives the usual one.
    ///
    /// A host is still refused if it resolves on this machine to an address that is not permitted. But the proxy
    /// resolves it again, and is asked for names that do not resolve here. So for a customer's URL, the proxy itself
    /// must refuse the addresses of your own network.
    pub fn proxy(mut self, proxy: Proxy) -> Self {
        self.connection.proxy = Some(proxy);
        self
    }

    /// How long one download may take in all (`idp.metadataTimeout`): 20 seconds, or 5 minutes for an aggregate.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout.min(DAY)), ..self }
    }

    /// Bounds the time between refreshes, whatever the metadata asks for (`idp.metadataRefresh`).
    ///
    /// By default it is from a minute, or ten for an aggregate, to a day. `shortest` is also the first wait after a
    /// failure, and the least between the refreshes that a message from an unknown key sets off.
    pub fn refresh_between(self, shortest: Duration, longest: Duration) -> Self {
        let least = Duration::from_millis(10);
        let most = 365 * DAY;
        let longest = longest.clamp(least, most);
        Self { intervals: Some((shortest.clamp(least, longest), longest)), ..self }
    }

    pub(super) fn most_bytes(&self, size: Size) -> usize {
        let Limits { entity_bytes, aggregate_bytes, .. } = self.reader.limits;
        if size == Size::Entity { entity_bytes } else { aggregate_bytes.max(entity_bytes) }
    }

    pub(super) fn most_time(&self, size: Size) -> Duration {
        self.timeout.unwrap_or(if size == Size::Entity { MINUTE / 3 } else { 5 * MINUTE })
    }

    /// The shortest and the longest time between refreshes.
    pub(crate) fn intervals(&self, size: Size) -> (Duration, Duration) {
        self.intervals.unwrap_or((if size == Size::Entity { MINUTE } else { 10 * MINUTE }, DAY))
    }
}

/// A URL for the log. Its query and its user name may hold a secret.
pub(crate) fn shown(url: &str) -> String {
    quoted(crate::base::url::without_password(url).split(['?', '#']).next().unwrap_or_default())
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Source({})", shown(&self.url))
    }
}
