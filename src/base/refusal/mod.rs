//! Why a message was refused, and what to do about it.

mod code;
mod status;

use std::fmt;

pub use code::{Code, Stage};
pub use status::Status;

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
        }))
    }

    /// The one refusal for everything that could tell a sender about a plaintext or a key.
    pub(crate) fn decryption_failed(cause: Refusal) -> Self {
        if cause.code() == Code::DecryptionFailed && cause.0.expected == UNIFORM_EXPECTED {
            return cause;
        }
        let mut uniform = Self::new(Code::DecryptionFailed, UNIFORM_EXPECTED, "something else");
        uniform.0.cause = Some(cause);
        uniform
    }

    #[inline]
    pub(crate) fn unless_within(code: Code, found: usize, limit: usize, unit: &str) -> Result<(), Self> {
        if found <= limit {
            return Ok(());
        }
        Err(Self::new(code, format!("at most {limit} {unit}"), format!("{found} or more")))
    }

    /// Replaces the rule's general hint with a diagnosis.
    pub(crate) fn with_hint(mut self, hint: impl AsRef<str>) -> Self {
        self.0.hint = Some(printable(hint.as_ref()));
        self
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

const UNIFORM_EXPECTED: &str = "content that decrypts with the SP's key and is signed by the IdP";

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

impl std::error::Error for Refusal {}
