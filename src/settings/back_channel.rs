//! How the SP connects to an IdP's SOAP endpoints.

use std::time::Duration;

use super::IdpBuilder;
use super::problem::Findings;
use crate::crypto::{Certificate, PrivateKey};
use crate::fetch::client::Connection;
use crate::fetch::{ClientIdentity, Network, Proxy};

const USUAL_TIMEOUT: Duration = Duration::from_secs(10);

/// How the SP connects to an IdP's SOAP endpoints (`idp.backChannel`).
///
/// ```no_run
/// use samlproof::crypto::{Certificate, PrivateKey};
/// use samlproof::settings::BackChannel;
///
/// let key = PrivateKey::parse(std::fs::read("tls-client.key")?)?;
/// let chain = Certificate::parse_all(std::fs::read("tls-client.crt")?)?;
/// let options = BackChannel::new().client_certificate(key, chain).allow_addresses("10.1.0.0/16".parse()?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct BackChannel {
    pub(crate) client: Option<ClientIdentity>,
    pub(crate) connection: Connection,
    timeout: Option<Duration>,
}

impl BackChannel {
    /// Public addresses only, the system's authorities, no client certificate, and ten seconds for a call.
    pub fn new() -> Self {
        Self::default()
    }

    /// Shows a certificate to an IdP that asks for mutual TLS (`clientKey`, `clientCert`).
    ///
    /// `chain` has the key's certificate, and any of the authorities between it and the root.
    pub fn client_certificate(self, key: PrivateKey, chain: impl IntoIterator<Item = Certificate>) -> Self {
        let mut chain: Vec<_> = chain.into_iter().collect();
        chain.sort_by_key(|certificate| !key.matches(certificate));
        Self { client: Some(ClientIdentity { key, chain }), ..self }
    }

    /// Trusts this authority for the IdP's TLS certificate, in place of the system's (`tlsRoots`). Call it again for more.
    pub fn tls_root(mut self, root: Certificate) -> Self {
        self.connection.tls_roots.push(root);
        self
    }

    /// Lets the IdP be at these addresses, though they are not public (`allowAddresses`).
    pub fn allow_addresses(mut self, network: Network) -> Self {
        self.connection.allowed.push(network);
        self
    }

    /// How long one call may take, from looking up the name to the last byte (`timeout`).
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout: Some(timeout), ..self }
    }

    /// Calls through this proxy (`proxy`). The addresses of the IdP are still checked.
    pub fn proxy(mut self, proxy: Proxy) -> Self {
        self.connection.proxy = Some(proxy);
        self
    }

    pub(crate) fn most_time(&self) -> Duration {
        self.timeout.unwrap_or(USUAL_TIMEOUT)
    }

    pub(super) fn check(&self, findings: &mut Findings) {
        if self.timeout.is_some_and(|timeout| timeout.is_zero() || timeout > Duration::from_secs(3600)) {
            findings.error("idp.backChannel.timeout", "must be longer than zero, and at most an hour");
        }
        let Some(client) = &self.client else { return };
        if !client.chain.first().is_some_and(|own| client.key.matches(own)) {
            findings.error("idp.backChannel.clientCert", "is not the certificate of idp.backChannel.clientKey");
        } else if let Err(error) = client.to_client_cert() {
            let fix = "use RSA of 2048 to 4096 bits, P-256 or P-384, with an X.509 certificate of version 3";
            findings.error("idp.backChannel.clientKey", format_args!("cannot be used for TLS ({error}); {fix}"));
        }
    }
}

impl IdpBuilder {
    /// How the SP connects to this IdP, to resolve an artifact or to log out over SOAP (`idp.backChannel`).
    pub fn back_channel(mut self, options: BackChannel) -> Self {
        self.fields.back_channel = Some(options.into());
        self
    }
}
