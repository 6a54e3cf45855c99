//! One IdP cannot fill a store for the others.

use std::time::Duration;

use samlproof::store::{
    AnyStore, AsyncReplayStore, Insertion, LogoutStore, MemoryStore, ReplayEntry, SessionEntry, SessionKey,
    SessionStore, StoreError,
};
use samlproof::{Code, Encoded, Response, Unvalidated};

use super::conformance::logout;
use super::sessions::session;
use crate::support::recorder::Recorder;
use crate::support::{World, now, refused};

const HOUR: Duration = Duration::from_secs(3600);
const QUOTA: usize = 20;

/// Writes a record of one kind that lasts an hour from `hours` on.
async fn write(store: &AnyStore, kind: &str, idp: &str, key: &str, hours: u32) -> Result<(), StoreError> {
    let (key, at) = (format!("{idp}{key}"), now() + hours * HOUR);
    match kind {
        "messages" => store.insert_async(&ReplayEntry::new(key, at, at + HOUR).with_idp(idp)).await.map(drop),
        "logouts" => store.record_logout(&logout(&[&key], (1, 1), at, HOUR).with_idp(idp)).await,
        _ => {
            let entry = SessionEntry::new(SessionKey::new(key), "", at, at + HOUR);
            store.create_session(&entry.with_idp(idp)).await
        }
    }
}

pub async fn one_idp_cannot_fill_it(nodes: [AnyStore; 2]) {
    let nodes = nodes.map(|store| store.with_idp_quota(QUOTA));
    for kind in ["messages", "logouts", "sessions"] {
        let mut taken = 0;
        for (number, store) in (0..2 * QUOTA).zip(nodes.iter().cycle()) {
            match write(store, kind, "flood", &number.to_string(), 100).await {
                Ok(()) => taken += 1,
                Err(error) => assert!(error.to_string().contains(&format!("quota of 20 for live {kind}")), "{error}"),
            }
        }
        // The second node learns of it with its next report.
        assert!((QUOTA..=QUOTA + 1).contains(&taken), "{taken} {kind}");
        write(&nodes[0], kind, "quiet", "1", 100).await.unwrap();
    }
    for kind in ["messages", "logouts", "sessions"] {
        write(&nodes[0], kind, "flood", "once they have expired", 102).await.unwrap();
    }

    // Anyone can post a used message again, so that must cost the IdP nothing.
    let at = now() + 102 * HOUR;
    for round in 0..2 * QUOTA {
        let found = nodes[0].insert_async(&ReplayEntry::new("again", at, at + HOUR).with_idp("quiet")).await.unwrap();
        assert_eq!(found == Insertion::First, round == 0);
    }
    write(&nodes[0], "messages", "quiet", "2", 102).await.unwrap();
}

#[tokio::test]
async fn in_memory_one_idp_cannot_fill_it() {
    let store = AnyStore::open("memory:").unwrap();
    one_idp_cannot_fill_it([store.clone(), store]).await;
}

#[tokio::test]
async fn in_memory_all_idps_together_have_twice_the_capacity() {
    let store = AnyStore::from(MemoryStore::with_capacity(1));
    for kind in ["messages", "logouts", "sessions"] {
        let mut outcomes = Vec::new();
        for (idp, key) in [("a", "1"), ("a", "2"), ("b", "1"), ("c", "1")] {
            outcomes.push(write(&store, kind, idp, key, 0).await.is_ok());
        }
        assert_eq!(outcomes, [true, false, true, false], "{kind}");
    }
}

#[tokio::test]
async fn a_session_counts_by_its_size() {
    let (store, large) = (MemoryStore::with_capacity(4), session("large", [0; 3000]).with_idp("a"));
    store.create_session(&large).await.unwrap();
    assert!(store.create_session(&session("second", [0; 1025]).with_idp("a")).await.is_err());
    assert!(store.update_session(large.key(), now(), &[0; 4097]).await.is_err());
    assert!(store.update_session(large.key(), now(), &[0; 10]).await.unwrap());
    store.create_session(&session("second", [0; 3072]).with_idp("a")).await.unwrap();
}

#[cfg(feature = "sqlite")]
#[tokio::test]
async fn a_large_quota_is_counted_in_batches() {
    let folder = crate::support::program::Folder::new();
    let store = AnyStore::open(&format!("sqlite:{}/store.db?idp_quota=640", folder.path().display())).unwrap();
    let mut taken = 0;
    while store.create_session(&session(&taken.to_string(), [0; 4096]).with_idp("flood")).await.is_ok() {
        taken += 4;
        assert!(taken < 650, "a batch is a 64th of the quota");
    }
    assert!(taken >= 640, "{taken}");
}

#[test]
fn a_login_counts_against_the_idp_that_sent_it() {
    let store = MemoryStore::with_capacity(1);
    let [flood, quiet] =
        ["flood", "quiet"].map(|key| World { store: store.clone(), ..World::new().trust(|idp| idp.key(key)) });
    flood.login(|response| response).unwrap();
    let refusal = refused(flood.login(|response| response), Code::StoreUnavailable);
    assert!(refusal.to_string().contains("flood"), "{refusal}");
    quiet.login(|response| response).unwrap();
}

#[test]
fn an_assertion_that_is_valid_for_years_is_taken_and_kept_for_a_day() {
    let (world, recorder) = (World::new(), Recorder::default());
    let skew = world.sp.settings().security().clock_skew;
    let (xml, pending) = world.response(|response| response.lifetime(10 * 365 * 24 * HOUR));
    let message = Unvalidated::<Response>::decode(Encoded::Xml(xml.as_bytes()), world.sp.settings().limits()).unwrap();
    message.verify(&world.sp, pending).unwrap().authenticate(&recorder).unwrap();
    assert_eq!(recorder.entries()[0].time_to_live(), 24 * HOUR + skew);

    // The IdP's clock stays behind, so the request is fresh and the assertion is old.
    let after = |seconds| world.clone().later(seconds).login(|response| response.lifetime(10 * 365 * 24 * HOUR));
    let last = (24 * HOUR + skew).as_secs() as i64;
    after(last - 1).unwrap();
    assert!(refused(after(last), Code::Expired).to_string().contains("an assertion of the last 24 h"));
}
