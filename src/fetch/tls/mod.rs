//! Whom TLS trusts, and what to do when it fails.

mod identity;

use std::sync::{Arc, LazyLock};

use rustls::{AlertDescription as Alert, CertificateError, Error};
use ureq::tls::{ClientCert, RootCerts, TlsConfig};

pub(crate) use self::identity::ClientIdentity;
use crate::crypto::Certificate;
use crate::crypto::tls::provider;

/// Trusts `own` authorities, or without any the operating system's.
pub(super) fn config(own: &[Certificate], identity: Option<ClientCert>) -> TlsConfig {
    static SYSTEM_ROOTS: LazyLock<RootCerts> = LazyLock::new(|| {
        // A container may have none. Mozilla's list is built in.
        let found = rustls_native_certs::load_native_certs().certs;
        if found.is_empty() { RootCerts::WebPki } else { roots(found.iter().map(|der| &**der)) }
    });
    TlsConfig::builder()
        .root_certs(if own.is_empty() { SYSTEM_ROOTS.clone() } else { roots(own.iter().map(Certificate::der)) })
        .client_cert(identity)
        .unversioned_rustls_crypto_provider(provider())
        .build()
}

fn roots<'a>(ders: impl Iterator<Item = &'a [u8]>) -> RootCerts {
    RootCerts::Specific(Arc::new(ders.map(|der| ureq::tls::Certificate::from_der(der).to_owned()).collect()))
}

/// `None` for an unknown authority: where one is named is for the caller to say.
pub(super) fn hint(error: &Error) -> Option<&'static str> {
    Some(match error {
        Error::InvalidCertificate(CertificateError::UnknownIssuer | CertificateError::BadSignature) => return None,
        Error::InvalidCertificate(fault) => certificate_hint(fault),
        Error::AlertReceived(Alert::CertificateRequired | Alert::BadCertificate | Alert::UnknownCA) => {
            "The server asks for a client certificate, and got none that it accepts."
        }
        Error::PeerIncompatible(_)
        | Error::AlertReceived(Alert::HandshakeFailure | Alert::InsufficientSecurity | Alert::ProtocolVersion) => {
            "No version or cipher is common to both sides, unless the server wants a client certificate. It must offer \
             TLS 1.3, or TLS 1.2 with ECDHE and AES-GCM or ChaCha20. No setting relaxes that."
        }
        Error::InvalidMessage(_) => "The answer is not TLS. Check the port in the URL.",
        _ => "The server, or something on the way, broke off TLS. `openssl s_client -connect HOST:PORT` shows more.",
    })
}

fn certificate_hint(fault: &CertificateError) -> &'static str {
    use CertificateError::*;
    match fault {
        Other(other) if matches!(other.0.downcast_ref(), Some(webpki::Error::CaUsedAsEndEntity)) => {
            "The server presents an authority's certificate (CA:TRUE) as its own, which no list of roots makes good. \
             It needs one with CA:FALSE, as `openssl req -x509` writes with `-addext basicConstraints=CA:FALSE`."
        }
        NotValidForName | NotValidForNameContext { .. } => {
            "Use a host name in the URL that the server's certificate lists as a subjectAltName."
        }
        Expired | ExpiredContext { .. } | NotValidYet | NotValidYetContext { .. } => {
            "The server needs a current certificate, unless this machine's clock is wrong."
        }
        UnsupportedSignatureAlgorithmContext { .. } | UnsupportedSignatureAlgorithmForPublicKeyContext { .. } => {
            if cfg!(feature = "full-ecdsa") {
                "The server's chain needs signatures with SHA-256 or better."
            } else {
                "The server's chain needs signatures with SHA-256 or better. For P-521, or ECDSA with SHA-512, turn on \
                 samlproof's feature \"full-ecdsa\"."
            }
        }
        _ => "The server needs an X.509 v3 certificate that is meant for a TLS server.",
    }
}
