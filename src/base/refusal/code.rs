//! The codes, and what the [table](super::table) says of each.

use std::fmt;
use std::str::FromStr;

use http::StatusCode;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::base::text::quoted;

/// When a rule is checked. A stage runs only if those before it have passed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Taking the message out of a form or URL.
    Binding,
    /// Parsing it, within the limits.
    Xml,
    /// Its shape, and whom it may come from.
    Structure,
    /// Its signatures.
    Signature,
    /// Its encrypted parts.
    Decryption,
    /// What it says.
    Content,
    /// Spending it, so that it works once.
    Replay,
    /// Reading an IdP's metadata.
    Metadata,
    /// Taking an artifact, and talking to the IdP over SOAP. What comes that way then goes through the other stages.
    BackChannel,
    /// Serving the routes and keeping sessions, in the web layer and the gateway.
    Web,
    /// Deciding whether a request may go on to the application, in the gateway.
    Gateway,
}

/// One of the three messages that an SP receives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MessageKind {
    Response,
    LogoutRequest,
    LogoutResponse,
}

/// The messages that a rule concerns, and the names of their elements.
struct Messages {
    kinds: &'static [MessageKind],
    names: &'static [&'static str],
}

macro_rules! messages {
    ($($kind:ident),*) => {
        Messages { kinds: &[$(MessageKind::$kind),*], names: &[$(stringify!($kind)),*] }
    };
}

const ANY: Messages = messages![Response, LogoutRequest, LogoutResponse];
const LOGIN: Messages = messages![Response];
const LOGOUT: Messages = messages![LogoutRequest, LogoutResponse];
const ANSWERS: Messages = messages![Response, LogoutResponse];
const WITH_USER: Messages = messages![Response, LogoutRequest];
const METADATA: Messages = messages![];
const TRANSPORT: Messages = messages![];
const HTTP: Messages = messages![];

macro_rules! codes {
    ($($stage:ident $meaning:literal { $(
        $variant:ident = $number:literal $code:literal $summary:literal
        for $messages:ident $(source $source:literal)? $(status $status:ident)? by $checks:tt
        $(setting $setting:literal)? $(when $in_force:tt)? hint $hint:literal
    )* })*) => {
        /// A rule that a message or a request can break. Codes are stable: match on them, or translate them.
        ///
        /// As text and in serde, a code is its [name](Self::as_str).
        ///
        /// ```
        /// assert_eq!("audience-mismatch".parse(), Ok(samlproof::Code::AudienceMismatch));
        /// ```
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Code {
            $($(#[doc = concat!("`", $code, "`: ", $summary, ".")] $variant = $number,)*)*
        }

        impl Code {
            /// Every rule, by stage.
            pub const ALL: &'static [Code] = &[$($(Code::$variant,)*)*];

            fn row(self) -> &'static Row {
                match self {
                    $($(Code::$variant => const { &Row {
                        code: $code, stage: Stage::$stage, summary: $summary, messages: $messages, hint: $hint,
                        section: [$($source,)? $($setting)?][0], setting: [$(Some($setting),)? None][0],
                        status: [$(StatusCode::$status,)? StatusCode::BAD_REQUEST][0],
                    } },)*)*
                }
            }
        }

        /// Each stage, and what it means for a login to have passed it.
        #[cfg(feature = "cli")]
        pub(crate) const STAGES: &[(Stage, &str)] = &[$((Stage::$stage, $meaning),)*];
    };
}

super::rule_table!(codes);

struct Row {
    code: &'static str,
    stage: Stage,
    summary: &'static str,
    messages: Messages,
    section: &'static str,
    setting: Option<&'static str>,
    status: StatusCode,
    hint: &'static str,
}

impl Code {
    /// The stable name, such as `audience-mismatch`.
    pub fn as_str(self) -> &'static str {
        self.row().code
    }

    /// When the rule is checked.
    pub fn stage(self) -> Stage {
        self.row().stage
    }

    /// The messages that the rule concerns, by the name of their element. A rule of metadata, the back channel, the web
    /// layer or the gateway has none.
    pub fn messages(self) -> &'static [&'static str] {
        self.row().messages.names
    }

    pub(crate) fn concerns(self, kind: MessageKind) -> bool {
        self.row().messages.kinds.contains(&kind)
    }

    /// Where the rule comes from: a section of a specification, or the setting that asks for it.
    pub fn section(self) -> &'static str {
        self.row().section
    }

    /// The setting that turns the rule on or relaxes it, if there is one.
    pub fn setting(self) -> Option<&'static str> {
        self.row().setting
    }

    /// The status of the error page. For a message it is 503 for an outage at the SP, 502 or 504 for a call to the IdP
    /// that fails, 413 for too large a message, and otherwise 400.
    pub fn http_status(self) -> StatusCode {
        self.row().status
    }

    /// What is wrong when the rule is broken.
    pub fn summary(self) -> &'static str {
        self.row().summary
    }

    /// What to fix in general. A [`Refusal`](crate::Refusal) often knows better.
    pub fn hint(self) -> &'static str {
        self.row().hint
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// A text is not the name of a [`Code`] in this version.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseCodeError(String);

impl fmt::Display for ParseCodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} is not the code of a rule", self.0)
    }
}

impl std::error::Error for ParseCodeError {}

impl FromStr for Code {
    type Err = ParseCodeError;

    fn from_str(name: &str) -> Result<Self, ParseCodeError> {
        Self::ALL.iter().copied().find(|code| code.as_str() == name).ok_or_else(|| ParseCodeError(quoted(name)))
    }
}

impl Serialize for Code {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for Code {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
