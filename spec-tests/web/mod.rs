//! The web layer, through its axum router.

mod addresses;
mod browser;
mod cookies;
pub mod failing;
mod failures;
pub mod formats;
mod lasting_logout;
mod login;
pub mod logout;
mod options;
mod sessions;
pub mod site;
mod stored_formats;
mod stored_sessions;
