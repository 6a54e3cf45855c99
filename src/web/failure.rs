//! A request that fails: one event for the operator, and one plain page for the browser.

use std::error::Error;
use std::fmt;

use http::header::ALLOW;
use http::request::Parts;
use http::{HeaderValue, StatusCode};

use super::{Reply, Saml, pages};
use crate::base::debug::debug_only;
use crate::base::refusal::{Code, Refusal};
use crate::base::text::{printable, quoted, quoted_list};
use crate::binding::Encoded;
use crate::crypto::{hex, random_bytes};
use crate::error::BuildError;
use crate::store::StoreError;

#[derive(Debug)]
pub(super) enum Cause {
    Refused(Refusal),
    /// The request is not one that the route takes.
    Invalid(String),
    /// The route takes only these methods.
    Method(&'static str),
    CrossOrigin,
    /// The application's sessions could not be read or written.
    Sessions(StoreError),
    /// The operator must act.
    Internal(BuildError),
}

impl Cause {
    fn code(&self) -> Code {
        match self {
            Self::Refused(refusal) => refusal.code(),
            Self::Invalid(_) => Code::RequestInvalid,
            Self::Method(_) => Code::MethodNotAllowed,
            Self::CrossOrigin => Code::LogoutCrossOrigin,
            Self::Sessions(_) => Code::SessionsUnavailable,
            Self::Internal(_) => Code::SpFailed,
        }
    }
}

impl From<Refusal> for Cause {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<BuildError> for Cause {
    fn from(error: BuildError) -> Self {
        match error {
            BuildError::InvalidInput(why) => Self::Invalid(why),
            other => Self::Internal(other),
        }
    }
}

/// A refused message, or another request that failed, as the
/// [`on_failure`](super::SamlBuilder::on_failure) hook sees it.
///
/// `Display` gives the cause, for the operator. It holds no personal data.
pub struct Failure<'a> {
    cause: Cause,
    reference: String,
    request: &'a Parts,
    message: Option<Encoded<'a>>,
}

impl<'a> Failure<'a> {
    /// The rule that a message broke, if that is the cause.
    pub fn refusal(&self) -> Option<&Refusal> {
        match &self.cause {
            Cause::Refused(refusal) => Some(refusal),
            _ => None,
        }
    }

    /// The name of its [`Code`]: the refusal's, or else one of the [stage `Web`](crate::Stage::Web).
    pub fn code(&self) -> &'static str {
        self.cause.code().as_str()
    }

    /// The status of the error page, which is its code's [`http_status`](crate::Code::http_status).
    pub fn status(&self) -> StatusCode {
        self.cause.code().http_status()
    }

    /// The random text that both the error page and the log show.
    pub fn reference(&self) -> &str {
        &self.reference
    }

    /// The request that failed.
    pub fn request(&self) -> &'a Parts {
        self.request
    }

    /// What came to the ACS or the single logout service. Anyone may have written it.
    pub fn message(&self) -> Option<Encoded<'a>> {
        self.message
    }

    fn log(&self) {
        let reference = self.reference();
        let code = self.code();
        let hint = self.refusal().map_or(self.cause.code().hint(), Refusal::hint);
        if self.status().is_server_error() {
            tracing::error!(reference, code, cause = %self, hint, "SAML request failed");
        } else {
            tracing::warn!(reference, code, cause = %self, hint, "SAML request refused");
        }
    }
}

impl fmt::Display for Failure<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.cause {
            // The IdP's own words may name the user, here and in a status.
            Cause::Refused(refusal) if [Code::SoapFault, Code::ArtifactNotResolved].contains(&refusal.code()) => {
                write!(f, "{}: {}", refusal.code(), refusal.code().summary())
            }
            Cause::Refused(refusal) => match refusal.status() {
                Some(status) => {
                    let codes = quoted_list([status.code()].into_iter().chain(status.sub_code()));
                    write!(f, "{}: {}: {codes}", refusal.code(), refusal.code().summary())
                }
                None => refusal.fmt(f),
            },
            Cause::Invalid(why) => f.write_str(why),
            Cause::Method(allowed) => {
                write!(f, "the route takes {allowed}, and not {}", quoted(self.request.method.as_str()))
            }
            Cause::CrossOrigin => f.write_str(Code::LogoutCrossOrigin.summary()),
            Cause::Sessions(error) => write!(f, "the application's sessions failed: {}", printable(&error.to_string())),
            Cause::Internal(error) => error.fmt(f),
        }
    }
}

/// `Display` has the words of the error that caused the failure, so the source is what lies behind that one.
impl Error for Failure<'_> {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        match &self.cause {
            Cause::Refused(refusal) => refusal.source(),
            Cause::Sessions(error) => error.source(),
            Cause::Internal(error) => error.source(),
            Cause::Invalid(_) | Cause::Method(_) | Cause::CrossOrigin => None,
        }
    }
}

debug_only!(Failure<'_>, |it| code: it.code(), reference: it.reference);

impl Saml {
    /// Logs a failure, and gives its page.
    pub(super) fn fail(&self, request: &Parts, message: Option<Encoded<'_>>, cause: Cause) -> Reply {
        self.fail_with(request, message, cause, |failure| match failure.cause {
            // The user may well have meant it, so they are asked.
            Cause::CrossOrigin => pages::confirm_logout(failure.status()),
            _ => pages::failure(failure.status(), &failure.reference, &self.0.paths.home),
        })
    }

    /// Logs a failure, and gives `page` unless the application's hook has one of its own.
    pub(super) fn fail_with(
        &self,
        request: &Parts,
        message: Option<Encoded<'_>>,
        cause: Cause,
        page: impl FnOnce(&Failure<'_>) -> Reply,
    ) -> Reply {
        let reference = random_bytes(8).map(|bytes| hex(&bytes)).unwrap_or_default();
        let failure = Failure { cause, reference, request, message };
        failure.log();
        let own = self.0.on_failure.as_ref().and_then(|hook| hook(&failure));
        let mut reply = own.unwrap_or_else(|| page(&failure));
        if let Cause::Method(allowed) = failure.cause {
            reply.headers_mut().insert(ALLOW, HeaderValue::from_static(allowed));
        }
        reply
    }
}
