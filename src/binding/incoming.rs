//! Takes a message out of a form or URL, and parses it within the limits.

use std::borrow::Cow;
use std::fmt;
use std::io::Read;

use super::garbled::{self, not_base64};
use super::parameters::{self, Field, Parameters};
use super::{Binding, soap};
use crate::base::limits::Limits;
use crate::base::refusal::{Code, Observer, Refusal, Step};
use crate::schema::base64;
use crate::xml::{self, Document, Element, Kind, Origin};

/// A message as it arrived.
///
/// ```
/// use samlproof::Encoded;
///
/// fn message(request: &http::Request<Vec<u8>>) -> Encoded<'_> {
///     match request.method() == http::Method::POST {
///         true => Encoded::Form(request.body()),
///         false => Encoded::Query(request.uri().query().unwrap_or_default()),
///     }
/// }
/// ```
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Encoded<'a> {
    /// The untouched body of a POST.
    Form(&'a [u8]),
    /// The untouched query of a GET, without the `?`. A signature covers these very bytes.
    Query(&'a str),
    /// The fields of a POST that a framework has decoded already.
    Fields {
        /// The base64 in `SAMLResponse` or `SAMLRequest`.
        message: &'a str,
        /// `RelayState`, if it came.
        relay_state: Option<&'a str>,
    },
    /// The XML itself.
    Xml(&'a [u8]),
    /// The body of an HTTP request or response that holds a logout message in a SOAP envelope.
    Soap(&'a [u8]),
}

impl fmt::Debug for Encoded<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Form(_) => "Form(..)",
            Self::Query(_) => "Query(..)",
            Self::Fields { .. } => "Fields { .. }",
            Self::Xml(_) => "Xml(..)",
            Self::Soap(_) => "Soap(..)",
        })
    }
}

/// A parsed message, with what came beside it.
pub(crate) struct Incoming {
    pub(crate) document: Document,
    pub(crate) relay_state: Option<String>,
    /// RelayState is opaque, and need not be UTF-8. If it is not, these are its bytes, and the text is lossy.
    pub(crate) relay_bytes: Option<Vec<u8>>,
    /// The parameter that held it, where that is known.
    pub(crate) field: Option<Field>,
    pub(crate) binding: Binding,
    pub(crate) query_signature: Option<QuerySignature>,
    /// `None` unless it came over the back channel.
    pub(crate) envelope: Option<Envelope>,
    parsed_within: Limits,
}

/// What is around a message that came over SOAP.
#[derive(Clone)]
pub(crate) struct Envelope {
    message: Origin,
    /// The key of the IdP that was asked for it, if an ArtifactResponse holds it.
    pub(crate) resolved_at: Option<String>,
}

/// What a Redirect query says of its signature. Nothing of it is verified.
#[derive(Clone)]
pub(crate) struct QuerySignature {
    pub(crate) algorithm: String,
    pub(crate) octets: Vec<u8>,
    pub(crate) value: Vec<u8>,
}

impl Incoming {
    pub(crate) fn decode(encoded: Encoded<'_>, limits: &Limits) -> Result<Self, Refusal> {
        Self::decode_observed(encoded, limits, Observer::default())
    }

    pub(crate) fn decode_observed(
        encoded: Encoded<'_>,
        limits: &Limits,
        observer: Observer<'_>,
    ) -> Result<Self, Refusal> {
        let bare = |document, relay_state| Self {
            document,
            relay_state,
            relay_bytes: None,
            field: None,
            binding: Binding::Post,
            query_signature: None,
            envelope: None,
            parsed_within: *limits,
        };
        let (raw, binding) = match encoded {
            Encoded::Form(body) => (body, Binding::Post),
            Encoded::Query(query) => (query.strip_prefix('?').unwrap_or(query).as_bytes(), Binding::Redirect),
            Encoded::Fields { message, relay_state } => {
                return Ok(bare(
                    from_base64(message.as_bytes(), false, limits, observer)?,
                    relay_state.map(Into::into),
                ));
            }
            Encoded::Xml(bytes) => return Ok(bare(parse(bytes.into(), limits, observer)?, None)),
            Encoded::Soap(bytes) => return bare(parse(bytes.into(), limits, observer)?, None).into_body(),
        };
        Refusal::unless_within(Code::MessageTooLarge, raw.len(), limits.body_bytes(), "bytes, encoded")?;
        let parameters = observer.step(Step::Parameters, Parameters::split(raw))?;
        let (query_signature, deflated) = match binding {
            Binding::Redirect => (query_signature(&parameters)?, true),
            Binding::Post => (None, false),
        };
        let relay_state = parameters.relay_state.map(text);
        let relay_bytes = parameters.relay_state.map(|raw| parameters::decode(raw).into_owned());
        let relay_bytes = relay_bytes.filter(|bytes| str::from_utf8(bytes).is_err());
        let document = from_base64(&parameters::decode(parameters.message), deflated, limits, observer)?;
        Ok(Self { field: Some(parameters.field), binding, query_signature, relay_bytes, ..bare(document, relay_state) })
    }

    /// The message's element.
    pub(crate) fn root(&self) -> Element<'_> {
        let root = self.document.root();
        self.envelope.as_ref().and_then(|envelope| root.at(envelope.message).ok()).unwrap_or(root)
    }

    /// Moves on from a SOAP envelope to the message in it.
    pub(crate) fn into_body(self) -> Result<Self, Refusal> {
        let message = soap::open(self.root())?.origin();
        Ok(Self { envelope: Some(Envelope { message, resolved_at: None }), ..self })
    }

    /// Moves on from an ArtifactResponse of the IdP with this key to the message in it, if it has one.
    pub(crate) fn into_resolved(self, idp: &str) -> Self {
        let Some(message) = soap::resolved_message(self.root()).map(Element::origin) else { return self };
        Self { envelope: Some(Envelope { message, resolved_at: Some(idp.into()) }), ..self }
    }

    /// The ArtifactResponse around the message, if there is one.
    pub(crate) fn artifact_response(&self) -> Option<Element<'_>> {
        self.envelope.as_ref()?.resolved_at.as_ref().and(self.root().parent())
    }

    /// The same message with a tree of its own, to verify from the start under other keys.
    pub(crate) fn parse_again(&self) -> Result<Self, Refusal> {
        Ok(Self {
            document: Document::parse(self.document.text().to_owned(), Kind::Message, &self.parsed_within)?,
            relay_state: self.relay_state.clone(),
            relay_bytes: self.relay_bytes.clone(),
            query_signature: self.query_signature.clone(),
            envelope: self.envelope.clone(),
            ..*self
        })
    }

    /// Holds the message to `limits`, if it was parsed within others.
    pub(crate) fn check_limits(&self, limits: &Limits) -> Result<(), Refusal> {
        if *limits == self.parsed_within {
            return Ok(());
        }
        let length = self.document.text().len();
        within_size(length, limits)?;
        match self.binding {
            Binding::Redirect => {
                Refusal::unless_within(Code::InflatedTooLarge, length, limits.inflated_bytes, "bytes")?
            }
            Binding::Post => {}
        }
        self.document.measure(Kind::Message, limits)
    }
}

fn query_signature(parameters: &Parameters<'_>) -> Result<Option<QuerySignature>, Refusal> {
    let (algorithm, value) = match (parameters.algorithm, parameters.signature) {
        (None, None) => return Ok(None),
        (Some(algorithm), Some(value)) => (algorithm, parameters::decode(value)),
        _ => {
            let refusal = Refusal::new(Code::SignatureInvalid, "both SigAlg and Signature in the query", "only one");
            return Err(refusal.with_hint("Pass the whole query string, untouched. The URL may have been cut short."));
        }
    };
    if value.contains(&b' ') {
        return Err(Refusal::new(Code::Base64Invalid, "base64 in Signature", "spaces").with_hint(
            "The query was URL-decoded on the way, so the signed bytes are gone. \
             Pass the query string untouched, or use HTTP-POST.",
        ));
    }
    let value = base64::decode(&value).ok_or_else(|| not_base64(&value))?;
    Ok(Some(QuerySignature { algorithm: text(algorithm), octets: parameters.signed_octets(), value }))
}

fn from_base64(value: &[u8], deflated: bool, limits: &Limits, observer: Observer<'_>) -> Result<Document, Refusal> {
    Refusal::unless_within(Code::MessageTooLarge, value.len(), limits.body_bytes(), "bytes, encoded")?;
    if value.trim_ascii().is_empty() {
        return Err(Refusal::new(Code::MessageMissing, "a message", "an empty value"));
    }
    let document =
        observer.step(Step::Base64, base64::decode(value).ok_or_else(|| not_base64(value))).and_then(|bytes| {
            within_size(bytes.len(), limits)?;
            parse(
                if deflated { observer.step(Step::Inflate, inflate(&bytes, limits))? } else { bytes }.into(),
                limits,
                observer,
            )
        });
    document.map_err(|refusal| garbled::diagnose(refusal, value, deflated, limits))
}

pub(super) fn inflate(deflated: &[u8], limits: &Limits) -> Result<Vec<u8>, Refusal> {
    let most = u64::try_from(limits.inflated_bytes).unwrap_or(u64::MAX).saturating_add(1);
    let mut xml = Vec::new();
    if flate2::bufread::DeflateDecoder::new(deflated).take(most).read_to_end(&mut xml).is_err() {
        // php-saml sends this with `compress` off, and reads it.
        if !deflated.starts_with(b"<") {
            return Err(Refusal::new(Code::DeflateInvalid, "DEFLATE data (RFC 1951)", "other or too few bytes"));
        }
        xml = deflated.to_vec();
    }
    Refusal::unless_within(Code::InflatedTooLarge, xml.len(), limits.inflated_bytes, "bytes")?;
    Ok(xml)
}

fn parse(bytes: Cow<'_, [u8]>, limits: &Limits, observer: Observer<'_>) -> Result<Document, Refusal> {
    observer.step(Step::Size, within_size(bytes.len(), limits))?;
    observer.step(Step::Parse, Document::parse(xml::decode(bytes.into_owned())?, Kind::Message, limits))
}

fn within_size(length: usize, limits: &Limits) -> Result<(), Refusal> {
    Refusal::unless_within(Code::MessageTooLarge, length, limits.message_bytes, "bytes")
}

fn text(raw: &[u8]) -> String {
    String::from_utf8_lossy(&parameters::decode(raw)).into_owned()
}
