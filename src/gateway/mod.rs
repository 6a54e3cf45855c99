//! SAML for an application in any language: the forward-authentication service behind `samlproof serve`.
//!
//! nginx, Caddy or Traefik asks it about each request, and passes on those that it allows, with headers that name the
//! user. `docs/gateway.md` is the manual. The module uses only the public API of the rest of the crate.
//!
//! ```no_run
//! samlproof::gateway::Server::bind("settings.toml")?.run();
//! # Ok::<(), samlproof::gateway::Error>(())
//! ```

mod admin;
mod check;
mod chooser;
mod cookie;
mod error;
mod forwarded;
mod headers;
mod idps;
mod jwt;
mod listener;
mod metrics;
mod node;
mod operate;
mod origin;
mod pages;
mod proxy;
mod record;
mod routes;
mod rules;
mod server;
mod service;
mod sessions;
mod signals;
mod site;
mod storage;
mod turns;
mod user;

pub use error::Error;
pub use operate::{end_sessions, obstacles, protected_hosts};
pub use proxy::{Proxy, ProxyConfig};
pub use server::Server;
