//! Signs and encodes a message for the browser to carry.

use std::io::Read;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, LOCATION, PRAGMA};
use http::{HeaderMap, HeaderValue, StatusCode};

use super::parameters::{Field, RELAY_STATE, RESERVED, SIG_ALG, SIGNATURE, encode};
use super::{Binding, Encoded, post_form};
use crate::base::debug::debug_only;
use crate::base::text::quoted;
use crate::base::url;
use crate::dsig::Signing;
use crate::error::BuildError;
use crate::schema::{base64, ds, samlp};
use crate::xml::{Content, Tag, Writer};

/// A protocol message that can be sent.
pub(crate) trait Sendable: Content {
    const TAG: Tag<Self>;
    const FIELD: Field;

    fn id(&self) -> &str;
    fn set_signature(&mut self, signature: Box<ds::Signature>);
}

macro_rules! sendable {
    ($($message:ident $tag:ident $field:ident;)*) => {$(
        impl Sendable for samlp::$message {
            const TAG: Tag<Self> = samlp::$tag;
            const FIELD: Field = Field::$field;

            fn id(&self) -> &str {
                &self.id
            }

            fn set_signature(&mut self, signature: Box<ds::Signature>) {
                self.signature = Some(signature);
            }
        }
    )*};
}

sendable! {
    AuthnRequest AUTHN_REQUEST Request;
    ArtifactResolve ARTIFACT_RESOLVE Request;
    Response RESPONSE Response;
    LogoutRequest LOGOUT_REQUEST Request;
    StatusResponse LOGOUT_RESPONSE Response;
}

/// Where a message goes, and how.
#[derive(Default)]
pub(crate) struct Delivery<'a> {
    pub(crate) binding: Binding,
    pub(crate) url: &'a str,
    pub(crate) relay_state: Option<&'a str>,
    /// What to send in its place, where a RelayState that is echoed is not UTF-8.
    pub(crate) relay_bytes: Option<&'a [u8]>,
    /// More for the URL's query. No signature covers them.
    pub(crate) parameters: &'a [(String, String)],
    pub(crate) signing: Option<Signing<'a>>,
    pub(crate) uncompressed: bool,
    pub(crate) lower_case: bool,
}

impl Delivery<'_> {
    pub(crate) fn send<M: Sendable>(&self, message: M) -> Result<Outgoing, BuildError> {
        self.send_written(message, &|message| Ok(Writer::document(&M::TAG, message, &[])?))
    }

    /// Sends the text that `write` makes of the message.
    pub(crate) fn send_written<M: Sendable>(
        &self,
        mut message: M,
        write: &dyn Fn(&M) -> Result<String, BuildError>,
    ) -> Result<Outgoing, BuildError> {
        let id = message.id().to_owned();
        let in_query = match self.binding {
            Binding::Redirect => true,
            Binding::Post => false,
        };
        let xml = match &self.signing {
            Some(signing) if !in_query => signing.sign(&id, &mut |signature| {
                message.set_signature(signature);
                write(&message)
            })?,
            _ => write(&message)?,
        };
        let encoded =
            if in_query && !self.uncompressed { base64::encode(deflate(&xml)?) } else { base64::encode(&xml) };

        let mut query = Vec::new();
        if in_query {
            query.push(self.pair(M::FIELD.name(), &encoded));
            query.extend(
                self.relay_bytes.or(self.relay_state.map(str::as_bytes)).map(|value| self.pair(RELAY_STATE, value)),
            );
            if let Some(signing) = &self.signing {
                query.push(self.pair(SIG_ALG, signing.algorithm.uri()));
                let signature = signing.signer.sign(signing.algorithm, query.join("&").as_bytes())?;
                query.push(self.pair(SIGNATURE, base64::encode(signature)));
            }
        }
        for (name, value) in self.parameters {
            if RESERVED.contains(&name.as_str()) {
                return Err(BuildError::InvalidInput(format!("the parameter {} belongs to SAML itself", quoted(name))));
            }
            query.push(self.pair(name, value));
        }
        let url = with_query(self.url, &query.join("&"));
        let location =
            HeaderValue::from_str(&url).map_err(|_| BuildError::InvalidInput(format!("{} is no URL", quoted(&url))))?;
        // This code page has a character for every byte, so a form in it posts just those bytes.
        let as_code_page = self.relay_bytes.map(|bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned());
        let charset = if as_code_page.is_some() { WINDOWS_1252 } else { UTF_8 };
        let relay_state = as_code_page.or(self.relay_state.map(Into::into));
        Ok(Outgoing { id, binding: self.binding, field: M::FIELD, xml, encoded, relay_state, charset, url, location })
    }

    fn pair(&self, name: &str, value: impl AsRef<[u8]>) -> String {
        format!("{}={}", encode(name, self.lower_case), encode(value, self.lower_case))
    }
}

pub(crate) fn with_query(endpoint: &str, query: &str) -> String {
    let joint = match endpoint.contains('?') {
        _ if query.is_empty() => "",
        true if endpoint.ends_with(['?', '&']) => "",
        true => "&",
        false => "?",
    };
    format!("{}{joint}{query}", url::ascii(endpoint))
}

fn deflate(xml: &str) -> Result<Vec<u8>, BuildError> {
    let mut deflated = Vec::new();
    flate2::bufread::DeflateEncoder::new(xml.as_bytes(), flate2::Compression::best())
        .read_to_end(&mut deflated)
        .map_err(|error| BuildError::InvalidInput(format!("the message cannot be compressed: {error}")))?;
    Ok(deflated)
}

/// A message that is ready for the browser to carry: a redirect, or a form that submits itself.
///
/// [`into_response`](Self::into_response) is all that most applications need.
///
/// ```
/// fn to_the_idp(request: samlproof::Outgoing) -> http::Response<String> {
///     println!("sending {} by {:?}", request.id(), request.binding());
///     request.into_response()
/// }
/// ```
#[derive(Clone)]
#[must_use = "the browser must be sent on with this"]
pub struct Outgoing {
    id: String,
    binding: Binding,
    field: Field,
    xml: String,
    encoded: String,
    relay_state: Option<String>,
    /// How a browser must encode the form's fields.
    charset: &'static Encoding,
    url: String,
    location: HeaderValue,
}

impl Outgoing {
    /// The message's ID.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// How it travels.
    pub fn binding(&self) -> Binding {
        self.binding
    }

    /// The message as XML.
    pub fn xml(&self) -> &str {
        &self.xml
    }

    /// The value of `SAMLRequest` or `SAMLResponse`: base64, not yet percent-encoded.
    pub fn encoded(&self) -> &str {
        &self.encoded
    }

    /// The RelayState that goes with it. An echoed one that is not UTF-8 is given as Windows-1252.
    pub fn relay_state(&self) -> Option<&str> {
        self.relay_state.as_deref()
    }

    /// Where the browser goes: the whole URL of a redirect, or the action of a form.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The query of [`url`](Self::url), without the `?`.
    pub fn query(&self) -> &str {
        self.url.split_once('?').map_or("", |(_, query)| query)
    }

    /// The names and values of the form's fields, for a page of your own. A redirect has none.
    pub fn form_fields(&self) -> Vec<(&'static str, &str)> {
        let relay_state = self.relay_state().map(|value| (RELAY_STATE, value));
        match self.binding {
            Binding::Redirect => Vec::new(),
            Binding::Post => [(self.field.name(), self.encoded())].into_iter().chain(relay_state).collect(),
        }
    }

    /// The body that a browser posts for the form. It is empty for a redirect.
    pub fn form_body(&self) -> String {
        let pairs = self
            .form_fields()
            .into_iter()
            .map(|(name, value)| format!("{name}={}", encode(self.charset.encode(value).0, false)));
        pairs.collect::<Vec<_>>().join("&")
    }

    /// A link or a button that sends the message when the user chooses to.
    #[cfg(feature = "web")]
    pub(crate) fn button(&self, label: &str) -> crate::html::Html {
        use crate::html::html;

        match self.binding {
            Binding::Redirect => html!("<p><a href=\"{}\">{}</a></p>\n", self.url(), label),
            Binding::Post => post_form::form(
                &self.url,
                self.charset.name(),
                &self.form_fields(),
                html!("<button>{}</button>", label),
            ),
        }
    }

    /// The HTTP response that sends the browser on. It forbids caching (Bindings §3.4.5.1, §3.5.5.1).
    ///
    /// A form brings its own Content-Security-Policy, and has a button for browsers without JavaScript.
    pub fn into_response(self) -> http::Response<String> {
        let mut headers = HeaderMap::new();
        headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-cache, no-store"));
        headers.insert(PRAGMA, HeaderValue::from_static("no-cache"));
        let mut response = http::Response::new(String::new());
        match self.binding {
            Binding::Post => {
                headers.insert(CONTENT_TYPE, HeaderValue::from_static("text/html; charset=utf-8"));
                headers.insert(CONTENT_SECURITY_POLICY, HeaderValue::from_static(post_form::CONTENT_SECURITY_POLICY));
                *response.body_mut() = post_form::page(&self.url, self.charset.name(), &self.form_fields());
            }
            Binding::Redirect => {
                headers.insert(LOCATION, self.location);
                *response.status_mut() = StatusCode::SEE_OTHER;
            }
        }
        *response.headers_mut() = headers;
        response
    }
}

/// The message as the browser delivers it.
impl<'a> From<&'a Outgoing> for Encoded<'a> {
    fn from(message: &'a Outgoing) -> Self {
        match message.binding {
            Binding::Redirect => Self::Query(message.query()),
            Binding::Post => Self::Fields { message: &message.encoded, relay_state: message.relay_state() },
        }
    }
}

debug_only!(Outgoing, |it| id: it.id, binding: it.binding);
