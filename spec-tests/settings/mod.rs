//! Settings files, as a team that comes from php-saml or python3-saml has them.

mod effects;
mod guards;
mod templates;

use samlproof::crypto::Certificate;

/// A certificate as metadata and php-saml's settings have it: with no armour, on one line.
pub fn bare(certificate: &Certificate) -> String {
    certificate.to_pem().lines().filter(|line| !line.starts_with('-')).collect()
}
