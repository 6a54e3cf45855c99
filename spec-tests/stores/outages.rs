//! A store's server stops, or falls silent, and comes back.

use std::time::Duration;

use samlproof::store::{Insertion, ReplayEntry};

use super::conformance::{Store, insert};
use super::relay::Relay;
use super::server::Server;
use crate::support::{USER, World, now};
use crate::web::site::{Site, Visitor};

const MINUTE: Duration = Duration::from_secs(60);

/// `patient` and `hasty` share their connections, and differ in their time-outs.
pub async fn logins_fail_while_it_is_stopped<S: Store>(server: &mut Server, [patient, hasty]: [S; 2]) {
    let site = Site::with(World::new(), |saml| saml.store(patient));
    let hasty = site.node(|saml| saml.store(hasty));
    let (mut user, mut waiting) = (Visitor::default(), Visitor::default());
    let (used, unused) = (user.response(&site, |r| r).await, waiting.response(&site, |r| r).await);
    let mut copy = user.clone();
    user.carry(&site, &used).await.location();

    server.stop();
    for page in [waiting.carry(&hasty, &unused).await, user.get(&hasty, "/pages/a").await] {
        assert_eq!(page.failure(), (503, "store-unavailable"));
        assert!(page.body.contains("Redis") || page.body.contains("PostgreSQL"), "{page:?}");
    }
    server.start();
    assert_eq!(waiting.carry(&site, &unused).await.location(), "/");
    assert_eq!([waiting.name(&site).await, user.name(&site).await], [USER; 2]);

    // A restart between two requests costs none of them.
    server.stop();
    server.start();
    assert_eq!(copy.carry(&site, &used).await.failure(), (400, "replayed"));
}

pub async fn a_silent_connection_is_replaced<S: Store>(server: &Server, open: impl Fn(&str) -> [S; 2]) {
    let relay = Relay::to(server.port);
    let [patient, hasty] = open(&server.url(relay.port));
    assert_eq!(insert(&patient, "before the silence", now(), MINUTE).await, Insertion::First);
    relay.fall_silent();
    relay.lead_to(server.port);
    let error = hasty.insert_async(&ReplayEntry::new("in the silence", now(), now() + MINUTE)).await.unwrap_err();
    assert!(error.to_string().contains("did not answer within"), "{error}");
    assert_eq!(insert(&patient, "before the silence", now(), MINUTE).await, Insertion::Seen);
}
