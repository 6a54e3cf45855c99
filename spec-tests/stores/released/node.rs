//! The program that `mod.rs` builds against the release. It is no part of the tests' own binary.

mod app;

use app::{CookieSessions, serve, variable};
use samlproof::store::{PostgresStore, RedisStore};

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let url = variable("NODE_STORE");
    if url.starts_with("postgres") {
        let store = &*Box::leak(Box::new(PostgresStore::new(&url).unwrap()));
        serve(store.clone(), CookieSessions, || store.check()).await;
    } else {
        let store = &*Box::leak(Box::new(RedisStore::new(&url).unwrap()));
        serve(store.clone(), CookieSessions, || store.check()).await;
    }
}
