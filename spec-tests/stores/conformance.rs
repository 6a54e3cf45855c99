//! What every store must do.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use samlproof::NameId;
use samlproof::store::{AsyncReplayStore, Insertion, LogoutEntry, LogoutStore, LogoutTimes, ReplayEntry, SessionStore};
use tokio::sync::Barrier;
use tokio::task::JoinSet;

use crate::support::{SLO, USER, World, now};
use crate::web::logout::deliver;
use crate::web::site::{Site, Visitor};

pub trait Store: AsyncReplayStore + LogoutStore + SessionStore + Clone + 'static {}

impl<S: AsyncReplayStore + LogoutStore + SessionStore + Clone + 'static> Store for S {}

/// A time-out that a busy machine does not reach.
#[cfg(feature = "sqlite")]
pub const PATIENT: Duration = Duration::from_secs(60);
const HOUR: Duration = Duration::from_secs(3600);

/// `nodes` are two ways to one empty store. `age` moves the store's own clock on, if it has one.
pub async fn run<S: Store>(nodes: [S; 2], age: impl Fn(Duration)) {
    one_response_posted_100_times_logs_in_once(&nodes).await;
    a_logout_at_one_node_ends_the_session_at_the_other(&nodes).await;
    keys_are_exact_and_of_any_lifetime(&nodes).await;
    logouts_keep_the_latest_of_each_time(&nodes).await;
    super::sessions::run(&nodes).await;
    entries_last_until_they_expire(&nodes, age).await;
}

pub async fn insert(store: &impl Store, key: &str, at: SystemTime, lifetime: Duration) -> Insertion {
    store.insert_async(&ReplayEntry::new(key, at, at + lifetime)).await.unwrap()
}

pub fn logout(keys: &[&str], (issued, received): (i64, i64), at: SystemTime, lifetime: Duration) -> LogoutEntry {
    LogoutEntry::new(keys.iter().map(|key| key.to_string()).collect(), LogoutTimes { issued, received }, at, lifetime)
}

pub async fn last(store: &impl Store, keys: &[&str]) -> Option<(i64, i64)> {
    let keys: Vec<_> = keys.iter().map(|key| key.to_string()).collect();
    store.last_logout(&keys).await.unwrap().map(|times| (times.issued, times.received))
}

fn sites<S: Store>([first, second]: &[S; 2]) -> [Site; 2] {
    let site = Site::with(World::new(), |saml| saml.store(first.clone()));
    [site.node(|saml| saml.store(second.clone())), site]
}

async fn one_response_posted_100_times_logs_in_once<S: Store>(nodes: &[S; 2]) {
    let (sites, mut visitor) = (sites(nodes), Visitor::default());
    let response = visitor.response(&sites[0], |response| response).await;
    let (mut posts, start) = (JoinSet::new(), Arc::new(Barrier::new(100)));
    for site in sites.iter().cycle().take(100) {
        let (site, mut visitor, response, start) = (site.clone(), visitor.clone(), response.clone(), start.clone());
        posts.spawn(async move {
            start.wait().await;
            let page = visitor.carry(&site, &response).await;
            (page, visitor.name(&site).await)
        });
    }
    let (accepted, refused): (Vec<_>, Vec<_>) = posts.join_all().await.into_iter().partition(|post| post.1 == USER);
    assert_eq!((accepted.len(), refused.len()), (1, 99));
    for (page, _) in refused {
        assert_eq!(page.failure(), (400, "replayed"), "{page:?}");
    }
}

async fn a_logout_at_one_node_ends_the_session_at_the_other<S: Store>(nodes: &[S; 2]) {
    let [first, second] = sites(nodes);
    let mut named = Visitor::signed_in(&first, |response| response.session_index("a")).await;
    let mut other = Visitor::signed_in(&first, |response| response.session_index("b")).await;
    deliver(&second, second.idp.logout_request(SLO, &NameId::new(USER)).unwrap().session_index("a")).await;
    assert_eq!([named.name(&first).await, other.name(&first).await], ["nobody", USER]);
}

async fn keys_are_exact_and_of_any_lifetime<S: Store>([first, second]: &[S; 2]) {
    for (key, lifetime) in [("a", HOUR), ("A", Duration::from_nanos(1)), ("'; \r\n%ë", HOUR * 24 * 365 * 7000)] {
        assert_eq!(insert(first, key, now(), lifetime).await, Insertion::First, "{key}");
        assert_eq!(insert(second, key, now(), lifetime).await, Insertion::Seen, "{key}");
        assert_eq!(last(second, &[key]).await, None);
    }
}

async fn logouts_keep_the_latest_of_each_time<S: Store>(nodes: &[S; 2]) {
    const BASE: i64 = 1_893_456_000_000_001;
    let mut writes = JoinSet::new();
    for (step, store) in (0..40).zip(nodes.iter().cycle().cloned()) {
        let keys = if step % 3 == 0 { ["x", "y", "x"] } else { ["y", "x", "y"] };
        let entry = logout(&keys, (BASE + step, BASE - step), now(), HOUR);
        writes.spawn(async move { store.record_logout(&entry).await.unwrap() });
    }
    writes.join_all().await;
    nodes[0].record_logout(&logout(&["z"], (1, BASE + 7), now(), HOUR)).await.unwrap();
    assert_eq!(last(&nodes[0], &["x"]).await, Some((BASE + 39, BASE)));
    assert_eq!(last(&nodes[1], &["none", "y", "z"]).await, Some((BASE + 39, BASE + 7)));
    assert_eq!([last(&nodes[1], &["none"]).await, last(&nodes[1], &[]).await], [None, None]);
}

async fn entries_last_until_they_expire<S: Store>([store, _]: &[S; 2], age: impl Fn(Duration)) {
    assert_eq!(insert(store, "short", now(), HOUR).await, Insertion::First);
    assert_eq!(insert(store, "long", now(), 3 * HOUR).await, Insertion::First);
    assert_eq!(insert(store, "long", now(), HOUR).await, Insertion::Seen);
    for (keys, hours) in [(&["short", "extended"][..], 1), (&["extended", "long"], 3), (&["long"], 1)] {
        store.record_logout(&logout(keys, (1, 1), now(), hours * HOUR)).await.unwrap();
    }
    age(2 * HOUR);
    let later = now() + 2 * HOUR;
    assert_eq!(insert(store, "short", later, HOUR).await, Insertion::First);
    assert_eq!(insert(store, "short", later, HOUR).await, Insertion::Seen);
    assert_eq!(insert(store, "long", later, HOUR).await, Insertion::Seen);
    // A store may clean up only now and then, as it is written to.
    for _ in 0..64 {
        store.record_logout(&logout(&["busy"], (1, 1), later, HOUR)).await.unwrap();
    }
    let left = [last(store, &["short"]).await, last(store, &["extended"]).await, last(store, &["long"]).await];
    assert_eq!(left, [None, Some((1, 1)), Some((1, 1))]);
}
