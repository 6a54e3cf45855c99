//! The embedded store.

use std::error::Error;
use std::path::PathBuf;
use std::time::Duration;

use rusqlite::Connection;
use samlproof::Code;
use samlproof::store::{AnyStore, AsyncReplayStore, Insertion, LogoutStore, ReplayEntry, SessionStore, SqliteStore};

use super::conformance::{self, PATIENT, insert, last, logout};
use super::sessions::{self, session};
use crate::support::program::Folder;
use crate::support::{World, now, refused};
use crate::web::formats;

const HOUR: Duration = Duration::from_secs(3600);

fn file() -> (Folder, PathBuf) {
    let folder = Folder::new();
    let path = folder.path().join("store.db");
    (folder, path)
}

fn open(path: &PathBuf) -> SqliteStore {
    SqliteStore::open(path).unwrap().with_timeout(PATIENT)
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn it_conforms() {
    let (_folder, path) = file();
    // Both find no file, and race to make it.
    let nodes =
        std::thread::scope(|scope| [(); 2].map(|()| scope.spawn(|| open(&path))).map(|one| one.join().unwrap()));
    conformance::run(nodes, |_| ()).await;
}

#[test]
fn it_needs_no_runtime_and_remembers_after_a_restart() {
    let ((_folder, path), world) = (file(), World::new());
    let (request, pending) = world.sp.login().start().unwrap();
    let (response, kept) =
        (world.idp.respond(&request).unwrap().finish().unwrap(), serde_json::to_string(&pending).unwrap());
    world.sp.finish_login(response.form_body(), pending, &open(&path)).unwrap();
    let again = serde_json::from_str(&kept).unwrap();
    refused(world.sp.finish_login(response.form_body(), again, &open(&path)), Code::Replayed);
}

#[tokio::test]
async fn its_blocking_call_works_inside_a_runtime() {
    let (_folder, path) = file();
    let (store, entry) = (open(&path), ReplayEntry::new("key", now(), now() + HOUR));
    // This is more than the 128 steps after which Tokio makes a task yield.
    let first = (0..200).filter(|_| samlproof::store::ReplayStore::insert(&store, &entry).unwrap() == Insertion::First);
    assert_eq!(first.count(), 1);
}

#[tokio::test]
async fn behind_a_lock_writes_time_out_and_reads_go_on() {
    let (_folder, path) = file();
    let store = open(&path);
    store.record_logout(&logout(&["key"], (1, 2), now(), HOUR)).await.unwrap();
    let (other, hasty) = (Connection::open(&path).unwrap(), store.clone().with_timeout(Duration::from_millis(100)));
    other.execute_batch("BEGIN EXCLUSIVE").unwrap();
    let error = hasty.insert_async(&ReplayEntry::new("key", now(), now() + HOUR)).await.unwrap_err();
    assert!(error.to_string().contains("locked") && hasty.check().await.is_err(), "{error}");
    assert_eq!(last(&hasty, &["key"]).await, Some((1, 2)));
    drop(other);
    assert_eq!(insert(&store, "key", now(), HOUR).await, Insertion::First);
}

#[tokio::test]
async fn what_has_expired_is_deleted() {
    let (_folder, path) = file();
    let store = open(&path).with_idp_quota(10);
    store.create_session(&session("id", "data").with_idp("acme")).await.unwrap();
    store.record_logout(&logout(&["key"], (1, 2), now(), HOUR)).await.unwrap();
    insert(&store, "old", now(), HOUR).await;
    insert(&store, "new", now() + 2 * HOUR, HOUR).await;
    let reader = Connection::open(&path).unwrap();
    let rows =
        |table| reader.query_row(&format!("SELECT count(*) FROM {table}"), [], |row| row.get::<_, i64>(0)).unwrap();
    assert_eq!(["replay", "logout", "session", "quota"].map(rows), [1, 0, 0, 0]);
}

#[cfg(unix)]
#[tokio::test]
async fn its_files_are_for_their_owner_alone() {
    use std::os::unix::fs::PermissionsExt;
    let (folder, path) = file();
    let store = open(&path);
    store.check().await.unwrap();
    let modes =
        folder.path().read_dir().unwrap().map(|file| file.unwrap().metadata().unwrap().permissions().mode() & 0o777);
    assert_eq!(modes.collect::<Vec<_>>(), [0o600; 3]);
}

#[tokio::test]
async fn it_opens_version_1_and_no_later_one() {
    let (_folder, path) = file();
    Connection::open(&path).unwrap().execute_batch(include_str!("fixtures/sqlite-1.sql")).unwrap();
    formats::holds_the_rows_of_format_1(open(&path)).await;
    sessions::holds_the_sessions_of_format_1(open(&path).into()).await;

    Connection::open(&path).unwrap().pragma_update(None, "user_version", 2).unwrap();
    assert!(SqliteStore::open(&path).unwrap_err().to_string().contains("has version 2"));
}

#[test]
fn a_file_that_is_not_its_own_is_named_and_left_alone() {
    let (folder, foreign) = file();
    Connection::open(&foreign).unwrap().execute_batch("CREATE TABLE customers (name)").unwrap();
    let text =
        folder.file("notes.txt", "These notes are long enough to be taken for the start of a database.".repeat(9));
    for (path, cause) in [(foreign, "another program's"), (text, "not a database")] {
        let before = std::fs::read(&path).unwrap();
        let error = SqliteStore::open(&path).unwrap_err().to_string();
        assert!(error.contains(cause) && error.contains(path.to_str().unwrap()), "{error}");
        assert!(std::fs::read(&path).unwrap() == before);
    }
    let error = SqliteStore::open(folder.path().join("missing/store.db")).unwrap_err();
    assert_eq!(error.source().unwrap().downcast_ref::<std::io::Error>().unwrap().kind(), std::io::ErrorKind::NotFound);
}

#[test]
fn its_url_names_a_file() {
    let folder = Folder::new();
    for (url, name) in [("sqlite:DIR/a.db", "a.db"), ("sqlite://DIR/b%20%3F.db?idp_quota=5", "b ?.db")] {
        assert!(!AnyStore::open(&url.replace("DIR", folder.path().to_str().unwrap())).unwrap().is_shared());
        assert!(folder.path().join(name).exists(), "{url}");
    }
    for url in ["sqlite:", "sqlite:a.db?mode=memory", "sqlite+x:a.db"] {
        assert!(AnyStore::open(url).unwrap_err().to_string().contains("sqlite:PATH"), "{url}");
    }
}
