//! A node on today's library. It is this test binary, started again with `NODE_STORE` set.

use std::process::Command;
use std::time::{Duration, SystemTime};

use http::HeaderMap;
use http::request::Parts;
use samlproof::store::{
    AnyStore, AsyncReplayStore, Insertion, LogoutEntry, LogoutStore, LogoutTimes, ReplayEntry, SessionEntry,
    SessionKey, SessionStore, StoreError, StoreFuture,
};
use samlproof::web::{Session, Sessions};

use super::node::{Program, Setup};
use crate::stores::released::app::{CookieSessions, cookie, serve, set_cookie, variable};

/// The test that calls [`serve_if_asked`].
const ENTRY: &str = "stores::faults::the_library_survives_every_fault_on_every_store";

#[derive(Clone, Copy, Debug)]
pub enum Library {
    /// Sessions are in the store.
    Plain,
    /// Sessions are in the cookie, like those of the released node.
    CookieSessions,
    /// It looks for a used message first, and records it in a second step.
    NotAtomic,
}

impl Program for Library {
    fn command(&self, setup: &Setup<'_>) -> Command {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args([ENTRY, "--exact", "--ignored", "--nocapture"]).env("NODE_KIND", format!("{self:?}"));
        setup.for_app(command)
    }
}

/// Never returns in a process that was started as a node.
pub fn serve_if_asked() {
    let Ok(url) = std::env::var("NODE_STORE") else { return };
    let store = &*Box::leak(Box::new(AnyStore::open(&url).unwrap()));
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
        match variable("NODE_KIND").as_str() {
            "Plain" => serve(store.clone(), StoredSessions(store), || store.check()).await,
            "CookieSessions" => serve(store.clone(), CookieSessions, || store.check()).await,
            _ => serve(NotAtomic(store), StoredSessions(store), || store.check()).await,
        }
    });
    unreachable!("a node serves until it is killed");
}

struct StoredSessions(&'static AnyStore);

impl Sessions for StoredSessions {
    async fn load(&self, request: &Parts) -> Result<Option<Session>, StoreError> {
        let Some(key) = cookie(request).map(SessionKey::new) else { return Ok(None) };
        let stored = self.0.load_session(&key, SystemTime::now()).await?;
        Ok(stored.map(|stored| serde_json::from_slice(stored.data()).unwrap()))
    }

    async fn start(&self, _: &Parts, session: Session) -> Result<HeaderMap, StoreError> {
        let (id, data) = (samlproof::crypto::unique_id().unwrap(), serde_json::to_vec(&session).unwrap());
        let entry = SessionEntry::new(SessionKey::new(&id), data, SystemTime::now(), session.expires());
        self.0.create_session(&entry.with_idp("idp")).await?;
        Ok(set_cookie(&id))
    }

    async fn end(&self, request: &Parts) -> Result<HeaderMap, StoreError> {
        if let Some(key) = cookie(request).map(SessionKey::new) {
            self.0.end_session(&key).await?;
        }
        Ok(set_cookie("; Max-Age=0"))
    }
}

/// The flaw that the suite must find. It keeps used messages as logouts, since those can be read without a write.
struct NotAtomic(&'static AnyStore);

impl AsyncReplayStore for NotAtomic {
    fn insert_async<'a>(&'a self, entry: &'a ReplayEntry) -> StoreFuture<'a, Insertion> {
        Box::pin(async move {
            let keys = vec![entry.key().to_owned()];
            if self.0.last_logout(&keys).await?.is_some() {
                return Ok(Insertion::Seen);
            }
            // The time that a store on another machine would take.
            tokio::time::sleep(Duration::from_millis(2)).await;
            let times = LogoutTimes { issued: 0, received: 0 };
            self.0.record_logout(&LogoutEntry::new(keys, times, entry.now(), entry.time_to_live())).await?;
            Ok(Insertion::First)
        })
    }
}

impl LogoutStore for NotAtomic {
    fn record_logout<'a>(&'a self, entry: &'a LogoutEntry) -> StoreFuture<'a, ()> {
        self.0.record_logout(entry)
    }

    fn last_logout<'a>(&'a self, keys: &'a [String]) -> StoreFuture<'a, Option<LogoutTimes>> {
        self.0.last_logout(keys)
    }
}
