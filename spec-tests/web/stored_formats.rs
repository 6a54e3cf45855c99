//! What `saml.sessions(store)` and its logouts leave in a store. The fixture was written by the release `41d52c1`.

use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use samlproof::store::{
    AsyncReplayStore, Insertion, LogoutEntry, LogoutStore, LogoutTimes, ReplayEntry, SessionEntry, SessionKey,
    SessionStore, StoreFuture, UserKey,
};
use samlproof::{MemoryStore, NameId};
use serde_json::{Value, json};

use super::logout::deliver;
use super::site::{Site, Visitor, pages};
use crate::support::{SLO, World, now};

/// Keeps a list of the logouts that it is given.
#[derive(Clone, Default)]
struct Recording {
    store: MemoryStore,
    logouts: Arc<Mutex<Vec<LogoutEntry>>>,
}

impl AsyncReplayStore for Recording {
    fn insert_async<'a>(&'a self, entry: &'a ReplayEntry) -> StoreFuture<'a, Insertion> {
        self.store.insert_async(entry)
    }
}

impl LogoutStore for Recording {
    fn record_logout<'a>(&'a self, entry: &'a LogoutEntry) -> StoreFuture<'a, ()> {
        self.logouts.lock().unwrap().push(entry.clone());
        self.store.record_logout(entry)
    }

    fn last_logout<'a>(&'a self, keys: &'a [String]) -> StoreFuture<'a, Option<LogoutTimes>> {
        self.store.last_logout(keys)
    }
}

fn fixture() -> Value {
    serde_json::from_str(include_str!("fixtures/stored-sessions-1.json")).unwrap()
}

fn site(store: &Recording) -> Site {
    let mut site = Site::with(World::new(), |saml| saml.store(store.clone()));
    site.app = site.saml.mount_with(pages(), site.saml.sessions(store.store.clone()));
    site
}

fn tomorrow() -> SystemTime {
    now() + Duration::from_secs(86_400)
}

/// Puts the fixture's sessions into `store`, and gives the visitors who have their cookies.
async fn restore_sessions(store: &MemoryStore) -> Vec<Visitor> {
    let mut visitors = Vec::new();
    for session in fixture()["sessions"].as_array().unwrap() {
        let text = |name: &str| session[name].as_str().unwrap();
        let key = SessionKey::new(text("value"));
        assert_eq!(key.as_str(), text("key"));
        store.create_session(&SessionEntry::new(key, text("record"), now(), tomorrow())).await.unwrap();
        visitors.push(Visitor { cookies: [(text("cookie").into(), text("value").into())].into() });
    }
    visitors
}

/// The logouts of the fixture: by the user, by the IdP with a session index, and by the IdP without one.
async fn log_out(site: &Site, leaving: &mut Visitor) {
    leaving.post(site, "/logout").await;
    deliver(site, site.idp.logout_request(SLO, &NameId::new("by-index")).unwrap().session_index("index")).await;
    deliver(site, site.idp.logout_request(SLO, &NameId::new("by-name")).unwrap()).await;
}

async fn names(site: &Site, visitors: &mut [Visitor]) -> Vec<String> {
    let mut names = Vec::new();
    for visitor in visitors {
        names.push(visitor.name(site).await);
    }
    names
}

#[tokio::test]
async fn its_sessions_open_and_its_logouts_end_them() {
    let store = Recording::default();
    let site = site(&store);
    let mut visitors = restore_sessions(&store.store).await;
    assert_eq!(names(&site, &mut visitors).await, ["stays", "leaves", "by-index", "by-name"]);

    for logout in fixture()["logouts"].as_array().unwrap() {
        let keys = serde_json::from_value(logout["keys"].clone()).unwrap();
        let [issued, received] = ["issued", "received"].map(|name| logout[name].as_i64().unwrap());
        let entry = LogoutEntry::new(keys, LogoutTimes { issued, received }, now(), Duration::from_secs(3600));
        store.record_logout(&entry).await.unwrap();
    }
    assert_eq!(names(&site, &mut visitors).await, ["stays", "nobody", "nobody", "nobody"]);
}

/// A node of the release looks only under its own keys.
#[tokio::test]
async fn the_same_logouts_are_still_recorded_under_its_keys() {
    let store = Recording::default();
    let site = site(&store);
    log_out(&site, &mut restore_sessions(&store.store).await[1]).await;
    let written: Vec<_> = store.logouts.lock().unwrap().iter().flat_map(|entry| entry.keys().to_vec()).collect();
    for key in fixture()["logouts"].as_array().unwrap().iter().flat_map(|logout| logout["keys"].as_array().unwrap()) {
        assert!(written.iter().any(|written| key == written), "{key}");
    }
}

#[tokio::test]
async fn a_new_session_has_the_same_cookie_record_and_owner() {
    let store = Recording::default();
    let site = site(&store);
    let released = &fixture()["sessions"][0];
    let visitor = log_in(&site, "stays").await;
    let value = &visitor.cookies[released["cookie"].as_str().unwrap()];
    assert!(value.len() == 64 && value.bytes().all(|byte| byte.is_ascii_hexdigit()));

    let record = store.store.load_session(&SessionKey::new(value), now()).await.unwrap().unwrap();
    let without_times = |record: &[u8]| {
        let mut record: Value = serde_json::from_slice(record).unwrap();
        record["started"] = json!(null);
        record["expires"] = json!(null);
        // The release passes over this field.
        record["last_logout"] = json!(null);
        record
    };
    assert_eq!(without_times(record.data()), without_times(released["record"].as_str().unwrap().as_bytes()));
    let owner = UserKey::new(site.idp.entity_id(), "stays");
    assert_eq!(owner.as_str(), released["owner"]);
    assert_eq!(store.store.end_user_sessions(&owner, now()).await.unwrap(), 1);
}

async fn log_in(site: &Site, name: &str) -> Visitor {
    Visitor::signed_in(site, |response| {
        response.name_id(NameId::new(name)).session_index("index").ids("_response", format!("_{name}"))
    })
    .await
}
