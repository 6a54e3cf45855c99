//! Two SP processes on one store: both of today's code, or one of the release.

use std::sync::Barrier;

use samlproof::store::AnyStore;

use super::conformance;
use super::faults::library::Library;
use super::faults::node::{Node, new_idp};
use super::layouts::Layout;
use super::released::Released;
use super::server::{Kind, Server};

fn conforms_and_logs_in_once(layout: Layout) {
    let (store, idp) = (layout.start(), new_idp());
    let open = || AnyStore::open(&store.url()).unwrap().with_timeout(conformance::PATIENT);
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        open().check().await.unwrap();
        conformance::run([open(), open()], |by| store.age(by)).await;
        super::quotas::one_idp_cannot_fill_it([open(), open()]).await;
    });

    let nodes = [(); 2].map(|()| Node::start(&Library::Plain, &idp, &store.url()));
    let (response, together) = (nodes[0].response_for("user").unwrap(), Barrier::new(100));
    let answers: Vec<_> = std::thread::scope(|scope| {
        let post = |node| {
            scope.spawn({
                let (response, together) = (&response, &together);
                move || (together.wait(), Node::post(node, response)).1
            })
        };
        let posts: Vec<_> = nodes.iter().cycle().take(100).map(post).collect();
        posts.into_iter().map(|post| post.join().unwrap()).collect()
    });
    let (accepted, refused): (Vec<_>, Vec<_>) = answers.into_iter().partition(|answer| answer.is_redirect());
    assert_eq!((accepted.len(), refused.len()), (1, 99), "{:?}", refused[0]);
    for answer in refused {
        assert!(answer.body.starts_with("replayed"), "{answer:?}");
    }
    assert_eq!(nodes.each_ref().map(|node| node.use_session(&accepted[0].cookies).status), [200; 2]);
}

macro_rules! on_each_store {
    ($($name:ident: $layout:ident),*) => {$(
        #[test]
        #[ignore = "needs the store's server"]
        fn $name() {
            conforms_and_logs_in_once(Layout::$layout);
        }
    )*};
}

on_each_store!(redis: Redis, valkey: Valkey, sentinel: Sentinel, cluster: Cluster);
on_each_store!(postgres: Postgres, pgbouncer: PgBouncer, sqlite: Sqlite);

/// `writer` uses an assertion and ends two sessions, and `reader`, which starts only then, must know of all that.
fn what_one_writes_counts_at<'a>(writer: &Node, reader: impl FnOnce() -> &'a Node, prefix: &str) {
    let users = ["stays", "logs-out", "is-logged-out"].map(|name| format!("{prefix}-{name}"));
    let responses = users.each_ref().map(|user| writer.response_for(user).unwrap());
    let logins = responses.each_ref().map(|response| writer.post(response));
    assert!(logins.iter().all(|login| login.is_redirect()), "{logins:?}");
    assert!(writer.log_out(&logins[1].cookies).is_redirect());
    assert!(writer.log_out_from_idp(&users[2]).reports_success());
    let pending = writer.response_for(&format!("{prefix}-pending")).unwrap();

    let reader = reader();
    for response in &responses {
        assert!(reader.post(response).body.starts_with("replayed"), "{}", response.user);
    }
    assert_eq!(logins.each_ref().map(|login| reader.use_session(&login.cookies).status), [200, 401, 401]);
    assert!(reader.post(&pending).is_redirect());
}

#[test]
#[ignore = "needs Redis, PostgreSQL and the git history, and builds the release"]
fn the_release_and_todays_code_share_a_store() {
    for server in [Kind::Redis, Kind::Postgres].map(Server::new) {
        let (url, idp, new) = (server.url(server.port), new_idp(), std::cell::OnceCell::new());
        let old = Node::start(&Released, &idp, &url);
        let new = || new.get_or_init(|| Node::start(&Library::CookieSessions, &idp, &url));
        what_one_writes_counts_at(&old, new, "before");

        // This adds the tables for sessions. A released node that starts afterwards must not mind them.
        assert_eq!(new().get("/check").status, 200);
        old.kill_and_restart();
        what_one_writes_counts_at(new(), || &old, "new");
        what_one_writes_counts_at(&old, new, "old");
    }
}
