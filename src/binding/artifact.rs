//! An artifact: the short stand-in for a message that a browser brings (Bindings §3.6.4).

use super::Encoded;
use super::parameters::{self, RELAY_STATE};
use crate::base::debug::debug_only;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::Untrusted;
use crate::crypto::DigestAlgorithm;
use crate::schema::base64;

pub(crate) const PARAMETER: &str = "SAMLart";

/// The only type that SAML 2.0 defines.
const TYPE_CODE: [u8; 2] = [0, 4];
/// Far more than the 60 characters of an artifact, even if each is percent-encoded.
const MAX_ENCODED: usize = 1024;

/// What the browser brings in place of a Response. Anyone may have made it up.
///
/// [`resolve`](Self::resolve) asks the IdP for the Response. See [`back_channel`](crate::back_channel).
#[derive(Clone)]
#[must_use = "it has to be resolved"]
pub struct Artifact {
    pub(crate) endpoint_index: u16,
    pub(crate) source_id: [u8; 20],
    pub(crate) handle: [u8; 20],
    pub(crate) relay_state: Option<String>,
}

impl Artifact {
    /// Whether a query or form has the parameter `SAMLart`, and no Response beside it.
    pub fn is_in(encoded: Encoded<'_>) -> bool {
        let raw = raw(encoded).unwrap_or_default();
        let names = [PARAMETER, "SAMLResponse"];
        parameters::values(raw, names).is_ok_and(|values| matches!(values, [Some(_), None]))
    }

    /// Decodes the query of a GET, the body of a POST, or the fields `SAMLart` and `RelayState`.
    pub fn decode(encoded: Encoded<'_>) -> Result<Self, Refusal> {
        if let Encoded::Fields { message, relay_state } = encoded {
            return Self::from_base64(message.as_bytes(), relay_state.map(Into::into));
        }
        let [artifact, relay_state] = parameters::values(raw(encoded).unwrap_or_default(), [PARAMETER, RELAY_STATE])?;
        let artifact = artifact.ok_or_else(|| Refusal::new(Code::MessageMissing, "the parameter SAMLart", "none"))?;
        let relay_state = relay_state.map(|raw| String::from_utf8_lossy(&parameters::decode(raw)).into_owned());
        Self::from_base64(&parameters::decode(artifact), relay_state)
    }

    fn from_base64(text: &[u8], relay_state: Option<String>) -> Result<Self, Refusal> {
        let invalid = |received: &str| Refusal::new(Code::ArtifactInvalid, "44 bytes of type 4, in base64", received);
        if text.len() > MAX_ENCODED {
            return Err(invalid(&format!("{} characters", text.len())));
        }
        // A "+" that the IdP did not percent-encode arrives as a space. No signature depends on the spelling.
        let text: Vec<_> = text.iter().map(|byte| if *byte == b' ' { b'+' } else { *byte }).collect();
        let bytes = base64::decode(&text).ok_or_else(|| invalid("text that is not base64"))?;
        let wrong_length = || invalid(&format!("{} bytes", bytes.len()));
        let (type_code, rest) = bytes.split_first_chunk::<2>().ok_or_else(wrong_length)?;
        if *type_code != TYPE_CODE {
            return Err(invalid(&format!("the type {}", u16::from_be_bytes(*type_code))));
        }
        let (index, rest) = rest.split_first_chunk().ok_or_else(wrong_length)?;
        let (source_id, handle) = rest.split_first_chunk().ok_or_else(wrong_length)?;
        let handle = handle.try_into().map_err(|_| wrong_length())?;
        Ok(Self { endpoint_index: u16::from_be_bytes(*index), source_id: *source_id, handle, relay_state })
    }

    /// Whether it says that it is from the IdP with this entity ID. This can pick among a browser's pending logins.
    pub fn claims_issuer(&self, entity_id: &str) -> bool {
        self.source_id == source_id(entity_id)
    }

    /// The RelayState that came with it. It is the ID of the pending login, unless the application chose another.
    pub fn relay_state(&self) -> Option<Untrusted<'_>> {
        self.relay_state.as_deref().map(Untrusted)
    }

    /// The indexes that it may mean, the standard's first. pysaml2 writes the index as two hexadecimal digits.
    pub(crate) fn indexes(&self) -> impl Iterator<Item = u16> {
        let bytes = self.endpoint_index.to_be_bytes();
        let spelt = str::from_utf8(&bytes).ok().and_then(|digits| u16::from_str_radix(digits, 16).ok());
        std::iter::once(self.endpoint_index).chain(spelt)
    }

    pub(crate) fn encoded(&self) -> String {
        base64::encode([&TYPE_CODE[..], &self.endpoint_index.to_be_bytes(), &self.source_id, &self.handle].concat())
    }
}

/// The SHA-1 of an entity ID. It only names the issuer, so that digest's weakness does not matter.
pub(crate) fn source_id(entity_id: &str) -> [u8; 20] {
    let mut hasher = DigestAlgorithm::Sha1.hasher();
    hasher.update(entity_id.as_bytes());
    hasher.finish().try_into().unwrap_or_default()
}

fn raw(encoded: Encoded<'_>) -> Option<&[u8]> {
    match encoded {
        Encoded::Form(body) => Some(body),
        Encoded::Query(query) => Some(query.strip_prefix('?').unwrap_or(query).as_bytes()),
        Encoded::Fields { .. } | Encoded::Xml(_) | Encoded::Soap(_) => None,
    }
}

// The handle stands for a login, so it stays out of logs.
debug_only!(Artifact, |it| endpoint_index: it.endpoint_index);
