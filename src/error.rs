//! Why an outgoing message could not be made.

use std::fmt;

use crate::crypto::CryptoError;
use crate::xml::WriteError;

/// A request, an answer or metadata could not be built.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum BuildError {
    /// The settings lack something that this message needs. The text names the key.
    NotConfigured(String),
    /// The caller gave a value that cannot be sent, such as a return address on another site.
    InvalidInput(String),
    /// The signer or the source of randomness failed.
    Crypto(CryptoError),
}

impl fmt::Display for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotConfigured(missing) => write!(f, "not configured: {missing}"),
            Self::InvalidInput(why) => f.write_str(why),
            Self::Crypto(error) => error.fmt(f),
        }
    }
}

impl std::error::Error for BuildError {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        if let Self::Crypto(error) = self { Some(error) } else { None }
    }
}

impl From<CryptoError> for BuildError {
    fn from(error: CryptoError) -> Self {
        Self::Crypto(error)
    }
}

impl From<WriteError> for BuildError {
    fn from(error: WriteError) -> Self {
        Self::InvalidInput(error.to_string())
    }
}
