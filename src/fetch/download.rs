//! One GET, within the limits and the address policy.

use std::io::{self, Read};

use http::{HeaderName, StatusCode, header};
use serde::{Deserialize, Serialize};

use super::client::{Failure, check_url};
use super::pace::Pace;
use super::source::shown;
use super::{Size, Source};
use crate::base::refusal::{Code, Refusal};
use crate::base::url;

const MAX_REDIRECTS: u32 = 5;
const ACCEPTED: &str = "application/samlmetadata+xml, application/xml;q=0.9, */*;q=0.1";
/// An MDQ service chooses its answer by this, and may have other formats (SAML Profile for MDQ §3.1.1).
const ACCEPTED_FROM_MDQ: &str = "application/samlmetadata+xml";

/// What lets a server answer that a copy is still current (RFC 9110 §8.8).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Validators {
    pub(super) etag: Option<String>,
    pub(super) last_modified: Option<String>,
}

pub(super) enum Answer {
    Body(Box<Body>, Validators),
    /// Any status but 200.
    Status(StatusCode),
}

/// A document as it arrives. Each error of a read holds a [`Refusal`].
pub(crate) struct Body {
    bytes: ureq::BodyReader<'static>,
    source: Source,
    size: Size,
    /// The count is of inflated bytes.
    length: usize,
    /// How long the server says that it is.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub(crate) announced: Option<u64>,
}

impl Body {
    fn require_within(&self, length: usize) -> Result<(), Refusal> {
        let most = self.source.most_bytes(self.size);
        Refusal::unless_within(Code::MetadataTooLarge, length, most, "bytes").map_err(hint(self.size))
    }
}

impl Read for Body {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let failed =
            |error: io::Error| io::Error::other(failure(&self.source, self.size, ureq::Error::from(error).into()));
        let length = self.bytes.read(buffer).map_err(failed)?;
        self.length = self.length.saturating_add(length);
        self.require_within(self.length).map(|()| length).map_err(io::Error::other)
    }
}

/// The document at `source`, which may be an aggregate.
#[cfg(feature = "cli")]
pub(crate) fn download(source: &Source) -> Result<Body, Refusal> {
    match get(source, Size::Aggregate, &Validators::default(), false)?.0 {
        Answer::Body(body, _) => Ok(*body),
        Answer::Status(status) => Err(unwanted(source, status)),
    }
}

/// `past_caches` asks those on the way for the server's own word.
pub(super) fn get(
    source: &Source,
    size: Size,
    known: &Validators,
    past_caches: bool,
) -> Result<(Answer, Pace), Refusal> {
    check_url(&source.url).map_err(|error| failure(source, size, error))?;
    let agent = source.connection.agent(source.most_time(size), MAX_REDIRECTS, None);
    let accepted = if source.is_mdq { ACCEPTED_FROM_MDQ } else { ACCEPTED };
    let mut request = agent.get(url::ascii(&source.url)).header(header::ACCEPT, accepted);
    if past_caches {
        request = request.header(header::CACHE_CONTROL, "no-cache");
    }
    for (name, value) in [(header::IF_NONE_MATCH, &known.etag), (header::IF_MODIFIED_SINCE, &known.last_modified)] {
        if let Some(value) = value {
            request = request.header(&name, value);
        }
    }
    let failed = |error: ureq::Error| failure(source, size, error.into());
    let (head, body) = request.call().map_err(failed)?.into_parts();
    if head.status != StatusCode::OK {
        return Ok((Answer::Status(head.status), Pace::of(&head)));
    }
    let announced = body.content_length();
    let body = Body { bytes: body.into_reader(), source: source.clone(), size, length: 0, announced };
    body.require_within(announced.unwrap_or_default().try_into().unwrap_or(usize::MAX))?;
    let value = |name: HeaderName| Some(head.headers.get(name)?.to_str().ok()?.to_owned()).filter(|v| v.len() <= 256);
    let validators = Validators { etag: value(header::ETAG), last_modified: value(header::LAST_MODIFIED) };
    Ok((Answer::Body(body.into(), validators), Pace::of(&head)))
}

pub(super) fn unwanted(source: &Source, status: StatusCode) -> Refusal {
    unavailable(source, &format!("the HTTP status {}", status.as_u16()))
}

pub(super) fn unavailable(source: &Source, received: &str) -> Refusal {
    Refusal::new(Code::MetadataUnavailable, format!("metadata from {}", shown(&source.url)), received)
}

fn hint(size: Size) -> impl Fn(Refusal) -> Refusal {
    move |refusal| match size {
        Size::Aggregate => refusal,
        Size::Entity => refusal.with_hint(
            "To take one IdP from an aggregate, set idp.entityId and idp.metadataSignedBy. If this is one entity, \
             raise limits.entityBytes.",
        ),
    }
}

fn failure(source: &Source, size: Size, failure: Failure) -> Refusal {
    let forbidden = |expected| Refusal::new(Code::MetadataUrlForbidden, expected, failure.to_string());
    let refusal = match failure {
        Failure::Url(_) => forbidden("an https URL with no user name").with_hint(
            "Whoever can change metadata on its way can log in as anyone. Ask its publisher for an https URL.",
        ),
        Failure::Address(..) => forbidden("a public or an allowed address"),
        Failure::Timeout => unavailable(source, &format!("no whole answer within {:?}", source.most_time(size))),
        Failure::TooManyRedirects => unavailable(source, &format!("more than {MAX_REDIRECTS} redirects")),
        _ => unavailable(source, &failure.to_string()),
    };
    refusal.with_optional_hint(failure.hint())
}
