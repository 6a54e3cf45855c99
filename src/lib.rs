//! SAML 2.0 single sign-on and single logout for service providers.
//!
//! If SAML is new to you, read [SAML in one page](manual::primer) first. It is part of [the manual](manual).
//!
//! A received message passes through three types, and only the last one shows who the user is:
//! [`Unvalidated`] → [`Verified`] → [`Authenticated`]. A skipped check does not compile.
//!
//! ```no_run
//! use samlproof::{MemoryStore, Response, ServiceProvider, Settings, Unvalidated};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let sp = ServiceProvider::new(Settings::from_file("settings.toml")?);
//! let replay = MemoryStore::new();
//!
//! // Send `request` to the browser, and keep `pending` in its session.
//! let (request, pending) = sp.login().return_to("/inbox").start()?;
//!
//! // The browser comes back and posts `body` to the assertion consumer service.
//! # let body = "";
//! let user = Unvalidated::<Response>::from_post(body)? // decoded and parsed, within limits
//!     .verify(&sp, pending)?                           // signed by the IdP that we asked
//!     .authenticate(&replay)?;                         // every rule holds, and it is spent
//! let (idp, name_id) = (user.idp(), user.name_id());
//! # Ok(()) }
//! ```
//!
//! [`ServiceProvider::finish_login`] takes the three steps in one call. Each failure is a
//! [`Refusal`] with a stable [`Code`], what was expected and received, and what to fix.
//!
//! | To | See | Feature |
//! |---|---|---|
//! | Add routes, cookies and sessions to a web application | `web` | `axum` or `web` |
//! | Write the handlers yourself | [Without a framework](manual::without_a_framework) | |
//! | Read the user's name and groups | [`Identity`], and [its page](manual::identity) | |
//! | Protect an application in any language, behind a proxy | `gateway` | `gateway` |
//! | Configure the SP and its IdP | [`settings`], [`metadata`], [`crypto`] | |
//! | Log out | [`ServiceProvider::logout`], [`ServiceProvider::process_logout`] | |
//! | Survive a restart | [`store`] | `sqlite` |
//! | Log in by artifact, or out over SOAP | [`back_channel`] | `fetch` for the client |
//! | Run several nodes | [`store`] | `redis` or `postgres` |
//! | Serve many IdPs | [`tenants`] | |
//! | Keep metadata current | `fetch` | `fetch` |
//! | Test an application | `test_idp` | `test-idp` |
//! | Read attribute values as your own types | [`Xml`] | `yaserde` |
//! | Keep the key under a passphrase, or in an HSM | [`crypto`] | `encrypted-keys`, `pkcs11` |
//! | Use P-521, or any SHA-2 digest on any curve | [`crypto`] | `full-ecdsa` |
//! | Decrypt faster | | `aws-lc-rs` |

#![forbid(unsafe_code)]
#![cfg_attr(docsrs, feature(doc_cfg))]
#![warn(unreachable_pub, clippy::match_bool)]
#![warn(clippy::unwrap_used, clippy::expect_used, clippy::indexing_slicing, clippy::string_slice, clippy::panic)]

pub mod back_channel;
mod base;
mod binding;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
pub mod crypto;
mod dsig;
mod enc;
mod error;
#[cfg(feature = "fetch")]
pub mod fetch;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(feature = "gateway")]
pub mod gateway;
mod html;
mod identity;
/// The manual. If SAML is new to you, start with [the primer](manual::primer).
///
/// These are the pages in the repository's `docs/`.
// Their examples use the features that `cli` turns on, and the stores.
#[cfg(all(doc, any(not(doctest), all(feature = "cli", feature = "postgres", feature = "redis"))))]
pub mod manual {
    include!(concat!(env!("OUT_DIR"), "/manual.rs"));
}
pub mod metadata;
#[cfg(feature = "cli")]
mod page;
mod protocol;
mod schema;
pub mod settings;
pub mod store;
pub mod tenants;
#[cfg(feature = "test-idp")]
pub mod test_idp;
pub mod tools;
#[cfg(feature = "web")]
pub mod web;
mod xml;

pub use base::legacy::Legacy;
pub use base::limits::Limits;
pub use base::refusal::{Code, ParseCodeError, Refusal, Stage, Status};
pub use base::text::Untrusted;
pub use binding::{AcsBinding, Binding, Encoded, Outgoing};
pub use error::BuildError;
pub use identity::{Attribute, AttributeValue, Authentication, Groups, Identity, NameId, Xml};
pub use protocol::provider::ServiceProvider;
pub use protocol::slo::{
    Logout, LogoutAnswerBuilder, LogoutBuilder, LogoutMessage, LogoutRequest, LogoutResponse, PendingLogout,
};
pub use protocol::sso::{LoginBuilder, PendingLogin, Response};
pub use protocol::state::{Authenticated, Message, Unvalidated, Verified};
pub use settings::{Idp, Settings};
pub use store::MemoryStore;

#[cfg(all(doctest, feature = "axum"))]
#[doc = include_str!("../README.md")]
struct Readme;
