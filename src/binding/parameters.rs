//! Splits a query or form body, once. What is verified and what is decoded are the same slices.

use std::borrow::Cow;

use crate::base::refusal::{Code, Refusal};

pub(super) const RELAY_STATE: &str = "RelayState";
pub(super) const SIG_ALG: &str = "SigAlg";
pub(super) const SIGNATURE: &str = "Signature";

/// The parameter that holds the message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    Request,
    Response,
}

impl Field {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Request => "SAMLRequest",
            Self::Response => "SAMLResponse",
        }
    }
}

/// The names that the bindings define.
pub(super) const RESERVED: [&str; 5] = ["SAMLRequest", "SAMLResponse", RELAY_STATE, SIG_ALG, SIGNATURE];

/// The SAML parameters, still percent-encoded.
pub(super) struct Parameters<'a> {
    pub(super) field: Field,
    pub(super) message: &'a [u8],
    pub(super) relay_state: Option<&'a [u8]>,
    pub(super) algorithm: Option<&'a [u8]>,
    pub(super) signature: Option<&'a [u8]>,
}

impl<'a> Parameters<'a> {
    pub(super) fn split(raw: &'a [u8]) -> Result<Self, Refusal> {
        let [request, response, relay_state, algorithm, signature] = values(raw, RESERVED)?;
        let (field, message) = match (request, response) {
            (Some(_), Some(_)) => {
                return Err(Refusal::new(Code::ParameterRepeated, "SAMLRequest or SAMLResponse", "both"));
            }
            (Some(message), None) => (Field::Request, message),
            (None, Some(message)) => (Field::Response, message),
            (None, None) => {
                let found = if raw.is_empty() { "nothing" } else { "neither" };
                let refusal = Refusal::new(Code::MessageMissing, "the parameter SAMLResponse or SAMLRequest", found);
                return Err(naming_other_protocol(refusal, raw));
            }
        };
        Ok(Self { field, message, relay_state, algorithm, signature })
    }

    /// What a Redirect signature covers, in the order of Bindings §3.4.4.1.
    pub(super) fn signed_octets(&self) -> Vec<u8> {
        let mut octets = [self.field.name().as_bytes(), b"=", self.message].concat();
        for (name, value) in [(RELAY_STATE, self.relay_state), (SIG_ALG, self.algorithm)] {
            if let Some(value) = value {
                octets.extend([b"&", name.as_bytes(), b"=", value].concat());
            }
        }
        octets
    }
}

/// The value of each of `names` in a query or form, still percent-encoded.
pub(super) fn values<'a, const N: usize>(raw: &'a [u8], names: [&str; N]) -> Result<[Option<&'a [u8]>; N], Refusal> {
    let mut values = [None; N];
    let mut start = 0;
    for end in memchr::memchr_iter(b'&', raw).chain([raw.len()]) {
        let mut pair = raw.get(start..end).unwrap_or_default().splitn(2, |byte| *byte == b'=');
        start = end + 1;
        // A framework would decode the name too, so an encoded twin counts as a repeat.
        let name = decode(pair.next().unwrap_or_default());
        let value = pair.next().unwrap_or_default();
        if let Some((known, slot)) = names.iter().zip(&mut values).find(|(known, _)| known.as_bytes() == &*name)
            && slot.replace(value).is_some()
        {
            return Err(Refusal::new(Code::ParameterRepeated, format!("one {known}"), "several"));
        }
    }
    Ok(values)
}

/// Advises on a request without a message, if `raw` has the parameter of another sign-on protocol.
pub(crate) fn naming_other_protocol(refusal: Refusal, raw: &[u8]) -> Refusal {
    if memchr::memmem::find(raw, b"SAMLart=").is_some() {
        return refusal.with_hint(
            "This is an artifact. Only a login may come as one, and samlproof::back_channel::Artifact decodes that.",
        );
    }
    let has = |name: &str| {
        let starts =
            |pair: &[u8]| pair.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name.as_bytes()));
        raw.split(|byte| *byte == b'&').any(starts)
    };
    if has("SAMLResponse=") || has("SAMLRequest=") {
        return refusal
            .with_hint("The parameter's name has the wrong case. Look for a proxy or framework that changes it.");
    }
    let protocols = [
        ("wresult=", "WS-Federation"),
        ("wa=wsign", "WS-Federation"),
        ("id_token=", "OpenID Connect"),
        ("code=", "OAuth or OpenID Connect"),
        ("ticket=", "CAS"),
    ];
    match protocols.iter().find(|(name, _)| has(name)) {
        Some((_, protocol)) => {
            refusal.with_hint(format!("This is {protocol}. Set the IdP to SAML 2.0 for this application."))
        }
        None => refusal,
    }
}

/// Undoes `application/x-www-form-urlencoded`. A stray `%` stays as it is.
///
/// A message is nearly all plain characters, so they are copied in runs.
pub(super) fn decode(mut raw: &[u8]) -> Cow<'_, [u8]> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16).and_then(|digit| u8::try_from(digit).ok());
    let mut decoded = Vec::new();
    while let Some((plain, [special, rest @ ..])) =
        memchr::memchr2(b'%', b'+', raw).and_then(|at| raw.split_at_checked(at))
    {
        decoded.reserve(raw.len());
        decoded.extend_from_slice(plain);
        let escaped =
            rest.split_first_chunk().and_then(|([high, low], after)| Some((digit(high)? << 4 | digit(low)?, after)));
        let (byte, after) = if *special == b'+' { (b' ', rest) } else { escaped.unwrap_or((b'%', rest)) };
        decoded.push(byte);
        raw = after;
    }
    if decoded.is_empty() {
        return raw.into();
    }
    decoded.extend_from_slice(raw);
    decoded.into()
}

/// Percent-encodes all but the unreserved characters of RFC 3986.
pub(crate) fn encode(value: impl AsRef<[u8]>, lower_case: bool) -> String {
    const KEPT: &percent_encoding::AsciiSet =
        &percent_encoding::NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
    let pieces = percent_encoding::percent_encode(value.as_ref(), KEPT);
    pieces
        .map(
            |piece| {
                if lower_case && piece.starts_with('%') { Cow::from(piece.to_ascii_lowercase()) } else { piece.into() }
            },
        )
        .collect()
}
