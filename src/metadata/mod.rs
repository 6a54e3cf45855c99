//! SAML metadata: reading an identity provider's, and describing the service provider in its own.
//!
//! [`Idp::from_metadata`](crate::settings::Idp::from_metadata) is the short way in, and
//! [`Settings::metadata`](crate::settings::Settings::metadata) the way out.

mod advice;
mod aggregate;
mod choice;
mod description;
mod document;
mod entity;
mod idp;
mod key_info;
mod key_parts;
mod keys;
mod lifetime;
mod listing;
mod reader;
mod scope_pattern;
mod service;
mod shape;
mod sp;
mod sp_extensions;
mod stream;
#[cfg(test)]
pub(crate) mod tests;
mod warnings;
#[cfg(any(test, fuzzing))]
pub(crate) mod whole;

pub use aggregate::Aggregate;
pub use description::{AttributeService, Contact, ContactKind, Organization, RequestedAttribute};
pub use document::validate;
pub(crate) use entity::MAX_ENTITY_ID;
pub(crate) use entity::is_scope;
pub use idp::IdpMetadata;
pub(crate) use idp::placeholder_warning;
pub(crate) use lifetime::{Lifetime, unexpired};
pub use listing::Listing;
pub use reader::MetadataReader;
pub(crate) use scope_pattern::{MAX_PATTERNS, PatternMatcher, pattern_fault};
pub use service::Service;
pub(crate) use sp::SpMetadata;
pub use sp_extensions::{EntityAttribute, UiInfo};
pub(crate) use sp_extensions::{Logo, entity_attributes, ui_info};
use warnings::Warnings;

/// How `protocolSupportEnumeration` names SAML 2.0 (Metadata §2.4.1).
const PROTOCOL: &str = crate::schema::samlp::RESPONSE.name.namespace;
