//! Whether a way of logging in meets a request (Core §3.3.2.2.1).

use crate::schema::uri::CONTEXT_PREFIX;
use crate::settings::{Comparison, RequestedAuthnContext};

/// Well-known methods, weakest first. SAML leaves the order to each IdP, so a method that is not
/// here compares only with itself.
const STRENGTHS: &[&[&str]] = &[
    &["unspecified", "InternetProtocol", "PreviousSession"],
    &["Password", "InternetProtocolPassword"],
    &["PasswordProtectedTransport", "SecureRemotePassword", "Kerberos", "urn:federation:authentication:windows"],
    &["TLSClient", "X509", "SoftwarePKI", "PGP", "SPKI", "XMLDSig"],
    &[
        "Smartcard",
        "SmartcardPKI",
        "TimeSyncToken",
        "MobileTwoFactorContract",
        "MobileTwoFactorUnregistered",
        "https://refeds.org/profile/mfa",
        "http://schemas.microsoft.com/claims/multipleauthn",
    ],
];

fn strength(class: &str) -> Option<usize> {
    let names = |name: &&str| {
        if name.contains(':') { *name == class } else { Some(*name) == class.strip_prefix(CONTEXT_PREFIX) }
    };
    STRENGTHS.iter().position(|level| level.iter().any(names))
}

pub(super) fn meets(requested: &RequestedAuthnContext, used: &str) -> bool {
    let mut orders =
        requested.classes.iter().map(|class| strength(used).zip(strength(class)).map(|(used, class)| used.cmp(&class)));
    let listed = requested.classes.iter().any(|class| class == used);
    match requested.comparison {
        Comparison::Exact => listed,
        // Equals in our ranking need not be equals to the application, so they do not count.
        Comparison::Minimum => listed || orders.any(|order| order.is_some_and(|order| order.is_gt())),
        Comparison::Maximum => listed || orders.any(|order| order.is_some_and(|order| order.is_le())),
        Comparison::Better => orders.all(|order| order.is_some_and(|order| order.is_gt())),
    }
}
