//! What every store must do with sessions.

use std::time::{Duration, SystemTime};

use samlproof::store::{AnyStore, SessionEntry, SessionKey, SessionStore, UserKey};
use tokio::task::JoinSet;

use super::conformance::Store;
use crate::support::now;

fn at(minutes: u64) -> SystemTime {
    now() + Duration::from_secs(60 * minutes)
}

/// It is idle after 10 minutes, and ends after 60.
pub fn session(id: &str, data: impl Into<Vec<u8>>) -> SessionEntry {
    SessionEntry::new(SessionKey::new(id), data, at(0), at(60)).with_idle_expiry(at(10))
}

pub async fn data(store: &impl Store, id: &str, minutes: u64) -> Option<Vec<u8>> {
    store.load_session(&SessionKey::new(id), at(minutes)).await.unwrap().map(|session| session.into_data())
}

pub async fn run<S: Store>(nodes: &[S; 2]) {
    data_is_exact_up_to_its_limit(nodes).await;
    an_ended_session_stays_ended(nodes).await;
    all_of_one_users_sessions_end(nodes).await;
    use_puts_the_expiry_off_up_to_the_deadline(nodes).await;
}

async fn data_is_exact_up_to_its_limit<S: Store>([first, second]: &[S; 2]) {
    let every_byte: Vec<u8> = (0..=255).cycle().take(1 << 20).collect();
    for (id, bytes) in [("empty", Vec::new()), ("text", b"'; --\r\n\\x00$1".to_vec()), ("large", every_byte)] {
        first.create_session(&session(id, bytes.clone())).await.unwrap();
        assert!(second.create_session(&session(id, "another")).await.unwrap_err().to_string().contains("exists"));
        assert!(data(second, id, 0).await == Some(bytes), "{id}");
    }
    let (key, too_much) = (SessionKey::new("text"), vec![0; (8 << 20) + 1]);
    assert!(first.update_session(&key, at(0), &too_much).await.unwrap_err().to_string().contains("may hold"));
    assert!(first.create_session(&session("huge", too_much)).await.unwrap_err().to_string().contains("may hold"));
    assert!(first.update_session(&key, at(0), b"new").await.unwrap());
    assert_eq!([data(second, "text", 0).await, data(second, "huge", 0).await], [Some(b"new".to_vec()), None]);
}

async fn an_ended_session_stays_ended<S: Store>(nodes: &[S; 2]) {
    let (key, mut requests) = (SessionKey::new("ended"), JoinSet::new());
    nodes[0].create_session(&session("ended", "data")).await.unwrap();
    for (step, store) in (0..20).zip(nodes.iter().cycle().cloned()) {
        let key = key.clone();
        requests.spawn(async move {
            if step == 10 {
                store.end_session(&key).await.unwrap();
            }
            let touched = store.touch_session(&key, at(0), at(30)).await.unwrap();
            let updated = store.update_session(&key, at(0), b"written back").await.unwrap();
            assert!(step != 10 || !(touched || updated));
        });
    }
    requests.join_all().await;
    nodes[1].end_session(&key).await.unwrap();
    assert_eq!(data(&nodes[0], "ended", 0).await, None);
}

async fn all_of_one_users_sessions_end<S: Store>([first, second]: &[S; 2]) {
    let (user, namesake) = (UserKey::new("acme", "alice"), UserKey::new("globex", "alice"));
    for id in ["phone", "laptop", "closed"] {
        first.create_session(&session(id, id).with_user(user.clone())).await.unwrap();
    }
    first.create_session(&session("idle", "").with_idle_expiry(at(1)).with_user(user.clone())).await.unwrap();
    first.create_session(&session("namesake", "other").with_user(namesake)).await.unwrap();
    first.end_session(&SessionKey::new("closed")).await.unwrap();
    assert_eq!(second.end_user_sessions(&user, at(1)).await.unwrap(), 2);
    assert_eq!(second.end_user_sessions(&user, at(1)).await.unwrap(), 0);
    let left = [data(first, "phone", 1).await, data(first, "laptop", 1).await, data(first, "namesake", 1).await];
    assert_eq!(left, [None, None, Some(b"other".to_vec())]);
}

async fn use_puts_the_expiry_off_up_to_the_deadline<S: Store>([first, second]: &[S; 2]) {
    let [used, unused] = ["used", "unused"].map(SessionKey::new);
    for id in ["used", "unused"] {
        first.create_session(&session(id, id)).await.unwrap();
    }
    for (minute, wanted, granted) in [(5, 15, 15), (6, 12, 15), (9, 500, 60)] {
        assert!(second.touch_session(&used, at(minute), at(wanted)).await.unwrap());
        let stored = first.load_session(&used, at(minute)).await.unwrap().unwrap();
        assert_eq!((stored.expires(), stored.deadline()), (at(granted), at(60)));
    }
    for (id, key, end) in [("unused", unused, 10), ("used", used, 60)] {
        assert!(data(first, id, end - 1).await.is_some());
        assert!(!second.touch_session(&key, at(end), at(end + 10)).await.unwrap());
        assert!(!second.update_session(&key, at(end), b"late").await.unwrap());
        assert_eq!(data(first, id, end).await, None);
    }
}

/// The fixtures hold a session with the ID `fixture` of `alice` at `acme`, and 1,000 sessions of that IdP's quota.
#[cfg_attr(not(feature = "sqlite"), allow(dead_code))]
pub async fn holds_the_sessions_of_format_1(store: AnyStore) {
    let stored = store.load_session(&SessionKey::new("fixture"), at(0)).await.unwrap().unwrap();
    assert_eq!((stored.data(), stored.expires(), stored.deadline()), (&b"data"[..], at(10), at(60)));
    assert_eq!(store.end_user_sessions(&UserKey::new("acme", "alice"), at(0)).await.unwrap(), 1);

    let store = store.with_idp_quota(100);
    store.create_session(&session("reports", "").with_idp("acme")).await.unwrap();
    let error = store.create_session(&session("refused", "").with_idp("acme")).await.unwrap_err();
    assert!(error.to_string().contains("quota"), "{error}");
}

#[test]
fn debug_shows_no_data() {
    let shown = format!("{:?}", session("cookie", [201, 202]).with_user(UserKey::new("acme", "alice")));
    assert!(["cookie", "201, 202", "alice"].iter().all(|secret| !shown.contains(secret)), "{shown}");
}
