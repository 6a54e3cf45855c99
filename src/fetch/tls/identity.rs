//! The SP's own key and certificate, for mutual TLS.

use rustls::pki_types::PrivateKeyDer;
use rustls::pki_types::pem::PemObject;
use rustls::sign::CertifiedKey;
use ureq::tls::{self, ClientCert};

use crate::crypto::{Certificate, PrivateKey};

/// A key, with its own certificate first in the chain.
#[derive(Clone, Debug)]
pub(crate) struct ClientIdentity {
    pub(crate) key: PrivateKey,
    pub(crate) chain: Vec<Certificate>,
}

impl ClientIdentity {
    /// Fails unless rustls takes it. ureq would panic on any other.
    pub(crate) fn to_client_cert(&self) -> Result<ClientCert, rustls::Error> {
        let pem = self.key.pem();
        let unreadable = || rustls::Error::General("the key cannot be read".into());
        let ders = || self.chain.iter().map(Certificate::der);
        let key = PrivateKeyDer::from_pem_slice(pem.as_bytes()).map_err(|_| unreadable())?;
        CertifiedKey::from_der(ders().map(|der| der.to_vec().into()).collect(), key, &super::provider())?;

        let chain: Vec<_> = ders().map(|der| tls::Certificate::from_der(der).to_owned()).collect();
        Ok(ClientCert::new_with_certs(&chain, tls::PrivateKey::from_pem(pem.as_bytes()).map_err(|_| unreadable())?))
    }
}
