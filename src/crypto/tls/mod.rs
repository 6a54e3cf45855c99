//! The cryptography that TLS uses, for downloads, the back channel and Redis alike.

#[cfg(feature = "full-ecdsa")]
mod ecdsa;

use std::sync::{Arc, LazyLock};

use rustls::crypto::CryptoProvider;

pub(crate) fn provider() -> Arc<CryptoProvider> {
    CryptoProvider::get_default().cloned().unwrap_or_else(ring)
}

/// For an application that has installed no provider of its own.
#[allow(deprecated, reason = "rustls prefers aws-lc-rs, which would be a second library of C to build")]
fn ring() -> Arc<CryptoProvider> {
    static RING: LazyLock<Arc<CryptoProvider>> = LazyLock::new(|| {
        let provider = rustls::crypto::ring::default_provider();
        #[cfg(feature = "full-ecdsa")]
        let provider = ecdsa::extend(provider);
        Arc::new(provider)
    });
    RING.clone()
}
