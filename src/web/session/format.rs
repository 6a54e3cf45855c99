//! The released formats of a stored session: its cookie, and its record. None of them may change.
//!
//! | | Cookie | Its value | Record |
//! |---|---|---|---|
//! | The library | `samlproof` | 32 random bytes in hex | [`Codec::Json`], or [`Codec::Sealed`] if asked |
//! | The gateway | `samlproof-DIGEST` | 32 random bytes in unpadded URL-safe base64 | [`Codec::Sealed`] |
//!
//! On HTTPS the name has the prefix `__Host-`, or `__Secure-` if the cookie is for a whole domain.

use http::HeaderMap;
use zeroize::Zeroizing;

use super::{Session, caused_by};
use crate::crypto::{hex, random_bytes};
use crate::store::StoreError;
use crate::web::http::cookie::{self, Cookie};
use crate::web::http::seal::{Scope, Sealer};

const ID_BYTES: usize = 32;
const SEALED_VERSION: u8 = 1;
const SEALED_LABEL: &[u8] = b"samlproof gateway session 1";

/// The cookie that holds a session's random ID, and nothing else.
#[derive(Clone)]
pub(crate) struct SessionCookie {
    pub(super) cookie: Cookie,
    encode_id: fn(&[u8]) -> String,
    id_length: usize,
}

impl SessionCookie {
    pub(super) fn of_library(is_https: bool) -> Self {
        let name = if is_https { "__Host-samlproof" } else { "samlproof" };
        Self { cookie: Cookie::lax(name, is_https), encode_id: hex, id_length: 64 }
    }

    #[cfg(feature = "gateway")]
    pub(crate) fn of_gateway(entity_id: &str, is_https: bool, domain: Option<&str>) -> Self {
        use base64::Engine;

        let prefix = match (is_https, domain) {
            (true, None) => "__Host-",
            (true, Some(_)) => "__Secure-",
            (false, _) => "",
        };
        // Cookies ignore ports, and one for a domain reaches every gateway in it, so each SP has a name of its own.
        let digest = crate::crypto::short_digest(&format!("{entity_id} {}", domain.unwrap_or_default()));
        Self {
            cookie: Cookie::lax(format!("{prefix}samlproof-{digest}"), is_https).for_domain(domain),
            encode_id: |id| base64::engine::general_purpose::URL_SAFE_NO_PAD.encode(id),
            id_length: 43,
        }
    }

    pub(super) fn new_id(&self) -> Result<Zeroizing<String>, StoreError> {
        Ok((self.encode_id)(&random_bytes(ID_BYTES).map_err(caused_by)?).into())
    }

    /// The ID that came with a request. Another application's cookie of the same name does not hide it.
    pub(super) fn id_in<'a>(&self, request: &'a HeaderMap) -> Option<&'a str> {
        cookie::values(request, self.cookie.name()).find(|value| value.len() == self.id_length)
    }
}

/// How a [`Session`] is written into the store.
#[derive(Clone)]
pub(super) enum Codec {
    /// Its JSON.
    Json,
    /// The version in one byte, then its JSON, sealed with the session's ID as the salt.
    ///
    /// The store has neither the secret nor the ID. So whoever reads it sees nothing of the user, and whoever writes
    /// to it can make no session.
    Sealed(Sealer),
}

impl Codec {
    pub(super) fn encode(&self, id: &str, session: &Session) -> Result<Vec<u8>, StoreError> {
        let json = serde_json::to_vec(session).map_err(caused_by)?;
        let Self::Sealed(sealer) = self else { return Ok(json) };
        let mut record = sealer.seal(scope(id), json).map_err(caused_by)?;
        record.insert(0, SEALED_VERSION);
        Ok(record)
    }

    /// `None` for a record that is no session here, so that its user logs in again.
    pub(super) fn decode(&self, id: &str, record: &[u8]) -> Result<Option<Session>, StoreError> {
        // The parser's own words could repeat personal data.
        let unknown = || StoreError::new("a session has a format that this samlproof does not read; upgrade it");
        match (self, record) {
            (Self::Json, json) => Ok(serde_json::from_slice(json).ok()),
            (Self::Sealed(sealer), [SEALED_VERSION, sealed @ ..]) => {
                let Some(json) = sealer.open(scope(id), sealed) else { return Ok(None) };
                let json = std::str::from_utf8(&json).map_err(|_| unknown())?;
                serde_json::from_str(json).map(Some).map_err(|_| unknown())
            }
            // It is from before sealing was turned on, or from someone who can write to the store.
            (Self::Sealed(_), [b'{', ..]) => Ok(None),
            (Self::Sealed(_), _) => Err(unknown()),
        }
    }
}

fn scope(id: &str) -> Scope<'_> {
    Scope { label: SEALED_LABEL, salt: id.as_bytes(), associated: &[] }
}
