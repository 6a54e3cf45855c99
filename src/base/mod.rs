//! What every other module builds on. Nothing here knows a SAML message.

pub(crate) mod debug;
pub(crate) mod format_version;
pub(crate) mod legacy;
pub(crate) mod limits;
pub(crate) mod refusal;
pub(crate) mod text;
pub(crate) mod url;
