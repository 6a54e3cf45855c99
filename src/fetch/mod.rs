//! Metadata that keeps itself current: downloaded over HTTPS, and refreshed in the background.
//!
//! A [`Source`] says where it is. [`Idp::fetch`](crate::Idp::fetch), [`Federation`](crate::tenants::Federation) and
//! [`Mdq`](crate::tenants::Mdq) take one, and `idp.metadataUrl` in a settings file makes one.
//!
//! ```no_run
//! use samlproof::Idp;
//! use samlproof::fetch::Source;
//!
//! let source = Source::new("https://idp.example.com/metadata").cache_file("/var/cache/app/acme.metadata");
//! let idp = Idp::fetch(source, |idp| idp.key("acme"))?;
//! # Ok::<(), samlproof::Refusal>(())
//! ```
//!
//! Only the first download is waited for. Refreshes run on threads, so no async runtime is
//! needed, and they stop when the last clone of what was fetched is dropped. One that fails leaves the
//! last good copy in use until its `validUntil`, and is logged through `tracing`.

mod address;
mod cached;
pub(crate) mod client;
mod disk;
mod download;
mod pace;
mod proxy;
mod refresher;
mod schedule;
mod source;
mod timer;
mod tls;
mod worker;

pub use address::{Network, NetworkError};
pub(crate) use cached::{Cached, Unavailable};
#[cfg(feature = "cli")]
pub(crate) use download::{Body, download};
pub use proxy::{Proxy, ProxyError};
pub use refresher::Refresher;
pub use source::Source;
pub(crate) use source::{Size, shown};
#[cfg(feature = "gateway")]
pub(crate) use timer::{Alarm, Task};
pub(crate) use tls::ClientIdentity;

/// No lock here guards an invariant that a panic could leave half made.
pub(crate) fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
