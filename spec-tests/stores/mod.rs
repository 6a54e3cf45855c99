//! The stores: one conformance suite for all, and what only a server can do wrong.

mod conformance;
#[cfg(all(target_os = "linux", feature = "redis", feature = "postgres", feature = "sqlite"))]
pub mod faults;
#[cfg(all(target_os = "linux", feature = "redis", feature = "postgres", feature = "sqlite"))]
mod layouts;
mod memory;
#[cfg(all(target_os = "linux", feature = "redis", feature = "postgres", feature = "sqlite"))]
mod outages;
#[cfg(all(target_os = "linux", feature = "redis", feature = "postgres", feature = "sqlite"))]
mod processes;
#[cfg(all(target_os = "linux", feature = "redis", feature = "postgres", feature = "sqlite"))]
mod production;
mod quotas;
#[cfg(all(target_os = "linux", feature = "redis", feature = "postgres", feature = "sqlite"))]
mod relay;
#[cfg(all(target_os = "linux", feature = "redis", feature = "postgres", feature = "sqlite"))]
pub mod released;
#[cfg(all(target_os = "linux", feature = "redis", feature = "postgres", feature = "sqlite"))]
mod remote;
#[cfg(all(target_os = "linux", feature = "redis", feature = "postgres", feature = "sqlite"))]
mod routing;
#[cfg(all(target_os = "linux", feature = "redis", feature = "postgres", feature = "sqlite"))]
pub mod server;
mod sessions;
#[cfg(feature = "sqlite")]
mod sqlite;
#[cfg(all(target_os = "linux", feature = "redis", feature = "postgres", feature = "sqlite"))]
mod urls;
