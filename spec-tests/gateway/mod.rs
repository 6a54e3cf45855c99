//! `samlproof serve`: alone, with a store of its own or a shared one, and behind real proxies.

mod back_channel;
mod checks;
mod chromium;
mod commands;
mod headers;
mod idps;
mod jupyterhub;
mod jwt;
mod logout;
mod matcher;
mod names;
mod neighbours;
mod proxies;
mod readiness;
mod released;
mod review;
mod rules;
mod server;
mod sessions;
mod settings;
mod shared_store;
pub mod support;
