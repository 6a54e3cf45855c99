//! Keeps each pending login and logout in a sealed cookie of its own, so that no node holds state.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use http::HeaderValue;
use http::header::SET_COOKIE;
use http::request::Parts;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::routes::ACS_KEY;
use super::seal::{self, Sealer};
use super::{Reply, headers, request};
use crate::base::refusal::{Code, Refusal};
use crate::error::BuildError;
use crate::protocol::slo::PendingLogout;
use crate::protocol::sso::PendingLogin;
use crate::settings::SettingsError;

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

/// The start of a cookie's name, and its attributes.
struct Style(&'static str, &'static str);

/// The IdP's POST is cross-site. `__Host-` keeps other hosts of the domain from planting a cookie.
const HTTPS: &[Style] = &[Style("__Host-saml-", "; Secure; SameSite=None")];
/// Clients differ on whether a loopback address counts as secure, so each takes the one that it can.
const LOOPBACK: &[Style] = &[Style("saml-secure-", "; Secure; SameSite=None"), Style("saml-plain-", "")];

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
}

impl Jar {
    pub(super) fn new(origin: &str, sealer: Sealer) -> Result<Self, SettingsError> {
        let styles = match origin.starts_with("https:") {
            true => HTTPS,
            false if crate::base::url::is_on_loopback(origin) => LOOPBACK,
            false => {
                let why =
                    "must be HTTPS, or browsers drop the cookie of a pending login; plain HTTP works on localhost";
                return Err(SettingsError::single(ACS_KEY, why));
            }
        };
        Ok(Self { styles, sealer })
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
        let (name, lifetime) = (name::<P>(id), Duration::from_secs(seconds_between(now, expires)) + GRACE_PERIOD);
        let end = (now.duration_since(UNIX_EPOCH).unwrap_or_default() + lifetime).as_millis();
        let content = serde_json::to_vec(pending).map_err(|error| BuildError::InvalidInput(error.to_string()))?;
        let value = self.sealer.seal(&name, end.try_into().unwrap_or(u64::MAX), content)?;
        if value.len() > VALUE_BYTES {
            return Err(BuildError::InvalidInput("the return address and the state do not fit a cookie".into()));
        }
        let mut lines = self.lines(&name, &value, lifetime);
        // Two copies of a long value are too much for a proxy. The last style is the one that all clients take.
        if bytes_of(&lines) > headers::room(reply) {
            lines.drain(..lines.len().saturating_sub(1));
        }
        append(lines, reply);

        let mut others: Vec<_> = self.all(request).collect::<BTreeMap<_, _>>().into_iter().collect();
        others.sort_by_key(|(_, value)| std::cmp::Reverse(seal::expiry(value)));
        let mut bytes = name.len() + value.len();
        let mut is_first = true;
        for (newer, (name, value)) in others.into_iter().enumerate() {
            bytes += name.len() + value.len();
            if newer + 1 >= MAX_COOKIES || bytes > MAX_BYTES {
                // A request can bring thousands of cookies. What does not fit this reply is removed by the next.
                let removal = self.lines(name, "", Duration::ZERO);
                if !std::mem::take(&mut is_first) && bytes_of(&removal) > headers::room(reply) {
                    break;
                }
                append(removal, reply);
            }
        }
        Ok(())
    }

    /// This browser's pending request with the ID `id`, if it has a cookie for one.
    pub(super) fn find<P: Pending>(&self, request: &Parts, id: &str) -> Result<Option<P>, Refusal> {
        let name = name::<P>(id);
        let Some((_, value)) = self.all(request).find(|cookie| cookie.0 == name) else { return Ok(None) };
        if value == USED {
            return Err(Refusal::new(Code::Replayed, "the first answer to a request", "another one"));
        }
        let pending = self.sealer.open(&name, value).and_then(|content| serde_json::from_slice(&content).ok());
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
        append(self.lines(&name::<P>(id), USED, GRACE_PERIOD), reply);
    }

    /// Our cookies in the request, by their names less the prefix.
    fn all<'a>(&self, request: &'a Parts) -> impl Iterator<Item = (&'a str, &'a str)> {
        request::cookies(request).filter_map(|(name, value)| {
            let name = self.styles.iter().find_map(|Style(start, _)| name.strip_prefix(start))?;
            name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte)).then_some((name, value))
        })
    }

    /// The values of `Set-Cookie`, one for each style.
    fn lines(&self, name: &str, value: &str, lifetime: Duration) -> Vec<HeaderValue> {
        let seconds = lifetime.as_secs();
        let line = |Style(start, attributes): &Style| {
            format!("{start}{name}={value}; Path=/; Max-Age={seconds}; HttpOnly{attributes}").try_into().ok()
        };
        self.styles.iter().filter_map(line).collect()
    }
}

fn bytes_of(lines: &[HeaderValue]) -> usize {
    lines.iter().map(|line| headers::line_bytes(SET_COOKIE.as_str(), line.len())).sum()
}

fn append(lines: Vec<HeaderValue>, reply: &mut Reply) {
    for line in lines {
        reply.headers_mut().append(SET_COOKIE, line);
    }
}

fn name<P: Pending>(id: &str) -> String {
    format!("{}{id}", P::KIND)
}

/// Rounded up, since a request's expiry has whole seconds.
fn seconds_between(now: SystemTime, expires: SystemTime) -> u64 {
    let left = expires.duration_since(now).unwrap_or_default();
    left.as_secs() + u64::from(left.subsec_nanos() > 0)
}
