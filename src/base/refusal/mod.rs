//! Why a message was refused, and what to do about it.

mod code;
mod observer;
mod status;
mod table;

use std::error::Error;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

pub(crate) use code::MessageKind;
#[cfg(feature = "cli")]
pub(crate) use code::STAGES;
pub use code::{Code, ParseCodeError, Stage};
#[cfg(feature = "cli")]
pub(crate) use observer::Trace;
pub(crate) use observer::{Checked, NotedFailure, Observer, Step};
pub use status::Status;
pub(crate) use table::rule_table;

use crate::base::text::{printable, shortened};

/// The most characters of `expected` and of `received`.
const MAX_SHOWN: usize = 1000;

/// A message or metadata broke a rule.
///
/// It is written for the operator's log: escaped, short, and free of NameIDs and attribute
/// values. A browser should get only [`public_message`](Self::public_message).
///
/// ```
/// use samlproof::{Code, Response, Unvalidated};
///
/// let refusal = Unvalidated::<Response>::from_post("RelayState=x").unwrap_err();
/// assert_eq!(refusal.code(), Code::MessageMissing);
/// eprintln!("{refusal}\n{}", refusal.hint());
/// ```
#[derive(Clone)]
pub struct Refusal(Box<Details>);

#[derive(Clone)]
struct Details {
    code: Code,
    expected: String,
    received: String,
    hint: Option<String>,
    status: Option<Status>,
    /// What a uniform refusal hides. Only the command line shows it.
    cause: Option<Refusal>,
    source: Option<Arc<AssertUnwindSafe<Box<dyn Error + Send + Sync>>>>,
}

impl Refusal {
    #[cold]
    pub(crate) fn new(code: Code, expected: impl AsRef<str>, received: impl AsRef<str>) -> Self {
        let shown = |text: &str| printable(&shortened(text, MAX_SHOWN));
        Self(Box::new(Details {
            code,
            expected: shown(expected.as_ref()),
            received: shown(received.as_ref()),
            hint: None,
            status: None,
            cause: None,
            source: None,
        }))
    }

    /// The one refusal for everything that could tell a sender about a plaintext or a key.
    pub(crate) fn decryption_failed(cause: Refusal) -> Self {
        if cause.0.cause.is_some() {
            return cause;
        }
        let mut uniform = Self::new(
            Code::DecryptionFailed,
            "content that decrypts with the SP's key and is signed by the IdP",
            "something else",
        );
        uniform.0.cause = Some(cause);
        uniform
    }

    /// Something that the SP depends on has failed with `error`, which becomes the [source](Error::source).
    pub(crate) fn outage(code: Code, expected: &str, error: impl Error + Send + Sync + 'static) -> Self {
        let mut refusal = Self::new(code, expected, error.to_string());
        refusal.0.source = Some(Arc::new(AssertUnwindSafe(Box::new(error))));
        refusal
    }

    #[inline]
    pub(crate) fn unless_within(code: Code, found: usize, limit: usize, unit: &str) -> Result<(), Self> {
        if found <= limit {
            return Ok(());
        }
        Err(Self::new(code, format!("at most {limit} {unit}"), format!("{found} or more")))
    }

    /// Whether a diagnosis has replaced the rule's general hint.
    #[cfg(feature = "cli")]
    pub(crate) fn is_diagnosed(&self) -> bool {
        self.0.hint.is_some()
    }

    /// Replaces the rule's general hint with a diagnosis.
    pub(crate) fn with_hint(mut self, hint: impl AsRef<str>) -> Self {
        self.0.hint = Some(printable(hint.as_ref()));
        self
    }

    /// Keeps the rule's general hint unless there is a diagnosis.
    pub(crate) fn with_optional_hint(self, hint: Option<impl AsRef<str>>) -> Self {
        match hint {
            Some(hint) => self.with_hint(hint),
            None => self,
        }
    }

    /// The IdP answered with a status other than success.
    pub(crate) fn not_success(status: Status) -> Self {
        let mut refusal = Self::new(Code::StatusNotSuccess, "the status Success", status.to_string());
        refusal.0.hint = status.meaning().map(Into::into);
        refusal.0.status = Some(status);
        refusal
    }

    /// The hidden cause of a uniform refusal, or else the refusal itself.
    pub(crate) fn cause(&self) -> &Refusal {
        self.0.cause.as_ref().unwrap_or(self)
    }

    /// The rule that was broken.
    pub fn code(&self) -> Code {
        self.0.code
    }

    /// What the rule wanted.
    pub fn expected(&self) -> &str {
        &self.0.expected
    }

    /// What came instead, escaped and shortened.
    pub fn received(&self) -> &str {
        &self.0.received
    }

    /// What to fix.
    pub fn hint(&self) -> &str {
        self.0.hint.as_deref().unwrap_or(self.0.code.hint())
    }

    /// What the IdP reported, if that is the cause. A passive login that finds no session ends so.
    pub fn status(&self) -> Option<&Status> {
        self.0.status.as_ref()
    }

    /// A sentence for the browser. It is the same for every refusal, so it teaches a forger nothing.
    pub fn public_message(&self) -> &'static str {
        "The sign-on message was not accepted. Start again, and tell the site's operator if this goes on."
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { code, expected, received, .. } = &*self.0;
        write!(f, "{code}: {}: expected {expected}; received {received}", code.summary())
    }
}

impl fmt::Debug for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Refusal")
            .field("code", &self.code().as_str())
            .field("expected", &self.expected())
            .field("received", &self.received())
            .field("hint", &self.hint())
            .finish()
    }
}

/// Only an outage has a source. The cause of `decryption-failed` stays hidden.
impl Error for Refusal {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&*self.0.source.as_ref()?.0)
    }
}
