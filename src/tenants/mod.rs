//! One service provider with many identity providers: a SaaS product's tenants, or a federation.
//!
//! Each IdP has a [key](crate::Idp::key) of the application's choosing. A resolver finds it by that key, and
//! [`ServiceProvider::resolve`](crate::ServiceProvider::resolve) gives the SP that faces it.
//!
//! ```no_run
//! use samlproof::tenants::Registry;
//! use samlproof::{Idp, MemoryStore, ServiceProvider, Settings};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let (metadata, body, replay) = ("", "", MemoryStore::new());
//! let sp = ServiceProvider::new(Settings::from_file("settings.toml")?);
//! let tenants = Registry::new();
//! tenants.insert(Idp::from_metadata(metadata)?.to_builder().key("acme").build()?);
//!
//! let (request, pending) = sp.resolve(&tenants, "acme")?.login().start()?;
//!
//! // At the one assertion consumer service, the pending login says which IdP was asked.
//! let user = sp.resolve(&tenants, pending.idp())?.finish_login(body, pending, &replay)?;
//! assert_eq!(user.idp(), "acme");
//! # Ok(()) }
//! ```
//!
//! The manual has the rest, under [Tenants](crate::manual::tenants), [Fetching metadata](crate::manual::fetching) and
//! [Federations](crate::manual::federations).

#[cfg(feature = "fetch")]
mod federation;
#[cfg(feature = "fetch")]
mod mdq;
mod registry;
mod resolver;
mod sender;

#[cfg(feature = "fetch")]
pub use federation::Federation;
#[cfg(feature = "fetch")]
pub use mdq::Mdq;
pub use registry::Registry;
#[cfg(feature = "web")]
pub(crate) use resolver::lookup_failed;
pub use resolver::{AsyncIdpResolver, IdpResolver};
