//! `idp.backChannel`.

use super::overrides::Overrides;
use crate::settings::file::section::Section;

const NAME: &str = "backChannel";

#[cfg(feature = "fetch")]
pub(super) fn read(idp: &mut Section<'_>, overrides: &mut Overrides) {
    let is_set = idp.peek(NAME).is_some();
    let idp_key = idp.own_key().to_owned();
    let options = idp.section(NAME, client::options);
    let mut found = crate::settings::problem::Findings::default();
    options.check(&mut found);
    idp.findings.merge_for_idp(&idp_key, found);
    overrides.set(is_set.then_some(options), crate::settings::IdpBuilder::back_channel);
}

#[cfg(not(feature = "fetch"))]
pub(super) fn read(idp: &mut Section<'_>, _: &mut Overrides) {
    if idp.take(NAME).is_some() {
        idp.warn(NAME, "has no effect without samlproof's feature \"fetch\", whose client it sets up");
    }
}

#[cfg(feature = "fetch")]
mod client {
    use super::super::metadata_url::ANY_AUTHORITY;
    use super::Section;
    use crate::crypto::{Certificate, PrivateKey};
    use crate::fetch::Proxy;
    use crate::settings::BackChannel;
    use crate::settings::file::key::Key;
    use crate::settings::file::key_pair;

    pub(super) fn options(section: &mut Section<'_>) -> BackChannel {
        let mut options = BackChannel::new();
        if let Some((key, chain)) = identity(section) {
            options = options.client_certificate(key, chain);
        }
        for bytes in section.secrets(Key::new("tlsRoots").pin(ANY_AUTHORITY)) {
            let roots = section.report("tlsRoots", Certificate::parse_all(&*bytes)).unwrap_or_default();
            options = roots.into_iter().fold(options, BackChannel::tls_root);
        }
        for text in section.texts("allowAddresses") {
            if let Some(network) = section.report("allowAddresses", text.parse()) {
                options = options.allow_addresses(network);
            }
        }
        if let Some(proxy) = section.secret_text("proxy").and_then(|url| section.report("proxy", Proxy::new(&url))) {
            options = options.proxy(proxy);
        }
        if let Some(timeout) = section.duration("timeout") {
            options = options.timeout(timeout);
        }
        options
    }

    fn identity(section: &mut Section<'_>) -> Option<(PrivateKey, Vec<Certificate>)> {
        let [has_key, has_chain, has_passphrase] =
            ["clientKey", "clientCert", "clientKeyPassphrase"].map(|name| section.peek(name).is_some());
        let passphrase = key_pair::passphrase(section, "clientKeyPassphrase", "clientKey");
        let key = section.secret("clientKey");
        let chain = section.secret("clientCert");
        if !has_key && (has_chain || has_passphrase) {
            section.error("clientKey", "is not set, and a client certificate needs it");
        }
        let key = key?;
        let (private, in_archive) =
            section.report("clientKey", PrivateKey::load(&key, passphrase.as_deref().map(String::as_str)))?;
        let chain = if has_chain {
            section.report("clientCert", Certificate::parse_all(&*chain?))?
        } else {
            in_archive.map_or_else(|| Certificate::parse_all(&*key).unwrap_or_default(), |own| vec![own])
        };
        if chain.is_empty() {
            section.error("clientCert", "is not set, and idp.backChannel.clientKey needs it");
            return None;
        }
        Some((private, chain))
    }
}
