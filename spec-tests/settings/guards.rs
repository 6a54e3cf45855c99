//! python3-saml's two guards hold for every URL, and for an IdP that the settings do not name.

use samlproof::crypto::{DigestAlgorithm, SignatureAlgorithm};
use samlproof::{AcsBinding, Binding, Code, Legacy, MemoryStore, ServiceProvider, Settings};

use crate::support::{ACS, SP, World, now, refused};

fn guarded(security: &str) -> Settings {
    Settings::from_toml(&format!(
        "[sp]\nentityId = '{SP}'\nassertionConsumerService.url = '{ACS}'\n[security]\n{security}"
    ))
    .unwrap()
}

#[test]
fn a_host_with_no_dot_is_refused_in_every_url_of_the_sp() {
    const URL: &str = "https://intranet/saml";
    let builder = guarded("allowSingleLabelDomains = false").to_builder();
    let builder = builder.other_acs(2, AcsBinding::Post, URL).slo_url(URL).slo_response_url(URL).slo_soap_url(URL);
    let error = builder.discovery_response_url(URL).build().unwrap_err();
    assert_eq!(error.problems().iter().filter(|problem| problem.message().contains("no dot")).count(), 5, "{error}");
}

#[test]
fn nothing_is_sent_to_a_tenant_s_host_with_no_dot() {
    let tenant = World::new().idp.settings().sso(Binding::Redirect, "https://intranet/sso").build().unwrap();
    let start = |security| ServiceProvider::new(guarded(security)).with_idp(tenant.clone()).login().start().map(drop);
    assert!(start("").is_ok());
    assert!(start("allowSingleLabelDomains = false").unwrap_err().to_string().contains("no dot"));
}

#[test]
fn a_tenant_cannot_be_allowed_sha1_where_the_settings_forbid_it() {
    let world = World::new();
    let tenant = world.idp.settings().allow_legacy(Legacy::Sha1).build().unwrap();
    let log_in = |security, algorithm: SignatureAlgorithm| {
        let sp = ServiceProvider::new(guarded(security)).with_clock(now).with_idp(tenant.clone());
        let (request, pending) = sp.login().start().unwrap();
        let response =
            world.idp.respond(&request).unwrap().algorithms(algorithm, DigestAlgorithm::Sha256).finish().unwrap();
        sp.finish_login(response.form_body(), pending, &MemoryStore::new())
    };
    log_in("", SignatureAlgorithm::RsaSha1).unwrap();
    log_in("rejectDeprecatedAlgorithm = true", SignatureAlgorithm::RsaSha256).unwrap();
    refused(log_in("rejectDeprecatedAlgorithm = true", SignatureAlgorithm::RsaSha1), Code::LegacyNotAllowed);
}
