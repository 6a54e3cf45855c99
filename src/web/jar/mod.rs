//! What the routes leave with the browser, so that no node holds state: each pending login and logout in a cookie of
//! its own, and the [notes](Note) that outlast a session.
//!
//! The cookies are a stored format. A sealed value is `1.EXPIRY.DATA`: the format's version, the expiry in milliseconds since
//! 1970, and, in unpadded URL-safe base64, a random salt followed by the [sealed](crate::web::http::seal) content.
//! The associated data is `1.EXPIRY.NAME`.

mod notes;

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use http::HeaderMap;
use http::request::Parts;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(super) use self::notes::{Note, Parcel};
use super::Reply;
use super::http::cookie::{self, Cookie};
use super::http::reply;
use super::http::seal::{Scope, Sealer};
use crate::base::refusal::{Code, Refusal};
use crate::base::url::Origin;
use crate::crypto::{CryptoError, random_bytes, short_digest};
use crate::error::BuildError;
use crate::protocol::slo::PendingLogout;
use crate::protocol::sso::PendingLogin;

const VERSION: &str = "1";
const LABEL: &[u8] = b"samlproof cookie 1";
const SALT_BYTES: usize = 16;

/// The most attempts that a browser keeps. The oldest makes way.
const MAX_COOKIES: usize = 8;
/// The most bytes of them all. Proxies commonly allow 8 KiB for a request's cookies.
const MAX_BYTES: usize = 5120;
/// The most bytes of one value. Browsers keep 4096 bytes of name and value (RFC 6265 §6.1).
const VALUE_BYTES: usize = 4000;
/// How long a cookie outlives its use or its request, so that a refusal can name that cause.
const GRACE_PERIOD: Duration = Duration::from_secs(300);
/// The value of a cookie whose request has been answered.
const USED: &str = "used";

/// One way to write a cookie.
struct Style {
    prefix: &'static str,
    is_secure: bool,
}

/// `__Host-` keeps other hosts of the domain from planting a cookie.
const HTTPS: &[Style] = &[Style { prefix: "__Host-saml-", is_secure: true }];
/// Clients differ on whether a loopback address counts as secure, so each takes the one that it can.
const LOOPBACK: &[Style] =
    &[Style { prefix: "saml-secure-", is_secure: true }, Style { prefix: "saml-plain-", is_secure: false }];

/// A request that awaits its answer.
pub(super) trait Pending: Serialize + DeserializeOwned {
    const KIND: &'static str;

    fn id_and_expiry(&self) -> (&str, SystemTime);
}

impl Pending for PendingLogin {
    const KIND: &'static str = "login";

    fn id_and_expiry(&self) -> (&str, SystemTime) {
        (self.id(), self.expires())
    }
}

impl Pending for PendingLogout {
    const KIND: &'static str = "logout";

    fn id_and_expiry(&self) -> (&str, SystemTime) {
        (self.id(), self.expires())
    }
}

pub(super) struct Jar {
    styles: &'static [Style],
    sealer: Sealer,
    /// Applications on one host share their cookies, so a note has a digest of the SP's entity ID in its name.
    note_suffix: String,
}

impl Jar {
    pub(super) fn new(origin: &Origin, entity_id: &str, sealer: Sealer) -> Self {
        Self { styles: if origin.is_https { HTTPS } else { LOOPBACK }, sealer, note_suffix: short_digest(entity_id) }
    }

    /// Has the browser keep `pending`, and drop the oldest of its others if there are too many.
    pub(super) fn insert<P: Pending>(
        &self,
        request: &Parts,
        pending: &P,
        now: SystemTime,
        reply: &mut Reply,
    ) -> Result<(), BuildError> {
        let (id, expires) = pending.id_and_expiry();
        let name = name::<P>(id);
        let lifetime = Duration::from_secs(seconds_between(now, expires)) + GRACE_PERIOD;
        let content = serde_json::to_vec(pending).map_err(|error| BuildError::InvalidInput(error.to_string()))?;
        let value = self.seal(&name, now + lifetime, content)?;
        if value.len() > VALUE_BYTES {
            return Err(BuildError::InvalidInput("the return address and the state do not fit a cookie".into()));
        }
        let mut headers = set_cookies(self.styles, &name, &value, lifetime);
        // Two copies of a long value are too much for a proxy. The last style is the one that all clients take.
        if !reply::has_room_for(reply, &headers) {
            headers = set_cookies(self.styles.last(), &name, &value, lifetime);
        }
        reply::append(reply, &headers);
        self.evict_oldest(request, name.len() + value.len(), reply);
        Ok(())
    }

    /// Removes the cookies that are too many, now that one of `new_bytes` is added.
    fn evict_oldest(&self, request: &Parts, new_bytes: usize, reply: &mut Reply) {
        let pending = self.all(request).filter(|(name, _)| !name.starts_with(notes::PREFIX));
        let mut others: Vec<_> = pending.collect::<BTreeMap<_, _>>().into_iter().collect();
        others.sort_by_key(|(_, value)| std::cmp::Reverse(claimed_expiry(value)));
        let mut bytes = new_bytes;
        let mut has_removed_one = false;
        for (newer, (name, value)) in others.into_iter().enumerate() {
            bytes += name.len() + value.len();
            if newer + 1 >= MAX_COOKIES || bytes > MAX_BYTES {
                // A request can bring thousands of cookies. What does not fit this reply is removed by the next.
                let removal = set_cookies(self.styles, name, "", Duration::ZERO);
                if has_removed_one && !reply::has_room_for(reply, &removal) {
                    break;
                }
                reply::append(reply, &removal);
                has_removed_one = true;
            }
        }
    }

    /// This browser's pending request with the ID `id`, if it has a cookie for one.
    pub(super) fn find<P: Pending>(&self, request: &Parts, id: &str) -> Result<Option<P>, Refusal> {
        let name = name::<P>(id);
        let Some((_, value)) = self.all(request).find(|cookie| cookie.0 == name) else { return Ok(None) };
        if value == USED {
            return Err(Refusal::new(Code::Replayed, "the first answer to a request", "another one"));
        }
        let pending = self.open(&name, value).and_then(|content| serde_json::from_slice(&content).ok());
        pending.map(Some).ok_or_else(|| {
            Refusal::new(Code::InResponseToUnexpected, "a cookie that this SP sealed", "one that does not open")
                .with_hint("Give all nodes the same cookie_secrets. Without them, a restart loses pending requests.")
        })
    }

    /// This browser's pending requests of one kind, the newest first.
    pub(super) fn pending<P: Pending>(&self, request: &Parts) -> Vec<P> {
        let ids: BTreeSet<_> = self.all(request).filter_map(|(name, _)| name.strip_prefix(P::KIND)).collect();
        // A request can bring thousands of cookies, and a browser keeps few.
        let ids = ids.into_iter().take(4 * MAX_COOKIES);
        let mut all: Vec<P> = ids.filter_map(|id| self.find(request, id).ok()?).collect();
        all.sort_by_key(|pending| std::cmp::Reverse(pending.id_and_expiry().1));
        all
    }

    /// Has the browser remember only that the request `id` is answered.
    pub(super) fn mark_used<P: Pending>(&self, id: &str, reply: &mut Reply) {
        reply::append(reply, &set_cookies(self.styles, &name::<P>(id), USED, GRACE_PERIOD));
    }

    /// Has the browser drop its pending requests of one kind, as far as `reply` has room for that.
    pub(super) fn remove_all<P: Pending>(&self, request: &Parts, reply: &mut Reply) {
        let own = self.all(request).filter(|(name, value)| name.starts_with(P::KIND) && *value != USED);
        for name in own.map(|(name, _)| name).collect::<BTreeSet<_>>().into_iter().take(4 * MAX_COOKIES) {
            let removal = set_cookies(self.styles, name, "", Duration::ZERO);
            if reply::has_room_for(reply, &removal) {
                reply::append(reply, &removal);
            }
        }
    }

    /// Our cookies in the request, by their names less the prefix.
    fn all<'a>(&self, request: &'a Parts) -> impl Iterator<Item = (&'a str, &'a str)> {
        cookie::all(&request.headers).filter_map(|(name, value)| {
            let name = self.styles.iter().find_map(|style| name.strip_prefix(style.prefix))?;
            name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte)).then_some((name, value))
        })
    }

    /// A value that opens under this `name` only.
    fn seal(&self, name: &str, expires: SystemTime, content: Vec<u8>) -> Result<String, CryptoError> {
        let millis = u64::try_from(expires.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis());
        let header = format!("{VERSION}.{}", millis.unwrap_or(u64::MAX));
        let salt = random_bytes(SALT_BYTES)?;
        let associated = format!("{header}.{name}");
        let sealed =
            self.sealer.seal(Scope { label: LABEL, salt: &salt, associated: associated.as_bytes() }, content)?;
        Ok(format!("{header}.{}", URL_SAFE_NO_PAD.encode([salt.as_slice(), &sealed].concat())))
    }

    /// What was sealed under `name`. It may have expired: the content says so itself.
    fn open(&self, name: &str, value: &str) -> Option<Vec<u8>> {
        let (header, data) = value.rsplit_once('.').filter(|_| claimed_expiry(value).is_some())?;
        let data = URL_SAFE_NO_PAD.decode(data).ok()?;
        let (salt, sealed) = data.split_at_checked(SALT_BYTES)?;
        self.sealer.open(Scope { label: LABEL, salt, associated: format!("{header}.{name}").as_bytes() }, sealed)
    }
}

/// Tells older cookies from newer ones without opening them.
fn claimed_expiry(value: &str) -> Option<u64> {
    value.strip_prefix(VERSION)?.strip_prefix('.')?.split_once('.')?.0.parse().ok()
}

/// One `Set-Cookie` for each style. The IdP's POST is cross-site.
fn set_cookies<'a>(
    styles: impl IntoIterator<Item = &'a Style>,
    name: &str,
    value: &str,
    lifetime: Duration,
) -> HeaderMap {
    let mut headers = HeaderMap::new();
    for Style { prefix, is_secure } in styles {
        Cookie::cross_site(format!("{prefix}{name}"), *is_secure).max_age(lifetime).set(value, &mut headers);
    }
    headers
}

fn name<P: Pending>(id: &str) -> String {
    format!("{}{id}", P::KIND)
}

/// Rounded up, since a request's expiry has whole seconds.
fn seconds_between(now: SystemTime, expires: SystemTime) -> u64 {
    let left = expires.duration_since(now).unwrap_or_default();
    left.as_secs() + u64::from(left.subsec_nanos() > 0)
}
