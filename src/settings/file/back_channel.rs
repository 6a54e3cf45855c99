//! `idp.backChannel`.

use super::folder::Folder;
use super::section::Section;
use crate::settings::IdpBuilder;

const NAME: &str = "backChannel";

/// Takes the section, and gives what lays it over an IdP. It is read once, though the IdP's metadata may be refreshed.
#[cfg(feature = "fetch")]
pub(super) fn read(idp: &mut Section<'_>, folder: &Folder) -> impl Fn(IdpBuilder) -> IdpBuilder + Clone + use<> {
    let is_set = idp.peek(NAME).is_some();
    let options = Some(idp.section(NAME, |section| client::options(section, folder))).filter(|_| is_set);
    move |builder| options.clone().into_iter().fold(builder, IdpBuilder::back_channel)
}

#[cfg(not(feature = "fetch"))]
pub(super) fn read(idp: &mut Section<'_>, _: &Folder) -> impl Fn(IdpBuilder) -> IdpBuilder + Clone + use<> {
    if idp.take(NAME).is_some() {
        idp.warn(NAME, "has no effect without samlproof's feature \"fetch\", whose client it sets up");
    }
    |builder| builder
}

#[cfg(feature = "fetch")]
mod client {
    use super::super::key_pair;
    use super::{Folder, Section};
    use crate::crypto::{Certificate, PrivateKey};
    use crate::fetch::Proxy;
    use crate::settings::BackChannel;

    pub(super) fn options(section: &mut Section<'_>, folder: &Folder) -> BackChannel {
        let mut options = BackChannel::new();
        if let Some((key, chain)) = identity(section, folder) {
            options = options.client_certificate(key, chain);
        }
        for bytes in section.secrets("tlsRoots", folder) {
            let roots = section.report("tlsRoots", Certificate::parse_all(&*bytes));
            options = roots.into_iter().flatten().fold(options, BackChannel::tls_root);
        }
        for text in section.texts("allowAddresses") {
            options =
                section.report("allowAddresses", text.parse()).into_iter().fold(options, BackChannel::allow_addresses);
        }
        if let Some(url) = section.secret_text("proxy", folder) {
            options = section.report("proxy", Proxy::new(&url)).into_iter().fold(options, BackChannel::proxy);
        }
        options = section.duration("timeout").into_iter().fold(options, BackChannel::timeout);
        options.check(section.findings);
        options
    }

    fn identity(section: &mut Section<'_>, folder: &Folder) -> Option<(PrivateKey, Vec<Certificate>)> {
        let [has_key, has_chain, has_passphrase] =
            ["clientKey", "clientCert", "clientKeyPassphrase"].map(|name| section.peek(name).is_some());
        let passphrase = key_pair::passphrase(section, folder, "clientKeyPassphrase", "clientKey");
        let (key, chain) = (section.secret("clientKey", folder), section.secret("clientCert", folder));
        if !has_key && (has_chain || has_passphrase) {
            section.error("clientKey", "is not set, and a client certificate needs it");
        }
        let key = key?;
        let (private, in_archive) =
            section.report("clientKey", PrivateKey::load(&key, passphrase.as_deref().map(String::as_str)))?;
        let chain = match has_chain {
            true => section.report("clientCert", Certificate::parse_all(&*chain?))?,
            // One file may hold both.
            false => in_archive.map_or_else(|| Certificate::parse_all(&*key).unwrap_or_default(), |own| vec![own]),
        };
        if chain.is_empty() {
            section.error("clientCert", "is not set, and idp.backChannel.clientKey needs it");
            return None;
        }
        Some((private, chain))
    }
}
