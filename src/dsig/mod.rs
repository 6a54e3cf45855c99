//! The SAML profile of XML Signature (Core §5.4): one enveloped signature, over its parent.

pub(crate) mod layout;
mod namespaces;
mod profile;
mod pss;
mod sign;
mod signed;
mod streamed;
mod trust;
mod verify;

pub(crate) use sign::{Signing, key_info};
pub(crate) use signed::Signed;
pub(crate) use streamed::Streamed;
pub(crate) use trust::{Fingerprint, Trust, certificates_in};
pub(crate) use verify::{verify, verify_query};
