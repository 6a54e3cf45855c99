//! The gateway, compiled outside the library. This builds only while the gateway uses nothing but the public API.

#![allow(dead_code, unused_imports, missing_docs)]

use samlproof::*;

#[path = "../../src/gateway/mod.rs"]
mod gateway;
