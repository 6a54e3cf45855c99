//! One GET, within the limits and the address policy.

use std::io::{self, Read};
use std::sync::{Arc, LazyLock};

use http::{HeaderName, StatusCode, Uri, header};
use rustls::crypto::CryptoProvider;
use serde::{Deserialize, Serialize};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{DefaultConnector, NextTimeout};
use ureq::{Agent, Error};

use super::address::is_permitted;
use super::source::shown;
use super::{Network, Size, Source};
use crate::base::refusal::{Code, Refusal};
use crate::base::text::quoted;
use crate::base::url;

const MAX_REDIRECTS: u32 = 5;
const ACCEPTED: &str = "application/samlmetadata+xml, application/xml;q=0.9, */*;q=0.1";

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
        let failed = |error: io::Error| io::Error::other(failure(&self.source, self.size, error.into()));
        let length = self.bytes.read(buffer).map_err(failed)?;
        self.length = self.length.saturating_add(length);
        self.require_within(self.length).map(|()| length).map_err(io::Error::other)
    }
}

/// The document at `source`, which may be an aggregate.
#[cfg(feature = "cli")]
pub(crate) fn download(source: &Source) -> Result<Body, Refusal> {
    match get(source, Size::Aggregate, &Validators::default())? {
        Answer::Body(body, _) => Ok(*body),
        Answer::Status(status) => Err(unwanted(source, status)),
    }
}

pub(super) fn get(source: &Source, size: Size, known: &Validators) -> Result<Answer, Refusal> {
    check_url(&source.url)?;
    let mut request = agent(source, size).get(url::ascii(&source.url));
    for (name, value) in [(header::IF_NONE_MATCH, &known.etag), (header::IF_MODIFIED_SINCE, &known.last_modified)] {
        request = value.iter().fold(request, |request, value| request.header(&name, value));
    }
    let failed = |error| failure(source, size, error);
    let (head, body) = request.call().map_err(failed)?.into_parts();
    if head.status != StatusCode::OK {
        return Ok(Answer::Status(head.status));
    }
    let announced = body.content_length();
    let body = Body { bytes: body.into_reader(), source: source.clone(), size, length: 0, announced };
    body.require_within(announced.unwrap_or_default().try_into().unwrap_or(usize::MAX))?;
    let value = |name: HeaderName| Some(head.headers.get(name)?.to_str().ok()?.to_owned()).filter(|v| v.len() <= 256);
    Ok(Answer::Body(body.into(), Validators { etag: value(header::ETAG), last_modified: value(header::LAST_MODIFIED) }))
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

fn failure(source: &Source, size: Size, error: Error) -> Refusal {
    let received = match error {
        Error::Other(error) => match error.downcast::<Refusal>() {
            Ok(forbidden) => return *forbidden,
            Err(other) => other.to_string(),
        },
        Error::Timeout(_) => format!("no whole answer within {:?}", source.most_time(size)),
        Error::TooManyRedirects => format!("more than {MAX_REDIRECTS} redirects"),
        Error::Io(error) if error.kind() == std::io::ErrorKind::UnexpectedEof => "an answer that was cut off".into(),
        Error::Io(error) if error.get_ref().is_some_and(|cause| cause.is::<rustls::Error>()) => {
            return unavailable(source, &format!("a TLS failure: {error}")).with_hint(
                "The server's certificate must be valid for its name. Give a private authority in \
                 idp.metadataTlsRoots, or add it to the operating system's.",
            );
        }
        Error::Io(error) => error.to_string(),
        other => other.to_string(),
    };
    unavailable(source, &received)
}

/// An agent for one download. It keeps no connection, so each one passes the [`Gate`].
fn agent(source: &Source, size: Size) -> Agent {
    static SYSTEM_ROOTS: LazyLock<RootCerts> = LazyLock::new(|| {
        // A container may have none. Mozilla's list is built in.
        let found = rustls_native_certs::load_native_certs().certs;
        if found.is_empty() { RootCerts::WebPki } else { roots(found.iter().map(|der| &**der)) }
    });
    let own = &source.tls_roots;
    let tls = TlsConfig::builder()
        .root_certs(if own.is_empty() { SYSTEM_ROOTS.clone() } else { roots(own.iter().map(|root| root.der())) })
        .unversioned_rustls_crypto_provider(CryptoProvider::get_default().cloned().unwrap_or_else(ring));
    let config = Agent::config_builder()
        .tls_config(tls.build())
        .proxy(None)
        .http_status_as_error(false)
        .max_redirects(MAX_REDIRECTS)
        .max_idle_connections(0)
        .timeout_global(Some(source.most_time(size)))
        .user_agent(concat!("samlproof/", env!("CARGO_PKG_VERSION")))
        .accept(ACCEPTED);
    Agent::with_parts(config.build(), DefaultConnector::default(), Gate(source.allowed.clone()))
}

/// For an application that has installed no provider of its own.
#[allow(deprecated, reason = "rustls prefers aws-lc-rs, which would be a second library of C to build")]
fn ring() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn roots<'a>(ders: impl Iterator<Item = &'a [u8]>) -> RootCerts {
    RootCerts::Specific(Arc::new(ders.map(|der| Certificate::from_der(der).to_owned()).collect()))
}

/// Resolves the host of each hop, and keeps the permitted addresses. The client connects to those and no others, so
/// a name cannot be checked as one address and used as another.
#[derive(Debug)]
struct Gate(Vec<Network>);

impl Resolver for Gate {
    fn resolve(
        &self,
        uri: &Uri,
        config: &ureq::config::Config,
        timeout: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, Error> {
        let refuse = |refusal: Refusal| Error::Other(refusal.into());
        let over_tls = check_url(&uri.to_string()).map_err(refuse)?;
        let found = DefaultResolver::default().resolve(uri, config, timeout)?;
        let mut permitted = self.empty();
        found.iter().filter(|one| is_permitted(one.ip(), over_tls, &self.0)).for_each(|one| permitted.push(*one));
        match found.first().filter(|_| permitted.is_empty()) {
            None => Ok(permitted),
            Some(first) => {
                let received = format!("{}, which is at {}", quoted(uri.host().unwrap_or_default()), first.ip());
                Err(refuse(Refusal::new(Code::MetadataUrlForbidden, "a public or an allowed address", received)))
            }
        }
    }
}

/// Refuses what no address could make good, and tells whether the URL is `https`.
fn check_url(text: &str) -> Result<bool, Refusal> {
    let origin = url::origin(&url::ascii(text)).unwrap_or_default();
    let over_tls = origin.starts_with("https://");
    if (over_tls || url::is_on_loopback(&origin)) && !has_numeric_password(text) {
        return Ok(over_tls);
    }
    Err(Refusal::new(Code::MetadataUrlForbidden, "an https URL with no user name", shown(text))
        .with_hint("Whoever can change metadata on its way can log in as anyone. Ask its publisher for an https URL."))
}

/// Whether `text` is like `https://user:1234#x@host`, which parses with the user for its host and the digits for its port.
fn has_numeric_password(text: &str) -> bool {
    let authority = text.split(['/', '?', '#']).nth(2).unwrap_or_default();
    let is_bare_name = !authority.contains(['.', '[']) && !url::is_on_loopback(text);
    let has_fragment = text.rsplit_once('@').is_some_and(|(before, _)| before.contains('#'));
    (is_bare_name || has_fragment) && url::without_password(text) != text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn urls_are_https_or_on_this_machine() {
        assert!(check_url("HTTPS://idp.example.com:8443/a?b").unwrap());
        for url in ["http://127.0.0.1:8080/", "http://localhost/", "http://[::1]:1/"] {
            assert!(!check_url(url).unwrap(), "{url}");
        }
        for url in [
            "",
            "idp.example.com",
            "http://idp.example.com/",
            "http://localhost.example.com/",
            "file:///metadata.xml",
            "https://user:secret@idp.example.com/",
            "https://user:1234/secret@idp.example.com/",
            "https://j.doe:1234#secret@idp.example.com/",
            "ftp://idp.example.com/?token=secret",
        ] {
            let refusal = check_url(url).unwrap_err();
            assert_eq!(refusal.code(), Code::MetadataUrlForbidden, "{url}");
            assert!(!refusal.to_string().contains("secret"), "{refusal}");
        }
    }
}
