//! Cookies, sessions and store rows outlive an upgrade. Each release must open these fixtures unchanged.

use std::time::Duration;

use samlproof::NameId;
use samlproof::store::{
    AsyncReplayStore, LogoutEntry, LogoutStore, LogoutTimes, MemoryStore, ReplayEntry, ReplayStore,
};
use samlproof::web::Session;
use serde_json::{Value, json};

use super::site::{SESSION_COOKIE, Site, Visitor};
use crate::support::{SLO, USER, World, now};

fn session() -> Value {
    serde_json::from_str(include_str!("fixtures/session-1.json")).unwrap()
}

/// A visitor whose session at `site` holds `value`.
async fn holding(site: &Site, value: Value) -> Visitor {
    let session = tower_sessions::Session::new(None, site.sessions.clone().into(), None);
    session.insert_value("samlproof.session", value.to_string().into()).await.unwrap();
    session.save().await.unwrap();
    Visitor { cookies: [(SESSION_COOKIE.into(), session.id().unwrap().to_string())].into() }
}

#[tokio::test]
async fn cookies_of_format_1_open() {
    let site = Site::new();
    let cookies = include_str!("fixtures/cookies-1.txt").lines().map(|line| line.split_once('=').unwrap());
    let mut visitor = Visitor { cookies: cookies.map(|(name, value)| (name.into(), value.into())).collect() };

    let sp = site.saml.service_provider().with_ids(|| "_fixture".into());
    let (login, logout) = (sp.login().start().unwrap().0, sp.logout_name_id(NameId::new(USER)).start().unwrap().0);
    for answer in [site.idp.respond(&login).unwrap().finish(), site.idp.logout_response(SLO, &logout).unwrap().finish()]
    {
        assert_eq!(visitor.carry(&site, &answer.unwrap()).await.location(), "/from-the-fixture");
    }
}

#[tokio::test]
async fn a_session_of_format_1_opens_and_no_other_does() {
    let opened: Session = serde_json::from_value(session()).unwrap();
    assert_eq!(serde_json::to_value(&opened).unwrap(), session());
    assert!(!format!("{opened:?}").contains(USER));

    let site = Site::new();
    assert_eq!(holding(&site, session()).await.name(&site).await, USER);
    for (field, value) in [("version", json!(2)), ("sp", json!("https://another-sp.example.com"))] {
        let mut other = session();
        other[field] = value;
        assert_eq!(holding(&site, other).await.name(&site).await, "nobody", "{field}");
    }
}

#[tokio::test]
async fn the_key_of_a_single_ended_session_stays() {
    const KEY: &str = "6c5d6fff2412bb3ac11726540166ca3f5a0b8196850eefd3120e2db5838ba19b";
    let (store, times) = (MemoryStore::new(), LogoutTimes { issued: 0, received: i64::MAX });
    store.record_logout(&LogoutEntry::new(vec![KEY.into()], times, now(), Duration::from_secs(3600))).await.unwrap();
    let site = Site::with(World::new(), |saml| saml.store(store));
    for (assertion, left) in [("_ended", "nobody"), ("_another", USER)] {
        let mut session = session();
        session["assertion"] = assertion.into();
        assert_eq!(holding(&site, session).await.name(&site).await, left);
    }
}

/// The rows are a used assertion, and a logout of each of the three kinds.
pub async fn holds_the_rows_of_format_1(store: impl AsyncReplayStore + LogoutStore + 'static) {
    let site = Site::with(World::new(), |saml| saml.store(store));
    let used = Visitor::default().log_in(&site, |response| response.ids("_response", "_used")).await;
    assert_eq!(used.failure(), (400, "replayed"), "{used:?}");
    assert_eq!(Visitor::default().log_in(&site, |response| response.ids("_response", "_new")).await.location(), "/");

    for (name, index, left) in [
        (USER, json!("index-1"), "nobody"),
        (USER, json!("index-2"), USER),
        ("all@example.com", json!("index-2"), "nobody"),
        ("unindexed@example.com", json!(null), "nobody"),
    ] {
        let mut session = session();
        session["identity"]["name_id"]["value"] = name.into();
        session["identity"]["authentications"][0]["session_index"] = index;
        assert_eq!(holding(&site, session).await.name(&site).await, left, "{name}");
    }
}

/// An application's own store has the same keys, so they are held to the fixture with no server too.
#[tokio::test]
async fn the_keys_of_format_1_stay() {
    let (store, hour) = (MemoryStore::new(), Duration::from_secs(3600));
    for line in include_str!("fixtures/redis-1.txt").lines() {
        match line.split([' ', ':', '"']).filter(|word| !word.is_empty()).collect::<Vec<_>>()[3..] {
            ["replay", key, ..] => assert!(store.insert(&ReplayEntry::new(key, now(), now() + hour)).is_ok()),
            ["logout", key, issued, received, ..] => {
                let times = LogoutTimes { issued: issued.parse().unwrap(), received: received.parse().unwrap() };
                store.record_logout(&LogoutEntry::new(vec![key.into()], times, now(), hour)).await.unwrap();
            }
            _ => panic!("{line}"),
        }
    }
    holds_the_rows_of_format_1(store).await;
}
