//! Choosing a store by its URL.

use std::error::Error;

use samlproof::store::{AnyStore, StoreError};

/// The error and its sources, as text and as `Debug`.
fn chain(error: &StoreError) -> String {
    let errors = std::iter::successors(Some(error as &dyn Error), |error| (*error).source());
    errors.map(|error| format!("{error} {error:?}\n")).collect()
}

#[test]
fn each_form_names_its_servers_and_no_password() {
    for (url, shown) in [
        ("redis://:hunter2@a.example/2?wait=1&idp_quota=5", "a.example:6379"),
        ("valkeys://app:hunter2@a.example:1", "a.example:1"),
        ("redis+unix:///run/redis.sock?pass=hunter2", "/run/redis.sock"),
        ("redis+sentinel://:hunter2@a.example,[::1],[::1]:2/saml", "a.example:26379,::1:26379,::1:2"),
        ("rediss+sentinel://a.example:1/saml/2?sentinel_username=app&sentinel_password=hunter2", "a.example:1"),
        ("redis+cluster://app:hunter2,@@a.example,b.example:2/?protocol=3", "a.example:6379,b.example:2"),
        ("postgresql://app:hunter2@a.example/app?synchronous_commit=remote_apply&idp_quota=5", "a.example"),
    ] {
        let store = AnyStore::open(url).unwrap_or_else(|error| panic!("{url}: {error}"));
        let debug = format!("{store:?}");
        assert!(store.is_shared() && debug.contains(&format!("\"{shown}\"")) && !debug.contains("hunter2"), "{debug}");
    }
}

#[test]
fn a_mistake_is_named_and_no_password_is() {
    for (url, named) in [
        ("hunter2", "must be memory:"),
        ("mysql://app:hunter2@a.example", "must be memory:"),
        ("redis://:hunter2@a.example:port", "did not parse"),
        ("redis://:hunter2@a.example?wait=hunter2", "`wait`"),
        ("redis://a.example?wait=1&wait=0", "twice"),
        ("rediss://a.example?sslcert=/missing/hunter2", "`sslcert`"),
        ("rediss://a.example?sslkey=Cargo.toml", "both"),
        ("redis://:hunter2@a.example?sslrootcert=Cargo.toml", "rediss://"),
        ("redis+sentinel://:hunter2@a.example", "must name the primary"),
        ("redis+sentinel://:hunter2@a.example/saml/x", "database"),
        ("redis+sentinel://:x?hunter2@a.example/saml", "none of wait"),
        ("redis+cluster://:hunter2@a.example/1", "database 0"),
        ("redis+cluster://:hunter2@a.example,", "did not parse"),
        ("redis+cluster://a.example?wiat=1", "none of wait"),
        ("redis://a.example?ssl=hunter2", "none of wait"),
        ("postgres://a.example?sslMode=verify-full", "none of idp_quota"),
        ("postgres://a.example?sslpassword=hunter2", "none of idp_quota"),
        ("postgres://app:hunter2@a.example:1,b.example:2/app", "takes one host"),
        ("postgres://app:hunter2@a.example?sslmode=maybe", "maybe"),
        ("postgres://app:hunter2@a.example?synchronous_commit=off;hunter2", "must be on"),
    ] {
        let error = chain(&AnyStore::open(url).unwrap_err());
        assert!(error.contains(named) && !error.contains("hunter2"), "{url}: {error}");
    }
}

#[tokio::test]
async fn a_failure_has_its_cause_as_a_source() {
    let port = super::server::free_port();
    for url in [format!("redis://:hunter2@127.0.0.1:{port}"), format!("postgres://app:hunter2@127.0.0.1:{port}")] {
        let error = AnyStore::open(&url).unwrap().with_timeout(super::conformance::PATIENT).check().await.unwrap_err();
        assert!(error.source().unwrap().to_string().contains("refused"), "{error}");
        assert!(!chain(&error).contains("hunter2"), "{}", chain(&error));
    }
}
