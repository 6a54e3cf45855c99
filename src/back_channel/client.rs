//! Posts a SOAP request, within the limits and the address policy.

use std::io::{ErrorKind, Read};
use std::time::Duration;

use http::StatusCode;
use ureq::Error;

use super::{SoapRequest, worker};
use crate::base::refusal::{Code, Refusal};
use crate::base::url;
use crate::binding::{Encoded, Incoming};
use crate::fetch::client::{Failure, check_url};
use crate::fetch::{ClientIdentity, shown};

const CLOSED: [ErrorKind; 3] = [ErrorKind::ConnectionReset, ErrorKind::BrokenPipe, ErrorKind::UnexpectedEof];
const CLIENT_CERTIFICATE: &str = "If the IdP wants mutual TLS, set idp.backChannel.clientKey and \
    idp.backChannel.clientCert, to a certificate that it trusts and that has not expired.";

impl SoapRequest {
    /// Posts it as the IdP's [`BackChannel`](crate::settings::BackChannel) says, and gives the body of the answer.
    ///
    /// This blocks until the answer or the time-out. In async code, call [`send_async`](Self::send_async).
    pub fn send(&self) -> Result<Vec<u8>, Refusal> {
        let options = self.idp.fields.back_channel.clone().unwrap_or_default();
        let failure = |failure| self.failure(failure, options.most_time());
        let over_tls = check_url(self.url()).map_err(failure)?;
        let identity = options.client.as_ref().map(ClientIdentity::to_client_cert).transpose();
        let identity = identity.map_err(|error| failure(Failure::Tls(error)))?;
        let post = options.connection.agent(options.most_time(), 0, identity).post(url::ascii(self.url()));
        let post = Self::HEADERS.iter().fold(post, |post, (name, value)| post.header(*name, *value));
        let (head, body) = match post.send(self.body()) {
            Ok(response) => response.into_parts(),
            // TLS 1.3 judges a client's certificate after the handshake, and many servers then just close the connection.
            Err(Error::Io(error)) if over_tls && CLOSED.contains(&error.kind()) => {
                let refusal = self.refusal(Code::BackChannelTlsFailed, "a connection that was closed with no answer");
                return Err(refusal.with_hint(CLIENT_CERTIFICATE));
            }
            Err(error) => return Err(failure(error.into())),
        };

        // The count is of inflated bytes.
        let most = self.limits.message_bytes;
        let mut answer = Vec::new();
        let read =
            body.into_reader().take(u64::try_from(most).unwrap_or(u64::MAX).saturating_add(1)).read_to_end(&mut answer);
        if head.status != StatusCode::OK {
            return Err(self.unwanted(head.status, &answer));
        }
        read.map_err(|error| failure(Error::from(error).into()))?;
        Refusal::unless_within(Code::MessageTooLarge, answer.len(), most, "bytes").map(|()| answer)
    }

    /// [`send`](Self::send), on a thread of its own. It works under any async runtime.
    pub async fn send_async(&self) -> Result<Vec<u8>, Refusal> {
        let request = self.clone();
        worker::run(self.idp.key(), move || request.send()).await
    }

    fn refusal(&self, code: Code, received: &str) -> Refusal {
        Refusal::new(code, format!("an answer from {}", shown(self.url())), received)
    }

    /// A fault comes with the status 500 (Bindings §3.2.3.3), though not from every IdP.
    fn unwanted(&self, status: StatusCode, answer: &[u8]) -> Refusal {
        let refusal = self.refusal(Code::BackChannelFailed, &format!("the HTTP status {}", status.as_u16()));
        match Incoming::decode(Encoded::Soap(answer), &self.limits) {
            Err(fault) if fault.code() == Code::SoapFault => fault,
            _ if [400, 401, 403].contains(&status.as_u16()) => refusal.with_hint(format!(
                "The IdP refused the request, and its log says why. Check that it has the SP's current metadata. \
                 {CLIENT_CERTIFICATE}"
            )),
            _ => refusal,
        }
    }

    fn failure(&self, failure: Failure, timeout: Duration) -> Refusal {
        let received = failure.to_string();
        let general = failure.hint();
        let (refusal, hint): (Refusal, Option<String>) = match failure {
            Failure::Url(_) => (
                Refusal::new(Code::BackChannelForbidden, "an https URL with no user name", received),
                Some(
                    "A login must not cross the network in the clear. Ask the IdP's administrator for an https URL."
                        .into(),
                ),
            ),
            Failure::Address(..) => {
                (Refusal::new(Code::BackChannelForbidden, "a public or an allowed address", received), None)
            }
            Failure::Tls(error) => {
                let hint = match (general, error) {
                    (None, _) => "Give the authority of the IdP's TLS certificate in idp.backChannel.tlsRoots.".into(),
                    (Some(general), rustls::Error::AlertReceived(_)) => format!("{general} {CLIENT_CERTIFICATE}"),
                    (Some(general), _) => general.into(),
                };
                (self.refusal(Code::BackChannelTlsFailed, &received), Some(hint))
            }
            Failure::Timeout => {
                (self.refusal(Code::BackChannelTimeout, &format!("no whole answer within {timeout:?}")), None)
            }
            Failure::Proxy(..) => (
                self.refusal(Code::BackChannelFailed, &received),
                Some(
                    "The proxy in idp.backChannel.proxy must be running, and allow CONNECT to this host and port."
                        .into(),
                ),
            ),
            Failure::TooManyRedirects | Failure::Other(_) => (self.refusal(Code::BackChannelFailed, &received), None),
        };
        refusal.with_optional_hint(hint)
    }
}
